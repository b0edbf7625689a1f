//! The domains along the sequence and in space, and the residues that mark their states.

use crate::analyses::domains::datasets::*;
use crate::error::Result;
use crate::report::{
    Axis, Color, Coloring, Dendrogram, Exhibit, Figure, HeatMap, Plot, Scale, Section, Trace, View,
};
use crate::store::{Stored, Structures};

const STRENGTH: &str = "Indicator strength";
const MOST_TAGS: usize = 8;

/// The residues of the model, which leaves out the constant ones.
struct Residues {
    labels: Vec<String>,
    assignment: Vec<usize>,
    indicators: Vec<f64>,
    /// With each residue's index in them. A table of states has none.
    structures: Option<(Structures, Vec<usize>)>,
}

impl Residues {
    fn read(stored: &Stored) -> Result<Self> {
        let structures = || Ok((stored.structures(STRUCTURES)?, stored.vector(STRUCTURE_RESIDUES)?));
        Ok(Self {
            labels: stored.texts(RESIDUE_LABELS)?,
            assignment: stored.vector(ASSIGNMENT)?,
            indicators: stored.vector(INDICATOR)?,
            structures: stored.has(STRUCTURES).then(structures).transpose()?,
        })
    }

    fn axis(&self) -> Axis {
        match &self.structures {
            Some((structures, _)) => {
                Axis::residues(&structures.topology, 0..structures.topology.residues.len())
            }
            None => Axis::names("Column", &self.labels),
        }
    }

    /// One value for each of the model's residues, laid along [`Residues::axis`].
    fn spread<T: Copy>(&self, values: impl IntoIterator<Item = T>, missing: T) -> Vec<T> {
        let Some((structures, places)) = &self.structures else { return values.into_iter().collect() };
        let mut all = vec![missing; structures.topology.residues.len()];
        places.iter().zip(values).for_each(|(&place, value)| all[place] = value);
        all
    }

    fn classes(&self) -> Vec<Option<usize>> {
        self.spread(self.assignment.iter().copied().map(Some), None)
    }

    fn strengths(&self) -> Vec<f64> {
        self.spread(self.indicators.iter().copied(), f64::NAN)
    }
}

pub fn write(stored: &Stored, names: &[String], section: &mut Section) -> Result<()> {
    let residues = Residues::read(stored)?;
    if !names.is_empty() {
        sequence(&residues, names, section)?;
        in_space(stored, &residues, names, section)?;
        indicators(&residues, names, section)?;
        shape_changes(stored, &residues, section)?;
    }
    correlation(stored, &residues, names.len(), section)
}

fn sequence(residues: &Residues, names: &[String], section: &mut Section) -> Result<()> {
    let rows = [(String::new(), residues.classes())];
    let plot = match &residues.structures {
        Some((structures, _)) => {
            Plot::sequence(&structures.topology, &Vec::from_iter(0..rows[0].1.len()), &rows, names)
        }
        None => Plot::strips(residues.axis(), &rows, names),
    };
    let caption = "Each residue has the colour of its domain. A domain need not be one stretch of the chain. Blank \
        residues never change shape, and are left out.";
    section.figure("sequence", "The domains along the sequence", caption, plot)
}

fn in_space(stored: &Stored, residues: &Residues, names: &[String], section: &mut Section) -> Result<()> {
    let Some((Structures { topology, models }, _)) = &residues.structures else { return Ok(()) };
    let occupancy = stored.vector::<f64>(OCCUPANCY)?;
    let Some(commonest) = (0..models.len()).min_by(|&a, &b| occupancy[b].total_cmp(&occupancy[a])) else {
        return Ok(());
    };
    let by_domain = Coloring::by_class(residues.classes(), names);
    let by_strength = Coloring::by_value(residues.strengths(), Scale::sequential(STRENGTH));
    let shown = &models[commonest..=commonest];
    section.exhibit("assignment", Exhibit::new(topology, shown).residue_coloring(&by_domain))?;
    section.exhibit("indicators", Exhibit::new(topology, shown).residue_coloring(&by_strength))?;
    section.exhibit("states", Exhibit::new(topology, models).residue_coloring(&by_domain))?;
    let view =
        |(title, coloring): (&str, &Coloring)| View::backbone(topology, &shown[0], coloring).title(title);
    section.views(
        "structure",
        "The domains in 3D",
        "A frame of the commonest overall state, coloured by domain (left) and by how well each residue tells its \
         domain's two states apart (right). Grey residues were left out.",
        [("Domains", &by_domain), ("Indicator residues", &by_strength)].map(view),
    )
}

