//! `mdmine s3d`: each state's domains in 3D and along the sequence, and how the units assemble.

use ndarray::{Array2, ArrayView1};

use super::datasets::{
    ASSEMBLY, COUNTS_TRIED, DOMAINS, EIGENVALUES, FRAMES_USED, HALVES_AGREEMENT, POPULATIONS, SILHOUETTES,
    STILL_AGREEMENT, STRUCTURES, UNIT_RESIDUES, UNITS,
};
use crate::error::Result;
use crate::report::{Axis, Color, Coloring, Exhibit, Figure, Plot, Section, Trace, View};
use crate::store::{Stored, Structures};
use crate::units::{percent, rounded, thousands};

const STATES_SHOWN: usize = 12;
/// More atoms than this are shown as a tube.
const MOST_BALLS: usize = 300;

pub fn write(stored: &Stored, section: &mut Section) -> Result<()> {
    let (structures, domains) = (stored.structures(STRUCTURES)?, stored.array(DOMAINS)?);
    section.heading("Coherent domains");
    show_domains(&structures, &domains, section)?;
    if domains.nrows() > 1 {
        section.heading("Minimal assembly units");
        show_units(stored, &structures, section)?;
    }
    section.heading("How firm are the domains?");
    show_controls(stored, &domains, section)
}

fn count(labels: ArrayView1<usize>) -> usize {
    labels.iter().max().map_or(0, |last| last + 1)
}

fn names(noun: &str, count: usize) -> Vec<String> {
    (0..count).map(|number| format!("{noun} {number}")).collect()
}

/// A tube takes each residue's commonest label.
fn view(structures: &Structures, model: usize, labels: ArrayView1<usize>, names: &[String]) -> View {
    let (topology, positions) = (&structures.topology, &structures.models[model]);
    if topology.atoms.len() <= MOST_BALLS {
        return View::atoms(topology, positions, &Coloring::by_class(labels.iter().copied(), names));
    }
    let commonest = topology.residues.iter().map(|residue| {
        let own = || residue.atoms.clone().map(|atom| labels[atom]);
        own().max_by_key(|&label| own().filter(|&other| other == label).count())
    });
    View::backbone(topology, positions, &Coloring::by_class(commonest, names))
}

fn show_domains(structures: &Structures, domains: &Array2<usize>, section: &mut Section) -> Result<()> {
    let topology = &structures.topology;
    let legend = names("Domain", domains.outer_iter().map(count).max().unwrap_or(0));
    let states = || domains.outer_iter().enumerate().take(structures.models.len());
    let views = states()
        .map(|(state, labels)| view(structures, state, labels, &legend).title(format!("State {state}")));
    let caption =
        "Atoms of one colour stay near each other throughout the state. Each state numbers its own domains.";
    section.views(
        "domains",
        "The domains on a typical frame of each state",
        caption,
        views.take(STATES_SHOWN),
    )?;
    for (state, labels) in states() {
        let exhibit = Exhibit::new(topology, &structures.models[state..=state]);
        let coloring = Coloring::by_class(labels.iter().copied(), &legend);
        section.exhibit(&format!("state_{state}"), exhibit.atom_coloring(&coloring))?;
    }
    let strip = |(state, labels): (usize, ArrayView1<usize>)| {
        (format!("State {state}"), labels.iter().copied().map(Some).collect())
    };
    let axis = Axis::residues(topology, topology.atoms.iter().map(|atom| atom.residue));
    let plot = Plot::strips(axis, &states().map(strip).collect::<Vec<_>>(), &legend);
    let caption = "One column for each atom. A border in any state is a border between units.";
    section.figure("sequence", "The domains along the sequence", caption, plot)
}

fn show_units(stored: &Stored, structures: &Structures, section: &mut Section) -> Result<()> {
    let (units, assembly): (ndarray::Array1<usize>, Array2<usize>) =
        (stored.array(UNITS)?, stored.array(ASSEMBLY)?);
    let legend = names("Unit", assembly.ncols());
    let caption = "The atoms of a unit share a domain in every state. They are shown on state 0.";
    section.views("units", "The units", caption, [view(structures, 0, units.view(), &legend)])?;
    let coloring = Coloring::by_class(units.iter().copied(), &legend);
    section
        .exhibit("units", Exhibit::new(&structures.topology, &structures.models).atom_coloring(&coloring))?;

    let header =
        [vec!["Unit".into(), "Atoms".into(), "Residues".into()], names("State", assembly.nrows())].concat();
    let row = |(unit, residues): (usize, String)| {
        let first =
            [legend[unit].clone(), thousands(units.iter().filter(|&&other| other == unit).count()), residues];
        first.into_iter().chain(assembly.column(unit).iter().map(usize::to_string)).collect()
    };
    let rows = stored.texts(UNIT_RESIDUES)?.into_iter().take(legend.len()).enumerate().map(row);
    let caption = "Each state's column gives the domain that holds the unit, so units with the same number \
        are assembled there. Units of a few atoms mark a border that shifts.";
    section.table("How each state assembles the units", caption, &header, rows);
    Ok(())
}

fn show_controls(stored: &Stored, domains: &Array2<usize>, section: &mut Section) -> Result<()> {
    let [populations, halves, still] =
        [POPULATIONS, HALVES_AGREEMENT, STILL_AGREEMENT].map(|name| stored.vector::<f64>(name));
    let (populations, halves, still) = (populations?, halves?, still?);
    let score = |value: f64| if value.is_nan() { "–".into() } else { rounded(value, 2) };
    let row = |(state, frames): (usize, usize)| {
        let (name, count) = (format!("State {state}"), count(domains.row(state)).to_string());
        vec![
            name,
            percent(populations[state]),
            thousands(frames),
            count,
            score(halves[state]),
            score(still[state]),
        ]
    };
    let header = ["State", "Population", "Frames", "Domains", "Halves agree", "Still frame agrees"];
    let caption = "Adjusted Rand indices: 1 is the same division and 0 is chance. The halves of a state's \
        frames should agree. Where one still frame agrees too, the shape alone explains the domains.";
    section.table("States", caption, &header, stored.vector(FRAMES_USED)?.into_iter().enumerate().map(row));

    let curves = |plot: Plot, x: &[f64], values: Array2<f64>| {
        values.outer_iter().enumerate().fold(plot, |plot, (state, row)| {
            plot.line(Trace::new(x, row).markers().label(format!("State {state}")).color(Color::class(state)))
        })
    };
    let eigenvalues = stored.matrix(EIGENVALUES)?;
    let modes: Vec<f64> = (1..=eigenvalues.ncols()).map(|mode| mode as f64).collect();
    let spectrum =
        curves(Plot::new(Axis::whole("Mode"), Axis::new("Eigenvalue").starting_at(0.0)), &modes, eigenvalues);
    let silhouettes = Plot::new(Axis::whole("Domains"), Axis::new("Silhouette"));
    let silhouettes = curves(silhouettes, &stored.vector(COUNTS_TRIED)?, stored.matrix(SILHOUETTES)?);
    let caption = "A gap after mode k, or a peak in the silhouette at k + 1, speaks for k + 1 domains.";
    section.figure(
        "spectrum",
        "Eigenvalues and silhouettes",
        caption,
        Figure::grid(2, [spectrum, silhouettes]),
    )
}
