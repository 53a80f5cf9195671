"""Carrying one chunk of runs from the first step to the horizon."""

import math
import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import torch
from torch import Tensor

from ..core.oracle import worst_edge
from ..core.task import Task, routing_of
from ..result import recorded_steps
from .backend import Backend
from .batch import Run, build_batch

# A stretch of steps costs one wait for the device. It is kept short enough for progress and Ctrl-C.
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


class Chunk:
    """Runs of one kind, in lockstep.

    Attributes:
        loop: the back end's stepper for them, or else the plain loop.
        step: the last that was taken.
    """

    def __init__(self, runs: Sequence[Run], device: torch.device, backend: Backend) -> None:
        self.runs, self.backend, self.step = runs, backend, 0
        self.batch = build_batch(runs, device, backend)
        self.loop = backend.start(self.batch)

    def stretches(self, horizon: int, record: bool = False) -> Iterator[tuple[range, Tensor, Tensor | None]]:
        """Advance to the horizon. Yields steps, their regret on the CPU, and `Loop.advance`'s `seen`."""
        mean, checks = self.batch.prior.mean, self.batch.checks
        rows, num_edges = mean.shape
        longest = max(64, min(2048, _MOST_PLANNED // rows))
        longest = min(longest, _MOST_SEEN // mean.numel()) if record else longest
        length = min(_STRETCH_SECONDS * self.backend.edges_per_second / mean.numel(), 16)
        while self.step < horizon:
            started, first = time.perf_counter(), self.step + 1
            steps = range(first, first + max(1, min(int(length), longest, horizon - self.step)))
            seen = mean.new_full((rows, len(steps), num_edges), math.nan) if record else None
            with checks.postponed():
                [regret] = checks.settle(self.loop.advance(steps, seen))
            self.step = steps[-1]
            yield steps, regret, seen
            length = len(steps) * min(4, _STRETCH_SECONDS / max(time.perf_counter() - started, 1e-6))

    def finish(self, horizon: int, advanced: Callable[[int], object] | None = None) -> Outcome:
        """Advance to the horizon, telling `advanced` of the run-steps taken."""
        steps = recorded_steps(horizon)
        kept = torch.empty(len(self.runs), len(steps), dtype=torch.float64)
        last_two = torch.zeros(len(self.runs), 2, dtype=torch.float64)
        for taken, regret, _ in self.stretches(horizon):
            first, past = torch.searchsorted(steps, torch.tensor([taken.start, taken.stop])).tolist()
            kept[:, first:past] = regret[:, steps[first:past] - taken.start]
            last_two = torch.cat([last_two, regret[:, -2:]], dim=1)[:, -2:]
            if advanced:
                advanced(len(self.runs) * len(taken))
        task = self.loop.world.task(horizon)
        best, true_edge = bottleneck(task, self.loop.world.true_mean)
        return Outcome(
            regret=kept,
            last_regret=last_two[:, 1] - last_two[:, 0],
            named_edge=bottleneck(task, self.loop.agent.estimates(horizon)[0])[1].cpu(),
            true_edge=true_edge.cpu(),
            bottleneck=task.network.signed(best.cpu()),
            plays=self.loop.plays.cpu(),
        )


def bottleneck(task: Task, weight: Tensor) -> tuple[Tensor, Tensor]:
    """Each run's bottleneck under `weight` [runs, E], and its edge."""
    return worst_edge(weight, routing_of(task).minimax(weight))
