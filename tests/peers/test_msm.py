"""`mdmine msm` against deeptime."""

import mdtraj
import numpy as np
import pytest
from deeptime.decomposition import TICA
from deeptime.markov import TransitionCountEstimator
from deeptime.markov.msm import MaximumLikelihoodMSM


def distances(topology, runs):
    """Between the Cα atoms, in nm, for each run."""
    structure = mdtraj.load_topology(topology)
    atoms = structure.select("name CA")
    pairs = np.column_stack(np.tril_indices(len(atoms), -1))
    frames = (mdtraj.load(run, top=structure, atom_indices=atoms) for run in runs)
    return [mdtraj.compute_distances(run, pairs, periodic=False).astype(float) for run in frames]


def peer_model(group, lag):
    labels = np.split(group["labels"][:], np.cumsum(group["input/run_lengths"][:])[:-1])
    counts = TransitionCountEstimator(lag, "sliding").fit_fetch(labels).submodel_largest(directed=True)
    return MaximumLikelihoodMSM(reversible=True, maxerr=1e-14).fit_fetch(counts)


def assert_same_model(group, lag):
    model, dt = peer_model(group, lag), group.attrs["dt_ps"]
    np.testing.assert_array_equal(group["active_set"], model.count_model.state_symbols)
    np.testing.assert_allclose(group["transition_matrix"], model.transition_matrix, atol=1e-9)
    np.testing.assert_allclose(group["stationary"], model.stationary_distribution, rtol=1e-6)
    np.testing.assert_allclose(group["timescales"], dt * model.timescales(), rtol=1e-6)


@pytest.fixture(scope="module")
def hidden_chain():
    """Three runs of a four-state chain, seen through five mixed and noisy columns."""
    random = np.random.default_rng(1)
    rates = np.array([[0, 4, 0, 1], [6, 0, 9, 0], [0, 12, 0, 5], [2, 0, 4, 0]]) / 1000
    steps = np.cumsum(rates + np.diag(1 - rates.sum(axis=1)), axis=1)
    path = [0]
    for draw in random.random(30_000 - 1):
        path.append(np.searchsorted(steps[path[-1]], draw))
    values = (np.eye(5)[path] + 0.25 * random.normal(size=(len(path), 5))) @ random.normal(size=(5, 5))
    return np.split(values + 100, [12_000, 19_000])


@pytest.fixture(scope="module")
def series(hidden_chain, tmp_path_factory):
    folder = tmp_path_factory.mktemp("series")
    for number, run in enumerate(hidden_chain):
        np.save(folder / f"run{number}.npy", run)
    return ["--series", *sorted(folder.iterdir()), "--dt", "10ps", "--lag", 5, "--microstates", 40]


@pytest.fixture(scope="module")
def found(mdmine, series):
    return mdmine("msm", *series, "--bootstrap", 10)


def test_kinetic_map(found, hidden_chain):
    peer = TICA(lagtime=5, var_cutoff=0.95).fit_fetch(hidden_chain)
    np.testing.assert_allclose(found["tica/eigenvalues"], peer.singular_values, atol=1e-9)
    ours, theirs = found["tica/projection"][:], peer.transform(np.concatenate(hidden_chain))
    np.testing.assert_allclose(ours * np.sign(np.sum(ours * theirs, axis=0)), theirs, atol=1e-5)


def test_commute_map(mdmine, series, found, hidden_chain):
    group = mdmine("msm", *series, "--map", "commute", "--tica-only")
    kept = group["tica/projection"].shape[1]
    scales = np.sqrt(group["tica/timescales"][:kept] / 2) / group["tica/eigenvalues"][:kept]
    np.testing.assert_allclose(group["tica/projection"], found["tica/projection"] * scales, atol=1e-4)
    by_hand = (np.concatenate(hidden_chain) - group["tica/mean"]) @ group["tica/components"][:]
    np.testing.assert_allclose(group["tica/projection"], by_hand, atol=1e-4)


def test_model_and_implied_timescales(found):
    assert_same_model(found, 5)
    for lag, timescales in zip(found["implied/lags"], found["implied/timescales"], strict=True):
        np.testing.assert_allclose(timescales, 10 * peer_model(found, round(lag / 10)).timescales(5), rtol=1e-6)


def test_metastable_states_and_passage_times(found):
    model, ours = peer_model(found, 5), found["macrostates/memberships"][:]
    assert ours.shape[1] == 4
    theirs = model.pcca(4).memberships
    np.testing.assert_allclose(ours, theirs[:, np.argmax(ours.T @ theirs, axis=1)], atol=0.02)
    sets = [np.flatnonzero(found["macrostates/assignments"][:] == state) for state in range(4)]
    times = [[10 * model.mfpt(start, end) for end in sets] for start in sets]
    np.testing.assert_allclose(found["macrostates/passage_times"], times, rtol=1e-6)
    assert found["passage_times"][3, 17] == pytest.approx(10 * model.mfpt(3, 17))


def test_chapman_kolmogorov(found):
    model, is_in = peer_model(found, 5), np.eye(4)[found["macrostates/assignments"][:]]

    def chances(model, steps):
        starts = is_in.T * model.stationary_distribution
        moved = starts @ np.linalg.matrix_power(model.transition_matrix, steps)
        return moved @ is_in / starts.sum(axis=1, keepdims=True)

    test = found["chapman_kolmogorov"]
    np.testing.assert_allclose(test["predicted"][3], chances(model, 4), atol=1e-8)
    np.testing.assert_allclose(test["estimated"][3], chances(peer_model(found, 20), 1), atol=1e-8)


@pytest.mark.parametrize(
    ("topology", "runs", "lag"),
    [("pentapeptide/init-ww-penta.pdb", "pentapeptide/*.xtc", 5), ("gb3/gb3_backbone_top.pdb", "gb3/*.xtc", 50)],
    ids=["pentapeptide", "gb3"],
)
def test_public_trajectories(mdmine, data, topology, runs, lag):
    runs = sorted(data.glob(runs))
    group = mdmine("msm", "-s", data / topology, "-f", *runs, "--lag", lag, "--dimensions", 5, "--bootstrap", 0)
    peer = TICA(lagtime=lag).fit_fetch(distances(data / topology, runs))
    # Eigenvalues of opposite sign and all but equal size may come in either order.
    np.testing.assert_allclose(np.sort(group["tica/eigenvalues"]), np.sort(peer.singular_values), atol=1e-4)
    assert_same_model(group, lag)
