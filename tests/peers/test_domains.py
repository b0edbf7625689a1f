"""`mdmine domains` against planted models, plain NumPy and scikit-learn."""

import itertools

import mdtraj
import numpy as np
import pytest
from planted import fitted, plant, state_bits, sticky_table
from sklearn.cluster import KMeans
from sklearn.linear_model import LogisticRegression

QUICK = ["--models", 4, "--max-rounds", 1]


def fit(mdmine, planted, folder, *options):
    return mdmine("domains", "--series", planted.save(folder / "spins.npy"), *options)


def assert_recovered(planted, group, transition_error):
    recovery = planted.recovery(group)
    assert recovery.right_residues == len(planted.model.assignment)
    assert recovery.transition_error < transition_error
    assert recovery.decoded > recovery.decoded_by_truth - 0.01
    return recovery


@pytest.mark.parametrize("start", ["informed", "random"])
def test_both_starts_recover_the_planted_domains_and_name_the_switch(mdmine, tmp_path, start):
    planted = plant(0, 50_000, sizes=(10, 9, 8))
    group = fit(mdmine, planted, tmp_path, "--init", start, "--models", 96)
    assert assert_recovered(planted, group, 0.03).switch == 2
    assert f"Domain {group.attrs['switch']} is the switch" in mdmine.printed
    assert (group["membership"][()].argmax(axis=1) == group["assignment"][()]).all()
    strongest = np.argsort(group["indicator"][()])[-18:]
    assert set(strongest) == set(np.flatnonzero(np.diff(planted.model.fields, axis=0)))


@pytest.mark.parametrize(("sizes", "switch"), [((14, 7), None), ((12, 9, 7, 6), 1)])
def test_auto_picks_the_planted_number(mdmine, tmp_path, sizes, switch):
    planted = plant(1, 20_000, sizes, sticky_table(len(sizes), switch))
    group = fit(mdmine, planted, tmp_path, "--domains", "auto", "--models", 32, "--patience", 1)
    assert group.attrs["domains"] == len(sizes)
    assert assert_recovered(planted, group, 0.05).switch == switch


def test_data_without_hidden_states_gets_the_simplest_model(mdmine, tmp_path):
    planted = plant(2, 10_000, (8, 7, 6), hidden_states=False)
    group = fit(mdmine, planted, tmp_path, "--domains", "auto", "--models", 16, "--patience", 1)
    assert group["transition"].shape == (1, 0) and not group["assignment"][()].any()
    assert group.attrs["switch"] == -1 and "no switch" in mdmine.printed
    # The single graphical model is one logistic regression a residue.
    later = np.ones(len(planted.spins), bool)
    for _, start, stop in group["held_out/frames"]:
        later[start:stop] = False
    frames = np.flatnonzero(later)[1:]
    inputs = 2.0 * np.column_stack([planted.spins[frames - 1], np.ones(len(frames))])
    peer = LogisticRegression(fit_intercept=False, tol=1e-8).fit(inputs, planted.spins[frames, 5])
    np.testing.assert_allclose([*group["couplings"][0, 5], group["fields"][0, 5]], peer.coef_[0], atol=1e-3)

    forced = fit(mdmine, planted, tmp_path, "--domains", 3, "--models", 16, "--patience", 1)
    assert forced.attrs["switch"] == -1 and "do not support these domains" in mdmine.printed


