"""The model's step in CUDA C++: one warp for each run, many steps in each launch."""

from collections.abc import Callable
from dataclasses import replace

import torch
from torch import Tensor

from ...core.graph import Graph
from ...core.oracle import FEWEST_EDGES
from ...engine.backend import Backend
from ...engine.batch import Batch
from ...engine.loop import Loop
from ..fused import FusedLoop, can_fuse
from . import driver, kernels
from .layout import MOST_NODES, sizes_of

_MOST_RUNS_PER_MULTIPROCESSOR = 16  # 64K registers, shared by warps of 32 threads with up to 128 each
_RESERVED_BYTES = 1024  # of shared memory, which the driver adds to each block's
_NVRTC = Backend(
    name="nvrtc",
    stepper=lambda batch: FusedLoop(batch, kernels.StepKernel) if can_fuse(batch) else None,
    normal=kernels.normal,
    solve=kernels.solve,
    shortest=kernels.shortest,
    bottlenecks=kernels.bottlenecks,
    bytes_per_edge=64,
    bytes_per_node=80,
    edges_per_second=2e10,
)


def with_fallback(for_larger: Callable[[torch.device], Backend]) -> Backend:
    """The back end. A graph whose search does not fit in shared memory goes to `for_larger(device)`."""

    def tailor(graph: Graph, device: torch.device) -> Backend:
        if runs := _runs_per_multiprocessor(graph, device):
            scratch_per_node = 4 * sizes_of(graph).scratch_words // graph.num_nodes + 1
            return replace(_NVRTC, runs_per_multiprocessor=runs, bytes_per_node=scratch_per_node)
        return for_larger(device)

    def solve(
        graph: Graph, weight: Tensor, source: Tensor, target: Tensor, ties: str = FEWEST_EDGES
    ) -> Tensor:
        return tailor(graph, weight.device).solve(graph, weight, source, target, ties)

    def bottlenecks(graph: Graph, weight: Tensor, source: Tensor) -> Tensor:
        return tailor(graph, weight.device).bottlenecks(graph, weight, source)

    def shortest(graph: Graph, cost: Tensor, source: Tensor, target: Tensor) -> Tensor:
        return tailor(graph, cost.device).shortest(graph, cost, source, target)

    def stepper(batch: Batch) -> Loop | None:
        return tailor(batch.graph, batch.seed.device).stepper(batch)

    return replace(
        _NVRTC, solve=solve, shortest=shortest, bottlenecks=bottlenecks, stepper=stepper, tailor=tailor
    )


def _runs_per_multiprocessor(graph: Graph, device: torch.device) -> int:
    """0 if not even one fits."""
    if graph.num_nodes > MOST_NODES or len(graph.tail) > 4 * MOST_NODES:  # no need to count the extra nodes
        return 0
    sizes, gpu = sizes_of(graph), driver.gpu(device)
    if sizes.num_nodes > MOST_NODES or sizes.shared_bytes > gpu.shared_for_block:
        return 0
    fitting = gpu.shared_for_multiprocessor // (sizes.shared_bytes + _RESERVED_BYTES)
    return max(1, min(fitting, _MOST_RUNS_PER_MULTIPROCESSOR))
