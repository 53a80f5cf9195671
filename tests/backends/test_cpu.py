"""What the CPU kernel remembers, and how it packs its marks, may change its speed and nothing else."""

import networkx as nx
import numpy as np
import pytest
import torch

import torchminimax as tm
from tests.problems import same_results
from torchminimax.agents.agent import parse_agent
from torchminimax.backends import cpu
from torchminimax.backends.cpu import scratch
from torchminimax.core import oracle
from torchminimax.core.network import graph_of
from torchminimax.engine.batch import Run
from torchminimax.engine.chunk import Chunk


def town(directed):
    """With zones, hubs, parallel edges and dead ends, and endpoints of which one is a zone."""
    city, generator = tm.Problem(tm.read_network("city:300")), torch.manual_seed(0)
    size, ends = city.network.num_nodes, (city.source_index, city.target_index)
    hubs = [[node, node + step] for node in (40, 75) for step in range(-9, 10)]
    blind = [[node, size] for node in range(0, size, 9)] + [[size + 1, node] for node in range(0, size, 9)]
    extra = torch.tensor(hubs + blind).T
    edge_index = torch.cat([city.network.edge_index, extra, city.network.edge_index[:, ::20]], dim=1)
    zones = torch.isin(torch.arange(size + 2), torch.tensor([ends[0], 30, 61, 90, size, size + 1]))
    weight = torch.rand(edge_index.shape[1], generator=generator)
    return tm.Problem(tm.Network(edge_index, weight, directed, zones=zones), *ends, 0.3, 0.3)


def coarse(posterior, step, random):
    """Many scores tie with the bottleneck."""
    return ((posterior.mean + posterior.std * random.normal()) * 8).round() / 8


@pytest.mark.parametrize("directed", [True, False])
def test_remembered_cuts_part_the_endpoints_and_often_name_the_bottleneck(directed):
    problem, horizon = town(directed), 2000
    runs = [Run(problem, parse_agent("ts"), seed, seed) for seed in range(6)]
    chunk = Chunk(runs, torch.device("cpu"), cpu.NUMBA)
    chunk.finish(horizon)
    cuts, network, ends = (
        chunk.loop.kernel.cuts,
        problem.network,
        (problem.source_index, problem.target_index),
    )
    assert cuts.size.any(axis=1).all() and cuts.misses.mean() < horizon / 2
    for run, slot in zip(*cuts.size.nonzero(), strict=True):
        kept = np.delete(network.edge_index.numpy(), cuts.edges[run, slot, : cuts.size[run, slot]], axis=1)
        graph = nx.DiGraph(kept.T.tolist()) if directed else nx.Graph(kept.T.tolist())
        graph.remove_nodes_from(network.zones.nonzero()[:, 0].tolist())
        graph.add_edges_from(edge for edge in kept.T.tolist() if ends[0] in edge and set(edge) & set(graph))
        graph.add_nodes_from(ends)
        assert not nx.has_path(graph, *ends)


@pytest.mark.parametrize("directed", [True, False])
def test_cuts_change_no_path(directed):
    given = town(directed), ["ts", "bucb", coarse, "safest-ts"], 3, 400
    assert same_results(*(tm.simulate(*given, backend=name) for name in ("numba", "torch")))


@pytest.mark.slow
def test_the_wide_marks_of_a_huge_network_give_the_same_paths(monkeypatch):
    monkeypatch.setattr(scratch, "_NARROW_PLACES", 0)
    graph, generator = graph_of(town(True).network), torch.manual_seed(1)
    weight = torch.rand(50, graph.num_edges, generator=generator)
    ends = torch.randint(graph.num_nodes, (2, 50), generator=generator)
    for ties in oracle.TIE_RULES:
        wide = cpu.solve(graph, weight, *ends, ties)
        with monkeypatch.context() as narrow:
            narrow.setattr(scratch, "_NARROW_PLACES", 2**26)
            assert wide.any() and wide.equal(cpu.solve(graph_of(town(True).network), weight, *ends, ties))
