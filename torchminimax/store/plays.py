"""How often each run played each edge. A run plays few of a large network's edges, so only those are kept."""

from collections.abc import Iterable
from itertools import pairwise

import numpy as np
import torch
from torch import Tensor


def sparse_rows(plays: Tensor) -> list[bytes]:
    """For each row of `plays` [runs, E], its edges with their counts, as pairs of int32.

    They are picked out on the tensor's own device.
    """
    places = plays.flatten().nonzero()[:, 0]
    pairs = torch.stack([(places % plays.shape[1]).int(), plays.flatten()[places].int()], dim=1)
    starts = torch.searchsorted(places, plays.shape[1] * torch.arange(len(plays) + 1, device=plays.device))
    data = pairs.cpu().numpy().tobytes()
    return [data[start:end] for start, end in pairwise((8 * starts.cpu()).tolist())]


def total_plays(rows: Iterable[bytes], num_edges: int) -> np.ndarray:
    """[E] int64, the sum of some of `sparse_rows`."""
    edges, counts = np.frombuffer(b"".join(rows), dtype=np.int32).reshape(-1, 2).T
    return np.bincount(edges, counts, num_edges).astype(np.int64)
