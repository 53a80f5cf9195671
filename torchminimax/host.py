"""Set-up and results stay on the CPU, whatever default device the user has given torch."""

from collections.abc import Callable
from functools import wraps
from typing import ParamSpec, TypeVar

import torch

Arguments = ParamSpec("Arguments")
Returned = TypeVar("Returned")


def on_host(function: Callable[Arguments, Returned]) -> Callable[Arguments, Returned]:
    """For entry points. Within one, a tensor that names no device is made on the CPU."""

    @wraps(function)
    def wrapped(*arguments: Arguments.args, **keywords: Arguments.kwargs) -> Returned:
        if torch.empty(0).is_cpu:  # a device context would slow every operation
            return function(*arguments, **keywords)
        with torch.device("cpu"):
            return function(*arguments, **keywords)

    return wrapped
