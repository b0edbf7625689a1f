"""Fixtures for the comparisons with Python peers."""

import itertools
import os
import shutil
import subprocess
from pathlib import Path

import h5py
import pytest
import writers

ROOT = Path(__file__).resolve().parents[2]


class Mdmine:
    """Runs the binary, each time into a new folder."""

    def __init__(self, scratch):
        self.binary = os.environ.get("MDMINE", ROOT / "target/release/mdmine")
        self.folders = (scratch / f"out{number}" for number in itertools.count())
        self.folder = None
        self.printed = ""

    def attempt(self, *arguments):
        ended = subprocess.run([self.binary, *map(str, arguments)], capture_output=True, text=True, check=False)
        self.printed = ended.stdout + ended.stderr
        assert "panicked" not in self.printed, self.printed
        return ended.returncode

    def __call__(self, analysis, *arguments, report=False):
        """Returns the analysis's group in the results."""
        self.folder = next(self.folders)
        extra = [] if report else ["--no-report"]
        assert self.attempt(analysis, *arguments, "-o", self.folder, *extra) == 0, self.printed
        return h5py.File(self.folder / "results.h5")[analysis]


@pytest.fixture(scope="module")
def mdmine(tmp_path_factory):
    return Mdmine(tmp_path_factory.mktemp("mdmine"))


@pytest.fixture(scope="session")
def bundled():
    """The folder of the example data."""
    return ROOT / "jobs/data"


@pytest.fixture(scope="session")
def example(bundled):
    """The arguments that name the bundled GB3 simulation."""
    return ["-s", bundled / "gb3.pdb", "-f", bundled / "gb3.xtc"]


@pytest.fixture(scope="session")
def written(bundled, tmp_path_factory):
    """A folder of the files that the peers write."""
    if not all(map(shutil.which, writers.GROMACS.values())):
        pytest.skip("GROMACS is not installed in both precisions")
    folder = tmp_path_factory.mktemp("written")
    writers.write_all(bundled / "gb3.pdb", folder)
    return folder


@pytest.fixture(scope="session")
def data():
    """A folder of public trajectories, which the project does not ship."""
    if not os.environ.get("MDMINE_TEST_DATA"):
        pytest.skip("MDMINE_TEST_DATA is not set")
    return Path(os.environ["MDMINE_TEST_DATA"])
