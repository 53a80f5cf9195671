"""Running a kernel on as many threads as torch uses. Threads take rows from a shared counter."""

import os
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import ContextVar
from functools import lru_cache

import numpy as np
import torch

_LEAST_SHARE = 50_000  # edge-steps; less work than this is done sooner than a thread wakes
_taken = ContextVar("threads taken from torch", default=0)


@contextmanager
def taking_torchs_threads() -> Iterator[None]:
    """Keep torch to one thread: after each operation its others would spin on the cores that kernels need."""
    threads = torch.get_num_threads()
    token = _taken.set(threads)
    torch.set_num_threads(1)
    try:
        yield
    finally:
        torch.set_num_threads(threads)
        _taken.reset(token)


def share(task: Callable[[np.ndarray, int], None], rows: int, work_each: int) -> None:
    """Call `task(tickets, thread)` on each thread, the caller's included, and wait for them all."""
    threads = max(1, min(_taken.get() or torch.get_num_threads(), rows, rows * work_each // _LEAST_SHARE))
    tickets = np.zeros(1, np.int64)
    others = [_pool(os.getpid()).submit(task, tickets, thread) for thread in range(1, threads)]
    try:
        task(tickets, 0)
    finally:
        for other in others:
            other.result()


@lru_cache(maxsize=1)
def _pool(process: int) -> ThreadPoolExecutor:
    """One for each process, because threads do not survive a fork. They start only when needed."""
    return ThreadPoolExecutor(max_workers=1024, thread_name_prefix="torchminimax")
