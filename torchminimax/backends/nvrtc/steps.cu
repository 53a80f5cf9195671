// The loop of engine/loop.py as one kernel. A warp takes its run through all the steps of a plan.
#include "choice.cuh"
#include "world.cuh"

// What a run keeps from one launch to the next. It starts as zeros.
struct alignas(16) Memory {
  Forecast of_scores, of_truth;
  double regret;
  unsigned endpoints;  // of the last step, in 16 bits each
  unsigned short chosen_length;  // of the path that its chooser found then
  unsigned short misses;         // searches whose bottleneck no cut gave, since a cut was last found
};

// Scoring the arcs of one turn of a search costs about as much as scoring so many edges together.
constexpr float EDGES_FOR_A_TURN = 256;

extern "C" __global__ void __launch_bounds__(WARP, RUNS_PER_MULTIPROCESSOR) advance(
    // [runs, steps], and the plan; `trips` is null if each run has one pair of endpoints
    double* regret, int first_step, int steps, const float* shifts, const int3* detours, const int* columns,
    const int* trips,
    // either may be null
    const float* given_scores, float* seen,
    // [runs]
    Memory* memories, Cuts* all_cuts /* or null */, const int64* seeds, const float* spreads, const Chooser* choosers,
    // `pairs` has a row for each run, or else `num_pairs` rows for the `trips`. `leasts` is [runs, num_leasts],
    // and NaN until it is known.
    const longlong2* pairs, int num_pairs, float* leasts, int num_leasts, const int* hazard_table,
    // null without a limit on length; `longests` is [runs, num_pairs], and 0 until it is known
    const int* lengths, const double* stretch, int64* longests,
    // the posterior and the plays, [runs, num_edges], and the mean and std again in padded rows
    float* mean, float* std, int* count, const float* told_std, const float* prior_count, int* plays,
    float* padded_mean, float* padded_std,
    // the world; `recorded` is [num_edges, num_columns] or null
    float* true_mean, const float* noise_std, int noise_df, const float* recorded, int num_columns,
    // [runs, delay + fleet, room]
    Reading* waiting, int room, int delay, int fleet,
    // null without drift
    float* drifting_z, const float* centre, const float* truth_std, const int64* world_seeds, const float2* rates,
    LAYOUT_PARAMETERS) {
  LAY_OUT;
  int64 run = blockIdx.x;  // every offset that grows with the number of runs starts from these 64 bits
  int64 row = run * num_edges, padded_row = run * padded_edges;
  Memory memory = memories[run];
  uint64 seed = seeds[run];
  float spread = spreads[run], searched = 0;
  Chooser chooser = choosers[run];
  int standing = 0;  // the length of the last path, if `path_stands` may be asked about it

  for (int done = 0; done < steps; done++) {
    int step = first_step + done;
    int64 planned = run * steps + done;
    int3 detour = detours[planned];
    int pair = trips ? trips[planned] : 0, length = 0, *path = work.path;
    longlong2 its_ends = pairs[trips ? pair : run];
    Trip trip = {int(its_ends.x), int(its_ends.y), {lengths, NO_LIMIT}};
    if (unsigned endpoints = unsigned(trip.source) << 16 | trip.target; endpoints != memory.endpoints)
      memory.endpoints = endpoints, standing = memory.chosen_length = 0;
    if (lengths && !(trip.limit.most = longests[run * num_pairs + pair])) {
      length = shortest_path(network, work, trip.source, trip.target, lengths, path);
      trip.limit.most = longests[run * num_pairs + pair] = *stretch * double(trip.limit.total(path, length));
    }

    // The least that a path costs.
    if (drifting_z && step > 1) {
      Drift drift = {centre + row, truth_std + row, drifting_z + row, rates->x, rates->y};
      drift.move(true_mean + row, num_edges, world_seeds[run], step - 1);
    }
    float &known_least = leasts[run * num_leasts + min(pair, num_leasts - 1)], least = known_least;
    if (drifting_z || least != least) {
      Scored truth = {network, work, {true_mean + row}, Coder::near(memory.of_truth), false};
      truth.prepare();
      FoundCut unwanted;
      least = known_least = minimax(truth, trip, memory.of_truth, -INFINITE, unwanted, false, path, length);
      standing = 0;
    }

    // The path. A shift and a spread of 0 make any finite number do for the std, which then need not be read.
    Scores scores = {padded_mean + padded_row, padded_std + padded_row, spread, shifts[planned], seed, step};
    if (spread == 0 && scores.shift == 0) scores.std = scores.mean;
    if (given_scores) scores = {given_scores + run * num_edges};
    bool is_direct = detour.x < 0;
    if (standing && is_direct && path_stands(network, work, scores, standing, searched)) {
      length = standing;
    } else {
      Forecast& forecast = memory.of_scores;
      bool lazy = is_direct && chooser == SCORER && !lengths && forecast.turns * EDGES_FOR_A_TURN < num_edges;
      Scored scored = {network, work, scores, Coder::near(forecast), lazy};
      scored.prepare();
      __syncwarp();
      Cuts* cuts = all_cuts && is_direct && !lazy && !given_scores && chooser != LEAST_HAZARD ? all_cuts + run : nullptr;
      float bound = cuts ? cuts->bound(network, work) : -INFINITE, floor = largest_of(bound);
      int slot = cuts ? cuts->stalest() : 0;
      FoundCut cut = cuts && spread == 0 ? cuts->room_in(slot) : FoundCut{};
      length = 0;
      // A step has one leg, or with a detour two. A chooser that goes on from its own path may need none.
      int legs = !is_direct ? 2 : chooser != LEAST_HAZARD || !memory.chosen_length || lengths;
#pragma unroll 1
      for (int leg = 0; leg < legs; leg++) {
        Trip part = {leg ? detour.y : trip.source, is_direct || leg ? trip.target : detour.x, trip.limit};
        if (part.source == part.target) continue;
        int hops = 0;
        if (lengths && !is_direct) {
          hops = shortest_path(network, work, part.source, part.target, lengths, path + length);
        } else {
          Forecast known = is_direct ? forecast : Forecast{};
          searched = minimax(scored, part, known, floor, cut, chooser != SAFEST, path + length, hops);
          if (is_direct) forecast = known;
        }
        length += hops;
      }
      standing = is_direct && chooser == SCORER && spread == 0 && !lazy && !given_scores ? length : 0;

      if (chooser != SCORER) {
        int* chosen = work.path + num_nodes;
        auto& chosen_length = memory.chosen_length;
        const float *means = mean + row, *stds = std + row;
        float level = searched, open = searched;
        if (chooser == LEAST_HAZARD) {
          means = work.score, stds = told_std + row, open = INFINITE;
          level = expected_maximum(hazard_table, means, stds, chosen_length ? chosen : path,
                                   chosen_length ? chosen_length : length);
        }
        chosen_length = least_hazard(network, work, trip.source, trip.target, hazard_table, means, stds, level,
                                     open, chosen);
        if (lengths && trip.limit.total(chosen, chosen_length) > trip.limit.most) {
          for (int i = lane(); i < length; i += WARP) chosen[i] = path[i];
          chosen_length = length;
        }
        path = chosen, length = chosen_length;
      }
      if (cuts && bound == searched) cuts->last_used[lane()] = step;
      if (cuts && spread != 0 && floor < searched && ++memory.misses == MISSES_FOR_A_CUT) {
        cut = cuts->room_in(slot), memory.misses = 0;
        find_lasting_cut(network, work, trip.source, trip.target, mean + row, std + row, searched, cut);
      }
      if (cut.size) cuts->keep(network, cut, slot, step);
      if (!is_direct) {
        if (detour.z >= 0 && lane() == length % WARP) path[length] = detour.z;
        length += detour.z >= 0;
        note_places(work, length);
      }
    }

    // Play it, and learn from what arrives.
    Reports reports = {waiting + run * (delay + fleet) * room, room, delay, fleet};
    Reading* report = reports.of(step);
    float worst = -INFINITE;
    unsigned readings = 0;
#pragma unroll 1
    for (int first = 0; first < length; first += WARP) {
      int i = first + lane(), edge = i < length ? path[i] : -1;
      bool counts = edge >= 0 && (is_direct || work.cost[edge] == i);
      unsigned place = reserve(readings, counts);
      if (!counts) continue;
      float theta = true_mean[row + edge];
      int times = plays[row + edge] + 1;
      float observed = recorded ? recorded[int64(edge) * num_columns + columns[planned]]
                                : theta + noise_std[row + edge] * noise(seed, edge, step, noise_df);
      plays[row + edge] = times, report[1 + place] = {edge, observed};
      if (seen) seen[planned * num_edges + edge] = observed;
      worst = fmaxf(worst, theta);
    }
    memory.regret += double(largest_of(worst)) - double(least);
    if (lane() == 0) regret[planned] = memory.regret, report[0].edge = readings;
    __syncwarp();
    Posterior posterior = {mean + row,        std + row,                count + row, told_std + row,
                           prior_count + row, padded_mean + padded_row, padded_std + padded_row};
    posterior.receive(reports, step);
  }
  if (lane() == 0) memories[run] = memory;
}
