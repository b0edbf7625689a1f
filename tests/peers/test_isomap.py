"""ISOMAP against scikit-learn and a Swiss roll."""

import numpy as np
import pytest
from scipy.spatial import procrustes
from scipy.spatial.distance import pdist, squareform
from sklearn.datasets import make_swiss_roll
from sklearn.manifold import Isomap


def embed(mdmine, tmp_path, points, *options):
    np.save(tmp_path / "series.npy", points)
    return mdmine("isomap", "--series", tmp_path / "series.npy", *options)


@pytest.mark.parametrize("frames", [100, 1100])
def test_all_landmarks_equal_scikit_learn(mdmine, tmp_path, frames):
    points, _ = make_swiss_roll(frames, noise=0.1, random_state=0)
    ours = embed(mdmine, tmp_path, points, "--neighbors", 10, "--landmarks", "all")
    peer = Isomap(n_neighbors=10, n_components=3, eigen_solver="dense")
    theirs, embedding = peer.fit_transform(points), ours["embedding"][:]
    np.testing.assert_allclose(embedding, theirs * np.sign((theirs * embedding).sum(0)), rtol=0, atol=1e-8)
    paths = squareform(peer.dist_matrix_, checks=False)
    residuals = [1 - np.corrcoef(paths, pdist(theirs[:, :axes]))[0, 1] ** 2 for axes in (1, 2, 3)]
    np.testing.assert_allclose(ours["residual_variance"][:3], residuals, atol=1e-9)


def test_landmarks_unroll_a_swiss_roll(mdmine, tmp_path):
    points, angle = make_swiss_roll(4000, noise=0.05, random_state=1)
    ours = embed(mdmine, tmp_path, points, "--landmarks", 100, "--dimensions", 2)
    arc = (angle * np.hypot(1, angle) + np.arcsinh(angle)) / 2
    assert procrustes(np.column_stack([arc, points[:, 1]]), ours["embedding"][:])[2] < 0.002
    assert ours["residual_variance"][1] < 0.002 < 0.01 < ours["residual_variance"][0]
    assert not set(ours["held_out"]) & set(ours["landmarks"])
