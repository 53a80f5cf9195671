"""The keywords of `read_network`. This module is light, so that the command line can import it at once."""

import codecs
import os
from dataclasses import dataclass

from ..errors import InputError, check_choice

FORMATS = ("table", "pajek", "tntp", "graphml", "osm", "overpass")

# Help for each keyword. `directed` and `widest` are switches, and the rest take text.
READ_OPTIONS = {
    "weight": "the column that holds the weights, by name or, in a table, by number from 1",
    "directed": "whether edges are one-way; by default as the file says, and a table is directed",
    "widest": "large weights are good: find the path whose least weight is largest",
    "nodes": "a table or GeoJSON file of node coordinates",
    "observations": "a table of recorded weights, one row per edge; its row means are the default weights",
    "format": f"the file's format, if it is not recognised: {', '.join(FORMATS)}",
    "encoding": "the text encoding, such as cp1250; by default UTF-8 or what a byte-order mark says",
    "member": "the file to read from a zip archive that holds several",
    "from_column": "the table column where edges start, by name or by number from 1",
    "to_column": "the table column where edges end, by name or by number from 1",
    "header": "whether a table's first row names its columns: yes or no",
    "delimiter": "what separates a table's columns: one character, tab or space",
    "decimal": "the decimal mark: point or comma",
}

_DELIMITERS = {"tab": "\t", "\\t": "\t", "space": " ", "comma": ",", "semicolon": ";"}
_DECIMALS = {"point": ".", "comma": ",", ".": ".", ",": ","}
_ANSWERS = {"yes": True, "true": True, "no": False, "false": False}


@dataclass(frozen=True)
class Dialect:
    """How a file is written. None means that the reader finds out."""

    encoding: str | None = None
    delimiter: str | None = None
    decimal: str | None = None
    header: bool | None = None
    from_column: str | None = None
    to_column: str | None = None


def check_text(keyword: str, value: object) -> str | None:
    """An option's value as text. A column's number and a path are text too."""
    if value is None:
        return None
    if isinstance(value, bool) or not isinstance(value, str | int | os.PathLike):
        raise InputError(f"--{keyword.replace('_', '-')} takes text, not {value!r}")
    return str(value)


def check_dialect(header: object, **given: object) -> Dialect:
    text = {keyword: check_text(keyword, value) for keyword, value in given.items()}
    if (encoding := text["encoding"]) is not None:
        try:
            codecs.lookup(encoding).incrementaldecoder().decode(b"").encode()
        except (LookupError, ValueError, TypeError, AttributeError):
            raise InputError(f"unknown --encoding {encoding!r}; try utf-8, utf-16 or cp1252") from None
    if (delimiter := text["delimiter"]) is not None:
        text["delimiter"] = delimiter = _DELIMITERS.get(delimiter.lower(), delimiter)
        if len(delimiter) != 1 or delimiter in '"\r\n':
            raise InputError(f"--delimiter must be one character, tab or space, not {delimiter!r}")
    if (decimal := text["decimal"]) is not None:
        if decimal.lower() not in _DECIMALS:
            raise InputError(f"--decimal must be point or comma, not {decimal!r}")
        text["decimal"] = _DECIMALS[decimal.lower()]
    if (text["from_column"] is None) != (text["to_column"] is None):
        raise InputError("give --from-column and --to-column together")
    if header is not None:
        check_choice("--header", str(header).lower(), _ANSWERS)
    return Dialect(header=_ANSWERS.get(str(header).lower()), **text)
