"""The model's step, fused: draw, score, solve, observe, update."""

from typing import NamedTuple

import numpy as np
from numpy import float32

from ...core.rng import NOISE, SCORE
from ...native.arcs import Arcs
from ...native.compiling import claimed, compiled, inlined, interleaved, kernel, widen
from .cuts import Cuts, path_by_cuts
from .draw import TILE, draw_on, draw_words, to_normal
from .guess import largest_on, path_near
from .limited import Limit, aim, limited_path
from .scratch import Scratch
from .search import HIGHEST, LOWEST
from .shortest import add_shortest
from .solve import FEWEST_EDGES, add_path


class Runs(NamedTuple):
    """A `Batch` as arrays, with each run's regret. `best` is [runs, 1] or, as in `StepKernel`, [runs, P]."""

    seed: np.ndarray
    source: np.ndarray
    target: np.ndarray
    pairs: np.ndarray
    spread: np.ndarray
    mean: np.ndarray
    std: np.ndarray
    plays: np.ndarray
    noise_std: np.ndarray
    prior_count: np.ndarray
    true_mean: np.ndarray
    true_noise_std: np.ndarray
    noise_df: int
    recorded: np.ndarray
    best: np.ndarray
    regret: np.ndarray
    ties: int


class Waiting(NamedTuple):
    """Reports on their way. Step t's is in slot t mod (delay + fleet). All arrays are empty if none can be.

    Attributes:
        edges, weights: [runs, slots, the longest path], of which `length` [runs, slots] are in use.
    """

    delay: int
    fleet: int
    edges: np.ndarray
    weights: np.ndarray
    length: np.ndarray


class Steps(NamedTuple):
    """A `Plan` as arrays, with the arguments of `StepKernel.advance`, empty if not given, and its result."""

    first: int
    shift: np.ndarray
    detour: np.ndarray
    column: np.ndarray
    trip: np.ndarray
    scores: np.ndarray
    seen: np.ndarray
    regret: np.ndarray


@interleaved
def _each_score(
    i: int,
    score: np.ndarray,
    mean: np.ndarray,
    std: np.ndarray,
    words: np.ndarray,
    spread: float32,
    shift: float32,
) -> None:
    score[i] = mean[i] + std[i] * (spread * to_normal(words[i]) + shift)


@compiled
def score_edges(runs: Runs, work: Scratch, run: int, step: int, shift: float32) -> None:
    mean, std, spread, score = runs.mean[run], runs.std[run], runs.spread[run], work.score
    if spread:
        for at in range(0, len(score), TILE):
            count = draw_words(work.word_pairs, at, len(score), runs.seed[run], SCORE, step, 0)
            _each_score(count, (score[at:], mean[at:], std[at:], work.words, spread, shift))
    else:
        for edge in range(len(score)):
            score[edge] = mean[edge] + std[edge] * shift


@compiled
def _same_path(score: np.ndarray, level: float32, searched: np.ndarray, searched_level: float32) -> bool:
    """Whether the last search's path, whose largest score is now `level`, is still the tie rule's.

    If every edge below the level was below the old bottleneck, those edges still hold no path, so the level
    is the bottleneck. If every edge open now was open then, the path has no new rival.
    """
    opened = 0
    for edge in range(len(score)):
        now, then = score[edge], searched[edge]
        opened |= (now <= level) & (then > searched_level) | (now < level) & (then >= searched_level)
    return not opened


@compiled
def observe(runs: Runs, work: Scratch, run: int, step: int, column: int, length: int) -> None:
    """Leave the weights seen on the path in `work.noise[0]`."""
    path, observed, z, chi_square = work.path, work.noise[0], work.noise[1], work.noise[2]
    if runs.recorded.size:
        for i in range(length):
            observed[i] = runs.recorded[path[i], column]
        return
    whole_vectors = (length + 15) & -16
    draw_on(observed, path, whole_vectors, runs.seed[run], NOISE, step, 0)
    if runs.noise_df:
        for i in range(length):
            chi_square[i] = 2.0**-60
        for draw in range(1, runs.noise_df + 1):
            draw_on(z, path, whole_vectors, runs.seed[run], NOISE, step, draw)
            for i in range(length):
                chi_square[i] += z[i] * z[i]
        for i in range(length):
            observed[i] *= np.sqrt(float32(runs.noise_df - 2) / chi_square[i])
    true_mean, noise_std = runs.true_mean[run], runs.true_noise_std[run]
    for i in range(length):
        observed[i] = true_mean[path[i]] + noise_std[path[i]] * observed[i]


@inlined
def learn(
    mean: np.ndarray,
    std: np.ndarray,
    count: np.ndarray,
    edge: int,
    observed: float32,
    noise_std: float32,
    prior_count: float32,
) -> None:
    count[edge] += 1
    evidence = float32(count[edge]) + prior_count
    mean[edge] += (observed - mean[edge]) / evidence
    std[edge] = noise_std / np.sqrt(evidence)


@compiled
def update(runs: Runs, run: int, edges: np.ndarray, observed: np.ndarray, length: int) -> None:
    mean, std, count = runs.mean[run], runs.std[run], runs.plays[run]
    noise_std, prior_count = runs.noise_std[run], runs.prior_count[run]
    for i in range(length):
        learn(mean, std, count, edges[i], observed[i], noise_std[edges[i]], prior_count[edges[i]])


