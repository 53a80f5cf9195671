"""Paths of least total cost. `oracle.shortest` defines which.

The search keeps no heap. It relaxes the *near* nodes, whose totals are under a bar, in any order until none
improves. Their totals are then final, and it raises the bar over some of the *far* ones.

It goes in turns. `work.queue[1]` lists the nodes that improved in the last one, `work.queue[0]` the arcs to
follow in this one, and `work.heap[0]` the far nodes. A node's mark is the last turn that followed its arcs.

A total is a float64 that is not negative, so its bits, as an int64, are in the same order. They are kept
that way. The next number up is then one addition, and adding to the bar raises it by a share of itself.
"""

import numpy as np
from numpy import float64, uint64

from ...native.arcs import ZONE, Arcs, edge_of, enqueue, node_of
from ...native.compiling import (
    BLOCK,
    claimed,
    compiled,
    copy_block,
    from_bits64,
    inlined,
    kernel,
    pick,
    rarely,
    to_bits64,
    widen,
)
from .scratch import Scratch

UNREACHED = 0x7FF0000000000000  # +inf
_LARGEST_RISE = 1 << 52  # which doubles the bar
_FAR, _NEVER = 1, 2**32 - 1  # the marks of a node that has only been far, and of a zone


@inlined
def _extend(total: int, cost: float) -> int:
    return max(to_bits64(from_bits64(total) + float64(cost)), total + 1)


@inlined
def _sort_out(arcs: Arcs, work: Scratch, bar: int, turn: int, improved: int, far: int) -> tuple[int, int]:
    """Queue the arcs of the improved nodes that are near, and list those that are far, each only once.

    Returns the lengths of the queue and of the far list. No branch on a total could be predicted, so every
    node is written past the ends of both.
    """
    queue, end = work.queue[0], 0
    for position in range(uint64(improved)):
        node = uint64(work.queue[1, position])
        before, start, is_near = widen(work.mark[node]), widen(arcs.first[node]), work.total[node] <= bar
        after = work.mark[node] = max(before, pick(is_near, turn, _FAR))
        count = pick(is_near & (before < turn), arcs.first[node + uint64(1)] - start, 0)
        copy_block(queue, end, arcs.arc, start)
        if rarely(count > BLOCK):
            enqueue(arcs, queue, end, widen(node))
        work.heap[0, uint64(far)] = node
        end, far = end + count, far + (before + after == _FAR)
    return end, far


@inlined
def _relax(arcs: Arcs, work: Scratch, cost: np.ndarray, end: int) -> int:
    """Follow the queued arcs. Returns the length of the improved list."""
    total, improved = work.total, 0
    for place in range(uint64(end)):
        head, edge = node_of(work.queue[0, place]), edge_of(work.queue[0, place])
        offer, before = _extend(total[uint64(head ^ arcs.ends[edge])], cost[edge]), total[head]
        total[head], work.queue[1, uint64(improved)] = pick(offer < before, offer, before), head
        improved += offer < before
    return improved


@inlined
def _raise_bar(work: Scratch, bar: int, rise: int, far: int) -> tuple[int, int, int]:
    """Returns the new bar, and the lengths of the improved and far lists."""
    least = UNREACHED - 1
    for position in range(uint64(far)):
        total = work.total[uint64(work.heap[0, position])]
        least = min(least, pick(total > bar, total, least))
    raised, improved, kept = least + min(rise, UNREACHED - 1 - least), 0, 0
    for position in range(uint64(far)):
        node = uint64(work.heap[0, position])
        total = work.total[node]
        work.queue[1, uint64(improved)] = work.heap[0, uint64(kept)] = node
        improved += (bar < total) & (total <= raised)
        kept += total > raised
    return raised, improved, kept


@compiled
def settle_totals(
    arcs: Arcs, work: Scratch, cost: np.ndarray, source: int, target: int, stretch: float
) -> None:
    """Find the least total of every node that has at most `stretch` times the target's."""
    for node in range(len(arcs.blank)):
        work.total[node], work.mark[node] = UNREACHED, _NEVER if arcs.blank[node] == ZONE else 0
    work.total[source], work.mark[source], work.queue[1, 0] = 0, 0, source
    bar, rise, improved, far, turn = 0, _LARGEST_RISE, 1, 0, _FAR
    while True:
        followed = 0
        while improved:
            turn += 1
            end, far = _sort_out(arcs, work, bar, turn, improved, far)
            improved, followed = _relax(arcs, work, cost, end), followed + end
        if far == 0 or stretch * from_bits64(work.total[uint64(target)]) <= from_bits64(bar):
            return
        # A small rise scans the far list for little. A large one follows arcs many times over.
        if followed < far + 64:
            rise = min(2 * rise, _LARGEST_RISE)
        elif followed > 2 * far + 256:
            rise = rise // 2 + 1
        bar, improved, far = _raise_bar(work, bar, rise, far)


@inlined
def _arc_into(arcs: Arcs, total: np.ndarray, cost: np.ndarray, source: int, head: int) -> int:
    """The lowest arc into a settled node that lies on a least path. There always is one."""
    place = widen(arcs.first[len(total) + head])
    while True:
        arc = arcs.arc[place]
        tail = node_of(arc)
        passable = tail == source or arcs.blank[tail] != ZONE
        if passable and total[tail] < total[head] == _extend(total[tail], cost[edge_of(arc)]):
            return arc
        place += 1


@compiled
def add_shortest(arcs: Arcs, work: Scratch, cost: np.ndarray, source: int, target: int, length: int) -> int:
    """Add the path's edges to `work.path[:length]`, and return the new length."""
    settle_totals(arcs, work, cost, source, target, 1.0)
    node = target
    while node != source and work.total[node] < UNREACHED:
        arc = _arc_into(arcs, work.total, cost, source, node)
        work.path[length], node = edge_of(arc), node_of(arc)
        length += 1
    return length


@inlined
def mark_shortest(
    arcs: Arcs, work: Scratch, cost: np.ndarray, source: int, target: int, path: np.ndarray
) -> None:
    for i in range(add_shortest(arcs, work, cost, source, target, 0)):
        path[work.path[i]] = True


@kernel
def shortest_rows(
    tickets: np.ndarray,
    arcs: Arcs,
    work: Scratch,
    out: np.ndarray,
    cost: np.ndarray,
    source: np.ndarray,
    target: np.ndarray,
) -> None:
    for row in claimed(tickets, len(out)):
        mark_shortest(arcs, work, cost[row], source[row], target[row], out[row])
