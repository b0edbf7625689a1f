"""mdmine anca against NumPy, SciPy, mdtraj and MDAnalysis."""

import MDAnalysis
import mdtraj
import numpy as np
import pytest
from links import linked
from MDAnalysis.lib.distances import calc_dihedrals
from scipy import signal, stats
from scipy.spatial.transform import Rotation


def save(folder, name, values):
    np.save(folder / name, values)
    return folder / name


@pytest.mark.parametrize("mean", [0.0, 1e6])
def test_moments_and_modes_equal_numpy_and_scipy(mdmine, tmp_path, mean):
    random = np.random.default_rng(0)
    slow = signal.lfilter([1], [1, -0.7], random.laplace(size=(9000, 8)), axis=0)
    mixed = slow @ random.normal(size=(8, 8)) + random.normal(size=(9000, 8))
    values = mixed / mixed.std(0) + mean
    runs = [save(tmp_path, "a.npy", values[:4000]), save(tmp_path, "b.npy", values[4000:])]
    found = mdmine("anca", "--series", *runs, "--modes", 8, "--lag", 3)

    centred = values - mean - (values - mean).mean(0)
    variances, axes = np.linalg.eigh(centred.T @ centred / 9000)
    variances, axes = variances[::-1], axes[:, ::-1]
    np.testing.assert_allclose(found["sd2/eigenvalues"], variances, rtol=1e-8)
    np.testing.assert_allclose(np.abs(found["sd2/separating"]), np.abs(axes / np.sqrt(variances)).T, atol=1e-8)
    np.testing.assert_allclose(found["kurtosis"], stats.kurtosis(values - mean, fisher=False), rtol=1e-8)
    np.testing.assert_allclose(found["signals/tail_share"], (np.abs(stats.zscore(centred)) > 2.5).mean(0))

    white, starts = centred @ axes / np.sqrt(variances), np.r_[0:3997, 4000:8997]
    lagged = white[starts].T @ white[starts + 3] / len(starts)
    slowest = sorted(np.linalg.eigvalsh((lagged + lagged.T) / 2), key=abs, reverse=True)
    np.testing.assert_allclose(found["td2/eigenvalues"], slowest, atol=1e-8)
    far = mdmine("anca", "--series", *runs, "--modes", 8, "--lag", 1500)
    starts = np.r_[0:2500, 4000:7500]
    lagged = white[starts].T @ white[starts + 1500] / len(starts)
    np.testing.assert_allclose(sorted(far["td2/eigenvalues"]), np.linalg.eigvalsh((lagged + lagged.T) / 2), atol=1e-8)
    for method in ["sd2", "td2", "sd4", "td4"]:
        separating, projection = found[f"{method}/separating"][:], found[f"{method}/projection"][:]
        np.testing.assert_allclose(projection, centred @ separating.T, atol=1e-7)
        np.testing.assert_allclose(np.cov(projection.T, bias=True), np.eye(8), atol=1e-8)
        np.testing.assert_allclose(found[f"{method}/motions"], np.linalg.pinv(separating).T, atol=1e-8)
        np.testing.assert_allclose(found[f"{method}/kurtosis"], stats.kurtosis(projection, fisher=False), rtol=1e-7)
        assert (separating.max(1) == np.abs(separating).max(1)).all()


def test_windowed_kurtosis_and_p_values_equal_scipy(mdmine, tmp_path):
    values = np.random.default_rng(1).standard_t(40, size=(5000, 4))
    found = mdmine("anca", "--series", save(tmp_path, "a.npy", values), "--half-life", 700)
    np.testing.assert_allclose(found["signals/p_value"], stats.kurtosistest(values).pvalue, rtol=0.1)
    for frame in [300, 1024, 4999]:
        weights = 0.5 ** (np.arange(frame, -1, -1) / 700)
        centred = values[: frame + 1] - np.average(values[: frame + 1], 0, weights)
        kurtosis = np.average(centred**4, 0, weights) / np.average(centred**2, 0, weights) ** 2
        assert found["window/kurtosis"][frame] == pytest.approx(kurtosis.mean(), rel=1e-5)


def test_the_kurtosis_test_keeps_its_level_on_correlated_frames(mdmine, tmp_path):
    noise = np.random.default_rng(2).normal(size=(2, 20_500, 400))
    values = (signal.lfilter([0.5], [1, -0.98], noise[0], axis=0) + noise[1])[500:]
    found = mdmine("anca", "--series", save(tmp_path, "a.npy", values), "--modes", 2)
    assert (stats.kurtosistest(values).pvalue < 0.05).mean() > 0.3
    assert 0.01 < (found["signals/p_value"][:] < 0.05).mean() < 0.09


@pytest.fixture(scope="module")
def trace(bundled):
    whole = mdtraj.load(bundled / "gb3.xtc", top=bundled / "gb3.pdb")
    trace = whole.atom_slice(whole.top.select("name CA"))
    trace.unitcell_vectors = None
    return trace


def analysed(mdmine, folder, trace, *options):
    trace[0].save(folder / "trace.pdb")
    trace.save(folder / "trace.dcd")
    return mdmine("anca", "-s", folder / "trace.pdb", "-f", folder / "trace.dcd", *options)


