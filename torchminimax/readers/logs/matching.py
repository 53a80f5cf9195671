"""Which edge a row or a column of measurements is about."""

import re
from collections import Counter
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from itertools import chain, repeat
from typing import Any, NamedTuple

import numpy as np

from ...errors import InputError
from ..tables import headings
from ..tables.direction import BACKWARD, BOTH, FORWARD
from ..tables.ends import is_header, named_ends
from ..tables.headings import edge_key_rank, folded, id_columns, is_calendar, is_edge_key, measures
from ..tables.numerals import is_number, whole_number
from ..tables.table import Table
from .columns import TIME_NAMES

Keys = dict[str, int]  # the places of the columns "id", "tail", "head" and "key", as far as a table has them

_BETWEEN_ENDS = re.compile(r"""['"]? ?(?:->|→|[-_>,]| to ) ?['"]?""")


class Matches(NamedTuple):
    """Each pair of a row and an edge that it may be about. `said` quotes a row's key cells."""

    rows: np.ndarray
    edges: np.ndarray
    both_ways: np.ndarray  # for each row, whether its edges are the two ways of one road
    said: Callable[[int], str]


@dataclass(frozen=True)
class EdgeFinder:
    """Finds a network's edges by their ids, or by their numbers if it has none, and by their ends."""

    origin: str
    ends: list[list[int]]
    directed: bool
    labels: Sequence[str]
    names: Sequence[str] | None = None
    ids: Sequence[str] | None = None
    reverse_ids: Sequence[str] | None = None

    def __contains__(self, text: Any) -> bool:
        return bool(self.named(text)) or text in self._nodes

    def name(self, edge: int) -> str:
        tail, head = (self.labels[node] for node in self.ends[edge])
        return f"edge {_quoted(self.ids[edge]) if self.ids else _quoted('', tail, head)}"

    def named(self, text: str) -> list[int]:
        """The edges that a column's name stands for: an id, or two nodes as in "a -> b"."""
        bare = text[:200].strip("()'\"")
        gaps = _BETWEEN_ENDS.finditer(bare)
        pairs = (self._matching("", bare[: gap.start()], bare[gap.end() :]) for gap in gaps)
        return self._matching(text) or next(filter(None, pairs), [])

    def is_header(self, cells: Sequence[str]) -> bool:
        worded = [cell for cell in cells if not any(map(str.isdigit, cell))]
        if is_header(cells) or id_columns(worded) or folded(cells[0]) in (*TIME_NAMES[:-2], "weekday"):
            return True
        known = {cell for cell in cells if self.ids and self._matching(cell)}
        return len(known) == len(cells) > max(3, len(self.ends) / 2)

    def key_columns(self, table: Table) -> Keys | None:
        """The columns that say which edge a row is about. They are empty if the header names the edges."""
        sample, names = table.sample(), table.names
        named = [p for p in id_columns(names) if table.has_header and headings.side_named(names[p]) is None]
        if self.ids is None:
            named = [place for place in named if is_edge_key(names[place]) or folded(names[place]) == "id"]
        fitting = [place for place in named if self._fits(sample, {"id": place})]
        pairs, key = named_end_columns(sample), headings.first_named(names, ["key"])
        for ends in pairs:
            with_ids = [ends | {"id": place} for place in named if place not in ends.values()]
            with_ids += [ends | {"key": key}] if key is not None and self.directed else []
            if keys := next((keys for keys in with_ids if self._fits(sample, keys)), None):
                return keys
            if self._fits(sample, ends):  # ids of this network that contradict the ends are faults
                own = self.ids and fitting and edge_key_rank(names[fitting[0]]) == 0
                return ends | {"id": fitting[0]} if own else ends
        if not fitting and self._heads_edges(sample):
            return {}
        # A "link_id" full of unknown ids is still the column of edges, whatever an "id" beside it holds.
        sure = [place for place in named if is_edge_key(names[place])]
        vague = all(edge_key_rank(names[place]) > 1 for place in sure)  # a "street" may be its name
        if fitting and (not sure or fitting[0] in sure or (vague and not table.counts_rows(fitting[0]))):
            one, *rest = (names[place] for place in fitting)
            rivalled = rest and edge_key_rank(one) == edge_key_rank(rest[0]) and folded(one) != "id"
            if rivalled and sample.text(fitting[0]) != sample.text(fitting[1]):
                raise InputError(
                    f"{table.origin}: both {one!r} and {rest[0]!r} may hold the edges' ids; "
                    'keep one of them, or call it "edge_id"'
                )
            return {"id": fitting[0]}
        tried = (keys for keys in self._unnamed_keys(sample, not sure) if self._fits(sample, keys))
        return next(chain(tried, ({"id": p} for p in sure), pairs, ({"id": p} for p in named)), None)

    def matches(self, table: Table, keys: Keys, ways: np.ndarray | None = None) -> Matches:
        """`ways` says how each row runs. Rows with the same key cells are one kind, looked up once."""
        index: dict[tuple[Any, ...], int] = {}
        each_way = repeat(BOTH) if ways is None else ways.tolist()
        cells = zip(each_way, *map(table.text, keys.values()), strict=False)
        kind = np.fromiter((index.setdefault(each, len(index)) for each in cells), np.int64, table.num_rows)
        said = [dict(zip(keys, each, strict=True)) for _, *each in index]
        if "tail" in keys and ways is not None:
            _turn_backward_rows(said, [way for way, *_ in index])
        found = [self._matching(**each) for each in said]
        for edges, (way, *_), each in zip(found, index, said, strict=True):
            if way != BOTH and not each.get("tail") and self.are_opposite(edges):
                del edges[way == FORWARD]  # a network lists a road's own direction first
        found = [edges[:20] for edges in found]  # enough to be in doubt
        sizes = np.array(list(map(len, found)))
        rows = np.repeat(np.arange(len(kind)), sizes[kind])
        places = (sizes.cumsum() - sizes)[kind[rows]] + np.arange(len(rows)) - rows.searchsorted(rows)
        edges_of_kinds = np.fromiter(chain(*found), np.int64)
        both = np.array([*map(self.are_opposite, found)])
        return Matches(rows, edges_of_kinds[places], both[kind], lambda row: _quoted(**said[kind[row]]))

    def are_opposite(self, edges: list[int]) -> bool:
        return len(edges) == 2 and self.directed and self.ends[edges[0]] == self.ends[edges[1]][::-1]

    def _heads_edges(self, sample: Table) -> bool:
        """Whether most columns are named after edges. Hours above a first column of ids may only seem so."""
        first, *rest = sample.names
        rest = [name for name in rest if not is_calendar(name) and folded(name) not in TIME_NAMES]
        known = [name for name in rest if self.named(name) and (self.ids or not name.isdecimal())]
        if not sample.has_header or 2 * len(known) <= len(rest):
            return False
        says_more = is_calendar(first) or folded(first) in TIME_NAMES or measures(first) or self.named(first)
        return bool(says_more) or not self._fits(sample, {"id": 0})

    def _unnamed_keys(self, sample: Table, leading: bool) -> list[Keys]:
        """Numbers may fit by chance, so they are keys only in `leading` columns. Words may be anywhere."""
        names, last = sample.names[:50], len(sample.names) - 1
        free = [p for p, name in enumerate(names[: 3 * leading]) if not (measures(name) or is_calendar(name))]
        worded = [p for p in range(len(names)) if not all(is_number(c) or not c for c in sample.text(p)[:50])]
        return [
            *({"tail": p, "head": p + 1} for p in free if p + 1 in free and p + 1 < last),
            *({"id": p} for p in free[:2] if self.ids and p < last),
            *({"tail": p, "head": p + 1} for p in worded if p + 1 in worded),
            *({"id": p} for p in worded),
        ]

    def _fits(self, sample: Table, keys: Keys) -> bool:
        rows = zip(*map(sample.text, keys.values()), strict=True)
        known = sum(bool(self._matching(**dict(zip(keys, row, strict=True)))) for row in rows)
        return 2 * known > sample.num_rows

    def _matching(self, id: str = "", tail: str = "", head: str = "", key: str = "") -> list[int]:
        """`key` counts parallel edges from 0, as OSMnx and NetworkX do."""
        with_id = self._by_id.get(id) or self._by_id.get(whole_number(id), [])
        if not (tail or head):
            return list(with_id)
        nodes = tuple(self._nodes.get(label, self._nodes.get(whole_number(label))) for label in (tail, head))
        for ends in (nodes,) if self.directed else (nodes, nodes[::-1]):
            between = enumerate(self._by_ends.get(ends, []))
            if edges := [
                e for n, e in between if (not id or e in with_id) and whole_number(key) in ("", str(n))
            ]:
                return edges
        return []

    @cached_property
    def _by_id(self) -> dict[str, list[int]]:
        edges: dict[str, list[int]] = {}
        ids = self.ids or list(map(str, range(len(self.ends))))
        for edge, both in enumerate(zip(ids, self.reverse_ids or ids, strict=True)):
            for id in {*both, *map(whole_number, both)}:
                edges.setdefault(id, []).append(edge)
        return edges

    @cached_property
    def _by_ends(self) -> dict[tuple[int | None, ...], list[int]]:
        edges: dict[tuple[int | None, ...], list[int]] = {}
        for edge, ends in enumerate(self.ends):
            edges.setdefault(tuple(ends), []).append(edge)
        return edges

    @cached_property
    def _nodes(self) -> dict[str, int]:
        """By label, and by any name that only one node has."""
        times = Counter(self.names or [])
        by_name = {name: node for node, name in enumerate(self.names or []) if name and times[name] == 1}
        return by_name | {label: node for node, label in enumerate(self.labels)}


