"""Logs of measurements: a row for each measurement, a column for each occasion, or a column for each edge."""

import re
import zlib
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial

import numpy as np

from ...advice.ledger import Series, joined
from ...core.network import Network
from ...core.problem import LARGEST_WEIGHT
from ...errors import InputError, warn
from ..options import ReadOptions
from ..weights import look_like_clock_seconds, may_measure, mixed_kinds, warn_of_placeholder
from .direction import BACKWARD, FORWARD, closes_if_negative, stated_ways, two_sided
from .ends import given_column, is_header
from .headings import (
    folded,
    id_columns,
    is_calendar,
    is_occasion,
    is_summary,
    measures,
    says_measurement,
    words,
)
from .log_edges import EdgeFinder, Faults, Keys
from .numerals import MISSING, Column, is_number
from .occasions import (
    TIME_NAMES,
    calendar_columns,
    differ_in_size,
    in_one_unit,
    named_as_occasions,
    warn_of_pooling,
    without_extras,
)
from .table import DATE, Table

_MOST_NAMED = 5
_UNITS = {"s": "seconds|secs?|s", "min": "minutes|mins?", "h": "hours", "ms": "milliseconds|ms"}


def is_log_header(cells: Sequence[str]) -> bool:
    worded = [cell for cell in cells if not any(map(str.isdigit, cell))]
    return is_header(cells) or bool(id_columns(worded)) or folded(cells[0]) in TIME_NAMES[:-2]


def log_series(
    table: Table, network: Network, wanted: Sequence[str], decimal: str | None, skip_bad: bool
) -> tuple[list[Series], list[str]]:
    """The measurements of a log, and the names of the columns that they come from."""
    finder, faults = EdgeFinder(network), Faults()
    table = _without_summaries(table, finder)
    for place, name in enumerate(table.names):
        if mixed := mixed_kinds(table.origin, name, partial(table.distinct, place)):
            raise InputError(f"{mixed}; keep the rows of one kind")
    if keys := finder.key_columns(table):
        table = replace(table, labels=tuple(keys.values()))
        chosen = [given_column(table, "log_column", name) for name in dict.fromkeys(wanted)]
        log, places = _by_row(table, finder, keys, chosen, decimal, faults)
    else:
        log, places = _by_column(table, finder, decimal, faults)
    _report(table, faults, skip_bad)
    log = [each.take(np.isfinite(each.values)) for each in log]
    warn_of_placeholder(table.origin, "the measurements", joined(log)[1])
    return log, [table.names[place] for place in places]


def _without_summaries(table: Table, finder: EdgeFinder) -> Table:
    """The table without last rows such as "Average"."""
    rows, firsts = table.num_rows, table.columns[0]
    while isinstance(firsts, list) and rows > 1 and is_summary(name := firsts[rows - 1]):
        if (
            not name.replace(" ", "").rstrip(":").isalpha()
            or finder.knows(name)
            or finder.knows_node(name)
            or name in firsts[: rows - 1]
        ):
            break
        rows -= 1
        warn(f"{table.at(rows)} is skipped as a summary")
    return table if rows == table.num_rows else table.take(np.arange(rows))


def _by_row(
    table: Table, finder: EdgeFinder, keys: Keys, chosen: list[int], decimal: str | None, faults: Faults
) -> tuple[list[Series], list[int]]:
    """The `keys` say which edge each row is about."""
    stated, ways = None, None
    with suppress(InputError):  # the keys name an edge without it
        stated, ways = stated_ways(table, ReadOptions(None))
    others = [place for place in range(len(table.names)) if place not in (*table.labels, *chosen, stated)]
    found = finder.of_rows(table, keys, ways)
    repeats = len(np.unique(found.edges)) < len(found.edges)
    times = _time_columns(table, others, repeats, bool(chosen))
    chosen = chosen or _value_columns(
        table, [place for place in others if place not in times], repeats or bool(times)
    )
    stamps, spelling = _stamps(table, times)
    sides = {
        name: (way, closes_if_negative(names))
        for names in two_sided(table.names).values()
        for name, way in zip(names, (FORWARD, BACKWARD), strict=True)
    }
    if any(table.names[place] not in sides for place in chosen):
        found.report(faults)
    log = []
    for place, column in zip(chosen, _values(table, chosen, decimal, faults), strict=True):
        name, own = table.names[place], found
        if name in sides:
            way, closes = sides[name]
            is_open = column.values >= 0 if closes else np.isfinite(column.values)
            own = finder.of_rows(table, keys, np.full(table.num_rows, way), is_open)
            own.report(faults)
        alone = len(chosen) == 1 and name not in sides and (spelling or not is_occasion(name))
        occasion = np.uint32(0 if alone else zlib.crc32(name.casefold().encode()))
        when = spelling or _spelling(name) * bool(DATE.search(name))
        values, unit = column.values[own.rows], column.unit or _named_unit(name)
        log.append(Series(table.origin, own.edges, values, stamps[own.rows] ^ occasion, when, unit))
    return log, chosen


