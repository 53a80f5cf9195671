"""Pictures of the network: what was explored, and where the bottleneck is."""

import math
import textwrap
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from ..errors import check_choice
from ..network import Network
from ..result import Result
from .canvas import LITERAL, add_legend, new_figure, shortened
from .escaping import one_line
from .layout import lay_out
from .palette import agent_color
from .sampling import edge_shares, endpoint_pairs

_RED = "#D7191C"
_SHADES = 12
_DECADES = 4  # opacity follows the logarithm of an edge's share of the steps, over at most this range
_LARGEST_MARK = 150  # square points
_MOST_MARKS = 30  # in a diagram, which also needs room for the edges that join them
_EDGES_PER_LINE = 20_000  # Agg refuses much longer paths


class Sketch:
    """A network in grey on a pair of axes, with layers drawn over it and a key to them."""

    def __init__(
        self, ax: Axes | None, network: Network, importance: np.ndarray, pairs: Sequence[tuple[int, int]]
    ) -> None:
        self.network, self.pairs = network, list(dict.fromkeys(pairs))
        self.ends = network.edge_index.numpy()
        self.layout = lay_out(network, importance, [node for pair in self.pairs for node in pair])
        width = 4.8 if self.layout.diagram else 3.8
        height = min(6.5, width * self.layout.aspect)
        self.ax = ax or new_figure(height / self.layout.aspect + 2, max(height + 0.6, 2.5)).add_subplot()
        self.width = float(np.clip(14 / (len(self.layout.edges) + 1) ** 0.45, 0.7, 2.2))
        self._key: dict[str, Line2D] = {}
        self.lines(self.layout.edges, color="0.8", linewidth=self.width / 2)

    def lines(self, edges: np.ndarray, label: str | None = None, **style: Any) -> None:
        edges = edges[np.isin(edges, self.layout.edges)]
        for start in range(0, len(edges), _EDGES_PER_LINE):
            tails, heads = self.layout.points[self.ends[:, edges[start : start + _EDGES_PER_LINE]]]
            x, y = np.stack([tails, heads, np.full_like(tails, np.nan)], axis=1).reshape(-1, 2).T
            self.ax.plot(x, y, solid_capstyle="round", rasterized=len(edges) > _EDGES_PER_LINE, **style)
        if label:
            self._key[label] = Line2D([], [], **style)

    def shade(self, share: np.ndarray) -> None:
        """Draw each edge in red, the more opaque the larger its `share` [E] of the steps."""
        played = np.flatnonzero(share)
        decades = int(np.clip(np.ceil(-np.log10(share[played].min(initial=1))), 2, _DECADES))

        def opacity(part: Any) -> np.ndarray:
            level = np.clip(1 + np.log10(part) / decades, 0, 1)
            return 0.06 + 0.94 * (np.round(level * _SHADES) / _SHADES) ** 2

        alphas = opacity(share[played])
        for alpha in np.unique(alphas):
            self.lines(played[alphas == alpha], color=_RED, alpha=alpha, linewidth=self.width * 1.3)
        for part in 0.1 ** np.arange(min(decades, 3) + 1):
            line = Line2D([], [], color=_RED, alpha=float(opacity(part)), linewidth=2.2)
            self._key[f"played in {100 * part:g}% of steps"] = line

    def marks(self, share: np.ndarray, label: str, full: float, color: str | None = None) -> None:
        """Ring edges, or with a `color` cover them, in area by their `share` [E]; `full` gets the largest."""
        edges = np.flatnonzero(share)
        x, y = self.layout.points[self.ends[:, edges]].mean(0).T
        face, rim, alpha = (color, "none", 0.55) if color else ("none", "black", 1)
        areas = np.maximum(_LARGEST_MARK * share[edges] / full, 3)
        drawn = self.ax.scatter(x, y, areas, facecolor=face, edgecolor=rim, linewidth=0.8, alpha=alpha)
        drawn.set(zorder=4, clip_on=False, in_layout=False)
        size = math.sqrt(_LARGEST_MARK)
        self._key[label] = Line2D([], [], ls="", marker="o", ms=size, mfc=face, mec=rim, mew=0.8, alpha=alpha)

    def finish(self, title: str) -> Axes:
        self._mark_endpoints()
        self._name_nodes()
        (left, bottom), (right, top) = self.layout.corners
        self.ax.set(xlim=(left, right), ylim=(bottom, top), aspect="equal", xticks=[], yticks=[])
        self.ax.spines[:].set_visible(False)
        self.ax.set_title(title, fontsize=10, loc="left", **LITERAL)
        notes = [one_line(self.network.credit)]
        if self.layout.diagram:
            shown = f"{len(self.layout.edges):,} of {self.network.num_edges:,} edges"
            notes.insert(0, f"Diagram of {shown}: the network has no positions.")
        note = "\n".join(line for text in notes for line in textwrap.wrap(text, 70, max_lines=3))
        self.ax.set_xlabel(note, fontsize=6.5, color="0.35", loc="left", **LITERAL)
        add_legend(
            self.ax,
            list(self._key.values()),
            list(self._key),
            loc="center left",
            bbox_to_anchor=(1, 0.5),
            fontsize=7.5,
            handlelength=1.4,
            labelspacing=0.8,
        )
        return self.ax

    def _mark_endpoints(self) -> None:
        size = 7 if len(self.pairs) <= 4 else 3.5
        for nodes, name, marker in zip(np.array(self.pairs).T, ("source", "target"), "^s", strict=True):
            x, y = self.layout.points[nodes].T
            label = (
                f"{name} {shortened(self.network.labels[nodes[0]], 18)}"
                if len(set(nodes)) == 1
                else f"{name}s"
            )
            (self._key[label],) = self.ax.plot(
                x, y, ls="", marker=marker, ms=size, color="black", mec="white", mew=size / 10, zorder=5
            )

    def _name_nodes(self) -> None:
        """Name every node of a small network, and the best joined ones of a diagram, where there is room."""
        if self.network.num_nodes > 30 and not self.layout.diagram:
            return
        nodes, degree = np.unique(self.ends[:, self.layout.edges], return_counts=True)
        nodes = nodes[np.argsort(-degree, kind="stable")][: 30 if len(nodes) <= 30 else 12]
        room = np.ptp(self.layout.corners, axis=0).max() * np.array([0.02, 0.035])
        named: list[tuple[np.ndarray, int]] = []
        for node in nodes:
            point, label = self.layout.points[node], shortened(self.network.labels[node], 24)
            crowded = any((abs(point - at) < room * [(len(label) + size) / 2, 1]).all() for at, size in named)
            if np.isfinite(point).all() and not crowded:
                named.append((point, len(label)))
                box = {"facecolor": "white", "alpha": 0.7, "linewidth": 0, "pad": 0.6}
                self.ax.annotate(
                    label,
                    point,
                    (0, 6),
                    textcoords="offset points",
                    ha="center",
                    size=7,
                    bbox=box,
                    zorder=3,
                    **LITERAL,
                )


