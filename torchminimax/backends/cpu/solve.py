"""One minimax path under any tie rule."""

import numpy as np
from numpy import float32

from ...core.oracle import TIE_RULES
from ...native.arcs import Arcs
from ...native.compiling import compiled, inlined
from .scratch import Scratch
from .search import fewest_edges
from .sequential import dijkstra, prim
from .spanning import spanning_path

FEWEST_EDGES, DIJKSTRA, PRIM = map(TIE_RULES.index, ("fewest-edges", "dijkstra", "prim"))


@inlined
def _prims_path(
    arcs: Arcs, work: Scratch, score: np.ndarray, source: int, target: int, ceiling: float32, length: int
) -> int:
    """Prim's own search is the quicker while its tree stays small. It rests longer after each failure."""
    resting, rest = work.backoff
    if resting and not arcs.directed:
        work.backoff[0] -= 1
    else:
        patience = len(score) if arcs.directed else len(score) // 6
        found = prim(arcs, work, score, source, target, ceiling, length, patience)
        work.backoff[0], work.backoff[1] = (0, 0) if found >= 0 else (rest, min(2 * rest + 1, 63))
        if found >= 0:
            return found
    return spanning_path(arcs, work, score, source, target, ceiling, length)


@compiled
def add_path(
    arcs: Arcs,
    work: Scratch,
    score: np.ndarray,
    source: int,
    target: int,
    ties: int,
    floor: float32,
    guess: float32,
    ceiling: float32,
    length: int,
) -> int:
    """Add the path's edges to `work.path[:length]`, and return the new length.

    Nothing is added unless there is a path at or below `ceiling`, which is finite. `floor` is at most the
    bottleneck and the ceiling, and `guess` may be anything. Those two only change the speed.
    """
    if source == target:
        return length
    if ties == DIJKSTRA:
        return dijkstra(arcs, work, score, source, target, ceiling, length)
    if ties == PRIM:
        return _prims_path(arcs, work, score, source, target, ceiling, length)
    return fewest_edges(arcs, work, score, source, target, floor, guess, ceiling, length)
