"""`torchminimax report`."""

import argparse
from pathlib import Path

from . import console, options


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_directory(parser, "report on this setting only")
    parser.add_argument("--out", metavar="FOLDER", help="where to write it (default: DIR/report)")


def main(args: argparse.Namespace) -> int:
    from ..sweep.study import open_study

    directory = Path(args.directory).expanduser()
    study = open_study(directory, args.setting)
    out = directory / "report" if args.out is None else Path(args.out).expanduser()

    from ..analysis import write_report

    results = study if len(study._manifest.settings) > 1 else next(iter(study.values()))
    console.print_facts({"wrote": write_report(results, out, directory=str(directory))})
    return 0
