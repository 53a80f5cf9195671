import errno
import os

import numba
import pytest

from torchminimax.native.cache import cached


def doubled(x):
    return 2 * x


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))
    return tmp_path


def was_loaded():
    """Call the kernel as a new process would."""
    kernel = cached(doubled, {})
    assert kernel(21) == 42
    return bool(kernel.stats.cache_hits)


@pytest.mark.parametrize("files", ["*.nbi", "*.nbc"])
@pytest.mark.parametrize("damage", [lambda data: data[:50], lambda data: data[:200] + bytes(30) + data[230:]])
def test_a_damaged_cache_is_made_again(folder, files, damage):
    assert [was_loaded(), was_loaded()] == [False, True]
    (file,) = folder.rglob(files)
    file.write_bytes(damage(file.read_bytes()))
    assert [was_loaded(), was_loaded()] == [False, True]


@pytest.mark.parametrize("is_damaged", [False, True])
def test_a_cache_that_cannot_be_changed_only_costs_time(folder, monkeypatch, is_damaged):
    def fail(*_, **__):
        raise OSError(errno.ENOSPC, "full")

    if is_damaged:
        was_loaded()
        next(folder.rglob("*.nbi")).write_bytes(b"")
    with monkeypatch.context() as patch:
        patch.setattr(os, "replace", fail)
        patch.setattr(os, "unlink", fail)
        assert not was_loaded()
    assert [was_loaded(), was_loaded()] == [False, True]
