"""search"""

import numpy as np
from numpy import float32, uint64

from .heap import key_of, pop, push, weight_of
from .layout import UNSEEN, ZONE, Arcs, Scratch, edge_of, node_of
from .native import BLOCK, compiled, copy_block, inlined, pick

FORWARD, BACKWARD = 0, 1
_FLAG = 1 << 30  # a mark is this, shifted by the side, plus a place in that side's queue
_PLACE = _FLAG - 1
# Fields of `Scratch.sides`, each with a slot for either side.
_START, _END, _HARVESTED, _RIM = 0, 2, 4, 6
_MET = -1
HIGHEST = float32(np.finfo(np.float32).max)
LOWEST = float32(-np.inf)


@inlined
def _enqueue(arcs: Arcs, first: np.ndarray, queue: np.ndarray, end: int, node: int, wanted: bool) -> int:
    start = np.int64(first[node])
    count = pick(wanted, first[node + 1] - start, 0)
    copy_block(queue, end, arcs.arc, start)
    done = BLOCK
    while done < count:
        copy_block(queue, end + done, arcs.arc, start + done)
        done += BLOCK
    return end + count


@inlined
def _enter(arcs: Arcs, work: Scratch, side: int, node: int) -> None:
    work.mark[node] = _FLAG << side
    first = arcs.first[side * len(work.mark) :]
    work.sides[_END + side] = _enqueue(arcs, first, work.queue[side], work.sides[_END + side], node & 0xFFFFFFFF, True)


@inlined
def _begin(arcs: Arcs, work: Scratch, source: int, target: int) -> None:
    for node in range(len(work.mark)):
        work.mark[node] = arcs.blank[node]
    for i in range(8):
        work.sides[i] = 0
    work.sides[_START] = work.sides[_END] = work.sides[_HARVESTED] = 1
    work.sides[_START + 1] = work.sides[_END + 1] = work.sides[_HARVESTED + 1] = 1
    _enter(arcs, work, FORWARD, source)
    _enter(arcs, work, BACKWARD, target)


@inlined
def _expand(arcs: Arcs, work: Scratch, score: np.ndarray, level: float32, side: int) -> int:
    mark, queue, first = work.mark, work.queue[side], arcs.first[side * len(work.mark) :]
    own, other = _FLAG << side, _FLAG << (1 - side)
    start, stop = work.sides[_START + side], work.sides[_END + side]
    end = stop
    for place in range(start, stop):
        arc = queue[uint64(place)]
        node = node_of(arc)
        seen = np.int64(mark[node])
        allowed = score[edge_of(arc)] <= level
        if seen & other and allowed:
            return place
        fresh = allowed & (seen == UNSEEN)
        mark[node] = pick(fresh, own + place, seen)
        end = _enqueue(arcs, first, queue, end, node, fresh)
    work.sides[_START + side], work.sides[_END + side] = stop, end
    return 0


@compiled
def _cross_rim(arcs: Arcs, work: Scratch, score: np.ndarray, ceiling: float32, side: int) -> int:
    mark, queue, heap = work.mark, work.queue[side], work.heap[side]
    size = found = work.sides[_RIM + side]
    inside = _FLAG << side
    for place in range(work.sides[_HARVESTED + side], work.sides[_END + side]):
        arc = queue[uint64(place)]
        seen = mark[node_of(arc)]
        heap[uint64(found + 1)] = arc
        found += (seen & inside == 0) & (seen != ZONE)
    work.sides[_HARVESTED + side] = work.sides[_END + side]
    for place in range(size + 1, found + 1):
        arc = heap[uint64(place)]
        if score[edge_of(arc)] <= ceiling:
            size += 1
            push(heap, size, key_of(score[edge_of(arc)], node_of(arc)))
    while size:
        key = pop(heap, size)
        size -= 1
        if not mark[node_of(key)] & inside:
            work.sides[_RIM + side] = size
            return key
    return -1


@compiled
def _walk(arcs: Arcs, work: Scratch, score: np.ndarray, level: float32, hops: int, length: int) -> int:
    mark, queue, path = work.mark, work.queue[BACKWARD], work.path
    place = work.sides[_START + BACKWARD]
    while True:
        arc = queue[uint64(place)]
        if (score[edge_of(arc)] <= level) & (uint64(mark[node_of(arc)] - _FLAG) < work.entry[hops]):
            break
        place += 1
    meeting = node = node_of(arc)
    while place:
        edge = edge_of(queue[place])
        path[uint64(length)] = edge
        length += 1
        node ^= arcs.ends[edge]
        place = mark[uint64(node)] & _PLACE
    node = meeting
    for hop in range(hops - 1, -1, -1):
        index = np.int64(arcs.first[uint64(len(mark) + node)])
        while True:
            arc = arcs.arc[uint64(index)]
            if (score[edge_of(arc)] <= level) & (uint64(mark[node_of(arc)] - _FLAG) < work.entry[hop]):
                break
            index += 1
        path[uint64(length)] = edge_of(arc)
        length += 1
        node = node_of(arc)
    return length


@compiled
def fewest_edges(
    arcs: Arcs, work: Scratch, score: np.ndarray, source: int, target: int, guess: float32, ceiling: float32, length: int
) -> tuple[int, float32]:
    sides = work.sides
    level, proven = guess, guess == LOWEST
    while True:
        _begin(arcs, work, source, target)
        sides[8] += 1
        hops, patience = 0, 0
        work.entry[0] = 1
        while True:
            waiting = sides[_END + FORWARD] - sides[_START + FORWARD], sides[_END + BACKWARD] - sides[_START + BACKWARD]
            side = np.int64(waiting[BACKWARD] < waiting[FORWARD])
            done = sides[_START + FORWARD] + sides[_START + BACKWARD]
            if patience and done > patience:
                met = False
                break
            if min(waiting[0], waiting[1]):
                sides[9] += 1
                sides[10] += min(waiting[0], waiting[1])
                if _expand(arcs, work, score, level, side):
                    met = not patience
                    break
                hops += 1 - side
                work.entry[uint64(hops)] = sides[_START + FORWARD]
                continue
            key = _cross_rim(arcs, work, score, ceiling, side)
            sides[11] += 1
            if key == -1:
                return length, float32(np.inf)
            if weight_of(key) > level:
                level, proven, patience = weight_of(key), True, 2 * done + 64
            if work.mark[node_of(key)] != UNSEEN:
                met = False
                break
            _enter(arcs, work, side, node_of(key))
        if met and proven:
            return _walk(arcs, work, score, level, hops, length), level
        if met:
            sides[12] += 1
            level, ceiling, proven = LOWEST, level, True
