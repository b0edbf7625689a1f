"""All four decompositions of a long trajectory, beside the same steps in NumPy."""

from collections.abc import Iterator
from pathlib import Path

import mdtraj
import numpy as np
from harness import Bench, Row, main, speed_row, timed
from MDAnalysis.lib.formats.libdcd import DCDFile
from numpy.typing import NDArray
from scipy.signal import lfilter

FRAMES, ATOMS, MODES, LAG, THREADS = 400_000, 58, 28, 10, 2
BLOCK = 10_000

Array = NDArray[np.float64]


def write_trajectory(folder: Path) -> tuple[Path, Path]:
    """A drifting coil with thermal noise, slow Gaussian modes and rare two-state ones."""
    random = np.random.default_rng(0)
    redrawn = random.random((FRAMES, 8)) < 0.01
    last_draw = np.maximum.accumulate(redrawn * np.arange(FRAMES)[:, None], axis=0)
    rare = np.take_along_axis(random.random((FRAMES, 8)) < np.linspace(0.02, 0.2, 8), last_draw, axis=0)
    slow = lfilter([0.14], [1, -0.99], random.normal(size=(FRAMES, 20)), axis=0)
    moves = np.hstack([3.0 * rare, slow]).astype(np.float32) @ random.normal(0, 0.08, (28, 3 * ATOMS)).astype(
        np.float32
    )
    moves += 0.2 * random.standard_normal(moves.shape, dtype=np.float32)
    positions = moves.reshape(FRAMES, ATOMS, 3)
    positions += np.cumsum(random.normal(0, 2.2, (ATOMS, 3)), axis=0) + random.normal(0, 5, (FRAMES, 1, 3))
    topology = mdtraj.Topology()
    chain = topology.add_chain()
    for number in range(ATOMS):
        topology.add_atom("CA", mdtraj.element.carbon, topology.add_residue("ALA", chain, number + 1))
    trajectory = mdtraj.Trajectory(positions / 10, topology)
    trajectory[0].save(folder / "coil.pdb")
    trajectory.save(folder / "coil.dcd")
    return folder / "coil.pdb", folder / "coil.dcd"


def fitted(frames: Array, reference: Array, weights: Array) -> Array:
    shares = (weights / weights.sum(1, keepdims=True))[:, None, :]
    mobile, centre = frames - shares @ frames, shares @ reference
    left, _, right = np.linalg.svd((mobile.transpose(0, 2, 1) * shares) @ reference)
    left[:, :, 2] *= np.sign(np.linalg.det(left @ right))[:, None]
    return np.asarray(mobile @ (left @ right) + centre)


def squared_misses(a: Array, b: Array) -> Array:
    gaps = a - b
    return np.asarray(np.einsum("fak,fak->fa", gaps, gaps))


def placed(frames: Array, reference: Array, refits: int) -> Array:
    """Each frame is refitted with its own weights until it moves by less than 0.001 Å."""
    result, moving = fitted(frames, reference, np.ones(frames.shape[:2])), np.arange(len(frames))
    for _ in range(refits):
        before = result[moving]
        result[moving] = after = fitted(frames[moving], reference, np.exp(-squared_misses(before, reference) / 5))
        moving = moving[squared_misses(after, before).mean(1) >= 1e-6]
        if not len(moving):
            break
    return result


