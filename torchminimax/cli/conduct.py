"""What `run` and `sweep` share: saying what was chosen, computing it, and the closing table."""

import argparse
import math
import shlex
import time
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Any

from . import console, options
from .console import counted

if TYPE_CHECKING:
    from ..sweep.grid import Sweep
    from ..sweep.setting import Setting
    from ..sweep.study import Finished
    from ..sweep.work import Job


def add_arguments(parser: argparse.ArgumentParser, default_out: str) -> None:
    parser.add_argument("--out", metavar="DIR", help=f"the result directory (default: {default_out})")
    parser.add_argument("--dry-run", action="store_true", help="only print the runs, their memory and time")
    options.add_json(parser)
    group = parser.add_argument_group("where to compute")
    options.add_device(group)
    group.add_argument(
        "--workers", type=int, metavar="N", help="start N Dask workers, one for each GPU if any"
    )
    group.add_argument("--scheduler", metavar="ADDRESS", help="use the workers of a running Dask scheduler")


def conduct(sweep: "Sweep", directory: Path, args: argparse.Namespace, draw: bool) -> int:
    answer = _dry_run(sweep, directory, args) if args.dry_run else _carry_out(sweep, directory, args, draw)
    if args.json:
        console.print_json({"directory": str(directory), **answer}, args.answer)
    return 0


def _dry_run(sweep: "Sweep", directory: Path, args: argparse.Namespace) -> dict[str, Any]:
    from ..sweep import driver, store, work

    engine = driver.ThisProcess(sweep, args.device, args.backend)
    jobs = work.missing_jobs(sweep, store.survey(sweep, directory))
    memory = work.chunk_memory(jobs, engine.device, engine.backend)
    runs = _announce(sweep, jobs, engine.description, directory)
    seconds = sum(work.estimate_seconds(job, engine.device, engine.backend) for job in jobs)
    console.print_facts(
        {
            "memory": f"{memory / 2**20:,.1f} MiB for the largest chunk",
            "time": f"about {console.duration(seconds)} in one process",
        }
    )
    settings = [_chosen(setting) for setting in sweep.settings]
    return {**runs, "memory_bytes": memory, "seconds": seconds, "settings": settings}


def _carry_out(sweep: "Sweep", directory: Path, args: argparse.Namespace, draw: bool) -> dict[str, Any]:
    from ..sweep import driver
    from ..sweep.study import open_study

    with (
        driver.open_engine(sweep, args.device, args.backend, args.workers, args.scheduler) as engine,
        driver.claim(sweep, directory, engine) as jobs,
    ):
        try:
            runs, started = _announce(sweep, jobs, engine.description, directory), time.perf_counter()
            with console.progress_bar(sum(job.run_steps for job in jobs)) as progress:
                driver.fill(directory, jobs, engine, progress)
            seconds = time.perf_counter() - started
            study = open_study(directory)
            settings = [_summary(finished) for finished in study._finished.values()]
            _print_summaries(settings)
            if draw:
                from ..analysis.outputs import write_run_outputs

                files = write_run_outputs(next(iter(study.values())), directory)
                console.print_facts({"wrote": ", ".join(map(str, files))})
        except (KeyboardInterrupt, OSError, MemoryError) as error:
            error.add_note(f"the finished runs are in {directory}, and the same command resumes")
            raise
    console.print_facts(
        {"time": console.duration(seconds), "next": shlex.join(["torchminimax", "report", str(directory)])}
    )
    return {**runs, "backend": engine.description, "seconds": seconds, "settings": settings}


def _announce(sweep: "Sweep", jobs: list["Job"], engine: str, directory: Path) -> dict[str, int]:
    for loaded in sweep.loaded:
        console.print_facts({"network": options.describe(loaded.network)})
    described = [_described(sweep, setting) for setting in sweep.settings]
    shared = {key: text for key, text in described[0].items() if all(d[key] == text for d in described)}
    console.print_facts(shared)
    if len(described) > 1:
        for setting, own in zip(sweep.settings, described, strict=True):
            console.print_facts({"setting": setting.name})
            console.print_facts({f"  {key}": text for key, text in own.items() if key not in shared})
    runs = sum(setting.seeds * len(setting.agents) for setting in sweep.settings)
    new = sum(len(job.runs) for job in jobs)
    work = f"{counted(new, 'run')} to compute" + (f", {runs - new:,} already stored" if new < runs else "")
    console.print_facts({"back end": engine, "directory": directory, "work": work})
    return {"runs": runs, "new_runs": new}


def _described(sweep: "Sweep", setting: "Setting") -> dict[str, str]:
    conditions = setting.conditions
    (problem,) = conditions.problems(sweep.source(conditions.network).network, [0])
    endpoints = f"{problem.source} to {problem.target}, {counted(problem.hops, 'hop')} apart"
    stds = {name: getattr(conditions, f"{name}_std") for name in ("prior", "noise", "truth")}
    unusual = ("true_mean", "noise_df", "worlds", "world_seed")
    model = [
        f"{conditions.noise} noise, {conditions.objective} regret, {conditions.ties} ties",
        *["opening round"] * conditions.opening,
        *(f"{key} {value}" for key in unusual if (value := getattr(conditions, key)) is not None),
    ]
    return {
        "endpoints": endpoints if len(conditions.pairs) == 1 else f"{len(conditions.pairs):,} random pairs",
        "stds": ", ".join(
            f"{name} from column {std}" if isinstance(std, str) else f"{name} {std:.6g}"
            for name, std in stds.items()
            if std is not None
        ),
        "model": ", ".join(model),
        "agents": ", ".join(setting.agents),
        "runs": f"{counted(setting.seeds, 'seed')} of {counted(conditions.horizon, 'step')}",
    }


def _chosen(setting: "Setting") -> dict[str, Any]:
    conditions = asdict(setting.conditions) | setting.grid | {"pairs": setting.conditions.pairs}
    return {"name": setting.name, **conditions, "agents": setting.agents, "seeds": setting.seeds}


def _summary(finished: "Finished") -> dict[str, Any]:
    from ..analysis.outputs import clusters, mean_and_error

    setting, seeds = finished.setting, finished.seeds
    groups = clusters([*map(setting.conditions.pair, seeds)], [*map(setting.conditions.world, seeds)])
    means, errors = (values.tolist() for values in mean_and_error(finished.final_regret, groups))
    regret = {
        agent: {"mean": mean, "standard_error": error if math.isfinite(error) else None}
        for agent, mean, error in zip(setting.agents, means, errors, strict=True)
    }
    return _chosen(setting) | {"seeds": len(seeds), "final_regret": regret}


def _print_summaries(settings: list[dict[str, Any]]) -> None:
    rows = [["setting", "agent", "seeds", "mean final regret", "standard error"]]
    for setting in settings:
        largest = max(abs(regret["mean"]) for regret in setting["final_regret"].values())
        digits = max(0, 4 - math.floor(math.log10(largest or 1)))
        for agent, regret in setting["final_regret"].items():
            figures = ("-" if value is None else f"{value:.{digits}f}" for value in regret.values())
            rows.append([setting["name"], agent, setting["seeds"], *figures])
    several = len(settings) > 1
    console.print_table(rows if several else [row[1:] for row in rows], labels=1 + several)
