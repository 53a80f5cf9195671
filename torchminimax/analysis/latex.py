"""The table of settings by agents for a paper. Booktabs alone cannot scale it, so it is cut to fit."""

import itertools
import math
import numbers
import re
from collections.abc import Iterator, Mapping, Sequence

from ..errors import InputError, check_choice
from .digest import Digest, Settings, agents_of, digests
from .escaping import for_latex, formulas_apart, one_line
from .overview import estimates, setting_columns
from .statistics import STATISTICS

WIDTH = 325  # points at a 10-point font. The class `article` has room for it at 10, 11 and 12 points
_PADDING = 8  # of a column, on both sides together
_MOST_LINES = 34  # of one block, which leaves a page room for a caption
# Upper bounds on characters' widths in 10-point Computer Modern Roman.
_WIDTHS = {
    "il.,:;'!|[]": 2.8,
    "fjrst()- ": 4,
    "0123456789acegoz/_$*?": 5,
    "bdhknpquvxy": 5.6,
    "αβγδεζηθικλμνξπρστυφχψωϵ": 6.6,
    "mw=+@%&<>±−×": 8.4,
}
_CAPITAL, _WIDEST = 7.9, 10.3
_BOLD, _SMALL = 1.16, 0.85  # factors

Cell = list[tuple[str, float]]  # its lines, each with its width


def latex_table(
    results: Settings,
    *,
    statistic: str = "mean",
    rows: str = "settings",
    width: float = WIDTH,
    level: float = 0.95,
    seed: int = 0,
) -> str:
    r"""Set each agent's final regret in each setting, ± its standard error, as a LaTeX table.

    In each setting the lowest is bold. A dagger marks each agent that `compare`, with that agent as its
    baseline, does not separate from it. A table that is too wide or too long is cut into several.

    Args:
        results: a `Study`, a mapping of names to results, or one result.
        statistic: "mean", "iqm" or "tail", as in `summarize`.
        rows: "settings" for a row for each setting and a column for each agent, or "agents" for the reverse.
        width: in points, for a 10-point font. A column of a two-column paper has about 230.
        level: of the joint intervals that decide on the daggers.

    Returns:
        Text for `\input`, inside a `table` or outside. It needs only the package booktabs.

    Raises:
        InputError: if there is no result, for an unknown choice, or if `width` is under 180.

    Example:
        >>> result = tm.simulate(tm.Problem(tm.read_network("toy")), ["ts", "greedy"], 8, 20)
        >>> "Thompson" in latex_table(result.select({"Thompson": "ts", "Greedy": "greedy"}))
        True
    """
    if not isinstance(width, numbers.Real) or not 180 <= width < math.inf:
        raise InputError(f"width must be at least 180 points, not {width!r}")
    check_choice("`rows`", rows, ("settings", "agents"))
    return as_latex(digests(results, statistic, level, seed), rows, width, level)


def as_latex(settings: Mapping[str, Digest], rows: str, width: float = WIDTH, level: float = 0.95) -> str:
    """A column is a list of cells, the header first."""
    statistic = STATISTICS[next(iter(settings.values())).statistic]
    names = (
        setting_columns(list(settings)) if rows == "settings" else [["Agent", *agents_of(settings.values())]]
    )
    each = 0.45 * width / len(names)
    labels = [[_wrapped(text, each, 1.25 * each) for text in column] for column in names]
    room = width - sum(map(_column_width, labels))
    # The error goes below its mean only where that saves a block.
    parts = min((_across(_columns(settings, rows, stacked), room) for stacked in (False, True)), key=len)
    blocks = [
        _tabular([[column[row] for column in (*labels, *part)] for row in (0, *block)], len(labels))
        for part in parts
        for block in _down([*labels, *part])
    ]
    return (
        f"% Needs \\usepackage{{booktabs}}. For the caption: {statistic.meaning} $\\pm$ standard error.\n"
        "% Bold: the lowest in its setting. $\\dagger$: not separated from it by paired "
        f"{100 * level:g}\\% joint intervals.\n" + "\\par\\medskip\n".join(blocks)
    )


def _columns(settings: Mapping[str, Digest], rows: str, stacked: bool) -> list[list[Cell]]:
    agents, cells = agents_of(settings.values()), [_cells(setting, stacked) for setting in settings.values()]
    if rows == "settings":
        columns = [(agent, [own.get(agent, []) for own in cells]) for agent in agents]
    else:
        keys, *values = zip(*setting_columns(list(settings)), strict=True)
        titles = (
            ", ".join(
                text if key == "Setting" else f"{key} {text}" for key, text in zip(keys, own, strict=True)
            )
            for own in values
        )
        columns = [
            (title, [own.get(agent, []) for agent in agents])
            for title, own in zip(titles, cells, strict=True)
        ]
    return [[_wrapped(title, max(_column_width(own) - _PADDING, 42), 70), *own] for title, own in columns]


