"""The best path within a limit on length. `oracle.limited` defines which.

An edge is open if its score is at most the level. The search finds least lengths from the source over open
edges, and follows no path that could not reach the target within the limit. When it runs dry, the level rises
to the lowest closed edge that would shorten the way to a node, and the search goes on from there. So the
level at which it reaches the target is the least that holds an allowed path.

A node's label starts at the longest way to it that the limit allows, plus a half. One comparison then asks
whether an offer is both allowed and better, and the nodes that were reached are those with whole labels.
"""

from typing import NamedTuple

import numpy as np
from numpy import float32, uint64

from ...native.arcs import ZONE, Arcs, edge_of, node_of
from ...native.compiling import claimed, compiled, from_bits64, inlined, kernel, pick, to_bits64, widen
from ...native.heap import key_of, pop, push, weight_of
from .guess import follow, largest_on
from .scratch import Scratch
from .search import HIGHEST, LOWEST
from .shortest import settle_totals


class Limit(NamedTuple):
    """A `lengths.Limit` with an array."""

    units: np.ndarray
    stretch: float


@compiled
def aim(arcs: Arcs, work: Scratch, units: np.ndarray, source: int, target: int, stretch: float) -> None:
    """Put in `work.ahead` each node's distance to the target, if within `stretch` times the source's."""
    backward = Arcs(
        arcs.first[len(arcs.blank) :], arcs.arc, arcs.ends, arcs.one_end, arcs.blank, arcs.directed
    )
    settle_totals(backward, work, units, target, source, stretch)
    for node in range(len(arcs.blank)):
        work.ahead[node] = from_bits64(work.total[node])


@inlined
def _side(tail: int, head: int) -> int:
    """The bit of `work.words[edge]` that says that this arc is on the rim."""
    return 1 + (tail < head)


@inlined
def _spread(
    arcs: Arcs,
    work: Scratch,
    score: np.ndarray,
    units: np.ndarray,
    target: int,
    level: float32,
    ceiling: float32,
    waiting: int,
) -> int:
    """Follow the open arcs from the queue's nodes until no label falls. Returns the length of the new rim.

    A node is marked while it waits. The rim holds the places of the closed arcs that would lower a label.
    """
    label, mark, listed, queue, rim = work.label, work.mark, work.words, work.queue[0], work.heap[1]
    start, end, found = 0, waiting, 0
    while start != end:
        tail = uint64(queue[uint64(start)])
        start, mark[tail], so_far = pick(start + 1 < len(queue), start + 1, 0), 0, label[tail]
        if so_far + work.ahead[tail] > label[uint64(target)]:
            continue
        for place in range(uint64(arcs.first[tail]), uint64(arcs.first[tail + uint64(1)])):
            head, edge = node_of(arcs.arc[place]), edge_of(arcs.arc[place])
            offer, before, side = so_far + units[edge], label[head], _side(widen(tail), head)
            falls = (offer < before) & (score[edge] <= level)
            label[head] = from_bits64(pick(falls, to_bits64(offer), to_bits64(before)))
            joins = falls & (mark[head] == 0)
            queue[uint64(end)], mark[head] = head, mark[head] | joins
            end = pick(end + joins < len(queue), end + joins, 0)
            closed = (
                (offer < before)
                & (score[edge] > level)
                & (score[edge] <= ceiling)
                & (listed[edge] & side == 0)
            )
            rim[uint64(found)], listed[edge] = place, listed[edge] | side * closed
            found += closed
    return found


