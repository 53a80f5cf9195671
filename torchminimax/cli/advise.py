"""`torchminimax advise`."""

import argparse
from contextlib import nullcontext, suppress
from itertools import islice
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ..errors import InputError, warn
from ..readers.options import LOG_OPTIONS, LogOptions
from . import console, options

if TYPE_CHECKING:
    from ..advice.fitting import Fitted
    from ..advice.recommendation import Advice

_MOST_SAID, _MOST_LISTED = 3, 20  # edges in a line of words, and in a list of the JSON
_ENOUGH = 5  # measured edges for the prior's std, and repeated measurements for the noise's
_DEFAULT_MAP = Path("results", "advice.png")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    asked = parser.add_argument_group("the question")
    options.add_endpoints(asked)
    asked.add_argument(
        "--tolerance",
        type=float,
        metavar="X",
        help="how much worse than the best a route may be, in the weights' unit (default: 0.05)",
    )
    asked.add_argument(
        "--confidence",
        type=float,
        default=0.95,
        metavar="P",
        help="the chance at which to stop (default: 0.95)",
    )
    asked.add_argument("--samples", type=int, metavar="N", help="draws from the posterior (default: 2000)")
    known = parser.add_argument_group("the measurements", "A STD is a number or a column's name.")
    known.add_argument(
        "--log", action="append", metavar="FILE", help="a table of measurements; may be repeated"
    )
    for keyword, option in LOG_OPTIONS.items():
        how: dict[str, Any] = {"action": "append", "metavar": option.metavar}
        how = {"action": "store_const", "const": True} if option.plain is bool else how
        help = option.help + "; may be repeated" * (option.plain is list)
        known.add_argument(f"--{keyword.replace('_', '-')}", help=help, **how)
    for flag, what in (
        ("--prior-std", "the true means about the weights"),
        ("--noise-std", "one measurement"),
    ):
        known.add_argument(
            flag, type=_std, metavar="STD", help=f"of {what} (default: estimated from the log)"
        )
    known.add_argument(
        "--learner", metavar="FILE", help="keeps what has been counted, from one day to the next"
    )
    parser.add_argument(
        "--out",
        metavar="DIR",
        help=f"for route.geojson, edges.geojson and map.png (default: only the map, as {_DEFAULT_MAP})",
    )
    options.add_json(parser)
    options.add_network(parser)


def _std(text: str) -> float | str:
    with suppress(ValueError):
        return float(text)
    return text


def main(args: argparse.Namespace) -> int:
    from ..store.lock import taking_turns

    for flag in LOG_OPTIONS:
        if getattr(args, flag) and not args.log:
            raise InputError(f"`{flag}` has no use without `log`")
    file = Path(args.learner).expanduser() if args.learner else None
    with taking_turns(file) if file else nullcontext():
        fitted, columns = _learn(args, file)
        advice = fitted.learner.recommend(**options.given(args, "tolerance", "confidence", "samples"))
        if advice.stop:
            _doubt_estimates(advice, fitted.estimated)
        written = _write(advice, args)
        if file:
            fitted.learner.save(file)
    answer = _answer(advice, fitted) | {
        "confidence": args.confidence,
        "log_columns": columns,
        "files": written,
    }
    if args.json:
        console.print_json(answer, args.answer)
    else:
        console.print_facts(_words(advice, answer))
    return 0


def _learn(args: argparse.Namespace, file: Path | None) -> tuple["Fitted", list[str]]:
    """The learner after the logs, and the names of their columns of measurements."""
    from ..advice.fitting import fit_learner
    from ..readers.logs.read import read_series

    network, reading = options.read(args), options.given(args, *LOG_OPTIONS, "encoding", "decimal")
    logs = [read_series(LogOptions(log, network, **reading)) for log in args.log or ()]
    given = options.given(args, "source", "target", "prior_std", "noise_std")
    fitted = fit_learner(network, [series for series, _ in logs], given, file)
    return fitted, list(dict.fromkeys(name for _, names in logs for name in names))


def _doubt_estimates(advice: "Advice", estimated: list[str]) -> None:
    """The chance takes the stds for known, though a few values that happen to agree make them tiny."""
    measured = int((advice.count > 0).sum())
    scant = {
        "prior_std": measured < _ENOUGH and not advice.count.all(),
        "noise_std": advice.count.sum() - measured < _ENOUGH,
    }
    if names := [f"`{name}`" for name in estimated if scant[name]]:
        warn(
            "the log is too short to estimate the stds well, so the stop may come too early; "
            f"measure more, or give {' and '.join(names)}"
        )


