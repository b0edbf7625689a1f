//! What `mdmine msm` found, in words.

use super::model::{Kinetics, Model};
use super::validation::{Deviation, FEWEST_RESAMPLES, Validation};
use crate::kinetics::markov::{by_magnitude, first_largest};
use crate::store::Findings;
use crate::units::{counted, percent, rounded, simulated_time, thousands};

/// A Chapman-Kolmogorov difference below this is of no practical weight, however certain.
const TOLERATED_DEVIATION: f64 = 0.05;
/// A timescale that grows by more than this factor over the longer lags has not levelled off.
const TOLERATED_GROWTH: f64 = 1.25;
const FEW_VISITS: usize = 5;

pub fn time(ps: f64) -> String {
    if ps.is_finite() { simulated_time(rounded(ps, 3).parse().unwrap_or(ps)) } else { "infinite".into() }
}

fn slowest_times(model: &Model, eigenvalues: &[f64]) -> String {
    model.timescales_of(eigenvalues).into_iter().take(3).map(time).collect::<Vec<_>>().join(", ")
}

pub fn describe(model: &Model) -> Findings {
    let (tica, kept, noise) = (&model.tica, model.projection.dimensions(), model.tica.noise_level());
    let mut findings = Findings { warnings: model.warnings.clone(), ..Findings::default() };
    findings.summary.push(format!(
        "tICA keeps {} of {}, with {} of the kinetic variance. Slowest timescales: {}.",
        thousands(kept),
        counted(tica.eigenvalues.len(), "coordinate"),
        percent(tica.kinetic_variance()[kept - 1]),
        slowest_times(model, &tica.eigenvalues)
    ));
    let closest = first_largest(tica.correlations.column(0).abs()).unwrap_or(0);
    let (name, correlation) =
        (&model.features().names()[closest], rounded(tica.correlations[(closest, 0)], 2));
    findings.summary.push(format!("The slowest coordinate follows {name} most closely (r = {correlation})."));
    findings.controls.push(format!(
        "The first tICA eigenvalue is {}, and white noise in as many features would reach about {}; {} \
         above that.",
        rounded(tica.eigenvalues[0], 4),
        rounded(noise, 2),
        match tica.eigenvalues.iter().filter(|value| value.abs() > noise).count() {
            1 => "1 lies".into(),
            above => format!("{} lie", thousands(above)),
        }
    ));
    if let Some(kinetics) = &model.kinetics {
        describe_states(model, kinetics, &mut findings);
        describe_timescales(&kinetics.validation, model.lag, model.features().dt_ps(), &mut findings);
        describe_test(&kinetics.validation, &kinetics.visits, &mut findings);
    }
    findings
}

fn describe_states(model: &Model, kinetics: &Kinetics, findings: &mut Findings) {
    let (states, dt) = (&kinetics.states, model.features().dt_ps());
    findings.warnings.extend(states.warnings.iter().cloned());
    findings.summary.push(format!(
        "The Markov model has {}. Slowest timescales: {}.",
        counted(states.model.states(), "microstate"),
        slowest_times(model, &by_magnitude(&kinetics.eigenvalues))
    ));
    let populations = &states.macrostates.populations;
    if populations.len() < 2 {
        return;
    }
    let shares: Vec<String> = populations.iter().map(|&share| percent(share)).collect();
    findings.summary.push(format!(
        "Its {} hold {} at equilibrium. State 0 reaches state 1 in {} on average, and the way back takes {}.",
        counted(populations.len(), "metastable state"),
        shares.join(", "),
        time(kinetics.passages.macrostates[(0, 1)] * dt),
        time(kinetics.passages.macrostates[(1, 0)] * dt)
    ));
    let interval = &kinetics.validation.populations;
    if !interval.lower[0].is_nan() {
        let (lower, upper) = (percent(interval.lower[0]), percent(interval.upper[0]));
        findings
            .controls
            .push(format!("The population of state 0 lies between {lower} and {upper} (95% interval)."));
    }
    let visits = kinetics.visits.iter().copied().enumerate().filter(|&(_, visits)| visits < FEW_VISITS);
    let rare: Vec<_> =
        visits.map(|(state, visits)| format!("state {state} ({})", counted(visits, "visit"))).collect();
    if !rare.is_empty() {
        findings
            .warnings
            .push(format!("Populations and rates are rough for what was seldom seen: {}.", rare.join(", ")));
    }
}

fn describe_timescales(validation: &Validation, lag: usize, dt: f64, findings: &mut Findings) {
    let (lags, times) = (&validation.lags, &validation.timescales);
    let (own, last) = ((lags.partition_point(|&other| other < lag), 0), (lags.len() - 1, 0));
    if times.lower[own].is_nan() {
        findings.warnings.push(match validation.units {
            1 => "There are no intervals: the run is too short to cut into blocks of ten lags.".into(),
            _ => format!(
                "There are no intervals: they need {FEWEST_RESAMPLES} resamples that give a model. Raise \
                 --bootstrap."
            ),
        });
    } else {
        findings.controls.push(format!(
            "The slowest timescale lies between {} and {} (95% interval, resampling {}).",
            time(times.lower[own] * dt),
            time(times.upper[own] * dt),
            counted(validation.units, if validation.units_are_runs { "run" } else { "block" })
        ));
    }
    if last == own || times.value[last].is_nan() {
        return;
    }
    let growth = times.value[last] / times.value[own];
    let change = format!(
        "At {} times the lag, the slowest timescale is {} times as long",
        lags[last.0] / lag,
        rounded(growth, 3)
    );
    findings.controls.push(format!("{change}; a Markov process gives 1."));
    if growth > TOLERATED_GROWTH && times.lower[last] > times.value[own] && times.value[own] > lag as f64 {
        findings
            .warnings
            .push(format!("{change}, so it has not levelled off and is a lower bound. Try a longer --lag."));
    }
}

fn describe_test(validation: &Validation, visits: &[usize], findings: &mut Findings) {
    let place = |Deviation { multiple, from, to, size }| {
        format!("{} in the chance to go from state {from} to state {to} in {multiple} lags", rounded(size, 2))
    };
    let Some(largest) = validation.largest_deviation() else {
        if validation.populations.value.len() > 1 {
            findings
                .warnings
                .push("The runs are too short for the Chapman-Kolmogorov test at this lag.".into());
        }
        return;
    };
    findings
        .controls
        .push(format!("Chapman-Kolmogorov test: model and data differ by at most {}.", place(largest)));
    // The interval of a state that is seen in one or two blocks is narrow for want of variety.
    let significant = validation.largest_significant_deviation(|state| visits[state] >= FEW_VISITS);
    if let Some(failed) = significant.filter(|found| found.size > TOLERATED_DEVIATION) {
        findings.warnings.push(format!(
            "The model fails the Chapman-Kolmogorov test: it is off by {}, beyond the 95% interval. Try a \
             longer --lag, fewer --dimensions or more --microstates.",
            place(failed)
        ));
    }
}
