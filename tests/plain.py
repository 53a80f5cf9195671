"""Independent answers in plain Python. Nothing here comes from the package."""

import heapq
import math
import random
from statistics import NormalDist


def arcs_of(edges, directed):
    """(edge, tail, head) in order of edge."""
    both = [[(e, u, v)] if directed else [(e, u, v), (e, v, u)] for e, (u, v) in enumerate(edges) if u != v]
    return [arc for arcs in both for arc in arcs]


def simple_paths(edges, directed, source, target, zones=()):
    arcs = arcs_of(edges, directed)

    def extend(node, visited, path):
        if node == target:
            yield path
        elif node == source or node not in zones:
            for edge, tail, head in arcs:
                if tail == node and head not in visited:
                    yield from extend(head, visited | {head}, [*path, edge])

    return list(extend(source, {source}, []))


def brute_force(edges, weight, directed, source, target, zones=()):
    """The bottleneck and the path: least largest weight, then fewest edges, then lowest from the end."""
    ranked = [
        (max((weight[e] for e in path), default=-math.inf), len(path), path[::-1])
        for path in simple_paths(edges, directed, source, target, zones)
    ]
    bottleneck, _, backwards = min(ranked, default=(math.inf, 0, []))
    return bottleneck, [] if bottleneck == math.inf else backwards[::-1]


def dijkstra_path(edges, weight, directed, source, target, zones=()):
    arcs, heap = arcs_of(edges, directed), [(-math.inf, source)]
    best, paths, settled = {source: -math.inf}, {source: []}, set()
    while heap:
        level, node = heapq.heappop(heap)
        if node in settled or (node in zones and node != source):
            continue
        settled.add(node)
        for edge, tail, head in arcs:
            if tail == node and max(level, weight[edge]) < best.get(head, math.inf):
                best[head], paths[head] = max(level, weight[edge]), [*paths[node], edge]
                heapq.heappush(heap, (best[head], head))
    return paths.get(target, [])


def prim_path(edges, weight, directed, source, target, zones=()):
    arcs = [(e, u, v) for e, u, v in arcs_of(edges, directed) if u == source or u not in zones]
    paths = {source: []}
    while leaving := [(weight[e], e, u, v) for e, u, v in arcs if u in paths and v not in paths]:
        least, edge, tail, head = min(leaving)
        if least == math.inf:
            break
        paths[head] = [*paths[tail], edge]
    return paths.get(target, [])


def random_graph(generator, most_nodes=7, most_edges=14):
    """Small enough for brute force, with parallel edges, self-loops, zones and unreachable nodes."""
    num_nodes = generator.randint(2, most_nodes)
    edges = [
        (generator.randrange(num_nodes), generator.randrange(num_nodes))
        for _ in range(generator.randint(1, most_edges))
    ]
    zones = {node for node in range(num_nodes) if generator.random() < 0.15}
    return num_nodes, edges, zones


def random_weights(generator, count):
    if generator.random() < 0.6:
        values = [-2.0, -1.0, -0.0, 0.0, 0.0, 1.0, 1.0, 2.5, math.inf, -math.inf]
        return generator.choices(values[: generator.choice([4, 8, 10])], k=count)
    return [generator.randint(-4096, 4096) / 64 for _ in range(count)]


def one_run(edges, weight, directed, source, target, agent, seed, horizon, prior_std, noise_std, truth_std):
    """One run's final regret, on a strongly connected network, with the textbook update of the variance."""
    generator = random.Random(seed)
    nodes = sorted({node for edge in edges for node in edge})
    paths = {}

    def minimax(values, start, end):
        if (start, end) not in paths:
            paths[start, end] = sorted(
                simple_paths(edges, directed, start, end), key=lambda p: (len(p), p[::-1])
            )
        return min(paths[start, end], key=lambda path: max([values[e] for e in path], default=0))

    theta = [generator.gauss(w, truth_std) for w in weight]
    best = max(theta[e] for e in minimax(theta, source, target))
    mean, variance, regret = list(weight), [prior_std**2] * len(edges), 0.0
    for t in range(1, horizon + 1):
        scores = mean
        if agent == "ts":
            scores = [generator.gauss(m, math.sqrt(v)) for m, v in zip(mean, variance, strict=True)]
        if agent == "bucb":
            z = NormalDist().inv_cdf(1 / (t + 1))
            scores = [m + math.sqrt(v) * z for m, v in zip(mean, variance, strict=True)]
        if not agent.startswith("egreedy") or generator.random() >= 1 / math.sqrt(t):
            played = minimax(scores, source, target)
        elif agent == "egreedy-node":
            via = generator.choice(nodes)
            played = minimax(scores, source, via) + minimax(scores, via, target)
        else:
            edge, tail, head = generator.choice(arcs_of(edges, directed))
            played = [*minimax(scores, source, tail), edge, *minimax(scores, head, target)]
        for e in sorted(set(played)):
            observed = generator.gauss(theta[e], noise_std)
            precision = 1 / variance[e] + 1 / noise_std**2
            mean[e] = (mean[e] / variance[e] + observed / noise_std**2) / precision
            variance[e] = 1 / precision
        regret += max(theta[e] for e in played) - best
    return regret
