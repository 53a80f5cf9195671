"""Known against unknown noise variance, on the hourly travel times of Manhattan's taxis.

    python experiments/taxi.py [--data DIR]

Each step shows the times of one random hour, and an edge's true mean is its mean over the 24. The agents know
only the mean and the spread of those true means. The data is from github.com/wallarelvo/nyc-taxi-analysis.
"""

import argparse
from pathlib import Path

import pandas as pd

import torchminimax as tm
from torchminimax import analysis
from torchminimax.readers.download import fetch

URL = "https://raw.githubusercontent.com/wallarelvo/nyc-taxi-analysis/6d166f2b/data/nyc-graph/"
CHECKSUMS = {
    "edges.csv": "6a14b7e501d76c6221c19921e56e270a2c002aef5467936d187c117173d55405",
    "week.csv": "2d4f96c4e5dabb1b70e264d91963061e7690f1b8fa0e73e556e816d38aa91392",
}


def read_taxi(data):
    edges, hours = (
        data / "manhattan-taxi" / name if data else fetch(URL + name, checksum)
        for name, checksum in CHECKSUMS.items()
    )
    known = tm.read_network(edges, from_column="2", to_column="3", observations=hours)
    uninformed = known.weight.mean().expand(known.num_edges)
    return tm.Network(known.edge_index, uninformed, labels=known.labels, recorded=known.recorded, name="taxi")


def study(network, seeds, horizon):
    """One row for each agent and each thing that it may be told of the noise."""
    prior_std = network.recorded.mean(dim=1).std()
    own = network.recorded.std(dim=1, correction=0).clamp(min=0.5)  # times are whole seconds
    pooled = float(own.square().mean().sqrt())
    print(f"prior {network.weight[0]:.1f} ± {prior_std:.1f} s, pooled noise std {pooled:.1f} s")
    told = {"each edge's own std": own, "the pooled std": pooled, "a tenth of it": pooled / 10}
    pairs = tm.random_pairs(network, seeds, hops=30)
    tables = []
    for name, noise_std in told.items():
        problems = [tm.Problem(network, *pair, prior_std, noise_std, noise="recorded") for pair in pairs]
        result = tm.simulate(problems, ["ts", "ts-normal-gamma"], seeds, horizon)
        tables.append(analysis.summarize(result).assign(told=name))
        difference = analysis.compare(result).iloc[0]
        print(f"{name}: {difference.other} − {difference.agent} = {difference.difference:.0f}", end=" ")
        print(f"({difference.low:.0f} to {difference.high:.0f})")
    return pd.concat(tables)[["told", "agent", "mean", "low", "high", "wrong_share"]]


def main():
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--data", type=Path, help="a folder that holds manhattan-taxi/; by default, download")
    parser.add_argument("--seeds", type=int, default=64, help="each on a random pair 30 hops apart")
    parser.add_argument("--horizon", type=int, default=2000)
    options = parser.parse_args()
    print(study(read_taxi(options.data), options.seeds, options.horizon).round(2).to_string(index=False))


if __name__ == "__main__":
    main()
