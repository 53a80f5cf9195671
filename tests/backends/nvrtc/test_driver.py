"""The launcher, without a GPU: what reaches the driver through NVIDIA's bindings."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

HERE = Path(__file__).parent
KERNELS = "normal", "solve", "bottlenecks", "shortest", "limited", "advance"
pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def calls(tmp_path_factory):
    pytest.importorskip("cuda.bindings")
    if sys.platform != "linux" or not shutil.which("g++"):
        pytest.skip("needs Linux and g++")
    folder = tmp_path_factory.mktemp("driver")
    build = [
        "g++",
        "-std=c++17",
        "-shared",
        "-fPIC",
        "-Wl,-soname,libcuda.so.1",
        HERE / "libcuda.cpp",
        "-ldl",
    ]
    subprocess.run([*build, "-o", folder / "libcuda.so.1"], check=True)
    libraries = os.pathsep.join(filter(None, [str(folder), os.environ.get("LD_LIBRARY_PATH")]))
    environment = os.environ | {"LD_LIBRARY_PATH": libraries, "PYTHONPATH": os.pathsep.join(sys.path)}
    environment["TORCHMINIMAX_CACHE"] = str(folder)  # so that NVRTC, too, always meets the stand-in
    done = subprocess.run(
        [sys.executable, HERE / "launching.py"], env=environment, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    return done.stdout.splitlines()


def starting(word, calls):
    return [line.removeprefix(word).strip() for line in calls if line.startswith(word)]


def test_the_driver_gets_each_argument_that_the_ptx_declares_and_torchs_stream(calls):
    launches = starting("launch", calls)
    assert launches == starting("expect launch", calls)
    assert {line.split()[0] for line in launches} == {*KERNELS}


def test_each_launch_is_made_in_its_devices_primary_context_which_is_then_left(calls):
    order = [line.split()[0] for line in calls if line.startswith(("push", "launch", "pop"))]
    assert order == ["push", "launch", "pop"] * 9
    assert set(starting("push", calls)) == {"1103"}


def test_each_cubin_is_loaded_once_and_each_kernel_may_use_all_shared_memory(calls):
    assert starting("found", calls) == ["86 101376 102400 13 4"]
    assert starting("load", calls) == ["ELF"] * 3
    assert starting("attribute", calls) == [f"{name} 8 101376" for name in KERNELS]


def test_a_refused_launch_raises_with_its_cause(calls):
    assert starting("raised", calls) == [
        "OutOfMemoryError: CUDA is out of memory in cuLaunchKernel",
        "RuntimeError: cuLaunchKernel failed: CUDA_ERROR_LAUNCH_OUT_OF_RESOURCES",
    ]
