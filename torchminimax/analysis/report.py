"""One HTML page about a whole study, with its figures and tables beside it."""

import re
from collections import defaultdict
from collections.abc import Iterator, Mapping
from pathlib import Path

import numpy as np
import pandas as pd

from ..errors import InputError
from ..result import Result
from ..version import __version__
from . import page, sections
from .distance import draw_by_hops, pool_by_hops
from .intervals import RESAMPLES
from .overview import overview
from .summary import summarize
from .tables import Table, as_latex, as_markdown, summary_table, write_frame

_METHODS = (
    "Seeds that share a pair of endpoints or a world form a cluster, unless all seeds share it. Standard "
    "errors are cluster-robust, and resampling draws whole clusters. Each end of a mean's interval is the "
    f"farther of the studentised bootstrap's ({RESAMPLES:,} resamples) and Student's. Differences are paired "
    "by seed, with Bonferroni's correction. Shares of seeds have Clopper–Pearson intervals, and the world's "
    f"share of variance a jackknife interval. All are at 95%. Written by torchminimax {__version__}."
)


def write_report(
    results: Result | Mapping[str, Result], out: str | Path, *, directory: str | None = None
) -> Path:
    """Write a self-contained HTML report, and return its path.

    Args:
        results: one result, or one for each named setting. Each is fetched once, and let go before the next.
        out: a folder, in which the page is report.html, or the page's own path, ending in .html.
            Figures and tables go beside the page; with several settings, each one's into a folder of its own.
        directory: where the results are stored, for the `replay` commands. By default these say DIR.
    """
    settings = {results.network.name: results} if isinstance(results, Result) else results
    if not isinstance(settings, Mapping) or not settings:
        raise InputError("results must be a Result, or a mapping of names to Results that is not empty")
    out = Path(out)
    path = out if out.suffix.lower() == ".html" else out / "report.html"
    stored = "DIR" if directory is None else re.sub(r"^-", "./-", str(directory))
    several = len(settings) > 1

    anchors, summaries, body = {}, {}, []
    alike: dict[tuple, dict[str, pd.DataFrame]] = defaultdict(dict)
    for number, name in enumerate(settings, 1):
        anchors[name] = "-".join([f"{number:02}", *re.findall(r"[A-Za-z0-9]+", name[:60])])
        folder = path.parent / anchors[name] if several else path.parent
        folder.mkdir(parents=True, exist_ok=True)
        replay = ["torchminimax", "replay", stored, *(sections.option("--setting", name) if several else [])]
        result = settings[name]
        summaries[name], runs = summarize(result), result.to_frame()
        write_frame(folder / "runs.csv", runs)
        alike[_apart_from_endpoints(result)][name] = runs
        body += [
            page.element("h2", name, id=anchors[name]),
            *_setting(result, summaries[name], folder, replay),
        ]
        del result

    _write_main_table(summaries, path.parent)
    opening = [
        *(overview(summaries, anchors, path.parent) if several else []),
        *_distances(alike, path.parent),
    ]
    closing = [page.element("h2", "Methods"), page.note(_METHODS)]
    html = page.document(
        "Regret across seeds", [*opening, *body, *closing] if several else [*body, *opening, *closing]
    )
    path.write_text(html, encoding="utf-8")
    return path


def _setting(result: Result, summary: pd.DataFrame, folder: Path, replay: list[str]) -> Iterator[str]:
    yield from sections.design(result, int(summary.clusters[0]))
    yield from sections.regret(result, summary, folder)
    if len(result.agents) > 1:
        yield from sections.differences(result, folder)
    yield from sections.variance(result, folder)
    yield from sections.bottlenecks(result, summary, folder)
    yield from sections.worst(result, summary, replay)


def _apart_from_endpoints(result: Result) -> tuple:
    """Equal for settings that differ only in their endpoints and seeds."""
    first = result.problems[0]
    arrays = [result.network.weight, first.prior_std, first.noise_std, first.truth_std, first.true_mean]
    digests = [hash(np.asarray(array, dtype=np.float64).tobytes()) for array in arrays]
    return (*sections.conditions(result).values(), first.noise_df, *digests)


def _distances(alike: Mapping[tuple, Mapping[str, pd.DataFrame]], folder: Path) -> Iterator[str]:
    figures: list[str] = []
    for group in alike.values():
        runs = pd.concat(group.values())
        if runs.hops.nunique() > 1:
            name, table = f"hops-{len(figures) + 1}", pool_by_hops(runs)
            write_frame(folder / f"{name}.csv", table)
            figures.append(page.figure(draw_by_hops(table), folder, name, f"From {'; '.join(group)}."))
    if figures:
        yield page.element("h3", "Regret against distance")
        yield page.figures(*figures)


def _write_main_table(summaries: Mapping[str, pd.DataFrame], folder: Path) -> None:
    frame = pd.concat(summaries, names=["setting"]).reset_index("setting")
    tables = {name: summary_table(summary) for name, summary in summaries.items()}
    table = next(iter(tables.values()))
    if len(tables) > 1:
        rows = [[name, *row] for name, each in tables.items() for row in each.rows]
        table = Table(["Setting", *table.header], rows, labels=2)
    write_frame(folder / "summary.csv", frame)
    (folder / "summary.md").write_text(as_markdown(table), encoding="utf-8")
    (folder / "summary.tex").write_text(as_latex(table), encoding="utf-8")
