"""Between the CPU and a device. Set-up and results stay on the CPU, whatever torch's default device is."""

from collections.abc import Callable
from functools import wraps
from typing import ParamSpec, TypeVar

import torch

_WITHOUT_FLOAT64 = ("mps",)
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


def to_host(*tensors: torch.Tensor) -> list[torch.Tensor]:
    """The tensors on the CPU, for one wait. Copies keep their order, so only the last needs waiting for."""
    last = max((place for place, each in enumerate(tensors) if each.numel() and not each.is_cpu), default=-1)
    return [each.to("cpu", non_blocking=place < last) for place, each in enumerate(tensors)]


def to_device(tensor: torch.Tensor, device: torch.device) -> torch.Tensor:
    """The tensor on `device`, without waiting for the work that is queued there."""
    return tensor.to(device, non_blocking=device.type not in ("cpu", "mps"))  # mps would read it once freed


def has_float64(device: torch.device) -> bool:
    return device.type not in _WITHOUT_FLOAT64
