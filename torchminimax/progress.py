"""The keyword `progress`: a function of (done, total), or True for a bar."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

from .errors import InputError

Progress = Callable[[int, int], object]


@contextmanager
def reporting(progress: Progress | bool | None, unit: str = "run-steps") -> Iterator[Progress]:
    """A function to call with the work done and its total, which may grow."""
    if progress is True:
        from tqdm import tqdm

        with tqdm(unit=f" {unit}", unit_scale=unit == "run-steps") as bar:

            def advance(done: int, total: int) -> None:
                bar.total = total
                bar.update(done - bar.n)

            yield advance
    elif progress is None or progress is False:
        yield lambda done, total: None
    elif callable(progress):
        yield progress
    else:
        raise InputError(f"`progress` must be True or a function of (done, total), not {progress!r:.60}")
