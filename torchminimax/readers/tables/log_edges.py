"""Which edge a row or a column of a log is about."""

import re
from collections import Counter, defaultdict
from collections.abc import Callable
from contextlib import suppress
from functools import cached_property
from itertools import chain, repeat
from typing import Any, NamedTuple

import numpy as np

from ...core.network import Network
from ...errors import InputError, warn
from .direction import BACKWARD, BOTH, FORWARD
from .ends import named_ends
from .headings import (
    edge_key_rank,
    folded,
    id_columns,
    is_calendar,
    is_edge_key,
    measures,
    named_pairs,
    side_named,
)
from .numerals import is_number
from .occasions import TIME_NAMES
from .table import Table

Keys = dict[str, int]  # the places of the columns "id", "tail" and "head", as far as a log has them


class Faults:
    """The bad cells of a log. Only those that are shown are put into words."""

    def __init__(self) -> None:
        self.count = 0
        self._found: list[tuple[np.ndarray, Callable[[int], str]]] = []

    def add(self, rows: np.ndarray, describe: Callable[[int], str]) -> None:
        """`rows` rise, and −1 is the header."""
        self.count += len(rows)
        self._found.append((rows, describe))

    def first(self, table: Table, most: int) -> list[str]:
        found = sorted((row, describe(row)) for rows, describe in self._found for row in rows[:most].tolist())
        said = [f"{table.at(row) if row >= 0 else table.origin}: {why}" for row, why in found[:most]]
        return [*said[:1], *(text.removeprefix(f"{table.origin}, ") for text in said[1:])]


class Found(NamedTuple):
    """The rows that name an edge, and those edges. A row about both ways of a road comes twice.

    Attributes:
        report: warns of what is in doubt, and adds the unknown edges to the faults.
    """

    rows: np.ndarray
    edges: np.ndarray
    report: Callable[[Faults], None]


