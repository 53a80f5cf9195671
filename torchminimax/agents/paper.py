"""The paper's five agents. Each is a few numbers: score = mean + std·(spread·z + shift), and a detour."""

from dataclasses import dataclass

import torch
from torch import Tensor

from ..beliefs.posterior import Posterior
from ..core.arithmetic import normal_quantile, power
from ..core.rng import Random


@dataclass(frozen=True)
class Rule:
    """
    Attributes:
        spread: the factor on each step's standard normal z.
        quantile: shift = Φ⁻¹(quantile/(t + 1)^decay), or no shift where it is 0.
        epsilon: the chance of a detour is min(1, epsilon/t^decay).
        via_edge: a detour goes through an edge, not a node.
    """

    spread: float = 0.0
    quantile: float = 0.0
    epsilon: float = 0.0
    decay: float = 0.0
    via_edge: bool = False

    def __call__(self, posterior: Posterior, step: int, random: Random) -> Tensor:
        """The scores under any belief. Under the Gaussian one they are those of `score`."""
        if not self.quantile:
            return posterior.sample(random, self.spread)
        return posterior.mean + posterior.std * float(shift(self, torch.tensor([step], device="cpu")))


def score(posterior: Posterior, spread: Tensor, z: Tensor, shift: Tensor) -> Tensor:
    """The scores of many rules at once, from `z` [runs, E] and each run's `spread` and `shift` [runs]."""
    return posterior.mean + posterior.std * (spread[:, None] * z + shift[:, None])


def shift(rule: Rule, steps: Tensor) -> Tensor:
    """[steps] float32."""
    if not rule.quantile:
        return torch.zeros_like(steps, dtype=torch.float32)
    return normal_quantile(_decayed(rule.quantile, steps + 1, rule.decay))


def detour_chance(rule: Rule, steps: Tensor) -> Tensor:
    """[steps] float64."""
    return _decayed(rule.epsilon, steps, rule.decay).clamp(max=1)


def _decayed(start: float, time: Tensor, decay: float) -> Tensor:
    return torch.full_like(time, start, dtype=torch.float64) / power(time.double(), decay)
