"""The searches of `hazard-ts` and `safest-ts`, fused."""

import numpy as np
from numpy import float32, uint32

from ...agents.hazard import GUMBEL_HAZARD, HALVINGS, REACH, STEPS, TABLE
from ...native.arcs import Arcs
from ...native.compiling import claimed, inlined, kernel
from .cuts import Cuts, path_by_cuts
from .play import gather
from .scratch import Scratch
from .search import HIGHEST, LOWEST
from .shortest import mark_shortest

_LAST_PLACE = float32(len(TABLE) - 1)
_COSTS, _CLOSED = np.append(TABLE, np.inf), len(TABLE)


@inlined
def _place_of(level: float32, mean: float32, std: float32) -> np.int32:
    place = ((level - mean) / std + float32(REACH)) * float32(STEPS)
    place = place if place < _LAST_PLACE else _LAST_PLACE
    return np.int32(place if place > 0 else float32(0))


@inlined
def _mark_least(arcs: Arcs, work: Scratch, source: int, target: int, path: np.ndarray) -> None:
    """Each edge's place in `_COSTS` is in `work.words`. Finding those first lets that loop vectorise."""
    for edge in range(len(work.cost)):
        work.cost[edge] = _COSTS[uint32(work.words[edge])]
    mark_shortest(arcs, work, work.cost, source, target, path)


@kernel
def safest_rows(
    tickets: np.ndarray,
    arcs: Arcs,
    work: Scratch,
    out: np.ndarray,
    scores: np.ndarray,
    means: np.ndarray,
    stds: np.ndarray,
    cuts: Cuts,
    trip: np.ndarray,
    source: np.ndarray,
    target: np.ndarray,
) -> None:
    for row in claimed(tickets, len(out)):
        score, mean, std = scores[row], means[row], stds[row]
        level = path_by_cuts(
            arcs, work, cuts, row, trip[row], score, mean, std, source[row], target[row], HIGHEST
        )[1]
        for edge in range(len(mean)):
            place = _place_of(level, mean[edge], std[edge])
            work.words[edge] = place if score[edge] <= level else _CLOSED
        _mark_least(arcs, work, source[row], target[row], out[row])


@inlined
def _level_of(mean: np.ndarray, std: np.ndarray, path: np.ndarray) -> float32:
    low = high = LOWEST
    for edge in path:
        low, high = max(low, mean[edge] - std[edge]), max(high, mean[edge] + float32(REACH) * std[edge])
    for _ in range(HALVINGS):
        middle, total = float32(0.5) * (low + high), 0
        for edge in path:
            total += TABLE[uint32(_place_of(middle, mean[edge], std[edge]))]
        low, high = (middle, high) if total > GUMBEL_HAZARD else (low, middle)
    return high


@kernel
def least_hazard_rows(
    tickets: np.ndarray,
    arcs: Arcs,
    work: Scratch,
    out: np.ndarray,
    means: np.ndarray,
    stds: np.ndarray,
    last: np.ndarray,
    source: np.ndarray,
    target: np.ndarray,
) -> None:
    for row in claimed(tickets, len(out)):
        mean, std = means[row], stds[row]
        level = _level_of(mean, std, work.path[: gather(last[row], 0, work.path)[0]])
        for edge in range(len(mean)):
            work.words[edge] = _place_of(level, mean[edge], std[edge])
        _mark_least(arcs, work, source[row], target[row], out[row])
