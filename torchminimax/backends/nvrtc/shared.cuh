// What each turn of a search does in shared memory. It is written in PTX, because the compiler would use
// 64-bit addresses, and the assembler would put a branch around each conditional atomic.
#pragma once
#include "warp.cuh"

using Address = unsigned;

INLINE Address address_of(const void* pointer) { return __cvta_generic_to_shared(pointer); }

INLINE int load_byte(Address at) {
  int value;
  asm volatile("ld.shared.u8 %0, [%1];" : "=r"(value) : "r"(at));
  return value;
}

INLINE unsigned load_short(Address at) {
  unsigned value;
  asm volatile("ld.shared.u16 %0, [%1];" : "=r"(value) : "r"(at));
  return value;
}

// A bit for each node. Only the low 16 bits of a `node` count.
struct Marks {
  unsigned* words;
  Address idle;  // a word of ones for this lane alone, where it claims what it does not want

  INLINE static unsigned bit(unsigned node) { return __funnelshift_l(0, 1, node); }
  INLINE void clear(unsigned node) const { atomicAnd(words + node / 32, ~bit(node)); }

  INLINE bool has(unsigned node) const {
    unsigned word;
    asm volatile(
        "{ .reg .b32 at;"
        "bfe.u32 at, %1, 5, 11; mad.lo.u32 at, at, 4, %2; ld.volatile.shared.u32 %0, [at]; }"
        : "=r"(word)
        : "r"(node), "r"(address_of(words)));
    return word & bit(node);
  }

  // Mark the node if `key` is under `bound`. Of the lanes that find it unmarked, just one gets 0.
  INLINE unsigned claim(unsigned node, int key = 0, int bound = 1) const {
    unsigned before;
    asm volatile(
        "{ .reg .pred wanted; .reg .b32 at, bit;"
        "setp.lt.s32 wanted, %2, %3; bfe.u32 at, %1, 5, 11; mad.lo.u32 at, at, 4, %4; selp.b32 at, at, %5, wanted;"
        "shf.l.wrap.b32 bit, 0, 1, %1; atom.shared.or.b32 %0, [at], bit; and.b32 %0, %0, bit; }"
        : "=&r"(before)
        : "r"(node), "r"(key), "r"(bound), "r"(address_of(words)), "r"(idle));
    return before;
  }
};

// The lanes whose `claim` is 0 store their nodes in a ring of RING shorts, from `end` on. `below` has a bit
// for each lower lane that shares this one's ring. Returns a bit for each lane that stored.
INLINE unsigned store_in_ring(Address ring, unsigned end, unsigned below, unsigned node, unsigned claim) {
  unsigned storing;
  asm volatile(
      "{ .reg .pred wanted; .reg .b32 at;"
      "setp.eq.u32 wanted, %5, 0; vote.sync.ballot.b32 %0, wanted, -1; and.b32 at, %0, %3; popc.b32 at, at;"
      "add.u32 at, at, %2; and.b32 at, at, %6; mad.lo.u32 at, at, 2, %1; @wanted st.shared.u16 [at], %4; }"
      : "=&r"(storing)
      : "r"(ring), "r"(end), "r"(below), "r"(node), "r"(claim), "n"(RING - 1));
  return storing;
}
