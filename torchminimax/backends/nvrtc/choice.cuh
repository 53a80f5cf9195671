// The agent's half of a step: from its scores to the edges that it plays.
#pragma once
#include "cuts.cuh"
#include "hazard.cuh"
#include "limited.cuh"
#include "search.cuh"

enum Chooser : int { SCORER, SAFEST, LEAST_HAZARD };

struct Trip {
  int source, target;
  Limit limit;
};

// The bottleneck of the trip under the scores, which are prepared. If the path is `wanted`, or comes for free
// with a limit, it is written, with its `length`.
INLINE float minimax(const Scored& scored, Trip trip, Forecast& forecast, float floor, FoundCut& cut,
                     bool wanted, int* path, int& length) {
  auto [source, target, limit] = trip;
  int turns = 0;
  float level = limit.lengths
                    ? limited_path(scored.network, scored.work, source, target, limit, forecast, path, length)
                    : minimax_path(scored, source, target, forecast, floor, cut, wanted, path, length, turns);
  forecast.follow(level, turns);
  return level;
}

// Whether the last search's path is still the tie rule's, under scores without a draw. The workspace has that
// search's scores, whose bottleneck was `searched`.
//
// Let the level be the path's largest score now. If every edge under it was under the old bottleneck, those
// edges still hold no path, so the level is the bottleneck. If every edge that is open now was open then, the
// path has no new rival.
INLINE bool path_stands(const Network& network, const Workspace& work, Scores scores, int length, float searched) {
  float level = -INFINITE;
#pragma unroll 4
  for (int i = lane(); i < length; i += WARP)
    level = fmaxf(level, scores.from(scores.mean[work.path[i]], scores.std[work.path[i]], 0));
  level = largest_of(level);
  bool crossed = false;
  auto crosses = [&](float now, float then) {
    return (now <= level) & (then > searched) | (now < level) & (then >= searched);
  };
  scores.of_all<false, 4>(network, [&](int block, float4 now) {
    float4 then = __ldcg(reinterpret_cast<const float4*>(work.score) + block);
    crossed |= crosses(now.x, then.x) | crosses(now.y, then.y) | crosses(now.z, then.z) | crosses(now.w, then.w);
  }, crossed);
  return !any_lane(crossed);
}

// A detour may list an edge twice. Afterwards the edge's cost is one of its places on the path.
INLINE void note_places(const Workspace& work, int length) {
  volatile int* place_of = work.cost;
#pragma unroll 1
  for (int i = lane(); i < length; i += WARP) place_of[work.path[i]] = i;
  __syncwarp();
}
