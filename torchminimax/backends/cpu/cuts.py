"""Cuts that a run remembers, which often name its bottleneck before any search.

Every path crosses every cut, so a cut's least score is a lower bound on the bottleneck. As a run learns, its
bottleneck keeps to a few cuts of well-known edges. The best bound is then the bottleneck itself, and the
search for the tie rule's path is the only one needed. A poor cut costs time, and never changes a path.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy import float32, uint64

from ...native.arcs import Arcs
from ...native.compiling import compiled, inlined
from .guess import largest_on, path_near
from .scratch import Scratch
from .search import HIGHEST, LOWEST, fewest_edges, rim_at
from .solve import FEWEST_EDGES

_MOST_CUTS = 32
_MISSES_PER_CUT = 24  # finding a cut costs a few searches
_DOUBT = float32(2.5)  # an edge's score seldom falls more stds under its mean


class Cuts(NamedTuple):
    """Each run's cuts.

    Attributes:
        edges: [runs, slots, room], of which `size` [runs, slots] are in use.
        order: [runs, slots], the slots, from the one that gave the bottleneck last.
        misses: [runs], the searches so far in which no cut gave it.
        recent: [runs, pairs, 2], as in `path_near`.
    """

    edges: np.ndarray
    size: np.ndarray
    order: np.ndarray
    misses: np.ndarray
    recent: np.ndarray


def new_cuts(runs: int, num_edges: int, pairs: int = 1) -> Cuts:
    """A cut parts one pair of endpoints, so with several there is no room for any."""
    slots = min(_MOST_CUTS, num_edges // 32) if pairs == 1 else 0
    return Cuts(
        np.empty((runs, slots, 3 * math.isqrt(num_edges)), np.uint32),
        np.zeros((runs, slots), np.int32),
        np.tile(np.arange(slots, dtype=np.int32), (runs, 1)),
        np.zeros(runs, np.int64),
        np.zeros((runs, pairs, 2), np.float32),
    )


@inlined
def _lower_bound(cuts: Cuts, run: int, score: np.ndarray) -> tuple[float32, int]:
    """The best bound, and its cut's place in the order."""
    bound, best = LOWEST, 0
    for rank in range(cuts.order.shape[1]):
        slot = cuts.order[run, rank]
        edges, size, least = cuts.edges[run, slot], cuts.size[run, slot], HIGHEST
        for place in range(uint64(size)):
            edge = edges[place]
            if score[edge] < least:
                least = score[edge]
                edges[0], edges[place] = edge, edges[0]  # where it will rule this cut out sooner
                if least <= bound:
                    break
        if size and least > bound:
            bound, best = least, rank
    return bound, best


@inlined
def _put_first(order: np.ndarray, rank: int) -> None:
    slot = order[rank]
    for later in range(rank, 0, -1):
        order[later] = order[later - 1]
    order[0] = slot


@inlined
def _find_cut(arcs: Arcs, work: Scratch, source: int, target: int, length: int, edges: np.ndarray) -> int:
    """Put in `edges` the cut whose least `work.low` is highest, which is a minimax problem too.

    Returns its size, or 0 if it does not fit. `work.path[:length]` is left alone.
    """
    past = fewest_edges(arcs, work, work.low, source, target, LOWEST, LOWEST, HIGHEST, length)
    under = np.nextafter(largest_on(work.low, work.path[length:], past - length), LOWEST)
    return rim_at(arcs, work, work.low, source, target, under, edges)


@compiled
def path_by_cuts(
    arcs: Arcs,
    work: Scratch,
    cuts: Cuts,
    run: int,
    trip: int,
    score: np.ndarray,
    mean: np.ndarray,
    std: np.ndarray,
    source: int,
    target: int,
    ceiling: float32,
) -> tuple[int, float32]:
    """As `path_near`, under the default tie rule. `mean` and `std` are the run's posterior.

    When no cut gives the bottleneck, now and then the stalest makes way for one that does. Of those, it is
    the one whose edges can fall least far.
    """
    order, (floor, rank) = cuts.order[run], _lower_bound(cuts, run, score)
    length, level = path_near(
        arcs, work, score, source, target, FEWEST_EDGES, cuts.recent[run, trip], floor, ceiling
    )
    if not len(order):
        return length, level
    if level == floor:
        _put_first(order, rank)
        return length, level
    cuts.misses[run] += 1
    if cuts.misses[run] % _MISSES_PER_CUT == 0:
        for edge in range(len(score)):
            work.low[edge] = -HIGHEST if score[edge] < level else mean[edge] - _DOUBT * std[edge]
        cuts.size[run, order[-1]] = _find_cut(arcs, work, source, target, length, cuts.edges[run, order[-1]])
        if cuts.size[run, order[-1]]:
            _put_first(order, len(order) - 1)
    return length, level