@compiled
def _rise(
    arcs: Arcs,
    work: Scratch,
    score: np.ndarray,
    units: np.ndarray,
    source: int,
    target: int,
    longest: float,
    level: float32,
    ceiling: float32,
) -> float32:
    """The least level, from `level` up, that holds an allowed path; or +inf."""
    label, heap, unreached = work.label, work.heap[0], np.floor(longest) + 0.5
    for node in range(len(arcs.blank)):
        label[node], work.mark[node] = unreached - work.ahead[node], arcs.blank[node] == ZONE
    for edge in range(len(score)):
        work.words[edge] = 0
    label[source], work.mark[target], work.queue[0, 0], waiting, size = 0, 1, source, 1, 0
    while True:
        found = _spread(arcs, work, score, units, target, level, ceiling, waiting)
        if label[target] < unreached:
            return level
        for index in range(found):
            place = work.heap[1, uint64(index)]
            head, edge = node_of(arcs.arc[uint64(place)]), edge_of(arcs.arc[uint64(place)])
            tail = widen(head ^ arcs.ends[edge])
            if label[uint64(tail)] + units[edge] < label[head]:
                size += 1
                push(heap, size, key_of(score[edge], place))
            else:  # if its tail's label falls, it will be listed again
                work.words[edge] ^= _side(tail, head)
        if not size:
            return float32(np.inf)
        level, waiting = weight_of(heap[1]), 0
        while size and weight_of(heap[1]) <= level:
            arc = arcs.arc[node_of(pop(heap, size))]
            size, head, edge = size - 1, node_of(arc), edge_of(arc)
            offer = label[uint64(head ^ arcs.ends[edge])] + units[edge]
            if offer < label[head]:
                label[head], work.queue[0, waiting] = offer, head
                waiting += work.mark[head] == 0
                work.mark[head] = 1


@inlined
def _walk_back(
    arcs: Arcs, work: Scratch, score: np.ndarray, units: np.ndarray, source: int, target: int, level: float32
) -> int:
    head, length = target, 0
    while head != source:
        for arc in arcs.arc[arcs.first[len(arcs.blank) + head] :]:
            tail, edge = node_of(arc), edge_of(arc)
            passable = tail == source or arcs.blank[tail] != ZONE
            if passable and score[edge] <= level and work.label[tail] + units[edge] == work.label[head]:
                work.path[length], head = edge, tail
                break
        length += 1
    return length


@compiled
def limited_path(
    arcs: Arcs,
    work: Scratch,
    score: np.ndarray,
    units: np.ndarray,
    source: int,
    target: int,
    longest: float,
    recent: np.ndarray,
    ceiling: float32,
) -> tuple[int, float32]:
    """As `path_near`, once `aim` has been taken. No path is longer than `longest`."""
    if source == target or not work.ahead[source] <= longest < np.inf:
        return 0, LOWEST
    for attempt in range(3):
        guess = np.nextafter(float32(recent[0] - (2 + 6 * attempt) * recent[1]), LOWEST)
        if attempt == 2 or not (recent[1] and guess < HIGHEST):
            guess = LOWEST
        elif guess >= ceiling:
            continue
        level = _rise(arcs, work, score, units, source, target, longest, guess, ceiling)
        if level == np.inf:
            break
        length = _walk_back(arcs, work, score, units, source, target, level)
        if level > guess or guess == LOWEST:
            follow(recent, level)
            return length, level
        ceiling = largest_on(score, work.path, length)  # a guess that holds a path may be too high
    return 0, LOWEST


@kernel
def limited_rows(
    tickets: np.ndarray,
    arcs: Arcs,
    work: Scratch,
    out: np.ndarray,
    weight: np.ndarray,
    source: np.ndarray,
    target: np.ndarray,
    units: np.ndarray,
    longest: np.ndarray,
) -> None:
    aimed_at = -1
    for row in claimed(tickets, len(out)):
        if source[row] == target[row]:
            continue
        if target[row] != aimed_at:
            aimed_at = target[row]
            aim(arcs, work, units, source[row], aimed_at, np.inf)
        length, _ = limited_path(
            arcs, work, weight[row], units, source[row], aimed_at, longest[row], work.recent, HIGHEST
        )
        for i in range(length):
            out[row, work.path[i]] = True