def _by_column(
    table: Table, finder: EdgeFinder, decimal: str | None, faults: Faults
) -> tuple[list[Series], list[int]]:
    """Each column of measurements is named after an edge."""
    others = [place for place, name in enumerate(table.names) if not finder.knows(name)]
    times = _time_columns(table, others, True, True)
    summaries = [place for place in others if is_summary(table.names[place])]
    _warn_of_unread(table, summaries)
    unread = {*times, *summaries, *(place for place in others if not _may_hold_values(table, place))}
    found = [
        (place, edge)
        for place in range(len(table.names))
        if place not in unread
        for edge in finder.of_column(table, place, faults)
    ]
    stamps, spelling = _stamps(table, times)
    columns = _values(table, [place for place, _ in found], decimal, faults)
    values = np.array([column.values for column in columns]).reshape(-1, table.num_rows)
    if table.num_rows > 2 and _is_untimed_total(table, times, values):
        warn(f"{table.at(table.num_rows - 1)} is skipped as a total")
        values[:, -1] = np.nan
    edges = np.repeat(np.array([edge for _, edge in found], np.int64), table.num_rows)
    unit = max((column.unit for column in columns), default="")
    series = Series(table.origin, edges, values.ravel(), np.tile(stamps, len(found)), spelling, unit)
    return [series], list(dict.fromkeys(place for place, _ in found))


def _is_untimed_total(table: Table, times: list[int], values: np.ndarray) -> bool:
    """Whether the last row of [edges, rows] values says no time, and is the sum of the others."""
    untimed = not any(table.text(place)[-1] for place in times)
    return bool(times) and untimed and np.allclose(values[:, -1], np.nansum(values[:, :-1], 1), 1e-3)


def _time_columns(table: Table, places: list[int], repeats: bool, values_known: bool) -> list[int]:
    """The columns that say when. A "time" of plain numbers may also be the measurement."""
    sample, names = table.sample(), table.names
    times = calendar_columns(sample, places, repeats)
    rest = [place for place in places if place not in times and not says_measurement(names[place])]
    times += (
        place for place in rest if sample.shows_times(place) and not is_occasion(names[place], only=True)
    )
    named = [
        place
        for place in rest
        if place not in times
        and (
            folded(names[place]) in TIME_NAMES
            or (place < min(table.labels, default=0) and _is_clock(sample, place))
        )
    ]
    rivals = [place for place in places if place not in (*times, *named) and _may_hold_values(sample, place)]
    settled = values_known or any(says_measurement(names[place]) for place in rivals)
    for place in named:
        runs_on = repeats and (np.diff(sample.numbers(place, None).values) >= 0).all()
        if settled or (rivals and (runs_on or _is_clock(sample, place) or place < min(table.labels))):
            times.append(place)
    return sorted(times)


def _is_clock(sample: Table, place: int) -> bool:
    return look_like_clock_seconds(sample.numbers(place, None).values)


