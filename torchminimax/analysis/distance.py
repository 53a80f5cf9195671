"""Regret against the distance between the endpoints, over several results."""

from collections.abc import Iterable, Mapping

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from ..errors import InputError
from ..result import Result
from .canvas import agent_legend, chart, log_ticks, widen_for_legend
from .intervals import regret_interval
from .palette import line_styles
from .sampling import clusters, mean_and_error

Results = Result | Iterable[Result] | Mapping[str, Result]
_MOST_DISTANCES = 12
_BINS = 6


def regret_by_hops(results: Results, *, level: float = 0.95, seed: int = 0) -> pd.DataFrame:
    """Final regret for each agent and distance, pooled over results that differ only in endpoints and seeds.

    More than 12 distances are put in up to six bins with about as many runs each.

    Columns:
        agent, hops: the latter is the fewest edges between the endpoints; in a bin, its mean.
        seeds, mean, standard_error, low, high: as in `summarize`.
    """
    if isinstance(results, Mapping):
        results = results.values()
    frames = [result.to_frame() for result in ([results] if isinstance(results, Result) else results)]
    if not frames:
        raise InputError("results is empty; give at least one")
    return pool_by_hops(pd.concat(frames), level, seed)


def pool_by_hops(runs: pd.DataFrame, level: float = 0.95, seed: int = 0) -> pd.DataFrame:
    bins = runs.hops.to_numpy()
    if runs.hops.nunique() > _MOST_DISTANCES:
        bins = np.searchsorted(np.quantile(bins, np.arange(1, _BINS) / _BINS), bins)
    rows = []
    for agent, own in runs.assign(bin=bins).groupby("agent", sort=False):
        for _, group in own.groupby("bin"):
            linked = clusters(list(zip(group.source, group.target, strict=True)), group.world_seed.tolist())
            final = group.final_regret.to_numpy()[None]
            estimates = np.ravel(
                [*mean_and_error(final, linked), *regret_interval(final, linked, level, seed)]
            )
            rows.append([agent, group.hops.mean(), len(group), *estimates])
    return pd.DataFrame(rows, columns=["agent", "hops", "seeds", "mean", "standard_error", "low", "high"])


def plot_regret_by_hops(
    results: Results, ax: Axes | None = None, *, level: float = 0.95, seed: int = 0
) -> Axes:
    """Each agent's mean final regret, with its interval, against the hops between the endpoints."""
    return draw_by_hops(regret_by_hops(results, level=level, seed=seed), ax, level)


def draw_by_hops(table: pd.DataFrame, ax: Axes | None = None, level: float = 0.95) -> Axes:
    axes = chart(ax, "Hops between source and target", f"Final regret (mean, {100 * level:g}% interval)")
    styles, lines = line_styles(table.agent.unique()), {}
    spread = max(table.hops.max() / table.hops.min(), 1.1)
    for place, (agent, style) in enumerate(styles.items()):
        own = table[table.agent == agent]
        hops = own.hops * spread ** (0.05 * ((place + 0.5) / len(styles) - 0.5))  # keeps the intervals apart
        axes.vlines(hops, own.low, own.high, color=style["color"], linewidth=1)
        (lines[agent],) = axes.plot(hops, own["mean"], marker="osD^v"[place % 5], markersize=4, **style)
    log_ticks(axes, sorted(table.hops.unique()))
    axes.set_ylim(bottom=0)
    agent_legend(axes, lines, "best")
    if ax is None:
        widen_for_legend(axes, list(styles))
    return axes
