"""From XTC files to tICA coordinates, against mdtraj with deeptime."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import mdtraj
import numpy as np
from deeptime.decomposition import TICA
from harness import Bench, Row, main, speed_row, timed

LAG = 50


def with_peers(topology: Path, runs: list[Path]) -> Any:
    structure = mdtraj.load_topology(topology)
    atoms = structure.select("name CA")
    pairs = np.column_stack(np.tril_indices(len(atoms), -1))
    frames = (mdtraj.load(run, top=structure, atom_indices=atoms) for run in runs)
    features = [mdtraj.compute_distances(run, pairs, periodic=False) for run in frames]
    model = TICA(lagtime=LAG, var_cutoff=0.95).fit_fetch(features)
    return model.singular_values, [model.transform(run) for run in features]


def measure(bench: Bench) -> Iterator[Row]:
    """Both sides read the files, and find the Cα distances, the tICA model and every frame's coordinates."""
    for threads in (1, 2):
        run = bench.run("msm", [*bench.gb3_arguments(), "--lag", LAG, "--tica-only"], threads=threads)
        seconds, (eigenvalues, _) = timed(partial(with_peers, *bench.gb3()), threads)
        np.testing.assert_allclose(run.group["tica/eigenvalues"][:10], eigenvalues[:10], atol=1e-4)
        yield speed_row(f"XTC to tICA, threads: {threads}", run.seconds, "mdtraj + deeptime", seconds, 3)


if __name__ == "__main__":
    main(measure)
