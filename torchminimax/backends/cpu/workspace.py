"""New scratch memory costs more than a small search, so some is kept from one call to the next."""

import threading
from collections.abc import Callable
from weakref import WeakKeyDictionary

from ...core.graph import Graph
from ...native.arcs import Arcs, lay_out, room_for_arcs
from ...native.threads import share
from .scratch import Scratch, new_scratch

_IDLE: WeakKeyDictionary[Graph, tuple[Arcs, Scratch]] = WeakKeyDictionary()
_OF_THREAD = threading.local()
_MOST_KEPT = 2**16  # nodes or edges, in the room that a thread keeps


def search_rows(kernel: Callable[..., None], graph: Graph, rows: int, *given: object) -> None:
    """Call `kernel(tickets, arcs, scratch, *given)` on each thread."""
    # The memory is taken out while in use, since another caller may search the same graph.
    try:
        arcs, own = _IDLE.pop(graph)
    except KeyError:
        arcs = lay_out(graph)
        own = new_scratch(arcs)
    share(
        lambda tickets, thread: kernel(tickets, arcs, new_scratch(arcs) if thread else own, *given),
        rows,
        graph.num_edges,
    )
    _IDLE[graph] = arcs, own


def room_for(num_nodes: int, num_edges: int, directed: bool) -> tuple[Arcs, Scratch]:
    """This thread's memory for laying out and searching any graph up to that size."""
    if max(num_nodes, num_edges) >= _MOST_KEPT:
        return _new_room(num_nodes, num_edges, directed)
    size = 1 << num_nodes.bit_length(), 1 << num_edges.bit_length(), directed  # which the next may share
    if getattr(_OF_THREAD, "size", None) != size:
        _OF_THREAD.room, _OF_THREAD.size = _new_room(*size), size
    return _OF_THREAD.room


def _new_room(num_nodes: int, num_edges: int, directed: bool) -> tuple[Arcs, Scratch]:
    arcs = room_for_arcs(num_nodes, num_edges, directed)
    return arcs, new_scratch(arcs)
