"""Two kinds of Thompson sampling that choose their path by its hazard. `model.hazard` explains the term."""

import math

from torch import Tensor

from ..beliefs.posterior import Posterior
from ..core.hazard import least_hazard, safest
from ..core.rng import Random
from ..core.task import Task
from ..errors import InputError


class Safest:
    """Samples as `ts` does. Among the sample's minimax paths, it plays the likeliest to be that good."""

    def __init__(self, scale: float = 1.0) -> None:
        self.scale = scale
        self._memory: list = []

    def choose(self, task: Task, posterior: Posterior, step: int, random: Random) -> Tensor:
        scores = _finite(posterior.sample(random, self.scale), step)
        return safest(task, scores, posterior.mean, posterior.std, self._memory)


class Hazard:
    """Seeks the least expected maximum of sampled means, with one search at the last path's level."""

    def __init__(self, scale: float = 1.0) -> None:
        self.scale = scale
        self._last: Tensor | None = None

    def choose(self, task: Task, posterior: Posterior, step: int, random: Random) -> Tensor:
        means = _finite(posterior.sample(random, self.scale), step)
        last = task.minimax(means).edge_mask if self._last is None else self._last
        assert last is not None
        self._last = least_hazard(task, means, posterior.noise_std, last)
        return self._last


def _finite(sample: Tensor, step: int) -> Tensor:
    if not sample.amax() < math.inf:
        raise InputError(f"the agent's belief gave a sample of NaN or +inf at step {step}")
    return sample