def test_posterior_and_held_out_scores_equal_the_plain_recursions_across_runs_and_lags(mdmine, tmp_path):
    runs, lag = np.split(plant(3, 6000, (7, 6, 6)).spins, [3700, 3702]), 3
    for number, run in enumerate(runs):
        np.save(tmp_path / f"{number}.npy", (run + 1) // 2)
    group = mdmine("domains", "--series", *sorted(tmp_path.glob("*.npy")), "--lag", lag, *QUICK)
    model, spins = fitted(group), np.concatenate(runs)
    np.testing.assert_array_equal(group["states"], spins)
    for run, posterior in zip(runs, np.split(group["posterior"][()], [3700, 3702]), strict=True):
        for phase in range(min(lag, len(run))):
            np.testing.assert_allclose(posterior[phase::lag], model.smooth(run[phase::lag])[1], atol=1e-4)
    logs, steps = np.zeros((2, 10))
    for (segment, start, stop), phase in itertools.product(group["held_out/frames"], range(lag)):
        sequence = spins[start - lag + phase : stop : lag]
        logs[segment] += model.smooth(sequence)[0]
        steps[segment] += len(sequence) - 1
    np.testing.assert_allclose(group["held_out/scores"][-1], logs / steps, atol=1e-4)
    np.testing.assert_allclose(group["correlation"], np.corrcoef(spins.T), atol=1e-10)


def test_read_outs_follow_from_the_table(mdmine, tmp_path):
    group = fit(mdmine, plant(4, 6000, (7, 6, 6)), tmp_path, *QUICK)
    matrix, bits = fitted(group).by_overall_state()[0], state_bits(3)
    np.testing.assert_allclose(group["self_transition"], matrix.diagonal())
    np.testing.assert_allclose(group["stationary"][()] @ matrix, group["stationary"])
    assert (group["occupancy"][()] @ bits > 0.5).all()
    assert list(dict.fromkeys(group["assignment"][()])) == [0, 1, 2]
    steps = matrix.reshape((2,) * 6)
    np.testing.assert_allclose(group["conditional_transition"][1, 0], steps[:, 0].sum(axis=3).reshape(4, 4))
    joint = group["occupancy"][()].reshape(2, 2, 2, 1, 1, 1) * steps
    for sender, receiver in itertools.permutations(range(3), 2):
        both = joint.sum(axis=tuple(3 + other for other in range(3) if other != receiver))
        rest = both.sum(axis=sender, keepdims=True)
        ratio = both / both.sum(axis=3, keepdims=True) / (rest / rest.sum(axis=3, keepdims=True))
        assert group["influence"][sender, receiver] == pytest.approx((both * np.log(ratio)).sum(), abs=1e-9)


@pytest.fixture(scope="module")
def gb3(bundled):
    return mdtraj.load(bundled / "gb3.xtc", top=bundled / "gb3.pdb")


def test_residue_states_are_as_tight_as_those_of_scikit_learn(mdmine, example, gb3):
    group = mdmine("domains", *example, "--select", "resname LYS THR ASN", "--domains", 0)
    np.testing.assert_array_equal(
        group["structures/residue_numbers"][()][group["structure_residues"]], group["residue_numbers"]
    )
    for residue, spins in zip(group["residues"], group["states"][()].T, strict=True):
        atoms = [atom.index for atom in gb3.topology.residue(residue).atoms]
        points = mdtraj.compute_distances(gb3, list(itertools.combinations(atoms, 2)), periodic=False)
        inertia = sum(len(side) * side.var(axis=0).sum() for side in (points[spins < 0], points[spins > 0]))
        assert inertia < 1.02 * KMeans(2, n_init=4, random_state=0).fit(points).inertia_
        assert spins.mean() >= 0


@pytest.mark.parametrize("features", ["distances", "dihedrals"])
def test_relabelling_equivalent_atoms_changes_no_state(mdmine, bundled, gb3, tmp_path, features):
    def states(exchanges):
        random, relabelled = np.random.default_rng(0), gb3[:]
        for residue in gb3.topology.residues:
            frames = np.flatnonzero(random.random(len(gb3)) < 0.5)[:, None]
            for names in exchanges.get(residue.name, "").split():
                pair = [residue.atom(names + ending).index for ending in "12"]
                relabelled.xyz[frames, pair] = gb3.xyz[frames, pair[::-1]]
        relabelled.save(tmp_path / "run.dcd")
        files = ["-s", bundled / "gb3.pdb", "-f", tmp_path / "run.dcd"]
        return mdmine("domains", *files, "--residue-features", features, "--domains", 0)["states"][()]

    equivalent = {"PHE": "CD CE", "TYR": "CD CE", "ASP": "OD", "GLU": "OE"}
    equivalent |= {"VAL": "CG", "LEU": "CD"} if features == "distances" else {}
    original = states({})
    np.testing.assert_array_equal(states(equivalent), original)
    assert (states({"ILE": "CG"}) != original).any()


def test_shape_change_equals_numpy_histograms(mdmine, example, gb3):
    group = mdmine("domains", *example, "--domains", 2, *QUICK)
    positions = 10 * gb3[:].superpose(gb3, atom_indices=gb3.topology.select("name CA")).xyz
    for place in [0, 20, 42]:
        residue = gb3.topology.residue(group["residues"][place])
        carbons = positions[:, [atom.index for atom in residue.atoms if atom.element.symbol == "C"]]
        bins = np.unique(np.round(carbons - carbons[0, 0]).reshape(-1, 3) + 0.0, axis=0, return_inverse=True)[1].ravel()
        for weights, change in zip(group["posterior"][()].T, group["shape_change"][:, place], strict=True):
            weighted = np.bincount(bins, np.repeat(weights, carbons.shape[1]))
            assert change == pytest.approx(
                abs(weighted / weighted.sum() - np.bincount(bins) / len(bins)).sum(), abs=0.01
            )


def test_a_backbone_only_file_falls_back_to_dihedrals(mdmine, data):
    runs = sorted((data / "gb3").glob("*.xtc"))[:5]
    group = mdmine("domains", "-s", data / "gb3/gb3_backbone_top.pdb", "-f", *runs, "--select", "name CA", *QUICK)
    assert "from their dihedrals" in mdmine.printed
    assert group["states"].shape[1] == 56
    assert group["held_out"].attrs["model"] > group["held_out"].attrs["independent"]
