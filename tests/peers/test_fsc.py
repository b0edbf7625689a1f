"""Each step of fsc against NumPy, SciPy, scikit-learn, mdtraj and pyfim."""

import fim
import mdtraj
import numpy as np
import pytest
from scipy.cluster.hierarchy import fcluster, linkage
from scipy.interpolate import CubicSpline
from scipy.sparse import csr_matrix
from scipy.spatial.distance import cdist, pdist
from scipy.spatial.transform import Rotation
from sklearn.cluster import KMeans

SELECTION = ["--select", "name CA and resid 1-25"]


def edge_bits(group):
    frames = int(group["input/run_lengths"][:].sum())
    return np.unpackbits(group["edge_occurrence"][:], axis=1, bitorder="little")[:, :frames].astype(bool)


def edge_sets(group):
    starts, edges = group["substructures/indptr"][:], group["substructures/edges"][:]
    return [tuple(edges[a:b].tolist()) for a, b in zip(starts, starts[1:], strict=False)]


@pytest.fixture(scope="module")
def fsc(mdmine, example):
    return mdmine("fsc", *example, *SELECTION, "--target", 4000, "--centroids", 50, "--save-occurrence")


@pytest.fixture(scope="module")
def positions(fsc, bundled):
    return 10 * mdtraj.load(bundled / "gb3.xtc", top=bundled / "gb3.pdb", atom_indices=fsc["input/atoms"][:]).xyz


@pytest.fixture(scope="module")
def vectors(fsc):
    bits = edge_bits(fsc)
    return np.array([bits[list(edges)].all(axis=0) for edges in edge_sets(fsc)], dtype=float)


