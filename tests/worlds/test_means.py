import math

import numpy as np
import pytest
import torch

import torchminimax as tm
from tests import plain
from tests.problems import EDGES, FIVE, WEIGHT, crossing, same_results, village

RUNS, STD = 6000, np.linspace(0.5, 2, 11)
PHI = np.random.default_rng(0).normal(size=(3, 11, 2))


def true_means(problem, steps, runs=RUNS):
    """[steps, runs, E], in units of `STD` from the weights."""
    env, means = tm.Environment(problem, runs), []
    for _ in range(steps):
        means.append((env.true_mean.numpy() - WEIGHT) / STD)
        env.step(torch.ones(runs, 11, dtype=torch.bool))
    return np.stack(means)


@pytest.mark.parametrize(("contexts", "half_life"), [(1, None), (1, 4), (3, None), (3, 2)])
def test_true_means_have_the_stated_covariance_over_edges_and_steps(contexts, half_life):
    problem = crossing(truth_std=STD, features=7 * PHI[:contexts], shared=0.6, half_life=half_life)
    phi, means = PHI[:contexts] / math.sqrt((PHI[:contexts] ** 2).sum(axis=2).mean()), true_means(problem, 5)
    for one, other in ((0, 0), (4, 4), (0, 4), (1, 4)):
        expected = 0.6 * phi[one % contexts] @ phi[other % contexts].T + 0.4 * np.eye(11)
        expected *= 2 ** (-(other - one) / half_life) if half_life else 1
        assert means[one].T @ means[other] / RUNS == pytest.approx(expected, abs=0.12)


@pytest.mark.parametrize("half_life", [5, 1e7])
def test_drift_alone_keeps_the_variance_and_has_the_half_life(half_life):
    first, *_, last = true_means(crossing(truth_std=STD, half_life=half_life), 6)
    assert last.var() == pytest.approx(1, abs=0.02)
    assert ((last - first) ** 2).mean() == pytest.approx(2 * (1 - 2 ** (-5 / half_life)), rel=0.02)


@pytest.mark.parametrize("options", [{"half_life": 3}, {"features": PHI}, {"features": PHI, "half_life": 3}])
def test_regret_is_against_each_steps_own_best(options):
    problem = crossing(truth_std=STD, **options)
    trace, means = tm.replay(problem, "ts", 0, 8), true_means(problem, 8, runs=1)[:, 0] * STD + WEIGHT
    paths = list(plain.simple_paths(EDGES, True, 0, 5))
    gaps = [
        mean[path].max() - min(mean[list(each)].max() for each in paths)
        for mean, path in zip(means, trace.paths, strict=True)
    ]
    assert trace.regret.numpy() == pytest.approx(np.cumsum(gaps), abs=1e-5)
    assert trace.true_mean.numpy() == pytest.approx(means[-1], abs=1e-6)


def test_features_that_explain_nothing_change_no_bit():
    off = crossing(features=PHI[0], shared=0, delay=0, fleet=1, half_life=None)
    assert same_results(tm.simulate(off, FIVE, 4, 40), tm.simulate(crossing(), FIVE, 4, 40))


@pytest.mark.parametrize(
    "options", [{"features": PHI[0]}, {"features": PHI, "half_life": 9, "delay": 2, "noise": "student-t"}]
)
def test_every_back_end_gives_the_same_bits(engine, options):
    agents = ["ts", "egreedy-edge"]
    expected = tm.simulate(crossing(**options), agents, 2, 6, backend="torch", chunk_size=1)
    assert same_results(tm.simulate(crossing(**options), agents, 2, 6, **engine), expected)


def test_fixed_means_keep_the_features_from_the_world():
    fixed = {"true_mean": np.arange(11.0) % 3}
    with_features = tm.simulate(crossing(features=PHI, shared=0.9, **fixed), ["ts"], 3, 30)
    assert same_results(with_features, tm.simulate(crossing(**fixed), ["ts"], 3, 30))


def test_exact_regret_follows_the_drift():
    trace = tm.replay(crossing(half_life=2, objective="exact"), "greedy", 0, 4)
    mean, paths = trace.true_mean.double(), plain.simple_paths(EDGES, True, 0, 5)
    least = min(tm.expected_max(mean[list(path)], 0.3) for path in paths)
    gap = tm.expected_max(mean[trace.paths[3]], 0.3) - least
    assert abs(trace.regret[3] - trace.regret[2] - gap) < 1e-6


def test_problems_on_other_endpoints_share_their_features_and_a_run_keeps_its_own():
    one, other = (tm.Problem(village(), 0, target, features=PHI) for target in (4, 5))
    assert one.features is other.features
    result = tm.simulate(one, ["ts"], 1, 2)
    one.features[0] = 0
    assert result.problems[0].features[0].all()


def test_a_result_and_a_sweep_keep_the_options(tmp_path):
    options = {"delay": 2, "fleet": 3, "half_life": 10, "shared": 0.75}
    tm.simulate(crossing(features=PHI, **options), ["linear-ts"], 2, 9).save(tmp_path / "saved")
    stored = tm.load(tmp_path / "saved")
    assert same_results(tm.simulate(stored.problems, ["linear-ts"], 2, 9), stored)

    features = ["length+speed_kph", "length|speed_kph", "spatial(rank=4,contexts=2)+length"]
    sweep = {"network": "city:60", "agents": ["linear-ts", "ts"], "seeds": 2, "horizon": 9, **options}
    tm.run_sweep(sweep | {"features": features}, tmp_path / "swept")
    for text, result in zip(features, dict(tm.load(tmp_path / "swept")).values(), strict=True):
        problem = tm.Problem(result.network, features=text, **options)
        assert same_results(tm.simulate(problem, ["linear-ts", "ts"], 2, 9), result)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"features": PHI[0, :10]}, r"shape \[11, K\] or \[C, 11, K\], not \[10, 2\]"),
        ({"features": np.ones(11)}, "must have shape"),
        ({"features": np.where(np.eye(11), np.nan, 1)}, r"features\[0, 0\] is nan"),
        ({"features": np.zeros((11, 2))}, "all zero"),
        ({"features": "weight+wieght"}, "did you mean 'weight'"),
        ({"features": "weight|weight+weight"}, "equal rank"),
        ({"features": "spatial(size=3)"}, "parameter of spatial"),
        ({"features": PHI, "shared": 1.1}, "`shared` must be a number from 0 to 1"),
        ({"features": PHI, "shared": math.nan}, "`shared` must be"),
        ({"shared": 0.2}, "no use without `features`"),
        ({"half_life": 0}, "`half_life` must be"),
        ({"half_life": 5, "true_mean": WEIGHT}, "`half_life` has no use"),
        ({"delay": -1}, "`delay` must be"),
        ({"fleet": 0}, "`fleet` must be"),
        ({"fleet": 2.5}, "`fleet` must be"),
    ],
)
def test_bad_values_are_refused(options, message):
    with pytest.raises(tm.InputError, match=message):
        crossing(**options)
