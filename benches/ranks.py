"""What each rank spends, stage by stage, on 2 to 16 oversubscribed ranks, and what that suggests for 1,000.

CPU time outside MPI does not depend on how many cores there are, so the ranks may outnumber them. Each stage's
slowest rank is fitted by `repeated + shared / ranks`: the first part is what every rank, or rank 0, does alone.
"""

import argparse
import os
import tempfile
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from harness import Bench
from planted import plant
from scipy.optimize import nnls

RANKS = [2, 4, 8, 16]
PROJECTED = [16, 64, 256, 1000]


def cells(values: Sequence[float], digits: int) -> str:
    return " / ".join(f"{value:.{digits}f}" for value in values)


def profile(bench: Bench, analysis: str, arguments: Sequence[object]) -> None:
    runs = [bench.run(analysis, arguments, ranks).stages() for ranks in RANKS]
    print(f"\n{analysis}, on {' / '.join(map(str, RANKS))} ranks\n")
    print(
        "| Stage | CPU s, busiest rank | CPU s, rank 0 ÷ mean, at 16 | Peak MB, largest | MB sent, most | Repeated s |"
    )
    print("|---|---|---|---|---|---|")
    repeated = shared = 0.0
    for name in runs[0]:
        stages = [run[name] for run in runs]
        busiest = [float(stage["cpu_seconds"].max()) for stage in stages]
        (alone, divided), _ = nnls(np.array([[1, 1 / ranks] for ranks in RANKS]), np.array(busiest))
        repeated, shared = repeated + alone, shared + divided
        last = stages[-1]["cpu_seconds"]
        peak, sent = ([float(stage[key].max()) / 2**20 for stage in stages] for key in ("peak_bytes", "bytes_sent"))
        row = [name, cells(busiest, 2), f"{last[0] / last.mean():.1f}", cells(peak, 0), cells(sent, 0), f"{alone:.2f}"]
        print(f"| {' | '.join(row)} |")
    speed_ups = [(repeated + shared) / (repeated + shared / ranks) for ranks in PROJECTED]
    print(f"\n{shared:.1f} s are shared and {repeated:.2f} s repeated.")
    print(f"Projected speed-up on {' / '.join(map(str, PROJECTED))} ranks: {cells(speed_ups, 0)}", flush=True)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, default=os.environ.get("MDMINE_TEST_DATA") or None)
    parser.add_argument(
        "command", nargs=argparse.REMAINDER, help="an analysis of GB3 with its options, such as: msm --lag 50"
    )
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        bench = Bench(options.data, Path(scratch))
        if options.command:
            profile(bench, options.command[0], [*bench.gb3_arguments(), *options.command[1:]])
        else:
            profile(bench, "fsc", bench.gb3_arguments())
            profile(bench, "domains", ["--series", plant(0).save(bench.scratch / "planted.npy"), "--init", "random"])
