"""Which two columns of a table hold each edge's nodes."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from ...errors import InputError, suggestion, warn
from . import headings
from .numerals import is_number, whole_number
from .table import Table

Ends = tuple[int, int]

_ID_NAMES = ("edgeid", "linkid", "id", "edge", "link", "index", "unnamed0", "")


def is_header(cells: Sequence[str]) -> bool:
    """Whether a row names two ends. Names such as "bus1" and "bus2" are as likely to be labels."""
    if not any(cells) or all(map(is_number, cells)):
        return False
    pairs = headings.named_pairs(cells)
    stems = {pair.stem for pair in pairs}
    drawn = "WKT" in cells or not (stems.isdisjoint(headings.X_NAMES) or stems.isdisjoint(headings.Y_NAMES))
    return drawn or any(
        (pair.worded and (not pair.stem or not any(map(is_number, cells))))
        or (pair.says_nodes and pair.stem in ("", "id", "node", "node id", "level"))
        for pair in pairs
    )


def given_column(table: Table, keyword: str, wanted: str) -> int:
    if name := headings.find_name(wanted, table.names):
        return table.names.index(name)
    numbers = [str(place + 1) for place in range(len(table.names))]
    if wanted not in numbers:
        hint = suggestion(wanted, table.names)
        raise InputError(f"{table.origin} has no column {wanted!r} for `{keyword}`{hint}")
    return numbers.index(wanted)


def rows_where(table: Table, keyword: str, conditions: Sequence[str]) -> np.ndarray:
    """Which rows have, in each column that a COLUMN=VALUE names, one of the values given for it."""
    kept, parts = np.ones(table.num_rows, bool), [condition.partition("=") for condition in conditions]
    for name in dict.fromkeys(name for name, *_ in parts):
        if name.rstrip().endswith(tuple("!<>~")) or name in conditions:
            raise InputError(f"`{keyword}` only keeps equal values, and is written as COLUMN=VALUE")
        values = [value for column, _, value in parts if column == name]
        cells, wanted = table.text(given_column(table, keyword, name)), {*map(comparable, values)}
        if not (matching := {cell for cell in set(cells) if comparable(cell) in wanted}):
            hint = suggestion(values[0], sorted(set(cells))[:1000])
            raise InputError(f"{table.origin}: no row has {values[0]!r} in {name!r} for `{keyword}`{hint}")
        kept &= np.fromiter(map(matching.__contains__, cells), bool)
    return kept


def comparable(cell: str) -> str:
    return whole_number(cell.strip()).casefold()


def named_id(table: Table) -> int | None:
    """The place of the column whose name says that it identifies the edge."""
    unnamed_index = table.has_header and table.names[:1] == ["column_1"]  # as pandas and R write it
    return headings.first_named(["", *table.names[1:]] if unnamed_index else table.names, _ID_NAMES)


def named_ends(table: Table) -> Ends | None:
    """The ends that the header names, if it names any."""
    pairs = _node_pairs(table)
    # A plain "start" and "end" may also be times, so they count only where they have no rival.
    sure = [pair for pair in pairs if pair.says_nodes]
    if len({pair[:2] for pair in sure}) > 1:
        sure.sort(key=lambda pair: (pair.markers[1] == "end", not _meet(table, pair[:2])))
    if sure and (sure[0].markers[1] != "end" or not _leading_pair_meets(table, sure[0][:2])):
        return sure[0].tail, sure[0].head
    named = list(dict.fromkeys((pair.tail, pair.head) for pair in pairs if pair.worded)) or _odd_pair(table)
    named = [ends for ends in named if not any(table.has_fractions(p) or table.shows_times(p) for p in ends)]
    leading = [ends for ends in named if set(ends) == set(_leading_pair(table))]
    by_id = [ends for ends in named if headings.is_identifier(table.names[ends[0]])]
    if leading:
        return leading[0]
    if not named:
        return None
    if len(by_id or named) > 1 or _leading_pair_meets(table, (by_id or named)[0]):
        raise unclear_ends(table)
    return (by_id or named)[0]


def unnamed_ends(table: Table) -> Ends:
    """The first two columns after any id, unless their names or the cells speak against them."""
    width = len(table.names)
    if width < 2:
        raise InputError(f"{table.at(0)}: one column, but an edge needs two; see `delimiter` and `format`")
    ends = _leading_pair(table)
    if ends == (0, 1) and width > 2 and _starts_with_ids(table):
        ends = 1, 2
    names = [table.names[place] for place in ends]
    # R calls any two columns x and y, or X1 and X2.
    generic = list(map(headings.folded, names)) in (["x", "y"], ["x1", "x2"])
    generic = generic and not any("y" in headings.words(name) for name in table.names[ends[1] + 1 :])
    sides = tuple(map(headings.side_named, names))
    if not (generic or all(map(_may_be_nodes, names))) or sides in ((1, 0), (1, None), (None, 0)):
        raise unclear_ends(table)
    if width == 2:
        return ends
    meet = _meet(table, ends)
    if any(map(table.has_fractions, ends)) and (width > 3 or not meet):
        raise unclear_ends(table)
    # Two other columns that meet are rivals if they are named alike, or if the leading two never meet.
    alike = [pair[:2] for pair in _node_pairs(table)]
    rivals = [] if ends in alike else [pair for pair in alike if "column" not in table.names[pair[0]]]
    if not meet:
        later = range(ends[1] + 1, min(width, 50))
        worded = [place for place in later if not all(map(is_number, table.text(place)[:200]))]
        rivals += [(end, place) for end in ends for place in worded]
        rivals += pairwise([ends[1], *later]) if table.num_rows > 3 or table.has_header else []
    if ends == (0, 1) and headings.is_key(names[0]) and not headings.is_key(names[1]):
        rivals.append((1, 2))
    rivals = [pair for pair in rivals if all(_may_be_nodes(table.names[place]) for place in pair)]
    if any(not any(map(table.has_fractions, pair)) and _meet(table, pair, 0.3) for pair in rivals):
        raise unclear_ends(table)
    return ends


def warn_of_order(table: Table, ends: Ends) -> None:
    """Names that are not known here may well say that edges start in the second column."""
    tail, head = (table.names[place] for place in ends)
    marked = headings.named_pairs([tail, head]) or headings.side_named(tail) == 0
    if not marked and max(len(tail), len(head)) > 1:
        warn(
            f"{table.origin}: edges are taken to run from {tail!r} to {head!r}; "
            "`from_column` and `to_column` say otherwise"
        )


def unclear_ends(table: Table) -> InputError:
    columns = ", ".join(table.names[:12]) if table.has_header else f"1 to {len(table.names)}"
    return InputError(
        f"{table.origin}: it is unclear which of the columns ({columns}) hold an edge's two nodes; "
        "name or number them with `from_column` and `to_column`"
    )


def _node_pairs(table: Table) -> list[headings.NamedPair]:
    return [p for p in headings.named_pairs(table.names) if table.has_header and _may_be_nodes(p.stem)]


def _may_be_nodes(name: str) -> bool:
    axis = headings.is_axis(name) or headings.folded(name) in headings.X_NAMES + headings.Y_NAMES
    return not (axis or headings.measures(name) or headings.is_calendar(name))


def _leading_pair(table: Table) -> Ends:
    alike = table.has_header and (1, 2) in [pair[:2] for pair in headings.named_pairs(table.names[:3])]
    after_id = named_id(table) == 0 or (alike and headings.is_identifier(table.names[0]))
    return (1, 2) if len(table.names) > 2 and after_id else (0, 1)


def _leading_pair_meets(table: Table, other: Sequence[int]) -> bool:
    """Whether the leading columns, which are not the `other` two, also look like an edge's nodes."""
    ends = _leading_pair(table)
    names = [table.names[place] for place in ends]
    keyed = any(headings.is_key(name) and not headings.is_identifier(name) for name in names)
    plausible = set(ends).isdisjoint(other) and all(map(_may_be_nodes, names)) and not keyed
    return plausible and _meet(table, ends, 0.3)


