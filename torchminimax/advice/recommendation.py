"""From a posterior to advice. It needs only a mean, a std, and joint draws of the true means."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from numbers import Real

import torch
from torch import Tensor

from ..core.network import Network, edge_id, graph_of, walk
from ..core.oracle import FEWEST_EDGES, Solve, worst_edge
from ..errors import InputError, check_integer
from ..paths.exact import exact_paths

_MOST_DRAWN = 2**21  # draws times edges at once
_TAILS = (0.05, 0.95)
_SAMPLING_RISK = 0.05  # of calling a chance high enough when the draws were only lucky
_STD_SCALES = (1.0, 0.7, 0.35, 1.4, 0.0)
_DRAWN_CANDIDATES = 64


@dataclass(frozen=True, eq=False)
class Advice:
    """What `Learner.recommend` returns. Weights are in the user's sign, and edges are numbered from 0.

    A route's worst edge is the one of largest true mean or, if large weights are good, of least.

    Attributes:
        edges, edge_ids, nodes: the route in order, as edge numbers, as the user's ids and as node labels.
        expected, interval: the expected true mean of its worst edge, and a 90% interval for that mean.
        chance: that its worst edge is within `tolerance` of the best route's.
        stop: whether `chance` has reached the confidence that was asked for, beyond sampling error.
        measure: the edges whose measurement would help most, the most helpful first.
        worst_edges, bottlenecks: by edge, the likeliest first, the chance of being the worst on this route,
            and of being the worst on the truly best route.
        mean, std, count: [E], the posterior and the number of measurements.

    Example:
        >>> advice = tm.Learner(tm.Problem(tm.read_network("toy"), "s", "t")).recommend()
        >>> advice.nodes[-1], advice.stop, advice.interval[0] < advice.expected < advice.interval[1]
        ('t', False, True)
    """

    network: Network
    edges: Tensor
    edge_ids: list[str | int]
    nodes: list[str]
    expected: float
    interval: tuple[float, float]
    tolerance: float
    chance: float
    stop: bool
    measure: Tensor
    worst_edges: dict[int, float]
    bottlenecks: dict[int, float]
    mean: Tensor
    std: Tensor
    count: Tensor

    def __repr__(self) -> str:
        low, high = self.interval
        return (
            f"Advice({self.nodes[0]!r} to {self.nodes[-1]!r}, {len(self.edges)} edges, "
            f"interval=({low:.4g}, {high:.4g}), chance={self.chance:.3g}, stop={self.stop})"
        )


@dataclass(frozen=True, eq=False)
class Knowledge:
    """What a learner knows of the true means, in the sign that is minimised.

    Attributes:
        mean, std, noise_std, count: [E].
        draw: from [n] keys to [n, E] joint draws. A key always gives the same draw.
        gaussian: whether the draws are independent Gaussians with that `mean` and `std`.
    """

    network: Network
    mean: Tensor
    std: Tensor
    noise_std: Tensor
    count: Tensor
    draw: Callable[[Tensor], Tensor]
    gaussian: bool
    solve: Solve

    def draws(self, first: int, number: int) -> Iterator[Tensor]:
        keys = torch.arange(first, first + number)
        return map(self.draw, keys.split(max(1, _MOST_DRAWN // self.network.num_edges)))

    def best_paths(self, weight: Tensor, ends: tuple[int, int]) -> Tensor:
        source, target = (torch.full((len(weight),), node) for node in ends)
        return self.solve(graph_of(self.network), weight, source, target, FEWEST_EDGES)


def advise(
    known: Knowledge, ends: tuple[int, int], tolerance: float, confidence: float, samples: int
) -> Advice:
    _check(tolerance, confidence, samples)
    network = known.network
    edges, nodes = walk(network, _route(known, ends, samples).nonzero()[:, 0], ends[0])
    parts = [
        (*weight[:, edges].max(dim=1), *worst_edge(weight, known.best_paths(weight, ends)))
        for weight in known.draws(0, samples)
    ]
    worst, place, bottleneck, bottleneck_edge = map(torch.cat, zip(*parts, strict=True))
    missed = worst.double() - bottleneck > tolerance
    hits, shown = samples - int(missed.sum()), network.signed(worst.double())
    low, high = shown.quantile(torch.tensor(_TAILS, dtype=torch.float64)).tolist()
    return Advice(
        network,
        edges,
        list(map(partial(edge_id, network), edges.tolist(), nodes)),
        [network.labels[node] for node in nodes],
        float(shown.mean()),
        (low, high),
        float(tolerance),
        hits / samples,
        _least_chance(hits, samples) >= confidence,
        _most_helpful(known, torch.cat([edges[place[missed]], bottleneck_edge[missed]])),
        _shares(edges[place]),
        _shares(bottleneck_edge),
        network.signed(known.mean).clone(),
        known.std.clone(),
        known.count.clone(),
    )


def _check(tolerance: float, confidence: float, samples: int) -> None:
    if not isinstance(tolerance, Real) or not 0 <= tolerance < math.inf:
        raise InputError(f"`tolerance` must be a number from 0 up, in the weights' unit, not {tolerance!r}")
    if not isinstance(confidence, Real) or not 0 < confidence < 1:
        raise InputError(f"`confidence` must lie between 0 and 1, as 0.95 does, not {confidence!r}")
    check_integer("`samples`", samples, 1, 10**7)
    if _least_chance(samples, samples) < confidence:
        needed = math.ceil(math.log(_SAMPLING_RISK) / math.log(confidence))
        raise InputError(f"a `confidence` of {confidence:g} needs at least {needed:,} `samples`")


def _least_chance(hits: int, samples: int) -> float:
    """Clopper and Pearson's lower bound on a chance."""
    from scipy.special import betaincinv

    return float(betaincinv(hits, samples - hits + 1, _SAMPLING_RISK)) if hits else 0.0


