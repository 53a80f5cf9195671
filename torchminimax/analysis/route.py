"""The map of a learner's advice."""

import numpy as np
from matplotlib.axes import Axes

from ..advice.recommendation import Advice
from ..core.network import edge_id
from .fitting import LITERAL, shortened
from .maps import Sketch
from .placement import lay_out

_BLUE, _ORANGE = "#0072B2", "#D55E00"
_SUGGESTED = 3
_LEAST_SHARE = 0.02


def plot_advice(advice: Advice, ax: Axes | None = None) -> Axes:
    """Draw the recommended route, the likely bottlenecks, and the edges to measure next with their ids.

    Returns:
        `ax`, or the axes of a new figure.

    Example:
        >>> import torchminimax as tm
        >>> ax = plot_advice(tm.Learner(tm.Problem(tm.read_network("toy"))).recommend())
        >>> ax.get_title("left").splitlines()[0]
        'The recommended route'
    """
    network, route = advice.network, advice.edges.numpy()
    suggested = advice.measure[: 0 if advice.stop else _SUGGESTED].numpy()
    share = np.zeros(network.num_edges)
    share[list(advice.bottlenecks)] = list(advice.bottlenecks.values())
    importance = share.copy()
    importance[[*route, *suggested]] += 1
    pair = network.node(advice.nodes[0]), network.node(advice.nodes[-1])
    sketch = Sketch(ax, network, lay_out(network, importance, pair), [pair])
    if len(suggested):
        sketch.lines(suggested, "measure next", color=_ORANGE, linewidth=2 * sketch.width + 3)
        _name_edges(sketch, suggested)
    sketch.lines(route, "route", color=_BLUE, linewidth=max(1.5 * sketch.width, 1.5))
    full = next(part for part in (0.1, 0.2, 0.5, 1.0) if part >= share.max())
    shown = np.where(share >= min(_LEAST_SHARE, share.max()), share, 0)
    sketch.marks(shown, ("likely bottleneck", f"(this size: {full:.0%})"), full)
    low, high = advice.interval
    return sketch.finish(
        f"The recommended route\nworst edge: {low:.4g} to {high:.4g} (90% interval)\n"
        f"within {advice.tolerance:g} of the best: {advice.chance:.1%}"
    )


def _name_edges(sketch: Sketch, edges: np.ndarray) -> None:
    """Write the ids beside the edges, moving each up as far as it needs to clear the one below."""
    (left, bottom), (right, top) = sketch.layout.corners
    middles = sketch.layout.points[sketch.ends[:, edges]].mean(0)
    drawn = [
        pair for pair in zip(middles.tolist(), edges.tolist(), strict=True) if np.isfinite(pair[0]).all()
    ]
    height = -np.inf
    for (x, y), edge in sorted(drawn, key=lambda pair: pair[0][1]):
        height = max(y + 0.03 * (top - bottom), height + 0.045 * max(top - bottom, right - left))
        sketch.ax.annotate(
            shortened(str(edge_id(sketch.network, edge)), 16),
            (x, y),
            (x + 0.07 * (right - left), height),
            color=_ORANGE,
            size=7.5,
            weight="bold",
            arrowprops={"arrowstyle": "-", "color": _ORANGE, "linewidth": 0.5, "shrinkA": 0},
            bbox={"facecolor": "white", "alpha": 0.8, "linewidth": 0, "pad": 0.6},
            zorder=6,
            **LITERAL,
        )
