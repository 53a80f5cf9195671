"""Graphs whose nodes and edges carry named attributes, as in GraphML and NetworkX. OSMnx's are maps."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import chain
from typing import Any

import numpy as np

from ...errors import warn
from ..edges import EdgeList, distinct
from ..limits import check_gaps, check_size
from ..maps.roads import Roads, map_edges
from ..maps.tags import ROAD_KINDS, Side, speed_limit, stated_limit
from ..options import ReadOptions
from ..tables.coordinates import NAME_COLUMNS, find_axes, is_in_degrees, look_like_degrees
from ..tables.headings import first_named, id_columns
from ..tables.numerals import Column, as_cell, as_cells, parse_column
from ..weights import mixed_kinds

Records = Sequence[Mapping[Any, Any]]  # the attributes of each node, or of each edge

_NOT_MEASURES = re.compile("osmid|.*maxspeed.*|length|speed_kph|name|ref|from|to|geometry")
_SIDES: dict[str, Side] = {"False": "forward", "True": "backward"}  # by OSMnx's attribute `reversed`


@dataclass
class AttributedGraph:
    """`crs` is the graph's coordinate system, and `at` says where an edge stands."""

    origin: str
    labels: list[str]
    ends: np.ndarray
    undirected: np.ndarray
    nodes: Records
    edges: Records
    crs: str | None
    at: Callable[[int], str]

    def column(self, key: Any, decimal: str | None) -> Column:
        return parse_column(str(key), as_cells([edge.get(key) for edge in self.edges]), self.at, decimal)


def graph_edges(graph: AttributedGraph, options: ReadOptions) -> EdgeList:
    keys = _keys(graph.edges)
    check_gaps(graph.origin, len(graph.edges) * len(keys), len(graph.edges) + sum(map(len, graph.edges)))
    graph.labels = distinct(graph.origin, graph.labels)
    node_keys = _keys(graph.nodes)
    positions, geographic = _positions(graph, node_keys)
    crs = "" if geographic else graph.crs or ""
    if graph.crs is not None and "highway" in keys and positions is not None:
        roads = replace(_roads(graph, keys, positions, geographic, options), crs=crs)
        return map_edges(graph.origin, roads, options.outlines)
    for key in keys:
        if mixed := mixed_kinds(graph.origin, str(key), partial(_text, graph.edges, key)):
            warn(mixed)
    named = first_named(list(map(str, node_keys)), NAME_COLUMNS)
    return EdgeList(
        graph.origin,
        graph.ends,
        len(graph.labels),
        graph.labels,
        {str(key): graph.column(key, options.decimal) for key in keys if key != "id"},
        names=None if named is None else _text(graph.nodes, node_keys[named]),
        undirected=graph.undirected,
        ids=_ids(graph.edges, keys),
        positions=positions,
        geographic=geographic,
        crs=crs,
    )


def convert(graph: Any, options: ReadOptions, origin: str = "the graph") -> EdgeList:
    """A NetworkX graph of any of the four kinds."""
    check_size(origin, len(graph))
    index = {node: place for place, node in enumerate(graph)}
    labels = list(map(str, graph))
    nodes = [_with_axes(attributes) for _, attributes in graph.nodes(data=True)]
    flat: list[int] = []
    edges = []
    for tail, head, attributes in graph.edges(data=True):
        flat += index[tail], index[head]
        edges.append(attributes)
    ends = np.array(flat, np.int64).reshape(-1, 2).T

    def at(edge: int) -> str:
        return f"{origin}, edge from {labels[ends[0, edge]]!r} to {labels[ends[1, edge]]!r}"

    undirected = np.full(len(edges), not graph.is_directed())
    crs = str(graph.graph["crs"]) if "crs" in graph.graph else None
    result = graph_edges(AttributedGraph(origin, labels, ends, undirected, nodes, edges, crs, at), options)
    result.name = str(graph.name or "network")
    return result


def _with_axes(attributes: Mapping[Any, Any]) -> Mapping[Any, Any]:
    """A node's attributes, with x and y from where NetworkX, GML or GEXF keep a position."""
    viz = attributes.get("viz")
    drawn = viz.get("position") if isinstance(viz, dict) else None
    point = attributes.get("pos", attributes.get("graphics", drawn))
    if isinstance(point, tuple | list | np.ndarray):
        point = dict(zip("xy", point, strict=False))
    return {"x": point.get("x"), "y": point.get("y"), **attributes} if isinstance(point, dict) else attributes


def _ids(edges: Records, keys: list[Any]) -> list[str] | None:
    """The attribute `id`, unless one such as `link_id` tells all edges apart."""
    for place in id_columns(list(map(str, keys))):
        ids = _text(edges, keys[place])
        if keys[place] == "id" or len(set(ids) - {""}) == len(ids):
            return ids
    return None


def _keys(records: Records) -> list[Any]:
    return list(dict.fromkeys(chain.from_iterable(records)))


def _text(records: Records, key: Any) -> list[str]:
    return [as_cell(record.get(key)) for record in records]


def _positions(graph: AttributedGraph, keys: list[Any]) -> tuple[np.ndarray | None, bool]:
    if (axes := find_axes(list(map(str, keys)))) is None:
        return None, False
    *places, named_degrees = axes
    cells = (as_cells([node.get(keys[place]) for node in graph.nodes]) for place in places)
    positions = np.stack([parse_column("x and y", axis, str, None).values for axis in cells], 1)
    if not np.isfinite(positions).all(1).any():
        return None, False
    if graph.crs is None:
        return positions, named_degrees or look_like_degrees(positions)
    return positions, named_degrees or is_in_degrees(graph.crs)


def _roads(
    graph: AttributedGraph, keys: list[Any], positions: np.ndarray, geographic: bool, options: ReadOptions
) -> Roads:
    """Every edge stays, since the graph may be one for walking or cycling."""
    limit_keys = [key for key in keys if "maxspeed" in str(key) or key == "zone:traffic"]
    limits = []
    for edge in graph.edges:
        tags = {key: as_cell(edge[key]) for key in limit_keys if key in edge}
        limits.append(speed_limit(frozenset([stated_limit(tags, _SIDES.get(str(edge.get("reversed"))))])))
    # OSMnx lists the tags of a road that joins several ways: ['primary', 'trunk'].
    kinds = [min(re.findall(r"\w+", kind), default="") for kind in _text(graph.edges, "highway")]
    own = graph.column("speed_kph", options.decimal).values
    has_own = np.isfinite(own) & (own > 0)
    if options.weight is None and (others := sum(~has_own & ~np.isin(kinds, [*ROAD_KINDS, "service"]))):
        warn(
            f"{graph.origin}: {others:,} edges are not for cars, yet the default weights follow cars' speed "
            "limits; choose `weight`, or give the edges a speed_kph"
        )
    columns = {str(k): graph.column(k, options.decimal) for k in keys if not _NOT_MEASURES.fullmatch(str(k))}
    return Roads(
        graph.labels,
        positions,
        graph.ends,
        graph.column("length", options.decimal).values,
        np.where(has_own, own, limits),
        kinds,
        geographic,
        bool(graph.undirected.all()),
        {name: column for name, column in columns.items() if column.numeric and not column.fault},
    )
