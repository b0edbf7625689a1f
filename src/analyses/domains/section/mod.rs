//! Coupled domain dynamics: which residues move together, how the domains switch, and how well that fits.

mod dynamics;
mod residues;

use super::datasets::*;
use crate::error::Result;
use crate::report::{Axis, Color, Figure, Plot, Section, Trace};
use crate::store::Stored;
use crate::units::{counted, simulated_time};

pub fn write(stored: &Stored, section: &mut Section) -> Result<()> {
    let (domains, lag) = (stored.number::<usize>(DOMAINS)?, simulated_time(stored.number(LAG_PS)?));
    let model = match domains {
        0 => "Here they are modelled as one network, without domains or hidden states.".into(),
        _ => format!(
            "Residues that switch under a common influence form a domain, which is in a hidden state A or B; B is the \
             commoner. The overall state has a letter for each of the {}, with domain 0 first. A step is {lag}.",
            counted(domains, "domain")
        ),
    };
    section.paragraph(&format!("In every frame, each residue is in one of two shapes. {model}"));
    section.heading("Which residues belong together");
    let names: Vec<String> = (0..domains).map(|domain| format!("Domain {domain}")).collect();
    residues::write(stored, &names, section)?;
    if domains > 0 {
        section.heading("How the domains switch");
        dynamics::write(stored, &names, &lag, section)?;
    }
    section.heading("How far to trust the model");
    held_out(stored, section)?;
    search(stored, section)
}

fn held_out(stored: &Stored, section: &mut Section) -> Result<()> {
    let baseline = stored.vector::<f64>(INDEPENDENT_SCORES)?;
    let counts = stored.vector::<usize>(FITTED_DOMAINS)?;
    let names =
        counts.iter().map(|&count| if count == 0 { "No domains".into() } else { counted(count, "domain") });
    let mut plot = Plot::new(Axis::names("Model", names), Axis::new("Gain in log-likelihood per step"));
    let kinds = [
        (SCORES, "With hidden states", 0.08, Color::class(0)),
        (STATELESS_SCORES, "Without hidden states", -0.08, Color::GREY),
    ];
    for (dataset, label, shift, color) in kinds {
        let scores = stored.matrix(dataset)?;
        let has_model = |&((row, _), _): &((usize, usize), &f64)| counts[row] > 0 || shift < 0.0;
        let point =
            |((row, segment), score): ((usize, usize), &f64)| (row as f64 + shift, score - baseline[segment]);
        let (x, y): (Vec<f64>, Vec<f64>) = scores.indexed_iter().filter(has_model).map(point).unzip();
        if !x.is_empty() {
            plot = plot.points(Trace::new(x, y).label(label).color(color));
        }
    }
    section.figure(
        "held_out",
        "How well each model predicts frames that it has not seen",
        "Each dot is one stretch of the simulation that was kept out of the fit. Height is how much better the model \
         predicts it than residues that ignore each other do. Hidden states deserve belief only if their dots lie above \
         the grey ones.",
        plot.horizontal_mark(0.0, "Independent residues", Color::Ink).height(220.0),
    )
}

fn search(stored: &Stored, section: &mut Section) -> Result<()> {
    let column = |dataset| stored.vector::<f64>(dataset);
    let (best, mean, accepted) = (column(BEST_SCORE)?, column(MEAN_ROUGH)?, column(ACCEPTED_SHARE)?);
    if best.is_empty() {
        return Ok(());
    }
    let rounds = || (1..).map(f64::from);
    let plot = |label: &str| Plot::new(Axis::whole("Round"), Axis::new(label)).height(200.0);
    let best = plot("Log-likelihood per step").line(Trace::new(rounds(), best)).title("Best model");
    let mean = plot("Log-likelihood per step").line(Trace::new(rounds(), mean)).title("All models, roughly");
    let moves =
        plot("Moves accepted (%)").line(Trace::new(rounds(), accepted.iter().map(|share| 100.0 * share)));
    section.figure(
        "search",
        "Progress of the search",
        "Many candidate models try moving residues between domains. The search has settled when the best score (left) \
         stays flat; if it is still rising at the end, allow more rounds. The mean score (middle) is noisy, for it uses \
         other small samples in every round. The share of moves accepted (right) is steered towards 5%.",
        Figure::grid(3, [best, mean, moves.title("Moves")]),
    )
}
