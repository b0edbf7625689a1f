"""`mdmine s3d` against the method written out in NumPy, SciPy and scikit-learn."""

import mdtraj
import numpy as np
import pytest
from scipy.cluster.hierarchy import fcluster, linkage
from scipy.spatial.distance import cdist
from sklearn.metrics import adjusted_rand_score, silhouette_score


def spectrum(frames, epsilon):
    mean = 0
    for positions in frames:
        squares = cdist(positions, positions, "sqeuclidean")
        kernel = np.exp(-squares / epsilon) * (squares <= 4 * epsilon)
        walk = kernel / kernel.sum(axis=1, keepdims=True)
        mean += walk.T @ walk / walk.sum(axis=0)[:, None] / len(frames)
    values, vectors = np.linalg.eig(mean)
    order = np.argsort(-values.real)[:10]
    return values.real[order[1:]], np.linalg.qr(vectors.real[:, order])[0][:, 1:]


def domains(coordinates, count):
    return fcluster(linkage(coordinates[:, : count - 1], "ward"), count, "maxclust")


def test_one_state(mdmine, bundled, example):
    group = mdmine("s3d", *example, "--macrostates", 1, "--stop", 41, "--epsilon", 40, "--domains", 4)
    frames = 10 * mdtraj.load(bundled / "gb3.xtc", top=bundled / "gb3.pdb").xyz[:41, group["input/atoms"][:]]
    values, coordinates = spectrum(frames, 40)
    np.testing.assert_allclose(group["eigenvalues"][0], values, atol=1e-6)
    np.testing.assert_allclose(
        np.abs(group["coordinates"][0]), np.abs(coordinates) * len(coordinates) ** 0.5, atol=1e-3
    )
    assert adjusted_rand_score(group["domains"][0], domains(coordinates, 4)) == 1
    assert group["silhouettes"][0, 0] == pytest.approx(
        silhouette_score(coordinates[:, :3], group["domains"][0]), abs=1e-5
    )
    halves = [domains(spectrum(half, 40)[1], 4) for half in (frames[:21], frames[21:])]
    assert group["states/halves_agreement"][0] == pytest.approx(adjusted_rand_score(*halves))


def test_trp_cage(mdmine, data):
    topology, run = data / "trpcage/trp_cage.pdb", data / "trpcage/trp_cage.dcd"
    group = mdmine("s3d", "-s", topology, "-f", run, "--lag", 5, "--macrostates", 3, report=True)
    frames = 10 * mdtraj.load(run, top=topology).xyz[:, group["input/atoms"][:]]
    assert group["domains"].shape == (3, frames.shape[1])
    values, coordinates = spectrum(frames[group["states/labels"][:] == 2], 50)
    np.testing.assert_allclose(group["eigenvalues"][2], values, atol=1e-6)
    assert adjusted_rand_score(group["domains"][2], domains(coordinates, group["domains"][2].max() + 1)) == 1
    assert adjusted_rand_score(group["units"], np.unique(group["domains"], axis=1, return_inverse=True)[1]) == 1
