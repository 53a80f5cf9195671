// The nodes that one side of a search has yet to expand, in order.
#pragma once
#include "layout.cuh"

// WIDTH neighbouring lanes share a queue: the whole warp, or each half of it. Its last RING nodes are in
// shared memory. A turn adds at most half as many, so only a queue longer than that spills to global memory.
template <int WIDTH> struct Queue {
  static_assert(2 * ROW * WARP <= RING);
  Address ring;
  unsigned *spill, spill_mask, group, start = 0, end = 1, spilled = 0;

  // It starts with `first`, which the next barrier shows to all lanes.
  INLINE Queue(const Workspace& work, int side, unsigned first)
      : ring(address_of(work.rings + side * RING)),
        spill(work.spills + side * work.spill_size),
        spill_mask(work.spill_size - 1),
        group(ALL_LANES >> (WARP - WIDTH) << side * WIDTH) {
    work.rings[side * RING] = first;
  }

  INLINE bool is_empty() const { return start == end; }
  INLINE bool is_long() const { return end - start > RING / 2; }
  INLINE bool is_empty_or_long() const { return end - start - 1 >= RING / 2; }
  INLINE unsigned in_ring(unsigned place) const { return load_short(ring + 2 * (place % RING)); }

  // Queue the node if its claim succeeded.
  INLINE void push(unsigned node, unsigned claim) {
    end += __popc(store_in_ring(ring, end, group & ((1u << lane()) - 1), node, claim) & group);
  }

  // Mark and queue the unmarked nodes at the far ends of the arcs whose `key` is under the `bound`.
  INLINE void enter(Marks marks, Row row, const int (&key)[ROW], int bound) {
    // Most nodes of a road network have no fourth arc.
    if (any_lane(key[ROW - 1] < bound))
      enter<ROW>(marks, row, key, bound);
    else
      enter<ROW - 1>(marks, row, key, bound);
  }

  template <int N> INLINE void enter(Marks marks, Row row, const int (&key)[ROW], int bound) {
    unsigned claim[N];  // apart, so that the atomics wait together
    for (int k = 0; k < N; k++) claim[k] = marks.claim(row.arc[k].bits, key[k], bound);
    for (int k = 0; k < N; k++) push(row.arc[k].bits, claim[k]);
  }

  // A node for each lane, from the places before `stop`. All lanes must agree whether it `may_be_long`.
  //
  // The lanes of a half take the places in rotation, so over a whole search none takes more than its share,
  // which bounds its part of the flood's rim.
  INLINE unsigned take(const Network& network, unsigned stop, bool may_be_long) {
    unsigned place = start + (WIDTH == WARP ? lane() : (lane() - start) % WIDTH), node = in_ring(place);
    if (RARELY(may_be_long)) {
#pragma unroll 1
      for (unsigned i = max(spilled, start) + lane() % WIDTH; i < end; i += WIDTH)
        spill[i & spill_mask] = in_ring(i);
      spilled = end;
      if (place + RING < end) node = spill[place & spill_mask];
    }
    __syncwarp();  // this turn's pushes may overwrite what was read
    start = min(start + WIDTH, stop);
    return place < stop ? node : network.nowhere();
  }
};
