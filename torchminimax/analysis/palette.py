"""One colour for an agent, everywhere."""

import zlib
from collections import Counter
from collections.abc import Iterable
from typing import Any

# Okabe and Ito's colour-blind-safe set, with Paul Tol's wine in place of a yellow too pale for lines.
_FIXED = {
    "ts": "#0072B2",
    "bucb": "#E69F00",
    "greedy": "#D55E00",
    "egreedy-node": "#009E73",
    "egreedy-edge": "#CC79A7",
    "exact-ts": "#56B4E9",
    "exact-greedy": "#000000",
    "ts-normal-gamma": "#882255",
}
# From Paul Tol's schemes.
_OTHERS = ("#332288", "#44AA99", "#117733", "#999933", "#CC6677", "#AA4499", "#777777", "#663333", "#6699CC")
_DASHES = ((5, 1.5), (1, 1.2), (5, 1.2, 1, 1.2), (2.5, 2.5), (8, 1.2, 1, 1.2, 1, 1.2))


def agent_color(agent: str) -> str:
    """The agent's colour as "#RRGGBB". It depends on the name alone."""
    return _FIXED.get(agent) or _OTHERS[zlib.crc32(agent.encode(errors="replace")) % len(_OTHERS)]


def line_styles(agents: Iterable[str]) -> dict[str, dict[str, Any]]:
    """Matplotlib's line properties for each agent. Only the built-in ones have solid lines."""
    used: Counter[str] = Counter()
    styles = {}
    for agent in agents:
        color = agent_color(agent)
        dashes = () if agent in _FIXED else _DASHES[used[color] % len(_DASHES)]
        styles[agent] = {"color": color, "linestyle": (0, dashes) if dashes else "-", "linewidth": 1.5}
        used[color] += 1
    return styles
