"""One step's routing question, as the package's own code asks it. Users see it through a `Task`."""

import math
from dataclasses import dataclass

import torch
from torch import Tensor

from . import oracle, rng
from .checks import Checks
from .graph import Graph


@dataclass(frozen=True, kw_only=True)
class Solvers:
    """A back end's draw and searches. The defaults are in plain torch, and define what the others return.

    Attributes:
        connects: says whether each row of a mask holds a path. Without it, `solve` is asked.
    """

    normal: rng.Normal = rng.normal
    solve: oracle.Solve = oracle.solve
    shortest: oracle.Search = oracle.shortest
    connects: oracle.Search | None = None


@dataclass(frozen=True, eq=False)
class Routing:
    """Its methods take and return a row for each run, and check nothing.

    Attributes:
        source, target: [runs] int64.
    """

    graph: Graph
    source: Tensor
    target: Tensor
    ties: str
    solvers: Solvers
    checks: Checks

    def minimax(self, scores: Tensor) -> Tensor:
        return self.solvers.solve(self.graph, scores, self.source, self.target, self.ties)

    def shortest(self, costs: Tensor) -> Tensor:
        return self.solvers.shortest(self.graph, costs, self.source, self.target)

    def connects(self, played: Tensor) -> Tensor:
        given = self.graph, played, self.source, self.target
        if self.solvers.connects:
            return self.solvers.connects(*given)
        scores = torch.where(played, 0, math.inf).float()
        return self.solvers.solve(self.graph, scores, *given[2:], oracle.FEWEST_EDGES).any(dim=1)

    def by_way_of(self, scores: Tensor, detour: Tensor | None) -> Tensor:
        """The edges to play. `detour` is [runs, 3], as in a `Plan`, or None if no run has one."""
        if detour is None:
            return self.minimax(scores)
        # A run without a detour goes by way of its target, so that shapes stay static.
        arrive, depart = torch.where(detour[:, :2] < 0, self.target[:, None], detour[:, :2]).T
        ends = torch.cat([self.source, depart]), torch.cat([arrive, self.target])
        there, onward = self.solvers.solve(self.graph, scores.repeat(2, 1), *ends, self.ties).chunk(2)
        return there | onward | (torch.arange(scores.shape[1], device=scores.device) == detour[:, 2:])
