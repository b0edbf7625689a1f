"""The readers against MDAnalysis and MDTraj, on files that the peers write and on every public file."""

import csv
import os
import re
from pathlib import Path

import MDAnalysis
import mdtraj
import netCDF4
import numpy as np
import pytest
import writers
from links import linked
from MDAnalysis.analysis import nuclinfo
from MDAnalysis.lib.distances import minimize_vectors
from scipy.io import netcdf_file

pytestmark = pytest.mark.filterwarnings("ignore")

DATA = os.environ.get("MDMINE_TEST_DATA")
TOPOLOGIES_ONLY = (".psf", ".xplor", ".prmtop", ".parm7", ".top")
STRUCTURES = (".pdb", ".pdb.gz", ".gro", ".tpr")


def written_and_public(written, public):
    """Gives a test the path `written` among the peers' files and, if there is a data folder, `public` in it."""
    cases = [pytest.param(("written", written), id="written")]
    cases += [pytest.param(("data", public), id="public")] if DATA else []
    return pytest.mark.parametrize("path", cases, indirect=True)


@pytest.fixture
def path(request):
    folder, name = request.param
    return request.getfixturevalue(folder) / name


def listed_files():
    """Each file that the peers write or that the data's FILES.tsv lists, and the name of its topology if it has one."""
    rows = [("written", name, topology) for name, topology in writers.FILES.items()]
    if DATA:
        with open(Path(DATA) / "FILES.tsv") as table:
            rows += [("data", row["file"], row["topology"]) for row in csv.DictReader(table, delimiter="\t")]
        rows.append(("data", "ala3/ala3.trr", "ala3.pdb"))
    return [
        pytest.param((folder, name), topology, id=Path(name).name)
        for folder, name, topology in rows
        # A star stands for a whole data set.
        if Path(name).name not in ("truncated.gro", "*")
    ]


def inspected(mdmine, *arguments):
    assert mdmine.attempt("inspect", *arguments) == 0, mdmine.printed
    return mdmine.printed


def number(text, pattern):
    return float(re.search(pattern, text).group(1).replace(",", ""))


def first_cell(text):
    found = re.search(r"cell (.*) Å, angles (.*)", text)
    return found and np.array(" ".join(found.groups()).split(), dtype=float)


def vectors(group):
    return group["values"][:].reshape(len(group["values"]), -1, 3)


def first_locations(universe):
    """MDAnalysis keeps every alternate location."""
    if not hasattr(universe.atoms, "altLocs"):
        return universe.atoms
    firsts = {}
    for atom in universe.atoms:
        key = (atom.chainID, atom.resid, atom.icode, atom.name) if atom.altLoc else atom.index
        firsts.setdefault(key, atom.index)
    return universe.atoms[list(firsts.values())]


def read_with_mdanalysis(path, topology):
    universe = MDAnalysis.Universe(*map(str, [topology, path] if topology else [path]), to_guess=())
    atoms = first_locations(universe)
    cell = None if universe.dimensions is None else universe.dimensions.copy()
    positions = np.array([atoms.positions for _ in universe.trajectory])
    forces = np.array([atoms.forces for _ in universe.trajectory]) if universe.trajectory.ts.has_forces else None
    return positions, forces, cell


def read_with_mdtraj(path, _topology):
    with mdtraj.open(str(path)) as file:
        parts = file.read()
    positions, lengths, angles = parts[0], parts[-2], parts[-1]
    return positions, None, None if lengths is None else np.r_[lengths[0], angles[0]]


# MDAnalysis reads only the first frame of a GRO, and neither peer applies NetCDF's scale factors or reads CDF-5.
OWN_TESTS = {"two_water_gro_multiframe.gro", "scaled_traj.nc", "version-5.nc"}
OTHER_PEER = dict.fromkeys(["4d-dynamic.dcd", "mrmd_h2so4-64bit-le.dcd"], read_with_mdtraj)
UNREAD_BY_PEERS = {"gmx_v5.1_s.tpr", "gmx_v2016_s.tpr", "gmx_v2018_s.tpr", "parmed_fad.prmtop"}


