"""Diffusion maps against NumPy, mdtraj and planted models."""

import mdtraj
import numpy as np
import pytest
from scipy.linalg import eigh_tridiagonal
from scipy.spatial.distance import cdist


def series(tmp_path, values):
    np.save(tmp_path / "series.npy", values)
    return ["--series", tmp_path / "series.npy"]


def numpy_map(distances, epsilon, joined=True):
    """The eigenvalues, the right eigenvectors with unit variance, and the Markov matrix."""
    kernel = np.exp(-(distances**2) / (2 * np.outer(epsilon, epsilon))) * joined
    kernel /= np.sqrt(np.outer(kernel.sum(1), kernel.sum(1)))
    degrees = kernel.sum(1)
    values, vectors = np.linalg.eigh(kernel / np.sqrt(np.outer(degrees, degrees)))
    return values[::-1], vectors[:, ::-1] / np.sqrt(degrees / degrees.sum())[:, None], kernel / degrees[:, None]


def assert_same_map(ours, distances, epsilon, joined=True):
    values, vectors, _ = numpy_map(distances, epsilon, joined)
    coordinates = ours["coordinates"][:]
    theirs = vectors[:, 1 : coordinates.shape[1] + 1]
    np.testing.assert_allclose(ours["epsilon"], epsilon, rtol=1e-10)
    np.testing.assert_allclose(ours["eigenvalues"], values[: coordinates.shape[1] + 1], rtol=0, atol=1e-10)
    np.testing.assert_allclose(coordinates, theirs * np.sign((theirs * coordinates).sum(0)), rtol=0, atol=1e-8)


def kabsch_rmsd(positions):
    centred = positions - positions.mean(1, keepdims=True)
    correlation = np.einsum("ina,jnb->ijab", centred, centred, optimize=True)
    singular = np.linalg.svd(correlation, compute_uv=False)
    singular[..., 2] *= np.sign(np.linalg.det(correlation))
    sizes = (centred**2).sum((1, 2))
    return np.sqrt(np.maximum(sizes[:, None] + sizes - 2 * singular.sum(-1), 0) / positions.shape[1])


@pytest.mark.parametrize("frames", [40, 700])
def test_dense_map_equals_numpy(mdmine, tmp_path, frames):
    points = np.random.default_rng(0).normal(size=(frames, 3)) * [2, 1, 0.5] + 1e4
    ours = mdmine("diffmap", *series(tmp_path, points), "--neighbors", "all", "--epsilon", 0.8)
    assert_same_map(ours, cdist(points, points), np.full(frames, 0.8))


@pytest.mark.parametrize("kind", ["positions", "distances"])
def test_maps_of_a_protein_equal_numpy(mdmine, example, kind):
    arguments = [*example, "--select", "name CA", "--stop", 400]
    values = mdmine("features", *arguments, "--kind", kind)["values"][:].astype(float)
    distances = kabsch_rmsd(values.reshape(400, -1, 3)) if kind == "positions" else cdist(values, values)
    epsilon = np.sort(distances, 1)[:, 30]
    dense = mdmine("diffmap", *arguments, "--features", kind, "--neighbors", "all", "--epsilon-neighbor", 30)
    assert_same_map(dense, distances, epsilon)
    near = distances <= epsilon[:, None]
    sparse = mdmine("diffmap", *arguments, "--features", kind, "--neighbors", 30)
    assert_same_map(sparse, distances, epsilon, near | near.T)
    if kind == "distances":
        correlations = np.corrcoef(sparse["coordinates"][:, 0], values.T)[0, 1:]
        best = np.argsort(-abs(correlations))[:10]
        np.testing.assert_array_equal(sparse["best_features/columns"][0], best)
        np.testing.assert_allclose(sparse["best_features/correlations"][0], correlations[best], atol=1e-9)


def test_rmsd_equals_mdtraj(mdmine, example, bundled):
    run = mdtraj.load(bundled / "gb3.xtc", top=bundled / "gb3.pdb")[:200]
    run = run.atom_slice(run.topology.select("name CA"))
    theirs = 10 * np.sort([mdtraj.rmsd(run, run, frame) for frame in range(200)], 1)[:, 20]
    ours = mdmine("diffmap", *example, "--stop", 200, "--features", "positions", "--neighbors", 20)
    np.testing.assert_allclose(ours["epsilon"], theirs, atol=1e-3)


def test_diffusion_distances_equal_their_definition(mdmine, tmp_path):
    points = np.random.default_rng(1).normal(size=(30, 2))
    ours = mdmine("diffmap", *series(tmp_path, points), "--epsilon", 1, "--dimensions", 29, "--diffusion-time", 3)
    walked = np.linalg.matrix_power(numpy_map(cdist(points, points), np.ones(30))[2], 3) / np.sqrt(ours["stationary"])
    np.testing.assert_allclose(ours["distances/matrix"], cdist(walked, walked), atol=1e-9)


def potential(x):
    return 3 * (x**2 - 1) ** 2 + 0.3 * x


def double_well(frames, random):
    """Brownian motion with D = 1 and kT = 1, a frame every 0.1."""
    x, path = -1.0, []
    for kick in (random.normal(size=frames * 50) * np.sqrt(2 * 0.002)).tolist():
        x += kick - 0.002 * (12 * x * (x * x - 1) + 0.3)
        path.append(x)
    return np.array(path[::50])


def slow_mode(x):
    """The slowest eigenfunction at x and its rate, from the Smoluchowski equation on a grid."""
    grid, step = np.linspace(-2.2, 2.2, 2000, retstep=True)
    rise = np.diff(potential(grid))
    leaving = (np.append(np.exp(-rise / 2), 0) + np.append(0, np.exp(rise / 2))) / step**2
    rates, vectors = eigh_tridiagonal(leaving, np.full(1999, -1 / step**2), select="i", select_range=(1, 1))
    return np.interp(x, grid, vectors[:, 0] * np.exp(potential(grid) / 2)), rates[0]


@pytest.mark.parametrize("kernel", [["--epsilon", 0.1], []])
def test_double_well(mdmine, tmp_path, kernel):
    x = double_well(8000, np.random.default_rng(2))
    ours = mdmine("diffmap", *series(tmp_path, x[:, None]), "--dt", "0.1ps", "--dimensions", 2, *kernel)
    exact, rate = slow_mode(x)
    assert abs(np.corrcoef(ours["coordinates"][:, 0], exact)[0, 1]) > 0.98
    np.testing.assert_allclose(ours["rates/kramers"], ours["rates/counted"], rtol=0.2)
    assert ours["rates/kramers"][:].sum() == pytest.approx(rate, rel=0.25)


def test_local_dimension_of_a_noisy_sheet(mdmine, tmp_path):
    random = np.random.default_rng(3)
    u, v = random.uniform(size=(2, 5000))
    sheet = np.column_stack([u, v, 0.1 * np.sin(3 * u)]) @ np.linalg.qr(random.normal(size=(10, 3)))[0].T
    points = sheet + 0.02 * random.normal(size=sheet.shape)
    ours = mdmine("diffmap", *series(tmp_path, points), "--epsilon", "local", "--dimensions", 2)
    assert np.mean(ours["local_dimension"][:] == 2) > 0.95
    assert 0.02 * np.sqrt(8) < np.median(ours["epsilon"]) < 0.3
