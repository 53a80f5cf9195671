"""`doctor --benchmark`: one study, with no data files, timed from start to finish on each back end."""

import time
from collections.abc import Sequence
from dataclasses import dataclass

import torch
from torch import Tensor

from ..agents.registry import PAPER_AGENTS
from ..backends import diagnosis
from ..core.network import Network
from ..core.problem import Problem
from ..resources import available_cores
from ..simulation.simulate import simulate
from . import console

SEEDS, HORIZON = 256, 6000
_AVENUES, _STREETS = 30, 160  # about as many crossings and roads as Manhattan has
_SEEDS_FOR_A_CORE = 4
_MOST_SECONDS = 30


@dataclass(frozen=True)
class _Timing:
    """`regret` is the final regret, [agents, seeds], or None if the time ran out first."""

    seeds: int
    run_steps: int
    seconds: float
    regret: Tensor | None

    @property
    def rate(self) -> float:
        return self.run_steps / self.seconds


class _OutOfTime(Exception):
    pass


def run(engines: Sequence[tuple[str, torch.device]]) -> bool:
    """Time each back end on its device, and print a table. Returns whether all ran and agreed."""
    problem, cores, threads = _town(), available_cores(), torch.get_num_threads()
    print(
        f"\nTiming {len(PAPER_AGENTS)} agents for {HORIZON:,} steps on a grid of "
        f"{problem.network.num_edges:,} one-way roads. Each back end has up to {_MOST_SECONDS} s.\n",
        flush=True,
    )
    timings, faults = {}, []
    torch.set_num_threads(cores)
    try:
        # The CPU's fastest comes first, as the one to compare with.
        for name, device in sorted(engines, key=lambda engine: engine[0] != "numba"):
            where = console.counted(cores, "core") if device.type == "cpu" else str(device)
            seeds = SEEDS if device.type != "cpu" else _SEEDS_FOR_A_CORE * cores if name == "numba" else 1
            try:
                timings[name, where] = _time(problem, name, device, min(seeds, SEEDS))
            except Exception as error:  # the others can still be timed
                faults.append(f"{name} on {where}: {diagnosis.describe(error)}")
    finally:
        torch.set_num_threads(threads)
    if timings:
        _print(timings)
        faults += _disagreements(timings)
    for fault in faults:
        print(f"FAILED: {console.plain(fault)}")
    if all(device.type == "cpu" for _, device in engines):
        print("No GPU was timed.")
    return not faults


def _town() -> Problem:
    """Streets and avenues run one way and the other in turn, and the outermost avenues both ways."""
    node = torch.arange(_STREETS * _AVENUES).view(_STREETS, _AVENUES)
    roads = []
    for lines in (node, node.T):
        pairs = torch.stack([lines[:, :-1], lines[:, 1:]])
        roads += [pairs[:, ::2], pairs[:, 1::2].flip(0)]
    roads += [pairs[:, 0].flip(0), pairs[:, -1]]
    edge_index = torch.cat([each.flatten(1) for each in roads], dim=1)
    network = Network(edge_index, torch.zeros(edge_index.shape[1]))
    source, target = node[[_STREETS // 8, -_STREETS // 4], _AVENUES // 2].tolist()
    return Problem(network, source, target, prior_std=0.4, noise_std=0.4)


def _time(problem: Problem, backend: str, device: torch.device, seeds: int) -> _Timing:
    simulate(problem, PAPER_AGENTS, 1, 1, device=device, backend=backend)  # compiles
    started, run_steps = time.perf_counter(), 0

    def progress(done: int, total: int) -> None:
        nonlocal run_steps
        run_steps = done
        if done < total and time.perf_counter() - started > _MOST_SECONDS:
            raise _OutOfTime

    try:
        result = simulate(
            problem, PAPER_AGENTS, seeds, HORIZON, device=device, backend=backend, progress=progress
        )
    except _OutOfTime:
        return _Timing(seeds, run_steps, time.perf_counter() - started, None)
    return _Timing(seeds, run_steps, time.perf_counter() - started, result.final_regret)


def _print(timings: dict[tuple[str, str], _Timing]) -> None:
    (first, _), baseline = next(iter(timings.items()))
    rows = [["back end", "on", "seeds", "done", "seconds", "run-steps a second", f"against {first}"]]
    for engine, timing in timings.items():
        share = timing.run_steps / (len(PAPER_AGENTS) * timing.seeds * HORIZON)
        figures = (
            f"{share:.0%}",
            f"{timing.seconds:.2f}",
            f"{timing.rate:,.0f}",
            f"{timing.rate / baseline.rate:.3g}x",
        )
        rows.append([*engine, str(timing.seeds), *figures])
    console.print_table(rows, labels=2)
    if any(timing.regret is None for timing in timings.values()):
        print("\nA back end that did not finish was timed on the early steps, which are the slowest.")


def _disagreements(timings: dict[tuple[str, str], _Timing]) -> list[str]:
    """Those that finished must have the first one's regret, on the seeds that both ran."""
    finished = [
        (f"{name} on {where}", timing.regret)
        for (name, where), timing in timings.items()
        if timing.regret is not None and where != "mps"  # which does not promise the same bits
    ]
    return [
        f"{engine} gives other regrets than {finished[0][0]}"
        for engine, regret in finished[1:]
        if not regret[:, : finished[0][1].shape[1]].equal(finished[0][1][:, : regret.shape[1]])
    ]
