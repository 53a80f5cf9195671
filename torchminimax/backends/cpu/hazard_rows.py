"""The searches of `hazard-ts` and `safest-ts`, for the beliefs and worlds that the fused step lacks."""

import numpy as np
from numpy import float32

from ...native.arcs import Arcs
from ...native.compiling import claimed, kernel, widen
from .cuts import Cuts, path_by_cuts
from .hazards import Hazards, expected_level, price_all
from .play import gather
from .scores import Scores
from .scratch import FOLLOWED, Scratch
from .search import HIGHEST
from .shortest import least_hazard_path


@kernel
def hazard_rows(
    tickets: np.ndarray,
    arcs: Arcs,
    work: Scratch,
    out: np.ndarray,
    samples: np.ndarray,
    means: np.ndarray,
    stds: np.ndarray,
    last: np.ndarray,
    cuts: Cuts,
    trip: np.ndarray,
    source: np.ndarray,
    target: np.ndarray,
) -> None:
    """With rows of `last` paths this is `Hazard.search`, and with no rows `Safest.search`."""
    for row in claimed(tickets, len(out)):
        mean, std, work.counts[FOLLOWED] = means[row], stds[row], 0
        scores = Scores(samples[row], mean, std, widen(0), widen(0), float32(0), float32(0), row < 0)
        if len(last):
            level, most = expected_level(mean, std, work.path[: gather(last[row], 0, work.path)[0]]), HIGHEST
        else:
            level = most = path_by_cuts(
                arcs, work, cuts, row, trip[row], scores, source[row], target[row], HIGHEST
            )[1]
        hazards = Hazards(scores, mean, std, level, most)
        price_all(hazards, work.words, work.cost)
        for i in range(least_hazard_path(arcs, work, hazards, source[row], target[row])):
            out[row, work.path[i]] = True
