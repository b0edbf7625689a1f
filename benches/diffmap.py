"""Pairwise RMSD beside mdtraj, and diffusion maps of every frame."""

from collections.abc import Iterator

import mdtraj
import numpy as np
from harness import Bench, Row, main, speed_row, timed

# mdtraj's time for a row does not depend on the row, so this many stand for all.
PEER_ROWS = 500


def pairwise_rmsd(bench: Bench) -> Row:
    topology, runs = bench.gb3()
    stride = 4 if bench.data else 1
    alphas = mdtraj.load(topology).topology.select("name CA")
    frames = mdtraj.load(list(map(str, runs)), top=topology, atom_indices=alphas, stride=stride)
    frames.center_coordinates()
    rows = range(0, len(frames), max(1, len(frames) // PEER_ROWS))
    seconds, theirs = timed(lambda: [mdtraj.rmsd(frames, frames, row, precentered=True) for row in rows])
    run = bench.run("diffmap", [*bench.gb3_arguments(), "--stride", stride, "--features", "positions"])
    np.testing.assert_allclose(run.group["epsilon"][:][rows], 10 * np.sort(theirs, 1)[:, 128], atol=2e-3)
    work = f"RMSD of all pairs of {len(frames):,} frames, one thread (mdtraj: scaled up from {len(rows)} rows)"
    return speed_row(work, run.stage_seconds("neighbors"), "mdtraj", seconds * len(frames) / len(rows), 1)


def whole_map(bench: Bench, features: str) -> Row:
    run = bench.run("diffmap", [*bench.gb3_arguments(), "--features", features], threads=2, report=True)
    work = f"Diffusion map of {len(run.group['epsilon']):,} frames on {features}, two threads"
    seconds, megabytes = run.seconds, run.peak_megabytes()
    return Row(work, f"{seconds:.3g} s", "", f"{megabytes:.0f} MB", "300 s, 2 GB", seconds < 300 and megabytes < 2048)


def measure(bench: Bench) -> Iterator[Row]:
    """Pairwise RMSD and diffusion maps on GB3."""
    yield pairwise_rmsd(bench)
    yield whole_map(bench, "positions")
    yield whole_map(bench, "distances")


if __name__ == "__main__":
    main(measure)
