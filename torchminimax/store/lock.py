"""One writer at a time, in a result directory or of a saved learner.

The system releases a lock when its process ends, however that happens. On a file system without locks, a note
names the writer's process instead.
"""

import errno
import itertools
import json
import logging
import os
import platform
import time
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO

import psutil

from ..errors import InputError
from .archive import PARTIAL, remove_abandoned, write_whole


@contextmanager
def sole_writer(directory: Path) -> Iterator[None]:
    """Refuses a directory that has a writer."""
    if directory.exists() and not directory.is_dir():
        raise InputError(f"{directory} is a file; `out` names a directory")
    directory.mkdir(parents=True, exist_ok=True)
    note = directory / "writer.json"
    with (directory / "writer.lock").open("ab") as lock:
        if not _acquired(lock, note):
            raise InputError(f"another process is writing to {directory}; wait for it, or use another `out`")
        try:
            for pattern in (
                "*",
                "networks/*",
                "problems/*",
                "arrays/*",
                "shards/*/*",
            ):  # what a killed writer left
                for partial in directory.glob(pattern + PARTIAL):
                    partial.unlink(missing_ok=True)
            for folder in ("report", "replays"):  # which other commands may be writing now
                remove_abandoned(directory / folder)
            yield
        finally:
            note.unlink(missing_ok=True)


@contextmanager
def taking_turns(file: Path) -> Iterator[None]:
    """Wait until no one else is within this block for `file`, under any of its names. It need not exist."""
    real = Path(os.path.realpath(file))
    real.parent.mkdir(parents=True, exist_ok=True)
    path, note = (real.parent / f".{real.name}.{suffix}" for suffix in ("lock", "writer"))
    for attempt in itertools.count():
        with path.open("ab") as lock:
            # The last holder removes the file, and a lock on a removed file keeps no one out.
            if _acquired(lock, note):
                is_mine = _is_at(lock, path)
                try:
                    if is_mine:
                        yield
                        return
                finally:
                    for each in (path, note) if is_mine else (note,):
                        with suppress(OSError):
                            each.unlink()
        if attempt == 50:
            logging.getLogger("torchminimax").warning("waiting for another process that updates %s", file)
        time.sleep(0.1)


def _acquired(lock: IO[bytes], note: Path) -> bool:
    try:
        import fcntl

        fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except (ImportError, OSError) as error:
        if getattr(error, "errno", None) in (errno.EAGAIN, errno.EACCES) or _is_writing(note):
            return False
        write_whole(note, json.dumps([platform.node(), os.getpid(), _started(os.getpid())]).encode())
    return True


def _is_at(lock: IO[bytes], path: Path) -> bool:
    with suppress(FileNotFoundError):
        return os.path.samestat(os.fstat(lock.fileno()), path.stat())
    return False


def _is_writing(note: Path) -> bool:
    with suppress(OSError, ValueError, TypeError, psutil.Error):
        machine, process, started = json.loads(note.read_bytes())
        if machine == platform.node():
            return psutil.Process(process).status() != psutil.STATUS_ZOMBIE and _started(process) == started
        warnings.warn(
            f"{note.parent} is on a file system without locks, and a process on {machine} was writing to it; "
            "if that still runs, stop one of the two",
            stacklevel=1,
        )
    return False


def _started(process: int) -> int:
    """Seconds since the machine started, which tell a process from a later one with its number."""
    return round(psutil.Process(process).create_time() - psutil.boot_time())
