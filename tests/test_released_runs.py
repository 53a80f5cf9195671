"""Every kind of agent in every kind of world gives what release 0.2.0 gave.

`stored/runs-1.json` holds that release's answers, as `python tests/test_released_runs.py` printed them there.
"""

import json
from functools import cache
from pathlib import Path

import pytest
import torch

import torchminimax as tm

SEEDS, HORIZON = [0, 2**40 + 1], 24


def scorer(posterior, step, random):
    return posterior.mean - posterior.std * random.normal().abs()


class Chooser:
    level = 0.0

    def choose(self, task, posterior, step, random):
        return task.shortest((posterior.sample(random) + self.level).abs())

    def observe(self, played, observed):
        self.level = self.level + observed.nan_to_num() / 4


class Congested:
    def start(self, task, truth, random):
        return truth.true_mean

    def true_mean(self, state):
        return state

    def advance(self, state, played, step, random):
        return state + played / 8 + random.normal() / 16


class Total:
    def start(self, task, true_mean, noise_std):
        costs = (true_mean.abs() * 64).round()
        return costs, (costs * task.shortest(costs)).sum(dim=1)

    def least(self, state):
        return state[1]

    def cost(self, state, played):
        return (state[0] * played).sum(dim=1)


AGENTS = {
    **{name: name for name in ("ts", "bucb", "egreedy-edge", "safest-ts", "hazard-ts", "kalman-ts")},
    **{name: name for name in ("egreedy-node@normal-gamma", "safest-ts@kalman", "exact-ts")},
    "scorer": scorer,
    "chooser": Chooser,
}
WORLDS = {
    "still": {},
    "opening": {},
    "student-t": {"noise": "student-t", "true_noise_std": 0.7},
    "recorded": {"noise": "recorded"},
    "late": {"delay": 2, "fleet": 3},
    "drift": {"half_life": 5},
    "late drift": {"half_life": 5, "delay": 1},
    "cycle": {"features": torch.arange(360.0).view(3, 40, 3) * 7 % 11 - 5},
    "own world": {"world": Congested},
    "own objective": {"objective": Total},
    "exact": {"objective": "exact"},
}


@cache
def network():
    node = torch.arange(25).view(5, 5)
    ends = torch.cat([node[:, :-1], node[:-1].T]).flatten(), torch.cat([node[:, 1:], node[1:].T]).flatten()
    recorded = torch.arange(120.0).view(40, 3) * 5 % 13 / 8
    return tm.Network(torch.stack(ends), torch.arange(40) * 3 % 7 / 16, False, recorded=recorded)


def answers(world, agents=AGENTS, **engine):
    problem = tm.Problem(network(), 0, 18, 0.5, 0.25, **WORLDS[world])
    agents = agents | ({"linear-ts": "linear-ts"} if world == "cycle" else {})
    result = tm.simulate(problem, agents, SEEDS, HORIZON, opening=world == "opening", **engine)
    plays = result.plays @ torch.arange(40) ** 2
    return {
        agent: [*result.final_regret[row].tolist(), *result.named_edge[row].tolist(), int(plays[row])]
        for row, agent in enumerate(result.agents)
    }


def learnt(agent):
    learner = tm.Learner(tm.Problem(network(), 0, 18, 0.5, 0.25), AGENTS[agent], seed=3)
    for step in range(12):
        edges = learner.select()
        learner.update(edges, (edges * 5 + step) % 9 / 8)
    return learner.count.tolist()


@cache
def released():
    return json.loads((Path(__file__).with_name("stored") / "runs-1.json").read_text())


@pytest.mark.parametrize("backend", ["numba", pytest.param("torch", marks=pytest.mark.slow)])
@pytest.mark.parametrize("world", WORLDS)
def test_simulations_keep_their_results(world, backend):
    slack = 1e-5 if world in ("cycle", "exact") else 0  # these use library functions
    for agent, found in answers(world, backend=backend).items():
        assert found == pytest.approx(released()[world][agent], rel=0, abs=slack), agent


@pytest.mark.parametrize("agent", AGENTS)
def test_learners_keep_their_paths(agent):
    assert learnt(agent) == released()["learner"][agent]


if __name__ == "__main__":
    found = {world: answers(world) for world in WORLDS} | {"learner": {each: learnt(each) for each in AGENTS}}
    print("{" + ",\n".join(f"{json.dumps(key)}: {json.dumps(value)}" for key, value in found.items()) + "}")
