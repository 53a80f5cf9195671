"""Agents written in torch: what they are given, how they are found, and what they must return."""

import copy
import importlib
import inspect
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

import torch
from torch import Tensor

from . import rng
from .errors import InputError
from .posterior import Posterior


class Random:
    """One step's random numbers. A run's n-th call depends only on its seed, the step, n and the edge."""

    def __init__(self, seed: Tensor, step: int, num_edges: int, normal: rng.Normal = rng.normal) -> None:
        self._seed, self._step, self._num_edges, self._normal = seed, step, num_edges, normal
        self._calls = 0

    def normal(self) -> Tensor:
        """[runs, E] float32 standard normals. As a step's first call, these are the z of `ts`."""
        self._calls += 1
        return self._normal(self._seed, rng.SCORE, self._step, self._calls - 1, self._num_edges)

    def uniform(self) -> Tensor:
        """[runs, E] float32, strictly between 0 and 1."""
        return torch.special.ndtr(self.normal()).clamp_(2.0**-33, 1 - 2.0**-24)


Policy = Callable[[Posterior, int, Random], Tensor]


@contextmanager
def importing_from(folder: Path) -> Iterator[None]:
    """Search `folder` for modules, after all other places."""
    entry = str(folder.resolve())
    sys.path.append(entry)
    try:
        yield
    finally:
        del sys.path[len(sys.path) - 1 - sys.path[::-1].index(entry)]


def find(reference: str) -> Any:
    """The object that "module:name" names. The working directory is searched last."""
    module, _, name = reference.partition(":")
    if not name.isidentifier() or not all(part.isidentifier() for part in module.split(".")):
        raise InputError(f"cannot read agent {reference!r}; write module:name")
    importlib.invalidate_caches()
    try:
        with importing_from(Path.cwd()):
            return getattr(importlib.import_module(module), name)
    except Exception as error:
        raise InputError(f"cannot load agent {reference!r}: {type(error).__name__}: {error}") from error


def policy_maker(agent: Any, parameters: dict[str, Any]) -> Callable[[], Policy]:
    """A maker of fresh copies of `agent`, so that no state passes from one chunk of runs to the next."""
    name = getattr(agent, "__name__", repr(agent))
    maker: Callable[[], Any]
    if isinstance(agent, type):
        maker = partial(agent, **parameters)
    elif parameters:
        maker = partial(copy.deepcopy, partial(agent, **parameters))
    else:
        maker = partial(copy.deepcopy, agent)
    try:
        inspect.signature(maker()).bind(None, None, None)
    except TypeError as error:
        raise InputError(f"agent {name} must be callable as (posterior, step, random): {error}") from error
    return maker


def checked_scores(name: str, scores: object, posterior: Posterior) -> Tensor:
    like = posterior.mean
    if not isinstance(scores, Tensor) or scores.shape != like.shape or scores.device != like.device:
        got = f"{list(scores.shape)} on {scores.device}" if isinstance(scores, Tensor) else repr(type(scores))
        raise InputError(
            f"agent {name} must return [runs, E] = {list(like.shape)} on {like.device}, not {got}"
        )
    return scores.detach().float().contiguous()
