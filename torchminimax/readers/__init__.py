"""Networks from files, maps and other libraries' graphs."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from .options import READ_OPTIONS

__all__ = ["READ_OPTIONS", "read_network", "to_pyg"]

if TYPE_CHECKING:
    from .pyg import to_pyg
    from .sources import read_network


def __getattr__(name: str) -> Any:
    """Load the readers, and torch with them, on first use."""
    homes = {"read_network": ".sources", "to_pyg": ".pyg"}
    if name not in homes:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(homes[name], __name__), name)
