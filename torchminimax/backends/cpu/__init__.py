"""The numba back end."""

from collections import defaultdict
from collections.abc import Callable
from functools import partial

import numpy as np
import torch
from torch import Tensor

from ...core.graph import Graph
from ...core.oracle import TIE_RULES
from ...core.task import Solvers
from ...engine.backend import Backend
from ...engine.batch import Batch
from ...engine.plan import Plan
from ...native.arcs import lay_out
from ...native.threads import share, taking_torchs_threads
from ...worlds.reports import Report
from .cuts import new_cuts
from .draw import TILE
from .hazard import least_hazard_rows, safest_rows
from .play import connected_rows, play_rows
from .rows import bottleneck_rows, normal_rows, solve_rows
from .scratch import Scratch, new_scratch
from .shortest import shortest_rows
from .step import Runs, Steps, Waiting, advance
from .tree import tree_bottlenecks
from .workspace import search_rows


def _array(tensor: Tensor) -> np.ndarray:
    return tensor.contiguous().numpy()


def _optional(tensor: Tensor | None, dimensions: int) -> np.ndarray:
    """An empty array stands for None, so that one compiled kernel serves both."""
    return np.empty((0,) * dimensions, np.float32) if tensor is None else _array(tensor)


def normal(seed: Tensor, stream: int, step: int, draw: int, num_edges: int) -> Tensor:
    out = torch.empty(len(seed), num_edges, dtype=torch.float32)

    def task(tickets: np.ndarray, _: int) -> None:
        pairs = np.empty(TILE // 2, np.int64)
        normal_rows(tickets, pairs.view(np.int32), pairs, out.numpy(), _array(seed), stream, step, draw)

    share(task, len(seed), num_edges // 4)
    return out


def solve(graph: Graph, weight: Tensor, source: Tensor, target: Tensor, ties: str) -> Tensor:
    return _paths(solve_rows, graph, weight, source, target, TIE_RULES.index(ties))


def bottlenecks(graph: Graph, weight: Tensor, source: Tensor) -> Tensor:
    out = np.empty((len(weight), graph.num_nodes), np.float32)
    search_rows(bottleneck_rows, graph, len(out), out, _array(weight), _array(source))
    return torch.from_numpy(out)


def shortest(graph: Graph, cost: Tensor, source: Tensor, target: Tensor) -> Tensor:
    return _paths(shortest_rows, graph, cost, source, target)


def safest(
    graph: Graph, scores: Tensor, mean: Tensor, std: Tensor, memory: list, source: Tensor, target: Tensor
) -> Tensor:
    if not memory:
        memory.append(new_cuts(*scores.shape))
    return _paths(safest_rows, graph, scores, mean, std, memory[0], source, target)


def least_hazard(
    graph: Graph, mean: Tensor, std: Tensor, last: Tensor, source: Tensor, target: Tensor
) -> Tensor:
    return _paths(least_hazard_rows, graph, mean, std, last, source, target)


def _paths(rows: Callable[..., None], graph: Graph, values: Tensor, *others: object) -> Tensor:
    out = np.zeros(values.shape, np.bool_)
    given = (_array(each) if isinstance(each, Tensor) else each for each in (values, *others))
    search_rows(rows, graph, len(out), out, *given)
    return torch.from_numpy(out)


def connects(graph: Graph, played: Tensor, source: Tensor, target: Tensor) -> Tensor:
    arcs, out = lay_out(graph), np.empty(len(played), np.bool_)
    visitor, stack = np.full(graph.num_nodes, -1, np.int32), np.empty(graph.num_nodes, np.uint32)
    connected_rows(arcs, visitor, stack, out, _array(played), _array(source), _array(target))
    return torch.from_numpy(out)


class FusedStepper:
    """Both a `Stepper` and a `PathStepper`."""

    def __init__(self, batch: Batch, best: Tensor) -> None:
        self.posterior = posterior = batch.prior
        self.arcs = lay_out(batch.graph)
        self.scratch: dict[int, Scratch] = defaultdict(partial(new_scratch, self.arcs))
        world = batch.world
        self.runs = Runs(
            seed=_array(batch.seed),
            source=_array(batch.source),
            target=_array(batch.target),
            spread=_array(batch.spread),
            mean=_array(posterior.mean),
            std=_array(posterior.std),
            plays=_array(posterior.count),
            noise_std=_array(posterior.noise_std),
            prior_count=_array(posterior.prior_count),
            true_mean=_array(world.true_mean),
            true_noise_std=_array(world.noise_std),
            noise_df=world.noise_df,
            recorded=_optional(world.recorded, 2),
            best=_array(best),
            regret=np.zeros(len(best)),
            ties=TIE_RULES.index(batch.ties),
        )
        self.cuts = new_cuts(len(best), len(self.arcs.ends))
        slots = (len(best), batch.delay + batch.fleet if batch.delay + batch.fleet > 1 else 0)
        room = (*slots, min(len(self.arcs.ends), 2 * len(self.arcs.blank)))  # a detour is two paths
        self.waiting = Waiting(
            batch.delay,
            batch.fleet,
            np.empty(room, np.uint32),
            np.empty(room, np.float32),
            np.zeros(slots, np.int64),
        )
        self.true_mean = world.true_mean
        self.regret = torch.from_numpy(self.runs.regret)

    @property
    def plays(self) -> Tensor:
        """What has arrived, and what is still on its way."""
        plays, lengths = self.posterior.count.clone(), self.waiting.length
        for run, slot in zip(*lengths.nonzero(), strict=True):
            plays.numpy()[run, self.waiting.edges[run, slot, : lengths[run, slot]]] += 1
        return plays

    def play(self, step: int, played: Tensor) -> tuple[Tensor, list[Report]]:
        seen = torch.empty(played.shape, dtype=torch.float32)
        given = self.runs, step, _array(played), seen.numpy()
        share(
            lambda tickets, thread: play_rows(tickets, self.scratch[thread], *given),
            len(played),
            played.shape[1] // 8,
        )
        return seen, [Report(step, played, seen)]

    def advance(self, plan: Plan, scores: Tensor | None = None, seen: Tensor | None = None) -> Tensor:
        regret = np.empty(plan.shift.shape)
        planned = _array(plan.shift), _array(plan.detour), _array(plan.column)
        steps = Steps(plan.first_step, *planned, _optional(scores, 2), _optional(seen, 3), regret)
        share(
            lambda tickets, thread: advance(
                tickets, self.arcs, self.scratch[thread], self.runs, self.cuts, self.waiting, steps
            ),
            len(regret),
            plan.steps * (len(self.arcs.ends) + 100),
        )
        return torch.from_numpy(regret)


NUMBA = Backend(
    "numba",
    normal,
    solve,
    bottlenecks,
    FusedStepper,
    bytes_per_edge=40,
    bytes_per_node=8,
    edges_per_second=3e8,
    tie_rules=TIE_RULES,
    beside_torch=taking_torchs_threads,
    solvers=Solvers(solve, shortest, connects, safest, least_hazard),
    path_stepper=FusedStepper,
    tree_bottlenecks=tree_bottlenecks,
    holds_reports=True,
)
