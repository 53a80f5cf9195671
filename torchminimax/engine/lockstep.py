"""The paper's loop in plain torch: draw, score, solve, observe, update. Every kernel must give its bits."""

import math

import numpy as np
import torch
from torch import Tensor

from ..agents.paper import score
from ..beliefs.posterior import update
from ..core import oracle, rng
from ..objectives.objective import largest
from ..worlds.noise import built_in_world
from .batch import Batch
from .plan import Plan


def route(batch: Batch, scores: Tensor, detour: Tensor | None, solve: oracle.Solve) -> Tensor:
    """The edges to play, [runs, E]. `detour` is [runs, 3], as in a `Plan`, or None if no run has one."""
    if detour is None:
        return solve(batch.graph, scores, batch.source, batch.target, batch.ties)
    # A run without a detour goes by way of its target, so that shapes stay static.
    arrive, depart = torch.where(detour[:, :2] < 0, batch.target[:, None], detour[:, :2]).T
    sources, targets = torch.cat([batch.source, depart]), torch.cat([arrive, batch.target])
    there, onward = solve(batch.graph, scores.repeat(2, 1), sources, targets, batch.ties).chunk(2)
    return there | onward | (torch.arange(scores.shape[1], device=scores.device) == detour[:, 2:])


class Lockstep:
    """The reference stepper. `best` [runs] is the least cost that a path can have."""

    def __init__(self, batch: Batch, best: Tensor) -> None:
        self.batch, self.posterior = batch, batch.prior
        self._world, self._best = built_in_world(batch.world), best
        self._regret = np.zeros((len(best), 1))

    def advance(self, plan: Plan, scores: Tensor | None = None, seen: Tensor | None = None) -> Tensor:
        batch, num_edges = self.batch, self.batch.graph.num_edges
        shift = plan.shift.to(batch.seed.device)
        costs = []
        for i, detour in enumerate(plan.detours(batch.seed.device)):
            step = plan.first_step + i
            if scores is None or i:
                z = rng.normal(batch.seed, rng.SCORE, step, 0, num_edges)
                scores = score(self.posterior, batch.spread, z, shift[:, i])
            played = route(batch, scores, detour, oracle.solve)
            noise = rng.Random(batch.seed, step, num_edges, stream=rng.NOISE)
            observed = self._world.observe(batch.world, step, noise)
            self.posterior = update(self.posterior, played, observed)
            costs.append(largest(batch.world.true_mean, played))
            if seen is not None:
                seen[:, i] = torch.where(played, observed, math.nan)
        return self._accumulate(torch.stack(costs, dim=1))

    def _accumulate(self, costs: Tensor) -> Tensor:
        """Summed on the host, where the order is fixed and float64 always exists."""
        gaps = costs.cpu().double() - self._best.cpu().double()[:, None]
        regret = np.cumsum(np.concatenate([self._regret, gaps.numpy()], axis=1), axis=1)[:, 1:]
        self._regret = regret[:, -1:]
        return torch.from_numpy(regret)
