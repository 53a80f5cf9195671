// Cuts that a run remembers, which often name its bottleneck before any search.
//
// Every path crosses every cut, so a cut's least score is a lower bound on the bottleneck. As a run learns,
// its bottleneck keeps to a few cuts of well-known edges. A poor cut costs time, and never changes a path.
#pragma once
#include "flood.cuh"

constexpr int MISSES_FOR_A_CUT = 24;  // finding one costs about as much as a whole step
constexpr float DOUBT = 2.5f;         // an edge's score seldom falls more stds under its mean

// Each lane has one cut.
struct Cuts {
  int size[WARP], last_used[WARP];
  int edges[CUT_ROOM][WARP];

  // The least score of this lane's cut.
  INLINE float bound(const Network& network, const Workspace& work) const {
    constexpr int AT_ONCE = 16;
    int own_size = size[lane()];
    float least = own_size ? INFINITE : -INFINITE;
#pragma unroll 1
    for (int i = 0; i < own_size; i += AT_ONCE)
      for (int k = 0; k < AT_ONCE; k++) least = fminf(least, __ldcg(work.score + edges[i + k][lane()]));
    return least;
  }

  INLINE int stalest() const { return least_of(uint64(last_used[lane()]) << 32 | lane()) % WARP; }
  INLINE FoundCut room_in(int slot) { return {&edges[0][slot]}; }

  INLINE void keep(const Network& network, FoundCut cut, int slot, int step) {
#pragma unroll 1
    for (int place = cut.size + lane(); place < CUT_ROOM; place += WARP)
      edges[place][slot] = network.no_edge();
    if (lane() == slot) size[slot] = cut.size <= CUT_ROOM ? cut.size : 0, last_used[slot] = step;
  }
};

// Scores that are drawn anew at each step need a cut that lasts. Of the cuts whose least score is the
// bottleneck, `level`, this finds the one whose edges can fall least far, which is a minimax problem too. The
// workspace's scores are spent on it.
INLINE void find_lasting_cut(const Network& network, const Workspace& work, int source, int target,
                             const float* mean, const float* std, float level, FoundCut& cut) {
#pragma unroll 8
  for (int edge = lane(); edge < network.num_edges; edge += WARP) {
    float fallen = mean[edge] - DOUBT * std[edge];
    work.score[edge] = work.score[edge] < level ? -HIGHEST : fallen;
  }
  Scored lows = {network, work, {work.score}, {}, false};
  lows.prepare();
  int turns = 0;
  flood(lows, source, target, -HIGHEST, NO_EDGE_CODE, cut, turns);
}
