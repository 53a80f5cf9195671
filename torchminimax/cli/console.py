"""What the command line says: answers on standard output, and all else on standard error."""

import io
import json
import logging
import re
import shutil
import sys
import time
import warnings
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any, TextIO

_BAR_SECONDS, _LOG_SECONDS = 0.1, 30.0
_METER = "{percentage:3.0f}% |{bar}| {remaining} left, {rate_noinv_fmt}"
_ERASE = "\r\033[K"  # a terminal's line
_QUOTED_OR_KEYWORD = re.compile(r"""(?<!\w)('[^']*'|"[^"]*")|`(?P<keyword>\w+)(?:=(?P<value>[^`]+))?`""")


def plain(text: object) -> str:
    """On one line, and with no character that a terminal would obey."""
    return "".join(char if char.isprintable() else ascii(char)[1:-1] for char in str(text))


def as_flags(message: str, keywords: Collection[str]) -> str:
    """Show `keyword` and `keyword=value` as flags, where the command has one. Quoted text stays as it is."""

    def flag(found: re.Match[str]) -> str:
        keyword, value = found["keyword"], found["value"]
        if keyword not in keywords:
            return found[0]
        if (keyword, value) == ("directed", "False"):
            return "--undirected"
        return f"--{keyword.replace('_', '-')}" + ("" if value in (None, "True") else f" {value}")

    return _QUOTED_OR_KEYWORD.sub(flag, message)


def complain(message: object, error: BaseException | None = None, keywords: Collection[str] = ()) -> None:
    parts = as_flags("; ".join([str(message), *getattr(error, "__notes__", ())]), keywords)
    start = _ERASE * sys.stderr.isatty()  # over the progress bar
    print(f"{start}torchminimax: {plain(' '.join(parts.splitlines()))}", file=sys.stderr, flush=True)


@contextmanager
def talking(keywords: Collection[str]) -> Iterator[None]:
    """Print each of the library's warnings once, on one line."""
    said: set[str] = set()

    def warn(message: object, *_: Any, **__: Any) -> None:
        if str(message) not in said:
            said.add(str(message))
            complain(f"warning: {message}", keywords=keywords)

    class Warner(logging.Handler):
        def emit(self, record: logging.LogRecord) -> None:
            warn(record.getMessage())

    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    log, handler = logging.getLogger("torchminimax"), Warner(logging.WARNING)
    log.addHandler(handler)
    try:
        with warnings.catch_warnings():
            warnings.showwarning = warn
            yield
    finally:
        log.removeHandler(handler)


@contextmanager
def progress_bar(total: int, unit: str = "run-steps") -> Iterator[Callable[[int, int], object]]:
    """On a terminal a bar, and in a log a line now and then.

    The rate counts from the first work done, since that work may include compiling the kernels.
    """
    from tqdm import tqdm

    terminal, started, first, due = sys.stderr.isatty(), 0.0, 0, 0.0
    pause = _BAR_SECONDS if terminal else _LOG_SECONDS

    def draw(done: int, elapsed: float) -> None:
        width = min(79, shutil.get_terminal_size().columns - 1) if terminal else None
        style: dict[str, Any] = {"bar_format": _METER, "unit": f" {unit}", "unit_scale": True, "ascii": " #"}
        line = tqdm.format_meter(done, total, elapsed, width, initial=first, **style)
        print(f"{_ERASE}{line}" if terminal else f"{line}\n", end="", file=sys.stderr, flush=True)

    def show(done: int, of: int) -> None:
        nonlocal started, first, due, total
        total = of
        if not first:
            started, first, due = time.monotonic(), done, pause
        if (elapsed := time.monotonic() - started) >= due:
            due = elapsed + pause
            draw(done, elapsed)

    if terminal:
        draw(0, 0)
    try:
        yield show
    finally:
        print(_ERASE * terminal, end="", file=sys.stderr, flush=True)


def print_json(answer: Mapping[str, Any], stream: TextIO) -> None:
    print(json.dumps(answer, allow_nan=False), file=stream)


def print_facts(facts: Mapping[str, object]) -> None:
    for name, fact in facts.items():
        print(f"{name:<11} {plain(fact)}", flush=True)


def print_table(rows: Sequence[Sequence[object]], labels: int = 1) -> None:
    """The first row is the header. The first `labels` columns are text, and the rest are set to the right."""
    cells = [[plain(cell) for cell in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    print()
    for row in cells:
        padded = (
            cell.ljust(widths[i]) if i < labels else cell.rjust(widths[i]) for i, cell in enumerate(row)
        )
        print("  ".join(padded).rstrip())
    print()


def duration(seconds: float) -> str:
    for unit, length in (("days", 86400), ("h", 3600), ("min", 60)):
        if seconds >= 2 * length:
            return f"{seconds / length:,.1f} {unit}"
    return f"{seconds:.1f} s"


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"
