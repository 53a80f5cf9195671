"""The course of a batch's world: each step's true means, and the least that a path costs under them."""

from dataclasses import replace
from typing import Any, NamedTuple

from torch import Tensor

from ..core import plugin, rng
from ..core.problem import Problem, cycle_of
from ..core.task import Task
from ..errors import warn
from ..objectives.choice import objective_of
from ..worlds.means import Moving
from ..worlds.noise import built_in_world
from ..worlds.own import OwnWorld
from .batch import Batch


class Moment(NamedTuple):
    """The states of the world and of the objective at one step, with what they give."""

    world: Any
    true_mean: Tensor
    costs: Any
    least: Tensor


class Course:
    """Any world under any objective, on the back end's draws and solvers. `now` is at first step 1."""

    def __init__(self, problem: Problem, batch: Batch, task: Task, normal: rng.Normal) -> None:
        self._batch, self._task, self._normal, self._objective = batch, task, normal, objective_of(problem)
        self._world: Any = built_in_world(batch.world) if problem.world is None else OwnWorld(problem)
        self._doubts_least = problem.objective not in ("minimax", "exact")
        if batch.means is not None:
            self._world = Moving(batch.means, task)
        # True means that only follow the context come round again, so each context's are solved once.
        self._cycle, self._met = cycle_of(problem), list[Moment]()
        self._at_home = plugin.making_tensors_on(batch.seed.device)
        with self._at_home:
            truth = replace(batch.world, true_mean=batch.world.true_mean.clone())
            self._enter(self._world.start(task, truth, self._random(batch.world_seed, rng.WORLD, 0)))

    def move_to(self, step: int, played: Tensor | None = None) -> None:
        """Go on from the step before, in which those edges were `played`. Only a user's world needs them."""
        if step > self._cycle > 0:
            self.now = self._met[(step - 1) % self._cycle]
        elif step > 1 and getattr(self._world, "changes", False):
            random = self._random(self._batch.world_seed, rng.WORLD, step - 1)
            with self._at_home:
                self._enter(self._world.advance(self.now.world, played, step - 1, random))

    def observe(self, step: int) -> Tensor:
        """[runs, E], every edge's weight."""
        with self._at_home:
            return self._world.observe(self.now.world, step, self._random(self._batch.seed, rng.NOISE, step))

    def regret(self, played: Tensor) -> Tensor:
        """[runs] float64 on the CPU, for one step."""
        with self._at_home:
            cost = self._objective.cost(self.now.costs, played)
        least = self.now.least.cpu().double()
        regret = cost.cpu().double() - least
        if self._doubts_least and (regret < -1e-4 * (1 + least.abs())).any():
            self._doubts_least = False
            warn("a path costs less than the objective's `least`; tables and figures cut regret off at zero")
        return regret

    def _enter(self, state: Any) -> None:
        true_mean = self._world.true_mean(state)
        costs = self._objective.start(self._task, true_mean, self._batch.world.noise_std)
        self.now = Moment(state, true_mean, costs, self._objective.least(costs))
        if self._cycle:
            self._met.append(self.now)

    def _random(self, seed: Tensor, stream: int, step: int) -> rng.Random:
        return rng.Random(seed, step, self._batch.graph.num_edges, self._normal, stream)
