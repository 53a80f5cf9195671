import numpy as np
import pytest
import torch

import torchminimax as tm
from tests.problems import WEIGHT, crossing

PRIOR, NOISE = np.linspace(0.4, 1.5, 11), np.linspace(0.9, 0.2, 11)


def textbook(half_life, updates, horizon):
    """Predict and correct at every step. `updates` maps a step to its edges and their weights."""
    rho, weight = 2 ** (-1 / half_life), np.float32(WEIGHT).astype(float)
    mean, variance = weight.copy(), PRIOR**2
    for step in range(1, horizon + 1):
        mean, variance = weight + rho * (mean - weight), rho**2 * variance + (1 - rho**2) * PRIOR**2
        if step in updates:
            edges, seen = map(np.asarray, updates[step])
            gain = variance[edges] / (variance[edges] + NOISE[edges] ** 2)
            mean[edges] += gain * (seen - mean[edges])
            variance[edges] *= 1 - gain
    return pytest.approx(mean, abs=1e-6), pytest.approx(np.sqrt(variance), rel=1e-5)


@pytest.mark.parametrize(
    ("agent", "assumed", "late"),
    [
        ("kalman-ts", 12, {}),
        ("kalman-ts(half_life=3)", 3, {}),
        ("greedy@kalman", 12, {"delay": 5, "fleet": 4}),
    ],
)
def test_the_posterior_is_a_textbook_filter(agent, assumed, late):
    trace = tm.replay(crossing(prior_std=PRIOR, noise_std=NOISE, half_life=12, **late), agent, 1, 50)
    steps = enumerate(zip(trace.paths, trace.observed, trace.arrival, strict=True), 1)
    updates = {step: (path, seen) for step, (path, seen, arrival) in steps if arrival <= 50}
    assert (trace.posterior_mean.numpy(), trace.posterior_std.numpy()) == textbook(assumed, updates, 50)


@pytest.mark.release
def test_it_still_is_after_100_000_steps():
    env = tm.Environment(crossing(prior_std=PRIOR, noise_std=NOISE, half_life=1e5), 1)
    belief, generator = tm.with_belief("ts", "kalman").new_belief(), np.random.default_rng(0)
    state, updates = belief.start(env.task, env.posterior), {}
    seen = np.where(generator.random((100_000, 11)) < 0.3, generator.normal(1, 1, (100_000, 11)), np.nan)
    for step, row in enumerate(seen.astype(np.float32), 1):
        state = belief.update(state, torch.from_numpy(row)[None], step)
        updates[step] = np.flatnonzero(row == row), row[row == row]
    posterior = belief.mean(state, step)[0].numpy(), belief.std(state, step)[0].numpy()
    assert posterior == textbook(1e5, updates, step)


def test_a_learner_counts_late_measurements_at_their_steps_in_any_order(tmp_path):
    learner = tm.Learner(crossing(prior_std=PRIOR, noise_std=NOISE, half_life=4), "kalman-ts")
    for _ in range(9):
        learner.select()
    updates = {7: ([0, 3], [2.0, -1.0]), 2: ([3, 5], [4.0, 1.0]), 9: ([5], [0.5]), 4: ([0], [-3.0])}
    for step, (edges, weights) in updates.items():
        learner.update(edges, weights, step=step)
    learner.save(tmp_path / "state")
    for each in (learner, tm.Learner.load(tmp_path / "state")):
        each.select()
        assert (each.posterior_mean.numpy(), each.posterior_std.numpy()) == textbook(4, updates, 10)
    with pytest.raises(tm.InputError, match="`step` must be"):
        learner.update([0], [1.0], step=11)


def test_without_drift_it_is_the_gaussian_belief():
    kalman, plain = (tm.replay(crossing(), agent, 0, 40) for agent in ("kalman-ts", "ts"))
    assert torch.equal(kalman.regret, plain.regret)
    assert torch.allclose(kalman.posterior_std, plain.posterior_std)
