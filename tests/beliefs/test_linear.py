import math

import numpy as np
import pytest
import torch

import torchminimax as tm
from tests.problems import crossing, same_results, village

E, K = 11, 3
PRIOR, NOISE = np.linspace(0.4, 1.5, E), np.linspace(0.9, 0.2, E)


def features(contexts):
    return np.random.default_rng(contexts).normal(size=(contexts, E, K))


def dense(problem, shared, updates, step):
    """The mean and covariance, from the joint Gaussian of (β, z) given all the weights at once."""
    phi, weight = problem.features.numpy(), problem.network.weight.numpy()
    maps = PRIOR[:, None] * np.concatenate(
        [math.sqrt(shared) * phi, np.broadcast_to(math.sqrt(1 - shared) * np.eye(E), (len(phi), E, E))],
        axis=2,
    )
    when, edges, seen = (np.concatenate(part) for part in zip(*updates, strict=True))
    rows = maps[(when - 1) % len(phi), edges] / NOISE[edges, None]
    covariance = np.linalg.inv(np.eye(K + E) + rows.T @ rows)
    now = maps[(step - 1) % len(phi)]
    mean = weight + now @ covariance @ rows.T @ ((seen - weight[edges]) / NOISE[edges])
    return mean, now @ covariance @ now.T


def replayed(contexts, shared, horizon, agent="linear-ts", **options):
    problem = crossing(
        prior_std=PRIOR, noise_std=NOISE, features=features(contexts), shared=shared, **options
    )
    trace = tm.replay(problem, agent, 3, horizon)
    steps = enumerate(zip(trace.paths, trace.observed, trace.arrival.tolist(), strict=True), 1)
    updates = [(np.full(len(path), t), path, seen) for t, (path, seen, at) in steps if at <= horizon]
    return problem, trace, updates


@pytest.mark.parametrize("shared", [0, 0.7, 1])
@pytest.mark.parametrize(("contexts", "options"), [(1, {}), (4, {}), (3, {"delay": 4, "fleet": 2})])
def test_the_posterior_is_the_dense_closed_form(contexts, options, shared):
    problem, trace, updates = replayed(contexts, shared, 31, **options)
    mean, covariance = dense(problem, shared, updates, 31)
    assert trace.posterior_mean.numpy() == pytest.approx(mean, abs=1e-6)
    assert trace.posterior_std.numpy() == pytest.approx(np.sqrt(covariance.diagonal()), rel=1e-5)


@pytest.mark.release
@pytest.mark.parametrize("contexts", [1, 4])
def test_it_still_is_after_100_000_steps(contexts):
    problem = crossing(prior_std=PRIOR, noise_std=NOISE, features=features(contexts), shared=0.7)
    env, generator = tm.Environment(problem, 1), np.random.default_rng(0)
    belief = tm.with_belief("ts", "linear").new_belief()
    state = belief.start(env.task, env.posterior)
    seen = np.where(generator.random((100_000, E)) < 0.3, generator.normal(1, 1, (100_000, E)), np.nan)
    for step, row in enumerate(torch.from_numpy(seen).float()[:, None], 1):
        state = belief.update(state, row, step)
    when, edges = np.nonzero(~np.isnan(seen))
    mean, covariance = dense(problem, 0.7, [(when + 1, edges, seen[when, edges])], step)
    assert belief.mean(state, step)[0].numpy() == pytest.approx(mean, abs=1e-6)
    assert belief.std(state, step)[0].numpy() == pytest.approx(np.sqrt(covariance.diagonal()), rel=1e-5)


