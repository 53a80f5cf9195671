"""What the CUDA path asks of a GPU, counted without one. Nothing here is a timing.

    python -m experiments.benchmarks.gpu_counts MANHATTAN

The kernels' work is counted as ptxrun runs their PTX, from posteriors that the numba back end has carried to
the step in question. Launches and waits are counted on a stand-in device.
"""

import argparse
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from types import SimpleNamespace
from typing import Any
from unittest.mock import patch

import torch
from torch import Tensor
from torch.utils._python_dispatch import TorchDispatchMode, _disable_current_modes
from torch.utils._pytree import tree_leaves, tree_map_only

import torchminimax as tm
from tests import emulated
from tools import ptxrun
from torchminimax import backends
from torchminimax.agents.agent import parse_agent
from torchminimax.agents.registry import PAPER_AGENTS
from torchminimax.engine import chunk
from torchminimax.engine.backend import TORCH, Backend
from torchminimax.engine.batch import Run

LONG_PAIR = ("40.7150,-74.0060", "40.8120,-73.9460")
CPU, STAND_IN = torch.device("cpu"), torch.device("meta")
H100_MULTIPROCESSORS = 132
_WARM_UP = 10
_WAITING = ("equal", "nonzero", "_local_scalar_dense")


class OnDevice(Tensor):
    """Says that it is on the meta device, and keeps real numbers on the CPU."""

    __torch_function__ = torch._C._disabled_torch_function_impl  # type: ignore[assignment]
    held: Tensor

    @staticmethod
    def __new__(cls, held: Tensor) -> "OnDevice":
        self = Tensor._make_wrapper_subclass(
            cls, held.shape, held.stride(), dtype=held.dtype, device=STAND_IN
        )
        self.held = held
        return self

    @classmethod
    def __torch_dispatch__(cls, *_: Any, **__: Any) -> Any:
        raise AssertionError("the stand-in device is used outside its mode")


class StandIn(TorchDispatchMode):
    """Runs the device's work on the CPU, counts it, and refuses to mix devices, as CUDA does."""

    def __init__(self) -> None:
        super().__init__()
        self.launches = self.waits = self.bytes_to_host = 0

    def __torch_dispatch__(self, func: Any, types: Any, args: Any = (), kwargs: Any = None) -> Any:
        name, kwargs = func.overloadpacket.__name__, dict(kwargs or {})
        tensors = [leaf for leaf in tree_leaves((args, kwargs)) if isinstance(leaf, Tensor)]
        reads = any(isinstance(each, OnDevice) for each in tensors)
        writes = kwargs["device"] == STAND_IN if kwargs.get("device") else reads
        if not (reads or writes):
            return func(*args, **kwargs)
        copies = name == "_to_copy" and reads != writes
        strays = [each for each in tensors if each.dim() and not isinstance(each, OnDevice)]
        if strays and not copies:
            raise RuntimeError(f"{func} mixes the device with a tensor on {strays[0].device}")
        self.waits += name in _WAITING or (copies and not kwargs.get("non_blocking"))
        self.bytes_to_host += tensors[0].nbytes if copies and reads else 0
        self.launches += not (func.is_view or copies or "empty" in name or name == "_unsafe_view")
        if kwargs.get("device"):
            kwargs["device"] = CPU
        args, kwargs = tree_map_only(OnDevice, lambda each: each.held, (args, kwargs))
        out = func(*args, **kwargs)
        return tree_map_only(Tensor, OnDevice, out) if writes else out


@contextmanager
def stand_in(executes: bool = True) -> Iterator[StandIn]:
    """The stand-in device, for emulated kernels too. Unless it `executes` them, they are only counted."""
    device, launch = StandIn(), ptxrun.Kernel.launch

    def counted(kernel: ptxrun.Kernel, grid: Any, threads: int, shared: int, arguments: Any) -> None:
        if any(isinstance(each, Tensor) and not isinstance(each, OnDevice) for each in arguments):
            raise RuntimeError("a kernel is given a tensor that is not on the device")
        device.launches += 1
        if executes:
            with _disable_current_modes():
                launch(
                    kernel, grid, threads, shared, tree_map_only(OnDevice, lambda each: each.held, arguments)
                )

    with patch.object(ptxrun.Kernel, "launch", counted), device:
        yield device


