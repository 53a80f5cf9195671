"""Carrying a sweep into its result directory."""

import os
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, Protocol

import torch

from ..errors import InputError
from ..host import on_host
from . import store, work
from .grid import Sweep, resolve
from .study import Study, open_study

Progress = Callable[[int, int], object]


class Engine(Protocol):
    """Where runs are computed."""

    description: str

    def check(self, jobs: Sequence[work.Job]) -> None:
        """Refuse what cannot be done."""

    def shards(self, jobs: Sequence[work.Job], done: Callable[[int], object]) -> Iterator[tuple[str, bytes]]:
        """Each shard with its setting's key. `done` is told of the run-steps so far."""


class ThisProcess:
    def __init__(self, sweep: Sweep, device: str | torch.device | None, backend: str) -> None:
        ties = [setting.conditions.ties for setting in sweep.settings]
        self.device, self.backend = work.choose_engine("cpu" if device is None else device, backend, ties)
        self.description = f"{self.backend.name} on {self.device}"

    def check(self, jobs: Sequence[work.Job]) -> None:
        work.chunk_memory(jobs, self.device, self.backend)

    def shards(self, jobs: Sequence[work.Job], done: Callable[[int], object]) -> Iterator[tuple[str, bytes]]:
        before = 0

        def advanced(run_steps: int, _: int) -> None:
            done(before + run_steps)

        for job in jobs:
            yield from work.compute(job, self.device, self.backend, advanced)
            before += job.run_steps


@on_host
def run_sweep(
    config: str | os.PathLike[str] | Mapping[str, Any],
    out: str | os.PathLike[str],
    *,
    data: str | os.PathLike[str] | None = None,
    device: str | torch.device | None = None,
    backend: str = "auto",
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Progress | None = None,
) -> Study:
    """Compute the runs of a sweep that the directory `out` does not have yet, and store them there.

    Args:
        config: a sweep file, or its content as a dictionary.
        data: a folder in which the sweep's paths are looked for first.
        device: by default the CPU, or the GPUs where `workers` are asked for and there are GPUs.
        workers: how many processes to start, as a local Dask cluster.
        scheduler: the address of a running Dask scheduler.
        progress: called now and then with the run-steps done and their total, stored runs not counted.
    """
    directory = Path(out).expanduser()
    sweep = resolve(config, directory, None if data is None else Path(data).expanduser())
    with (
        open_engine(sweep, device, backend, workers, scheduler) as engine,
        claim(sweep, directory, engine) as jobs,
    ):
        fill(directory, jobs, engine, progress)
        return open_study(directory)


@contextmanager
def open_engine(
    sweep: Sweep, device: str | torch.device | None, backend: str, workers: int | None, scheduler: str | None
) -> Iterator[Engine]:
    if workers is None and scheduler is None:
        yield ThisProcess(sweep, device, backend)
        return
    if workers is not None and scheduler is not None:
        raise InputError("give --workers or --scheduler, not both")
    try:
        from .cluster import open_cluster
    except ModuleNotFoundError as error:
        raise InputError(f"workers need Dask ({error}); pip install distributed") from None
    with open_cluster(sweep, device, backend, workers, scheduler) as cluster:
        yield cluster


@contextmanager
def claim(sweep: Sweep, directory: Path, engine: Engine) -> Iterator[list[work.Job]]:
    """Be the directory's sole writer, and learn what it lacks. A sweep that is refused leaves no trace."""
    if not directory.is_dir():
        engine.check(work.missing_jobs(sweep, store.survey(sweep, directory)))
    with store.sole_writer(directory):
        finals = store.survey(sweep, directory, repair=True)
        jobs = work.missing_jobs(sweep, finals)
        engine.check(jobs)
        store.begin(sweep, directory, finals)
        yield jobs


def fill(directory: Path, jobs: Sequence[work.Job], engine: Engine, progress: Progress | None) -> None:
    total = sum(job.run_steps for job in jobs)
    for key, shard in engine.shards(jobs, lambda done: progress and progress(done, total)):
        store.write_shard(directory, key, shard)
