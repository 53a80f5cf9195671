import gc
import math

import numpy as np
import pytest
import torch

import torchminimax as tm
from tests import plain
from tests.problems import EDGES, FIVE, WEIGHT, crossing, same_results, village
from tests.shared import shared_file
from torchminimax.beliefs.posterior import Posterior


@pytest.mark.parametrize("directed", [True, False])
def test_every_back_end_gives_the_same_bits(engine, sized, directed):
    settings = {"agents": FIVE, "seeds": sized(6, 1), "horizon": sized(150, 12)}
    found = tm.simulate(crossing(directed), **settings, **engine)
    assert same_results(found, tm.simulate(crossing(directed), **settings, backend="torch"))
    assert found.backend == engine["backend"]


def test_runs_with_their_own_endpoints_stds_and_worlds_share_a_batch(engine, sized):
    network = village(zones=torch.arange(6) == 2)
    problems = [
        tm.Problem(network, 0, 5, 0.5, 0.1),
        tm.Problem(network, 2, 1, torch.linspace(0.1, 2, 11), torch.linspace(3, 0.2, 11), 0.3),
        tm.Problem(network, 3, 2, true_mean=WEIGHT[::-1]),
    ]
    agents = ["ts(scale=0.3)", "bucb(quantile=1.5,decay=0.7)", "egreedy-edge(epsilon=0.5,decay=0)"]
    seeds, worlds, horizon = [7, 2**62, 0], [1, 1, 9], sized(100, 4)
    together = tm.simulate(problems, agents, seeds, horizon, world_seeds=worlds, **engine)
    for column, problem in enumerate(problems):
        alone = tm.simulate(
            problem, agents, [seeds[column]], horizon, backend="torch", world_seeds=worlds[column]
        )
        assert torch.equal(alone.regret[:, 0], together.regret[:, column])


def test_a_seed_is_the_same_alone_in_any_chunk_and_on_a_longer_horizon(engine, sized):
    horizon, seeds = sized(80, 4), sized([3, 1, 4, 15, 9], [3, 1])
    whole = tm.simulate(crossing(), FIVE, seeds, horizon, **engine)
    assert same_results(whole, tm.simulate(crossing(), FIVE, seeds, horizon, chunk_size=7, **engine))
    longer = tm.simulate(crossing(), FIVE[::-1], [1], horizon + 3, **engine)
    assert torch.equal(longer.regret.flip(0)[:, 0, :horizon], whole.regret[:, 1])


@pytest.mark.slow
@pytest.mark.parametrize("ties", ["fewest-edges", "dijkstra", "prim"])
def test_the_number_of_threads_changes_nothing(threads, ties):
    problem, results = tm.Problem(tm.read_network("city:500")), []
    for count in (1, 2, 5):
        threads(count)
        results.append(tm.simulate(problem, FIVE, 5, 200, ties=ties))
    assert all(same_results(results[0], result) for result in results)


@pytest.mark.slow
@pytest.mark.parametrize("directed", [True, False])
def test_what_the_cpu_kernel_reuses_between_steps_changes_nothing(directed):
    """Long enough for guesses, bounds and unchanged paths to take over."""
    problem = tm.Problem(tm.read_network("city:150", directed=directed))
    assert same_results(*(tm.simulate(problem, FIVE, 4, 1100, backend=name) for name in ("numba", "torch")))


@pytest.mark.slow
@pytest.mark.parametrize(
    "file",
    [
        "manhattan-osm/overpass-2019.zip",
        "geom/geom.net",
        pytest.param("tntp/ChicagoRegional_net.tntp", marks=pytest.mark.release),
    ],
)
@pytest.mark.filterwarnings("ignore:.*cp1252")
def test_real_networks_give_the_same_bits(file):
    problem = tm.Problem(tm.read_network(shared_file(f"data/{file}")))
    assert same_results(*(tm.simulate(problem, FIVE, 1, 60, backend=name) for name in ("numba", "torch")))


@pytest.mark.slow
@pytest.mark.parametrize("directed", [True, False])
@pytest.mark.parametrize("agent", FIVE)
def test_a_plain_simulator_agrees_within_sampling_error(agent, directed):
    stds, horizon = {"prior_std": 0.7, "noise_std": 0.9, "truth_std": 1.0}, 40
    theirs = np.array(
        [plain.one_run(EDGES, WEIGHT, directed, 0, 5, agent, seed, horizon, **stds) for seed in range(600)]
    )
    ours = tm.simulate(crossing(directed, **stds), [agent], 10_000, horizon).final_regret[0].numpy()
    error = math.hypot(*(sample.std(ddof=1) / math.sqrt(len(sample)) for sample in (ours, theirs)))
    assert abs(ours.mean() - theirs.mean()) < 3.5 * error


