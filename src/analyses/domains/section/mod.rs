//! Coupled domain dynamics: which residues move together, how the domains switch, and how well that fits.

mod dynamics;
mod residues;

use crate::error::Result;
use crate::report::{Axis, Color, Figure, Plot, Section, Trace};
use crate::store::Stored;
use crate::units::{counted, simulated_time};

fn name(domain: usize) -> String {
    format!("Domain {domain}")
}

pub fn write(stored: &Stored, section: &mut Section) -> Result<()> {
    let (domains, lag) = (stored.number::<usize>("domains")?, simulated_time(stored.number("lag_ps")?));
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
    residues::write(stored, domains, section)?;
    if domains > 0 {
        section.heading("How the domains switch");
        dynamics::write(stored, domains, &lag, section)?;
    }
    section.heading("How far to trust the model");
    held_out(stored, section)?;
    search(stored, section)
}

fn held_out(stored: &Stored, section: &mut Section) -> Result<()> {
    let baseline = stored.vector::<f64>("held_out/independent_scores")?;
    let counts = stored.vector::<usize>("held_out/domains")?;
    let names =
        counts.iter().map(|&count| if count == 0 { "No domains".into() } else { counted(count, "domain") });
    let mut plot = Plot::new(Axis::names("Model", names), Axis::new("Gain in log-likelihood per step"));
    let kinds = [
        ("scores", "With hidden states", 0.08, Color::class(0)),
        ("stateless_scores", "Without hidden states", -0.08, Color::GREY),
    ];
    for (dataset, label, shift, color) in kinds {
        let scores = stored.matrix(&format!("held_out/{dataset}"))?;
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
    let column = |name: &str| stored.vector::<f64>(&format!("search/{name}"));
    let (best, mean, accepted) = (column("best_score")?, column("mean_rough")?, column("accepted_share")?);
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
