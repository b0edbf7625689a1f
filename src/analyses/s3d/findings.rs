//! What `mdmine s3d` found, in words.

use super::Model;
use super::partition::StateDomains;
use crate::store::Findings;
use crate::units::{counted, percent, rounded};

const MOST_STATES_TOLD: usize = 6;
const MOST_UNITS_TOLD: usize = 8;
/// Below this adjusted Rand index, two divisions differ by more than their borders.
const POOR_AGREEMENT: f64 = 0.7;
/// An eigenvalue this near to 1 belongs to a group of atoms that never touches the rest.
const DISCONNECTED: f64 = 1.0 - 1e-10;

pub fn describe(model: &Model) -> Findings {
    let mut findings = Findings { warnings: model.metastable.warnings.clone(), ..Findings::default() };
    for (number, state) in model.states.iter().enumerate() {
        if number < MOST_STATES_TOLD {
            let residues = |domain| model.residues_with(&state.best.domains, domain);
            findings.summary.push(format!(
                "State {number} ({}, {}) has {}: residues {}.",
                percent(model.metastable.populations[number]),
                counted(state.frames_used, "frame"),
                counted(state.best.count, "coherent domain"),
                (0..state.best.count).map(residues).collect::<Vec<_>>().join(" | ")
            ));
        }
        findings.warnings.extend(warnings(number, state, model.params.epsilon));
    }
    if model.states.len() > 1 {
        let mut units: Vec<usize> = (0..model.first_atoms().len()).collect();
        let count = counted(units.len(), "minimal assembly unit");
        let which = if units.len() > MOST_UNITS_TOLD {
            format!(", of which the {MOST_UNITS_TOLD} largest are")
        } else {
            ":".into()
        };
        units.sort_by_cached_key(|&unit| std::cmp::Reverse(model.unit_size(unit)));
        units.truncate(MOST_UNITS_TOLD);
        units.sort_unstable();
        let residues: Vec<_> = units.iter().map(|&unit| model.residues_with(&model.units, unit)).collect();
        findings
            .summary
            .push(format!("The states are built from {count}{which} residues {}.", residues.join(" | ")));
    }
    let by_state = |pick: fn(&StateDomains) -> f64| {
        let score = |state| {
            Some(pick(state)).filter(|score| !score.is_nan()).map_or("none".into(), |score| rounded(score, 2))
        };
        model.states.iter().map(score).collect::<Vec<_>>().join(", ")
    };
    findings.controls.push(format!(
        "Agreement between the domains from the earlier and the later half of each state's frames: {} \
         (adjusted Rand index: 1 is the same, 0 is chance).",
        by_state(|state| state.halves_agreement)
    ));
    findings.controls.push(format!(
        "Agreement with the domains of one still frame: {}. Near 1, the shape alone gives the same domains.",
        by_state(|state| state.still_agreement)
    ));
    findings
}

fn warnings(number: usize, state: &StateDomains, epsilon: f64) -> impl Iterator<Item = String> {
    let eigenvalues = &state.spectrum.eigenvalues;
    let apart = eigenvalues.iter().filter(|&&value| value > DISCONNECTED).count();
    let disconnected = (apart > 0).then(|| {
        format!(
            "In state {number} the graph of atoms is disconnected: {}{} groups never come within {} Å of \
             each other, and how domains join them is arbitrary. Raise --epsilon to connect them.",
            if apart == eigenvalues.len() { "at least " } else { "" },
            apart + 1,
            rounded(2.0 * epsilon.sqrt(), 3)
        )
    });
    let unstable = (state.halves_agreement < POOR_AGREEMENT).then(|| {
        format!(
            "The domains of state {number} differ between the halves of its frames, so do not rely on them."
        )
    });
    let single = (state.frames_used == 1)
        .then(|| format!("State {number} has one frame, so its domains show shape, not motion."));
    [disconnected, unstable, single].into_iter().flatten()
}
