"""A table's cells, wherever they came from."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from .numerals import Column, as_cell, decimal_mark, is_number, parse_column

DATE = re.compile(r"\d{1,4}[-/.](\d\d?|[A-Za-z]{3})[-/.]\d{1,4}|\b(19|20)\d{6}\b|[A-Za-z]{3}.* (19|20)\d\d\b")
_CLOCK = re.compile(r"(\w{2,9} )?\d\d?:\d\d")


@dataclass(frozen=True)
class Table:
    """Cells by column: text without the spaces around it, or an array where the source holds numbers.

    Attributes:
        names: distinct; "column_3" for the third column if nothing names it.
        at: where a row stands, for messages.
        comments: those above the first row.
        labels: the places of columns that hold names, however much they look like numbers.
        shapes: a Shapely geometry or None for each row, if the source has them.
        degrees: whether the shapes are in longitude and latitude, if the source says.
        crs: their coordinate system, if the source names one that is not in degrees.
    """

    origin: str
    names: list[str]
    columns: list[list[str] | np.ndarray]
    at: Callable[[int], str]
    has_header: bool = True
    delimiter: str = ","
    comments: Sequence[str] = ()
    labels: Sequence[int] = ()
    shapes: np.ndarray | None = None
    degrees: bool | None = None
    crs: str = ""

    @property
    def num_rows(self) -> int:
        return len(self.columns[0] if self.shapes is None else self.shapes)

    def take(self, rows: np.ndarray) -> "Table":
        picked = rows.tolist()
        columns = [c[rows] if isinstance(c, np.ndarray) else [c[row] for row in picked] for c in self.columns]
        shapes = None if self.shapes is None else self.shapes[rows]
        return replace(self, columns=columns, shapes=shapes, at=lambda row: self.at(picked[row]))

    def sample(self) -> "Table":
        """At most a few thousand rows, evenly spread."""
        return self.take(np.arange(0, self.num_rows, max(1, self.num_rows // 2000)))

    def text(self, place: int) -> list[str]:
        cells = self.columns[place]
        return _as_text(cells) if isinstance(cells, np.ndarray) else cells

    def numbers(self, place: int, decimal: str | None, cells: list[str] | np.ndarray | None = None) -> Column:
        cells = self.columns[place] if cells is None else cells
        return parse_column(self.names[place], cells, self.at, decimal, self._usual_mark)

    def distinct(self, place: int) -> set[str]:
        cells = self.columns[place]
        return set(_as_text(np.unique(cells)) if isinstance(cells, np.ndarray) else cells)

    def has_fractions(self, place: int) -> bool:
        """Whether a column starts with numbers, of which some are not whole."""
        column = parse_column("", self.columns[place][:1000], str, None, ",")
        plain = column.numeric and not column.fault and not column.unit
        return plain and bool((column.values[np.isfinite(column.values)] % 1).any())

    def shows_times(self, place: int) -> bool:
        """Whether a column starts with dates or times of day."""
        top = self.columns[place][:1000]
        cells = [cell for cell in top if cell][:50] if isinstance(top, list) else []
        shown = all(not is_number(cell) and (DATE.search(cell) or _CLOCK.match(cell)) for cell in cells)
        return bool(cells) and shown

    def counts_rows(self, place: int) -> bool:
        """Whether a column is 0, 1, 2, ... or 1, 2, 3, ..."""
        cells = self.text(place)
        return any(all(cell == str(row) for row, cell in enumerate(cells, first)) for first in (0, 1))

    def number_nodes(self, tail: int, head: int) -> tuple[np.ndarray, list[str]]:
        """[2, rows] node indices for two columns of labels, and the labels in order of appearance."""
        one, other = self.columns[tail], self.columns[head]
        if isinstance(one, np.ndarray) and isinstance(other, np.ndarray) and one.dtype == other.dtype:
            ends, values = number_values(np.stack([one, other], 1).ravel())
            return ends, _as_text(values)
        index: dict[str, int] = {}
        pairs = zip(self.text(tail), self.text(head), strict=True)
        ends = np.fromiter((index.setdefault(label, len(index)) for pair in pairs for label in pair), "i8")
        return ends.reshape(-1, 2).T, list(index)

    @cached_property
    def _usual_mark(self) -> str | None:
        """What the columns of numbers agree on. Beside semicolons, a decimal point needs proof too."""
        texts = (c for p, c in enumerate(self.columns) if p not in self.labels and isinstance(c, list))
        numbers = (cells[:10_000] for cells in texts if all(is_number(c) or not c for c in cells[:200]))
        marks = set(map(decimal_mark, numbers)) - {None}
        return marks.pop() if len(marks) == 1 else None if marks or self.delimiter == ";" else "."


def column_names(header: Sequence[str], width: int) -> list[str]:
    names: dict[str, None] = {}
    for place, name in enumerate([*header, *[""] * (width - len(header))], 1):
        name = name or f"column_{place}"
        while name in names:
            name += f"_{place}"
        names[name] = None
    return list(names)


def number_values(values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """From each edge's tail and head in turn: [2, E] indices, and the values in order of appearance."""
    import pandas

    indices, distinct = pandas.factorize(values, use_na_sentinel=False)
    return indices.reshape(-1, 2).T.astype(np.int64, copy=False), distinct


def _as_text(numbers: np.ndarray) -> list[str]:
    if numbers.dtype.kind in "iu":
        return list(map(str, numbers.tolist()))
    return [as_cell(number) if number == number else "" for number in numbers.tolist()]
