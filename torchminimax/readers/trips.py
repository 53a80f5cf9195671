"""A table of trips, from a frame, a table's file or a TNTP `_trips` file."""

import os
import re
from array import array
from pathlib import Path
from typing import Any

import numpy as np

from ..core.network import Network
from ..core.trips import Trips, check_room, checked_trips
from ..errors import InputError
from .objects.frame import frame_table
from .options import ReadOptions
from .sources.files import Document, read_file
from .tables import ends, headings
from .tables.load import companion_table
from .tables.numerals import parse_column, whole_number
from .tables.table import Table

_SHARES = ("share", "trips", "demand", "flow", "count", "volume", "weight")
_ORIGIN = re.compile(r"(?im)^[ \t]*origin[ \t]+(\d+)[ \t\r]*$")


def read_trips(source: Any, network: Network) -> Trips:
    labels = set(network.labels)
    if not isinstance(source, str | os.PathLike):
        indexed = any(source.index.names) or source.index.dtype.kind not in "iu"
        table = frame_table(source.reset_index(allow_duplicates=True) if indexed else source, "the trips")
    elif isinstance(file := read_file(Path(source).expanduser()), Document) and _ORIGIN.search(file.text):
        return _tntp(file, network)
    else:
        table = companion_table(os.fspath(source), ReadOptions(source), ends.is_header, labels)
    check_room(table.num_rows)
    try:
        pair = ends.named_ends(table) or ends.unnamed_ends(table)
    except InputError:
        raise InputError(
            f"{table.origin}: name the columns of a trip `source`, `target` and, if any, `share`"
        ) from None
    sources, targets = (
        [cell if cell in labels else whole_number(cell) for cell in table.text(end)] for end in pair
    )
    return checked_trips(network, sources, targets, _shares(table, pair), table.at)


def _shares(table: Table, pair: tuple[int, int]) -> np.ndarray:
    others = [place for place in range(len(table.names)) if place not in (*pair, ends.named_id(table))]
    named = headings.first_named([table.names[place] for place in others], _SHARES)
    if named is not None or (len(others) == 1 and not table.has_header):
        return table.numbers(others[named or 0], None).complete()
    if numeric := [table.names[place] for place in others if table.numbers(place, None).numeric]:
        raise InputError(
            f"{table.origin}: it is unclear whether column {numeric[0]!r} holds the trips' shares; "
            "name the one that does `share`, or remove those that do not"
        )
    return np.ones(table.num_rows)


def _tntp(document: Document, network: Network) -> Trips:
    """After a line "Origin 1" come entries such as "2 : 1365.9;"."""
    check_room(document.text.count(":"))
    origin, sources, targets, cells, lines = "", [], [], [], array("q")
    for line, text in enumerate(document.lines(), 1):
        if found := _ORIGIN.match(text):
            origin = found[1]
        elif origin and not text.lstrip().startswith("#"):
            for entry in filter(str.strip, text.partition("~")[0].split(";")):
                target, colon, share = entry.partition(":")
                if not colon:
                    raise InputError(
                        f"{document.at(line)}: expected DESTINATION : TRIPS, not {entry.strip()!r:.40}"
                    )
                sources.append(origin)
                targets.append(target.strip())
                cells.append(share.strip())
                lines.append(line)

    def at(row: int) -> str:
        return document.at(lines[row])

    return checked_trips(
        network, sources, targets, parse_column("share", cells, at, None, ".").complete(), at
    )
