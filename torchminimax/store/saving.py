"""A `Result` from memory, as a result directory with one setting."""

from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from ..errors import InputError
from .archive import ARCHIVES, checksum, write_archive
from .lock import sole_writer
from .manifest import MANIFEST, NETWORKS, Manifest, StoredNetwork, with_these_libraries, write_manifest
from .networks import fingerprint, pack_network
from .plays import total_plays
from .problems import PROBLEMS, keywords_of, pack_problems
from .setting import NEW_IN_FORMAT_3, Conditions, Setting, StoredAgent
from .shards import SHARDS, RunId, pack_shard, read_shards, write_shard

_MOST_COUNTS = 2**24  # of plays in one shard


def save_result(result: Any, directory: Path) -> None:
    """The manifest comes last, so a directory that has one is whole."""
    network, seeds, name = result.network, result.seeds.tolist(), result.network.name
    archive, problems = pack_network(network), pack_problems(result.problems, result.world_seeds.tolist())
    entry = StoredNetwork(fingerprint(network), checksum(archive), {"network": {"object": name}}, {})
    pairs = [[result.problems[0].source, result.problems[0].target]]
    rules = result.ties, result.opening, result.horizon
    conditions = Conditions(entry.fingerprint, pairs, {}, *rules, saved=checksum(problems))
    # No other result shares this key, not even one of the same problems that was being saved here.
    key = checksum([conditions.key(result.behaviour_version), checksum(result.regret.numpy().tobytes())])[:16]
    agents = [
        StoredAgent(name, name, origin=text * (text != name)) for name, text in result.agent_texts.items()
    ]
    setting = Setting(name, name, key, {"network": name}, agents, seeds, conditions, looks=[*result.looks])
    is_newer = any(NEW_IN_FORMAT_3 & keywords_of(problem).keys() for problem in set(result.problems))
    version, libraries = 3 if is_newer else setting.format_version, with_these_libraries([])
    with sole_writer(directory):
        if (directory / MANIFEST).exists():
            raise InputError(f"{directory} holds results already; save to another directory, or delete it")
        _remove_killed_save(directory)
        write_archive(directory / NETWORKS, archive)
        write_archive(directory / PROBLEMS, problems)
        size = max(1, _MOST_COUNTS // network.num_edges)
        for row in range(len(agents)):
            for start in range(0, len(seeds), size):
                write_shard(directory, key, _shard(result, key, row, slice(start, start + size)))
        write_manifest(directory, Manifest(result.behaviour_version, libraries, [entry], [setting], version))


def _remove_killed_save(directory: Path) -> None:
    """Only a saved result has problems, and shards of no device. Any runs of a sweep stay."""
    if problems := list((directory / PROBLEMS).glob(ARCHIVES)):
        for folder in (directory / SHARDS).glob("*/"):
            for shard in read_shards(directory, folder.name):
                if not shard.device:
                    shard.path.unlink()
            with suppress(OSError):  # unless it is empty
                folder.rmdir()
    for path in problems:
        path.unlink()


def _shard(result: Any, key: str, row: int, columns: slice) -> bytes:
    agent, seeds = result.agents[row], result.seeds[columns].tolist()
    tensors = {
        field: getattr(result, field)[row, columns] for field in ("regret", "last_regret", "named_edge")
    }
    tensors |= {
        field: getattr(result, f"{field}_by_run")[row, columns] for field in ("true_edge", "bottleneck")
    }
    if result.trip_edges.shape[2] > 1:
        tensors["trip_edges"] = result.trip_edges[row, columns]
    arrays = {field: tensor.numpy() for field, tensor in (tensors | {"steps": result.steps}).items()}
    plays = [total_plays([result.sparse_plays[agent, seed]], result.network.num_edges) for seed in seeds]
    arrays["plays"] = np.array(plays, dtype=np.int32)
    return pack_shard(key, [RunId(agent, "", seed) for seed in seeds], arrays, result.backend, "")
