"""What the benchmarks share. Each module has `measure(bench) -> Iterator[Row]` and ends with `main(measure)`."""

import argparse
import os
import shutil
import subprocess
import tempfile
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import h5py
from threadpoolctl import threadpool_limits

ROOT = Path(__file__).resolve().parents[1]
BINARY = os.environ.get("MDMINE", str(ROOT / "target/release/mdmine"))
MPIRUN = os.environ.get("MDMINE_MPIRUN", "mpirun")
OPEN_MPI = {
    "OMPI_ALLOW_RUN_AS_ROOT": "1",
    "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM": "1",
    "OMPI_MCA_rmaps_base_oversubscribe": "1",
}


@dataclass
class Row:
    """A line of the table. `met` is None where there is no target."""

    work: str
    mdmine: str
    peer: str = ""
    result: str = ""
    target: str = ""
    met: bool | None = None

    def __str__(self) -> str:
        verdict = {True: "met", False: "MISSED", None: ""}[self.met]
        return f"| {' | '.join([self.work, self.mdmine, self.peer, self.result, self.target, verdict])} |"


def speed_row(work: str, ours: float, peer: str, theirs: float, target: float) -> Row:
    """mdmine's seconds beside a peer's, where the target is a ratio."""
    ratio = theirs / ours
    return Row(work, f"{ours:.3g} s", f"{peer} {theirs:.3g} s", f"{ratio:.3g}×", f"{target:g}×", ratio >= target)


@dataclass
class Run:
    """A finished run: its wall time, and its analysis's group in the results."""

    seconds: float
    group: Any
    folder: Path

    def stages(self) -> dict[str, Any]:
        """Each stage's attributes, in the order in which the stages ran."""
        timings = self.group["timings"]
        return {name: timings[name].attrs for name in sorted(timings, key=lambda name: timings[name].attrs["order"])}

    def stage_seconds(self, *prefixes: str) -> float:
        """The wall time of the stages whose names begin with one of `prefixes`."""
        return sum(float(stage["seconds"]) for name, stage in self.stages().items() if name.startswith(prefixes))

    def stated_fixed_megabytes(self) -> float:
        """What the plan said that a rank needs on top of --memory."""
        return float(self.group["timings"].attrs["fixed_bytes"]) / 2**20

    def peak_megabytes(self) -> float:
        """Of the rank that held most."""
        return max(float(stage["peak_bytes"].max()) for stage in self.stages().values()) / 2**20


@dataclass
class Bench:
    """`data` is the folder of public trajectories; without it the bundled example stands in."""

    data: Path | None
    scratch: Path

    def gb3(self) -> tuple[Path, list[Path]]:
        """The topology and the runs of the main benchmark."""
        if self.data is None:
            return ROOT / "jobs/data/gb3.pdb", [ROOT / "jobs/data/gb3.xtc"]
        return self.data / "gb3/gb3_backbone_top.pdb", sorted((self.data / "gb3").glob("*.xtc"))

    def gb3_arguments(self) -> list[object]:
        topology, runs = self.gb3()
        return ["-s", topology, "-f", *runs, "--select", "name CA", *(["--dt", "200ps"] if self.data else [])]

    def run(
        self, analysis: str, arguments: Sequence[object], ranks: int = 1, threads: int = 1, report: bool = False
    ) -> Run:
        folder = Path(tempfile.mkdtemp(dir=self.scratch))
        launcher = [MPIRUN, "-np", str(ranks)] if ranks > 1 else []
        command = [*launcher, BINARY, analysis, *map(str, arguments), "-o", str(folder), "--threads", str(threads)]
        command += ["--quiet"] if report else ["--quiet", "--no-report"]
        seconds, ended = timed(
            lambda: subprocess.run(command, env=os.environ | OPEN_MPI, capture_output=True, text=True, check=False)
        )
        if ended.returncode != 0:
            raise SystemExit(f"mdmine {analysis} ended with {ended.returncode}:\n{ended.stderr}")
        shutil.rmtree(folder / "checkpoints", ignore_errors=True)
        return Run(seconds, h5py.File(folder / "results.h5")[analysis], folder)

    def two_at_once(self, analysis: str, arguments: Sequence[object]) -> Run:
        """The slower of two separate one-rank jobs. Twice one job's time over this is what two cores can give."""
        with ThreadPoolExecutor(2) as pool:
            runs = pool.map(lambda _: self.run(analysis, arguments, report=True), range(2))
            return max(runs, key=lambda finished: finished.seconds)

    def second_rank(self, analysis: str, arguments: Sequence[object], repeats: int) -> tuple[Run, list[Row]]:
        """The run on two ranks, and how it compares with one. The report is included."""
        one, two, pair = in_turns(
            repeats,
            lambda: self.run(analysis, arguments, ranks=1, report=True),
            lambda: self.run(analysis, arguments, ranks=2, report=True),
            lambda: self.two_at_once(analysis, arguments),
        )
        ceiling = f"{2 * one.seconds / pair.seconds:.3g}×"
        return two, [
            speed_row(f"{analysis}: 2 ranks, whole command", two.seconds, "1 rank", one.seconds, 1.8),
            speed_row(f"{analysis}: 2 ranks, stages only", two.stage_seconds(""), "1 rank", one.stage_seconds(""), 1.8),
            Row(f"{analysis}: two separate jobs at once", f"{pair.seconds:.3g} s", f"one {one.seconds:.3g} s", ceiling),
        ]


def in_turns(repeats: int, *contestants: Callable[[], Run]) -> list[Run]:
    """The best run of each, as other work only ever adds time. They take turns, so that it falls on all alike."""
    rounds = [[run() for run in contestants] for _ in range(repeats)]
    return [min(runs, key=lambda finished: finished.seconds) for runs in zip(*rounds, strict=True)]


def timed(work: Callable[[], Any], threads: int = 1) -> tuple[float, Any]:
    """The wall time and the result of `work`, with BLAS and OpenMP held to `threads`."""
    with threadpool_limits(threads):
        start = time.perf_counter()
        result = work()
        return time.perf_counter() - start, result


def print_table(rows: Iterable[Row]) -> None:
    print("| Work | mdmine | Peer | Result | Target | |\n|---|---|---|---|---|---|", flush=True)
    for row in rows:
        print(row, flush=True)


def main(measure: Callable[[Bench], Iterator[Row]]) -> None:
    parser = argparse.ArgumentParser(description=measure.__doc__)
    parser.add_argument("--data", type=Path, default=os.environ.get("MDMINE_TEST_DATA") or None)
    with tempfile.TemporaryDirectory() as scratch:
        print_table(measure(Bench(parser.parse_args().data, Path(scratch))))
