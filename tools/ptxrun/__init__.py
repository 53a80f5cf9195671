"""Run PTX on the CPU, with a GPU's threads, and check and count what it does."""

from .driver import install
from .errors import Fault, InexactWarning, Unsupported
from .kernel import SCHEDULES, Kernel, Launch, Settings, configure, record
from .nvrtc import compile_cuda
from .residency import Occupancy, fused_operations, limits, occupancy

__all__ = [
    "SCHEDULES",
    "Fault",
    "InexactWarning",
    "Kernel",
    "Launch",
    "Occupancy",
    "Settings",
    "Unsupported",
    "compile_cuda",
    "configure",
    "fused_operations",
    "install",
    "limits",
    "occupancy",
    "record",
]
