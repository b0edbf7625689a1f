"""docs/results.md against what the example jobs write."""

import re
from pathlib import Path

import h5py
import pytest

ROOT = Path(__file__).resolve().parents[2]

# The datasets that an example job leaves out come from these further runs on the bundled GB3.
FURTHER = {
    "fsc": [["--select", "name CA and resid 1-10", "--target", 200, "--save-occurrence"]],
    "coherence": [["--select", "name CA and resid 1-10", "--pairs", "all"]],
    "anca": [["--features", "dihedrals", "--select", "resid 1-10"]],
    "diffmap": [["--features", "positions", "--epsilon", "local", "--stride", 4]],
}


def documented():
    """For each heading, each name's dimensions and unit; None for a group of structures."""
    sections = re.split(r"^## (.+)\n", (ROOT / "docs/results.md").read_text(), flags=re.MULTILINE)[1:]
    rows = {
        heading: re.findall(r"^\| `([^`]+)` \| ([^|]+) \| ([^|]*) \|", text, flags=re.MULTILINE)
        for heading, text in zip(sections[::2], sections[1::2], strict=True)
    }
    return {
        heading: {name: None if shape == "structures" else (shape.split(" × "), unit) for name, shape, unit in table}
        for heading, table in rows.items()
    }


DOCUMENTED = documented()


def check_shapes(group, table):
    """Returns the names in `table` that the group has. A symbol must stand for one size throughout."""
    sizes, seen, datasets = {}, set(), []
    group.visititems(lambda name, item: datasets.append(name) if isinstance(item, h5py.Dataset) else None)
    for name in datasets:
        parent = name.rpartition("/")[0]
        if table.get(parent, ()) is None:
            assert check_shapes(group[parent], DOCUMENTED["Structures"]) == set(DOCUMENTED["Structures"])
            seen.add(parent)
            continue
        assert name in table, f"{group.name}/{name} is not documented"
        shape, unit = table[name]
        written = group[name].attrs["units"]
        assert not written.startswith("as ") and (written == unit or unit.startswith("as ")), name
        assert group[name].attrs["meaning"].endswith("."), name
        assert len(shape) == group[name].ndim, f"{group.name}/{name} has the shape {group[name].shape}"
        for symbol, size in zip(shape, group[name].shape, strict=True):
            if symbol.startswith("up to "):
                assert size <= int(symbol.removeprefix("up to ")), name
            else:
                expected = int(symbol) if symbol.isdigit() else sizes.setdefault(symbol, size)
                assert size == expected, f"{symbol} of {group.name}/{name} is {size}, and elsewhere {expected}"
        seen.add(name)
    return seen


@pytest.mark.parametrize("job", sorted((ROOT / "jobs").glob("*.toml")), ids=lambda job: job.stem)
def test_the_page_lists_exactly_what_is_written(mdmine, example, tmp_path, job):
    assert mdmine.attempt("run", job, "-o", tmp_path) == 0, mdmine.printed
    assert "Control: " in mdmine.printed or job.stem == "features"
    groups = [h5py.File(tmp_path / "results.h5")[job.stem]]
    groups += [mdmine(job.stem, *example, *options) for options in FURTHER.get(job.stem, [])]
    table = DOCUMENTED["Every analysis"] | DOCUMENTED[job.stem]
    assert set().union(*(check_shapes(group, table) for group in groups)) == set(table)


def test_every_analysis_has_an_example_job():
    assert {job.stem for job in (ROOT / "jobs").glob("*.toml")} == set(DOCUMENTED) - {"Every analysis", "Structures"}
