"""The kernels as Python functions. Each list of arguments follows the parameters in its .cu file."""

import torch
from torch import Tensor
from torch.nn.functional import pad

from ...core.graph import Graph
from ...core.oracle import FEWEST_EDGES
from ...engine.batch import Batch
from ...engine.plan import Plan
from . import driver
from .compiler import compiled
from .layout import Sizes, lay_out

_MOST_BLOCKS = 2**12  # about as many as the largest GPU holds at once
_DRAWS_FOR_A_BLOCK = 1024


def _launch(
    file: str, name: str, blocks: int, sizes: Sizes | None, out: Tensor, *rest: driver.Argument
) -> None:
    if blocks:
        code = compiled(file, driver.gpu(out.device).capability, sizes is not None and sizes.wide)
        arguments = [each.contiguous() if isinstance(each, Tensor) else each for each in (out, *rest)]
        driver.launch(out.device, code, name, blocks, sizes.shared_bytes if sizes else 0, arguments)


def normal(seed: Tensor, stream: int, step: int, draw: int, num_edges: int) -> Tensor:
    out = seed.new_empty((len(seed), num_edges), dtype=torch.float32)
    parts = -(-num_edges // _DRAWS_FOR_A_BLOCK)
    _launch("draws.cu", "normal", len(seed) * parts, None, out, seed, stream, step, draw, num_edges, parts)
    return out


def solve(graph: Graph, weight: Tensor, source: Tensor, target: Tensor, ties: str = FEWEST_EDGES) -> Tensor:
    assert ties == FEWEST_EDGES
    on_path = weight.new_zeros(weight.shape, dtype=torch.bool)
    _search("solve", graph, on_path, weight, source, target)
    return on_path


def bottlenecks(graph: Graph, weight: Tensor, source: Tensor) -> Tensor:
    levels = weight.new_empty((len(weight), graph.num_nodes))
    _search("bottlenecks", graph, levels, weight, source, graph.num_nodes)
    return levels


def shortest(graph: Graph, cost: Tensor, source: Tensor, target: Tensor) -> Tensor:
    on_path = cost.new_zeros(cost.shape, dtype=torch.bool)
    _search("shortest", graph, on_path, cost.double(), source, target)
    return on_path


def _search(name: str, graph: Graph, out: Tensor, weight: Tensor, *rest: driver.Argument) -> None:
    layout, blocks = lay_out(graph), min(len(weight), _MOST_BLOCKS)
    arguments = (weight.detach(), *rest, *weight.shape, *layout.arguments(blocks))
    _launch("paths.cu", name, blocks, layout.sizes, out, *arguments)


class StepKernel:
    """A `fused.StepKernel`. A plan costs its copy to the device, and one launch."""

    def __init__(self, batch: Batch, best: Tensor) -> None:
        posterior, self.plays = batch.prior, batch.prior.count
        layout, world, (runs, num_edges) = lay_out(batch.graph), batch.world, posterior.mean.shape
        self._sizes, self._total = layout.sizes, best.new_zeros(runs, dtype=torch.float64)
        no_forecast = best.new_zeros((runs, 3))
        padding = 0, layout.sizes.padded_edges - num_edges
        self._state = (
            *(self._total, no_forecast, batch.seed, batch.source, batch.target, batch.spread, best),
            *(num_edges, posterior.mean, posterior.std, posterior.count),
            *(
                posterior.noise_std,
                posterior.prior_count,
                pad(posterior.mean, padding),
                pad(posterior.std, padding),
            ),
            *(world.true_mean, world.noise_std, world.noise_df),
            *(world.recorded, 0 if world.recorded is None else world.recorded.shape[1]),
            *layout.arguments(runs),
        )

    def advance(self, plan: Plan, scores: Tensor | None = None, seen: Tensor | None = None) -> Tensor:
        regret = self._total.new_empty(plan.shift.shape)
        planned = (
            part.to(regret.device, non_blocking=True) for part in (plan.shift, plan.detour, plan.column)
        )
        arguments = (plan.first_step, plan.steps, *planned, scores, seen, *self._state)
        _launch("steps.cu", "advance", len(regret), self._sizes, regret, *arguments)
        return regret
