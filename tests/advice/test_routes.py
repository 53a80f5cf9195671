import itertools

import networkx as nx
import numpy as np
import pytest
import torch
from scipy import integrate, stats

import torchminimax as tm


def advice_on(edges, weight, std, length, directed=True, **options):
    network = tm.Network(torch.tensor(edges).T, weight, directed, columns={"length": length})
    return tm.advise(network, None, 0, 1, prior_std=std, noise_std=1.0, **options)


def every_path(edges):
    walks = nx.all_simple_edge_paths(nx.Graph(edges), 0, 1)
    return [[edges.index(step if step in edges else step[::-1]) for step in walk] for walk in walks]


# The grid has too many edges for all its paths to be tried.
GRID = [(5 * r + c, 5 * r + c + d) for r in range(4) for c in range(5) for d in (1, 5)]
GRID = [(u, v) for u, v in GRID if v < 20 and (v - u == 5 or v % 5)]
GRID = [tuple({1: 19, 19: 1}.get(node, node) for node in edge) for edge in GRID]


@pytest.mark.parametrize("edges", [list(itertools.combinations(range(6), 2)), GRID], ids=["clique", "grid"])
@pytest.mark.parametrize(("seed", "max_detour"), [(0, 0), (1, 0.25), (2, 0.6), (3, None), (4, None)])
def test_the_route_and_its_chance_are_those_of_brute_force_among_the_allowed(edges, seed, max_detour):
    random, size = np.random.default_rng(seed), len(edges)
    mean, std, length = random.normal(size=size), random.uniform(0.2, 1, size), random.uniform(1, 3, size)
    mean[0], length[0] = 2, 3
    advice = advice_on(edges, mean, std, length, False, max_detour=max_detour, tolerance=0.2, samples=4000)
    paths = every_path(edges)
    shortest = min(length[path].sum() for path in paths)
    paths = [p for p in paths if max_detour is None or length[p].sum() <= (1 + max_detour) * shortest]
    levels = np.linspace(-8, 8, 801)
    below = stats.norm.logcdf(levels, mean[:, None], std[:, None])
    costs = np.array([8 - integrate.trapezoid(np.exp(below[path].sum(0)), levels) for path in paths])
    near = [path for path, cost in zip(paths, costs, strict=True) if cost <= costs.min() + 0.2 / 20]
    assert advice.edges.tolist() == min(near, key=lambda path: length[path].sum())
    assert (advice.length, advice.shortest_length) == pytest.approx((length[advice.edges].sum(), shortest))

    truth = random.normal(mean, std, (4000, size))
    best = np.min([truth[:, path].max(1) for path in paths], 0)
    for each in (advice, *advice.alternatives):
        worst = truth[:, each.edges.tolist()].max(1)
        assert each.chance == pytest.approx((worst - best <= 0.2).mean(), abs=0.04)
    assert set(advice.measure.tolist()) <= set(itertools.chain(*paths))


@pytest.mark.parametrize(
    ("gain", "tolerance", "std", "edges"),
    [(0.04, 1, 5, [0]), (0.06, 1, 5, [1]), (0.004, 1, 0.1, [0]), (0.006, 1, 0.1, [1]), (0, 0, 1, [0])],
)
def test_a_shorter_route_wins_within_a_twentieth_of_the_tolerance_or_the_spread(gain, tolerance, std, edges):
    assert advice_on([(0, 1)] * 2, [gain, 0], std, [1, 1.2], tolerance=tolerance).edges.tolist() == edges


def test_a_long_route_comes_with_shorter_ones_along_the_trade_off():
    weight, length = [5, 4, 4.5, 3, 2, 0], [10, 12, 13, 15, 30, 100]
    advice = advice_on([(0, 1)] * 6, weight, 0.1, length)
    assert advice.edges.tolist() == [5] and [each.length for each in advice.alternatives] == [10, 12, 15, 30]
    assert [each.expected for each in advice.alternatives] == pytest.approx([5, 4, 3, 2], abs=0.01)
    limited = advice_on([(0, 1)] * 6, weight, 0.1, length, max_detour=0.5)
    assert (limited.length, limited.alternatives, limited.chance) == (15, [], 1)


def test_a_learner_keeps_its_problems_limit():
    network = tm.Network([[0, 0], [1, 1]], [1.0, 0.0], columns={"km": [1, 2]})
    assert tm.Learner(tm.Problem(network, 0, 1, max_detour=0.5, length="km")).recommend().edges.tolist() == [
        0
    ]


def test_a_column_of_lengths_with_gaps_is_passed_over():
    assert advice_on([(0, 1)] * 2, [1, 0], 0.1, [np.nan, 5]).length == 1