def count_launches(
    problem: tm.Problem, backend: Backend, seeds: int, steps: int, step_seconds: float
) -> tuple[int, int]:
    """Launches and waits of a whole chunk of the five agents, if each of its steps took `step_seconds`."""
    runs = [Run(problem, parse_agent(name), seed, seed) for seed in range(seeds) for name in PAPER_AGENTS]
    clock = [0.0]
    with (
        stand_in(executes=False) as device,
        patch.object(chunk, "time", SimpleNamespace(perf_counter=lambda: clock[0])),
    ):
        running = chunk.Chunk(runs, STAND_IN, backend)
        advance = running.loop.advance

        def slowly(taken: range, *given: Any) -> Tensor:
            clock[0] += len(taken) * step_seconds
            return advance(taken, *given)

        with patch.object(running.loop, "advance", slowly):
            running.finish(steps)
    return device.launches, device.waits


def launch_after(
    problem: tm.Problem, backend: str, agent: str, seeds: int, step: int, steps: int
) -> ptxrun.Launch:
    """The launch of so many steps after `step`. Some uncounted steps before it set the search's guesses."""
    runs = [Run(problem, parse_agent(agent), seed, seed) for seed in range(seeds)]
    ahead = chunk.Chunk(runs, CPU, backends.select("numba", CPU))
    ahead.finish(step - _WARM_UP)
    loop = backends.select(backend, CPU).start(ahead.batch)  # whose prior has been updated in place
    loop.advance(range(step - _WARM_UP + 1, step + 1))
    with ptxrun.record() as launches:
        loop.advance(range(step + 1, step + steps + 1))
    return launches[0]


def work(counts: Counter[str], run_steps: int) -> dict[str, float]:
    """The mean for one run-step."""
    totals = {
        "instructions": counts["instructions"],
        "sectors": counts["load_sectors"] + counts["store_sectors"] + counts["atomic_sectors"],
        "round trips": counts["round_trips"],
        "barriers": counts["barriers"],
        "atomics": counts["atomic_lanes"],
    }
    return {name: total / run_steps for name, total in totals.items()}


def print_work(problem: tm.Problem, seeds: int, steps: int, lines: int) -> None:
    print(
        "\nback end agent    step" + "".join(f"{name:>14}" for name in work(Counter(), 1)) + "   (a run-step)"
    )
    for backend in backends.GPU_BACKENDS:
        for agent, step in (("ts", 50), ("ts", 3000), ("bucb", 3000), ("greedy", 3000)):
            launch = launch_after(problem, backend, agent, seeds, step, steps)
            means = work(launch.counts, seeds * steps).values()
            print(f"{backend:8} {agent:7} {step:5}" + "".join(f"{mean:14,.0f}" for mean in means), flush=True)
            for line, counts in sorted(launch.by_line.items(), key=lambda item: -item[1]["instructions"])[
                :lines
            ]:
                line_work = work(counts, seeds * steps)
                print(f"  {line:20}{line_work['instructions']:14,.0f}{line_work['sectors']:14,.0f}")
        fit = ptxrun.occupancy(launch)
        print(
            f"{backend:8} {fit.registers} registers, {fit.spilled} bytes spilled, "
            f"{launch.shared:,} bytes shared, {fit.ctas * H100_MULTIPROCESSORS:,} runs at once on an H100"
        )


def print_launches(problem: tm.Problem) -> None:
    print("\nback end  runs  supposed ms a step  launches  waits   (a chunk of 1,000 steps)")
    for step_seconds in (0.0005, 0.005, 0.025):
        launches, waits = count_launches(problem, backends.select("nvrtc", CPU), 256, 1000, step_seconds)
        print(f"nvrtc     1280  {1000 * step_seconds:18.1f}  {launches:8}  {waits:5}")
    (few, few_waits), (more, more_waits) = (count_launches(problem, TORCH, 1, n, 0.01) for n in (1, 26))
    print(
        f"torch        5  {10:18}  {(more - few) * 40:8}  {(more_waits - few_waits) * 40:5}   (25 steps × 40)"
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("network", help="the Manhattan map")
    parser.add_argument("--seeds", type=int, default=16, help="runs in each count of work")
    parser.add_argument("--steps", type=int, default=10, help="steps of each run in each count of work")
    parser.add_argument(
        "--lines", type=int, default=0, help="also list so many of the costliest source lines"
    )
    args = parser.parse_args()
    emulated.install(90, races=False)
    problem = tm.Problem(tm.read_network(args.network), *LONG_PAIR)
    print(problem)
    print_work(problem, args.seeds, args.steps, args.lines)
    print_launches(problem)


if __name__ == "__main__":
    main()
