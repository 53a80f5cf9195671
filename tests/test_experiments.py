"""The studies and benchmarks, at sizes that only show that they work."""

import math
import random
import tomllib
from pathlib import Path

import numpy as np
import pytest
import torch

import torchminimax as tm
from experiments import advice, advice_on_logs, findings, objectives, roads, taxi, theorems
from experiments.benchmarks import baselines
from tests import plain
from tests.shared import shared_file
from torchminimax.study.config import read_points

EXPERIMENTS = Path(__file__).parents[1] / "experiments"


@pytest.mark.parametrize(
    ("name", "settings"),
    {
        "assumed-noise": 3,
        "exact": 3,
        "safest": 9,
        "salzburg": 8,
        "cities": 3,
        "distance": 8,
        "geom": 1,
        "long-pair": 8,
        "toy": 1,
        "sharing": 5,
        "taxi-sharing": 1,
        "time-of-day": 1,
        "late": 7,
        "drift": 4,
    }.items(),
)
def test_each_sweep_file_reads(name, settings):
    assert len(read_points(EXPERIMENTS / f"{name}.toml")) == settings


def run_small(names, folder):
    for name in names:
        config = tomllib.loads((EXPERIMENTS / f"{name}.toml").read_text("utf-8"))
        for grid in (config, *config.get("grid", ())):
            grid.update({key: 6 for key in ("seeds", "pairs") if key in grid})
            if "horizon" in grid:
                grid["horizon"] = 10 + grid["horizon"] // 3000
        tm.run_sweep(config, folder / name, data=shared_file("data"))


@pytest.mark.slow
def test_the_studies_run_and_give_the_findings(tmp_path):
    run_small(("distance", "geom", "long-pair", "salzburg", "toy"), tmp_path)
    text = findings.write(tmp_path, tmp_path / "figures")
    assert text.count("\n| undirected-prim") == 16
    assert len(list((tmp_path / "figures").glob("*.png"))) == 3


@pytest.mark.slow
def test_the_studies_of_the_objectives_give_their_tables(tmp_path):
    run_small(("exact", "safest", "assumed-noise"), tmp_path)
    assert objectives.write(tmp_path, tmp_path).count("| `hazard-ts` |") == 3
    assert (tmp_path / "exact-path.png").exists()


@pytest.mark.slow
def test_the_studies_of_roads_give_their_tables(tmp_path):
    run_small(roads.STUDIES, tmp_path)
    assert roads.write(tmp_path, tmp_path).count("| `kalman-ts` |") == 4
    assert (tmp_path / "roads.png").exists()


def test_the_gap_between_the_objectives_is_within_its_bound():
    gap, bound = np.array(list(theorems.objective_gaps(150))).T
    assert (gap >= 0).all()
    assert (gap <= bound).all()
    assert gap.max() > 0.3


def test_exact_thompson_sampling_is_within_its_bound():
    curve = theorems.regret_and_bound(16, 200)
    assert curve.bound.iloc[-1] == pytest.approx(80 + 20 * math.sqrt(128 * 200 * math.log(200)))
    assert ((curve["mean"] > 0) & (curve["mean"] < curve.bound)).all()


def test_the_advice_covers_the_truth_and_its_suggestions_save_measurements():
    problem = advice.small_city()
    covered = sum(advice.after_a_log(problem, seed, "known stds")["covered"] for seed in range(100))
    assert 81 <= covered <= 98  # three standard errors
    assert advice.saving(2).ratio.tolist()[2] > 2
    assert set(advice.calibration(1).index) >= {"estimated stds", "at the stop"}


@pytest.mark.slow
def test_the_advice_is_judged_on_held_out_hours():
    judged = advice.taxi(taxi.read_taxi(shared_file("data")), 2)
    assert (judged["advice: expected"] > judged["means: claimed"] - 1).tolist() == [True, True]


def test_the_taxi_study_runs_on_the_recorded_hours():
    network = taxi.read_taxi(shared_file("data"))
    assert network.recorded.shape == (9452, 24)
    assert network.weight.unique().numel() == 1
    assert (taxi.study(network, 2, 5)["mean"] > 0).tolist() == [True] * 6


@pytest.mark.parametrize(
    "baseline", [baselines.script, baselines.compiled, baselines.spanning_tree, baselines.igraph]
)
def test_the_baselines_find_the_bottleneck(baseline):
    if baseline is baselines.igraph and not baselines.igraph_library():
        pytest.skip("needs a C compiler and libigraph-dev")
    generator, tried = random.Random(0), 0
    for _ in range(150):
        size, edges, _ = plain.random_graph(generator)
        directed = baseline is not baselines.spanning_tree and generator.random() < 0.5
        weight = np.array([generator.gauss(0, 1) for _ in edges])
        if paths := plain.simple_paths(edges, directed, 0, 1):
            path = baseline(tm.Network(torch.tensor(edges).T, weight, directed, num_nodes=size), 0, 1)(weight)
            assert path.tolist()[::-1] in paths
            assert weight[path].max() == plain.brute_force(edges, weight, directed, 0, 1)[0]
            tried += 1
    assert tried > 50


@pytest.mark.slow
def test_a_graph_network_learns_edge_weights_through_the_operator():
    pytest.importorskip("torch_geometric")
    from experiments import learn_weights

    regret = learn_weights.study(seeds=1, steps=100)["regret", "mean"]
    assert (regret.filter(like="bottlenecks") < regret["untrained"] / 2).tolist() == [True, True]


@pytest.mark.slow
def test_the_advice_is_judged_on_other_days_and_within_a_limit():
    covers = advice_on_logs.los_angeles(shared_file("data"), 2).covers
    assert covers[:, "in time"].mean() > 2 * covers[:, "independent"].mean()
    lengths = advice_on_logs.taxi(shared_file("data"), 2)["km", "mean"]
    assert lengths["max_detour 0"] <= lengths["max_detour 0.25"] <= 1.25 * lengths["max_detour 0"]
    assert advice_on_logs.independent(5)["relative width"].max() < 1.3