@compiled
def _report(runs: Runs, waiting: Waiting, work: Scratch, run: int, step: int, length: int) -> None:
    """Send the step's weights on their way, and learn from the group that arrives, if one does."""
    edges, weights, lengths = waiting.edges[run], waiting.weights[run], waiting.length[run]
    slot, last = step % len(lengths), step - waiting.delay
    lengths[slot] = length
    for i in range(length):
        edges[slot, i], weights[slot, i] = work.path[i], work.noise[0, i]
    if last > 0 and last % waiting.fleet == 0:
        for sent in range(last - waiting.fleet + 1, last + 1):
            slot = sent % len(lengths)
            update(runs, run, edges[slot], weights[slot], lengths[slot])
            lengths[slot] = 0


@compiled
def _detour(
    arcs: Arcs,
    work: Scratch,
    score: np.ndarray,
    source: int,
    target: int,
    ties: int,
    way: np.ndarray,
    limit: Limit | None,
) -> int:
    """Play the two paths and the edge of a `Plan`'s detour, each edge once."""
    if limit is None:
        length = add_path(arcs, work, score, source, widen(way[0]), ties, LOWEST, LOWEST, HIGHEST, 0)
        length = add_path(arcs, work, score, widen(way[1]), target, ties, LOWEST, LOWEST, HIGHEST, length)
    else:
        length = add_shortest(arcs, work, limit.units, source, widen(way[0]), 0)
        length = add_shortest(arcs, work, limit.units, widen(way[1]), target, length)
    if way[2] >= 0:
        work.path[length] = way[2]
        length += 1
    for i in range(length):
        work.words[work.path[i]] = 0  # the words are spent, so they can flag the edges already kept
    kept = 0
    for i in range(length):
        edge = work.path[kept] = work.path[i]
        kept += work.words[edge] == 0
        work.words[edge] = 1
    return kept


@compiled
def _route(
    arcs: Arcs,
    work: Scratch,
    runs: Runs,
    cuts: Cuts,
    limit: Limit | None,
    run: int,
    trip: int,
    score: np.ndarray,
    ceiling: float32,
) -> tuple[int, float32]:
    """Put the tie rule's path in `work.path`. Returns its length and its bottleneck."""
    (source, target), recent = _ends(runs, run, trip), cuts.recent[run, trip]
    if limit is not None:
        longest = limit.stretch * work.ahead[source]
        return limited_path(arcs, work, score, limit.units, source, target, longest, recent, ceiling)
    if runs.ties == FEWEST_EDGES:
        return path_by_cuts(
            arcs, work, cuts, run, trip, score, runs.mean[run], runs.std[run], source, target, ceiling
        )
    return path_near(arcs, work, score, source, target, runs.ties, recent, LOWEST, ceiling)


@inlined
def _ends(runs: Runs, run: int, trip: int) -> tuple[int, int]:
    if len(runs.pairs):
        return runs.pairs[trip, 0], runs.pairs[trip, 1]
    return runs.source[run], runs.target[run]


@kernel
def advance(
    tickets: np.ndarray,
    arcs: Arcs,
    work: Scratch,
    runs: Runs,
    cuts: Cuts,
    waiting: Waiting,
    steps: Steps,
    limit: Limit | None,
) -> None:
    """Carry runs through all the steps, one run at a time, so that its state stays in the cache.

    With None for the `limit`, none of the code for one is compiled.
    """
    aimed = -1, -1
    for run in claimed(tickets, len(runs.seed)):
        score = steps.scores[run] if steps.scores.size else work.score
        steady = not (steps.scores.size or len(runs.pairs) or runs.spread[run]) and runs.ties == FEWEST_EDGES
        regret, length, searched_level, reusable, last_trip = runs.regret[run], 0, LOWEST, False, -1
        for i in range(steps.shift.shape[1]):
            step, way, trip = steps.first + i, steps.detour[run, i], widen(steps.trip[run, i])
            (source, target), pair = _ends(runs, run, trip), min(trip, runs.best.shape[1] - 1)
            if limit is not None:  # noqa: SIM102, since Numba drops a branch only on a test by itself
                if aimed != (source, target):
                    aimed = source, target
                    aim(arcs, work, limit.units, source, target, limit.stretch)
            if trip != last_trip:
                length, last_trip = 0, trip
                if np.isnan(runs.best[run, pair]):
                    true_mean = runs.true_mean[run]
                    runs.best[run, pair] = _route(
                        arcs, work, runs, cuts, limit, run, trip, true_mean, HIGHEST
                    )[1]
                    cuts.recent[run, trip, 0] = cuts.recent[run, trip, 1] = 0
            if not steps.scores.size:
                score_edges(runs, work, run, step, steps.shift[run, i])
            # The last path still joins the endpoints, so it bounds the bottleneck.
            ceiling = largest_on(score, work.path, length) if length else HIGHEST
            if way[0] >= 0:
                length = _detour(arcs, work, score, source, target, runs.ties, way, limit)
                reusable = False
            elif not (reusable and _same_path(score, ceiling, work.searched, searched_level)):
                length, searched_level = _route(arcs, work, runs, cuts, limit, run, trip, score, ceiling)
                reusable = steady
                for edge in range(len(score) if steady else 0):
                    work.searched[edge] = score[edge]
            observe(runs, work, run, step, steps.column[run, i], length)
            if waiting.length.size:
                _report(runs, waiting, work, run, step, length)
            else:
                update(runs, run, work.path, work.noise[0], length)
            regret += np.float64(largest_on(runs.true_mean[run], work.path, length)) - runs.best[run, pair]
            steps.regret[run, i] = regret
            for j in range(length if steps.seen.size else 0):
                steps.seen[run, i, work.path[j]] = work.noise[0, j]
        runs.regret[run] = regret
