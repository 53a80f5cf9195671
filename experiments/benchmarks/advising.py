"""Time and memory of `torchminimax advise` on Manhattan: for a long generated log, and for the taxis' times.

python experiments/benchmarks/advising.py --data DIR [--rows 1000000] [--against CHECKOUT]
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

import torchminimax as tm

LONG_PAIR = ("--source=40.7150,-74.0060", "--target=40.8120,-73.9460")
TAXI_PAIR = ("--source=40.7527,-73.9772", "--target=40.7265,-73.9815")  # Grand Central to the East Village


def write_log(path: Path, network: tm.Network, rows: int, by_endpoints: bool) -> None:
    """Measurements of random edges, one each second, in a world drawn from the map's default prior."""
    random = np.random.default_rng(0)
    edges = random.integers(network.num_edges, size=rows)
    values = random.normal(random.normal(network.weight, 0.4)[edges], 0.4)
    times = np.datetime64("2024-05-01T00:00:00") + np.arange(rows)
    ends = (f"{network.labels[tail]},{network.labels[head]}" for tail, head in network.edge_index.T.tolist())
    names = list(ends) if by_endpoints else range(network.num_edges)
    with path.open("w") as file:
        file.write(f"time,{'from,to' if by_endpoints else 'edge'},value\n")
        file.writelines(f"{t},{names[e]},{v:.5f}\n" for t, e, v in zip(times, edges, values, strict=True))


def measure(*arguments: object, checkout: Path | None = None) -> str:
    """The whole command in a process of its own: wall seconds, CPU seconds and peak megabytes."""
    command, start = [sys.executable, "-m", "torchminimax", "advise", *map(str, arguments)], time.monotonic()
    process = subprocess.Popen(command, cwd=checkout, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    _, status, used = os.wait4(process.pid, 0)
    process.returncode = os.waitstatus_to_exitcode(status)
    if process.returncode:
        raise subprocess.CalledProcessError(process.returncode, command)
    megabytes = used.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)
    return f"{time.monotonic() - start:.1f} | {used.ru_utime + used.ru_stime:.1f} | {megabytes:.0f}"


def taxi(data: Path, folder: str, against: Path | None) -> None:
    """All 226,848 travel times. The first round compiles the kernels, if they are not cached."""
    log, hours = Path(folder, "week.csv"), ",".join(map(str, range(24)))
    log.write_text(f"edge_id,{hours}\n" + (data / "week.csv").read_text())
    asked = [data / "edges.csv", "--from-column=2", "--to-column=3", "--nodes", data / "points.csv"]
    asked += ["--weight=none", "--log", log, *TAXI_PAIR, "--tolerance=5", "--out", folder]
    runs = {"taxis": ((), None), "taxis, --max-detour 0.25": (("--max-detour=0.25",), None)}
    runs |= {"taxis, the other checkout": ((), against)} if against else {}
    for shown in (False, True, True):
        for name, (flags, checkout) in runs.items():
            measured = measure(*asked, *flags, checkout=checkout)
            if shown:
                print(f"| {name} | {measured} |", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, required=True, help="holds manhattan-osm/ and manhattan-taxi/")
    parser.add_argument("--rows", type=int, default=1_000_000)
    parser.add_argument("--against", type=Path, help="a checkout of another release, to time on the taxis")
    options = parser.parse_args()
    map_file = options.data / "manhattan-osm/overpass-2019.zip"
    network = tm.read_network(map_file)
    with tempfile.TemporaryDirectory() as folder:
        log, asked = Path(folder, "log.csv"), (map_file, *LONG_PAIR, "--out", folder)
        measure(*asked)  # compiles the kernels, if they are not cached
        print("| log | wall seconds | CPU seconds | peak MB |\n|---|--:|--:|--:|")
        print(f"| none | {measure(*asked)} |", flush=True)
        write_log(log, network, options.rows, by_endpoints=True)
        print(f"| by endpoints | {measure(*asked, '--log', log)} |", flush=True)
        write_log(log, network, options.rows, by_endpoints=False)
        for name in ("by edge, into a new learner", "the same log again"):
            print(f"| {name} | {measure(*asked, '--log', log, '--learner', Path(folder, 'learner.npz'))} |")
        taxi(options.data.resolve() / "manhattan-taxi", folder, options.against)


if __name__ == "__main__":
    main()
