"""Edges that are drawn: as shapes, as well-known text, or by the coordinates of their ends."""

import re
from dataclasses import dataclass, replace
from itertools import islice

import numpy as np
import shapely

from ...errors import InputError, warn
from ..edges import EdgeList
from .coordinates import great_circle, is_in_degrees, look_like_degrees, off_globe
from .headings import DEGREE_NAMES, X_NAMES, Y_NAMES, find_name, folded, named_pairs
from .numerals import Column, as_cell
from .table import Table, number_values

_WELL_KNOWN_TEXT = re.compile(r"(?:SRID=(\d+);)?\s*((?:MULTI)?LINESTRING\b.*)", re.IGNORECASE | re.DOTALL)
_DECIMALS = 7  # ends that agree this far are one node. In degrees it is a centimetre.


@dataclass(frozen=True)
class Lines:
    """A shape or None for each row of a table.

    Attributes:
        places: the columns that they were read from.
        from_start: whether the source names a start and an end. A mere drawing has no direction.
    """

    shapes: np.ndarray
    degrees: bool
    places: tuple[int, ...] = ()
    from_start: bool = False


def find_lines(table: Table, decimal: str | None) -> Lines | None:
    if table.shapes is not None:
        return _lines(table.shapes, table.degrees)
    for place, cells in enumerate(table.columns):
        top = islice(filter(None, cells), 20) if isinstance(cells, list) else ()
        if first := next(filter(None, map(_WELL_KNOWN_TEXT.match, top)), None):
            texts = [match[2] if (match := _WELL_KNOWN_TEXT.match(cell)) else None for cell in cells]
            shapes = shapely.from_wkt(np.array(texts, object), on_invalid="ignore")
            degrees = is_in_degrees(f"EPSG:{first[1]}") if first[1] else None
            return replace(_lines(shapes, degrees), places=(place,))
    # Beside "xend" or "lat2", a bare "x" or "lat" is the start.
    bare = [folded(name) in X_NAMES + Y_NAMES for name in table.names]
    pairs = [
        pair
        for marker in ("", "start", "from", "1")[: 4 if any(bare) else 1]
        for pair in named_pairs([f"{name} {marker * b}" for name, b in zip(table.names, bare, strict=True)])
    ]
    for x in (pair for pair in pairs if folded(pair.stem) in X_NAMES):
        for y in (pair for pair in pairs if folded(pair.stem) in Y_NAMES and pair.markers == x.markers):
            places = x.tail, y.tail, x.head, y.head
            points = np.stack([table.numbers(place, decimal).values for place in places], 1)
            shapes = shapely.linestrings(np.where(np.isnan(points), np.inf, points).reshape(-1, 2, 2))
            lines = _lines(shapes, True if folded(x.stem) in DEGREE_NAMES else None)
            return replace(lines, places=places, from_start=True)
    return None


def contradict(lines: Lines, nodes: np.ndarray) -> bool:
    """Whether [2, rows] nodes often part lines that meet, or join lines that lie apart."""
    nodes, tips = _tips(lines, nodes)
    if not nodes.size:
        return False
    position = np.zeros(nodes.max() + 1, np.complex128)
    position[nodes] = tips
    # A line may stop short of its node.
    apart = abs(position[nodes] - tips).max(0) > abs(tips[0] - tips[1]) / 2
    return bool(apart.mean() > 1 / 4 or len(np.unique(nodes)) > 1.25 * len(np.unique(tips.round(_DECIMALS))))


def place_ends(edges: EdgeList, lines: Lines) -> None:
    """Put nodes that have labels of their own at the ends of their rows' lines."""
    nodes, tips = _tips(lines, edges.ends)
    if nodes.size:
        edges.positions, edges.geographic = np.full((edges.num_nodes, 2), np.nan), lines.degrees
        edges.positions[nodes[::-1]] = np.stack([tips.real, tips.imag], -1)[::-1]
        _add_length(edges, lines.shapes, lines.degrees)


