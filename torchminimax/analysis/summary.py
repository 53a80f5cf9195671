"""Tables about each agent by itself."""

import numpy as np
import pandas as pd

from ..errors import check_integer
from ..result import Result
from .intervals import regret_interval, share_interval
from .sampling import clusters_of, edge_shares, mean_and_error

_QUANTILES = {"q10": 0.1, "q25": 0.25, "median": 0.5, "q75": 0.75, "q90": 0.9}


def summarize(result: Result, *, level: float = 0.95, seed: int = 0) -> pd.DataFrame:
    """Final regret, one row for each agent.

    Columns:
        agent, seeds, clusters: the last is the number of independent groups of seeds.
        mean, standard_error, low, high: the mean and its bootstrap interval; NaN for a single cluster.
        std, min, q10, q25, median, q75, q90, max: the spread over seeds.
        wrong_share, wrong_low, wrong_high: the share of seeds whose last path had regret, and its interval.
        found_share: the share of seeds on which the agent names the true bottleneck edge.
    """
    final, clusters = result.final_regret.numpy(), clusters_of(result)
    mean, error = mean_and_error(final, clusters)
    low, high = regret_interval(final, clusters, level, seed)
    wrong = result.last_regret.numpy() > 0
    wrong_low, wrong_high = share_interval(wrong, clusters, level)
    return pd.DataFrame(
        {
            "agent": result.agents,
            "seeds": len(clusters),
            "clusters": clusters.max() + 1,
            "mean": mean,
            "standard_error": error,
            "low": low,
            "high": high,
            "std": mean_and_error(final)[1] * np.sqrt(len(clusters)),
            "min": final.min(1),
            **_quantiles(final),
            "max": final.max(1),
            "wrong_share": wrong.mean(1),
            "wrong_low": wrong_low,
            "wrong_high": wrong_high,
            "found_share": (result.named_edge == result.true_edge).numpy().mean(1),
        }
    )


def regret_curves(result: Result) -> pd.DataFrame:
    """Cumulative regret for each agent and step: mean, standard_error, q10, q25, median, q75 and q90."""
    clusters, frames = clusters_of(result), []
    for agent, regret in zip(result.agents, result.regret.numpy(), strict=True):
        mean, error = mean_and_error(regret.T, clusters)
        columns = {"agent": agent, "step": result.steps.numpy(), "mean": mean, "standard_error": error}
        frames.append(pd.DataFrame(columns | _quantiles(regret.T)))
    return pd.concat(frames, ignore_index=True)


def worst_seeds(result: Result, count: int = 3) -> pd.DataFrame:
    """The rows of `result.to_frame()` for each agent's `count` largest final regrets, worst first."""
    count = check_integer("count", count, 1, 2**62)
    worst = np.argsort(-result.final_regret.numpy(), axis=1, kind="stable")[:, :count]
    rows = worst + len(result.seeds) * np.arange(len(result.agents))[:, None]
    return result.to_frame().iloc[rows.ravel()].reset_index(drop=True)


def bottleneck_edges(result: Result) -> pd.DataFrame:
    """For each agent, the edges that were ever the true bottleneck or named as it, commonest first.

    Columns:
        agent, edge, tail, head: the last two are the labels of the edge's ends.
        true_share: the share of seeds on which the edge is the bottleneck under the true means.
        named_share: the share on which it is the bottleneck under the agent's final posterior means.
    """
    network = result.network
    true = edge_shares(network, result.true_edge.numpy())
    edges = np.union1d(result.true_edge.numpy(), result.named_edge.numpy())
    edges = edges[np.argsort(-true[edges], kind="stable")]
    tails, heads = ([network.labels[node] for node in ends] for ends in network.edge_index.numpy()[:, edges])
    shared = {"edge": edges, "tail": tails, "head": heads, "true_share": true[edges]}
    frames = [
        pd.DataFrame({"agent": agent, **shared, "named_share": edge_shares(network, named)[edges]})
        for agent, named in zip(result.agents, result.named_edge.numpy(), strict=True)
    ]
    return pd.concat(frames, ignore_index=True)


def _quantiles(values: np.ndarray) -> dict[str, np.ndarray]:
    return dict(zip(_QUANTILES, np.quantile(values, list(_QUANTILES.values()), axis=-1), strict=True))
