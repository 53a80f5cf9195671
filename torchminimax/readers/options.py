"""The arguments of `read_network`, each declared once. This module imports no torch, so `--help` is quick."""

import codecs
import math
import os
from dataclasses import KW_ONLY, dataclass
from typing import Any

from ..errors import InputError, check_choice
from ..options import option, options_of

# Those of text. A binary format is always known by its first bytes.
FORMATS = (
    *("table", "matrix", "pajek", "tntp", "graphml", "gml", "gexf", "market", "dimacs"),
    *("osm", "overpass", "geojson", "nodelink"),
)

_DELIMITERS = {"tab": "\t", "\\t": "\t", "space": " ", "comma": ",", "semicolon": ";"}
_DECIMALS = {"point": ".", "comma": ",", ".": ".", ",": ","}
_ANSWERS = {"yes": True, "true": True, "no": False, "false": False}
_COLUMN = "by name or, in a table, by number from 1"


@dataclass
class ReadOptions:
    """What to read, and how. None means that the reader finds out. Values are checked when it is made."""

    path: Any
    weight: Any = option(
        None,
        str | int,
        "COLUMN",
        f"the column of weights, {_COLUMN}; none makes every weight 1, and flat their mean",
    )
    directed: bool | None = option(
        None, bool, "", "whether edges are one-way; by default as the file says, and a table is directed"
    )
    _: KW_ONLY
    widest: bool = option(False, bool, "", "large weights are good: find the path whose least is largest")
    missing: Any = option(
        None, float | str, "drop|X", "drop the edges that have no weight, or give them the weight X"
    )
    nodes: Any = option(
        None, str, "FILE", "a table or a layer of points, with the nodes' coordinates", names_file=True
    )
    observations: Any = option(
        None, str, "FILE", "a table of recorded weights; their means are the default weights", names_file=True
    )
    format: str | None = option(
        None, str, "FORMAT", f"the file's format, if it is not recognised: {', '.join(FORMATS)}"
    )
    encoding: str | None = option(
        None, str, "NAME", "the text encoding, such as cp1250; by default UTF-8 or what the file says"
    )
    member: Any = option(None, str, "NAME", "the file in a zip archive, the sheet or the layer to read")
    from_column: Any = option(None, str | int, "COLUMN", f"the column where edges start, {_COLUMN}")
    to_column: Any = option(None, str | int, "COLUMN", f"the column where edges end, {_COLUMN}")
    id_column: Any = option(None, str | int, "COLUMN", "the table column with the edges' own ids")
    direction_column: Any = option(
        None, str | int, "COLUMN", "the table column that says which way each edge runs, or none"
    )
    header: Any = option(None, bool | str, "yes|no", "whether a table's first row names its columns")
    delimiter: str | None = option(
        None, str, "MARK", "what separates a table's columns: one character, tab or space"
    )
    decimal: str | None = option(None, str, "MARK", "the decimal mark: point or comma")
    split_lines: bool | None = option(None, bool, "", "join a layer's lines wherever they share a vertex")
    outline: Any = option(
        None,
        object,
        "FILE",
        "a layer of polygons; keep the largest part of the network inside",
        names_file=True,
    )
    outline_where: str | None = option(None, str, "COLUMN=VALUE", "use only these polygons of the outline")

    def __post_init__(self) -> None:
        for keyword, declared in READ_OPTIONS.items():
            value = getattr(self, keyword)
            if declared.plain is bool and value not in (None, True, False):
                raise InputError(f"`{keyword}` must be true or false, not {value!r}")
            if declared.plain in (str, str | int) and value is not None:
                if isinstance(value, bool) or not isinstance(value, str | int | os.PathLike):
                    raise InputError(f"`{keyword}` takes text, not {value!r}")
                setattr(self, keyword, str(value))
        self.split_lines = self.split_lines or None
        self.outlines: list[Any] = []  # what `read_network` makes of `outline`, for the readers of maps
        if self.outline is None and self.outline_where is not None:
            raise InputError("`outline_where` has no use without `outline`")
        if (self.from_column is None) != (self.to_column is None):
            raise InputError("give `from_column` and `to_column` together")
        if self.format is not None:
            check_choice("`format`", self.format, FORMATS)
        if self.encoding is not None:
            _check_encoding(self.encoding)
        if self.delimiter is not None:
            self.delimiter = _delimiter(self.delimiter)
        if self.decimal is not None:
            if self.decimal.lower() not in _DECIMALS:
                raise InputError(f"`decimal` must be point or comma, not {self.decimal!r}")
            self.decimal = _DECIMALS[self.decimal.lower()]
        if self.header is not None:
            check_choice("`header`", str(self.header).lower(), _ANSWERS)
            self.header = _ANSWERS[str(self.header).lower()]
        if self.missing not in (None, "drop"):
            self.missing = _filling(self.missing)


READ_OPTIONS = options_of(ReadOptions)


def _check_encoding(encoding: str) -> None:
    try:
        codecs.lookup(encoding).incrementaldecoder().decode(b"").encode()
    except (LookupError, ValueError, TypeError, AttributeError):
        raise InputError(f"unknown `encoding` {encoding!r}; try utf-8, utf-16 or cp1252") from None


def _delimiter(given: str) -> str:
    delimiter = _DELIMITERS.get(given.lower(), given)
    if len(delimiter) != 1 or delimiter in '"\r\n':
        raise InputError(f"`delimiter` must be one character, tab or space, not {given!r}")
    return delimiter


def _filling(given: Any) -> float:
    try:
        if not isinstance(given, bool) and math.isfinite(float(given)):
            return float(given)
    except (TypeError, ValueError):
        pass
    raise InputError(f"`missing` must be drop or a finite number, not {given!r}")
