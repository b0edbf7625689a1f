"""The report in Chromium, and the viewer files in PyMOL, Tcl and independent readers."""

import csv
import json
import os
import shutil
import subprocess
from pathlib import Path
from xml.etree import ElementTree

import gridData
import h5py
import matplotlib.image
import MDAnalysis
import numpy as np
import pytest
from browser import Browser

HOSTILE = ["<script>", "=1+1", '"; quit']

# Stands in for VMD: prints each command, and insists that the files it is asked to load exist.
VMD_STUBS = r"""
set molecules 0
proc mol {verb args} {
    puts [join [list mol $verb {*}$args] \t]
    if {$verb in {new addfile} && ![file isfile [lindex $args 0]]} { error "no file [lindex $args 0]" }
    if {$verb eq "new"} { return [expr {[incr ::molecules] - 1}] }
}
foreach name {graphics color display} {
    proc $name args "puts \[join \[list $name {*}\$args\] \\t\]"
}
source [lindex $argv 0]
"""

PYMOL_PROBE = """
import json
from pymol import cmd
names = cmd.get_names("objects")
json.dump({name: name in cmd.get_object_list("visible") for name in names}, open("objects.json", "w"))
cmd.set("ray_opaque_background", 1)
cmd.set("transparency_mode", 1)
cmd.set("ray_shadows", 0)
cmd.set("max_threads", 1)
for part in PARTS:
    cmd.disable("fsc_cluster0_*")
    cmd.enable("fsc_cluster0_" + part)
    cmd.png(part + ".png", 200, 200, ray=1)
"""


def missing(what):
    (pytest.fail if os.environ.get("CI") == "true" else pytest.skip)(f"{what} is not installed")


def program(name):
    return shutil.which(name) or missing(name)


def finished(command, folder):
    ended = subprocess.run(command, cwd=folder, capture_output=True, text=True, timeout=600, check=False)
    assert ended.returncode == 0 and "Error" not in ended.stdout + ended.stderr, ended.stdout + ended.stderr
    return ended.stdout


def run_pymol(scene, scratch, parts=()):
    """Each object, and whether it is a visible molecule. The `parts` of cluster 0 are rendered into `scratch`."""
    program("pymol")
    (scratch / "probe.py").write_text(f"PARTS = {list(parts)}{PYMOL_PROBE}")
    # Debian's launcher takes the first python3 on the path, which need not be the one that has PyMOL.
    launcher = (
        ["/usr/bin/python3", "-m", "pymol"] if Path("/usr/lib/python3/dist-packages/pymol").is_dir() else ["pymol"]
    )
    finished([*launcher, "-ckq", scene, "probe.py"], scratch)
    return json.loads((scratch / "objects.json").read_text())


def run_tcl(scene, scratch):
    (scratch / "stubs.tcl").write_text(VMD_STUBS)
    return [line.split("\t") for line in finished([program("tclsh"), "stubs.tcl", scene], scratch).splitlines()]


@pytest.fixture(scope="module")
def browser(tmp_path_factory):
    browser = Browser(program("chromium"), tmp_path_factory.mktemp("profile"))
    yield browser
    browser.close()


@pytest.fixture(scope="module")
def folder(mdmine, example):
    mdmine("fsc", *example, "--target", 3000, "--centroids", 60, "--clusters", 3, report=True)
    return mdmine.folder


@pytest.fixture(scope="module")
def fsc(folder):
    return h5py.File(folder / "results.h5")["fsc"]


def test_the_page_is_silent_and_fetches_nothing(browser, folder, fsc, tmp_path):
    page = Path(shutil.copy(folder / "report.html", tmp_path))
    browser.open(page)
    text = browser.evaluate("document.body.innerText")
    assert all(line in text for line in [*fsc.attrs["summary"], *fsc.attrs["controls"]])
    assert browser.complaints() == []
    assert browser.requests() == [page.as_uri()]


def test_the_browser_would_notice_an_error_or_a_request(browser, tmp_path):
    (tmp_path / "bad.html").write_text('<img src="absent.png"><script>undefinedName()</script>')
    browser.open(tmp_path / "bad.html")
    assert "undefinedName" in str(browser.complaints())
    assert (tmp_path / "absent.png").as_uri() in browser.requests()


