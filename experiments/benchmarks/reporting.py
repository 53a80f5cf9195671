"""What `torchminimax report` costs on Manhattan: CPU time for each setting, and peak memory.

    python experiments/benchmarks/reporting.py MANHATTAN_FILE STUDIES [CHECKOUT ...]

STUDIES is a folder for the two studies, which are made if they are absent. Each CHECKOUT, such as that of an
earlier release, is measured in turn. By default it is this one.
"""

import argparse
import os
import statistics
import subprocess
import sys
import tempfile
from pathlib import Path

LONG_PAIR = {"source": "40.7150,-74.0060", "target": "40.8120,-73.9460"}
IMPORTS = (
    "import gc, os; gc.disable(); import torchminimax.analysis.report; os._exit(0)"  # as the command does
)
NINE = ["ts", "greedy", "bucb", "egreedy-node", "egreedy-edge", "safest-ts", "ts(scale=[0.25,0.5,2])"]
STUDIES = {
    "9 agents, 4 settings": {"agents": NINE, "noise_std": [0.1, 0.2, 0.4, 0.8]},
    "50 agents, 1 setting": {"agents": [{"agent": "ts", "scale": [step / 25 for step in range(1, 51)]}]},
}


def cost(checkout: Path, *words: str) -> tuple[float, float]:
    """The CPU seconds and the peak MB of one Python process."""
    process = subprocess.Popen([sys.executable, *words], cwd=checkout, stdout=subprocess.DEVNULL)
    _, status, used = os.wait4(process.pid, 0)
    if status:
        sys.exit(f"{' '.join(words)} failed in {checkout}")
    return used.ru_utime + used.ru_stime, used.ru_maxrss * 1024 / 1e6


def costs(checkout: Path, directory: Path) -> tuple[float, ...]:
    """Those of the whole command, and then of its imports alone."""
    with tempfile.TemporaryDirectory() as out:
        whole = cost(checkout, "-m", "torchminimax", "report", str(directory.resolve()), "--out", out)
    return *whole, *cost(checkout, "-c", IMPORTS)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("network", type=Path, help="the map of Manhattan")
    parser.add_argument("studies", type=Path)
    parser.add_argument("checkouts", type=Path, nargs="*", default=[Path(__file__).parents[2]])
    parser.add_argument("--rounds", type=int, default=3)
    args = parser.parse_args()
    for number, (title, keys) in enumerate(STUDIES.items()):
        directory = args.studies / str(number)
        config = {"network": str(args.network.resolve()), "seeds": 32, "horizon": 1000} | LONG_PAIR | keys
        # In a process of its own, since a child's peak memory starts at its parent's.
        sweep = f"import torchminimax; torchminimax.run_sweep({config!r}, {str(directory)!r})"
        subprocess.run([sys.executable, "-c", sweep], check=True)
        rounds = [[costs(checkout, directory) for checkout in args.checkouts] for _ in range(args.rounds)]
        for checkout, measured in zip(args.checkouts, zip(*rounds, strict=True), strict=True):
            medians = map(statistics.median, zip(*measured, strict=True))
            print(title, checkout, "{:.1f} s, {:.0f} MB; the imports {:.1f} s, {:.0f} MB".format(*medians))


if __name__ == "__main__":
    main()
