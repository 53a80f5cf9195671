"""Plots of the tables about final regret."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.ticker import PercentFormatter

from ..result import Result
from .canvas import chart, key_above, log_ticks, row_chart, shortened
from .comparison import compare, ranking_stability
from .palette import agent_color
from .summary import summarize
from .variance import variance_split

_MOST_PAIRS = 15


def plot_distribution(result: Result, ax: Axes | None = None, *, level: float = 0.95, seed: int = 0) -> Axes:
    """Each seed's final regret as a dot, with each agent's quartiles, and its mean with an interval."""
    summary = summarize(result, level=level, seed=seed).sort_values("mean", kind="stable")
    ax = row_chart(ax, "Final regret", [shortened(agent) for agent in summary.agent], 0.5)
    count = len(result.seeds)
    jitter = np.random.default_rng(0).uniform(-0.3, 0.08, count)
    alpha = float(np.clip(6 / count**0.5, 0.06, 0.8))
    for y, row in enumerate(summary.itertuples()):
        final, color = result.final_regret[row.Index].numpy(), agent_color(row.agent)
        ax.scatter(final, y + jitter, 9, color=color, alpha=alpha, linewidth=0, rasterized=count > 500)
        box = ax.barh(y - 0.11, row.q75 - row.q25, 0.46, row.q25, fill=False, edgecolor="0.2", linewidth=0.7)[
            0
        ]
        box.sticky_edges.x.clear()
        ax.vlines(row.median, y - 0.34, y + 0.12, color="0.2", linewidth=1.2)
        ax.hlines(y + 0.28, row.low, row.high, color="black", linewidth=1.2)
        ax.plot(row.mean, y + 0.28, "D", color="black", markersize=3)
    mean = Line2D([], [], color="black", marker="D", markersize=3, linewidth=1.2)
    key_above(ax, {"quartiles": box, f"mean, {100 * level:g}% interval": mean})
    return ax


def shown_pairs(comparison: pd.DataFrame) -> pd.DataFrame:
    """All rows of `compare` or, where they are too many to read, those of the best agent."""
    return (
        comparison if len(comparison) <= _MOST_PAIRS else comparison[comparison.agent == comparison.agent[0]]
    )


def plot_differences(result: Result, ax: Axes | None = None, *, level: float = 0.95, seed: int = 0) -> Axes:
    """The differences and intervals of `compare`. With over six agents, only those from the best one."""
    pairs = shown_pairs(compare(result, level=level, seed=seed))
    names = [f"{shortened(row.other, 24)} − {shortened(row.agent, 24)}" for row in pairs.itertuples()]
    ax = row_chart(ax, f"Difference in final regret ({100 * level:g}% joint intervals)", names, 0.26)
    ax.axvline(0, color="0.3", linewidth=0.8)
    for y, row in enumerate(pairs.itertuples()):
        color = agent_color(row.other)
        ax.hlines(y, row.low, row.high, color=color, linewidth=1.5)
        ax.plot(row.difference, y, "o", color=color, markersize=5, mfc=color if row.separated else "white")
    fills = {"separated": "0.2", "not separated": "white"}
    key_above(
        ax, {name: Line2D([], [], color="0.2", marker="o", ms=5, mfc=fill) for name, fill in fills.items()}
    )
    return ax


def plot_ranking_stability(result: Result, ax: Axes | None = None, *, seed: int = 0) -> Axes:
    """How often a smaller study agrees with this one, against its number of seeds."""
    table = ranking_stability(result, seed=seed)
    ax = chart(ax, "Seeds in the study", "Studies that agree with the full one")
    lines = [
        *ax.plot(table.seeds, table.same_best, "s--", color="0.5", markersize=4, clip_on=False),
        *ax.plot(table.seeds, table.same_ranking, "o-", color="black", markersize=4, clip_on=False),
    ]
    log_ticks(ax, table.seeds.tolist())
    ax.set_ylim(0, 1)
    ax.yaxis.set_major_formatter(PercentFormatter(1))
    key_above(ax, {"same best agent": lines[0], "same ranking": lines[1]})
    return ax


def plot_variance_split(result: Result, ax: Axes | None = None, *, level: float = 0.95) -> Axes:
    """The share of each agent's variance that comes from the world, with its interval."""
    split = variance_split(result, level=level)
    label = f"Share of variance due to the world ({100 * level:g}% interval)"
    ax = row_chart(ax, label, [shortened(agent) for agent in split.agent])
    rows = np.arange(len(split))
    ax.barh(rows, 1, 0.6, color="0.93")
    ax.barh(
        rows,
        split.world_share.fillna(0),
        0.6,
        color=[agent_color(agent) for agent in split.agent],
        alpha=0.75,
    )
    ax.hlines(rows, split.low, split.high, color="black", linewidth=1.2)
    ax.set_xlim(0, 1)
    ax.xaxis.set_major_formatter(PercentFormatter(1))
    return ax
