"""Reading through other libraries: their absence, their use of memory, and streamed XML."""

import os
import subprocess
import sys
from collections.abc import Callable
from importlib import import_module
from pathlib import Path
from typing import Any
from xml.parsers import expat

from ...errors import InputError
from .. import limits
from .files import Binary, Document

_BLOCK = 2**22


def import_extra(module: str, extra: str, needed_by: str) -> Any:
    try:
        return import_module(module)
    except ImportError as error:
        raise InputError(
            f"reading {needed_by} needs the {extra} extra ({error}): pip install 'torchminimax[{extra}]'"
        ) from None


def read_confined(file: Binary, module: str, extra: str) -> bytes:
    """What `confined.py` makes of the file with this library."""
    import_extra(module, extra, file.name)
    allowed = min(limits.allowed_bytes(len(file.data)), limits.MAX_BYTES)
    command = [sys.executable, "-P", str(Path(__file__).with_name("confined.py")), module, str(allowed)]
    paths = os.pathsep.join(filter(None, sys.path))
    settings = os.environ | {"PYTHONPATH": paths, "ARROW_DEFAULT_MEMORY_POOL": "system"}
    done = subprocess.run(command, input=file.data, capture_output=True, env=settings)
    if done.returncode == 3:
        raise ValueError(done.stderr.decode(errors="replace").strip())
    if done.returncode or len(done.stdout) > 2 * allowed:
        raise InputError(
            f"{file.name} expands past the limit of {allowed >> 20:,} MiB for a file of its size; "
            "remove any stray cells far from the table, or save it as CSV"
        )
    return done.stdout


def parse_xml(
    document: Document,
    start: Callable[[str, dict[str, str], int], None],
    end: Callable[[str], None] | None = None,
    text: Callable[[str], None] | None = None,
) -> None:
    """Call `start(tag, attributes, line)`, `end(tag)` and `text(characters)` along the document.

    A KeyError in `start` means that the element lacks that attribute; a ValueError, that one is wrong.
    """
    parser = expat.ParserCreate("utf-8")
    body = document.text.lstrip()
    skipped = document.text.count("\n", 0, len(document.text) - len(body))

    def here() -> str:
        return document.at(parser.CurrentLineNumber + skipped)

    def refuse(*_: object) -> None:
        raise InputError(f"{here()}: XML entities and attribute lists can expand without limit; remove them")

    def enter(tag: str, attributes: dict[str, str]) -> None:
        try:
            start(tag, attributes, parser.CurrentLineNumber + skipped)
        except KeyError as error:
            raise InputError(f"{here()}: <{tag}> has no attribute {error}") from None
        except InputError:
            raise
        except ValueError as error:
            raise InputError(f"{here()}: cannot read <{tag}>: {error}") from None

    parser.buffer_text = True
    parser.EntityDeclHandler = parser.AttlistDeclHandler = parser.SkippedEntityHandler = refuse
    parser.StartElementHandler, parser.EndElementHandler, parser.CharacterDataHandler = enter, end, text
    try:
        for offset in range(0, len(body), _BLOCK):
            parser.Parse(body[offset : offset + _BLOCK])
        parser.Parse("", True)
    except expat.ExpatError as error:
        reason = expat.ErrorString(error.code)
        raise InputError(f"{document.at(error.lineno + skipped)}: not valid XML: {reason}") from None
