"""The two searches as operators of `torch.library`: their kernels, their shapes, and their rule for `vmap`.

Their arguments are the parts of an `arguments.Question`. They have no derivative of their own. With
`as_edges` they return, in place of each bottleneck, its edge or the code of its infinity. The caller then
picks those edges' weights, and any kind of differentiation can follow that.
"""

from collections.abc import Callable
from functools import cache
from types import ModuleType
from typing import Any

import torch
from torch import Tensor

from .. import backends
from ..core.oracle import MINUS_INFINITY, PLUS_INFINITY
from ..engine.backend import Backend
from ..errors import InputError
from . import prepared
from .arguments import Topology
from .checks import as_rows, check_nodes, refuse_nan, row_shape
from .rows import weights_of, without_path
from .to_all import to_all

_COMMON = (
    "Tensor? widest, Tensor edge_index, Tensor? zones, Tensor? starts, SymInt? num_nodes, bool directed, "
    "str backend, str ties, bool as_edges"
)
# The checks wait for the device, which a CUDA graph cannot record. Older versions of torch lack that tag.
_TAGS = [
    getattr(torch.Tag, name) for name in ("pt2_compliant_tag", "cudagraph_unsafe") if hasattr(torch.Tag, name)
]


def _paths(
    weight: Tensor, source: Tensor, target: Tensor, widest: Tensor | None, *rest: Any
) -> tuple[Tensor, Tensor]:
    """The bottlenecks, [..., K], and the paths, [..., E]."""
    topology, (name, ties, as_edges) = Topology(*rest[:-3]), rest[-3:]
    backend, negated = backends.select(name, weight.device, ties), _is_widest(widest)
    given = topology, _minimised(weight, negated), source, target
    found, path = (backend.name == "numba" and _fused().paths(*given, ties, as_edges)) or _general_paths(
        *given, backend, ties, as_edges
    )
    return _in_users_terms(found, weight, negated, as_edges), path


@cache
def _fused() -> ModuleType:
    from . import fused  # which needs numba

    return fused


def _general_paths(
    topology: Topology,
    weight: Tensor,
    source: Tensor,
    target: Tensor,
    backend: Backend,
    ties: str,
    as_edges: bool,
) -> tuple[Tensor, Tensor]:
    graphs = prepared.recall(topology, weight.device, backend)
    refuse_nan(weight)
    ends = check_nodes("source", source, graphs.sizes), check_nodes("target", target, graphs.sizes)
    shape, weight, (source, target) = as_rows(weight, [each.to(weight.device) for each in ends])
    if weight.numel():
        edge, path = graphs.solve(weight, source, target, backend, ties)
    else:
        edge, path = without_path(source, target), torch.zeros_like(weight, dtype=torch.bool)
    found = edge if as_edges else weights_of(edge, weight)
    return found.contiguous().view(*shape, edge.shape[1]), path.contiguous().view(*shape, path.shape[1])


def _paths_shape(
    weight: Tensor, source: Tensor, target: Tensor, widest: Tensor | None, *rest: Any
) -> tuple[Tensor, Tensor]:
    shape, starts, as_edges = row_shape(weight, source, target), Topology(*rest[:-3]).starts, rest[-1]
    count = 1 if starts is None else starts.shape[0] - 1
    found = weight.new_empty((*shape, count), dtype=torch.int64 if as_edges else None)
    return found, weight.new_empty((*shape, weight.shape[-1]), dtype=torch.bool)


def _bottlenecks(weight: Tensor, source: Tensor, widest: Tensor | None, *rest: Any) -> Tensor:
    """The bottleneck of each node, [..., V]."""
    topology, (name, ties, as_edges) = Topology(*rest[:-3]), rest[-3:]
    backend, negated = backends.select(name, weight.device, ties), _is_widest(widest)
    graphs = prepared.recall(topology, weight.device, backend)
    refuse_nan(weight)
    source = check_nodes("source", source, graphs.sizes).to(weight.device)
    found = to_all(graphs, _minimised(weight, negated), source, backend, as_edges)
    return _in_users_terms(found, weight, negated, as_edges)


def _bottlenecks_shape(weight: Tensor, source: Tensor, widest: Tensor | None, *rest: Any) -> Tensor:
    num_nodes: Any = Topology(*rest[:-3]).num_nodes
    num_nodes = torch.library.get_ctx().new_dynamic_size() if num_nodes is None else num_nodes
    return weight.new_empty((*row_shape(weight, source), num_nodes), dtype=torch.int64 if rest[-1] else None)


def _is_widest(widest: Tensor | None) -> bool:
    flags = {False} if widest is None else set(widest.flatten().tolist())
    if len(flags) > 1:
        raise InputError("some graphs of the Batch are widest and some are not; give `widest` for all")
    return True in flags


def _minimised(weight: Tensor, negated: bool) -> Tensor:
    """As float32 or float64 weights, of which small ones are good."""
    weight = weight.detach() if weight.requires_grad else weight
    weight = weight if weight.dtype in (torch.float32, torch.float64) else weight.float()
    return -weight if negated else weight


def _in_users_terms(found: Tensor, weight: Tensor, negated: bool, as_edges: bool) -> Tensor:
    """Undoes `_minimised`."""
    if as_edges:
        return torch.where(found < 0, PLUS_INFINITY + MINUS_INFINITY - found, found) if negated else found
    found = found.neg_() if negated else found
    return found if found.dtype == weight.dtype else found.to(weight.dtype)


def _vmap_rule(operator: Callable[..., Any], with_rows: int) -> Callable[..., Any]:
    """The first `with_rows` arguments have rows, and `vmap` only adds a dimension in front of those."""

    def rule(info: Any, dims: tuple[int | None, ...], *arguments: Any) -> tuple[Any, Any]:
        given = [*zip(arguments, dims, strict=False)]
        if any(dim is not None for dim in dims[with_rows:]):  # the graphs differ
            found = [
                operator(*(each if dim is None else each.select(dim, i) for each, dim in given))
                for i in range(info.batch_size)
            ]
            return tuple(map(torch.stack, zip(*found, strict=True))) if isinstance(
                found[0], tuple
            ) else torch.stack(found), 0
        in_front = [each[None] if dim is None else each.movedim(dim, 0) for each, dim in given[:with_rows]]
        rank = max(each.dim() for each in in_front)
        aligned = [each[(slice(None), *[None] * (rank - each.dim()))] for each in in_front]
        return operator(*aligned, *arguments[with_rows:]), 0

    return rule


def _register(
    name: str, schema: str, kernel: Callable[..., Any], shape: Callable[..., Any], with_rows: int
) -> Any:
    qualified = f"torchminimax::{name}"
    # Not `custom_op`, whose first call imports the compiler, which takes seconds.
    torch.library.define(qualified, schema, tags=_TAGS)
    torch.library.impl(qualified, "default", kernel)
    torch.library.register_fake(qualified, shape)
    operator = getattr(torch.ops.torchminimax, name).default
    torch.library.register_vmap(qualified, _vmap_rule(operator, with_rows))
    return operator


PATHS = _register(
    "minimax_paths",
    f"(Tensor weight, Tensor source, Tensor target, {_COMMON}) -> (Tensor, Tensor)",
    _paths,
    _paths_shape,
    3,
)
BOTTLENECKS = _register(
    "bottlenecks",
    f"(Tensor weight, Tensor source, {_COMMON}) -> Tensor",
    _bottlenecks,
    _bottlenecks_shape,
    2,
)
