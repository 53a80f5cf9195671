// Every kernel here gives each block one warp, and the warp one run.
//
// All 32 lanes take the same branches around every vote, shuffle and __syncwarp. A vote orders no memory, so
// a __syncwarp parts each store from another lane's use of that address, unless both are volatile or atomic.
// No block touches what another writes.
#pragma once

#include "constants.cuh"  // written by compiler.py

#define INLINE __device__ __forceinline__
#define RARELY(condition) __builtin_expect(condition, false)
#define INFINITE __int_as_float(0x7f800000)
#define HIGHEST 0x1.fffffep127f  // the largest finite float
#define NOT_A_NUMBER __int_as_float(0x7fffffff)

using int64 = long long;
using uint64 = unsigned long long;

constexpr int WARP = 32;
constexpr unsigned ALL_LANES = 0xffffffff;

INLINE int lane() { return threadIdx.x; }
INLINE bool any_lane(bool vote) { return __any_sync(ALL_LANES, vote); }
INLINE unsigned lanes_with(bool vote) { return __ballot_sync(ALL_LANES, vote); }

INLINE unsigned least_of(unsigned value) {
#if __CUDA_ARCH__ >= 800
  return __reduce_min_sync(ALL_LANES, value);
#else
  for (int apart = 1; apart < WARP; apart *= 2) value = min(value, __shfl_xor_sync(ALL_LANES, value, apart));
  return value;
#endif
}

INLINE uint64 least_of(uint64 value) {
  unsigned high = least_of(unsigned(value >> 32));
  return uint64(high) << 32 | least_of(value >> 32 == high ? unsigned(value) : ~0u);
}

// Floats as integers in the same order. Both zeros become 0.
INLINE int to_key(float value) {
  int size = __float_as_int(value) & 0x7fffffff;
  return value < 0 ? -size : size;
}

INLINE float from_key(int key) { return __int_as_float(abs(key) | (key & 0x80000000)); }

// Of values that are not NaN.
INLINE float least_of(float value) { return from_key(least_of(to_key(value) ^ 0x80000000u) ^ 0x80000000u); }
INLINE float largest_of(float value) { return 0 - least_of(-value); }

INLINE int64 sum_of(int64 value) {
  for (int apart = 1; apart < WARP; apart *= 2) value += __shfl_xor_sync(ALL_LANES, value, apart);
  return __shfl_sync(ALL_LANES, value, 0);
}

// Move the `end` of a list on by the number of lanes that want a place in it, and return this lane's place.
INLINE unsigned reserve(unsigned& end, bool wanted) {
  unsigned wanting = lanes_with(wanted), place = end + __popc(wanting & ((1u << lane()) - 1));
  end += __popc(wanting);
  return place;
}
