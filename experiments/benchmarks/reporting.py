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
NINE = ["ts", "greedy", "bucb", "egreedy-node", "egreedy-edge", "safest-ts", "ts(scale=[0.25,0.5,2])"]
STUDIES = {
    "9 agents, 4 settings": {"agents": NINE, "noise_std": [0.1, 0.2, 0.4, 0.8]},
    "50 agents, 1 setting": {"agents": [{"agent": "ts", "scale": [step / 25 for step in range(1, 51)]}]},
}


def cost(directory: Path, checkout: Path) -> tuple[float, float]:
    """The whole command's CPU seconds and peak MB, its start included."""
    with tempfile.TemporaryDirectory() as out:
        command = [sys.executable, "-m", "torchminimax", "report", str(directory.resolve()), "--out", out]
        quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
        _, status, used = os.wait4(subprocess.Popen(command, cwd=checkout, **quiet).pid, 0)
    if status:
        sys.exit(f"{' '.join(command)} failed in {checkout}")
    return used.ru_utime + used.ru_stime, used.ru_maxrss * 1024 / 1e6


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
        rounds = [[cost(directory, checkout) for checkout in args.checkouts] for _ in range(args.rounds)]
        for checkout, costs in zip(args.checkouts, zip(*rounds, strict=True), strict=True):
            seconds, peak = map(statistics.median, zip(*costs, strict=True))
            print(f"{title}, {checkout}: {seconds:.1f} CPU seconds in all, peak {peak:.0f} MB")


if __name__ == "__main__":
    main()
