"""The part of the report about one setting."""

import math
import shlex
from collections.abc import Iterator, Sequence
from pathlib import Path

import pandas as pd
from torch import Tensor

from ..result import Result
from . import page
from .charts import (
    plot_differences,
    plot_distribution,
    plot_ranking_stability,
    plot_variance_split,
    shown_pairs,
)
from .comparison import compare, ranking_stability
from .curves import plot_regret
from .maps import agent_index, plot_bottlenecks, plot_exploration
from .sampling import endpoint_pairs
from .summary import bottleneck_edges, worst_seeds
from .tables import MISSING, Rounding, Table, percent, percent_within, summary_table, write_frame
from .variance import repeats_worlds, variance_split

_FEW_CLUSTERS = 30


def conditions(result: Result) -> dict[str, str]:
    """What was simulated, apart from the endpoints and the seeds."""
    network, problems = result.network, list(dict.fromkeys(result.problems))
    kind = "directed" if network.directed else "undirected"
    facts = {
        "Network": f"{network.name}: {network.num_nodes:,} nodes, {network.num_edges:,} {kind} edges",
        "Horizon": f"{result.horizon:,}",
    }
    for field in ("prior_std", "noise_std", "truth_std", "noise", "objective"):
        values = {_described(getattr(problem, field)) for problem in problems}
        facts[field.replace("_", " ").capitalize()] = values.pop() if len(values) == 1 else "varies"
    if all(problem.true_mean is not None for problem in problems):
        facts["Truth std"] = "none: fixed means"
    return facts | {"Ties": result.ties, "Opening round": "yes" if result.opening else "no"}


def _described(value: str | float | Tensor) -> str:
    if isinstance(value, Tensor):
        return f"{float(value.min()):.4g} to {float(value.max()):.4g}"
    return value if isinstance(value, str) else f"{value:.4g}"


def design(result: Result, num_clusters: int) -> Iterator[str]:
    first, pairs = result.problems[0], len(set(endpoint_pairs(result)))
    hops = sorted({problem.hops for problem in result.problems})
    apart = f"{hops[0]} to {hops[-1]} hops" if hops[1:] else f"{hops[0]} hop{'s' * (hops[0] > 1)}"
    endpoints = f"{pairs:,} pairs" if pairs > 1 else f"{first.source} → {first.target}"
    sample = {
        "Endpoints": f"{endpoints}, {apart} apart",
        "Seeds": f"{len(result.seeds):,}",
        "Worlds": f"{len(result.world_seeds.unique()):,}",
    }
    yield page.facts(conditions(result) | sample | {"Behaviour version": str(result.behaviour_version)})
    if result.network.credit:
        yield page.note(result.network.credit)
    if num_clusters == 1:
        why = (
            "Shared pairs and worlds link all seeds together"
            if len(result.seeds) > 1
            else "There is one seed"
        )
        yield page.element("p", f"{why}, so the error of a mean cannot be estimated.", class_="warning")
        return
    unit = "seeds"
    if num_clusters < len(result.seeds):
        unit = "clusters"
        yield page.note(
            f"Seeds that share a pair or a world form {num_clusters:,} clusters. "
            "Errors and intervals count those, not the seeds."
        )
    if num_clusters < _FEW_CLUSTERS:
        text = f"With only {num_clusters} {unit}, intervals for skewed regret cover less often than they say."
        yield page.element("p", text, class_="warning")


def regret(result: Result, summary: pd.DataFrame, folder: Path) -> Iterator[str]:
    yield page.element("h3", "Regret")
    yield page.table(summary_table(summary))
    yield page.note("Regret at the horizon. Wrong path: the share of seeds whose last step still had regret.")
    quantiles = plot_regret(result, band="quantiles")
    yield page.figures(
        page.figure(
            plot_regret(result), folder, "regret", "The mean over seeds. Bands show how well it is known."
        ),
        page.figure(quantiles, folder, "quantiles", "The median. Bands hold the middle 80% of the seeds."),
        page.figure(
            plot_distribution(result), folder, "distribution", "Final regret, one dot for each seed."
        ),
    )


