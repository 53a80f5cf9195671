"""The levels at which paths are compared: a Gauss-Legendre quadrature, on panels that follow some paths."""

import math
from typing import NamedTuple

import numpy as np
from numpy import uint64

from ...native.compiling import compiled, inlined, kernel

POINTS = 16  # in a panel
# The widest panel, in an edge's stds, over which the quadrature is good to 1e-8 stds for thousands of such
# edges. Their maximum rises steeply only up to about its mean, and no good path has that above the best cost.
_STEEP, _GENTLE = 1.75, 5.0
_REACH, _STEPS = 8, 128  # the CDF's table goes this many stds to each side, in so many steps to a std
_NEGLIGIBLE = 1e-10
_NODES, _WEIGHTS = (part / 2 for part in np.polynomial.legendre.leggauss(POINTS))


def _cubics() -> np.ndarray:
    """For each step of the table, the cubic with the normal CDF's values and slopes at its two ends."""
    z = np.linspace(-_REACH, _REACH, 2 * _REACH * _STEPS + 1)
    value = np.array([0.5 * math.erfc(-each / math.sqrt(2)) for each in z])
    slope, rise = np.exp(-0.5 * z * z) / (math.sqrt(2 * math.pi) * _STEPS), np.diff(value)
    inner = [value[:-1], slope[:-1], 3 * rise - 2 * slope[:-1] - slope[1:], slope[:-1] + slope[1:] - 2 * rise]
    return np.concatenate([[[0, 0, 0, 0]], np.stack(inner, axis=1), [[1, 0, 0, 0]]]).ravel()


_CUBICS = _cubics()
_LAST_STEP = float(len(_CUBICS) // 4 - 1)


class Levels(NamedTuple):
    """A path's sum is `ends[-1]` − Σ `weight`·F(`level`).

    Attributes:
        ends: the panels' ends. Each panel has `POINTS` levels.
        level, weight: those levels and their weights, and then one more for all that lies below the panels.
        best: a cost that some path has.
    """

    ends: np.ndarray
    level: np.ndarray
    weight: np.ndarray
    best: float


@inlined
def _cdf(z: float) -> float:
    place = min(max((z + _REACH) * _STEPS + 1, 0.0), _LAST_STEP)
    step = int(place)
    part, at = place - step, uint64(4 * step)
    cubic = _CUBICS[at + uint64(2)] + part * _CUBICS[at + uint64(3)]
    return _CUBICS[at] + part * (_CUBICS[at + uint64(1)] + part * cubic)


@inlined
def _below(level: float, mean: float, std: float) -> float:
    """The chance that a weight is under `level`."""
    return _cdf((level - mean) / std) if std > 0 else 1.0 if mean < level else 0.0


@inlined
def _widest(start: float, std: float, best: float) -> float:
    return std * (_GENTLE if start >= best - 0.01 * std else _STEEP)


@compiled
def fill_cdf(cdf: np.ndarray, mean: float, std: float, levels: Levels) -> None:
    """One edge's CDF at the levels, or more than that in the panels that are too wide for it."""
    ends, level = levels.ends, levels.level
    for panel in range(len(ends) - 1):
        start, stop, first = ends[panel], ends[panel + 1], panel * POINTS
        if start < mean + _REACH * std and stop - start <= 1.001 * _widest(start, std, levels.best):
            scale = 1 / std
            for k in range(uint64(first), uint64(first + POINTS)):
                cdf[k] = _cdf((level[k] - mean) * scale)
        else:
            top = _below(stop, mean, std)
            for k in range(uint64(first), uint64(first + POINTS)):
                cdf[k] = top
    cdf[-1] = _below(ends[0], mean, std)


@inlined
def _all_below(level: float, mean: np.ndarray, std: np.ndarray) -> float:
    chance = 1.0
    for edge in range(len(mean)):
        chance *= _below(level, mean[edge], std[edge])
        if chance < 1e-100:
            return 0.0
    return chance


@kernel
def reach_of(mean: np.ndarray, std: np.ndarray) -> tuple[float, float]:
    """The levels between which the maximum of these weights is all but sure to lie."""
    low = high = -np.inf
    for edge in range(len(mean)):
        low, high = max(low, mean[edge] - _REACH * std[edge]), max(high, mean[edge] + 6 * std[edge])
    widest = 0.0
    for edge in range(len(mean)):
        widest = max(widest, std[edge] if mean[edge] + _REACH * std[edge] > high else 0.0)
    for _ in range(_REACH if widest else 0):
        high += 0.25 * widest * (_all_below(high, mean, std) < 1 - 30 * _NEGLIGIBLE)
    above = high
    for _ in range(10):
        middle = 0.5 * (low + above)
        low, above = (middle, above) if _all_below(middle, mean, std) < _NEGLIGIBLE else (low, middle)
    return low, high


@kernel
def _panel_end(start: float, mean: np.ndarray, std: np.ndarray, best: float) -> float:
    """The end of the widest panel from `start` that follows all these edges."""
    stop = np.inf
    for edge in range(len(mean)):
        if start < mean[edge] + _REACH * std[edge]:
            stop = min(stop, max(start + _widest(start, std[edge], best), mean[edge] - _REACH * std[edge]))
    return max(stop, np.nextafter(start, np.inf))


@kernel
def path_cost(mean: np.ndarray, std: np.ndarray) -> float:
    """The expected maximum of these weights."""
    start, high = reach_of(mean, std)
    cost, steep_until = start, np.inf
    while start < high:
        stop = min(_panel_end(start, mean, std, steep_until), high)
        for k in range(POINTS):
            level = start + (stop - start) * (_NODES[k] + 0.5)
            cost += (stop - start) * _WEIGHTS[k] * (1 - _all_below(level, mean, std))
        start = stop
        if steep_until == np.inf and _all_below(start, mean, std) > 0.6:  # past the maximum's mean
            steep_until = start
    return cost


def lay_levels(paths: list[tuple[np.ndarray, np.ndarray]], floor: float, best: float, far: float) -> Levels:
    """Levels that follow the means and stds of `paths`, to within `far` of `best`.

    No path's maximum is ever under `floor`. What lies beyond the levels is flattered, so sums stay bounds.
    """
    lows, highs = zip(*(reach_of(*path) for path in paths), strict=True)
    mean, std = map(np.concatenate, zip(*paths, strict=True))
    # A better path's maximum starts to rise sooner, and some room for that often saves a search.
    low, high = min(lows) - 0.25 * (best - min(lows)), min(max(highs), best + far)
    if floor < best - far:  # the least chance below the panels would count for much, so these paths get none
        low = min(low, *((means - (_REACH + 1) * stds).max() for means, stds in paths))
    width = _panel_end(low, mean, std, best) - low
    if best - low < width < 4 * (best - low):  # the first panel may as well end where the gentle ones start
        low = best - width
    ends = [max(floor, low, best - far)]
    while ends[-1] < high:
        ends.append(min(_panel_end(ends[-1], mean, std, best), high))
    start, width = np.array(ends[:-1])[:, None], np.diff(ends)[:, None]
    level, weight = (
        np.append(start + width * (_NODES + 0.5), ends[0]),
        np.append(width * _WEIGHTS, ends[0] - floor),
    )
    return Levels(np.array(ends), level, weight, best)
