"""Agents against each other, on the same seeds."""

from collections.abc import Iterable

import numpy as np
import pandas as pd
from scipy import special

from ..errors import check_choice, check_integer
from ..result import Result
from .intervals import (
    RESAMPLES,
    mean_interval,
    resampled_counts,
    share_interval,
    shared_level,
    student_quantile,
)
from .sampling import cluster_totals, clusters_of, mean_and_error
from .statistics import clusters_for, contributions

_POWER = 0.8


def compare(
    result: Result,
    *,
    baseline: str | None = None,
    statistic: str = "mean",
    level: float = 0.95,
    seed: int = 0,
) -> pd.DataFrame:
    """Compare the agents' final regret in pairs, seed by seed.

    Args:
        baseline: the one agent to compare the others with. Fewer comparisons give shorter joint intervals.
        statistic: "mean", "iqm" or "tail", as in `summarize`.

    Returns:
        A row for each pair of agents, in the order of the statistic, or for each agent but the baseline.

        - agent, other: `agent` is the baseline, or else the one with the lower statistic.
        - difference, standard_error: `other`'s statistic minus `agent`'s. It is negative only where
          `other` beats a baseline.
        - low, high: intervals that hold for all rows at once with probability `level` (Bonferroni).
          After `until`, they also hold at all looks at once.
        - separated: whether the interval leaves out zero.
        - win_share, win_low, win_high: the share of seeds on which `agent` has less regret, and its interval.
        - tie_share: the share of seeds on which the two have the same.
        - seeds_needed: for an 80% chance to separate the two, if difference and spread are as measured.
        - seeds_low, seeds_high: its interval. The high end is infinite where this study cannot tell, since
          the two may be equal.

    Raises:
        InputError: for an unknown baseline or statistic, or unless `level` is at least 0.5 and below 1.

    Example:
        >>> result = tm.simulate(tm.Problem(tm.read_network("toy")), ["ts", "greedy"], 8, 20)
        >>> compare(result, baseline="greedy")[["agent", "other"]].values.tolist()
        [['greedy', 'ts']]
    """
    final, clusters = result.final_regret.numpy(), clusters_of(result)
    values, linked = contributions(final, statistic), clusters_for(statistic, clusters)
    if baseline is None:
        order = np.argsort(mean_and_error(values)[0], kind="stable")
        agents, others = order[np.array(np.triu_indices(len(order), 1))]
    else:
        check_choice("`baseline`", baseline, result.agents)
        others = np.delete(np.arange(len(final)), place := result.agents.index(baseline))
        agents = np.full_like(others, place)
    differences, leads = values[others] - values[agents], final[others] - final[agents]
    joint, alone = shared_level(level, result.looks, len(others)), shared_level(level, result.looks)
    mean, error = mean_and_error(differences, linked)
    low, high = mean_interval(differences, linked, joint, seed)
    win_low, win_high = share_interval(leads > 0, clusters, alone)
    ends = (low, high) if joint == alone else mean_interval(differences, linked, alone, seed)
    least, most = _leads_allowed(differences, linked, *ends, alone)
    return pd.DataFrame(
        {
            "agent": [result.agents[index] for index in agents],
            "other": [result.agents[index] for index in others],
            "difference": np.maximum(mean, 0) if baseline is None else mean,
            "standard_error": error,
            "low": low,
            "high": high,
            "separated": (low > 0) | (high < 0),
            "win_share": (leads > 0).mean(1),
            "win_low": win_low,
            "win_high": win_high,
            "tie_share": (leads == 0).mean(1),
            "seeds_needed": _seeds_needed(abs(mean), error, linked, joint),
            "seeds_low": _seeds_needed(most, error, linked, joint),
            "seeds_high": _seeds_needed(least, error, linked, joint),
        }
    )


def _leads_allowed(
    differences: np.ndarray, clusters: np.ndarray, low: np.ndarray, high: np.ndarray, level: float
) -> tuple[np.ndarray, np.ndarray]:
    """The least and the most that the size of each mean may be, on the scale of the measured spread.

    The spread is uncertain too, the more so the heavier the tails. So the least mean is set against the
    widest spread, and the most against the narrowest.
    """
    mean = mean_and_error(differences)[0]
    squares = cluster_totals(differences - mean[:, None], clusters)[0] ** 2
    variance, error = mean_and_error(squares)
    relative = np.divide(error, 2 * variance, out=np.zeros_like(mean), where=variance > 0)
    factor = np.exp(relative * student_quantile(level, squares.shape[1]))
    return np.maximum(np.maximum(low, -high), 0) / factor, np.maximum(-low, high) * factor


def _seeds_needed(mean: np.ndarray, error: np.ndarray, clusters: np.ndarray, level: float) -> np.ndarray:
    """Guenther's sample size for a paired t-test, in clusters of the present mean size."""
    num_clusters, critical = clusters.max() + 1, special.ndtri((1 + level) / 2)
    noise = np.divide(error, mean, out=np.full_like(mean, np.inf), where=mean > 0) ** 2 * num_clusters
    needed = np.maximum(2, np.ceil((critical + special.ndtri(_POWER)) ** 2 * noise + critical**2 / 2))
    return np.where(np.isnan(error), np.nan, np.ceil(needed * len(clusters) / num_clusters))


def ranking_stability(result: Result, sizes: Iterable[int] | None = None, *, seed: int = 0) -> pd.DataFrame:
    """How often a study of another size, drawn from this one with replacement, ranks the agents the same.

    Args:
        sizes: numbers of clusters, which are seeds unless seeds share pairs or worlds. By default
            1, 2, 5, 10, 20, 50 and so on, up to this study's own size.

    Returns:
        A row for each size.

        - clusters, seeds: the size of the study.
        - same_ranking, same_best: the share of such studies with the same order of mean final regret, and
          with the same agent first. NaN where this study is a single cluster.

    Raises:
        InputError: unless each size is a whole number from 1 to a million.

    Example:
        >>> result = tm.simulate(tm.Problem(tm.read_network("toy")), ["ts", "greedy"], 8, 20)
        >>> ranking_stability(result).seeds.tolist()
        [1, 2, 5, 8]
    """
    totals, members = cluster_totals(result.final_regret.numpy(), clusters_of(result))
    if sizes is None:
        ladder = (digit * 10**power for power in range(10) for digit in (1, 2, 5))
        sizes = [*(size for size in ladder if size < len(members)), len(members)]
    full = _ranks(totals, np.ones((1, len(members))))
    rows = []
    for size in [check_integer("a size", size, 1, 10**6) for size in sizes]:
        blocks = resampled_counts(len(members), size, RESAMPLES, seed)
        ranks = np.concatenate([_ranks(totals, counts) for counts in blocks])
        shares = [(ranks == full).all(1).mean(), ((ranks == 0) == (full == 0)).all(1).mean()]
        rows.append([size, round(size * members.mean()), *(shares if len(members) > 1 else [np.nan] * 2)])
    return pd.DataFrame(rows, columns=["clusters", "seeds", "same_ranking", "same_best"])


def _ranks(totals: np.ndarray, counts: np.ndarray) -> np.ndarray:
    """[studies, agents], the number of agents with less regret."""
    sums = np.einsum("sc,ac->sa", counts, totals)  # not BLAS, which may round equal agents differently
    ranks = np.zeros(sums.shape, np.int16)
    for other in sums.T:
        ranks += sums > other[:, None]
    return ranks