def differences(result: Result, folder: Path) -> Iterator[str]:
    comparison, stability = compare(result), ranking_stability(result)
    write_frame(folder / "comparison.csv", comparison)
    write_frame(folder / "ranking.csv", stability)
    pairs = shown_pairs(comparison)
    rounded = Rounding.of(pairs.difference, pairs.standard_error)
    rows = [
        [
            row.agent,
            row.other,
            rounded.estimate(row.difference, row.standard_error),
            rounded.span(row.low, row.high),
            "yes" if row.separated else "no",
            percent_within(row.win_share, row.win_low, row.win_high),
            f"{row.seeds_needed:,.0f}" if math.isfinite(row.seeds_needed) else MISSING,
        ]
        for row in pairs.itertuples()
    ]
    header = ["Agent", "Other", "Lead ± SE", "95% joint interval", "Separated", "Wins a seed", "Seeds needed"]
    yield page.element("h3", "Differences between agents")
    yield page.table(Table(header, rows, labels=2))
    yield page.note(
        "Lead: how much less regret the agent has than the other, on the same seeds. The intervals are "
        "corrected for the number of pairs. Seeds needed: for an 80% chance to separate the two, if the "
        "lead is as measured."
        + (
            " Only the best agent's pairs are shown; comparison.csv has all."
            if len(pairs) < len(comparison)
            else ""
        )
    )
    if len(stability) > 1:
        small = stability.iloc[(stability.seeds - 5).abs().argmin()]
        agreement = (
            f"A study of {small.seeds:,.0f} seeds, resampled from this one, gives the same ranking "
            f"{percent(small.same_ranking)} of the time, and the same best agent {percent(small.same_best)}."
        )
        yield page.figures(
            page.figure(
                plot_differences(result),
                folder,
                "differences",
                "Right of zero, the agent named first has more regret.",
            ),
            page.figure(plot_ranking_stability(result), folder, "ranking", agreement),
        )


def variance(result: Result, folder: Path) -> Iterator[str]:
    yield page.element("h3", "World or chance")
    if not repeats_worlds(result):
        yield page.note("To split the variance, run several seeds on each of several worlds.")
        return
    split = variance_split(result)
    write_frame(folder / "variance.csv", split)
    rounded = Rounding.of([*split.between**0.5, *split.within**0.5], [])
    rows = [
        [
            row.agent,
            rounded.number(row.between**0.5),
            rounded.number(row.within**0.5),
            percent_within(row.world_share, row.low, row.high),
        ]
        for row in split.itertuples()
    ]
    yield page.table(
        Table(["Agent", "Std between worlds", "Std within a world", "World's share of variance"], rows)
    )
    caption = "The rest is chance within a world: the noise, and the agent's own draws."
    yield page.figures(page.figure(plot_variance_split(result), folder, "variance", caption))


def bottlenecks(result: Result, summary: pd.DataFrame, folder: Path) -> Iterator[str]:
    edges = bottleneck_edges(result)
    write_frame(folder / "bottlenecks.csv", edges)
    join = "→" if result.network.directed else "–"
    rows = [
        [
            f"{edge}: {own['tail'].iloc[0]} {join} {own['head'].iloc[0]}",
            *map(percent, [own.true_share.iloc[0], *own.named_share]),
        ]
        for edge, own in edges[edges.edge.isin(edges.edge.unique()[:5])].groupby("edge", sort=False)
    ]
    rows.append(["Names the true edge", "", *map(percent, summary.found_share)])
    yield page.element("h3", "Where the bottleneck is")
    yield page.table(Table(["Edge", "True", *result.agents], rows))
    yield page.note(
        "The share of seeds on which an edge is the true bottleneck, and on which each agent names it."
    )
    agent = result.agents[agent_index(result, None)]
    yield page.figures(
        page.figure(plot_exploration(result), folder, "map", f"Where {agent} went, over all seeds."),
        page.figure(
            plot_bottlenecks(result), folder, "bottlenecks", "A mark's area follows its share of the seeds."
        ),
    )


def worst(result: Result, summary: pd.DataFrame, replay: Sequence[str]) -> Iterator[str]:
    """`replay` holds the words that every command starts with."""
    rounded = Rounding.of(summary["mean"], summary.standard_error)
    rows = [
        [
            row.agent,
            str(row.seed),
            rounded.number(row.final_regret),
            shlex.join([*replay, *option("--agent", row.agent), "--seed", str(row.seed)]),
        ]
        for row in worst_seeds(result).itertuples()
    ]
    yield page.element("h3", "Worst seeds")
    yield page.table(Table(["Agent", "Seed", "Final regret", "Command"], rows))


def option(flag: str, value: str) -> list[str]:
    """The words that give `value` to `flag`, also where it looks like a flag itself."""
    return [f"{flag}={value}"] if value.startswith("-") else [flag, value]