def agent_index(result: Result, agent: str | None) -> int:
    """The place of `agent` in the result. By default that of "ts", or else of the first agent."""
    if agent is None:
        return result.agents.index("ts") if "ts" in result.agents else 0
    check_choice("agent", agent, result.agents)
    return result.agents.index(agent)


def plot_exploration(result: Result, ax: Axes | None = None, *, agent: str | None = None) -> Axes:
    """The edges that an agent played, red by opacity, with the endpoints and the true bottlenecks."""
    index = agent_index(result, agent)
    played, true = _played(result, index), edge_shares(result.network, result.true_edge.numpy())
    sketch = Sketch(ax, result.network, _importance(played, true), endpoint_pairs(result))
    sketch.shade(played)
    full = _full_share(true)
    sketch.marks(true, f"true bottleneck\n(this size: {full:.0%} of seeds)", full)
    return sketch.finish(f"Edges played by {shortened(result.agents[index])}")


def plot_bottlenecks(result: Result, ax: Axes | None = None, *, agent: str | None = None) -> Axes:
    """How often each edge is the true bottleneck (rings), and the one an agent names at the end (discs)."""
    index, network = agent_index(result, agent), result.network
    true = edge_shares(network, result.true_edge.numpy())
    named = edge_shares(network, result.named_edge[index].numpy())
    sketch = Sketch(ax, network, _importance(_played(result, index), true + named), endpoint_pairs(result))
    full, name = _full_share(np.maximum(true, named)), result.agents[index]
    sketch.marks(named, f"named by {shortened(name, 20)}", full, agent_color(name))
    sketch.marks(true, f"true bottleneck\n(this size: {full:.0%} of seeds)", full)
    return sketch.finish("Where the bottleneck is")


def _played(result: Result, agent: int) -> np.ndarray:
    return result.plays[agent].numpy() / (len(result.seeds) * result.horizon)


def _importance(played: np.ndarray, marked: np.ndarray) -> np.ndarray:
    """The edges marked most often come first, then those played most, then the other marked ones."""
    importance = played + 1e-12 * marked
    commonest = np.lexsort((-played, -marked))[:_MOST_MARKS]
    importance[commonest] += marked[commonest] > 0
    return importance


def _full_share(share: np.ndarray) -> float:
    return next(full for full in (0.1, 0.2, 0.5, 1.0) if full >= share.max())
