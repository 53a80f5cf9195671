"""Real networks and awkward inputs that live beside the checkout, not in it."""

import os
from pathlib import Path

import pytest

SHARED = Path(os.environ.get("TORCHMINIMAX_SHARED", Path(__file__).resolve().parents[2] / "shared"))


def shared_file(relative):
    path = SHARED / relative
    if not path.exists():
        pytest.skip(f"{relative} is absent; TORCHMINIMAX_SHARED names the folder that holds it")
    return path
