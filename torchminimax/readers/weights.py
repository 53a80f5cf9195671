"""Which column holds the weights, and what becomes of edges that have none."""

import re
from collections.abc import Callable, Iterable
from dataclasses import replace

import numpy as np

from ..errors import InputError, suggestion, warn
from .edges import EdgeList
from .tables.headings import find_name, is_axis, is_key, measures, words
from .tables.numerals import Column, is_number

_KIND = re.compile("(.* )?units?|uom|(variable|metric|measure|parameter|quantity|field)( name)?")


def weight_column(edges: EdgeList, wanted: str | None) -> str | None:
    """The name of the column of weights, or None if every weight is 1."""
    numeric = [name for name, column in edges.columns.items() if column.numeric]
    if wanted is not None:
        found = find_name(wanted, edges.columns) or edges.aliases.get(wanted)
        if found is None and wanted.lower() != "none":
            hint = suggestion(wanted, numeric) if numeric else "; it has no column of numbers"
            raise InputError(f"{edges.origin} has no column {wanted!r} for `weight`{hint}")
        return found
    if named := edges.default_weight or find_name("weight", edges.columns):
        return named
    own = {name: column for name, column in edges.columns.items() if name != edges.last_resort}
    possible = {name: column for name, column in own.items() if may_measure(name, column)}
    candidates = [name for name in numeric if name in possible]
    if len(candidates) > 1:
        raise InputError(
            f"{edges.origin} has several columns of numbers ({', '.join(candidates[:12])}); "
            "choose one with `weight`"
        )
    if candidates:
        _doubt_only_candidate(edges.origin, candidates[0], possible)
        return candidates[0]
    for name, column in possible.items():
        if column.nearly_numeric or measures(name):
            raise InputError(
                f"{column.fault or column.gap}; if that column is not the weights, "
                "`weight=none` makes every weight 1"
            )
    keys = ", ".join([name for name in numeric if name != edges.last_resort][:12])
    warn(
        f"{edges.origin} has no column of weights, so every weight is "
        + (f"the edge's {edges.last_resort}" if edges.last_resort else "1")
        + (f"; keys and coordinates ({keys}) count only if `weight` names one" if keys else "")
    )
    return edges.last_resort


def may_measure(name: str, column: Column) -> bool:
    """Whether a column can hold a quantity, unlike a coordinate or a key. A key has no unit or fractions."""
    if is_key(name) and not column.unit:
        return bool((column.values[np.isfinite(column.values)] % 1).any())
    return not is_axis(name)


def look_like_clock_seconds(values: np.ndarray) -> bool:
    """Whether numbers may be the seconds, or thousandths of one and so on, from 1970 to our own years."""
    known = values[np.isfinite(values)]
    return len(known) > 0 and any(
        ((known > 9e8 * unit) & (known < 2.2e9 * unit)).all() and (known % (1e6 * unit)).any()
        for unit in (1, 1e3, 1e6, 1e9)
    )


def warn_of_placeholder(origin: str, name: str, values: np.ndarray, advice: str) -> None:
    """Programs write -1 or -999 where a road is closed or a value is missing."""
    negative = np.unique(values[values < 0])
    if 0 < len(negative) < 3 and np.isin(negative, [-1, -9, -99, -999, -9999]).all() and (values > 1).any():
        warn(f"{origin}: {negative[0]:g} in {name} is read as a number; if it means none, {advice}")


def mixed_kinds(origin: str, name: str, cells: Callable[[], Iterable[str]]) -> str | None:
    """What to say of a column such as "unit" or "metric", if its rows differ."""
    if _KIND.fullmatch(" ".join(words(name))):
        kinds = sorted({cell.casefold(): cell for cell in cells() if cell}.values())
        if len(kinds) > 1 and not any(map(is_number, kinds)):
            listed = ", ".join(kinds[:5])
            return f"{origin}: the rows differ in {name} ({listed}), but their numbers are read as alike"
    return None


def _doubt_only_candidate(origin: str, chosen: str, possible: dict[str, Column]) -> None:
    values, advice = possible[chosen].values, "`weight` confirms that, or names another column"
    for name, column in possible.items():
        if name != chosen and column.nearly_numeric and (measures(name) or name.startswith("column_")):
            warn(f"{column.fault}, so the weights are {chosen!r}; {advice}")
            return
    counts = len(values) > 9 and (np.diff(np.sort(values)) == 1).all()
    if (counts or look_like_clock_seconds(values)) and not measures(chosen):
        kind = "ids" if counts else "time stamps"
        warn(f"{origin}: {chosen!r} looks like {kind}, but is read as the weights; {advice}")


def without_gaps(edges: EdgeList, chosen: str, missing: str | float | None) -> EdgeList:
    """`edges`, with those that have no weight dropped or given one."""
    column = edges.columns[chosen]
    if column.fault:
        raise InputError(column.fault)
    known = np.isfinite(column.values)
    if known.all():
        return edges
    gaps = f"{(~known).sum():,} of {len(known):,} edges have no finite weight"
    if missing == "drop" and known.any():
        warn(f"{edges.origin}: {gaps}, and are left out")
        return edges.take(np.flatnonzero(known))
    can_fill = not np.isinf(column.values).any()
    if isinstance(missing, float) and can_fill:
        filled = replace(column, values=np.where(known, column.values, missing))
        return replace(edges, columns=edges.columns | {chosen: filled})
    advice = "leave them out with `missing=drop`" + (", or give `missing` a number for them" * can_fill)
    raise InputError(f"{column.gap}; {gaps}" + (f": {advice}" if known.any() else ""))