@pytest.mark.parametrize("contexts", [1, 3])
def test_a_learner_samples_the_joint_posterior_and_saves_it(contexts, tmp_path):
    problem, trace, updates = replayed(contexts, 0.8, 5)
    learner = tm.Learner(problem, "linear-ts", 3)
    for _ in trace.paths:
        learner.select()
    for when, path, seen in reversed(updates):
        learner.update(path, seen, step=int(when[0]))
    learner.save(tmp_path / "state")
    loaded, (mean, covariance) = tm.Learner.load(tmp_path / "state"), dense(problem, 0.8, updates, 5)
    draws = loaded._draw(loaded._posterior(), torch.arange(20_000)).double().numpy()
    scale = np.sqrt(covariance.diagonal())
    assert np.abs((draws.mean(axis=0) - mean) / scale).max() < 0.04
    assert np.abs((np.cov(draws.T) - covariance) / np.outer(scale, scale)).max() < 0.04
    assert torch.equal(loaded.posterior_mean, learner.posterior_mean)
    assert torch.equal(loaded.select(), learner.select())
    assert 0 <= loaded.recommend(samples=100).chance <= 1


def test_the_belief_may_assume_another_share_or_fewer_contexts():
    problem, trace, updates = replayed(4, 0.9, 23, "linear-ts(shared=0.2,contexts=2)")
    coarse = problem.features.view(2, 2, E, K).mean(dim=1).repeat_interleave(2, dim=0)
    vars(problem)["features"] = coarse  # as it is, for a new problem would scale it
    assert trace.posterior_mean.numpy() == pytest.approx(dense(problem, 0.2, updates, 23)[0], abs=1e-6)


@pytest.mark.parametrize(
    "agent", ["ts", "bucb", "greedy", "safest-ts", "hazard-ts", "exact-ts", "egreedy-edge"]
)
@pytest.mark.parametrize("belief", ["linear", "kalman"])
def test_any_way_to_choose_takes_the_belief_and_a_run_is_the_same_alone(agent, belief):
    problem = crossing(features=features(2), half_life=20, delay=1, fleet=2)
    name = f"{agent}@{belief}"
    assert same_results(
        tm.simulate(problem, [name], 3, 20), tm.simulate(problem, [name], 3, 20, chunk_size=1)
    )

    # Whatever chose the paths, the posterior is the one that this belief gives for what was seen on them.
    trace, learner = tm.replay(problem, name, 0, 20), tm.Learner(problem, f"ts@{belief}")
    for step, (path, seen, arrival) in enumerate(
        zip(trace.paths, trace.observed, trace.arrival, strict=True), 1
    ):
        learner.select()
        if arrival <= 20:
            learner.update(path, seen, step=step)
    assert trace.posterior_std.numpy() == pytest.approx(learner.posterior_std.numpy(), rel=1e-5)
    assert trace.posterior_mean.numpy() == pytest.approx(learner.posterior_mean.numpy(), abs=1e-5)
    assert not torch.allclose(trace.posterior_std, tm.replay(problem, agent, 0, 20).posterior_std)


def test_sharing_pays_where_the_features_explain_everything():
    network = tm.read_network("city:300")
    problem = tm.Problem(network, features="spatial(rank=6)", shared=1)
    plain, linear = tm.simulate(problem, ["ts", "linear-ts"], 8, 60).final_regret.mean(dim=1)
    assert linear < plain / 2


@pytest.mark.parametrize(
    ("agent", "options", "message"),
    [
        ("linear-ts", {}, "needs a problem with `features`"),
        ("linear-ts(shared=2)", {}, "shared of linear-ts must be a number from 0 to 1"),
        ("bucb@linear(contexts=3)", {"features": features(4)}, "does not divide"),
        ("kalman-ts(half_life=0)", {}, "half_life of the Kalman belief must be"),
    ],
)
def test_a_belief_without_meaning_is_refused(agent, options, message, tmp_path):
    for start in (tm.simulate, tm.replay, tm.Learner):
        with pytest.raises(tm.InputError, match=message):
            start(crossing(**options), agent)
    if not options:
        with pytest.raises(tm.InputError, match=message):
            tm.run_sweep({"network": village(), "agents": [agent]}, tmp_path / "study")
        assert not (tmp_path / "study").exists()
