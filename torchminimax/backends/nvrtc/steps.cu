// The loop of engine/loop.py as one kernel. A warp takes its run through all the steps of a plan.
#include "draws.cuh"
#include "search.cuh"

// Moving averages of a run's bottleneck, and of how far it strays. They steer the search, not its answer.
struct Forecast {
  float centre, deviation, samples;

  // Strictly under the centre, even if the bottleneck never moves.
  INLINE float guess(float deviations) const {
    float low = centre - deviations * deviation - fabsf(centre) * 0x1p-20f - 0x1p-126f;
    return samples >= 2 && low < INFINITE ? low : -INFINITE;
  }

  INLINE void follow(float bottleneck) {
    float error = bottleneck - centre;
    if (samples == 0 || !(fabsf(error) < INFINITE)) {
      *this = {bottleneck, 0, 1};
      return;
    }
    centre += error / fminf(samples + 1, 4);
    deviation += (fabsf(error) - deviation) / samples;
    samples = fminf(samples + 1, 8);
  }
};

// In deviations under the centre. Tuned by counting instructions on Manhattan.
constexpr float FIRST_GUESS = 2.5f, SECOND_GUESS = 8;

// `mean` and `std` are padded like the scores. Without a spread, z could change only the sign of a zero.
template <bool DRAWS>
INLINE void score_edges(const Workspace& work, const float4* mean, const float4* std, int num_edges,
                        uint64 seed, int step, float spread, float shift) {
#pragma unroll(DRAWS ? 2 : 4)
  for (int block = lane(); block < (num_edges + 3) / 4; block += WARP) {
    float4 m = mean[block], s = std[block];
    float4 z = DRAWS ? four_normals(seed, block, step, SCORE_STREAM, 0) : float4{0, 0, 0, 0};
    reinterpret_cast<float4*>(work.score)[block] = {
        m.x + s.x * (spread * z.x + shift), m.y + s.y * (spread * z.y + shift),
        m.z + s.z * (spread * z.z + shift), m.w + s.w * (spread * z.w + shift)};
  }
}

// Noise of variance 1: Gaussian, or Student's t where `noise_df` is not 0.
INLINE float noise(uint64 seed, int edge, int step, int noise_df) {
  float z = one_normal(seed, edge, step, NOISE_STREAM, 0);
  if (noise_df == 0) return z;
  float chi_square = 0x1p-60f;
#pragma unroll 1
  for (int draw = 1; draw <= noise_df; draw++) {
    float other = one_normal(seed, edge, step, NOISE_STREAM, draw);
    chi_square += other * other;
  }
  return z * sqrtf(float(noise_df - 2) / chi_square);
}

// A detour may list an edge twice, and one lane must take it. The step has no more use for its scores, and no
// score on a path is +inf. The edge between the legs may have any score, so it gets a finite one first.
INLINE bool claim(const Workspace& work, int edge) {
  return atomicExch(work.score + edge, INFINITE) != INFINITE;
}

// Asking for 16 blocks on a multiprocessor allows each lane 128 registers, so that none is spilled.
extern "C" __global__ void __launch_bounds__(WARP, 16) advance(
    // [runs, steps], and the plan
    double* regret, int first_step, int steps, const float* shifts, const int3* detours, const int* columns,
    // either may be null
    const float* given_scores, float* seen,
    // [runs]
    double* totals, Forecast* forecasts, const int64* seeds, const int64* sources, const int64* targets,
    const float* spreads, const float* bests,
    // the posterior, [runs, num_edges], and its mean and std again in rows that are aligned for wide loads
    int num_edges, float* mean, float* std, int* count, const float* told_std, const float* prior_count,
    float* padded_mean, float* padded_std,
    // the world; `recorded` is [num_edges, num_columns] or null
    const float* true_mean, const float* noise_std, int noise_df, const float* recorded, int num_columns,
    // the search
    const Row* rows, const Entrance* entrances, const uint4* blank_marks, int num_nodes, int padded_edges,
    int* scratch, int scratch_words) {
  int64 run = blockIdx.x;  // every offset that grows with the number of runs starts from these 64 bits
  Network network = {rows, entrances, blank_marks, num_nodes, padded_edges};
  Workspace work(network, scratch + run * scratch_words);
  padded_mean += run * padded_edges;
  padded_std += run * padded_edges;
  uint64 seed = seeds[run];
  int source = sources[run], target = targets[run];
  float spread = spreads[run];
  double best = bests[run], total = totals[run];
  Forecast forecast = forecasts[run];

  for (int done = 0; done < steps; done++) {
    int step = first_step + done;
    int64 planned = run * steps + done;
    int3 detour = detours[planned];
    auto means = reinterpret_cast<const float4*>(padded_mean);
    auto stds = reinterpret_cast<const float4*>(padded_std);
    if (given_scores)
      work.copy_scores(given_scores + run * num_edges, num_edges);
    else if (spread != 0)
      score_edges<true>(work, means, stds, num_edges, seed, step, spread, shifts[planned]);
    else
      score_edges<false>(work, means, stds, num_edges, seed, step, 0, shifts[planned]);

    // A step has one leg, or with a detour two, and perhaps an edge between them.
    bool direct = detour.x < 0;
    int length = 0;
#pragma unroll 1
    for (int leg = 0; leg < (direct ? 1 : 2); leg++) {
      int from = leg ? detour.y : source, to = direct || leg ? target : detour.x;
      Forecast known = direct ? forecast : Forecast{};
      Found found = minimax_path(network, work, from, to, work.path + length, known.guess(FIRST_GUESS),
                                 known.guess(SECOND_GUESS));
      if (direct) forecast.follow(found.bottleneck);
      length += found.hops;
    }
    if (detour.z >= 0) {
      __syncwarp();  // legs of no length make no search, so other lanes may still be writing scores
      if (lane() == 0) work.path[length] = detour.z, work.score[detour.z] = 0;
      length++;
      __syncwarp();
    }

    float worst = -INFINITE;
    for (int i = lane(); i < length; i += WARP) {
      int edge = work.path[i];
      if (!direct && !claim(work, edge)) continue;
      int64 at = run * num_edges + edge;
      float theta = true_mean[at], old_mean = mean[at], its_told_std = told_std[at];
      int times = count[at] + 1;
      float evidence = float(times) + prior_count[at];
      float observed = recorded ? recorded[int64(edge) * num_columns + columns[planned]]
                                : theta + noise_std[at] * noise(seed, edge, step, noise_df);
      padded_mean[edge] = mean[at] = old_mean + (observed - old_mean) / evidence;
      padded_std[edge] = std[at] = its_told_std / sqrtf(evidence);
      count[at] = times;
      if (seen) seen[planned * num_edges + edge] = observed;
      worst = fmaxf(worst, theta);
    }
    total += double(-least_of<WARP>(-worst)) - best;
    if (lane() == 0) regret[planned] = total;
    __syncwarp();  // the next step's scores read what other lanes updated
  }
  if (lane() == 0) totals[run] = total, forecasts[run] = forecast;
}
