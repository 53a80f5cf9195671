"""Carrying one chunk of runs from the first step to the horizon."""

import math
import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import torch
from torch import Tensor

from ..core.oracle import worst_edge
from ..core.problem import is_late, means_move
from ..result import recorded_steps
from .backend import Backend
from .batch import Batch, Run, build_batch
from .course import Course
from .general import path_stepper
from .plan import Plan, Planner
from .player import Player

# A stretch of steps is one launch. It is kept short enough for progress and Ctrl-C.
_STRETCH_SECONDS = 0.5
_MOST_PLANNED = 2**18  # run-steps
_MOST_SEEN = 2**19  # run-steps times edges, which then stay in the cache


@dataclass(frozen=True, eq=False)
class Outcome:
    """What a chunk leaves, on the CPU: `regret` [runs, P], `plays` [runs, E] int32, and the rest [runs].

    The fields mean what they do in `Result`.
    """

    regret: Tensor
    last_regret: Tensor
    named_edge: Tensor
    true_edge: Tensor
    bottleneck: Tensor
    plays: Tensor


def _keep_freed_memory() -> None:
    """Stop glibc from returning each step's temporaries to the system, and faulting them in again.

    It keeps twice the largest block, of under 32 MiB, that it has seen freed. This one is never touched.
    """
    torch.empty(31 * 2**20, dtype=torch.uint8, device="cpu")