def _write(advice: "Advice", args: argparse.Namespace) -> list[str]:
    from ..advice.layers import edge_layer, route_layer
    from ..analysis.canvas import figure_of, save
    from ..analysis.route import plot_advice
    from ..store.archive import write_whole

    out, picture, layers = args.out, _DEFAULT_MAP, {}
    if out is not None and options.names_geojson(out):
        picture, layers = Path(out).expanduser().with_suffix(".png"), {Path(out).expanduser(): edge_layer}
    elif out is not None:
        picture = Path(out, "map.png").expanduser()
        layers = {
            picture.with_name("route.geojson"): route_layer,
            picture.with_name("edges.geojson"): edge_layer,
        }
    options.check_not_read(args, *layers)
    for path, layer in layers.items():
        write_whole(path, layer(advice))
    save(figure_of(plot_advice(advice)), picture, dpi=160)
    return list(map(str, [picture, *layers]))


def _edge_id(advice: "Advice", edge: int) -> str | int:
    """On the route, the id of the way that the edge is walked."""
    from ..core.network import edge_id

    on_route = dict(zip(advice.edges.tolist(), advice.edge_ids, strict=True))
    return on_route.get(edge, edge_id(advice.network, edge))


def _answer(advice: "Advice", fitted: "Fitted") -> dict[str, Any]:
    import torch

    def listed(chances: dict[int, float]) -> list[dict[str, Any]]:
        likeliest = islice(chances.items(), _MOST_LISTED)
        return [{"edge": _edge_id(advice, edge), "chance": chance} for edge, chance in likeliest]

    answer = {
        "edges": advice.edge_ids,
        "nodes": advice.nodes,
        **{name: getattr(advice, name) for name in ("expected", "interval", "tolerance", "chance", "stop")},
        "measure": [_edge_id(advice, edge) for edge in advice.measure[:_MOST_LISTED].tolist()],
        "worst_edges": listed(advice.worst_edges),
        "bottlenecks": listed(advice.bottlenecks),
        "measurements": int(advice.count.sum()),
        "new_measurements": fitted.new,
        "repeated_measurements": fitted.repeated,
        "estimated": fitted.estimated,
        "prior_mean": fitted.prior_mean or "weight",
    }
    for name in ("prior_std", "noise_std"):
        std = torch.as_tensor(getattr(fitted.learner.problem, name), dtype=torch.float64)
        answer |= {
            name: float(std.square().mean().sqrt()),
            f"{name}_range": [float(std.min()), float(std.max())],
        }
    return answer


def _words(advice: "Advice", answer: dict[str, Any]) -> dict[str, str]:
    network, (low, high) = advice.network, advice.interval

    def named(edge: int) -> str:
        tail, head = (network.labels[node] for node in network.edge_index[:, edge].tolist())
        return f"{_edge_id(advice, edge)} ({tail} {'to' if network.directed else '-'} {head})"

    def likeliest(chances: dict[int, float]) -> str:
        return ", ".join(
            f"{named(edge)} {chance:.0%}" for edge, chance in islice(chances.items(), _MOST_SAID)
        )

    def std(name: str) -> str:
        least, most = answer[f"{name}_range"]
        size = f"{least:.3g}" if least == most else f"{least:.3g} to {most:.3g}, by edge"
        return f"std {size}" + ", estimated from the log" * (name in answer["estimated"])

    measured = console.counted(int((advice.count > 0).sum()), "edge")
    log = f"{console.counted(answer['measurements'], 'measurement')} of {measured}"
    if columns := answer["log_columns"]:
        log += (
            f", from {', '.join(columns) if len(columns) <= _MOST_SAID else f'{columns[0]} to {columns[-1]}'}"
        )
    if answer["new_measurements"] < answer["measurements"] or answer["repeated_measurements"]:
        log += (
            f"; {answer['new_measurements']:,} new, and {answer['repeated_measurements']:,} not counted again"
        )
    prior = (
        "the weights" if answer["prior_mean"] == "weight" else f"{answer['prior_mean']}, fitted to the log"
    )
    route = advice.edge_ids
    if len(route) > _MOST_LISTED:
        route = [*route[:6], "...", *route[-3:-1], f"{route[-1]} (--json and --out give them all)"]
    sure = f"{100 * answer['confidence']:g}% sure"
    suggested = ", ".join(map(named, advice.measure[:_MOST_SAID].tolist()))
    return {
        "network": options.describe(network),
        "log": log,
        "prior": f"{prior}; {std('prior_std')}",
        "noise": std("noise_std"),
        "route": f"{advice.nodes[0]} to {advice.nodes[-1]}, by {console.counted(len(advice.edges), 'edge')}: "
        + " > ".join(map(str, route)),
        "worst edge": f"about {advice.expected:.4g} on average; 90% interval {low:.4g} to {high:.4g}",
        "it may be": likeliest(advice.worst_edges),
        "chance": f"{advice.chance:.1%} that no route is better by more than {advice.tolerance:g}",
        "bottleneck": likeliest(advice.bottlenecks),
        "next": f"stop measuring: the route is {sure}"
        if advice.stop
        else f"not {sure} yet, so measure {suggested}",
        "files": ", ".join(answer["files"]),
    }
