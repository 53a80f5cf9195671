import math

import torch

import torchminimax as tm
from torchminimax import backends
from torchminimax.agents.agent import parse_agent
from torchminimax.engine.batch import Run
from torchminimax.engine.chunk import Chunk


def test_200_000_observations_with_geoms_settings_stay_close_to_float64():
    """A chain, so that every edge is seen at every step. Geom's weights run from −1 to −77."""
    weight, steps = torch.tensor([-1.0, -1, -1, -2, -5, -10, -30, -77]), 200_000
    chain = tm.Network(torch.stack([torch.arange(8), torch.arange(1, 9)]), weight)
    problem = tm.Problem(chain, 0, 8, prior_std=10, noise_std=5, truth_std=20)
    cpu = torch.device("cpu")
    chunk = Chunk(
        [Run(problem, parse_agent("ts"), seed, seed) for seed in range(4)], cpu, backends.select("numba", cpu)
    )
    total = sum(seen.double().sum(dim=1) for _, _, seen in chunk.stretches(steps, record=True))
    mean, std = (0.25 * weight + total) / (0.25 + steps), 5 / math.sqrt(0.25 + steps)
    posterior = chunk.loop.agent.gaussian
    assert (posterior.count == steps).all()
    assert (posterior.mean - mean).abs().max() < std / 10
    assert (posterior.std / std - 1).abs().max() < 1e-6
