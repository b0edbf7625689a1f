"""Files of every format, written by GROMACS, ParmEd, MDAnalysis, MDTraj and the NetCDF library from the bundled GB3."""

import subprocess
import warnings

import MDAnalysis
import mdtraj
import netCDF4
import numpy as np
import parmed

GROMACS = {"single": "gmx", "double": "gmx_d"}

# The files that MDAnalysis can read too, each with the topology that it needs.
FILES = {
    "gmx_single.tpr": None,
    "gmx_double.tpr": None,
    "broken.gro": None,
    "reference.pdb": None,
    "dna.pdb": None,
    "models.pdb.gz": None,
    "parmed.psf": None,
    "parmed.prmtop": None,
    "broken.xtc": "broken.tpr",
    "single.trr": "gmx_single.tpr",
    "double.trr": "gmx_double.tpr",
    "mdanalysis.dcd": "parmed.psf",
    "mdanalysis.ncdf": "parmed.prmtop",
    "mdtraj.mdcrd": "parmed.prmtop",
}

# Five frames of a few steps, with forces.
RUN_PARAMETERS = "nsteps = 8\ndt = 0.0005\nnstxout = 2\nnstfout = 2\ncontinuation = yes\n"


def write_all(structure, folder):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        write_with_gromacs(structure, folder)
        write_with_parmed(folder)
        write_trajectories(folder)
        write_dna(folder / "dna.pdb")


def write_with_gromacs(structure, folder):
    """The protein in a shell of water, in its triclinic cell."""

    def gmx(line, *more, precision="single"):
        command = [GROMACS[precision], "-quiet", "-nobackup", *line.split(), *more]
        # Where a group of atoms is asked for, 0 is all of them.
        ended = subprocess.run(command, cwd=folder, input="0\n", capture_output=True, text=True, check=False)
        assert ended.returncode == 0, ended.stderr

    (folder / "grompp.mdp").write_text(RUN_PARAMETERS)
    gmx("pdb2gmx -ff amber99sb-ildn -water tip3p -o dry.gro -f", structure)
    gmx("solvate -cp dry.gro -shell 0.3 -p topol.top -o wet.gro")
    gmx("editconf -f wet.gro -o reference.pdb")
    for precision in GROMACS:
        gmx(f"grompp -c wet.gro -o gmx_{precision}.tpr", precision=precision)
        gmx(f"mdrun -s gmx_{precision}.tpr -deffnm {precision} -nt 1", precision=precision)
    for name, frames in [("broken.xtc", ""), ("broken.gro", "-dump 0"), ("frames.gro", "")]:
        gmx(f"trjconv -s gmx_single.tpr -f single.trr -trans 1 1 1.5 -pbc atom -ur tric -o {name} {frames}")
    gmx("grompp -c broken.gro -o broken.tpr")
    whole = (folder / "wet.gro").read_bytes()
    (folder / "truncated.gro").write_bytes(whole[: len(whole) // 2])


def write_with_parmed(folder):
    system = parmed.load_file(str(folder / "topol.top"), xyz=str(folder / "wet.gro"))
    system.save(str(folder / "parmed.psf"))
    system.save(str(folder / "parmed.prmtop"))


def write_trajectories(folder):
    universe = MDAnalysis.Universe(str(folder / "wet.gro"), str(folder / "single.trr"))
    for name, options in [("mdanalysis.dcd", {}), ("mdanalysis.ncdf", {"forces": True})]:
        with MDAnalysis.Writer(str(folder / name), len(universe.atoms), **options) as writer:
            for _ in universe.trajectory:
                writer.write(universe.atoms)

    trajectory = mdtraj.load(str(folder / "single.trr"), top=str(folder / "wet.gro"))
    # MDAnalysis would miss the cell in both.
    for name in ["models.pdb.gz", "mdtraj.mdcrd"]:
        mdtraj.Trajectory(trajectory.xyz, trajectory.topology).save(str(folder / name))
    write_netcdf(folder / "scaled.nc", 10 * trajectory.xyz, "NETCDF3_64BIT_OFFSET", scale=0.005)
    write_netcdf(folder / "cdf5.nc", 10 * trajectory.xyz, "NETCDF3_64BIT_DATA")


def write_netcdf(path, positions, kind, scale=None):
    """Amber's layout, with frames 0.02 ps apart. The library divides by `scale` what it stores."""
    with netCDF4.Dataset(path, "w", format=kind) as file:
        file.setncatts({"Conventions": "AMBER", "ConventionVersion": "1.0"})
        for name, size in [("frame", None), ("atom", positions.shape[1]), ("spatial", 3)]:
            file.createDimension(name, size)
        for name, dimensions, units, values in [
            ("time", ["frame"], "picosecond", 0.02 * np.arange(len(positions))),
            ("coordinates", ["frame", "atom", "spatial"], "angstrom", positions),
        ]:
            variable = file.createVariable(name, "f4", dimensions)
            variable.setncatts({"units": units} | ({"scale_factor": scale} if scale else {}))
            variable[:] = values


def write_dna(path):
    """Two strands with the atoms that define the torsions. They are strung along a random path, 1.5 Å apart."""
    backbone, bases = ["P", "O5'", "C5'", "C4'", "C3'", "O3'"], 2 * "CGCGAATTCGCG"
    branches = [["O4'", "C1'", *(["N9", "C4"] if base in "AG" else ["N1", "C2"])] for base in bases]
    random = np.random.default_rng(0)

    def walk(start, steps, heading):
        directions = heading + random.uniform(-0.6, 0.6, (steps, 3))
        return start + np.cumsum(1.5 * directions / np.linalg.norm(directions, axis=1, keepdims=True), axis=0)

    positions = []
    for strand in range(2):
        for spine in walk([30 * strand, 0, 0], 12 * len(backbone), [0, 0, 1]).reshape(12, -1, 3):
            positions += [*spine, *walk(spine[backbone.index("C4'")], 4, [1, 0, 0])]
    residues, strands = np.repeat(np.arange(24), 10), np.repeat([0, 1], 12)
    universe = MDAnalysis.Universe.empty(240, 24, 2, atom_resindex=residues, residue_segindex=strands, trajectory=True)
    names = [name for branch in branches for name in backbone + branch]
    for attribute, values in [
        ("names", names),
        ("elements", [name[0] for name in names]),
        ("chainIDs", np.repeat(["A", "B"], 120)),
        ("resnames", [f"D{base}" for base in bases]),
        ("resids", np.arange(1, 25)),
        ("segids", ["A", "B"]),
    ]:
        universe.add_TopologyAttr(attribute, values)
    universe.atoms.positions = positions
    universe.atoms.write(str(path))
