"""From rows of cells to a table: finds the header under any title, and what else is no data."""

import re
from array import array
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import accumulate, chain, islice

from ...errors import InputError, warn
from ..limits import check_gaps
from .headings import named_pairs
from .numerals import MISSING, is_number
from .table import Table, column_names

Row = tuple[int, list[str]]  # a line's number and its cells
Recogniser = Callable[[Sequence[str]], object]  # true for a row that has the expected column names

SAMPLE_ROWS = 200
_TYPE = re.compile(
    r"-*|[(\[<]\D*[)\]>]|(u?int|float|str)\d*|integer|string|text|double|object|date(time)?", re.I
)


@dataclass(frozen=True)
class Rows:
    """The rows of a file or a sheet that hold something.

    Attributes:
        at: where a line stands, for messages.
        size: about how many characters they hold.
        comments: filled as `rows` is read.
        quoted: whether lines start with a quoted cell, as R writes them.
    """

    origin: str
    rows: Iterator[Row]
    at: Callable[[int], str]
    size: int
    delimiter: str = ","
    comments: list[Row] = field(default_factory=list)
    quoted: bool = False


def arrange(source: Rows, has_header: bool | None, recognise: Recogniser) -> Table:
    sample = list(islice(source.rows, SAMPLE_ROWS))
    if not sample:
        raise InputError(f"{source.origin} has no rows")
    _join_ends(sample)
    sizes = sample.pop(0) if has_header is None and _gives_sizes(sample) else None
    header, start = _header_and_start(source, sample, has_header, recognise)
    body = [cells for _, cells in sample[start:]]
    names = ["", *header] if header and _has_row_names(source, header, body) else header
    width = len(names) if names else usual_width(body)

    flat: list[str] = []
    lines = array("q")
    for line, cells in chain(sample[start:], source.rows):
        # Files joined end to end repeat the header. Right under it, and among names alone, it is an edge.
        if cells == header and (lines or any(map(is_number, body[-1]))):
            continue
        if len(cells) != width:
            cells = _fit(source.at(line), cells, width, source.delimiter)
            check_gaps(source.origin, len(flat), source.size)
        flat += cells
        lines.append(line)
    if not lines:
        raise InputError(f"{source.origin} has no rows under its header; see `header`")
    if sizes:
        _check_sizes(source.at(sizes[0]), sizes[1], len({*flat[::width], *flat[1::width]}), len(lines))
    if header and len(lines) > 1 and _is_total(flat[-width:], flat[:width]):
        warn(f"{source.at(lines.pop())} is skipped as a total")
        del flat[-width:]
    for line, cells in source.comments:
        if line > sample[0][0] and len(cells) == width and any(map(is_number, cells[-1:] + cells[:1])):
            warn(f"{source.at(line)} is skipped as a comment; if it is a row, put its first cell in quotes")
            break
    columns = [flat[place::width] for place in range(width)]
    if names and width > 2 and not names[-1] and not any(columns[-1]):  # each line ends in a delimiter
        names, columns = names[:-1], columns[:-1]
    comments = [" ".join(cells) for line, cells in source.comments if line < sample[start][0]]
    names, at = column_names(names or (), len(columns)), lambda row: source.at(lines[row])
    return Table(source.origin, names, list(columns), at, header is not None, source.delimiter, comments)


def usual_width(rows: list[list[str]]) -> int:
    widths = Counter(map(len, rows))
    return max(widths, key=lambda width: (widths[width], width))


def _header_and_start(
    source: Rows, sample: list[Row], has_header: bool | None, recognise: Recogniser
) -> tuple[list[str] | None, int]:
    """The header, which may stand in a comment, and the first row of data. Warns of what lies between."""
    rows = [cells for _, cells in sample]
    header, start = _find_header(rows, has_header, recognise)
    if start == len(rows):
        raise InputError(f"{source.origin} has no rows under its header; see `header`")
    if header is None and has_header is None:
        above = [cells for line, cells in source.comments if line < sample[start][0]]
        width = usual_width(rows[start:])
        header = next((cells for cells in above[::-1] if len(cells) == width and recognise(cells)), None)
    by_r = header is None and start and (source.quoted or rows[start - 1][:2] in (["V1", "V2"], ["X1", "X2"]))
    if by_r and _has_row_names(source, rows[start - 1], rows[start:]):
        header = rows[start - 1]
    if header is None and start and sum(map(bool, rows[start - 1])) > 1:
        warn(f"{source.at(sample[start - 1][0])} is skipped as a title")
    while header and start < len(rows) - 1 and _gives_units(rows[start], rows[-1]):
        warn(f"{source.at(sample[start][0])} is skipped as a row of units")
        start += 1
    return header, start