class Chunk:
    """Runs of one kind, in lockstep, on the fastest of three tiers that serves them.

    1. The back end's stepper takes many steps in one launch.
    2. It takes one step at a time, on scores that a `Player` makes in torch, or on true means that move.
    3. A `Player` chooses paths, and a `PathStepper` plays them.
    """

    def __init__(self, runs: Sequence[Run], device: torch.device, backend: Backend) -> None:
        run = runs[0]
        self.runs, self.backend, self.step = runs, backend, 0
        self.batch = build_batch(runs, device, backend.normal)
        task, self._planner = backend.task(run.problem.network, self.batch), Planner(runs)
        self._player = Player(run.agent, self.batch, task, backend)
        fused = run.is_fusable and (backend.holds_reports or not is_late(run.problem))
        self._paths = None if fused else path_stepper(run.problem, self.batch, task, backend)
        self._course = (
            Course(run.problem, self.batch, task, backend.normal)
            if fused and means_move(run.problem)
            else None
        )
        if fused:
            self.best, _ = bottleneck(self.batch, self.batch.world.true_mean, backend)
            self.stepper = backend.stepper(self.batch, self.best)

    @property
    def true_mean(self) -> Tensor:
        """[runs, E], at the last step taken."""
        return (self._paths or self.batch.world).true_mean

    def estimates(self) -> tuple[Tensor, Tensor]:
        """The agents' mean and std of each edge, [runs, E], after the last step taken."""
        return self._player.estimates((self._paths or self.stepper).posterior, self.step)

    def stretches(self, horizon: int, record: bool = False) -> Iterator[tuple[Plan, Tensor, Tensor | None]]:
        """Advance to the horizon, yielding each plan with the regret and the `seen` of `Stepper.advance`.

        In `seen`, +inf marks an edge that was played and whose weight the world did not show.
        """
        rows, num_edges = self.batch.prior.mean.shape
        longest = max(64, min(2048, _MOST_PLANNED // rows))
        guess = _STRETCH_SECONDS * self.backend.edges_per_second / (rows * num_edges)
        length = min(guess, 16)
        while self.step < horizon:
            started = time.perf_counter()
            whole = self._planner.plan(self.step + 1, max(1, min(int(length), longest, horizon - self.step)))
            for plan in whole.split(max(1, _MOST_SEEN // (rows * num_edges))) if record else [whole]:
                seen = self._unseen(plan.steps) if record else None
                regret = self._advance(plan, seen)
                self.step += plan.steps
                yield plan, regret, seen
            length = whole.steps * min(4, _STRETCH_SECONDS / max(time.perf_counter() - started, 1e-6))

    def finish(self, horizon: int, advanced: Callable[[int], object] | None = None) -> Outcome:
        """Advance to the horizon, telling `advanced` of the run-steps taken."""
        steps = recorded_steps(horizon)
        kept = torch.empty(len(self.runs), len(steps), dtype=torch.float64)
        last_two = torch.zeros(len(self.runs), 2, dtype=torch.float64)
        for plan, regret, _ in self.stretches(horizon):
            first, past = torch.searchsorted(steps, torch.tensor([0, plan.steps]) + plan.first_step).tolist()
            kept[:, first:past] = regret[:, steps[first:past] - plan.first_step]
            last_two = torch.cat([last_two, regret[:, -2:]], dim=1)[:, -2:]
            if advanced:
                advanced(len(self.runs) * plan.steps)
        best, true_edge = bottleneck(self.batch, self.true_mean, self.backend)
        return Outcome(
            regret=kept,
            last_regret=last_two[:, 1] - last_two[:, 0],
            named_edge=bottleneck(self.batch, self.estimates()[0], self.backend)[1].cpu(),
            true_edge=true_edge.cpu(),
            bottleneck=self.runs[0].problem.network.signed(best.cpu()),
            plays=self._plays().cpu(),
        )

    def _plays(self) -> Tensor:
        stepper: Any = self._paths or self.stepper
        return stepper.plays if self._paths or self.backend.holds_reports else stepper.posterior.count

    def _advance(self, plan: Plan, seen: Tensor | None) -> Tensor:
        if not (self._paths or self._course or self.runs[0].agent.new_policy):
            return self.stepper.advance(plan, None, seen)
        _keep_freed_memory()
        # Filled in place: small tensors kept from step to step would fragment the heap between the large.
        regret = torch.empty(plan.shift.shape, dtype=torch.float64)
        with self.backend.beside_torch():
            (self._play_scores if self._paths is None else self._play_paths)(plan, regret, seen)
        return regret

    def _play_scores(self, plan: Plan, regret: Tensor, seen: Tensor | None) -> None:
        player, largest = self._player, self.batch.spread.new_zeros(plan.steps)
        for i, one in enumerate(plan.split(1)):
            if self._course:
                self._course.move_to(one.first_step)
                self.true_mean.copy_(self._course.now.true_mean)
                self.best.copy_(self._course.now.least)
            scores = None
            if self.runs[0].agent.new_policy:
                scores = player.scores(self.stepper.posterior, one.first_step)
                largest[i] = scores.amax()
            observed = self._unseen(1) if player.listens or seen is not None else None
            regret[:, i] = self.stepper.advance(one, scores, observed)[:, 0]
            if observed is not None and seen is not None:
                seen[:, i] = observed[:, 0]
            if observed is not None and player.listens:
                player.update(observed[:, 0], one.first_step)
                player.observe(None, observed[:, 0])
        player.check_scores(largest, plan.first_step)

    def _play_paths(self, plan: Plan, regret: Tensor, seen: Tensor | None) -> None:
        assert self._paths is not None
        for i, detour in enumerate(plan.detours(self.batch.seed.device)):
            step = plan.first_step + i
            played = self._player.choose(self._paths.posterior, step, detour)
            observed, arrived = self._paths.play(step, played)
            regret[:, i] = self._paths.regret
            if seen is not None:
                seen[:, i] = observed.masked_fill(played & observed.isnan(), math.inf)
            for report in arrived:
                self._player.update(report.observed, report.step)
                self._player.observe(report.played, report.observed)

    def _unseen(self, steps: int) -> Tensor:
        mean = self.batch.prior.mean
        return mean.new_full((len(mean), steps, mean.shape[1]), math.nan)


def bottleneck(batch: Batch, weight: Tensor, backend: Backend) -> tuple[Tensor, Tensor]:
    """Each run's bottleneck under `weight` [runs, E], and its edge."""
    return worst_edge(weight, backend.solve(batch.graph, weight, batch.source, batch.target, batch.ties))
