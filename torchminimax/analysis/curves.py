"""Regret against time."""

import numpy as np
from matplotlib.axes import Axes

from ..errors import check_choice
from ..result import Result
from .canvas import agent_legend, chart, widen_for_legend
from .palette import line_styles
from .sampling import clusters_of, mean_and_error

_LABELS = {
    "error": "Cumulative regret (mean ± SE)",
    "quantiles": "Cumulative regret (median, 10–90%)",
}


def plot_regret(result: Result, ax: Axes | None = None, *, band: str = "error") -> Axes:
    """Each agent's cumulative regret.

    Args:
        band: "error" for the mean with one standard error either side, or "quantiles" for the median with
            the 10% and 90% quantiles of the seeds.
    """
    check_choice("band", band, _LABELS)
    axes = chart(ax, "Step", _LABELS[band])
    steps, clusters, lines = result.steps.numpy(), clusters_of(result), {}
    for (agent, style), regret in zip(line_styles(result.agents).items(), result.regret.numpy(), strict=True):
        if band == "error":
            middle, error = mean_and_error(regret.T, clusters)
            low, high = middle - error, middle + error
        else:
            low, middle, high = np.quantile(regret, [0.1, 0.5, 0.9], axis=0)
            # These bands overlap, and only their outlines tell them apart.
            axes.plot(steps, low, steps, high, color=style["color"], linewidth=0.5, alpha=0.7)
        alpha = 0.18 if band == "error" else 0.06
        axes.fill_between(steps, low, high, color=style["color"], alpha=alpha, linewidth=0)
        (lines[agent],) = axes.plot(steps, middle, marker="o" if len(steps) == 1 else "", **style)
    axes.set_xlim(0, result.horizon)
    axes.set_ylim(bottom=0)
    order = np.argsort(
        -np.array([np.asarray(line.get_ydata())[-1] for line in lines.values()]), kind="stable"
    )
    agent_legend(axes, {result.agents[index]: lines[result.agents[index]] for index in order})
    if ax is None:
        widen_for_legend(axes, result.agents)
    return axes
