"""The routing question that each run faces, with solvers for it."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import torch
from torch import Tensor

from ..errors import InputError
from . import oracle
from .graph import Graph
from .network import Network


@dataclass(frozen=True, eq=False)
class MinimaxPaths:
    """Paths whose largest weight is least, as `minimax_paths` and `Task.minimax` return them.

    Attributes:
        bottleneck: [...]; +inf where there is no path, −inf where source == target. Without a target,
            [..., V]. Its gradient flows to one bottleneck edge.
        edge_mask: [..., E] bool, the path. Without a target, None. From `smooth_minimax_paths`, each edge's
            chance to be on the path.

    Example:
        >>> best = tm.minimax_paths([[0, 0], [1, 1]], [[1.0, 9.0], [5.0, 2.0]], source=0, target=1)
        >>> best.bottleneck.tolist(), best.edge_mask.tolist()
        ([1.0, 2.0], [[True, False], [False, True]])
    """

    bottleneck: Tensor
    edge_mask: Tensor | None


@dataclass(frozen=True)
class Solvers:
    """One back end's searches. The defaults are in plain torch, and define what the others return.

    `connects` says whether each row of a mask holds a path. Without it, `solve` is asked. `safest` and
    `least_hazard` stand in for those of `hazard`, which are built on `solve` and `shortest`.
    """

    solve: oracle.Solve = oracle.solve
    shortest: oracle.Search = oracle.shortest
    connects: oracle.Search | None = None
    safest: Callable[..., Tensor] | None = None
    least_hazard: Callable[..., Tensor] | None = None


class Task:
    """The network and the endpoints of a batch of runs. Agents, beliefs and worlds are all given it.

    Attributes:
        network: its tensors are on the CPU.
        source, target: [runs] node indices, on the runs' device.
        features: the problem's, as [C, E, K] float64 on the runs' device; or None.
        shared, half_life: the problem's.

    Example:
        >>> task = tm.Environment(tm.Problem(tm.read_network("toy"), "s", "t"), seeds=4).task
        >>> task.shortest(torch.ones(4, task.network.num_edges)).sum(dim=1).tolist()
        [2, 2, 2, 2]
    """

    def __init__(
        self,
        network: Network,
        graph: Graph,
        source: Tensor,
        target: Tensor,
        ties: str,
        solvers: Solvers,
        features: Tensor | None,
        shared: float,
        half_life: float | None,
    ) -> None:
        self.features, self.shared, self.half_life = features, shared, half_life
        self.network, self.source, self.target = network, source, target
        self._graph, self._ties, self._solvers = graph, ties, solvers

    def minimax(self, scores: Tensor) -> MinimaxPaths:
        """Each run's minimax path for `scores` [runs, E], as a built-in agent would play it.

        Scores are compared in float32, and an edge that scores +inf is absent.

        Raises:
            InputError: for a wrong shape or device, or a NaN.
        """
        scores = self._checked("scores", scores, least=-math.inf).float()
        path = self._paths(scores)
        largest = torch.where(path, scores, -math.inf).amax(dim=1)
        return MinimaxPaths(largest.masked_fill(~path.any(dim=1), math.inf), path)

    def shortest(self, costs: Tensor) -> Tensor:
        """Each run's path of least total cost, as [runs, E] bool. A row is empty if there is no path.

        Args:
            costs: [runs, E], none negative. An edge that costs +inf is absent. They are summed in float64.

        Raises:
            InputError: for a wrong shape or device, or a cost that is negative or NaN.
        """
        return self._solvers.shortest(self._graph, self._checked("costs", costs, 0), self.source, self.target)

    def _paths(self, scores: Tensor) -> Tensor:
        return self._solvers.solve(self._graph, scores, self.source, self.target, self._ties)

    def _checked(self, field: str, values: Tensor, least: float) -> Tensor:
        self._check_shape(field, values)
        values = values.detach() if values.dtype == torch.float32 else values.detach().double()
        if not values.amin() >= least:
            row, edge = (~(values >= least)).nonzero()[0].tolist()
            rule = "NaN" if least else "negative or NaN"
            raise InputError(f"{field}[{row}, {edge}] is {float(values[row, edge])}; none may be {rule}")
        return values.contiguous()

    def _check_shape(self, field: str, values: object) -> None:
        shape, device = [len(self.source), self.network.num_edges], self.source.device
        if not isinstance(values, Tensor) or list(values.shape) != shape or values.device != device:
            got = f"{list(values.shape)} on {values.device}" if isinstance(values, Tensor) else type(values)
            raise InputError(f"{field} must be a tensor [runs, E] = {shape} on {device}, not {got}")

    def _checked_paths(self, field: str, played: Tensor) -> Tensor:
        """`played`, once each of its rows is known to hold a path from the source to the target."""
        self._check_shape(field, played)
        if played.dtype != torch.bool:
            raise InputError(f"{field} must be a bool mask of edges, not {played.dtype}")
        played, ends = played.contiguous(), (self.source, self.target)
        if self._solvers.connects:
            connected = self._solvers.connects(self._graph, played, *ends)
        else:
            scores = torch.where(played, 0, math.inf).float()
            connected = self._solvers.solve(self._graph, scores, *ends, oracle.FEWEST_EDGES).any(dim=1)
        if not connected.all():
            row = int((~connected).nonzero()[0])
            source, target = (self.network.labels[int(end[row])] for end in ends)
            raise InputError(f"row {row} of {field} holds no path from {source!r} to {target!r}")
        return played
