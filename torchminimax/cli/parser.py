"""From words to a command and its arguments."""

import argparse
from collections.abc import Mapping, Sequence
from typing import Any, NoReturn

from ..errors import suggestion
from ..version import __version__
from . import advise, doctor, inspect, path, replay, report, run, sweep, verify

_COMMANDS = {
    "run": (run, "simulate agents on one network, and store and draw their regret"),
    "sweep": (sweep, "run or resume the study that a TOML file describes"),
    "report": (report, "write the report of a result directory"),
    "replay": (replay, "recompute one stored run, and show what happened in it"),
    "verify": (verify, "compute stored runs again, and compare their bits"),
    "advise": (advise, "recommend a route from a log of measurements, and say what to measure next"),
    "path": (path, "find the minimax path under a network's own weights"),
    "inspect": (inspect, "say how a network is read"),
    "doctor": (doctor, "list, check and time the devices and back ends"),
}


class _Parser(argparse.ArgumentParser):
    takes_value: dict[str, bool]  # for each of a command's flags

    def error(self, message: str) -> NoReturn:
        self.exit(2, f"torchminimax: error: {message}; see {self.prog} --help\n")


class _Declarations:
    """Stands for a parser or one of its groups, and notes each flag that is declared. Argparse lists none."""

    def __init__(self, group: Any, takes_value: dict[str, bool]) -> None:
        self._group, self._takes_value = group, takes_value

    def add_argument(self, *names: str, **keywords: Any) -> None:
        action = self._group.add_argument(*names, **keywords)
        self._takes_value |= dict.fromkeys(action.option_strings, action.nargs != 0)

    def add_argument_group(self, *words: str) -> "_Declarations":
        return _Declarations(self._group.add_argument_group(*words), self._takes_value)

    def add_mutually_exclusive_group(self, **keywords: Any) -> "_Declarations":
        return _Declarations(self._group.add_mutually_exclusive_group(**keywords), self._takes_value)


def build() -> tuple[argparse.ArgumentParser, Mapping[str, _Parser]]:
    """The program's parser, and each command's."""
    parser = _Parser(
        prog="torchminimax",
        description="Batched, replayable simulation of learning network bottlenecks online.",
        allow_abbrev=False,
    )
    parser.add_argument("--version", action="version", version=f"torchminimax {__version__}")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for name, (module, summary) in _COMMANDS.items():
        description = f"{summary[0].upper()}{summary[1:]}."
        command = commands.add_parser(name, help=summary, description=description, allow_abbrev=False)
        command.takes_value = {"-h": False, "--help": False}
        module.add_arguments(_Declarations(command, command.takes_value))
        command.set_defaults(command=module.main)
    return parser, commands.choices


def parse(argv: Sequence[str]) -> argparse.Namespace:
    parser, commands = build()
    if not argv or argv[0] not in _COMMANDS:
        return parser.parse_args(argv or ["--help"])
    command = commands[argv[0]]
    return command.parse_args(_bound(command, argv[1:]))


def _bound(command: _Parser, words: Sequence[str]) -> list[str]:
    """Join each flag to its value, so that a label or a latitude may start with a minus sign."""
    flags = command.takes_value
    bound: list[str] = []
    for place, word in enumerate(words):
        flag = word.partition("=")[0]
        if word == "--":
            return [*bound, *words[place:]]
        if bound and flags.get(bound[-1]) and flag not in flags:
            bound[-1] += f"={word}"
        elif word.startswith("--") and flag not in flags:
            guess = suggestion(flag, flags).partition("; ")[2].rstrip("?")
            command.error(f"unknown option {flag}{guess and f' ({guess}?)'}")
        else:
            bound.append(word)
    return bound