def _cells(setting: Digest, stacked: bool) -> dict[str, Cell]:
    cells = {}
    for agent, text in estimates(setting).items():
        mean, _, error = text.partition(" ± ")
        lines = [(for_latex(mean), _width(mean))]
        if agent in setting.best:
            lines = [(rf"\textbf{{{for_latex(mean)}}}", _BOLD * _width(mean))]
        if error:
            lines.append((rf"{{\scriptsize$\,\pm\,${for_latex(error)}}}", 9 + _SMALL * _width(error)))
        if not stacked:
            lines = [("".join(code for code, _ in lines), sum(width for _, width in lines))]
        if agent in setting.tied:
            lines[0] = lines[0][0] + r"\rlap{$^\dagger$}", lines[0][1]
        cells[agent] = lines
    return cells


def _width(text: str) -> float:
    def of(sign: str) -> float:
        other = _CAPITAL if "A" <= sign <= "Z" and sign not in "MW" else _WIDEST
        return next((width for signs, width in _WIDTHS.items() if sign in signs), other)

    parts = formulas_apart(text)  # in which a command is taken for one sign, and brackets for none
    parts[1::2] = (re.sub(r"[${}^_]", "", re.sub(r"\\[a-zA-Z]+", "m", part)) for part in parts[1::2])
    return sum(map(of, "".join(parts)))


def _wrapped(text: str, width: float, longest: float) -> Cell:
    """Lines break after a space or punctuation, and within a word only if it is wider than `longest`."""
    runs = enumerate(formulas_apart(one_line(text)))
    parts = [
        part for place, run in runs for part in ([run] if place % 2 else _pieces(run, max(width, longest)))
    ]
    lines, width = [""], max([width, *(_width(part.strip()) for part in parts)])
    for part in parts:
        if lines[-1] and _width((lines[-1] + part).strip()) > width:
            lines.append("")
        lines[-1] += part
    return [(for_latex(line.strip()), _width(line.strip())) for line in lines]


def _pieces(text: str, longest: float) -> list[str]:
    parts = re.findall(r"\(?[^ ,:@/(-]+[ ,:@/-]*|.", text)
    for piece in (r"[^=]+=?|.", r"[^_]+_?|.", "."):
        cuts = ([part] if _width(part) <= longest else re.findall(piece, part) for part in parts)
        parts = [part for cut in cuts for part in cut]
    return parts


def _column_width(column: Sequence[Cell]) -> float:
    return _PADDING + max((width for cell in column for _, width in cell), default=0)


def _across(columns: list[list[Cell]], room: float) -> list[list[list[Cell]]]:
    """The fewest parts of about equal size that each fit in `room`."""
    for size in (math.ceil(len(columns) / count) for count in itertools.count(1)):
        parts = [columns[start : start + size] for start in range(0, len(columns), size)]
        if size == 1 or all(sum(map(_column_width, part)) <= room for part in parts):
            break
    return parts


def _down(columns: list[list[Cell]]) -> Iterator[list[int]]:
    """The rows of each block."""
    header, *heights = (max(map(len, row)) for row in zip(*columns, strict=True))
    rows, lines = list[int](), 0
    for row, height in enumerate(heights, 1):
        if rows and header + lines + height > _MOST_LINES:
            yield rows
            rows, lines = [], 0
        rows, lines = [*rows, row], lines + height
    yield rows


def _tabular(rows: list[list[Cell]], labels: int) -> str:
    sides = "l" * labels + "r" * (len(rows[0]) - labels)

    def code(cell: Cell, side: str, edge: str) -> str:
        lines = r"\\".join(line for line, _ in cell)
        return rf"\begin{{tabular}}[{edge}]{{@{{}}{side}@{{}}}}{lines}\end{{tabular}}" if cell[1:] else lines

    header, *body = (
        " & ".join(code(cell, side, "t" if place else "b") for cell, side in zip(row, sides, strict=True))
        + r" \\"
        for place, row in enumerate(rows)
    )
    opening = rf"\noindent{{\setlength{{\tabcolsep}}{{{_PADDING // 2}pt}}\begin{{tabular}}{{{sides}}}"
    return "\n".join(
        [opening, r"\toprule", header, r"\midrule", *body, r"\bottomrule", r"\end{tabular}}", ""]
    )
