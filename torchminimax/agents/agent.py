"""From what a user writes for an agent, to its name, its way of choosing and its belief."""

import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

from ..beliefs import belief as beliefs
from ..beliefs.kalman import Kalman
from ..beliefs.linear import Linear
from ..beliefs.normal_gamma import NormalGamma
from ..beliefs.posterior import Gaussian
from ..calls import references, spell_call, split_call, split_list
from ..core import plugin
from ..core.problem import Problem, contexts_of
from ..errors import InputError, check_choice, check_number
from .exact import Exact
from .hazard import Hazard, Safest
from .paper import Rule
from .policy import check_policy

PAPER_AGENTS = ("ts", "bucb", "greedy", "egreedy-node", "egreedy-edge")
# A default of None is the problem's value.
_PARAMETERS: dict[str, dict[str, Any]] = {
    "ts": {"scale": 1.0},
    "bucb": {"quantile": 1.0, "decay": 1.0},
    "greedy": {},
    "egreedy-node": {"epsilon": 1.0, "decay": 0.5},
    "egreedy-edge": {"epsilon": 1.0, "decay": 0.5},
    "exact-ts": {"scale": 1.0},
    "exact-greedy": {},
    "hazard-ts": {"scale": 1.0},
    "safest-ts": {"scale": 1.0},
    "ts-normal-gamma": {"shape": 2.0},
    "linear-ts": {"scale": 1.0, "shared": None, "contexts": None},
    "kalman-ts": {"scale": 1.0, "half_life": None},
}
_BELIEFS: dict[str, tuple[type, dict[str, Any]]] = {
    "gaussian": (Gaussian, {}),
    "normal-gamma": (NormalGamma, {"shape": 2.0}),
    "linear": (Linear, {"shared": None, "contexts": None}),
    "kalman": (Kalman, {"half_life": None}),
}
_LARGEST = {"decay": 8.0, "shared": 1.0, "half_life": 1e12}


@dataclass(frozen=True)
class Agent:
    """
    Attributes:
        rule: the numbers of one of the paper's five, which the fused kernels can play.
        new_policy: makes the `Scorer` or `Chooser` that plays in torch instead. Detours still follow `rule`.
        new_belief: makes its belief, if that is not the Gaussian one that every stepper keeps.
        chooses: whether the policy is a `Chooser`.
        exact: whether it seeks the path of least expected maximum.
        reports_belief: whether results give its belief's estimates, and not the Gaussian ones.
        own_code: whether its policy or its belief is a user's.
    """

    name: str
    rule: Rule = Rule()  # noqa: RUF009
    new_policy: Callable[[], Any] | None = None
    new_belief: Callable[[], beliefs.Belief] | None = None
    chooses: bool = False
    exact: bool = False
    reports_belief: bool = False
    own_code: bool = False

    @property
    def built_in_belief(self) -> Any:
        """A fresh copy of its belief, if that is one of the package's."""
        belief = self.new_belief() if self.new_belief else None
        return belief if type(belief) in {kind for kind, _ in _BELIEFS.values()} else None

    def check(self, problem: Problem) -> None:
        """Refuse a problem on which this agent has no meaning."""
        if isinstance(belief := self.built_in_belief, Linear):
            belief.check(contexts_of(problem))


def with_belief(agent: Any, belief: Any) -> Agent:
    """An agent that chooses as `agent` does, from what `belief` knows. In text, that is "agent@belief".

    Args:
        agent: a name such as "ts", or your own agent.
        belief: "normal-gamma", "linear", "kalman", "module:Name", or a class or an instance with the
            methods of `Belief`.

    Returns:
        An agent for `simulate`, `replay`, `run_sweep` or a `Learner`.

    Raises:
        InputError: for an unknown name, a belief that lacks a method, or an agent that has a belief already.

    Example:
        >>> agent = tm.with_belief("bucb", "normal-gamma")
        >>> tm.simulate(tm.Problem(tm.read_network("toy")), [agent], seeds=4, horizon=10).agents
        ('bucb@normal-gamma',)
    """
    parsed = parse_agent(agent)
    if parsed.new_belief:
        raise InputError(f"agent {parsed.name} has a belief already")
    name = plugin.name_of(belief, "belief")
    built_in = isinstance(belief, str) and not references(belief)
    if built_in:
        kind, given = split_call(belief, "belief")
        check_choice("belief", kind, _BELIEFS)
        name, values = _with_defaults(kind, given, _BELIEFS[kind][1])
        belief = _BELIEFS[kind][0](**values)
    new_belief, rule = plugin.maker(belief, "belief"), parsed.rule
    plugin.check_methods(f"belief {name}", new_belief(), beliefs.METHODS, beliefs.OPTIONAL_METHODS)
    return replace(
        parsed,
        name=f"{parsed.name}@{name}",
        new_policy=parsed.new_policy or partial(replace, rule),
        new_belief=new_belief,
        reports_belief=True,
        own_code=parsed.own_code or not built_in,
    )