def named_end_columns(sample: Table) -> list[Keys]:
    """The likeliest first. A "start" and an "end" may turn out to be times."""
    pairs = [pair[:2] for pair in headings.named_pairs(sample.names) if pair.worded and sample.has_header]
    with suppress(InputError):
        pairs[:0] = filter(None, [named_ends(sample)])
    return [{"tail": tail, "head": head} for tail, head in pairs]


def _quoted(id: str = "", tail: str = "", head: str = "", key: str = "") -> str:
    ends = f"from {tail[:40]!r} to {head[:40]!r}" * bool(tail or head) + f" with key {key[:9]!r}" * bool(key)
    return f"{repr(id[:40]) * bool(id or not ends)} {ends}".strip()


def _turn_backward_rows(rows: list[dict[str, str]], ways: list[int]) -> None:
    """Swap their ends, unless the forward rows show that the log lists all ends in the order of travel."""
    forward = {(row["tail"], row["head"]) for row, way in zip(rows, ways, strict=True) if way == FORWARD}
    backward = [row for row, way in zip(rows, ways, strict=True) if way == BACKWARD]
    ends = {(row["tail"], row["head"]) for row in backward}
    if len(forward & ends) >= len(forward & {pair[::-1] for pair in ends}):
        for row in backward:
            row["tail"], row["head"] = row["head"], row["tail"]
