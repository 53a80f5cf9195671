"""Networks from files, maps and other libraries' graphs."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from .options import READ_OPTIONS

__all__ = ["READ_OPTIONS", "read_log", "read_network", "to_pyg"]

if TYPE_CHECKING:
    from .formats.pyg import to_pyg
    from .logs.read import read_log
    from .read import read_network


def __getattr__(name: str) -> Any:
    """Load the readers, and torch with them, on first use."""
    homes = {"read_log": ".logs.read", "read_network": ".read", "to_pyg": ".formats.pyg"}
    if name not in homes:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(homes[name], __name__), name)