def _gives_units(cells: list[str], last: list[str]) -> bool:
    """Whether a row under the header gives units or types, and is no edge that lacks its weight."""
    if any(map(is_number, cells)) or not any(map(is_number, last)):
        return False
    over_numbers = len(last) > 2 and all(map(is_number, last)) and cells[-1].casefold() not in MISSING
    return over_numbers or not cells[0] or all(map(_TYPE.fullmatch, cells[:2]))


def _is_total(last: list[str], first: list[str]) -> bool:
    """A node may be called Total too, but not among numbers or dates, and not without a partner."""
    is_named = last[0].casefold() in ("total", "sum", "grand total")
    return is_named and (first[0][:1].isdigit() or not all(last[:2]))


def _join_ends(sample: list[Row]) -> None:
    """A pivot with a column for each pair of ends has a row of starts, one of ends, and the index's name."""
    for at in range(min(2, len(sample) - 2)):
        (line, tails), (_, heads), (_, index) = sample[at : at + 3]
        if len(tails) == len(heads) > 2 and not any(index[1:]) and named_pairs([tails[0], heads[0]]):
            # A sheet merges equal cells.
            starts: Iterator[str] = accumulate(tails[1:], lambda before, cell: str(cell or before))
            sample[: at + 3] = [(line, [index[0], *map("{} -> {}".format, starts, heads[1:])])]
            return


def _gives_sizes(sample: list[Row]) -> bool:
    """Whether the first row is two counts, of nodes and edges, above rows of numbers that are all longer."""
    first, *rest = (cells for _, cells in sample)
    counts = [cell for cell in first if cell]
    if not rest or counts != first[:2] or not all(cell.isdecimal() and len(cell) < 19 for cell in counts):
        return False
    return len(counts) == 2 and all(len(cells) > 2 and all(map(is_number, cells[:3])) for cells in rest)


def _check_sizes(where: str, sizes: list[str], nodes: int, edges: int) -> None:
    if int(sizes[0]) < nodes or int(sizes[1]) != edges:
        raise InputError(
            f"{where} seems to give the number of nodes and of edges, but {edges:,} rows with {nodes:,} "
            "nodes follow; correct the first line"
        )


def _has_row_names(source: Rows, header: list[str], body: list[list[str]]) -> bool:
    """R and pandas print a name before each row, and none above those names."""
    firsts = [cells[0] for cells in body]
    if any(len(cells) != len(header) + 1 for cells in body) or not any(cells[-1] for cells in body):
        return False
    if len(set(firsts)) < len(firsts):
        return False
    apart = set(firsts).isdisjoint(cells[1] for cells in body)
    if source.quoted:
        return apart or all(map(str.isdecimal, firsts))
    if not all(map(str.isdecimal, firsts)):
        return set(firsts) <= set(header)
    counted = any(firsts == [str(row + first) for row in range(len(firsts))] for first in (0, 1))
    rising = firsts == sorted(firsts, key=lambda name: (len(name), name))  # some rows of a larger table
    # Else the first number may be a node, beside a weight that lacks a name or has a decimal comma.
    ends = {cells[1] for cells in body} & {cells[2] for cells in body if cells[2:]}
    shown = any(cells[0] == cells[1] for cells in body) or (len(header) > 2 and "." in body[0][-1] and ends)
    plain = counted and source.delimiter != "," and (apart or len(header) > 2)
    return bool(set(firsts) <= set(header) or plain or shown or (ends and source.delimiter == " " and rising))


