"""Where walks can go, whatever the weights."""

from dataclasses import replace
from typing import Any

import numpy as np
import torch
from torch import Tensor

from .graph import Graph


def usable_arcs(graph: Graph, start: int, backward: bool = False) -> tuple[np.ndarray, np.ndarray]:
    """The tails and heads of the arcs that a walk from `start` may take; backward, each is turned round."""
    tail, head = (
        (graph.head.numpy(), graph.tail.numpy()) if backward else (graph.tail.numpy(), graph.head.numpy())
    )
    usable = ~graph.zones.numpy()[tail] | (tail == start)
    return tail[usable], head[usable]


def adjacency(num_nodes: int, tail: np.ndarray, head: np.ndarray) -> Any:
    from scipy.sparse import csr_array

    ends = (tail.astype(np.int32), head.astype(np.int32))
    arcs = csr_array((np.ones(len(tail)), ends), shape=(num_nodes, num_nodes))
    arcs.sum_duplicates()  # SciPy 1.13 may keep parallel arcs, and then never finishes its components
    return arcs


def hops_from(graph: Graph, start: int, backward: bool = False) -> np.ndarray:
    """[V] fewest edges from `start` (backward: to it), or −1 where there is no path."""
    from scipy.sparse.csgraph import dijkstra

    arcs = adjacency(graph.num_nodes, *usable_arcs(graph, start, backward))
    hops = dijkstra(arcs, indices=start, unweighted=True)
    return np.where(np.isfinite(hops), hops, -1).astype(np.int64)


def joined(graph: Graph, usable: np.ndarray, source: int, target: int) -> bool:
    """Whether the `usable` [E] bool edges hold a path from `source` to `target`."""
    kept = torch.from_numpy(usable)[graph.edge]
    part = replace(graph, tail=graph.tail[kept], head=graph.head[kept], edge=graph.edge[kept])
    return bool(hops_from(part, source)[target] >= 0)


class Explorer:
    """Searches from many sources. One that reaches few nodes costs little, however large the network is."""

    def __init__(self, graph: Graph) -> None:
        self._graph = graph
        arcs = adjacency(graph.num_nodes, graph.tail.numpy(), graph.head.numpy())
        self._first, self._head = memoryview(arcs.indptr), memoryview(arcs.indices)
        self._zones = graph.zones.numpy().data

    def targets(self, source: int, hops: int | None) -> np.ndarray:
        """In rising order, the other nodes that `source` reaches, or those that are `hops` edges away."""
        reached, rim, distance = {source}, [source], 0
        while rim and distance != hops:
            leaving = (node for node in rim if node == source or not self._zones[node])
            beyond = {
                head for node in leaving for head in self._head[self._first[node] : self._first[node + 1]]
            }
            rim, distance = list(beyond - reached), distance + 1
            reached.update(rim)
            if len(reached) > 64 + self._graph.num_nodes // 16:  # from here a whole search is quicker
                far = hops_from(self._graph, source)
                return np.flatnonzero(far > 0 if hops is None else far == hops)
        return np.array(sorted(reached - {source} if hops is None else rim), np.int64)


def waypoints(graph: Graph, source: int, target: int) -> tuple[Tensor, Tensor]:
    """The nodes and the edges on some walk from `source` to `target`, in rising order.

    Returns:
        nodes: [N, 2, 3], and edges: [M, 2, 3], int32. Each waypoint has two ways through it, which are the
        same unless it is an edge that can be walked in both directions. A way is the node that a detour
        goes to, the node that it goes on from, and the edge between them or −1.
    """
    node = torch.arange(graph.num_nodes)
    arrive = torch.from_numpy(hops_from(graph, source) >= 0)
    depart = torch.from_numpy(hops_from(graph, target, backward=True) >= 0)
    nodes = node[arrive & depart & (~graph.zones | (node == source) | (node == target))]
    node_ways = torch.stack([nodes, nodes, torch.full_like(nodes, -1)], dim=1)

    arrive, depart = arrive & (~graph.zones | (node == source)), depart & (~graph.zones | (node == target))
    ways = torch.stack([graph.tail, graph.head, graph.edge], dim=1)[arrive[graph.tail] & depart[graph.head]]
    counts = ways[:, 2].unique_consecutive(return_counts=True)[1]
    past = counts.cumsum(0)
    return node_ways[:, None].expand(-1, 2, -1).int(), torch.stack(
        [ways[past - counts], ways[past - 1]], 1
    ).int()