class EdgeFinder:
    """Finds a network's edges by their ids, or by their numbers if it has none, and by their ends."""

    def __init__(self, network: Network) -> None:
        self._network = network
        self._ends: list[list[int]] = network.edge_index.T.tolist()

    def knows(self, id: str) -> bool:
        return bool(self._with_id(id))

    def knows_node(self, label: str) -> bool:
        return label in self._nodes

    def key_columns(self, table: Table) -> Keys:
        """The columns that say which edge a row is about. There are none if the header names the edges."""
        sample, names = table.sample(), table.names
        named = [
            place for place in id_columns(names) if table.has_header and side_named(names[place]) is None
        ]
        if self._network.edge_ids is None:
            named = [place for place in named if is_edge_key(names[place]) or folded(names[place]) == "id"]
        fitting = [place for place in named if self._fits(sample, {"id": place})]
        pairs = self._named_ends(sample)
        for ends in pairs:
            with_ids = [ends | {"id": place} for place in named if place not in ends.values()]
            if keys := next((keys for keys in with_ids if self._fits(sample, keys)), None):
                return keys
            if self._fits(sample, ends):  # ids of this network that contradict the ends are faults
                own = self._network.edge_ids and fitting and edge_key_rank(names[fitting[0]]) == 0
                return ends | {"id": fitting[0]} if own else ends
        if not fitting and self._heads_edges(sample):
            return {}
        # A "link_id" full of unknown ids is still the column of edges, whatever an "id" beside it holds.
        sure = [place for place in named if is_edge_key(names[place])]
        vague = all(edge_key_rank(names[place]) > 1 for place in sure)  # a "street" may be its name
        if fitting and (not sure or fitting[0] in sure or (vague and not table.counts_rows(fitting[0]))):
            return {"id": self._only_fitting(sample, fitting)}
        tried = ([] if sure else self._leading_keys(table)) + self._worded_keys(sample)
        fallback = [{"id": place} for place in sure] + pairs + [{"id": place} for place in named]
        if keys := next(chain((keys for keys in tried if self._fits(sample, keys)), fallback), None):
            return keys
        raise InputError(
            f"{table.origin}: no column holds the ids or the endpoints of the edges of {self._network.name}; "
            'call it "edge_id", or call two columns "from" and "to"'
        )

    def of_rows(
        self, table: Table, keys: Keys, ways: np.ndarray | None, wanted: np.ndarray | bool = True
    ) -> Found:
        """The edges of the `wanted` rows. `ways` tells which way each row runs."""
        index: dict[tuple[Any, ...], int] = {}
        cells = zip(
            repeat(BOTH) if ways is None else ways.tolist(), *map(table.text, keys.values()), strict=False
        )
        key = np.fromiter((index.setdefault(each, len(index)) for each in cells), np.int64, table.num_rows)
        named = [dict(zip(keys, each, strict=True)) for _, *each in index]
        if "tail" in keys and ways is not None:
            _turn_backward_rows(named, [way for way, *_ in index])
        found = [self._matching(**each) for each in named]
        for edges, (way, *_), each in zip(found, index, named, strict=True):
            if way != BOTH and not each.get("tail") and self._are_opposite(edges):
                del edges[way == FORWARD]  # a network lists a road's own direction first
        both = np.array(list(map(self._are_opposite, found)))
        size = np.array(list(map(len, found)))
        notes = []
        if "id" in keys and self._network.edge_ids is None:
            notes.append(
                f"{self._network.name} has no edge ids, so {table.names[keys['id']]!r} of {table.origin} is "
                "read as the edges' numbers, from 0"
            )
        if both.any():
            notes.append(
                f"{table.origin}: {both.sum():,} ids name both ways of a road, and their measurements count "
                "for both; add the columns from and to, to tell them apart"
            )
        unclear, unknown, rows, twice = (
            np.flatnonzero(kind[key] & wanted)
            for kind in ((size > 1) & ~both, size == 0, (size == 1) | both, both)
        )
        if len(unclear):
            notes.append(
                f"{table.at(int(unclear[0]))}: {_described(**named[key[unclear[0]]])} is several edges; "
                f"{len(unclear):,} such rows are left out, since they need both an id and endpoints"
            )

        def report(faults: Faults) -> None:
            for note in notes:
                warn(note)
            faults.add(unknown, lambda row: f"unknown {_described(**named[key[row]])}")

        first, last = (np.array([edges[end] if edges else -1 for edges in found]) for end in (0, -1))
        return Found(
            np.concatenate([rows, twice]), np.concatenate([first[key[rows]], last[key[twice]]]), report
        )

    def of_column(self, table: Table, place: int, faults: Faults) -> list[int]:
        name = table.names[place]
        edges = self._with_id(name)
        if len(edges) == 1 or self._are_opposite(edges):
            return edges
        faults.add(
            np.array([-1]), lambda _: f"the column {name!r} is {'several edges' if edges else 'no edge'}"
        )
        return []

    @staticmethod
    def _named_ends(sample: Table) -> list[Keys]:
        """The likeliest first. A "start" and an "end" may turn out to be times."""
        pairs = [pair[:2] for pair in named_pairs(sample.names) if pair.worded and sample.has_header]
        with suppress(InputError):
            pairs[:0] = filter(None, [named_ends(sample)])
        return [{"tail": tail, "head": head} for tail, head in pairs]

    def _heads_edges(self, sample: Table) -> bool:
        """Whether most columns are named after edges. Hours above a first column of ids may only seem so."""
        first, *rest = sample.names
        if not (sample.has_header and self._network.edge_ids) or 2 * sum(map(self.knows, rest)) <= len(rest):
            return False
        return (
            self.knows(first)
            or is_calendar(first)
            or folded(first) in TIME_NAMES
            or bool(measures(first))
            or not self._fits(sample, {"id": 0})
        )

    def _leading_keys(self, table: Table) -> list[Keys]:
        """Where ends or ids may stand. Small numbers could be anything, so they are never edges' numbers."""
        width = len(table.names)
        free = [
            place for place, name in enumerate(table.names[:3]) if not (measures(name) or is_calendar(name))
        ]
        pairs = [
            {"tail": place, "head": place + 1} for place in free if place + 1 in free and place + 2 < width
        ]
        return pairs + [{"id": place} for place in free[:2] if self._network.edge_ids and place + 1 < width]

    @staticmethod
    def _worded_keys(sample: Table) -> list[Keys]:
        """Labels and ids that are no numbers do not fit by chance, so they may stand anywhere."""
        places = range(min(len(sample.names), 50))
        worded = [p for p in places if not all(is_number(cell) or not cell for cell in sample.text(p)[:50])]
        pairs = [{"tail": place, "head": place + 1} for place in worded if place + 1 in worded]
        return pairs + [{"id": place} for place in worded]

    @staticmethod
    def _only_fitting(sample: Table, fitting: list[int]) -> int:
        """The first of the columns that hold known ids, unless another has as good a name."""
        one, *rest = (sample.names[place] for place in fitting)
        rivalled = rest and edge_key_rank(one) == edge_key_rank(rest[0]) and folded(one) != "id"
        if rivalled and sample.text(fitting[0]) != sample.text(fitting[1]):
            raise InputError(
                f"{sample.origin}: both {one!r} and {rest[0]!r} may hold the edges' ids; "
                'keep one of them, or call it "edge_id"'
            )
        return fitting[0]

    def _fits(self, sample: Table, keys: Keys) -> bool:
        rows = zip(*map(sample.text, keys.values()), strict=True)
        return (
            2 * sum(bool(self._matching(**dict(zip(keys, row, strict=True)))) for row in rows)
            > sample.num_rows
        )

    def _matching(self, id: str = "", tail: str = "", head: str = "") -> list[int]:
        if not (tail or head):
            return list(self._with_id(id))
        nodes = (self._nodes.get(label, self._nodes.get(_whole(label))) for label in (tail, head))
        between = self._by_ends.get(tuple(nodes), [])
        return [edge for edge in between if edge in self._with_id(id)] if id else between

    def _with_id(self, id: str) -> list[int]:
        return self._by_id.get(id) or self._by_id.get(_whole(id), [])

    def _are_opposite(self, edges: list[int]) -> bool:
        return (
            len(edges) == 2 and self._network.directed and self._ends[edges[0]] == self._ends[edges[1]][::-1]
        )

    @cached_property
    def _by_id(self) -> dict[str, list[int]]:
        network, edges = self._network, defaultdict(list)
        ids = network.edge_ids or list(map(str, range(network.num_edges)))
        for edge, both in enumerate(zip(ids, network.reverse_ids or ids, strict=True)):
            for id in {*both, *map(_whole, both)}:
                edges[id].append(edge)
        return dict(edges)

    @cached_property
    def _by_ends(self) -> dict[tuple[int | None, ...], list[int]]:
        edges: dict[tuple[int | None, ...], list[int]] = {}
        for edge, (tail, head) in enumerate(self._ends):
            for ends in {(tail, head)} if self._network.directed else {(tail, head), (head, tail)}:
                edges.setdefault(ends, []).append(edge)
        return edges

    @cached_property
    def _nodes(self) -> dict[str, int]:
        """By label, and by any name that only one node has."""
        names = self._network.names or []
        times = Counter(names)
        by_name = {name: node for node, name in enumerate(names) if name and times[name] == 1}
        return by_name | {label: node for node, label in enumerate(self._network.labels)}


def _turn_backward_rows(rows: list[dict[str, str]], ways: list[int]) -> None:
    """Swap their ends, unless the forward rows show that the log lists all ends in the order of travel."""
    forward = {(row["tail"], row["head"]) for row, way in zip(rows, ways, strict=True) if way == FORWARD}
    backward = [row for row, way in zip(rows, ways, strict=True) if way == BACKWARD]
    ends = {(row["tail"], row["head"]) for row in backward}
    if len(forward & ends) >= len(forward & {pair[::-1] for pair in ends}):
        for row in backward:
            row["tail"], row["head"] = row["head"], row["tail"]


def _whole(label: str) -> str:
    """A column with gaps was held as floats, and wrote 7.0 for 7."""
    return re.sub(r"^(-?\d+)\.0+$", r"\1", label)


def _described(id: str = "", tail: str = "", head: str = "") -> str:
    ends = f" from {tail[:40]!r} to {head[:40]!r}" * bool(tail or head)
    return f"edge{f' {id[:40]!r}' * bool(id or not ends)}{ends}"