def _route(known: Knowledge, ends: tuple[int, int], samples: int) -> Tensor:
    """The [E] mask of the path whose worst true mean is least on average.

    For independent Gaussians that is proved. Any other belief takes the best of some candidates, on draws
    other than those that then judge the route, so that the choice does not flatter it.
    """
    network, scales = known.network, torch.tensor(_STD_SCALES[: 1 if known.gaussian else None])
    std = known.std * scales[:, None]
    paths = exact_paths(
        network.edge_index, known.mean, std, *ends, network.directed, network.num_nodes, network.zones
    ).edge_mask
    if known.gaussian:
        return paths[0]
    drawn = (known.best_paths(weight, ends) for weight in known.draws(2 * samples, _DRAWN_CANDIDATES))
    paths = torch.cat([paths, *drawn])
    routes = [path.nonzero()[:, 0] for path in paths]
    cost = torch.zeros(len(routes), dtype=torch.float64)
    for weight in known.draws(samples, samples):
        cost += torch.stack([weight[:, route].amax(dim=1).double().sum() for route in routes])
    return paths[cost.argmin()]


def _most_helpful(known: Knowledge, blamed: Tensor) -> Tensor:
    """Rank the edges by how far one measurement would move the route's expected miss.

    In a draw where the route misses the tolerance, the miss is the gap between two edges: the route's worst
    and the bottleneck. So it moves with an edge's mean as often as that edge is `blamed`, and a measurement
    moves the mean by std²/√(std² + noise_std²).
    """
    std = known.std.double()
    gain = blamed.bincount(minlength=len(std)) * std * std / std.hypot(known.noise_std.double())
    return gain.argsort(descending=True, stable=True)[: int((gain > 0).sum())]


def _shares(edges: Tensor) -> dict[int, float]:
    distinct, counts = edges.unique(return_counts=True)
    order = counts.argsort(descending=True, stable=True)
    return dict(zip(distinct[order].tolist(), (counts[order].double() / len(edges)).tolist(), strict=True))
