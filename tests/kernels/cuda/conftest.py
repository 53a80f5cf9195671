import pytest
import torch

from tests.kernels.cuda import interpreter
from torchminimax import kernels


@pytest.fixture
def interpreted():
    interpreter.require()
    return kernels.select("triton", torch.device("cpu"))