def _fit(where: str, cells: list[str], width: int, delimiter: str) -> list[str]:
    """Add or drop empty cells at the end. Between spaces there is no telling which cell is missing."""
    if any(cells[width:]) or (delimiter == " " and len(cells) < width):
        advice = "quote a value that holds the delimiter" if len(cells) > width else "fill the gap"
        raise InputError(
            f"{where}: expected {width} fields separated by {delimiter!r}, not {len(cells)}; "
            f"{advice}, or see `delimiter`"
        )
    return (cells + [""] * width)[:width]


def _heads_matrix(rows: list[list[str]]) -> bool:
    """Whether the first row names the rows under it, after a corner that is no number."""
    top, *below = rows
    names, firsts = set(top[1 - len(rows[-1]) :]) - {""}, {cells[0] for cells in below}
    if len(below) != len(firsts) or (len(top) == len(rows[-1]) and is_number(top[0])):
        return False
    if len(firsts) > 1 and (firsts <= names if len(rows) > SAMPLE_ROWS - 5 else firsts == names):
        return True
    entries = (cell for cells in below for cell in cells[1:])
    return mostly_shared(firsts, names) and all(is_number(c) or c.casefold() in MISSING for c in entries)


def mostly_shared(rows: set[str], columns: set[str]) -> bool:
    """Whether two sets of labels name the same nodes. A pivot table lacks those that nothing leaves."""
    return len(rows & columns) >= max(2, min(len(rows), len(columns)) * 2 / 3)


def _find_header(
    rows: list[list[str]], stated: bool | None, recognise: Recogniser
) -> tuple[list[str] | None, int]:
    """The header, if there is one, and the first row of data. What stands above both is a title."""
    for row in range(min(len(rows), 5) if stated is not False else 0):
        if _heads_matrix(rows[row:]) and any(map(is_number, rows[-1][1:])):
            return rows[row], row + 1
    body = rows[len(rows) // 2 :]
    width = usual_width(body)
    numbers = Counter(place for cells in body for place, cell in enumerate(cells) if is_number(cell))
    numeric = [place for place in range(width) if 2 * numbers[place] >= len(body)]
    first = next((row for row in range(len(rows)) if _is_data(rows[row:], width, numeric)), len(rows))
    if stated is False:
        return None, next((row for row in range(first) if len(rows[row]) >= width), first)
    for row, cells in enumerate(rows[:50]):
        if not recognise(cells):
            continue
        # Nodes may be called "source" and "target", or "u" and "v".
        has_numbers = any(map(is_number, cells))
        words = [cell for cell in cells[:2] if cell and not is_number(cell)]
        if (has_numbers and len(rows) == 1) or ((has_numbers or not numeric) and _recur(words, cells, rows)):
            continue
        if row <= first or (not has_numbers and (numeric or max(map(len, cells)) > 1)):
            return cells, row + 1
    if first > 1 and any(map(is_number, rows[first - 1])) and _is_worded(rows[first - 2], width):
        return rows[first - 2], first - 1  # the first row of data has a flaw
    if first and len(rows[first - 1]) >= width and sum(map(bool, rows[first - 1])) >= max(width - 1, 1):
        return rows[first - 1], first
    if first == len(rows):
        return (rows[0], 1) if stated else (None, 0)
    return (rows[first], first + 1) if stated else (None, first)


def _is_worded(cells: list[str], width: int) -> bool:
    return len(cells) == width and all(cells) and not any(map(is_number, cells))


def _recur(labels: list[str], own_row: list[str], rows: list[list[str]]) -> bool:
    return any(cell in labels for cells in rows if cells != own_row for cell in cells[:2])


def _is_data(rows: list[list[str]], width: int, numeric: list[int]) -> bool:
    """Whether the first of `rows` is like the rest, whose `numeric` columns hold numbers."""
    cells = rows[0]
    if len(cells) > 1 and all(cells[:2]) and _recur(cells[:2], cells, rows):
        return True
    numbered_by_pandas = 0 not in numeric and cells == [str(place) for place in range(width)]
    if len(cells) < width or numbered_by_pandas:
        return False
    measured = [cells[place] for place in numeric]
    if any(map(is_number, measured)):
        return is_number(measured[0]) or (is_number(measured[-1]) and len(measured) < 3 and bool(cells[0]))
    return all(cells[:2]) and len(cells) == width and all(cell.casefold() in MISSING for cell in measured)