@pytest.mark.parametrize(("path", "topology"), listed_files(), indirect=["path"])
def test_every_file_reads_as_in_a_peer(mdmine, path, topology, tmp_path):
    topology = topology and path.with_name(topology)
    has_names = path.name.endswith(TOPOLOGIES_ONLY + STRUCTURES)
    arguments = ["-s", path] if has_names else ["-f", path, *(["-s", topology] if topology else [])]
    text = inspected(mdmine, *arguments)
    assert number(text, r"([\d,]+) atom") > 0
    if path.name in OWN_TESTS | UNREAD_BY_PEERS:
        return
    if path.name.endswith((*TOPOLOGIES_ONLY, ".tpr")):
        compare_topology(mdmine, path, text)
    if path.name.endswith(TOPOLOGIES_ONLY) or path.name.startswith("gmx_"):
        return
    positions, forces, cell = OTHER_PEER.get(path.name, read_with_mdanalysis)(linked(path, tmp_path), topology)
    ours = vectors(mdmine("features", *arguments, "--no-whole"))
    assert ours.shape == positions.shape
    np.testing.assert_allclose(ours, positions, atol=1e-3, rtol=2e-7)
    if forces is not None:
        ours = vectors(mdmine("features", *arguments, "--kind", "forces"))
        np.testing.assert_allclose(ours, forces, atol=1e-5, rtol=1e-6)
    if cell is None or not cell[:3].all():
        assert first_cell(text) is None
    else:
        np.testing.assert_allclose(first_cell(text), cell, atol=1e-3)


def compare_topology(mdmine, path, text):
    kind = {".xplor": "PSF"}.get(path.suffix)
    atoms = MDAnalysis.Universe(str(path), topology_format=kind, to_guess=()).atoms
    assert number(text, r"Topology: ([\d,]+) atom") == len(atoms)
    # MDAnalysis merges neighbours that differ only in their insertion code.
    assert number(text, r"in ([\d,]+) residue") == len(atoms.residues) + (path.name == "1a2c_ins_code.psf")
    assert number(text, r"bonds: ([\d,]+)") == len(atoms.bonds)
    assert number(text, r"mass: (\S+)") == pytest.approx(atoms.masses.sum(), abs=2e-3, rel=1e-7)
    for index in np.linspace(0, len(atoms) - 1, 4).astype(int):
        chosen = inspected(mdmine, "-s", path, "--select", f"index {index}").split("Selection")[1]
        assert f"names: {atoms[index].name} " in chosen
        assert number(chosen, r"mass: (\S+)") == pytest.approx(atoms[index].mass, abs=1e-3)


@written_and_public("reference.pdb", "formats/gromacs/reference.pdb")
def test_every_version_and_precision_of_one_tpr_holds_the_reference_structure(mdmine, path):
    """MDAnalysis 2.10 loses its place before the coordinates of most of these, so a PDB is the peer."""
    reference = MDAnalysis.Universe(str(path))
    contents, versions = set(), list(path.parent.glob("gmx_*.tpr"))
    assert len(versions) > 1
    for version in versions:
        positions = vectors(mdmine("features", "-s", version, "--no-whole"))[0]
        np.testing.assert_allclose(positions, reference.atoms.positions, atol=1e-3)
        text = inspected(mdmine, "-s", version)
        np.testing.assert_allclose(first_cell(text), reference.dimensions, atol=6e-3)
        contents.add(text.split("Contents:")[1].split("mass:")[0])
    assert len(contents) == 1


@written_and_public("scaled.nc", "formats/amber/scaled_traj.nc")
def test_netcdf_scale_factors(mdmine, path):
    with netcdf_file(path, mmap=False) as file:
        positions = file.variables["coordinates"][:] * file.variables["coordinates"].scale_factor
    group = mdmine("features", "-f", path)
    np.testing.assert_allclose(vectors(group), positions, atol=1e-4)
    assert group.attrs["dt_ps"] == pytest.approx(4 * 0.005)