def parse_agents(agents: Any) -> tuple[Agent, ...]:
    """From a list of agents, a mapping of names to agents, or text such as "ts,bucb(decay=0.5)"."""
    if isinstance(agents, str):
        agents = split_list(agents)
    if isinstance(agents, Mapping):
        parsed = tuple(parse_agent(agent, str(name)) for name, agent in agents.items())
    else:
        parsed = tuple(map(parse_agent, agents if isinstance(agents, Iterable) else [agents]))
    names = [agent.name for agent in parsed]
    if not names:
        raise InputError("agents is empty; name at least one")
    for name in names:
        if names.count(name) > 1:
            raise InputError(
                f"agent {name!r} is listed twice; a mapping {{name: agent}} names each its own way"
            )
    return parsed


def parse_agent(agent: Any, name: str | None = None) -> Agent:
    """From "ts(scale=0.5)", "module:name(x=1)", "agent@belief", or a function, class or instance."""
    if isinstance(agent, Agent):
        parsed = agent
    elif not isinstance(agent, str):
        parsed = _own(agent)
    elif len(parts := split_list(agent, "@")) > 1:
        parsed = with_belief("@".join(parts[:-1]), parts[-1])
    else:
        kind, given = split_call(agent)
        parsed = _own(agent) if ":" in kind else _built_in(kind, given)
    return replace(parsed, name=name) if name else parsed


def default_parameters(kind: str) -> dict[str, float]:
    """Of a built-in agent or belief, and none for any other name."""
    return dict(_BELIEFS[kind][1] if kind in _BELIEFS else _PARAMETERS.get(kind, {}))


def _own(agent: Any) -> Agent:
    name, new_policy = plugin.name_of(agent, "agent"), plugin.maker(agent, "agent")
    check_policy(name, policy := new_policy())
    return Agent(name, new_policy=new_policy, chooses=hasattr(policy, "choose"), own_code=True)


def _built_in(kind: str, given: dict[str, Any]) -> Agent:
    check_choice("agent", kind, _PARAMETERS)
    name, values = _with_defaults(kind, given, _PARAMETERS[kind])
    if kind == "ts-normal-gamma":
        return replace(
            with_belief("ts", NormalGamma(**values)), name=name, reports_belief=False, own_code=False
        )
    if kind in ("linear-ts", "kalman-ts"):
        ts, belief = Agent(name, Rule(spread=values.pop("scale"))), _BELIEFS[kind.removesuffix("-ts")][0]
        return replace(with_belief(ts, belief(**values)), name=name, own_code=False)
    if kind.startswith("exact-"):
        return Agent(name, new_policy=partial(Exact, **values), chooses=True, exact=True)
    if kind in ("hazard-ts", "safest-ts"):
        return Agent(
            name, new_policy=partial(Hazard if kind == "hazard-ts" else Safest, **values), chooses=True
        )
    if kind == "bucb" and not 0 < values["quantile"] < math.pow(2, values["decay"]):
        raise InputError("bucb's level quantile/(t + 1)^decay must be between 0 and 1 from t = 1")
    return Agent(name, Rule(spread=values.pop("scale", 0.0), via_edge=kind == "egreedy-edge", **values))


def _with_defaults(kind: str, given: dict[str, Any], defaults: dict[str, Any]) -> tuple[str, dict[str, Any]]:
    """The name, which leaves out the parameters that are at their defaults, and all the parameters."""
    for key, value in given.items():
        check_choice(f"parameter of {kind}:", key, defaults)
        check_number(f"{key} of {kind}", value, 0, _LARGEST.get(key, 1e6))
    changed = {
        key: value if key == "contexts" else float(value)
        for key, value in given.items()
        if value != defaults[key]
    }
    return spell_call(kind, changed), defaults | changed
