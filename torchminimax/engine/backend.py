"""What a back end provides. The plain torch model defines what each part must return, bit for bit."""

from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass
from typing import Protocol

import torch
from torch import Tensor

from ..beliefs.posterior import Posterior
from ..core import oracle, rng
from ..core.graph import Graph
from ..core.network import Network
from ..core.task import Solvers, Task
from ..worlds.reports import Report
from . import lockstep
from .batch import Batch
from .plan import Plan


class Stepper(Protocol):
    """Carries one batch forward. `posterior` is the belief after the steps taken so far."""

    posterior: Posterior

    def advance(self, plan: Plan, scores: Tensor | None = None, seen: Tensor | None = None) -> Tensor:
        """Take the plan's steps. Returns the regret so far after each: [runs, steps] float64, on the CPU.

        Args:
            scores: [runs, E] float32 to play by, in place of the built-in ones. The plan then has one step.
                Scores of +inf or NaN must do no harm; the caller reports them afterwards.
            seen: [runs, steps, E] float32, contiguous and full of NaN, to receive each played edge's weight.
        """
        ...


class PathStepper(Protocol):
    """Carries one batch forward along paths that it is given.

    Attributes:
        posterior: the Gaussian belief about all that has arrived.
        true_mean, plays: [runs, E], the last step's true means, and how often each edge was played.
        regret: [runs] float64, cumulative, on the CPU. The next step may overwrite it.
    """

    posterior: Posterior
    true_mean: Tensor
    regret: Tensor

    @property
    def plays(self) -> Tensor: ...

    def play(self, step: int, played: Tensor) -> tuple[Tensor, list[Report]]:
        """Play the [runs, E] bool edges. Returns their weights, with NaN for the others, and what arrives."""
        ...


@dataclass(frozen=True)
class Backend:
    """
    Attributes:
        normal, solve, bottlenecks: as in `rng` and `oracle`, for float32 weights.
        stepper: takes a batch and each run's bottleneck under its true means, [runs] float32. It reads
            both anew in each launch, so they may be overwritten between two.
        bytes_per_edge, bytes_per_node: peak memory for each run, the batch included. An undirected edge
            counts twice.
        edges_per_second: run-steps times edges; a rough guess that only sizes chunks.
        tie_rules: those that `solve` and `stepper` serve.
        beside_torch: held while torch operations and this back end's kernels take turns at every step.
        runs_per_multiprocessor: how many runs of a fused kernel one of a GPU's multiprocessors holds at once.
        tailor: gives `for_graph` its answer, where that depends on the graph.
        solvers: its other searches, if it has any of its own.
        path_stepper: a fused one for the built-in worlds, if it has one. It takes what `stepper` takes.
        tree_bottlenecks: if it has one, the bottlenecks of an undirected graph without zones, from a spanning
            tree. It takes the graph; `order` [W, E], each row's edges by rising weight; `by_rank` [W, E + 2],
            what to return at the source, for each of those edges and where there is no path; and `rows` and
            `source`, both [R]. It returns [R, V].
        holds_reports: whether `stepper` serves a delay and a fleet. Its `plays` then counts what was played.
    """

    name: str
    normal: rng.Normal
    solve: oracle.Solve
    bottlenecks: Callable[[Graph, Tensor, Tensor], Tensor]
    stepper: Callable[[Batch, Tensor], Stepper]
    bytes_per_edge: int
    bytes_per_node: int
    edges_per_second: float
    tie_rules: tuple[str, ...] = (oracle.FEWEST_EDGES,)
    beside_torch: Callable[[], AbstractContextManager[None]] = nullcontext
    runs_per_multiprocessor: int = 0
    tailor: "Callable[[Graph, torch.device], Backend] | None" = None
    solvers: Solvers | None = None
    path_stepper: Callable[[Batch, Tensor], PathStepper] | None = None
    tree_bottlenecks: Callable[[Graph, Tensor, Tensor, Tensor, Tensor], Tensor] | None = None
    holds_reports: bool = False

    def for_graph(self, graph: Graph, device: torch.device) -> "Backend":
        """The back end that will do the work: this one, or the one to which it hands so large a graph."""
        return self.tailor(graph, device) if self.tailor else self

    def task(self, network: Network, batch: Batch) -> Task:
        solvers = self.solvers or Solvers(self.solve)
        return Task(
            network,
            batch.graph,
            batch.source,
            batch.target,
            batch.ties,
            solvers,
            batch.features,
            batch.shared,
            batch.half_life,
        )


TORCH = Backend(
    "torch",
    rng.normal,
    oracle.solve,
    oracle.bottlenecks,
    lockstep.Lockstep,
    bytes_per_edge=140,
    bytes_per_node=120,
    edges_per_second=2e6,
)