def test_regret_is_kept_at_every_step_to_1000_and_then_ever_more_rarely():
    problem = crossing()
    short, long = (tm.simulate(problem, ["ts"], 1, horizon) for horizon in (1234, 100_001))
    assert short.steps.tolist() == [*range(1, 1001), *range(1020, 1221, 20), 1234]
    assert (len(long.steps), long.horizon) == (1901, 100_001)
    assert torch.equal(long.regret[..., : len(short.steps) - 1], short.regret[..., :-1])
    assert torch.equal(short.regret[0, 0], tm.replay(problem, "ts", 0, 1234).regret[short.steps - 1])
    assert short.regret.dtype == torch.float64


def test_progress_rises_to_the_total():
    reports = []
    tm.simulate(crossing(), FIVE, 4, 500, chunk_size=6, progress=lambda *report: reports.append(report))
    assert reports == sorted(set(reports))
    assert reports[-1] == (10_000, 10_000)


def test_torchs_default_dtype_changes_nothing():
    expected = tm.simulate(crossing(), FIVE, 2, 30)
    torch.set_default_dtype(torch.float64)
    try:
        found = [tm.simulate(crossing(), FIVE, 2, 30, backend=name) for name in ("numba", "torch")]
    finally:
        torch.set_default_dtype(torch.float32)
    assert all(same_results(expected, result) for result in found)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"agents": ["ts", "gredy"]}, "did you mean 'greedy'"),
        ({"agents": []}, "agents is empty"),
        ({"horizon": 0}, "`horizon` must be"),
        ({"horizon": 2.5}, "`horizon` must be"),
        ({"seeds": 0}, "`seeds` must be"),
        ({"seeds": []}, "seeds is empty"),
        ({"seeds": [1, 1]}, "seed 1 is listed twice"),
        ({"seeds": [-1]}, "a seed must be"),
        ({"seeds": range(10**12)}, "GiB of memory"),
        ({"world_seeds": [1]}, "1 world_seeds for 2 seeds"),
        ({"device": "gpu"}, "unknown device"),
        ({"device": "cuda:99"}, "not available"),
        ({"backend": "jax"}, "unknown back end"),
        ({"problem": [crossing(), crossing()]}, "share one Network"),
        ({"problem": village()}, "must be a Problem"),
    ],
)
def test_bad_input_is_refused_before_any_work(change, message):
    settings = {"problem": crossing(), "agents": ["ts"], "seeds": 2, "horizon": 5, **change}
    with pytest.raises(tm.InputError, match=message):
        tm.simulate(**settings, progress=lambda *_: pytest.fail("work began"))


def test_scalar_tensors_serve_as_numbers():
    result = tm.simulate(crossing(), ["ts"], torch.tensor(3), np.int64(9), world_seeds=torch.tensor(4))
    worst = result.final_regret[0].argmax()
    trace = tm.replay(crossing(), "ts", worst, result.steps[-1], world_seed=result.world_seeds[worst])
    assert result.seeds.tolist() == [0, 1, 2]
    assert trace.regret[-1] == result.final_regret.max()


def test_torchs_default_device_changes_nothing(tmp_path):
    def everything():
        network = tm.read_network("city:24")
        problem = tm.Problem(network, *tm.random_pairs(network, 1, hops=3)[0])
        learner = tm.Learner(problem)
        learner.update(learner.select()[0], 1.0)
        tm.run_sweep({"network": "toy", "seeds": 2, "horizon": 5}, tmp_path / str(torch.empty(0).device))
        return [
            tm.simulate(problem, [*FIVE, "exact-ts", "ts-normal-gamma"], 2, 5).regret,
            tm.replay(problem, "ts", 0, 5).regret,
            tm.minimax_paths(network.edge_index, network.weight, 0, 5).edge_mask,
            tm.expected_max([0, 1], 1),
            tm.load(tmp_path / str(torch.empty(0).device)).regret,
            learner.bottleneck_probability(10),
            learner.posterior_mean,
        ]

    with torch.device("meta"):
        found = everything()
    assert all(map(torch.equal, found, everything()))


def test_a_faulty_agent_shows_itself_before_the_others_have_finished():
    done = []
    with pytest.raises(tm.InputError, match="must return"):
        agents = ["ts", lambda posterior, step, random: None]
        tm.simulate(crossing(), agents, 20, 5, chunk_size=2, progress=lambda steps, _: done.append(steps))
    assert done[-1] == 10


@pytest.mark.parametrize("backend", ["numba", "torch"])
def test_a_finished_chunk_is_freed_without_the_garbage_collector(backend):
    def posteriors():
        return sum(type(each) is Posterior for each in gc.get_objects())

    settings = crossing(), ["ts", "exact-ts", "ts-normal-gamma"], 4, 3
    tm.simulate(*settings, backend=backend)  # compiling leaves garbage of its own
    gc.collect()
    gc.disable()
    try:
        before = posteriors()
        tm.simulate(*settings, backend=backend, chunk_size=1)
        assert posteriors() == before
    finally:
        gc.enable()