@written_and_public("cdf5.nc", "formats/amber/version-5.nc")
def test_netcdf_with_64_bit_sizes(mdmine, path):
    with netCDF4.Dataset(path) as file:
        assert file.file_format == "NETCDF3_64BIT_DATA"
        np.testing.assert_allclose(vectors(mdmine("features", "-f", path)), file["coordinates"][:], atol=1e-5)


@written_and_public("frames.gro", "formats/gromacs/two_water_gro_multiframe.gro")
def test_gro_frames_and_a_cut_off_gro(mdmine, path):
    ours = vectors(mdmine("features", "-s", path, "--no-whole"))
    assert len(ours) > 1
    np.testing.assert_allclose(ours, 10 * mdtraj.load(str(path)).xyz, atol=1e-4)
    assert mdmine.attempt("inspect", "-s", path.with_name("truncated.gro")) == 2
    assert "cut off" in mdmine.printed


@written_and_public("broken.xtc", "formats/gromacs/adk_oplsaa.xtc")
@pytest.mark.parametrize("topology", [".tpr", ".gro"])
def test_a_protein_broken_across_a_triclinic_cell_is_mended(mdmine, path, topology, tmp_path):
    arguments = ["-s", path.with_suffix(topology), "-f", path]
    steps = {}
    for flags in [(), ("--no-whole",)]:
        trace = vectors(mdmine("features", *arguments, "--select", "name CA", *flags))
        steps[flags] = np.linalg.norm(np.diff(trace, axis=1), axis=2).max()
    assert steps[()] < 4.2 < 40 < steps["--no-whole",]

    run = linked(path, tmp_path)
    universe = MDAnalysis.Universe(str(path.with_suffix(".tpr")), str(run), to_guess=())
    whole = vectors(mdmine("features", *arguments, "--stop", "1"))[0]
    first, second = universe.bonds.indices.T
    assert np.linalg.norm(whole[first] - whole[second], axis=1).max() < 2.1
    assert np.abs(minimize_vectors(whole - universe.atoms.positions, universe.dimensions)).max() < 1e-3


@written_and_public("broken.gro", "formats/gromacs/adk_oplsaa.gro")
def test_guessed_bonds_are_those_of_the_force_field(mdmine, path):
    texts = [inspected(mdmine, "-s", file) for file in [path, path.with_suffix(".tpr")]]
    for pattern in [r"bonds: .*", r"elements: .*"]:
        assert re.search(pattern, texts[0]).group() == re.search(pattern, texts[1]).group()


@pytest.mark.parametrize(
    ("path", "topology"),
    [(("bundled", "gb3.xtc"), "gb3.pdb"), *([(("data", "ubiquitin/ubq_1ns.xtc"), "ubq.pdb")] if DATA else [])],
    indirect=["path"],
)
def test_dihedrals_and_distances_equal_mdtraj(mdmine, path, topology):
    topology = path.with_name(topology)
    trajectory = mdtraj.load(str(path), top=str(topology), stride=50)
    arguments = ["-s", topology, "-f", path, "--stride", 50]
    group = mdmine("features", *arguments, "--kind", "dihedrals")
    kinds = np.array([name.split()[-1] for name in group["names"].asstr()])
    for kind in ["phi", "psi", "chi1", "chi2", "chi3", "chi4"]:
        theirs = getattr(mdtraj, f"compute_{kind}")(trajectory, periodic=False)[1]
        np.testing.assert_allclose(np.exp(1j * group["values"][:][:, kinds == kind]), np.exp(1j * theirs), atol=1e-3)
    alphas = trajectory.topology.select("name CA")
    pairs = alphas[np.transpose(np.tril_indices(len(alphas), -1))]
    ours = mdmine("features", *arguments, "--kind", "distances", "--select", "name CA")["values"]
    np.testing.assert_allclose(ours, 10 * mdtraj.compute_distances(trajectory, pairs, periodic=False), atol=1e-3)


