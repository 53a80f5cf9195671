"""Studies: from a sweep file to a result directory, and back to results."""

from .driver import run_sweep
from .study import Study, load

__all__ = ["Study", "load", "run_sweep"]
