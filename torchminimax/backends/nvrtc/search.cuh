// The tie rule's path: of the paths that are open at the bottleneck, one with fewest edges.
//
// A breadth-first search from the source logs the open arcs of each node that it takes, and the path is read
// from the log backwards. Which of several lanes wins a node may vary. The answer does not.
#pragma once
#include "flood.cuh"

struct Log {
  Row* rows;         // with Arc::NONE for each closed arc
  unsigned* tails;   // a node's hops from the source in the high half, and the node in the low
  unsigned* extras;  // an extra node that waits in the high half, and its real node in the low
  unsigned length = 0;

  INLINE Log(const Network& network, const Workspace& work)
      : rows(static_cast<Row*>(work.notes)),
        tails(reinterpret_cast<unsigned*>(rows + network.num_nodes + WARP)),
        extras(tails + network.num_nodes + WARP) {}
};

// The fewest open edges from the source to the target, or 0 if there is no such path.
INLINE int count_hops(const Scored& scored, int source, int target, float level, Log& log, int& turns) {
  const Network& network = scored.network;
  const Workspace& work = scored.work;
  Marks marks = work.marks(network);
  Queue<WARP> queue(work, 0, source);
  work.reset_marks(network, 1);
  __syncwarp();
  int level_code = scored.coder(level);
  if (lane() == 0) {
    marks.claim(source), marks.clear(target);
    work.code[network.link_edge()] = level_code;  // so that links are looked for only when there is doubt
  }

  unsigned extras_start = 0, extras_end = 0;
  auto expand = [&](unsigned node, unsigned tail) {
    Row row = network.leaving()[node], logged;
    int code[ROW];
    if (scored.read(row, level, level_code, code) && any_lane(row.arc[0].edge() == network.link_edge())) {
      for (int k = 0; k < ROW; k++) {
        bool is_link = row.arc[k].edge() == network.link_edge();
        unsigned place = reserve(extras_end, is_link);
        if (is_link) log.extras[place] = row.arc[k].node() << 16 | tail & 0xffff, code[k] = NO_EDGE_CODE;
      }
    }
    queue.enter(marks, row, code, level_code);
    for (int k = 0; k < ROW; k++) logged.arc[k] = {code[k] < level_code ? row.arc[k].bits : Arc::NONE};
    log.rows[log.length + lane()] = logged;  // what an idle lane writes is past the end
    log.tails[log.length + lane()] = tail;
    log.length = queue.start + extras_start;
    turns++;
    __syncwarp();
  };
  unsigned hops = 0;
  do {
    unsigned stop = queue.end;
    do {
      unsigned node = queue.take(network, stop, queue.is_long());
      expand(node, hops << 16 | node);
    } while (queue.start < stop);
    // A link is no hop, so extra nodes wait apart, and are expanded before the next hop.
    while (RARELY(extras_start < extras_end)) {
      queue.take(network, stop, queue.is_long());  // takes none, but may spill
      unsigned both = extras_start + lane() < extras_end ? log.extras[extras_start + lane()] : ~0u;
      extras_start = min(extras_start + WARP, extras_end);
      expand(min(both >> 16, network.nowhere()), hops << 16 | both & 0xffff);
    }
    hops++;
    if (any_lane(marks.has(target))) return hops;
  } while (!queue.is_empty());
  return 0;
}

// From the target, take the lowest logged edge from the hop before, again and again. The warp holds 32 of the
// log's rows at a time, and loads the next meanwhile.
INLINE void walk_back(const Log& log, unsigned target, int hops, int* path) {
  int window = (log.length - 1) / WARP * WARP, hop = hops - 1;
  unsigned node = target, place = min(window + lane(), log.length - 1), next_tail = log.tails[place];
  Row next_row = log.rows[place];
  for (ArcBits best = Arc::NONE;;) {
    int own_hop = next_tail >> 16;
    unsigned head[ROW];
    ArcBits back[ROW];
    for (int k = 0; k < ROW; k++) {
      head[k] = next_row.arc[k].node();
      back[k] = Arc::of(next_row.arc[k].edge(), next_tail & 0xffff).bits;
    }
    // The arcs of the window's first hop may go on in the next window.
    int unfinished = window ? __shfl_sync(ALL_LANES, own_hop, 0) : -1;
    window -= WARP;
    if (window >= 0) next_row = log.rows[window + lane()], next_tail = log.tails[window + lane()];
    for (;; best = Arc::NONE) {
      ArcBits lowest = Arc::NONE;
      for (int k = ROW - 1; k >= 0; k--) lowest = head[k] == node ? back[k] : lowest;
      if (own_hop == hop) best = min(best, lowest);
      if (hop <= unfinished) break;
      Arc chosen = {least_of(best)};
      path[hop] = chosen.edge(), node = chosen.node();
      if (--hop < 0) return;
    }
  }
}

// The bottleneck between two nodes that differ, or +inf if there is no path. It is at least the `floor`. If
// the path is `wanted`, it is written, with its `length`.
INLINE float minimax_path(const Scored& scored, int source, int target, Forecast forecast, float floor,
                          FoundCut& cut, bool wanted, int* path, int& length, int& turns) {
  // A floor this high is likely to be the bottleneck, and if there is a path at that level, it is.
  bool trusts_floor = wanted && forecast.is_ready() && floor > forecast.offset(TRUSTED_FLOOR);
  for (;; trusts_floor = false) {
    float level = trusts_floor ? floor : bottleneck(scored, source, target, forecast, floor, cut, turns);
    if (!wanted || level == INFINITE) return level;
    Log log(scored.network, scored.work);
    if ((length = count_hops(scored, source, target, level, log, turns)))
      walk_back(log, target, length, path);
    __syncwarp();
    if (length) return level;
  }
}
