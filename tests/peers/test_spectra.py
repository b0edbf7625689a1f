"""`mdmine cyclo` and `mdmine coherence` against NumPy, SciPy and MDAnalysis."""

import shutil

import MDAnalysis as mda
import numpy as np
import pytest
from MDAnalysis.analysis.align import rotation_matrix
from scipy import signal

pytestmark = pytest.mark.filterwarnings("ignore")


def as_series(folder, runs, dt):
    files = [folder / f"run{number}.npy" for number in range(len(runs))]
    for file, run in zip(files, runs, strict=True):
        np.save(file, run)
    return ["--series", *files, "--dt", f"{dt}ps"]


def mixed_noise(seed, frames, signals):
    random = np.random.default_rng(seed)
    white = random.normal(size=(frames, signals)) @ random.normal(size=(signals, signals))
    filtered = [
        signal.lfilter([1], [1, -pole], column)
        for pole, column in zip(np.linspace(0, 0.9, signals), white.T, strict=True)
    ]
    return np.transpose(filtered) + 5


def pooled_csd(runs, i, j, segment, dt, detrend="constant"):
    runs = [run - run.mean(axis=0) for run in runs if len(run) >= segment]
    counts = [(len(run) - segment) // (segment - segment // 2) + 1 for run in runs]
    spectra = [signal.csd(run[:, i], run[:, j], 1 / dt, nperseg=segment, detrend=detrend)[1] for run in runs]
    return np.average(spectra, axis=0, weights=counts)


def assert_matches_scipy(group, runs, segment, dt, detrend="constant", every=1, tolerance=1e-9):
    np.testing.assert_allclose(group["frequency"], np.fft.rfftfreq(segment, dt))
    for row, (i, j) in list(enumerate(group["pairs"]))[::every]:
        xx, yy, xy = (pooled_csd(runs, a, b, segment, dt, detrend) for a, b in [(i, i), (j, j), (i, j)])
        coherence, gain = abs(xy) ** 2 / (xx.real * yy.real), abs(xy) / xx.real
        np.testing.assert_allclose(group["power"][i], xx.real, rtol=tolerance)
        np.testing.assert_allclose(group["coherence"][row], coherence, atol=tolerance, rtol=0)
        np.testing.assert_allclose(group["gain"][row], gain, rtol=tolerance)
        assert abs(np.angle(np.exp(1j * group["phase"][row]) / xy)).max() < tolerance
        assert group["band/coherence"][row] == pytest.approx(coherence[1:14].mean(), abs=tolerance)
        assert group["band/gain"][row] == pytest.approx(gain[1:14].mean(), rel=tolerance)


@pytest.mark.parametrize(
    ("lengths", "segment", "detrend"),
    [
        ([4099], None, "constant"),
        ([3001], 255, "constant"),
        ([1500, 60, 997], 101, "constant"),
        ([900, 701], 64, "none"),
    ],
)
def test_coherence_equals_scipy(mdmine, tmp_path, lengths, segment, detrend):
    runs = [mixed_noise(run, frames, 4) for run, frames in enumerate(lengths)]
    options = ["--detrend", detrend, *(["--segment", segment] if segment else [])]
    group = mdmine("coherence", *as_series(tmp_path, runs, 0.5), *options)
    np.testing.assert_array_equal(group["pairs"], np.transpose(np.tril_indices(4, -1)))
    assert_matches_scipy(group, runs, segment or 128, 0.5, detrend != "none" and detrend)


def test_curves_made_while_writing_equal_scipy(mdmine, tmp_path):
    runs = [mixed_noise(0, 6000, 70)]
    group = mdmine("coherence", *as_series(tmp_path, runs, 2), "--segment", 1024, "--memory", "1MB")
    assert "gain_error" not in group
    assert_matches_scipy(group, runs, 1024, 2, every=97)


def test_errors_and_chance_level_match_the_scatter_of_the_estimates(mdmine, tmp_path):
    x, noise, unrelated = np.random.default_rng(1).normal(size=(3, 2**18))
    runs = [np.transpose([x, x + noise, unrelated])]
    group = mdmine("coherence", *as_series(tmp_path, runs, 1), "--pairs", "0,1", "0,2")
    assert np.std(group["coherence"][0]) / 0.5 == pytest.approx(np.median(group["coherence_error"][0]), rel=0.1)
    for name in ["gain", "phase"]:
        assert np.std(group[name][0]) == pytest.approx(np.median(group["gain_error"][0]), rel=0.1)
    assert np.mean(group["coherence"][1] > group.attrs["chance_level"]) == pytest.approx(0.05, abs=0.015)


def site_paths(group, positions):
    signals, atoms = group["members"][:].T
    return np.stack([positions[:, atoms[signals == site]].mean(axis=1) for site in range(signals.max() + 1)], axis=1)


def load(arguments, scratch):
    """MDAnalysis leaves index files beside a trajectory, so it gets a copy."""
    return mda.Universe(arguments[1], shutil.copy(arguments[3], scratch))


def read_positions(universe):
    return np.array([universe.atoms.positions for _ in universe.trajectory], dtype=float)


def test_aligned_sites_and_springs_match_numpy(mdmine, example, tmp_path):
    group = mdmine("coherence", *example, "--pairs", "hbonds", "leaves", "--align", "--stop", 512)
    universe = load(example, tmp_path)
    positions = read_positions(universe)[:512]
    centred = positions - positions.mean(axis=1, keepdims=True)
    aligned = np.array([frame @ rotation_matrix(frame, centred[0])[0].T for frame in centred]) + positions[0].mean(
        axis=0
    )
    paths = site_paths(group, aligned)
    assert_matches_scipy(group, [np.linalg.norm(paths, axis=2)], 16, group.attrs["dt_ps"], every=5, tolerance=2e-3)
    first, second = group["pairs"][:].T
    distances = np.linalg.norm(paths[:, first] - paths[:, second], axis=2)
    np.testing.assert_allclose(group["spring_constant"], 0.00831446 * 300 / distances.var(axis=0), rtol=1e-3)

    names, kinds = group["signals"].asstr()[:], group["kinds"].asstr()[:]
    helix = [int(names[donor].split(":")[0][3:]) for donor in first[kinds == "helix-hbond"]]
    assert set(range(27, 37)) <= set(helix), "the helix of GB3 runs from residue 23 to 36"
    leaves = np.unique(group["pairs"][:][kinds == "leaves"])
    assert len(leaves) == 27
    assert (np.bincount(group["members"][:, 0])[leaves] == 8).all()


@pytest.mark.parametrize("extra", [[], ["--no-whole", "--pairs", "all"], ["--align"]])
def test_a_wrapped_trajectory_gives_the_coherence_of_the_unwrapped_one(mdmine, example, tmp_path, extra):
    universe, edge = load(example, tmp_path), 70.0
    positions = read_positions(universe)[:600]
    steps = np.random.default_rng(0).normal(scale=4, size=(600, 1, 3))
    positions += edge / 2 - positions.mean(axis=1, keepdims=True) + np.cumsum(steps, axis=0) - steps[0]
    assert np.ptp(positions // edge) >= 2
    groups = []
    for name, path, box in [("free", positions, None), ("wrapped", positions % edge, [edge] * 3 + [90] * 3)]:
        universe.load_new(path.astype(np.float32), dimensions=box)
        universe.atoms.write(tmp_path / f"{name}.trr", frames="all")
        groups.append(mdmine("coherence", "-s", example[1], "-f", tmp_path / f"{name}.trr", "--dt", "1ps", *extra))
    np.testing.assert_array_equal(groups[0]["pairs"], groups[1]["pairs"])
    np.testing.assert_allclose(groups[0]["coherence"], groups[1]["coherence"], atol=1e-4)


def test_helix_hydrogen_bonds_of_trp_cage_are_more_coherent_than_distant_pairs(mdmine, data):
    files = ["-s", data / "trpcage/trp_cage.pdb", "-f", data / "trpcage/trp_cage.dcd"]
    group = mdmine("coherence", *files)
    helix = group["band/coherence"][:][group["kinds"].asstr()[:] == "helix-hbond"]
    assert len(helix) >= 3
    assert helix.mean() > group["distant/band_coherence"][:].mean() + 0.2


def dihedral(points):
    a, b, c = np.moveaxis(np.diff(points, axis=1), 1, 0)
    u, v = np.cross(a, b), np.cross(b, c)
    return np.arctan2((np.cross(u, v) * b).sum(axis=1), (u * v).sum(axis=1) * np.linalg.norm(b, axis=1))


def test_accelerations_match_a_finite_difference_along_the_forces(mdmine, bundled, tmp_path):
    files = ["-s", bundled / "ala3.pdb", "-f", bundled / "ala3_1.trr"]
    values = mdmine("features", *files, "--kind", "sdaa")["values"][:]
    universe = load(files, tmp_path)
    positions = read_positions(universe)
    forces = np.array([universe.atoms.forces for _ in universe.trajectory], dtype=float)
    shift = 1e-8 * 100 * forces / universe.atoms.masses[:, None]
    assert values.shape == (2048, 7)
    for first, found in enumerate(values.T):
        ahead, behind = (dihedral((positions + sign * shift)[:, first : first + 4]) for sign in [1, -1])
        expected = np.angle(np.exp(1j * (ahead - behind))) / 2e-8
        assert abs(found - expected).max() < 1e-4 * expected.std()
    listed = mdmine("cyclo", *files, "--dihedrals", "1,ALA2:N,3,4", "--surrogates", 0)
    assert listed["power"][0, 1:].sum() == pytest.approx(values[:, 1].var(), rel=1e-2)


@pytest.mark.parametrize("lengths", [[1000], [1009, 2500, 1100]])
def test_envelope_spectra_match_numpy(mdmine, tmp_path, lengths):
    runs, length = [mixed_noise(run, frames, 3) for run, frames in enumerate(lengths)], min(lengths)
    group = mdmine("cyclo", *as_series(tmp_path, runs, 0.1), "--smooth", 9)
    pieces = [run[: len(run) // length * length].reshape(-1, length, 3).transpose(0, 2, 1) for run in runs]
    pieces = [piece - piece.mean(axis=2, keepdims=True) for piece in pieces]

    def envelope(x, y):
        return 2 * abs(np.fft.rfft(x * y - (x * y).mean(axis=2, keepdims=True))).mean(axis=0) / length

    def smooth(spectrum, width, mode):
        return np.convolve(spectrum[1:], np.ones(width), mode) / np.convolve(np.ones(length // 2), np.ones(width), mode)

    segments, (i, j) = np.concatenate(pieces), np.tril_indices(3, -1)
    np.testing.assert_allclose(group["cses_frequency"], np.fft.rfftfreq(length, 0.1) / 2)
    np.testing.assert_allclose(group["power"], 2 * (abs(np.fft.rfft(segments) / length) ** 2).mean(axis=0), atol=1e-11)
    np.testing.assert_allclose(group["cses"], envelope(segments, segments), atol=1e-11)
    np.testing.assert_allclose(group["cross_cses"], envelope(segments[:, i], segments[:, j]), atol=1e-11)
    for row, spectrum in enumerate(group["cses"]):
        smoothed, baseline = smooth(spectrum, 9, "same"), smooth(spectrum, length // 20, "valid").min()
        np.testing.assert_allclose(group["cses_smoothed"][row, 1:], smoothed)
        np.testing.assert_allclose(group["fraction"][row, 1:] ** 2, np.maximum(1 - baseline / smoothed, 0), atol=1e-9)
    # The similarity starts at zero frequency, where the running mean is that of the four values after it.
    spectra = (envelope(piece, piece)[0] for piece in [pieces[0], pieces[-1]])
    a, b = (np.r_[spectrum[1:5].mean(), smooth(spectrum, 9, "same")] for spectrum in spectra)
    assert group["similarity"][0, 0, -1] == pytest.approx((a @ b) ** 2 / (a @ a) / (b @ b), abs=1e-12)
