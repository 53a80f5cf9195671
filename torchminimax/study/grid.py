"""From the points of a grid to checked, named settings with their networks and agents."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import torch
from msgspec.structs import replace

from ..agents.agent import parse_agent
from ..agents.registry import PAPER_AGENTS
from ..calls import references
from ..core import rng
from ..core.endpoints import random_pairs
from ..core.network import Network
from ..core.oracle import TIE_RULES
from ..core.problem import Problem, check_rules
from ..engine import budget
from ..errors import InputError, check_choice, check_integer
from ..options import PROBLEM_OPTIONS
from ..readers import READ_OPTIONS
from ..simulation.simulate import check_horizon
from ..store.manifest import read_manifest
from ..store.problems import object_text
from ..store.setting import CODE_OPTIONS, Conditions, Setting, StoredAgent, StoredTrips
from ..usercode import importing_from
from ..version import BEHAVIOUR_VERSION
from .agents import list_agents
from .checksums import UserCode
from .config import Config, errors_at, folder_of, read_points
from .keys import RUN_OPTIONS
from .names import named, values_of
from .networks import Loaded, find_file, load_network

_BYTES_PER_RUN = 1000  # to keep track of it, not its results
_MOST_RUNS = 5_000_000
_FEW_PAIRS = 256  # of more random pairs than this, only those that have a seed are drawn
_DEFAULTS = {key: option.default for key, option in RUN_OPTIONS.items()}


@dataclass(frozen=True)
class Sweep:
    """A study as it was asked for. `folder` is the sweep file's."""

    settings: list[Setting]
    loaded: list[Loaded]
    code: UserCode
    folder: Path

    def source(self, fingerprint: str) -> Loaded:
        return next(each for each in self.loaded if each.entry.fingerprint == fingerprint)


def resolve(config: Config, directory: Path | None, data: Path | None = None) -> Sweep:
    """Read and check everything, and write nothing. `directory` may hold copies of the networks."""
    points, folder = read_points(config), folder_of(config)
    if data is not None and not data.is_dir():
        raise InputError(f"`data` must be a folder, and {str(data)!r} is none")
    manifest = read_manifest(directory) if directory else None
    stored = [setting.conditions for setting in manifest.settings] if manifest else []
    folders, entries = [data, folder] if data else [folder], manifest.networks if manifest else []
    code, listed, drafts = UserCode(), {}, []
    loaded: dict[str, Loaded] = {}
    with importing_from(folder):
        for point in points:  # before the networks, which may take long to read
            given = point.values.get("agents", PAPER_AGENTS)
            with errors_at(point.place):
                if id(given) not in listed:
                    listed[id(given)] = [
                        replace(agent, code=code.add(agent.text, made)) for agent, made in list_agents(given)
                    ]
        for point in points:
            options = {key: point.values[key] for key in ("network", *READ_OPTIONS) if key in point.values}
            source = options["network"]
            key = repr(options | {"network": source if type(source) in (str, dict) else id(source)})
            with errors_at(point.place):
                if key not in loaded:
                    loaded[key] = load_network(options, folders, directory, entries)
                agents = listed[id(point.values.get("agents", PAPER_AGENTS))]
                drafts.append(_setting(point.values, loaded[key], agents, code, stored, folders))
    _check_room(sum(len(draft.seed_list) * len(draft.agents) for draft in drafts))
    settings, keys, names = named(drafts), set(), set()
    for setting in settings:
        if setting.key in keys:
            raise InputError(f"the setting {setting.name} is asked for twice; each may stand only once")
        if setting.name in names:
            raise InputError(f"two settings are both called {setting.name}; give each [[grid]] its own name")
        keys.add(setting.key)
        names.add(setting.name)
    return Sweep(settings, list(loaded.values()), code, folder)


def _check_room(runs: int) -> None:
    if runs > _MOST_RUNS:
        raise InputError(
            f"{runs:,} runs are past the {_MOST_RUNS:,} that a sweep keeps in memory; ask for fewer"
        )
    budget.check_memory(f"{runs:,} runs", runs * _BYTES_PER_RUN, torch.device("cpu"), "ask for fewer")