def test_dragging_turns_the_view_and_a_double_click_resets_it(browser, folder):
    browser.open(folder / "report.html")
    canvas = "document.querySelector('canvas')"
    browser.evaluate(f"{canvas}.scrollIntoView({{block: 'center'}})")
    box = browser.evaluate(f"{canvas}.getBoundingClientRect().toJSON()")
    x, y = box["x"] + 100, box["y"] + 100
    before = browser.evaluate(f"{canvas}.toDataURL()")
    browser.mouse("mousePressed", x, y)
    browser.mouse("mouseMoved", x + 80, y + 30)
    browser.mouse("mouseReleased", x + 80, y + 30)
    turned = browser.evaluate(f"{canvas}.toDataURL()")
    # An empty canvas would compress to far less.
    assert turned != before and min(len(turned), len(before)) > 30_000
    browser.mouse("mousePressed", x, y, clicks=2)
    browser.mouse("mouseReleased", x, y, clicks=2)
    assert browser.evaluate(f"{canvas}.toDataURL()") == before
    assert browser.complaints() == []


def test_figures_follow_the_theme_and_print_dark_on_light(browser, folder):
    browser.open(folder / "report.html")

    def brightness_of_text(media, scheme):
        browser.call(
            "Emulation.setEmulatedMedia", media=media, features=[{"name": "prefers-color-scheme", "value": scheme}]
        )
        fill = browser.evaluate("getComputedStyle(document.querySelector('svg text')).color")
        return np.mean([int(channel) for channel in fill[4:-1].split(",")])

    assert brightness_of_text("screen", "dark") > 200
    assert brightness_of_text("print", "dark") < 60
    assert brightness_of_text("screen", "light") < 60


def test_the_results_file_alone_rebuilds_everything(mdmine, folder, tmp_path):
    shutil.copy(folder / "results.h5", tmp_path)
    assert mdmine.attempt("report", tmp_path) == 0, mdmine.printed
    for path in [folder / "report.html", *folder.glob("figures/*"), *folder.glob("viewer/*")]:
        assert (tmp_path / path.relative_to(folder)).read_bytes() == path.read_bytes(), path


def test_a_figure_s_csv_holds_its_numbers(folder, fsc):
    with open(folder / "figures/fsc_residue_importance.csv") as file:
        rows = list(csv.DictReader(file))
    importance = fsc["residue_importance"][:]
    assert [float(row["Importance"]) for row in rows] == list(importance[importance > 0])
    assert rows[0]["Residue"][3:] == str(fsc["input/structure/residue_numbers"][np.argmax(importance[0] > 0)])


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_other_readers_get_the_structures_and_densities(folder, fsc):
    atoms = MDAnalysis.Universe(folder / "viewer/fsc_cluster1.pdb").atoms
    np.testing.assert_allclose(atoms.positions, fsc["representatives/positions"][1], atol=6e-4)
    selected = atoms[fsc["representative_atoms"][:]]
    np.testing.assert_allclose(selected.tempfactors, fsc["residue_importance"][1], atol=6e-3)
    for name in ("reference", "weighted"):
        grid = gridData.Grid(str(folder / f"viewer/fsc_cluster1_{name}.dx"))
        np.testing.assert_allclose(grid.grid, fsc[f"density/{name}"][1], rtol=1e-4)
        np.testing.assert_allclose(grid.origin, fsc["density/origin"][1], atol=1e-3)


def test_pymol_renders_densities_and_cylinders_on_the_protein(folder, tmp_path):
    parts = ["structure", "reference", "weighted", "cylinders"]
    objects = run_pymol(folder / "viewer/scene.pml", tmp_path, parts)
    assert all(f"fsc_cluster{cluster}_{part}" in objects for cluster in range(3) for part in parts)
    assert [name for name, is_visible in objects.items() if is_visible] == ["fsc_cluster0_structure"]

    pictures = {part: matplotlib.image.imread(tmp_path / f"{part}.png")[..., :3] for part in parts}
    covered = {part: picture.min(axis=2) < 0.95 for part, picture in pictures.items()}
    assert all(cover.sum() > 100 for cover in covered.values())
    rows, columns = (np.flatnonzero(covered["structure"].any(axis=axis)) for axis in (1, 0))
    near = np.s_[max(rows[0] - 15, 0) : rows[-1] + 15, max(columns[0] - 15, 0) : columns[-1] + 15]
    assert all(cover[near].sum() > 0.97 * cover.sum() for cover in covered.values())
    for part, channel in (("weighted", 0), ("reference", 2)):
        assert covered[part][covered["structure"]].mean() > 0.7, part
        assert pictures[part][covered[part]].mean(axis=0).argmax() == channel, part