fn indicators(residues: &Residues, names: &[String], section: &mut Section) -> Result<()> {
    let (classes, strengths) = (residues.classes(), residues.strengths());
    let top = 1.12 * residues.indicators.iter().copied().fold(0.0, f64::max);
    let mut plot = Plot::new(residues.axis(), Axis::new(STRENGTH).range(0.0, top)).height(200.0);
    for (domain, name) in names.iter().enumerate() {
        let own =
            (0..classes.len()).map(|at| if classes[at] == Some(domain) { strengths[at] } else { f64::NAN });
        plot = plot.bars(Trace::indexed(own).label(name).color(Color::class(domain)));
    }
    let labels = residues.spread(residues.labels.iter().map(String::as_str), "");
    let mut strongest: Vec<_> =
        (classes.iter().enumerate()).filter_map(|(place, &class)| Some((place, class?))).collect();
    strongest.sort_by(|a, b| strengths[b.0].total_cmp(&strengths[a.0]));
    for (place, domain) in strongest.into_iter().take(MOST_TAGS) {
        let above = [place as f64 - 0.4, strengths[place] + 0.055 * top];
        plot = plot.tag(above, labels[place], Color::class(domain));
    }
    section.figure(
        "indicators",
        "Indicator residues",
        "A tall bar marks a residue that prefers one shape when its domain is in A and the other in B, so that watching \
         it tells the domain's state. The strength is the difference of its field between the states, |h(B) − h(A)|.",
        plot,
    )
}

fn shape_changes(stored: &Stored, residues: &Residues, section: &mut Section) -> Result<()> {
    if !stored.has(SHAPE_CHANGE) {
        return Ok(());
    }
    let (changes, states) = (stored.matrix(SHAPE_CHANGE)?, stored.texts(STATE_NAMES)?);
    let mut values = ndarray::Array2::zeros((states.len(), residues.classes().len()));
    for (mut row, change) in values.rows_mut().into_iter().zip(changes.rows()) {
        row.assign(&ndarray::aview1(&residues.spread(change.iter().copied(), f64::NAN)));
    }
    let plot = Plot::new(residues.axis(), Axis::names("Overall state", &states).reversed());
    section.figure(
        "shape_change",
        "Where each overall state looks different",
        "How much the places that a residue's carbon atoms visit in one state differ from those of the whole \
         simulation: 0 for no difference, 2 for no overlap. A rare state differs everywhere merely for lack of frames.",
        plot.heat_map(HeatMap::new(values, Scale::sequential("Difference"))).height((18.0 * states.len() as f64).max(80.0)),
    )
}

fn correlation(stored: &Stored, residues: &Residues, domains: usize, section: &mut Section) -> Result<()> {
    if residues.labels.len() < 2 {
        return Ok(());
    }
    let tree = Dendrogram::new(stored.matrix(CORRELATION_LINKAGE)?.view())?;
    let order = tree.order();
    let mut values =
        stored.matrix(CORRELATION)?.select(ndarray::Axis(0), &order).select(ndarray::Axis(1), &order);
    values.diag_mut().fill(f64::NAN);
    let side = (20.0 * order.len() as f64).clamp(240.0, 600.0);
    let axis = || Axis::names("", order.iter().map(|&residue| &residues.labels[residue]));
    let map =
        Plot::new(axis(), axis().reversed()).heat_map(HeatMap::new(values, Scale::diverging("Correlation")));
    let tree = tree.plot("Ward distance", |residue| (domains > 0).then_some(residues.assignment[residue]));
    section.figure(
        "correlation",
        "Which residues change shape together",
        "Deep red and deep blue both mean that two residues change shape together; the sign only reflects which shape \
         was called the first. Residues are sorted by the tree, whose branches have the colours of any domains. Domains \
         come from how residues follow each other in time, so they need not match the blocks here.",
        Figure::pair(tree.height(side), map.height(side).square(), 0.19),
    )
}
