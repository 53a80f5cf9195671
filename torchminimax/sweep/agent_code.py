"""The code behind `module:name` agents: where it is looked for, and whether it has changed."""

import ast
import inspect
import sys
import textwrap
from collections.abc import Iterable
from pathlib import Path

from ..custom import find
from ..storage.archive import checksum


def code_checksums(agents: Iterable[str]) -> dict[str, str]:
    """Of the function or class that each user's agent names, without its comments and layout."""
    checksums = {}
    for name, reference in _references(agents).items():
        agent = find(reference)
        try:
            source = inspect.getsource(agent if hasattr(agent, "__qualname__") else type(agent))
            checksums[name] = checksum(ast.unparse(ast.parse(textwrap.dedent(source))))
        except (OSError, TypeError, SyntaxError):
            continue
    return checksums


def loose_modules(agents: Iterable[str], folder: Path) -> list[Path]:
    """The agents' modules that are single files in `folder` or the working directory, so not installed."""
    modules = (sys.modules.get(reference.partition(":")[0]) for reference in _references(agents).values())
    files = {Path(file).resolve() for module in modules if (file := getattr(module, "__file__", None))}
    return sorted(file for file in files if file.parent in (folder.resolve(), Path.cwd().resolve()))


def _references(agents: Iterable[str]) -> dict[str, str]:
    return {name: kind for name in agents if ":" in (kind := name.partition("(")[0])}
