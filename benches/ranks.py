"""What each rank spends, stage by stage, on 2 to 16 oversubscribed ranks, and what that suggests for 1,000.

CPU time outside MPI hardly depends on how many cores there are, so the ranks may outnumber them. Each stage's
busiest rank is fitted by `repeated + shared / ranks`: the first part is what every rank, or rank 0, does alone.
A stage stops gaining when the ranks outnumber its pieces of work.
"""

import argparse
import math
import os
import tempfile
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from harness import Bench, Run
from planted import plant
from scipy.optimize import nnls

RANKS = [2, 4, 8, 16]
PROJECTED = [1, 16, 64, 256, 1000]
# An assumed network, of the speed of 10 Gbit Ethernet.
BYTES_A_SECOND = 1e9
SECONDS_A_HOP = 20e-6
# A message comes with one collective call for its length and one to agree on failures.
CALLS_A_MESSAGE = 3


@dataclass
class Cost:
    """Of one stage."""

    repeated: float
    shared: float
    pieces: float
    volume: float
    messages: float

    def cpu_seconds(self, ranks: int) -> float:
        return self.repeated + self.shared / min(ranks, self.pieces)

    def network_seconds(self, ranks: int) -> float:
        latency = CALLS_A_MESSAGE * self.messages * SECONDS_A_HOP * math.log2(ranks)
        return 0.0 if ranks == 1 else self.volume / BYTES_A_SECOND + latency


def pieces(run: Run, stage: str) -> float:
    """The pieces into which a stage cuts its work, where they can be fewer than 1,000."""
    frames = int(run.group["input/run_lengths"][:].sum())
    if run.group.name == "/domains":
        return float(len(run.group["assignment"]))
    if run.group.name != "/fsc":
        return math.inf
    counts = dict.fromkeys(["distance ranges", "histograms", "edges", "densities"], frames / 64)
    counts |= dict.fromkeys(["seeding", "lloyd"], len(run.group["cluster"]) / 64)
    counts |= {"correlation": len(run.group["centroid_cluster"]) / 8, "importances": frames / 2048}
    return float(np.ceil(counts.get(stage, math.inf)))


def busiest(stage: Any) -> float:
    return float(stage["cpu_seconds"].max())


def fit(runs: Sequence[Run], name: str) -> Cost:
    stages, most = [run.stages()[name] for run in runs], pieces(runs[0], name)
    seconds = np.array([max(busiest(stage), 1e-3) for stage in stages])
    # By relative error, or the noise of the few-rank runs would drown what is repeated.
    terms = np.array([[1, 1 / min(ranks, most)] for ranks in RANKS]) / seconds[:, None]
    (repeated, shared), _ = nnls(terms, np.ones(len(RANKS)))
    # A rank receives about what two ranks send together, however many there are.
    volume, messages = stages[0]["bytes_sent"].sum(), np.median(stages[-1]["pieces_sent"])
    return Cost(repeated, shared, most, float(volume), float(messages))


def cells(values: Sequence[float], digits: int) -> str:
    return " / ".join(f"{value:.{digits}f}" for value in values)


def profile(bench: Bench, analysis: str, arguments: Sequence[object], check: int | None) -> None:
    runs = [bench.run(analysis, arguments, ranks) for ranks in RANKS]
    costs = {name: fit(runs, name) for name in runs[0].stages()}
    print(f"\n{analysis}, on {cells(RANKS, 0)} ranks\n")
    print("| Stage | CPU s, busiest rank | Rank 0 and the others' mean, at 16 | Peak MB | MB sent, most | Repeated s |")
    print("|---|---|---|---|---|---|")
    for name, cost in costs.items():
        stages = [run.stages()[name] for run in runs]
        first, *others = stages[-1]["cpu_seconds"]
        peak, sent = ([float(stage[key].max()) / 2**20 for stage in stages] for key in ("peak_bytes", "bytes_sent"))
        row = [name, cells([busiest(stage) for stage in stages], 2), f"{first:.2f}, {np.mean(others):.2f}"]
        print(f"| {' | '.join([*row, cells(peak, 0), cells(sent, 0), f'{cost.repeated:.2f}'])} |")

    def cpu_seconds(ranks: int) -> float:
        return sum(cost.cpu_seconds(ranks) for cost in costs.values())

    seconds = [cpu_seconds(ranks) + sum(cost.network_seconds(ranks) for cost in costs.values()) for ranks in PROJECTED]
    print(f"\nProjected seconds on {cells(PROJECTED, 0)} ranks: {cells(seconds, 1)}", flush=True)
    if check:
        measured = sum(map(busiest, bench.run(analysis, arguments, check).stages().values()))
        print(f"CPU seconds on {check} ranks: {cpu_seconds(check):.1f} projected, {measured:.1f} measured", flush=True)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, default=os.environ.get("MDMINE_TEST_DATA") or None)
    parser.add_argument("--check", type=int, metavar="RANKS", help="test the projection by a run on so many ranks")
    parser.add_argument("command", nargs=argparse.REMAINDER, help="another analysis, with its input and options")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        bench = Bench(options.data, Path(scratch))
        if options.command:
            profile(bench, options.command[0], options.command[1:], options.check)
        else:
            profile(bench, "fsc", bench.gb3_arguments(), options.check)
            table = plant(0).save(bench.scratch / "planted.npy")
            profile(bench, "domains", ["--series", table, "--init", "random"], options.check)
