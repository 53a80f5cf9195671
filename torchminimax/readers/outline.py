"""Cutting a network to an area."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import shapely

from ..errors import InputError
from .edges import EdgeList
from .tables.coordinates import DEGREES, reprojected
from .tables.ends import given_column
from .tables.table import Table


@dataclass(frozen=True)
class Outline:
    """An area and its coordinate system. Without one, it is in the coordinates of the network."""

    area: Any
    crs: str = ""


def table_outline(table: Table, where: str | None) -> Outline:
    """The union of a layer's polygons, or of those whose column has the value that `where` names."""
    if where is not None:
        column, _, value = (part.strip() for part in where.partition("="))
        cells = np.array(table.text(given_column(table, "outline_where", column)), str)
        if not (cells == value).any():
            raise InputError(
                f"no {column} in {table.origin} is {value!r}; give `outline_where` as COLUMN=VALUE"
            )
        table = table.take(np.flatnonzero(cells == value))
    if table.shapes is None or not (is_area := shapely.get_dimensions(table.shapes) == 2).any():
        raise InputError(f"{table.origin} has no polygons, so it is no `outline`")
    area = shapely.union_all(shapely.make_valid(table.shapes[is_area]))
    west, south, east, north = area.bounds
    in_degrees = table.degrees and max(-west, east) <= 180 and max(-south, north) <= 90
    return Outline(area, DEGREES if in_degrees else table.crs)


def edges_within(
    origin: str, outlines: Sequence[Outline], ends: np.ndarray, positions: np.ndarray, crs: str
) -> np.ndarray:
    """The largest connected part of the edges that have both ends inside all outlines, as indices."""
    inside = np.ones(len(positions), bool)
    for outline in outlines:
        inside &= shapely.intersects_xy(outline.area, reprojected(positions, crs, outline.crs))
    if not len(kept := np.flatnonzero(inside[ends].all(0))):
        raise InputError(f"no edge of {origin} lies inside the outline; are the two in the same coordinates?")
    return kept[in_largest_part(ends[0, kept], ends[1, kept], len(inside))]


def cut(edges: EdgeList, outlines: Sequence[Outline]) -> EdgeList:
    if edges.positions is None:
        raise InputError(f"{edges.origin} has no positions, which `outline` needs; give them with `nodes`")
    crs, positions = DEGREES if edges.geographic else edges.crs, edges.positions
    edges = edges.take(edges_within(edges.origin, outlines, edges.ends, positions, crs))
    nodes, ends = np.unique(edges.ends, return_inverse=True)
    return replace(
        edges,
        ends=ends.reshape(2, -1),
        num_nodes=len(nodes),
        labels=[edges.labels[node] if edges.labels else str(node) for node in nodes.tolist()],
        names=edges.names and [edges.names[node] for node in nodes.tolist()],
        zones=None if edges.zones is None else edges.zones[nodes],
        positions=positions[nodes],
    )


def in_largest_part(tail: np.ndarray, head: np.ndarray, num_nodes: int) -> np.ndarray:
    from scipy.sparse import coo_array, csgraph

    links = coo_array((np.ones(len(tail), bool), (tail, head)), shape=(num_nodes, num_nodes))
    _, part = csgraph.connected_components(links, directed=False)
    return part[tail] == np.bincount(part[np.union1d(tail, head)]).argmax()
