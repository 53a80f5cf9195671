"""`torchminimax path`."""

import argparse
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ..errors import InputError, check_choice
from . import console, options

if TYPE_CHECKING:
    from torch import Tensor

    from ..core.network import Network

_FEW_EDGES = 10_000  # plain torch has answered before a kernel would have loaded


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_route(parser)
    parser.add_argument(
        "--objective",
        choices=("minimax", "exact"),
        default="minimax",
        help="the least largest weight (minimax, the default), or the least expected one under noise (exact)",
    )
    parser.add_argument(
        "--noise-std",
        metavar="STD",
        help="for exact: a number, which may be 0, or a column (default: as in run)",
    )
    parser.add_argument(
        "--out", metavar="FILE", help="write the path to NAME.geojson, or to DIR/route.geojson"
    )
    options.add_json(parser)
    options.add_network(parser)


def main(args: argparse.Namespace) -> int:
    from ..core.endpoints import find_endpoints
    from ..core.network import edge_id, walk

    if args.objective == "exact" and args.ties:
        raise InputError("--ties chooses among minimax paths, so it has no use with --objective exact")
    if args.objective != "exact" and args.noise_std:
        raise InputError("--noise-std has no use without --objective exact")
    network = options.read(args)
    ends = find_endpoints(network, args.source, args.target)[:2]
    if args.objective == "exact":
        path, proof = _exact(network, ends, args.noise_std)
    else:
        path, proof = _minimax(network, ends, args.ties), {}
    edges, nodes = walk(network, path.nonzero()[:, 0], ends[0])
    labels, worst = [network.labels[node] for node in nodes], int(network.weight[edges].argmax())
    edge = int(edges[worst])
    bottleneck = float(network.signed(network.weight[edge]))
    ids = [edge_id(network, *way) for way in zip(edges.tolist(), nodes, strict=False)]
    if args.out is not None:
        _write(network, edges, nodes, args)
    if args.json:
        answer = {"bottleneck": bottleneck, "nodes": labels, "edges": edges.tolist(), "bottleneck_edge": edge}
        own = {"edge_ids": ids} if network.edge_ids else {}
        console.print_json(answer | own | proof, args.answer)
        return 0
    facts = {"network": options.describe(network), "endpoints": f"{labels[0]} to {labels[-1]}"}
    if proof:
        facts["expected worst"] = f"{proof['cost']:.10g}, and no path is better than {proof['bound']:.10g}"
    digits = repr(bottleneck).removesuffix(".0")  # as many as tell it from any other weight
    facts["worst mean" if proof else "bottleneck"] = (
        f"{digits}, on edge {edge} from {labels[worst]} to {labels[worst + 1]}"
        + f", whose id is {ids[worst]}" * bool(network.edge_ids)
    )
    facts["path"] = f"{console.counted(len(edges), 'edge')}: {' > '.join(labels)}"
    console.print_facts(facts)
    return 0


def _write(network: "Network", edges: "Tensor", nodes: list[int], args: argparse.Namespace) -> None:
    from ..core.geojson import as_geojson
    from ..store.archive import write_whole

    weight = network.weight[edges]
    columns = {
        "step": range(1, len(edges) + 1),
        "weight": network.signed(weight).tolist(),
        "is_bottleneck": (weight == weight.max()).tolist(),
    }
    file = Path(args.out, "" if options.names_geojson(args.out) else "route.geojson").expanduser()
    options.check_not_read(args, file)
    write_whole(file, as_geojson(network, edges.tolist(), nodes[:-1], columns))


def _minimax(network: "Network", ends: tuple[int, int], ties: str | None) -> "Tensor":
    from ..core.oracle import FEWEST_EDGES
    from ..paths import minimax_paths

    ties = ties or FEWEST_EDGES
    backend = "torch" if ties == FEWEST_EDGES and network.num_edges <= _FEW_EDGES else "auto"
    shape: dict[str, Any] = {"num_nodes": network.num_nodes, "zones": network.zones}
    best = minimax_paths(
        network.edge_index, network.weight, *ends, network.directed, backend, ties=ties, **shape
    )
    assert best.edge_mask is not None
    return best.edge_mask


def _exact(network: "Network", ends: tuple[int, int], text: str | None) -> tuple["Tensor", dict[str, float]]:
    """The path, with its cost and the bound on all costs in the user's sign."""
    from ..paths.exact import exact_paths

    std: Any
    try:
        std = network.default_std if text is None else float(text)
    except ValueError:
        check_choice("column for --noise-std:", text, network.columns)
        std = network.columns[str(text)]
    best = exact_paths(
        network.edge_index, network.weight, std, *ends, network.directed, network.num_nodes, network.zones
    )
    return best.edge_mask, {
        "cost": float(network.signed(best.cost)),
        "bound": float(network.signed(best.lower_bound)),
    }
