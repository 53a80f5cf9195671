import itertools
import math

import pytest
import torch
from scipy import stats

import torchminimax as tm
from tests import plain
from tests.problems import EDGES, FIVE, WEIGHT, crossing, village


@pytest.mark.parametrize("agent", FIVE)
def test_a_replay_is_the_simulated_run_and_its_parts_add_up(engine, sized, agent):
    problem, horizon = crossing(), sized(60, 6)
    trace = tm.replay(problem, agent, 17, horizon, **engine)
    result = tm.simulate(problem, [agent], [17], horizon)
    assert torch.equal(trace.regret, result.regret[0, 0])

    theta = trace.true_mean.tolist()
    best = plain.brute_force(EDGES, theta, True, 0, 5)[0]
    gaps = [max(theta[edge] for edge in path) - best for path in trace.paths]
    assert trace.regret.tolist() == list(itertools.accumulate(gaps))
    assert trace.bottleneck == best == theta[trace.true_edge] == result.bottleneck
    assert result.last_regret.item() == pytest.approx(gaps[-1])

    edges, seen = torch.cat(trace.paths), torch.cat(trace.observed).double()
    count = torch.bincount(edges, minlength=len(EDGES))
    precision = 1 / 0.7**2 + count / 0.3**2
    mean = (torch.tensor(WEIGHT) / 0.7**2 + torch.bincount(edges, seen, len(EDGES)) / 0.3**2) / precision
    assert torch.equal(count, result.plays[0])
    assert trace.posterior_mean.tolist() == pytest.approx(mean.tolist(), abs=1e-5)
    assert trace.posterior_std.tolist() == pytest.approx(precision.rsqrt().tolist(), rel=1e-5)
    believed = trace.posterior_mean.tolist()
    assert believed[result.named_edge] == plain.brute_force(EDGES, believed, True, 0, 5)[0]


@pytest.mark.parametrize("directed", [True, False])
def test_paths_run_in_order_from_the_source(directed):
    paths = plain.simple_paths(EDGES, directed, 0, 5)
    assert all(path.tolist() in paths for path in tm.replay(crossing(directed), "ts", 0, 50).paths)


def test_agents_on_one_seed_face_the_same_means_and_noise():
    seen, shared = {}, 0
    traces = [tm.replay(crossing(), agent, 3, 60) for agent in FIVE]
    for trace in traces:
        assert torch.equal(trace.true_mean, traces[0].true_mean)
        for step, (path, weights) in enumerate(zip(trace.paths, trace.observed, strict=True)):
            for edge, weight in zip(path.tolist(), weights.tolist(), strict=True):
                shared += (step, edge) in seen
                assert seen.setdefault((step, edge), weight) == weight
    assert shared > 200


def test_the_world_seed_fixes_the_means_but_not_the_noise():
    one, other = (tm.replay(crossing(), "greedy", seed, 1, world_seed=8) for seed in (0, 1))
    assert torch.equal(one.true_mean, other.true_mean)
    assert torch.equal(one.true_mean, tm.replay(crossing(), "ts", 8, 1).true_mean)
    assert torch.equal(one.paths[0], other.paths[0])
    assert not torch.equal(one.observed[0], other.observed[0])


@pytest.mark.parametrize(
    ("agent", "z"), [("greedy", lambda t: 0), ("bucb", lambda t: stats.norm.ppf(1 / (t + 1)))]
)
@pytest.mark.parametrize(
    ("ties", "oracle"),
    [
        ("fewest-edges", lambda *case: plain.brute_force(*case)[1]),
        ("dijkstra", plain.dijkstra_path),
        ("prim", plain.prim_path),
    ],
)
def test_each_step_plays_the_tie_rules_path_of_the_scores(agent, z, ties, oracle):
    trace = tm.replay(crossing(False), agent, 4, 80, ties=ties)
    mean, evidence = list(WEIGHT), [(0.3 / 0.7) ** 2] * len(EDGES)
    for step, (path, weights) in enumerate(zip(trace.paths, trace.observed, strict=True), start=1):
        scores = [m + 0.3 / math.sqrt(n) * z(step) for m, n in zip(mean, evidence, strict=True)]
        assert path.tolist() == oracle(EDGES, scores, False, 0, 5)
        for edge, weight in zip(path.tolist(), weights.tolist(), strict=True):
            evidence[edge] += 1
            mean[edge] += (weight - mean[edge]) / evidence[edge]


def test_a_widest_network_reports_in_the_users_sign():
    wide = tm.replay(tm.Problem(village(widest=True), 0, 5), "ts", 0, 30)
    negated = tm.Network(torch.tensor(EDGES).T, [-weight for weight in WEIGHT])
    narrow = tm.replay(tm.Problem(negated, 0, 5), "ts", 0, 30)
    assert torch.equal(wide.regret, narrow.regret)
    assert torch.equal(wide.true_mean, -narrow.true_mean)
    assert torch.equal(torch.cat(wide.observed), -torch.cat(narrow.observed))
    assert wide.bottleneck == -narrow.bottleneck
