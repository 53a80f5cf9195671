"""The model's step, fused for each kind of device, and the choice among them."""

import logging

import torch

from ..errors import InputError, check_choice
from ..oracle import FEWEST_EDGES, TIE_RULES
from .interface import TORCH, Backend

BACKENDS = ("auto", "torch", "numba", "triton")
_log = logging.getLogger("torchminimax")


def check_device(name: str | torch.device) -> torch.device:
    """The device, with its index, once it is known to exist."""
    try:
        device = torch.device(name)
    except (RuntimeError, TypeError) as error:
        raise InputError(f"unknown device {name!r}; use cpu, cuda or cuda:N") from error
    if device.type == "cuda" and not torch.cuda.is_available():
        why = "finds no GPU" if torch.version.cuda else "was built without CUDA"
        raise InputError(f"device {str(name)!r} is not available: torch {torch.__version__} {why}; use cpu")
    try:
        probe = torch.zeros(1, device=device)
        probe.item()
    except Exception as error:
        raise InputError(
            f"device {str(name)!r} is not available: {str(error).splitlines()[0]:.200}"
        ) from error
    return probe.device


def select(name: str, device: torch.device, ties: str = FEWEST_EDGES) -> Backend:
    """The named back end or, for "auto", the fastest one that works on `device`."""
    check_choice("back end", name, BACKENDS)
    check_choice("tie rule", ties, TIE_RULES)
    backend = _fastest(device) if name == "auto" else _load(name, device)
    if ties not in backend.tie_rules:
        raise InputError(
            f"ties={ties!r} is sequential, so only the numba back end has it, on the cpu; not {backend.name}"
        )
    if name == "auto":
        _log.info("using the %s back end on %s", backend.name, device)
    return backend


def _fastest(device: torch.device) -> Backend:
    try:
        return _load("numba", device) if device.type == "cpu" else TORCH
    except InputError as error:
        _log.warning("%s; using the much slower torch back end", error)
        return TORCH


def _load(name: str, device: torch.device) -> Backend:
    if name == "torch":
        return TORCH
    if name == "triton":
        raise InputError("the triton back end is not available")
    if device.type != "cpu":
        raise InputError(f"the numba back end runs on the cpu, not on {device}")
    try:
        from .cpu import NUMBA
    except ImportError as error:
        raise InputError(f"the numba back end cannot be loaded: {error}") from error
    return NUMBA
