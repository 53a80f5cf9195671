"""What a user's agent may do, and what it may not."""

import pytest
import torch
from scipy import stats

import torchminimax as tm
from tests.problems import crossing
from tests.test_released_runs import Congested, scorer


class Descent:
    """Fits a weight for each edge by gradient descent, from random first weights."""

    def __call__(self, posterior, step, random):
        if step == 1:
            self.guess = random.normal((1, posterior.mean.shape[1]))[:, 0].requires_grad_()
            self.optimiser = torch.optim.SGD([self.guess], lr=0.25)
        return self.guess + posterior.std * random.normal()

    def observe(self, played, observed):
        self.optimiser.zero_grad()
        ((self.guess - observed.nan_to_num()) ** 2 * played).sum().backward()
        self.optimiser.step()


def test_an_agent_trains_with_autograd():
    tm.check_agent(Descent, horizon=5)
    problem = crossing(noise_std=1e-3, true_mean=torch.arange(11.0) + 10)
    learner = tm.Learner(problem, Descent)
    for _ in range(60):
        edges = learner.select()
        learner.update(edges, problem.true_mean[edges])
    often = learner.count > 20
    assert often.any()
    assert learner._agent.policy.guess[0, often].tolist() == pytest.approx(problem.true_mean[often], abs=1e-3)


def test_random_numbers_come_in_any_shape_and_depend_only_on_the_run():
    random, alone = (tm.Environment(crossing(), seeds).random() for seeds in ([4, 7], [7]))
    normal, uniform = random.normal((50, 40)), random.uniform(3000)
    assert (normal.shape, uniform.shape, random.normal(()).shape) == ((2, 50, 40), (2, 3000), (2,))
    assert normal[1].flatten().equal(alone.normal(2000)[0])
    assert stats.kstest(normal.flatten(), "norm").pvalue > 0.01 < stats.kstest(uniform[0], "uniform").pvalue
    for size in (0, -1, 2.5, "3", (2**20, 2**20)):
        with pytest.raises(tm.InputError, match="`size` must be a whole number"):
            random.normal(size)


def test_endpoints_cannot_be_written_to():
    env = tm.Environment(crossing(), 2)
    with pytest.raises(AttributeError):
        env.task.source = torch.tensor([1, 1])
    env.task.source.numpy()[0] = 3
    with pytest.raises(tm.InputError, match=r"task\.source was written to"):
        env.task.minimax(env.true_mean)
    env.step(env.task.minimax(env.true_mean).edge_mask)
    assert env.task.source.tolist() == [0, 0] and not env.regret.any()

    class Mover:
        def choose(self, task, posterior, step, random):
            task.target[:] = 3
            return torch.ones_like(posterior.mean, dtype=torch.bool)

    with pytest.raises(tm.InputError, match=r"task\.target was written to at step 1"):
        tm.check_agent(Mover)


@pytest.mark.parametrize("options", [{}, {"half_life": 2}, {"world": Congested}])
def test_an_environment_shows_the_true_means_of_the_step_to_come(options):
    env, blind = (tm.Environment(crossing(**options), 3) for _ in range(2))
    for _ in range(6):
        played = env.task.minimax(env.true_mean).edge_mask
        env.step(played), blind.step(played)
        env.true_mean.zero_()
    assert not env.regret.any()
    assert env.result().bottleneck.equal(blind.result().bottleneck)


@pytest.mark.parametrize("backend", ["numba", "torch"])
@pytest.mark.parametrize(
    ("agent", "options"),
    [
        ("kalman-ts", {"half_life": 5}),
        ("linear-ts", {"features": torch.arange(44.0).view(2, 11, 2)}),
        (scorer, {"delay": 1}),
        ("hazard-ts", {"objective": "exact"}),
    ],
)
def test_torchs_deterministic_mode_changes_nothing(backend, agent, options):
    expected = tm.simulate(crossing(**options), [agent], 2, 5, backend=backend).regret
    torch.use_deterministic_algorithms(True)
    try:
        assert tm.simulate(crossing(**options), [agent], 2, 5, backend=backend).regret.equal(expected)
    finally:
        torch.use_deterministic_algorithms(False)
