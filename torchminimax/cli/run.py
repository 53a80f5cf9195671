"""`torchminimax run`: a sweep of one setting, and its figures."""

import argparse
import re
from pathlib import Path

from ..errors import InputError
from ..readers.options import READ_OPTIONS
from . import conduct, options

_KEYS = (
    *("network", *READ_OPTIONS, "agents", "seeds", "horizon", "opening"),
    *("source", "target", "ties", "pairs", "hops", "worlds", "world_seed"),
    *("prior_std", "noise_std", "truth_std", "true_mean", "noise", "noise_df", "objective"),
)
_OUTPUTS = ("runs.csv", "regret.png", "map.png")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    runs = parser.add_argument_group("the runs")
    runs.add_argument(
        "--agents",
        metavar="A,B",
        help="by default ts, bucb, greedy, egreedy-node and egreedy-edge; also exact-ts, exact-greedy, "
        "ts-normal-gamma, parameters as in 'ts(scale=0.5)', and your own as module:name",
    )
    runs.add_argument("--seeds", type=int, metavar="N", help="run seeds 0 to N-1 (default: 32)")
    runs.add_argument("--horizon", type=int, metavar="T", help="steps in each run (default: 1000)")
    runs.add_argument(
        "--opening", action="store_const", const=True, help="first play a path through each edge"
    )
    runs.add_argument("--objective", help="what regret is measured in: minimax (default) or exact")

    route = parser.add_argument_group("the endpoints")
    options.add_route(route)
    route.add_argument("--pairs", type=int, metavar="N", help="N random pairs, at which the seeds take turns")
    route.add_argument("--hops", type=int, metavar="H", help="draw those pairs H edges apart")

    world = parser.add_argument_group("the prior and the world", "A STD is a number or a column's name.")
    for name, help in (
        ("prior", "of the agents' prior (default: 0.4 on maps, elsewhere the weights' std)"),
        ("noise", "of each observation (default: the same rule)"),
        ("truth", "of the true means about the weights (default: the prior std)"),
    ):
        world.add_argument(f"--{name}-std", type=_number_or_column, metavar="STD", help=help)
    world.add_argument("--true-mean", metavar="COLUMN", help="fix the true means, and draw none")
    world.add_argument("--noise", metavar="KIND", help="gaussian (default), student-t or recorded")
    world.add_argument(
        "--noise-df", type=int, metavar="N", help="student-t's degrees of freedom (default: 3)"
    )
    world.add_argument("--worlds", type=int, metavar="W", help="repeat the seeds on W worlds for each pair")
    world.add_argument("--world-seed", type=int, metavar="N", help="give all seeds this one world")

    conduct.add_arguments(parser, "a folder in ./results, named after the network and the settings")
    options.add_network(parser, "city")


def main(args: argparse.Namespace) -> int:
    from ..sweep.grid import resolve
    from ..sweep.manifest import MANIFEST

    directory = None if args.out is None else Path(args.out).expanduser()
    sweep = resolve(options.given(args, *_KEYS), directory)
    (setting,) = sweep.settings
    if directory is None:
        stem = re.sub(r"\W+", "-", setting.name, flags=re.ASCII)[:60].strip("-") or "network"
        directory = Path("results", f"{stem}-{setting.key[:8]}")
    for name in _OUTPUTS:
        if (directory / name).exists() and not any(
            (directory / own).exists() for own in (MANIFEST, "shards")
        ):
            raise InputError(f"{directory} is no result directory, and has a {name}; use another --out")
    return conduct.conduct(sweep, directory, args, draw=True)


def _number_or_column(text: str) -> float | str:
    try:
        return float(text)
    except ValueError:
        return text
