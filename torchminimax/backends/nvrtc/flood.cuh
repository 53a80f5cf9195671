// Finding the bottleneck. Half of the warp spreads over open edges from the source, and half from the target.
//
// When a side runs dry, every path must cross one of the closed arcs on its rim, so the level rises to the
// lowest of them. A level that has risen is therefore never above the bottleneck, and when the sides meet, it
// is the bottleneck.
#pragma once
#include "queue.cuh"
#include "scores.cuh"

constexpr int HALF_WARP = WARP / 2;

// One lane's closed arcs, from the nodes that it took. They lie in every WARP-th place of one array.
struct Rim {
  Arc *first, *end;

  INLINE void add(Arc arc) {
    *end = arc;
    end += WARP;
  }

  // If the side is `dry`, drop the arcs that lead to nodes reached since, and find the lowest that is left.
  INLINE void sift(const Network& network, const Workspace& work, Marks marks, bool dry, float& least,
                   unsigned& node) {
    constexpr int AT_ONCE = 4;
    int left = dry ? (end - first) / WARP : 0;
    if (dry) end = first;
#pragma unroll 1
    for (const Arc* next = first; any_lane(left > 0); next += AT_ONCE * WARP, left -= AT_ONCE) {
      Arc arc[AT_ONCE];
      float score[AT_ONCE];
      for (int k = 0; k < AT_ONCE; k++) arc[k] = next[k * WARP];
      for (int k = 0; k < AT_ONCE; k++) {
        if (k >= left) arc[k] = Arc::of(network.no_edge(), network.nowhere());
        score[k] = work.score[arc[k].edge()];
      }
      for (int k = 0; k < AT_ONCE; k++) {
        if (marks.has(arc[k].bits)) score[k] = INFINITE;
        if (score[k] < INFINITE) add(arc[k]);
        if (score[k] < least) least = score[k], node = arc[k].bits;
      }
    }
  }
};

// Where a flood leaves the rim that last raised its level, which is a cut: every path crosses it.
struct FoundCut {
  int* edges = nullptr;  // every WARP-th place, CUT_ROOM times; or null if the cut is not wanted
  unsigned size = 0;

  INLINE void copy(const Rim& rim, bool is_cut) {
    size = 0;
#pragma unroll 1
    for (const Arc* arc = rim.first; any_lane(is_cut && arc < rim.end); arc += WARP) {
      bool has_one = is_cut && arc < rim.end;
      unsigned place = reserve(size, has_one);
      if (has_one && place < CUT_ROOM) edges[place * WARP] = arc->edge();
    }
  }
};

// Flood from `level`, and return the level at which the sides meet. Only arcs with codes under the `ceiling`
// are kept on the rims. If that leaves no path, the answer is +inf.
INLINE float flood(const Scored& scored, int source, int target, float level, int ceiling, FoundCut& cut,
                   int& turns) {
  const auto& [network, work, scores, coder, lazy] = scored;
  int side = lane() / HALF_WARP;
  Marks marks = work.marks(network, side), others = work.marks(network, 1 - side);
  const Row* rows = side ? network.entering() : network.leaving();
  Arc* own_notes = static_cast<Arc*>(work.notes) + lane();
  Rim rim = {own_notes, own_notes};
  Queue<HALF_WARP> queue(work, side, side ? target : source);
  work.reset_marks(network, 2);
  __syncwarp();
  if (lane() % HALF_WARP == 0) {
    marks.claim(side ? target : source);
    marks.clear(side ? source : target);  // even a zone may be an end
    work.code[network.link_edge()] = 0;
  }

  int level_code = coder(level);
  for (bool met = false;; turns++) {
    unsigned node;
    if (RARELY(any_lane(met | queue.is_empty_or_long()))) {
      if (any_lane(met)) return level;
      if (any_lane(queue.is_empty())) {
        bool dry = queue.is_empty();
        float least = INFINITE;
        unsigned beyond = network.nowhere();
        rim.sift(network, work, marks, dry, least, beyond);
        float own = dry ? least : -INFINITE;
        float bounds[] = {least_of(side ? INFINITE : own), least_of(side ? own : INFINITE)};
        if (cut.edges && fmaxf(bounds[0], bounds[1]) > level) cut.copy(rim, side == (bounds[1] > bounds[0]));
        level = fmaxf(level, fmaxf(bounds[0], bounds[1]));
        level_code = coder(level);
        queue.push(beyond, marks.claim(beyond, 0, dry && least <= level));
        __syncwarp();
        if (level == INFINITE) return level;
      }
      node = queue.take(network, queue.end, any_lane(queue.is_long()));
    } else {
      node = queue.take(network, queue.end, false);
    }
    Row row = rows[node];
    met = others.has(node);
    int code[ROW];
    scored.read(row, level, level_code, code);
    queue.enter(marks, row, code, level_code);
    for (int k = 0; k < ROW; k++)
      if (code[k] >= level_code & code[k] < ceiling) rim.add(row.arc[k]);
    __syncwarp();
  }
}

// The bottleneck between two nodes that differ, or +inf if there is no path.
//
// The level starts at a first guess, then at a second, then at the `floor`, until one proves to be at most
// the bottleneck. A guess just under it saves most rises, and leaving out the top code keeps the rims short.
INLINE float bottleneck(const Scored& scored, int source, int target, Forecast forecast, float floor,
                        FoundCut& cut, int& turns) {
  bool guesses = forecast.is_ready();
  float guess = guesses ? fmaxf(floor, forecast.offset(FIRST_GUESS)) : floor;
  float next_guess = guesses ? fmaxf(floor, forecast.offset(SECOND_GUESS)) : floor;
  for (int ceiling = guesses && !cut.edges ? TOP_CODE : NO_EDGE_CODE;;) {
    float level = flood(scored, source, target, guess, ceiling, cut, turns);
    if (level == INFINITE && ceiling == TOP_CODE) {
      ceiling = NO_EDGE_CODE;
    } else if (level == guess && guess > floor) {  // no rise, so the guess may be too high
      guess = next_guess;
      next_guess = floor;
    } else {
      return level;
    }
  }
}