def _may_hold_values(table: Table, place: int) -> bool:
    name, cells = table.names[place], table.text(place)
    spread = cells[:: max(1, len(cells) // 2000)]
    filled = list(filter(None, spread)) or list(filter(None, cells))[:2000]
    column = replace(table, names=[name], columns=[filled], labels=()).numbers(0, None)
    numeric = column.numeric or column.nearly_numeric or np.isfinite(column.values).any()
    named = may_measure(name, column) or is_calendar(name)
    is_index = table.has_header and place == 0 and name == "column_1"  # as pandas and R write it
    is_note = folded(name).removesuffix("s") in ("note", "comment", "remark")
    return bool(filled and (numeric or says_measurement(name)) and named and not (is_index or is_note))


def _value_columns(table: Table, places: list[int], long: bool) -> list[int]:
    """In a `long` log, whose rows are moments, several columns are occasions only if they are named alike."""
    found = {place for place in places if _may_hold_values(table, place)}
    if not found:
        raise InputError(f"{table.origin} has no column of measured numbers; see `log_column`")
    occasions = {place for place in places if is_occasion(table.names[place], only=True)}
    if occasions & found:  # then words under "Tue" are bad values, and no notes
        found.update(place for place in occasions if any(table.text(place)))
    kept = without_extras(table, sorted(found), long)
    _warn_of_unread(table, sorted(found - set(kept)))
    names = [table.names[place] for place in kept]
    if len(kept) == 1 or (table.has_header and len({re.sub(r"\d+", "", name) for name in names}) == 1):
        return kept
    if [set(pair) for pair in two_sided(names).values()] == [set(names)]:
        return kept
    kinds = [measures(name) or frozenset(words(name)[-1:] * says_measurement(name)) for name in names]
    unlike = any(kinds) and not frozenset.intersection(*kinds)
    named = named_as_occasions(table, kept)
    apart = kept[0] < min(table.labels) < kept[-1] or any(map(is_summary, names))
    if long or unlike or (not named and (apart or differ_in_size(table, kept))):
        raise InputError(
            f"{table.origin} has several columns of numbers ({', '.join(names[:12])}); "
            "name each one that holds measurements with `log_column`"
        )
    if table.has_header and not named:
        warn_of_pooling(table, kept, "name those that are with `log_column`")
    return kept


def _warn_of_unread(table: Table, places: list[int]) -> None:
    if places:
        names = ", ".join(table.names[place] for place in places[:12])
        warn(f"{table.origin}: no measurements are read from {names}")


def _values(table: Table, places: list[int], decimal: str | None, faults: Faults) -> list[Column]:
    """Each has NaN at the gaps and at the bad values, which go to `faults`."""
    return in_one_unit(table, [_checked(table, place, decimal, faults) for place in places])


def _checked(table: Table, place: int, decimal: str | None, faults: Faults) -> Column:
    name, column = table.names[place], table.numbers(place, decimal)
    if column.fault and "`decimal=" in column.fault:
        raise InputError(column.fault)
    bad = abs(column.values) > LARGEST_WEIGHT
    if column.fault:
        cells, unread = table.text(place), np.flatnonzero(np.isnan(column.values))
        bad[unread] = [cells[row].strip().casefold() not in MISSING for row in unread.tolist()]
    if bad.any():
        cells = table.text(place)
        faults.add(np.flatnonzero(bad), lambda row: f"{name} {cells[row][:40]!r} is not a usable number")
    return replace(column, values=np.where(bad, np.nan, column.values))


def _named_unit(name: str) -> str:
    last = "".join(re.findall("[a-z]+", name.casefold())[-1:])
    return next((unit for unit, spellings in _UNITS.items() if re.fullmatch(spellings, last)), "")


def _stamps(table: Table, times: list[int]) -> tuple[np.ndarray, str]:
    """[rows] checksums of the cells that say when, and how those are spelled if they never recur."""
    stamps, sample, dated, firsts = np.zeros(table.num_rows, np.uint32), table.sample(), False, []
    for place in times:
        cells = map(str.encode, table.text(place))
        stamps = np.fromiter(map(zlib.crc32, cells, stamps.data), np.uint32, table.num_rows)
        name, shown = folded(table.names[place]), [cell for cell in sample.text(place) if cell]
        counted = name in TIME_NAMES and name not in ("hour", "run", "trial") and all(map(is_number, shown))
        if counted and name == "time":  # whose numbers may be the hours of a day
            counted = bool((sample.numbers(place, None).values > 24).any())
        dated |= counted or _is_clock(sample, place) or any(map(DATE.search, shown[:50]))
        firsts += shown[:1]
    return stamps, _spelling(",".join(firsts)) * dated


def _spelling(time: str) -> str:
    """The form of a time: "9/5/2024 8:00 AM" has the form "0/0/0 0:0 a"."""
    return re.sub(r"[^\W\d]+", "a", re.sub(r"\d+", "0", time))


def _report(table: Table, faults: Faults, skip_bad: bool) -> None:
    if not faults.count:
        return
    listed = "; ".join(faults.first(table, _MOST_NAMED))
    more = f"; and {faults.count - _MOST_NAMED:,} more" * (faults.count > _MOST_NAMED)
    if not skip_bad:
        raise InputError(f"{listed}{more}. Correct the log, or leave these out with `skip_bad=True`")
    warn(f"left out: {listed}{more}")
