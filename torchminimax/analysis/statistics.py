"""The statistics of final regret: the mean, the mean of the middle half, and that of the worst tenth."""

from typing import NamedTuple

import numpy as np

from ..errors import check_choice


class Statistic(NamedTuple):
    """The mean of the regrets between the quantiles `lower` and `upper`."""

    lower: float
    upper: float
    title: str
    meaning: str


STATISTICS = {
    "mean": Statistic(0, 1, "mean", "mean final regret"),
    "iqm": Statistic(0.25, 0.75, "IQM", "mean final regret of the middle half of the seeds"),
    "tail": Statistic(0.9, 1, "tail", "mean final regret of the worst tenth of the seeds"),
}


def axis_label(statistic: str, level: float = 0.95) -> str:
    return f"Final regret ({STATISTICS[statistic].title}, {100 * level:g}% interval)"


def contributions(final: np.ndarray, statistic: str) -> np.ndarray:
    """[agents, seeds], whose mean over the seeds is the statistic of `final`, and varies as that does.

    Each is the statistic plus the seed's influence on it, which is its regret held between the two quantiles.
    So errors, intervals and paired differences follow from them as they do for a mean.
    """
    check_choice("`statistic`", statistic, STATISTICS)
    if statistic == "mean":
        return final
    lower, upper, *_ = STATISTICS[statistic]
    least, most = np.quantile(final, [lower, upper], axis=1, method="inverted_cdf", keepdims=True)
    return (np.clip(final, least, most) - lower * least - (1 - upper) * most) / (upper - lower)


def clusters_for(statistic: str, clusters: np.ndarray) -> np.ndarray:
    """One cluster, which gives no interval, where the statistic rests on a single seed."""
    lower, upper, *_ = STATISTICS[statistic]
    return clusters if round(len(clusters) * (upper - lower), 6) > 1 else np.zeros_like(clusters)
