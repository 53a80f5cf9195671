"""Bottlenecks that follow one another are alike, so each search starts near the last ones."""

import numpy as np
from numpy import float32

from ...native.arcs import Arcs
from ...native.compiling import compiled, inlined
from .scratch import Scratch
from .search import LOWEST
from .solve import add_path


@inlined
def largest_on(score: np.ndarray, path: np.ndarray, length: int) -> float32:
    largest = LOWEST
    for i in range(length):
        largest = max(largest, score[path[i]])
    return largest


@inlined
def follow(recent: np.ndarray, level: float32) -> None:
    mean, spread = recent
    if abs(level) < 1e37:
        rate = 0.1 if mean or spread else 1.0
        recent[0] += rate * (level - mean)
        recent[1] += 0.1 * (abs(level - mean) - spread)


@compiled
def path_near(
    arcs: Arcs,
    work: Scratch,
    score: np.ndarray,
    source: int,
    target: int,
    ties: int,
    recent: np.ndarray,
    floor: float32,
    ceiling: float32,
) -> tuple[int, float32]:
    """As `add_path`, on an empty path. Returns its length and its bottleneck.

    `recent` holds the running mean and spread of the bottlenecks so far, at first zeros, and is updated.
    """
    mean, spread = recent
    guess, likely_most = float32(mean - 1.5 * spread), float32(mean + 4 * spread)
    if not spread:
        guess, likely_most = LOWEST, ceiling
    if floor > mean - 8 * spread:  # then it is likely to be the bottleneck
        guess, likely_most = floor, max(likely_most, float32(floor + 2 * spread))
    length = add_path(arcs, work, score, source, target, ties, floor, guess, min(likely_most, ceiling), 0)
    if not length and likely_most < ceiling:
        length = add_path(arcs, work, score, source, target, ties, floor, likely_most, ceiling, 0)
    level = largest_on(score, work.path, length)
    follow(recent, level)
    return length, level