@pytest.mark.parametrize("align", ["kabsch", "iterative", "weighted"])
def test_rigid_motions_change_no_eigenvalue(mdmine, tmp_path, trace, align):
    still = analysed(mdmine, tmp_path, trace, "--align", align, "--modes", 10)
    random, moved = np.random.default_rng(3), trace[:]
    turns = Rotation.random(len(trace), random).as_matrix()
    moved.xyz = trace.xyz @ turns + random.normal(size=(len(trace), 1, 3))
    tumbling = analysed(mdmine, tmp_path, moved, "--align", align, "--modes", 10)
    for name in ["sd2/eigenvalues", "td2/eigenvalues", "residues/rmsf"]:
        np.testing.assert_allclose(tumbling[name], still[name], rtol=1e-5, atol=1e-5)


@pytest.mark.parametrize(("align", "passes"), [("kabsch", 0), ("iterative", 6)])
def test_superposition_and_colours_equal_mdtraj(mdmine, tmp_path, trace, align, passes):
    found = analysed(mdmine, tmp_path, trace, "--align", align)
    fitted = trace[:].superpose(trace[0])
    for _ in range(passes):
        fitted.superpose(mdtraj.Trajectory(fitted.xyz.mean(0), trace.top))
    positions = 10 * fitted.xyz.astype(float)
    np.testing.assert_allclose(found["residues/rmsf"], np.sqrt(positions.var(0).sum(1)), rtol=1e-4)
    rmsd = 10 * mdtraj.rmsd(trace[:], trace[0])
    np.testing.assert_allclose(found["scatter/color"][1:], rmsd[found["scatter/frames"][1:]], atol=1e-3)


def test_an_excursion_of_a_loop_is_found_at_its_residues(mdmine, tmp_path, trace):
    random = np.random.default_rng(4)
    positions = trace.xyz[0] + 0.04 * random.normal(size=(6000, trace.n_atoms, 3))
    positions[3500:3520, 20:23] += [0.4, -0.3, 0.3]
    found = analysed(mdmine, tmp_path, mdtraj.Trajectory(positions, trace.top))
    strongest = np.argmax(found["events/score"])
    assert 3500 <= found["events/frame"][strongest] < 3520
    assert set(found["events/leaders"][strongest].split()) == set(found["residues/labels"][20:23])
    assert set(np.argsort(found["residues/kurtosis"])[-3:]) == {20, 21, 22}


def assert_circular_statistics(found, names, angles):
    places = [list(found["signals/names"].asstr()).index(name) for name in names]
    mean = stats.circmean(angles, np.pi, -np.pi, axis=0)
    assert np.abs(np.exp(1j * found["torsions/circular_mean"][:][places]) - np.exp(1j * mean)).max() < 1e-4
    np.testing.assert_allclose(found["torsions/circular_variance"][:][places], stats.circvar(angles, axis=0), atol=1e-5)
    kurtosis = np.cos(2 * (angles - mean)).mean(0)
    np.testing.assert_allclose(found["torsions/circular_kurtosis"][:][places], kurtosis, atol=1e-4)


def test_protein_torsions_equal_mdtraj(mdmine, example, bundled):
    whole = mdtraj.load(bundled / "gb3.xtc", top=bundled / "gb3.pdb")
    found = mdmine("anca", *example, "--features", "dihedrals")
    for kind, compute in [("phi", mdtraj.compute_phi), ("psi", mdtraj.compute_psi)]:
        atoms, angles = compute(whole)
        names = [f"{whole.top.atom(corners[2]).residue} {kind}" for corners in atoms]
        assert_circular_statistics(found, names, angles.astype(float))


@pytest.mark.parametrize(
    ("topology", "trajectory"),
    [("forces/md_A4_dna.tpr", "forces/md_A4_dna_xf.trr"), ("nucleic/sample1.pdb", "nucleic/samples.xtc")],
)
def test_nucleic_torsions_equal_mdanalysis(mdmine, data, tmp_path, topology, trajectory):
    universe = MDAnalysis.Universe(data / topology, linked(data / trajectory, tmp_path))
    found = mdmine("anca", "-s", data / topology, "-f", data / trajectory, "--features", "dihedrals")
    residues = universe.select_atoms("name C1'").residues
    backbone = [(-1, "O3'"), *((0, name) for name in ["P", "O5'", "C5'", "C4'", "C3'", "O3'"]), (1, "P"), (1, "O5'")]
    corners = []
    for place, residue in enumerate(residues):
        base = ["N9", "C4"] if "N9" in residue.atoms.names else ["N1", "C2"]
        for path in [*(backbone[k : k + 4] for k in range(6)), [(0, name) for name in ["O4'", "C1'", *base]]]:
            owners = [(residues[place + step], name) for step, name in path if 0 <= place + step < len(residues)]
            atoms = [atom for owner, name in owners for atom in owner.atoms if atom.name == name]
            if len(atoms) == 4 and len({atom.segid for atom in atoms}) == 1:
                corners.append([atom.index for atom in atoms])
    angles = [
        calc_dihedrals(*step.positions[np.transpose(corners)], box=step.dimensions) for step in universe.trajectory
    ]
    assert_circular_statistics(found, found["signals/names"].asstr(), np.array(angles))
