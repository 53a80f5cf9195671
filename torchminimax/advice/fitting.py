"""A learner that follows logs from day to day, and estimates from them the stds that nobody gave."""

import copy
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import torch

from ..core.network import Network
from ..core.problem import Problem
from ..errors import InputError, warn
from ..store.learners import read_learner
from . import estimates
from .learner import Learner, keep_ledger, restored
from .ledger import Ledger
from .measurements import Series, joined

_STDS = ("prior_std", "noise_std")


@dataclass(frozen=True, eq=False)
class Fitted:
    """
    Attributes:
        new, repeated: how many of the logs' measurements were counted now, and how many had been before.
        estimated: the stds that come from the measurements.
        prior_mean: the formula of the prior means, or "" if they are the network's weights.
    """

    learner: Learner
    new: int
    repeated: int
    estimated: list[str]
    prior_mean: str


def fit_learner(
    network: Network, logs: list[list[Series]], given: dict[str, Any], file: Path | None
) -> Fitted:
    """The learner in `file`, or a new one, after the rows of `logs` that it has not counted yet.

    Args:
        given: any of the endpoints and the stds. The others are those in `file`.
    """
    saved = read_learner(file) if file and file.exists() else None
    if saved is None:
        problem, ledger = Problem(network, **given), Ledger(estimated=list(_STDS))
    else:
        ledger = _ledger(saved.ledger, file)
        _check_network(network, saved.problem.network, "prior_std" in ledger.estimated, file)
        problem = saved.problem.replace(network=network, **given)
    ledger.estimated = [name for name in ledger.estimated if name not in given]
    new = [series for log in logs for series in ledger.add(log)]
    edges, values = joined(new, "edges"), joined(new, "values")
    measured, formula = (joined(ledger.counted, "edges"), joined(ledger.counted, "values")), ""
    if len(measured[0]):
        problem, formula = _with_estimates(problem, *measured, ledger.estimated)
    learner = Learner(problem) if saved is None else restored(replace(saved, problem=problem), str(file))
    learner.update(edges, values)
    keep_ledger(learner, ledger.as_arrays())
    read = sum(len(series.edges) for log in logs for series in log)
    return Fitted(learner, len(edges), read - len(edges), ledger.estimated if ledger.counted else [], formula)


def _ledger(arrays: dict[str, np.ndarray], file: Path | None) -> Ledger:
    try:
        return Ledger.from_arrays(arrays)
    except (LookupError, TypeError, ValueError):
        raise InputError(f"{file} is damaged, or is no saved Learner") from None


def _check_network(network: Network, stored: Network, prior_is_fitted: bool, file: Path | None) -> None:
    same = ("labels", "directed", "widest")
    if not network.edge_index.equal(stored.edge_index) or any(
        getattr(network, field) != getattr(stored, field) for field in same
    ):
        raise InputError(
            f"{file} has learnt on a network with other nodes, edges, directions or `widest`; "
            "read the network as you did then, or start another `learner`"
        )
    if not prior_is_fitted and not network.weight.double().equal(stored.weight.double()):
        warn(
            f"the weights of {network.name} differ from those in {file}, and replace them as the prior means"
        )


def _with_estimates(
    problem: Problem, edges: np.ndarray, values: np.ndarray, estimated: list[str]
) -> tuple[Problem, str]:
    network = copy.copy(problem.network)
    seen = estimates.Summary.of(edges, values, network.num_edges)
    weight, scale = network.signed(network.weight).double().numpy(), max(network.default_std, values.std())
    noise: Any = np.asarray(problem.noise_std)
    mean, formula = estimates.prior_means(seen, weight) if "prior_std" in estimated else (weight, "")
    if "prior_std" in estimated and not formula and estimates.in_another_unit(seen, weight):
        warn(
            "the measurements are of another size than the weights, and too few to convert them, so "
            "unmeasured edges are misjudged; give the weights in the log's unit"
        )
    if formula:
        network.weight = network.signed(torch.from_numpy(mean))
    if "noise_std" in estimated:
        noise = estimates.noise_std(seen, mean, scale)
    if "prior_std" in estimated:
        prior: Any = estimates.prior_std(seen, mean, noise, scale)
    else:
        prior = np.asarray(problem.prior_std)
        if (distance := estimates.distance_in_stds(seen, mean, prior, noise)) > 3:
            warn(
                f"the measured means lie some {distance:.0f} stds from the weights, so the advice is "
                "too sure; check their unit, or leave out `prior_std` to have the prior fitted"
            )
    return problem.replace(network=network, prior_std=prior, noise_std=noise), formula
