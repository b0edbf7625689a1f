"""Coherence of all pairs of 300 signals of 65,536 frames, beside SciPy's, on one thread."""

import shutil
from collections.abc import Iterator

import numpy as np
from harness import Bench, Row, main, speed_row, timed
from scipy import signal

SIGNALS, FRAMES, SEGMENT = 300, 65_536, 2048
# SciPy takes the same time for every pair, so a sample of them is timed.
SAMPLE = 400


def measure(bench: Bench) -> Iterator[Row]:
    """mdmine's time is the whole run, which also writes gain and phase: 1.1 GB in all."""
    random = np.random.default_rng(0)
    signals = random.normal(size=(SIGNALS, FRAMES)) + random.normal(size=FRAMES)
    table = bench.scratch / "signals.npy"
    np.save(table, np.ascontiguousarray(signals.T))
    run = bench.run("coherence", ["--series", table, "--dt", "1ps", "--pairs", "all", "--segment", SEGMENT])

    pairs = run.group["pairs"][:]
    rows = np.sort(random.choice(len(pairs), SAMPLE, replace=False))
    seconds, curves = timed(
        lambda: [signal.coherence(signals[i], signals[j], nperseg=SEGMENT)[1] for i, j in pairs[rows]]
    )
    error = np.abs(run.group["coherence"][rows] - curves).max()
    run.group.file.close()
    shutil.rmtree(run.folder)
    table.unlink()

    work = f"Coherence, all {len(pairs):,} pairs of {SIGNALS} signals of {FRAMES:,} frames"
    yield speed_row(work, run.seconds, f"SciPy (scaled from {SAMPLE} pairs)", seconds * len(pairs) / SAMPLE, 50)
    yield Row("Coherence, largest difference from SciPy", f"{error:.1e}", target="1e-9", met=bool(error < 1e-9))


if __name__ == "__main__":
    main(measure)
