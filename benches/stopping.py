"""How long each analysis takes to stop after TERM, at several moments of a long run on one thread."""

import itertools
import json
import shutil
import subprocess
import time
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from harness import BINARY, ROOT, Bench, Row, main
from scipy.signal import lfilter

TARGET_SECONDS = 2
# The job is started again after each stop, and signalled after this many seconds, so it moves through its stages.
MOMENTS = [0.5, 1.3, 1.7, 2.1, 2.5, 2.9]
GIVE_UP_SECONDS = 10
STOPPED = 75


@dataclass
class Wait:
    seconds: float
    stage: str
    code: int


def signal_after(moment: float, command: Sequence[str], folder: Path) -> Wait | None:
    """None if the job finished first."""
    with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True) as job:
        try:
            errors = job.communicate(timeout=moment)[1]
        except subprocess.TimeoutExpired:
            signalled = time.perf_counter()
            job.terminate()
        else:
            if job.returncode != 0:
                raise SystemExit(f"mdmine {command[1]} ended with {job.returncode}:\n{errors}")
            return None
        try:
            job.communicate(timeout=GIVE_UP_SECONDS)
        except subprocess.TimeoutExpired:
            job.kill()
        seconds = time.perf_counter() - signalled
    status = folder / "status.json"
    stage = json.loads(status.read_text())["stage"] if status.exists() else ""
    return Wait(seconds, stage or "opening", job.returncode)


def longest_wait(bench: Bench, work: str, arguments: Sequence[object]) -> Row:
    folder = bench.scratch / "stopped"
    command = [BINARY, *map(str, arguments), "-o", str(folder), "--threads", "1", "--quiet", "--no-report"]
    waits = []
    for moment in MOMENTS:
        if (wait := signal_after(moment, command, folder)) is None:
            break
        waits.append(wait)
        if wait.code != STOPPED:
            break
    shutil.rmtree(folder, ignore_errors=True)
    if not waits:
        raise SystemExit(f"{work} finished before the first signal. Give it more to do")
    longest = max(waits, key=lambda wait: wait.seconds)
    stages = ", ".join(stage for stage, _ in itertools.groupby(wait.stage for wait in waits))
    return Row(
        f"Stopping {work}",
        f"{'over ' * (longest.seconds >= GIVE_UP_SECONDS)}{longest.seconds:.2g} s in {longest.stage}",
        result=f"longest of {len(waits)}, in {stages}",
        target=f"{TARGET_SECONDS} s",
        met=longest.seconds <= TARGET_SECONDS and waits[-1].code in (0, STOPPED),
    )


def series(bench: Bench, rows: int, columns: int) -> list[object]:
    """Slow noise with heavy tails, mixed among the columns."""
    random, path = np.random.default_rng(0), bench.scratch / f"{rows}x{columns}.npy"
    sources = lfilter([1], [1, -0.8], random.laplace(size=(rows, columns)), axis=0)
    np.save(path, (sources @ random.normal(size=(columns, columns))).astype(np.float32))
    return ["--series", path, "--dt", "1ps"]


def protein(copies: int) -> list[object]:
    return ["-s", ROOT / "jobs/data/gb3.pdb", "-f", *[ROOT / "jobs/data/gb3.xtc"] * copies]


def measure(bench: Bench) -> Iterator[Row]:
    """Each row gives the longest wait, and the stage that the job was in at its end."""
    long, cloud = series(bench, 900_000, 4), series(bench, 40_000, 6)
    cases: dict[str, list[object]] = {
        "features, 540,000 frames": ["features", *protein(300), "--kind", "dihedrals", "--select", "resid 1-12"],
        "fsc, a low support": ["fsc", *protein(1), "--support", 0.07, "--max-substructures", 20_000_000],
        "fsc, 36,000 frames": ["fsc", *protein(20)],
        "domains, 2,048 models": ["domains", *protein(5), "--residue-features", "dihedrals", "--models", 2048],
        "cyclo, 900,000 rows": ["cyclo", *long],
        "cyclo, 900,000 rows and 999 surrogates": ["cyclo", *long, "--surrogates", 999],
        "coherence, 300 signals": ["coherence", *series(bench, 131_072, 300), "--max-frequency", 0.05],
        "anca, 70 modes": ["anca", *series(bench, 1000, 70), "--modes", 70],
        "anca, 900,000 rows": ["anca", *long],
        "msm, 1,000 microstates": ["msm", *cloud, "--lag", 2, "--microstates", 1000, "--macrostates", 3],
        "diffmap, 40,000 rows": ["diffmap", *cloud],
        "isomap, 40,000 rows": ["isomap", *cloud],
        "s3d, all heavy atoms": ["s3d", *protein(5), "--select", "all", "--lag", 10, "--macrostates", 2],
    }
    for work, arguments in cases.items():
        yield longest_wait(bench, work, arguments)


if __name__ == "__main__":
    main(measure)