@written_and_public("dna.pdb", "formats/pdb/1bna.pdb")
def test_nucleic_torsions_equal_mdanalysis(mdmine, path):
    group = mdmine("features", "-s", path, "--kind", "dihedrals")
    ours = dict(zip(group["names"].asstr(), np.degrees(group["values"][0]) % 360, strict=True))
    universe = MDAnalysis.Universe(str(path))
    for residue, label in [(4, "A:DG4"), (7, "A:DT7")]:
        kinds = ["alpha", "beta", "gamma", "delta", "epsilon", "zeta", "chi"]
        found = [ours[f"{label} {kind}"] for kind in kinds]
        np.testing.assert_allclose(found, nuclinfo.tors(universe, "A", residue), atol=1e-2)
    assert "A:DG12 epsilon" not in ours and "B:DC13 alpha" not in ours


@pytest.fixture(scope="module")
def skewed(bundled):
    trajectory = mdtraj.load(str(bundled / "gb3.xtc"), top=str(bundled / "gb3.pdb"))[:6]
    trajectory.unitcell_lengths = np.tile([6.0, 6.0, 6.0], (6, 1))
    trajectory.unitcell_angles = np.tile([60.0, 60.0, 90.0], (6, 1))
    return trajectory


@pytest.mark.parametrize("suffix", ["xtc", "trr", "dcd", "nc", "pdb", "pdb.gz", "gro", "mdcrd", "ncrst", "cif"])
def test_what_mdtraj_writes_reads_back(mdmine, bundled, skewed, tmp_path, suffix):
    trajectory, path = skewed[: 1 if suffix == "ncrst" else None], tmp_path / f"written.{suffix}"
    if suffix == "mdcrd":
        trajectory.unitcell_angles = np.full((6, 3), 90.0)
    trajectory.save(str(path))
    arguments = ["-s", bundled / "gb3.pdb", "-f", path]
    np.testing.assert_allclose(vectors(mdmine("features", *arguments)), 10 * trajectory.xyz, atol=1e-3)
    cell = np.r_[10 * trajectory.unitcell_lengths[0], trajectory.unitcell_angles[0]]
    np.testing.assert_allclose(first_cell(inspected(mdmine, *arguments)), cell, atol=2e-3)


@pytest.mark.parametrize("seed", range(12))
def test_xtc_of_any_extent_and_precision(mdmine, tmp_path, seed):
    """Random walks with leaps reach the compression's wide, narrow, flat and uncompressed cases."""
    random = np.random.default_rng(seed)
    atoms, precision = [1, 9, 10, 700][seed % 4], [1e3, 1e2, 1e5][seed % 3]
    steps = random.normal(size=(3, atoms, 3)) * 10 ** random.uniform(-2, seed / 5, size=(3, atoms, 1))
    steps[..., 2] *= seed % 5 > 0
    path = str(tmp_path / "walk.xtc")
    with MDAnalysis.lib.formats.libmdaxdr.XTCFile(path, "w") as file:
        for frame, positions in enumerate(steps.cumsum(axis=1)):
            file.write(positions, np.zeros((3, 3)), frame, frame, precision)
    with MDAnalysis.lib.formats.libmdaxdr.XTCFile(path) as file:
        theirs = np.array([10 * frame.x for frame in file])
    np.testing.assert_allclose(vectors(mdmine("features", "-f", path)), theirs, rtol=5e-7)


@pytest.mark.parametrize("dtype", ["<f8", ">f4", "<f2", "<i2", ">i8", "u1", "?"])
@pytest.mark.parametrize("order", "CF")
def test_npy_of_any_type_and_order(mdmine, tmp_path, dtype, order):
    array = np.random.default_rng(0).uniform(-100 * (dtype != "u1"), 100, (7, 2, 3)).astype(dtype, order=order)
    np.save(tmp_path / "series.npy", array)
    np.testing.assert_array_equal(
        mdmine("features", "--series", tmp_path / "series.npy")["values"], array.reshape(7, 6)
    )