def _tips(lines: Lines, nodes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Of the rows that have a line, both [2, rows]: their nodes, and the line's end at each, as x + iy.

    A line may be drawn from its second node. It is, if the other lines of its nodes fit better that way.
    """
    points, row = shapely.get_coordinates(lines.shapes, return_index=True)
    first, last = np.diff(row, prepend=-1) != 0, np.diff(row, append=-1) != 0
    nodes, flat = nodes[:, row[first]], points.view(np.complex128)[:, 0]
    tips = np.stack([flat[first], flat[last]])
    if lines.from_start:
        return nodes, tips
    point = number_values(tips.T.ravel().round(_DECIMALS))[0]
    meetings = np.stack([nodes * tips.size + point, nodes * tips.size + point[::-1]])
    _, meeting, votes = np.unique(meetings, return_inverse=True, return_counts=True)
    forward, backward = votes[meeting].reshape(meetings.shape).sum(1)
    return nodes, np.where(backward > forward, tips[::-1], tips)


def drawn_parts(table: Table, lines: Lines) -> tuple[np.ndarray, np.ndarray]:
    """The single lines, and each one's row."""
    parts, row = shapely.get_parts(lines.shapes, return_index=True)
    if not len(row):
        raise InputError(f"{table.origin} has no lines, so no edges; points can go with a network as `nodes`")
    if len(undrawn := np.setdiff1d(np.arange(table.num_rows), row)):
        warn(f"{table.at(int(undrawn[0]))} has no line; {len(undrawn):,} such rows are left out")
    return parts, row


def join_lines(table: Table, edges: EdgeList, lines: Lines, split: bool) -> tuple[EdgeList, np.ndarray]:
    """Make each line's ends nodes, and with `split` each shared vertex. Returns each edge's row too."""
    parts, row = drawn_parts(table, lines)
    if split:
        whole = np.bincount(row, shapely.length(parts))
        parts, line = _split(parts)
        row = row[line]
    points, part = shapely.get_coordinates(parts, return_index=True)
    points = (points.round(_DECIMALS) + 0.0).view(np.complex128)[:, 0]
    is_end = (np.diff(part, prepend=-1) != 0) | (np.diff(part, append=-1) != 0)
    ends, nodes = number_values(points[is_end])
    if not split and (passed := np.isin(nodes, points[~is_end]).sum()):
        warn(
            f"{table.origin}: lines join only end to end, but {passed:,} ends lie inside other lines; "
            "`split_lines` joins them there too"
        )
    positions = np.stack([nodes.real, nodes.imag], 1)
    labels = point_labels(positions, lines.degrees)
    joined = replace(edges.take(row), ends=ends, num_nodes=len(labels), labels=labels)
    joined.positions, joined.geographic = positions, lines.degrees
    if split and (name := find_name("length", joined.columns)):
        share = np.divide(shapely.length(parts), whole[row], out=np.ones(len(row)), where=whole[row] > 0)
        joined.columns[name] = replace(joined.columns[name], values=joined.columns[name].values * share)
    _add_length(joined, parts, lines.degrees)
    return joined, row


def point_labels(points: np.ndarray, degrees: bool) -> list[str]:
    """LAT,LON or X,Y for [N, 2] points. Those that are one node have one label."""
    points = points.round(_DECIMALS)[:, :: -1 if degrees else 1] + 0.0
    return [",".join(map(as_cell, point)) for point in points.tolist()]


def _split(lines: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The pieces between the vertices that occur more than once, and each piece's line."""
    points, line = shapely.get_coordinates(shapely.remove_repeated_points(lines), return_index=True)
    flat = (points.round(_DECIMALS) + 0.0).view(np.complex128)[:, 0]
    _, vertex, uses = np.unique(flat, return_inverse=True, return_counts=True)
    first, last = np.diff(line, prepend=-1) != 0, np.diff(line, append=-1) != 0
    taken = np.repeat(np.arange(len(line)), 1 + ((uses[vertex] > 1) & ~first & ~last))
    starts = first[taken] | (np.diff(taken, prepend=-1) == 0)
    return shapely.linestrings(points[taken], indices=np.cumsum(starts) - 1), line[taken[starts]]


def _lines(shapes: np.ndarray, degrees: bool | None) -> Lines:
    kind, (points, row) = shapely.get_type_id(shapes), shapely.get_coordinates(shapes, return_index=True)
    several = kind == shapely.GeometryType.MULTILINESTRING
    drawn = (several | (kind == shapely.GeometryType.LINESTRING)) & ~shapely.is_empty(shapes)
    drawn[row[~np.isfinite(points).all(1)]] = False
    shapes, points = np.where(drawn, shapes, None), points[drawn[row]]  # type: ignore[call-overload]
    shapes[several & drawn] = shapely.line_merge(shapes[several & drawn], directed=True)
    degrees = look_like_degrees(points) if degrees is None else degrees and not off_globe(points).any()
    return Lines(shapes, degrees)


def _add_length(edges: EdgeList, shapes: np.ndarray, degrees: bool) -> None:
    if find_name("length", edges.columns):
        return
    length = shapely.length(shapes)
    if degrees:
        parts, edge = shapely.get_parts(shapes, return_index=True)
        points, part = shapely.get_coordinates(parts, return_index=True)
        steps = great_circle(points[:-1], points[1:]) * (part[:-1] == part[1:])
        length = np.where(np.isnan(length), np.nan, np.bincount(edge[part[:-1]], steps, len(shapes)))
    edges.columns["length"] = Column(length, gap=f"{edges.origin}: some rows have no line to measure")
    edges.last_resort = "length"
