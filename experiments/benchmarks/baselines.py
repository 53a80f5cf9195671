"""What one would write without torchminimax: one Thompson sampling run, with three ways to find the path.

Every search stops at the target, and every draw and update is vectorised in NumPy.
"""

import heapq
import math

import numba
import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import breadth_first_order, minimum_spanning_tree


def arcs_by_tail(network, source):
    """CSR arrays of the arcs that a path from `source` may use: first, tail, head, edge."""
    tail, head = network.edge_index.numpy()
    edge = np.arange(network.num_edges)
    if not network.directed:
        tail, head, edge = np.r_[tail, head], np.r_[head, tail], np.r_[edge, edge]
    usable = np.flatnonzero(~network.zones.numpy()[tail] | (tail == source))
    usable = usable[np.argsort(tail[usable], kind="stable")]
    first = np.searchsorted(tail[usable], np.arange(network.num_nodes + 1))
    return [part.astype(np.uint32) for part in (first, tail[usable], head[usable], edge[usable])]


def script(network, source, target):
    """Minimax Dijkstra with `heapq` on Python lists."""
    leaving = [[] for _ in range(network.num_nodes)]
    for tail, head, edge in zip(*(part.tolist() for part in arcs_by_tail(network, source)[1:]), strict=True):
        leaving[tail].append((head, edge))

    def solve(scores):
        scores, best, entry = scores.tolist(), [math.inf] * len(leaving), [None] * len(leaving)
        best[source], heap = -math.inf, [(-math.inf, source)]
        while heap:
            level, node = heapq.heappop(heap)
            if node == target:
                break
            if level > best[node]:
                continue
            for head, edge in leaving[node]:
                score = scores[edge]
                offer = score if score > level else level
                if offer < best[head]:
                    best[head], entry[head] = offer, (node, edge)
                    heapq.heappush(heap, (offer, head))
        path, node = [], target
        while node != source:
            node, edge = entry[node]
            path.append(edge)
        return np.array(path)

    return solve


@numba.njit(nogil=True)
def _heap_dijkstra(first, tail, head, edge, scores, source, target):
    best = np.full(len(first) - 1, np.inf)
    entry = np.empty(len(first) - 1, np.uint32)
    best[source] = -np.inf
    heap = [(-np.inf, source)]
    while heap:
        level, node = heapq.heappop(heap)
        if node == target:
            break
        if level > best[node]:
            continue
        for arc in range(first[node], first[node + 1]):
            offer = max(level, scores[edge[arc]])
            if offer < best[head[arc]]:
                best[head[arc]], entry[head[arc]] = offer, arc
                heapq.heappush(heap, (offer, np.int64(head[arc])))
    path, length, node = np.empty(len(best), np.int64), 0, target
    while node != source:
        path[length], node = edge[entry[node]], np.int64(tail[entry[node]])
        length += 1
    return path[:length]


def compiled(network, source, target):
    """The same search, compiled by numba."""
    arcs = arcs_by_tail(network, source)
    return lambda scores: _heap_dijkstra(*arcs, scores, source, target)


def spanning_tree(network, source, target):
    """The path in SciPy's minimum spanning tree, for undirected networks without zones."""
    low, high = np.sort(network.edge_index.numpy(), axis=0)
    order = np.lexsort((high, low))
    order = order[low[order] != high[order]]
    keys, starts = np.unique(low[order] * network.num_nodes + high[order], return_index=True)
    stops = np.r_[starts[1:], len(order)]
    columns = high[order[starts]].astype(np.int32)
    rows = np.searchsorted(low[order[starts]], np.arange(network.num_nodes + 1)).astype(np.int32)

    def solve(scores):
        least = np.minimum.reduceat(scores[order].astype(np.float64), starts)  # of parallel edges
        positive = least - least.min() + 1  # SciPy reads 0 as no edge
        tree = minimum_spanning_tree(csr_array((positive, columns, rows), shape=(network.num_nodes,) * 2))
        previous = breadth_first_order(tree, source, directed=False)[1]
        nodes = [target]
        while nodes[-1] != source:
            nodes.append(previous[nodes[-1]])
        ends = np.sort([nodes[:-1], nodes[1:]], axis=0).astype(np.int64)
        bundle = np.searchsorted(keys, ends[0] * network.num_nodes + ends[1])
        path = order[starts[bundle]]
        for i in np.flatnonzero(stops[bundle] - starts[bundle] > 1):
            parallel = order[starts[bundle[i]] : stops[bundle[i]]]
            path[i] = parallel[scores[parallel].argmin()]
        return path

    return solve


def thompson_sampling(problem, solve, seed, horizon):
    """One run's final regret."""
    generator = np.random.default_rng(seed)
    mean = problem.network.weight.double().numpy().copy()
    true_mean = mean + problem.truth_std * generator.standard_normal(len(mean))
    best = true_mean[solve(true_mean)].max()
    std = np.full(len(mean), problem.prior_std)
    evidence = np.full(len(mean), (problem.noise_std / problem.prior_std) ** 2)
    regret = 0.0
    for _ in range(horizon):
        path = solve(mean + std * generator.standard_normal(len(mean)))
        observed = true_mean[path] + problem.noise_std * generator.standard_normal(len(path))
        evidence[path] += 1
        mean[path] += (observed - mean[path]) / evidence[path]
        std[path] = problem.noise_std / np.sqrt(evidence[path])
        regret += true_mean[path].max() - best
    return regret