def _setting(
    given: Mapping[str, Any],
    loaded: Loaded,
    agents: list[StoredAgent],
    code: UserCode,
    stored: Sequence[Conditions],
    folders: Sequence[Path],
) -> Setting:
    network, run = loaded.network, _DEFAULTS | dict(given)
    check_choice("tie rule", run["ties"], TIE_RULES)
    for key, least, most in (
        ("worlds", 1, rng.MAX_SEED),
        ("world_seed", 0, rng.MAX_SEED),
        ("pairs", 1, 10**6),
        ("seeds", 1, 2**31),
    ):
        if run[key] is not None:
            check_integer(key, run[key], least, most)
    turn = (run["pairs"] or 1) * (run["worlds"] or 1)
    seeds = given.get("seeds", turn * math.ceil(run["seeds"] / turn))
    _check_room(seeds * len(agents))  # before a pair is drawn for each seed
    pairs, many_pairs = _pairs(run, network, seeds, stored)
    keywords = {
        key: given[key]
        for key in PROBLEM_OPTIONS
        if key in given and key not in ("source", "target", "trips")
    }
    problem = Problem(network, *pairs[0], trips=_trips(run, network, folders), **keywords)
    check_rules(problem, run["ties"], run["opening"])
    for agent in agents:
        if not references(agent.text) and not agent.text.startswith("<"):
            parse_agent(agent.text).check(problem)
    world_code: dict[str, str] = {}
    for key in CODE_OPTIONS:
        if (value := getattr(problem, key)) is not None:
            keywords[key] = value if isinstance(value, str) else object_text(value)
            world_code |= code.add(keywords[key], value, key)
    # These defaults depend on the network. Filled in, they make the same setting as when they are given.
    for key in ("prior_std", "noise_std", "truth_std"):
        if keywords.get(key) is None and (key != "truth_std" or problem.true_mean is None):
            keywords[key] = keywords["prior_std"] if key == "truth_std" else network.default_std
    conditions = Conditions(
        network=loaded.entry.fingerprint,
        pairs=[[problem.source, problem.target], *pairs[1:]],
        options={key: value for key, value in keywords.items() if value != PROBLEM_OPTIONS[key].default},
        horizon=check_horizon(run["horizon"]),
        many_pairs=many_pairs,
        trips=StoredTrips.of(problem.trips) if problem.trips else None,
        **{key: run[key] for key in ("ties", "opening", "worlds", "world_seed")},
    )
    values = values_of(conditions, network, loaded.entry.options, given)
    agents = [replace(agent, code=agent.code | world_code) for agent in agents]
    stem = given.get("name") or network.name
    return Setting(stem, stem, conditions.key(BEHAVIOUR_VERSION), values, agents, seeds, conditions)


def _trips(run: Mapping[str, Any], network: Network, folders: Sequence[Path]) -> Any:
    """The key `trips`, as `Problem` takes it."""
    given: Any = run.get("trips")
    if type(given) is int:
        return random_pairs(network, check_integer("`trips`", given, 1, 10**6), run["hops"], run["pair_seed"])
    return find_file(given, folders) if type(given) in (str, dict) else given


def _pairs(
    run: Mapping[str, Any], network: Network, seeds: int, stored: Sequence[Conditions]
) -> tuple[list[list[Any]], dict[str, Any] | None]:
    """The fields `pairs` and `many_pairs` of the conditions."""
    if not (number := run["pairs"]):
        return [[run.get("source"), run.get("target")]], None
    whole = number <= _FEW_PAIRS or any(len(each.pairs) == number and not each.many_pairs for each in stored)
    drawn = random_pairs(network, number if whole else min(number, seeds), run["hops"], run["pair_seed"])
    many = None if whole else {key: run[key] for key in ("pairs", "hops", "pair_seed")}
    return [list(pair) for pair in drawn], many