def superposed(frames: Array) -> Array:
    reference, refits, blocks = frames[0], 0, np.split(frames, FRAMES // BLOCK)
    while True:
        mean = sum(placed(block, reference, refits).sum(0) for block in blocks) / FRAMES
        before, reference, refits = reference, placed(np.asarray(mean)[None], reference, 0)[0], 50
        if ((reference - before) ** 2).sum(1).mean() < 1e-6:
            return np.concatenate([placed(block, reference, refits) for block in blocks])


def cumulant_matrices(a: Array, b: Array) -> Array:
    fourth = np.zeros((MODES**2, MODES**2))
    for start in range(0, len(a), BLOCK):
        products = (a[start : start + BLOCK, :, None] * b[start : start + BLOCK, None, :]).reshape(-1, MODES**2)
        fourth += products.T @ products
    ab, aa, bb = a.T @ b / len(a), a.T @ a / len(a), b.T @ b / len(a)
    gaussian = np.einsum("ij,kl->ijkl", ab, ab) + np.einsum("ik,jl->ijkl", aa, bb) + np.einsum("il,kj->ijkl", ab, ab)
    cumulants = fourth.reshape((MODES,) * 4) / len(a) - gaussian
    symmetric = (cumulants + cumulants.transpose(0, 1, 3, 2)) / 2
    return np.ascontiguousarray(symmetric.reshape(-1, MODES, MODES).T)


def jointly_diagonalised(matrices: Array) -> Array:
    """`matrices` is rows × columns × matrices."""
    rotation = np.eye(MODES)
    for _ in range(1000):
        settled = True
        for p, q in zip(*np.triu_indices(MODES, 1), strict=True):
            gap, off = matrices[p, p] - matrices[q, q], 2 * matrices[p, q]
            angle = np.arctan2(2 * gap @ off, gap @ gap - off @ off) / 4
            if abs(angle) > 0.01 / np.sqrt(FRAMES):
                settled, cos, sin = False, np.cos(angle), np.sin(angle)
                for side in (matrices, matrices.transpose(1, 0, 2), rotation.T):
                    side[p], side[q] = cos * side[p] + sin * side[q], cos * side[q] - sin * side[p]
        if settled:
            break
    return rotation


def decomposed(rows: Array) -> tuple[Array, list[Array]]:
    """The SD2 eigenvalues, and the four projections."""
    centred = rows - rows.mean(0)
    variances, axes = np.linalg.eigh(centred.T @ centred / FRAMES)
    variances, axes = variances[::-1][:MODES], axes[:, ::-1][:, :MODES]
    y = centred @ (axes / np.sqrt(variances))
    lagged = y[:-LAG].T @ y[LAG:]
    correlations, slow = np.linalg.eigh(lagged + lagged.T)
    z = y @ slow[:, np.argsort(-np.abs(correlations))]
    sd4, td4 = jointly_diagonalised(cumulant_matrices(y, y)), jointly_diagonalised(cumulant_matrices(z[:-LAG], z[LAG:]))
    return variances, [y, z, y @ sd4, z @ td4]


def measure(bench: Bench) -> Iterator[Row]:
    """400,000 frames of 58 atoms with 28 modes. mdmine also finds the statistics, events and substates."""
    topology, trajectory = write_trajectory(bench.scratch)
    run = bench.run("anca", ["-s", topology, "-f", trajectory, "--modes", MODES, "--lag", LAG], threads=THREADS)
    work = f"anca, {FRAMES:,} frames of {ATOMS} atoms, {MODES} modes, {THREADS} threads"
    yield Row(work, f"{run.seconds:.3g} s", target="60 s", met=run.seconds < 60)
    yield Row("anca, peak memory", f"{run.peak_megabytes():.0f} MB", target="1 GB", met=run.peak_megabytes() < 1000)

    def read_and_superpose() -> Array:
        with DCDFile(str(trajectory)) as file:
            return superposed(file.readframes().xyz.astype(float)).reshape(FRAMES, -1)

    fitting, rows = timed(read_and_superpose, THREADS)
    decomposing, (variances, projections) = timed(lambda: decomposed(rows), THREADS)
    np.testing.assert_allclose(run.group["sd2/eigenvalues"], variances, rtol=1e-4)
    for method, theirs in zip(["sd4", "td4"], projections[2:], strict=True):
        assert np.abs(run.group[f"{method}/projection"][:, :8].T @ theirs / FRAMES).max(1).min() > 0.999
    yield speed_row("anca, the whole command", run.seconds, "NumPy", fitting + decomposing, 5)
    ours = run.stage_seconds("covariance", "sd2", "td2", "fourth", "cumulants", "eigenmatrices", "unmix", "mode")
    yield Row(
        "anca, the decompositions alone", f"{ours:.3g} s", f"NumPy {decomposing:.3g} s", f"{decomposing / ours:.3g}×"
    )


if __name__ == "__main__":
    main(measure)