def _meet(table: Table, places: Sequence[int], share: float = 0) -> bool:
    """Whether two columns have more than this share of the shorter one's values in common."""
    one, other = (table.distinct(place) - {""} for place in places)
    return len(one & other) > share * min(len(one), len(other))


def _odd_pair(table: Table) -> list[Ends]:
    """The only column named as a start and the only one named as an end, as in "target, from_stop"."""
    sides = [headings.side_named(name) if _may_be_nodes(name) else None for name in table.names]
    return [(sides.index(0), sides.index(1))] if sides.count(0) == sides.count(1) == 1 else []


def _starts_with_ids(table: Table) -> bool:
    """Tell id, from, to from the usual from, to, weight: ids are distinct, and the ends share nodes."""
    rows = table.num_rows
    if rows < 4 or table.has_fractions(2) or len(table.distinct(0)) < rows:
        return False
    second, third = table.distinct(1), table.distinct(2)
    overlap = len(second & third) / len(second | third)
    if overlap < 0.5 or not _may_be_nodes(table.names[2]) or (len(second) == rows and len(table.names) == 3):
        return False
    if overlap < 0.9 or len(second) < 50:
        if table.counts_rows(0):
            raise unclear_ends(table)
        return False
    warn(f"{table.origin} is read as id, from, to; `from_column` and `to_column` choose the endpoints")
    return True
