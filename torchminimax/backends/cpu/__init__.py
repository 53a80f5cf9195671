"""The numba back end."""

from ...core.oracle import TIE_RULES
from ...engine.backend import Backend
from . import searches, stepper
from .tree import tree_bottlenecks

NUMBA = Backend(
    name="numba",
    stepper=stepper.stepper,
    normal=searches.normal,
    solve=searches.solve,
    shortest=searches.shortest,
    limited=searches.limited,
    connects=searches.connects,
    bottlenecks=searches.bottlenecks,
    tree_bottlenecks=tree_bottlenecks,
    bytes_per_edge=40,
    bytes_per_node=8,
    edges_per_second=3e8,
    tie_rules=TIE_RULES,
)
