"""Prim's path in an undirected graph, found without Prim's heap.

No two edges have the same (score, edge) key, so there is one minimum spanning forest, and any algorithm finds
the same path in it. This is Borůvka's: each component takes its least edge, and the components so joined are
contracted. It scans flat lists, which is faster unless Prim's tree stays small.

`work.heap` lists the edges that still join two components: their keys in one row, and their components, as
two halves of a number, in the other. `work.forest` holds the forest. A node's low half counts its edges and
its high half adds up their numbers, so a node with one edge knows which.
"""

import numpy as np
from numpy import float32, uint64

from ...native.arcs import ZONE, Arcs, edge_of, node_of
from ...native.compiling import compiled, inlined, pick, rarely, widen
from ...native.heap import key_of
from .scratch import Scratch

_NONE = 2**63 - 1


@inlined
def _list_edges(
    arcs: Arcs, work: Scratch, score: np.ndarray, source: int, target: int, ceiling: float32
) -> None:
    """List every edge, in loops that vectorise. One that no path may use is listed as a self-loop."""
    keys, pairs, zones = work.heap[0], work.heap[1], False
    for node in range(len(arcs.blank)):
        work.entry[node], work.forest[node] = node, 0
        zones |= (arcs.blank[node] == ZONE) & (arcs.first[node] < arcs.first[node + 1])
    for edge in range(len(arcs.ends)):
        one, other = widen(arcs.one_end[edge]), widen(arcs.one_end[edge] ^ arcs.ends[edge])
        keys[edge], pairs[edge] = (
            key_of(score[edge], edge),
            one << 32 | pick(score[edge] <= ceiling, other, one),
        )
    for edge in range(len(arcs.ends) if zones else 0):
        for node in (edge_of(pairs[edge]), node_of(pairs[edge])):
            if arcs.blank[node] == ZONE and node != source and node != target:
                pairs[edge] = 0


@inlined
def _contract(work: Scratch, count: int, components: int) -> int:
    """Rename the listed edges' components by `work.entry`, and drop those within one. Returns how many stay.

    Each component's least edge is left in `work.offered`, with its place in the list for its number.
    """
    least, kept = work.offered, 0
    for component in range(components):
        least[component] = _NONE
    for place in range(uint64(count)):
        key, pair = work.heap[0, place], work.heap[1, place]
        one, other = work.entry[edge_of(pair)], work.entry[node_of(pair)]
        work.heap[0, uint64(kept)], work.heap[1, uint64(kept)] = key, widen(one) << 32 | other
        offer = pick(one != other, key >> 32 << 32 | kept, _NONE)
        least[one] = min(least[one], offer)
        least[other] = min(least[other], offer)
        kept += one != other
    return kept


@inlined
def _join(arcs: Arcs, work: Scratch, components: int) -> int:
    """Add each component's least edge to the forest. Returns how many components remain that may grow.

    Their new numbers are left in `work.entry`.
    """
    least, parent, number, remaining = work.offered, work.entry, work.spare, 0
    for component in range(components):
        parent[component], number[component] = component, remaining
        if least[component] == _NONE:
            continue
        place = node_of(least[component])
        other = edge_of(work.heap[1, place]) ^ node_of(work.heap[1, place]) ^ component
        is_root = (least[uint64(other)] == least[component]) & (component < other)
        parent[component] = pick(is_root, component, other)
        remaining += is_root
        edge = node_of(work.heap[0, place])
        work.forest[arcs.one_end[edge]] += pick(is_root, 0, edge << 32 | 1)
        work.forest[arcs.one_end[edge] ^ arcs.ends[edge]] += pick(is_root, 0, edge << 32 | 1)
    moved = True
    while moved:
        moved = False
        for component in range(components):
            moved |= parent[component] != parent[parent[component]]
            parent[component] = parent[parent[component]]
    for component in range(components):
        parent[component] = number[parent[component]]
    return remaining


@inlined
def _prune(arcs: Arcs, work: Scratch, source: int, target: int) -> None:
    """Drop leaves until only the path is left. The endpoints get false edges, which keep them."""
    forest, leaves, done, found = work.forest, work.entry, 0, 0
    forest[source] += 2
    forest[target] += 2
    for node in range(len(arcs.blank)):
        leaves[uint64(found)] = node
        found += node_of(forest[node]) == 1
    while done < found:
        leaf = leaves[uint64(done)]
        done += 1
        if rarely(forest[leaf] == 0):  # the last node of another tree
            continue
        other = leaves[uint64(found)] = leaf ^ arcs.ends[edge_of(forest[leaf])]
        forest[other] -= forest[leaf]
        found += node_of(forest[other]) == 1


@compiled
def spanning_path(
    arcs: Arcs, work: Scratch, score: np.ndarray, source: int, target: int, ceiling: float32, length: int
) -> int:
    """As `sequential.prim`."""
    _list_edges(arcs, work, score, source, target, ceiling)
    count, components, one, other = len(arcs.ends), len(arcs.blank), source, target
    while one != other:
        count = _contract(work, count, components)
        if work.offered[one] == _NONE or work.offered[other] == _NONE:
            return length
        components = _join(arcs, work, components)
        one, other = widen(work.entry[one]), widen(work.entry[other])
    _prune(arcs, work, source, target)
    node, edge = target, 0
    while node != source:
        edge = work.path[uint64(length)] = node_of(edge_of(work.forest[node]) - edge)
        node ^= arcs.ends[edge]
        length += 1
    return length