def test_the_vmd_script_runs_and_its_cylinders_follow_the_rule(folder, fsc, tmp_path):
    calls = run_tcl(folder / "viewer/scene.tcl", tmp_path)
    assert sum(call[:2] == ["mol", "new"] for call in calls) == 3
    assert sum(call[:2] == ["mol", "representation"] and call[2:4] == ["Isosurface", "0.01"] for call in calls) == 6

    drawn = [call for call in calls if call[:3] == ["graphics", "0", "cylinder"]]
    lengths = np.array(
        [np.linalg.norm(np.subtract(*(np.array(end.split(), float) for end in call[3:5]))) for call in drawn]
    )
    areas = np.array([float(call[6]) ** 2 for call in drawn])

    importance = fsc["pair_importance"][:]
    ends = fsc["representatives/positions"][0][fsc["representative_atoms"][:]][fsc["pairs"][:]]
    distances = np.linalg.norm(ends[:, 0] - ends[:, 1], axis=1)
    contained = np.sort(importance[importance > 0])
    kept = (distances <= 10) & (importance[0] >= contained[len(contained) // 5])
    assert lengths.sum() == pytest.approx(distances[kept].sum(), rel=0.01)
    volume = (distances * importance[0])[kept].sum() / importance[0, kept].max()
    assert (lengths * areas).sum() / areas.max() == pytest.approx(volume, rel=0.02)


@pytest.fixture(scope="module")
def hostile(mdmine, bundled, tmp_path_factory):
    """Output folders of jobs whose files, residues and columns have names that would be code."""
    inputs = tmp_path_factory.mktemp("hostile")
    structure = shutil.copy(bundled / "gb3.pdb", inputs / f"{''.join(HOSTILE)}.pdb")
    trajectory = shutil.copy(bundled / "gb3.xtc", inputs / "<script>alert(1)<.xtc")
    mdmine("fsc", "-s", structure, "-f", trajectory, "--target", 500, "--centroids", 20, "--clusters", 2).file.close()
    # No structure format has room for such residue names, so they go straight into the results.
    with h5py.File(mdmine.folder / "results.h5", "r+") as results:
        for group in ("input/structure", "representatives"):
            names = results[f"fsc/{group}/residue_names"]
            names[:] = [HOSTILE[index % 3] for index in range(len(names))]
    folders = [Path(shutil.move(mdmine.folder, inputs / "".join(HOSTILE)))]
    assert mdmine.attempt("report", folders[0]) == 0, mdmine.printed

    spins = np.where(np.random.default_rng(0).random((600, 3)).cumsum(axis=0) % 10 < 5, 1, -1)
    with open(inputs / "=1+1.csv", "w", newline="") as file:
        csv.writer(file).writerows([HOSTILE, *spins])
    mdmine("domains", "--series", inputs / "=1+1.csv", "--lag", 1, "--domains", 1, "--models", 8, report=True)
    return [*folders, mdmine.folder]


def test_hostile_names_stay_text_in_the_page(browser, hostile):
    for folder in hostile:
        browser.open(folder / "report.html")
        assert browser.evaluate("document.scripts.length") == 1
        text = browser.evaluate("document.querySelector('main').textContent")
        assert all(name in text for name in HOSTILE)
        assert browser.complaints() == []


def test_hostile_names_stay_text_in_figures_and_tables(hostile):
    for folder in hostile:
        for path in folder.glob("figures/*.svg"):
            assert not any(element.tag.endswith("script") for element in ElementTree.parse(path).iter()), path
        cells = {
            cell for path in folder.glob("*/*.csv") for row in csv.reader(path.read_text().splitlines()) for cell in row
        }
        assert not any(cell.startswith("=") for cell in cells)
        assert all(any(cell.startswith(start) for cell in cells) for start in ["<script>", "'=1+1", '"; quit'])


def test_hostile_names_stay_out_of_the_scripts(hostile, tmp_path):
    viewer = hostile[0] / "viewer"
    assert not any(name in (viewer / script).read_text() for name in HOSTILE for script in ("scene.pml", "scene.tcl"))
    assert run_tcl(viewer / "scene.tcl", tmp_path)[-1] == ["display", "resetview"]
    # PyMOL's own command line splits a path at a semicolon.
    assert "fsc_cluster1_cylinders" in run_pymol("scene.pml", viewer)
