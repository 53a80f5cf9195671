"""Hazards, and the two searches that are built on them, in plain torch.

A Gaussian weight's hazard at a level x is −ln P(weight ≤ x). Hazards add along a path, and the path of least
total is the likeliest to stay at or below x. Here they are whole numbers from a fixed table, so their sums
are exact, and every back end finds the same path.
"""

import math
from functools import cache

import numpy as np
import torch
from torch import Tensor

from .task import Task

UNIT = 2**24  # a hazard of 1
REACH, STEPS = 6, 256  # the table goes this many stds to each side of the mean, in so many steps to a std
GUMBEL_HAZARD = round(0.56 * UNIT)  # that of a maximum of many weights, at its own mean
HALVINGS = 24
TABLE = np.array(
    [
        max(1, round(-UNIT * math.log(0.5 * math.erfc((REACH - (index + 0.5) / STEPS) / math.sqrt(2)))))
        for index in range(2 * REACH * STEPS)
    ],
    np.int32,
)


def hazards(level: Tensor, mean: Tensor, std: Tensor) -> Tensor:
    """[runs, K] int32, at each run's `level`. A weight that is certain to equal the level stays within it."""
    place = ((level[:, None] - mean) / std + REACH) * STEPS
    index = place.nan_to_num(nan=math.inf).clamp(0, len(TABLE) - 1).long()
    return _table_on(mean.device)[index]


@cache
def _table_on(device: torch.device) -> Tensor:
    return torch.from_numpy(TABLE).to(device)


def safest(task: Task, scores: Tensor, mean: Tensor, std: Tensor, memory: list) -> Tensor:
    """Among the minimax paths of `scores`, the one of least hazard at their bottleneck. All are [runs, E].

    `memory` is empty at a task's first step. A back end may keep in it what makes the next steps quicker.
    """
    if fused := task._solvers.safest:
        return fused(task._graph, scores, mean, std, memory, task.source, task.target)
    level = task.minimax(scores).bottleneck
    return task.shortest(hazards(level, mean, std).double().masked_fill(scores > level[:, None], math.inf))


def least_hazard(task: Task, mean: Tensor, std: Tensor, last: Tensor) -> Tensor:
    """The path of least hazard, at about the expected maximum of the `last` path. All are [runs, E]."""
    if fused := task._solvers.least_hazard:
        return fused(task._graph, mean, std, last, task.source, task.target)
    on_path, edges = last.float().topk(int(last.sum(dim=1).max()), dim=1)
    path_mean, path_std = mean.gather(1, edges).masked_fill(on_path == 0, -math.inf), std.gather(1, edges)
    low, high = (path_mean - path_std).amax(dim=1), (path_mean + REACH * path_std).amax(dim=1)
    for _ in range(HALVINGS):
        middle = 0.5 * (low + high)
        too_low = (hazards(middle, path_mean, path_std) * on_path.int()).sum(dim=1) > GUMBEL_HAZARD
        low, high = torch.where(too_low, middle, low), torch.where(too_low, high, middle)
    return task.shortest(hazards(high, mean, std).double())
