from pathlib import Path

import pytest
import torch

import torchminimax as tm

MODULE = """from functools import partial
SIGN = {sign}

def scores(posterior, step, random, scale):
    return posterior.mean + SIGN * scale * posterior.std * random.normal()

agent = partial(scores, scale={scale})
"""


def sweep(out, seeds=2, sign=1, scale=1, more=""):
    Path("edited_agents.py").write_text(MODULE.format(sign=sign, scale=scale) + more)
    config = {
        "network": "toy",
        "agents": ["edited_agents:agent", "ts", "greedy"],
        "seeds": seeds,
        "horizon": 20,
    }
    return tm.run_sweep(config, out)["toy"].regret


def test_an_edited_module_is_imported_anew():
    sampling, greedy = sweep("one"), sweep("two", scale=0)
    assert torch.equal(sampling[0], sampling[1])
    assert torch.equal(greedy[0], greedy[2])


@pytest.mark.parametrize("edit", [{"scale": 2}, {"sign": -1}])
def test_a_change_to_what_the_agent_uses_is_refused(edit):
    sweep("out")
    with pytest.raises(tm.InputError, match="has changed"):
        sweep("out", seeds=3, **edit)


def test_comments_and_other_agents_may_be_added():
    sweep("out")
    assert sweep("out", seeds=3, more="# a remark\nother = partial(scores, scale=5)\n").shape == (3, 3, 20)
