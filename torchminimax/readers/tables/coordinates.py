"""Node coordinates: their columns, whether they are degrees, and the file that gives them."""

from collections.abc import Sequence

import numpy as np
import shapely

from ...errors import InputError, warn
from ..edges import EdgeList
from .headings import DEGREE_NAMES, X_NAMES, Y_NAMES, first_named, folded
from .numerals import whole_number
from .table import Table

NAME_COLUMNS = ("name", "label", "nodename", "stopname", "stationname", "sharedname")

DEGREES = "EPSG:4326"

_ID_NAMES = ("id", "nodeid", "node", "osmid", "stopid", "label", "name")
_TOWN_DEGREES = 10
_EARTH_RADIUS_METRES = 6_371_009


def find_axes(names: Sequence[str]) -> tuple[int, int, bool] | None:
    """The places of x and y among `names`, and whether they are called longitude and latitude."""
    x, y = first_named(names, X_NAMES), first_named(names, Y_NAMES)
    return None if x is None or y is None else (x, y, folded(names[x]) in DEGREE_NAMES)


def off_globe(points: np.ndarray) -> np.ndarray:
    return (abs(points[:, 0]) > 180) | (abs(points[:, 1]) > 90)


def is_in_degrees(crs: str) -> bool:
    import pyproj

    try:
        return pyproj.CRS(crs).is_geographic
    except pyproj.exceptions.CRSError:
        return "4326" in crs or "CRS84" in crs


def reprojected(points: np.ndarray, crs: str, wanted: str) -> np.ndarray:
    """[N, 2] x and y in another coordinate system, or as they are if either is unknown."""
    if not crs or not wanted or crs == wanted:
        return points
    import pyproj

    try:
        return np.stack(pyproj.Transformer.from_crs(crs, wanted, always_xy=True).transform(*points.T), 1)
    except pyproj.exceptions.ProjError as error:
        raise InputError(f"cannot convert coordinates from {crs:.60} to {wanted:.60}: {error}") from None


def great_circle(start: np.ndarray, end: np.ndarray) -> np.ndarray:
    """Metres between [N, 2] longitudes and latitudes."""
    (lon, lat), (other_lon, other_lat) = np.radians(start).T, np.radians(end).T
    across = np.cos(lat) * np.cos(other_lat) * np.sin(abs(lon - other_lon) / 2) ** 2
    haversine = np.sin(abs(lat - other_lat) / 2) ** 2 + across
    return 2 * _EARTH_RADIUS_METRES * np.arcsin(np.sqrt(np.minimum(haversine, 1)))


def look_like_degrees(positions: np.ndarray) -> bool:
    """Whether x and y are fractions on the globe that lie close together and far from the origin."""
    known = positions[np.isfinite(positions).all(1)]
    if not len(known) or off_globe(known).any() or not (known % 1).any():
        return False
    span = np.ptp(known, axis=0).max()
    return bool(span < _TOWN_DEGREES and abs(known).max() > max(5 * span, 1))


def place_nodes(edges: EdgeList, table: Table, decimal: str | None) -> None:
    """Give the nodes of `edges` the positions in `table`, and any names."""
    points, edges.geographic, axes = _points(table, decimal)
    edges.crs = table.crs
    place = first_named(table.names, _ID_NAMES)
    free = [place for place in range(len(table.names)) if place not in axes]
    if not free:
        raise InputError(f"{table.origin} needs a column or property called id; see `nodes`")
    labels = table.text(free[0] if place is None else place)
    rows: dict[str, int] = {}
    for row, label in enumerate(labels):
        first = rows.setdefault(whole_number(label), row)
        if first != row and not np.array_equal(points[first], points[row], equal_nan=True):
            raise InputError(f"{table.origin} gives node {label!r} two positions")
    wanted = edges.labels or [str(node) for node in range(edges.num_nodes)]
    found = np.array([rows.get(whole_number(label), -1) for label in wanted], np.int64)
    if (found < 0).all():
        raise InputError(f"{table.origin} names no node of {edges.origin}; see `nodes`")
    if (found < 0).any():
        example = wanted[int(found.argmin())]
        warn(f"{table.origin} lacks {(found < 0).sum():,} nodes, such as {example!r}")
    edges.positions = np.where(found[:, None] < 0, np.nan, points[found])
    if (named := first_named(table.names, NAME_COLUMNS)) not in (None, place):
        names = table.text(named or 0)
        edges.names = [names[row] if row >= 0 else "" for row in found.tolist()]


def _points(table: Table, decimal: str | None) -> tuple[np.ndarray, bool, tuple[int, ...]]:
    """[rows, 2] x and y, whether they are degrees, and their columns."""
    if table.shapes is not None:
        if (other := shapely.get_type_id(table.shapes) > shapely.GeometryType.POINT).any():
            raise InputError(f"{table.at(int(other.argmax()))}: expected a point with an id")
        points = shapely.bounds(table.shapes)[:, :2]
        degrees = look_like_degrees(points) if table.degrees is None else table.degrees
        return points, degrees and not off_globe(points).any(), ()
    axes = find_axes(table.names)
    if len(table.names) < 3 or (table.has_header and axes is None):
        raise InputError(f"{table.origin} needs the columns id, x and y, or id, lat and lon; see `nodes`")
    x, y, degrees = axes or (1, 2, False)
    columns = [table.numbers(place, decimal) for place in (x, y)]
    points = np.stack([column.complete() if column.fault else column.values for column in columns], 1)
    points[np.isinf(points)] = np.nan
    if degrees and off_globe(points).any():
        raise InputError(f"{table.at(int(off_globe(points).argmax()))}: lat or lon is out of range")
    if axes is None and look_like_degrees(points[:, ::-1]):
        if look_like_degrees(points):
            warn(f"{table.origin} has no header, and is read as id, lat, lon")
        points = points[:, ::-1]
    return points, degrees or look_like_degrees(points), (x, y)
