"""What users' programs rely on. public.txt may gain lines and optional arguments, and never lose any.

`python -m tests.test_public > tests/public.txt` writes it anew.
"""

import dataclasses
import inspect
import re
from pathlib import Path

import torchminimax as tm
from torchminimax import analysis
from torchminimax.cli.parser import build
from torchminimax.sweep.config import KEYS


def signature(function):
    bare = [each.replace(annotation=each.empty) for each in inspect.signature(function).parameters.values()]
    return str(inspect.Signature(bare))


def described(name, value):
    if not inspect.isclass(value):
        yield f"{name}{signature(value)}"
        return
    if dataclasses.is_dataclass(value):
        yield from (f"{name}.{field.name}" for field in dataclasses.fields(value))
    elif value in (tm.Network, tm.Problem, tm.Learner):
        yield f"{name}{signature(value)}"
    else:
        yield name
    for member, part in vars(value).items():
        if not member.startswith("_") and member not in getattr(value, "__dataclass_fields__", ()):
            called = inspect.isfunction(part) or isinstance(part, classmethod)
            yield f"{name}.{member}{signature(getattr(value, member)) if called else ''}"


def surface():
    for prefix, module in (("tm", tm), ("analysis", analysis)):
        for name in sorted(set(module.__all__) - {"__version__"}):
            yield from described(f"{prefix}.{name}", getattr(module, name))
    problem = tm.Problem(tm.read_network("toy"))
    for instance in (problem.network, problem, tm.Learner(problem)):
        names = (name for name in vars(instance) if name[0] != "_" and name not in vars(type(instance)))
        yield from (f"tm.{type(instance).__name__}.{name}" for name in names)
    for command, parser in build()[1].items():
        for action in parser._actions:
            yield f"torchminimax {command} {' '.join(action.option_strings) or action.dest.upper()}"
    yield from (f"sweep key {key}" for key in KEYS)


def test_the_public_surface_is_as_pinned():
    assert sorted(surface()) == Path(__file__).with_name("public.txt").read_text("utf-8").splitlines()


def test_every_public_name_is_in_the_manual():
    manual = "".join(page.read_text("utf-8") for page in (Path(__file__).parents[1] / "docs").glob("*.md"))
    names = {*tm.__all__, *analysis.__all__} - {"__version__"}
    assert names <= set(re.findall(r"\w+", manual))


if __name__ == "__main__":
    print(*sorted(surface()), sep="\n")