def test_bins_follow_the_histogram_rule(fsc, positions):
    frames, pairs = len(positions), fsc["pairs"][:]
    assert np.array_equal(pairs.T, np.tril_indices(25, -1))
    bits = edge_bits(fsc).reshape(len(pairs), 5, frames)
    assert (bits.sum(axis=1) == 1).all()
    wrong = 0
    for (i, j), cuts, ours in zip(pairs, fsc["cuts"][:], bits.argmax(axis=1), strict=True):
        distance = np.linalg.norm(positions[:, i].astype(float) - positions[:, j], axis=1)
        cells = np.minimum((2000 * (distance - distance.min()) / np.ptp(distance)).astype(int), 1999)
        counts = np.bincount(cells, minlength=2000)
        wrong += ((5 * (counts.cumsum() - counts / 2) // frames)[cells] != ours).sum()
        borders = np.r_[-np.inf, cuts, np.inf]
        assert (distance > borders[ours] - 1e-4).all() and (distance < borders[ours + 1] + 1e-4).all()
    # Single precision moves a distance across a cell border now and then.
    assert wrong < 1e-4 * len(pairs) * frames


def assert_equals_pyfim(group, target):
    transactions = [np.flatnonzero(frame).tolist() for frame in edge_bits(group).T]
    found = fim.fpgrowth(transactions, target=target, supp=-int(group.attrs["min_count"]), zmin=2, report="a")
    expected = sorted((tuple(sorted(edges)), support) for edges, support in found)
    assert len(expected) > 200
    assert list(zip(edge_sets(group), group["substructures/support"][:].tolist(), strict=True)) == expected


@pytest.mark.parametrize(("patterns", "target"), [("maximal", "m"), ("closed", "c")])
def test_substructures_equal_pyfims(mdmine, example, patterns, target):
    options = ["--patterns", patterns, "--support", 0.135, "--centroids", 5]
    assert_equals_pyfim(mdmine("fsc", *example, *SELECTION, *options), target)


@pytest.mark.parametrize(("patterns", "target"), [("maximal", "m"), ("closed", "c")])
def test_substructures_equal_pyfims_on_trp_cage(mdmine, data, patterns, target):
    files = ["-s", data / "trpcage/trp_cage.pdb", "-f", data / "trpcage/trp_cage.dcd"]
    assert_equals_pyfim(mdmine("fsc", *files, "--patterns", patterns, "--support", 0.07, "--centroids", 5), target)


def test_the_automatic_support_is_the_last_step_within_the_rules(fsc):
    supports, counts, shares = (fsc["support_scan"][name][:] for name in ["support", "substructures", "chance_share"])
    assert np.allclose(supports, 0.2 - 0.002 * np.arange(len(supports)))
    assert (counts[:-1] >= 0).all() and counts.max() <= 4000 and shares[:-1].max() <= 0.05
    assert counts[-1] == -1
    assert (fsc.attrs["support"], len(fsc["cluster"])) == (supports[-2], counts[-2])


def test_the_chance_share_is_that_of_numpys_shifts(mdmine, example):
    """One draw of the shifts scatters by 4%, so means are compared. Theirs differ with a standard error of 0.8%."""
    options = [*example, "--select", "name CA and resid 1-11", "--support", 0.05, "--centroids", 2]
    groups = [mdmine("fsc", *options, "--seed", seed) for seed in range(32)]
    bits, random = edge_bits(groups[0]).astype(np.float32), np.random.default_rng(0)

    def frequent_pairs(rows):
        return np.triu(rows @ rows.T >= groups[0].attrs["min_count"], 1).sum()

    def shifted():
        return np.vstack([np.roll(pair, random.integers(1800), axis=1) for pair in bits.reshape(-1, 5, 1800)])

    chance = np.mean([frequent_pairs(shifted()) for _ in range(200)])
    assert chance > 500
    assert f"from {frequent_pairs(bits):,} to" in groups[0].attrs["controls"][0]
    ours = np.mean([group.attrs["chance_share"] for group in groups])
    assert ours == pytest.approx(chance / frequent_pairs(bits), rel=0.025)


def test_the_saved_occurrence_is_the_and_of_the_edges(fsc, vectors):
    indices = fsc["occurrence/indices"][:]
    saved = csr_matrix((np.ones(len(indices)), indices, fsc["occurrence/indptr"][:]), shape=vectors.shape)
    assert np.array_equal(saved.toarray(), vectors)


def test_labels_are_a_fixed_point_of_lloyds_step_and_near_scikit_learns(fsc, vectors):
    labels = fsc["kmeans/labels"][:]
    distances = cdist(vectors, [vectors[labels == label].mean(axis=0) for label in range(50)], "sqeuclidean")
    assert (distances[np.arange(len(labels)), labels] <= distances.min(axis=1) + 1e-9).all()
    # Equal distances from the seeds are common, and scikit-learn breaks those ties by rounding.
    peer = KMeans(50, init=vectors[fsc["kmeans/seeds"][:]], n_init=1, tol=0).fit(vectors)
    assert distances.min(axis=1).sum() == pytest.approx(peer.inertia_, rel=0.005)


def test_the_linkage_and_its_cut_equal_scipys(fsc, vectors):
    labels = fsc["kmeans/labels"][:]
    expected = linkage(pdist([vectors[labels == label].mean(axis=0) for label in range(50)], "correlation"), "ward")
    assert np.allclose(fsc["linkage"][:], expected, rtol=0, atol=1e-10)
    assert len(set(zip(fcluster(expected, 6, "maxclust")[labels], fsc["cluster"][:], strict=True))) == 6


def test_sizes_and_importances_follow_their_definitions(fsc, vectors):
    sets, clusters = edge_sets(fsc), fsc["cluster"][:]
    for cluster in range(6):
        size, contained = np.zeros(1800), np.zeros((1500, 1800), dtype=bool)
        for member in np.flatnonzero(clusters == cluster):
            size += len(sets[member]) * vectors[member]
            contained[list(sets[member])] |= vectors[member] > 0
        assert np.array_equal(fsc["dynamic_size"][cluster], size)
        assert fsc["representative_frame"][cluster] == size.argmax()
        assert np.allclose(fsc["edge_importance"][cluster], contained @ size / size.sum())
        assert np.allclose(
            fsc["pair_importance"][cluster], contained.reshape(-1, 5, 1800).any(axis=1) @ size / size.sum()
        )


def test_densities_are_those_of_scipys_splines(fsc, positions):
    cluster = 1
    target = positions[fsc["representative_frame"][cluster]].astype(float)
    assert np.allclose(fsc["representatives/positions"][cluster][fsc["representative_atoms"][:]], target, atol=1e-3)
    weights = fsc["dynamic_size"][cluster].astype(float) ** 4
    reference, weighted = np.zeros((2, *fsc["density/reference"].shape[1:]))
    origin = fsc["density/origin"][cluster]
    for points, weight in zip(positions - positions.mean(axis=1, keepdims=True), weights, strict=True):
        rotation, _ = Rotation.align_vectors(target - target.mean(axis=0), points)
        spline = CubicSpline(np.arange(25), rotation.apply(points) + target.mean(axis=0), bc_type="natural")
        crossed = tuple(np.rint(spline(np.linspace(0, 24, 24 * 15 + 1)) - origin).astype(int).T)
        reference[crossed] += 1 / len(positions)
        weighted[crossed] += weight / weights.sum()
    for name, expected in [("reference", reference), ("weighted", weighted)]:
        assert np.abs(fsc["density"][name][cluster] - expected).sum() < 0.03 * expected.sum()
