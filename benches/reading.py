"""Reading a selection from a solvated XTC, against MDTraj."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path

import mdtraj
import numpy as np
from harness import ROOT, Bench, Row, main, speed_row, timed

FRAMES = 500
WATERS = 15_000


def solvated(bench: Bench) -> tuple[Path, Path]:
    """A topology and ten frames: adenylate kinase in water, or else the bundled protein among random waters."""
    if bench.data is not None:
        return bench.data / "formats/gromacs/adk_oplsaa.gro", bench.data / "formats/gromacs/adk_oplsaa.xtc"
    protein = mdtraj.load(str(ROOT / "jobs/data/gb3.xtc"), top=str(ROOT / "jobs/data/gb3.pdb"))[:10]
    topology = protein.topology.copy()
    chain = topology.add_chain()
    for _ in range(WATERS):
        residue = topology.add_residue("HOH", chain)
        for name in ["O", "H1", "H2"]:
            topology.add_atom(name, mdtraj.element.get_by_symbol(name[0]), residue)
    random = np.random.default_rng(0)
    waters = random.uniform(0, 8, (10, WATERS, 1, 3)) + random.uniform(-0.05, 0.05, (10, WATERS, 3, 3))
    positions = np.concatenate([protein.xyz, waters.reshape(10, -1, 3)], axis=1)
    system = mdtraj.Trajectory(positions, topology, None, np.full((10, 3), 8.0), np.full((10, 3), 90.0))
    paths = bench.scratch / "solvated.gro", bench.scratch / "solvated.xtc"
    system[0].save(str(paths[0]))
    system.save(str(paths[1]))
    return paths


def repeated(xtc: Path, frames: int, folder: Path) -> Path:
    path, ten = folder / f"{frames}.xtc", xtc.read_bytes()
    with path.open("wb") as file:
        for _ in range(frames // 10):
            file.write(ten)
    return path


def read_with_mdtraj(xtc: Path, atoms: object) -> object:
    with mdtraj.open(str(xtc)) as file:
        return file.read(atom_indices=atoms)[0]


def measure(bench: Bench) -> Iterator[Row]:
    """One thread each. mdmine's time is its whole process, which also reads the topology, makes molecules whole and
    writes HDF5. MDTraj's is the decoding alone."""
    topology, xtc = solvated(bench)
    long = repeated(xtc, FRAMES, bench.scratch)
    selections = {"Cα": "protein and name CA", "Cα and a late water": "protein and name CA or index 45000"}
    for label, selection in selections.items():
        arguments = ["-s", topology, "-f", long, "--select", selection]
        run = bench.run("features", arguments)
        atoms = run.group["input/atoms"][:]
        seconds, theirs = timed(partial(read_with_mdtraj, long, atoms))
        stored = bench.run("features", [*arguments, "--no-whole", "--stop", 10]).group["values"][:]
        np.testing.assert_allclose(stored, 10 * theirs[:10].reshape(10, -1), atol=1e-3)
        yield speed_row(f"Read {label} from a solvated XTC, {FRAMES} frames", run.seconds, "MDTraj", seconds, 1.2)

    short, longer = (
        bench.run("features", ["-s", topology, "-f", path, "--select", "protein"]).peak_megabytes()
        for path in [long, repeated(xtc, 4 * FRAMES, bench.scratch)]
    )
    work = f"Peak memory of reading {FRAMES} and {4 * FRAMES:,} frames"
    yield Row(
        work, f"{short:.0f} MB, {longer:.0f} MB", "", f"{longer / short:.2f}×", "under 1.1×", longer < 1.1 * short
    )


if __name__ == "__main__":
    main(measure)
