"""What all maps share: their columns, the speeds that they lack, and the order of their edges."""

import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ...errors import InputError, warn
from ..edges import EdgeList
from ..outline import Outline, edges_within
from ..tables.coordinates import DEGREES
from ..tables.numerals import Column, from_numbers
from .tags import exact_mean

MAP_STD = 0.4
PACE = "seconds_per_metre"
MAP_COLUMNS = (PACE, "length", "speed_kph", "travel_time")

_FALLBACK_KPH = 50.0


@dataclass
class Roads:
    """Roads between junctions, in any order.

    Attributes:
        ids, positions: [V] and [V, 2]. A node without a road is left out of the network.
        length, kph: [E], in metres and km/h. The speed is NaN where it is unknown.
        kinds: [E], the highway tags.
    """

    ids: Sequence[Any]
    positions: np.ndarray
    ends: np.ndarray
    length: np.ndarray
    kph: np.ndarray
    kinds: Sequence[str]
    geographic: bool = True
    undirected: bool = False
    columns: dict[str, Column] = field(default_factory=dict)
    crs: str = ""


def road_columns(length: np.ndarray, kph: np.ndarray) -> dict[str, Column]:
    pace = 3.6 / kph
    columns = zip(MAP_COLUMNS, (pace, length, kph, length * pace), strict=True)
    return {name: from_numbers(name, values, lambda _: "the map") for name, values in columns}


def map_edges(origin: str, roads: Roads, outlines: Sequence[Outline]) -> EdgeList:
    """Nodes in order of their ids and edges in order of their ends, so that a map has one numbering."""
    if not roads.ends.size:
        raise InputError(f"{origin} has no drivable roads")
    kept = np.arange(len(roads.kinds))
    if outlines:  # first, so that speeds are imputed from the roads inside
        crs = DEGREES if roads.geographic else roads.crs
        kept = edges_within(origin, outlines, roads.ends, roads.positions, crs)
    labels = {node: str(roads.ids[node]) for node in np.unique(roads.ends[:, kept]).tolist()}
    numbered = all(re.fullmatch(r"-?\d{1,19}", label) for label in labels.values())
    nodes = sorted(labels, key=lambda node: int(labels[node]) if numbered else labels[node])
    index = np.zeros(len(roads.ids), np.int64)
    index[nodes] = np.arange(len(nodes))
    ends = index[roads.ends]
    kph = roads.kph.copy()
    kph[kept] = _impute(origin, kph[kept], [roads.kinds[road] for road in kept.tolist()])
    # The two directions of a road have one length, but for the rounding of its sum.
    road = np.nan_to_num(roads.length).round(3)
    order = kept[np.lexsort([key[kept] for key in (kph, road, ends[1], ends[0])])]
    columns = road_columns(roads.length, kph) | roads.columns
    for name, column in columns.items():
        columns[name] = column.take(order)
    return EdgeList(
        origin,
        ends[:, order],
        len(nodes),
        [labels[node] for node in nodes],
        columns,
        PACE,
        undirected=roads.undirected,
        road=road[order],
        positions=roads.positions[nodes],
        geographic=roads.geographic,
        crs=roads.crs,
        default_std=MAP_STD,
        credit="© OpenStreetMap contributors",
    )


def _impute(origin: str, kph: np.ndarray, kinds: Sequence[str]) -> np.ndarray:
    """Give a road of unknown speed the mean of its kind, or else the mean of the kinds' means."""
    known = defaultdict(list)
    for kind, speed in zip(kinds, kph.tolist(), strict=True):
        if speed > 0:
            known[kind].append(speed)
    if not known:
        warn(f"{origin} has no speed limits, so all {len(kph):,} are imputed as {_FALLBACK_KPH:g} km/h")
    elif imputed := int((~(kph > 0)).sum()):
        warn(
            f"{origin}: {imputed:,} of {len(kph):,} edges have no speed limit, so their speed is imputed "
            "from roads of the same kind"
        )
    means = {kind: exact_mean(speeds) for kind, speeds in known.items()}
    overall = exact_mean(means.values()) if means else _FALLBACK_KPH
    return np.where(kph > 0, kph, [means.get(kind, overall) for kind in kinds])
