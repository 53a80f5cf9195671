import re

import pytest
import torch

import torchminimax as tm
from experiments.benchmarks.gpu_counts import H100_MULTIPROCESSORS, LONG_PAIR, launch_after, work
from tests.shared import shared_file
from tools import ptxrun
from torchminimax import backends
from torchminimax.backends import selftest
from torchminimax.core.network import graph_of

pytest.importorskip("cuda.bindings")
from torchminimax.backends.nvrtc import compiler

CPU = torch.device("cpu")
uncached = compiler.compiled.__wrapped__


def test_code_is_cached_and_a_damaged_or_unwritable_cache_only_costs_time(tmp_path, monkeypatch):
    monkeypatch.setenv("TORCHMINIMAX_CACHE", str(tmp_path))
    code = uncached("draws.cu", 80, False)
    (stored,) = (tmp_path / "kernels").iterdir()
    with monkeypatch.context() as patch:
        patch.delattr(compiler, "_compile")
        assert uncached("draws.cu", 80, False) == code
    stored.write_bytes(stored.read_bytes().replace(b"sqrt", b"sqrx"))
    assert uncached("draws.cu", 80, False).ptx == code.ptx
    monkeypatch.setenv("TORCHMINIMAX_CACHE", str(stored))
    assert uncached("draws.cu", 80, False).ptx == code.ptx


def test_a_gpu_newer_than_nvrtc_gets_ptx_and_an_older_one_an_error():
    code = compiler.compiled("draws.cu", 990, False)
    assert b".entry normal" in code.ptx
    assert not code.cubin
    with pytest.raises(RuntimeError, match="no longer compiles for a GPU of sm_20"):
        compiler.compiled("draws.cu", 20, False)


def test_a_failed_compilation_gives_the_compilers_words(monkeypatch):
    monkeypatch.setattr(compiler, "_constants", lambda wide: "")
    with pytest.raises(RuntimeError, match=r"cannot compile draws\.cu: .*PHILOX_ROUNDS"):
        uncached("draws.cu", 80, False)


@pytest.mark.emulated
def test_all_arithmetic_is_correctly_rounded_and_unfused(sm):
    ptx = compiler.compiled("steps.cu", sm, False).ptx.decode()
    used = set(re.findall(r"\b(?:add|sub|mul|div|sqrt|fma|mad|rcp|rsqrt)[\w.]*\.f(?:32|64)", ptx))
    assert {"div.rn.f32", "sqrt.rn.f32"} <= used
    assert all(re.fullmatch(r"(add|sub|mul|div|sqrt)\.rn\.f\d+", each) for each in used), used
    assert ".ftz" not in ptx


@pytest.mark.slow
@pytest.mark.parametrize("capability", [75, 120])
def test_the_oldest_and_the_newest_gpus_give_the_same_bits(emulate, capability):
    if capability == 120 and compiler.version() < (12, 8):
        pytest.skip("this NVRTC is older than that GPU")
    emulate("nvrtc", sm=capability)
    assert selftest.first_difference(backends.select("nvrtc", CPU), CPU) is None


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("step", [50, 3000])
def test_a_step_on_manhattan_stays_within_its_budget(emulate, step):
    pytest.importorskip("triton")  # for its copy of cuobjdump
    emulate("nvrtc", sm=90, races=False)
    problem = tm.Problem(tm.read_network(shared_file("data/manhattan-osm/overpass-2019.zip")), *LONG_PAIR)
    launch = launch_after(problem, "nvrtc", "ts", 8, step, 8)
    mean, fit = work(launch.counts, 64), ptxrun.occupancy(launch)
    assert mean["instructions"] <= 130_000
    assert mean["sectors"] <= 30_000
    assert mean["round trips"] <= 1100
    assert fit.spilled == 0
    assert fit.ctas * H100_MULTIPROCESSORS >= 1280
    tailored = backends.select("nvrtc", CPU).for_graph(graph_of(problem.network), CPU)
    assert tailored.runs_per_multiprocessor == fit.ctas
