//! The results in words.

use super::Model;
use super::normality::{FEWEST_SAMPLES, SIGNIFICANCE};
use super::params::{DECOMPOSITIONS, Decomposition};
use super::profile::{GAUSSIAN_TAIL, TAIL};
use super::signals::Signals;
use crate::store::Findings;
use crate::units::{counted, percent, rounded, thousands};

const NAMED: usize = 5;
/// One event raises the windowed kurtosis for about half as many.
const FEWEST_HALF_LIVES: usize = 20;
/// A cumulant tensor under this many times its sampling error is mostly noise.
const CLEAR_SIGNAL: f64 = 1.5;
/// A residue takes part in a mode if it has this share of the squared motion of the one that moves most.
const MOVING_SHARE: f64 = 0.25;

pub fn findings(model: &Model) -> Findings {
    let (mut findings, series) = (Findings::default(), &model.signals.series);
    [tails, events, modes, substates].iter().for_each(|part| part(model, &mut findings));
    findings.warnings.extend(series.timeline().short_runs_warning(model.td2.lag));
    if let Some(reference) = series.reference().filter(|reference| !reference.settled) {
        findings.warnings.push(format!(
            "the mean structure had not settled after {} passes, so the selection may have no rigid core. \
             Consider --features dihedrals, which needs no superposition",
            reference.passes
        ));
    }
    findings
}

fn first_few<'a>(names: impl IntoIterator<Item = &'a String>) -> String {
    names.into_iter().take(NAMED).map(String::as_str).collect::<Vec<_>>().join(", ")
}

fn tails(model: &Model, findings: &mut Findings) {
    let Model { signals: Signals { series, residues, kind, noun, .. }, profile, .. } = model;
    let all = profile.summary(0..series.width(), *kind);
    let mut failing: Vec<_> = model.residues().filter(|(_, own)| own.p_value < SIGNIFICANCE).collect();
    failing.sort_by(|a, b| b.1.kurtosis.total_cmp(&a.1.kurtosis));
    let heavy = failing.iter().filter(|(_, own)| own.kurtosis > 3.0);
    let heavy: Vec<_> = heavy.map(|(label, own)| format!("{label} ({})", rounded(own.kurtosis, 3))).collect();
    let longest = if heavy.is_empty() {
        String::new()
    } else {
        format!(" The longest tails are at {}.", first_few(&heavy))
    };
    findings.summary.push(format!(
        "The mean kurtosis is {}, where a Gaussian has 3. Of {}, {} the test for a Gaussian kurtosis.{longest}",
        rounded(all.kurtosis, 3),
        counted(residues.len(), noun),
        if failing.len() == 1 { "1 fails".into() } else { format!("{} fail", thousands(failing.len())) },
    ));
    let mut samples = profile.effective_samples.to_vec();
    samples.sort_by(f64::total_cmp);
    findings.controls.push(format!(
        "{} of the samples lie beyond {TAIL} standard deviations, against {} for a Gaussian. The test, at p < \
         {SIGNIFICANCE}, would fail {} {noun}s by chance; it counts a median of {} independent frames.",
        percent(all.tail_share),
        percent(GAUSSIAN_TAIL),
        rounded(SIGNIFICANCE * residues.len() as f64, 2),
        thousands(samples[samples.len() / 2].round() as usize)
    ));

    let untested = samples.partition_point(|&samples| samples < FEWEST_SAMPLES);
    if untested > 0 {
        findings.warnings.push(format!(
            "the kurtosis of {} of the {} was not tested: they have under {FEWEST_SAMPLES} independent frames. \
             A longer simulation is the remedy",
            thousands(untested),
            counted(samples.len(), "signal")
        ));
    }
    let constant =
        series.names().iter().zip(&profile.marginals.variance).filter(|(_, variance)| **variance == 0.0);
    let constant: Vec<&String> = constant.map(|(name, _)| name).collect();
    if !constant.is_empty() {
        let count = counted(constant.len(), "constant column");
        findings.warnings.push(format!("no kurtosis for {count}: {}", first_few(constant)));
    }
}

fn events(Model { signals, detector, events, chance, .. }: &Model, findings: &mut Findings) {
    let (noun, judged) = (signals.noun, detector.judged_frames(&signals.series));
    let half_life = counted(detector.half_life, "frame");
    if judged == 0 {
        findings.warnings.push(format!(
            "no events were sought, as no run is longer than the half-life of {half_life}. Lower --half-life"
        ));
        return;
    }
    if judged < FEWEST_HALF_LIVES * detector.half_life {
        findings.warnings.push(format!(
            "events can hardly stand out in under {FEWEST_HALF_LIVES} half-lives of {half_life}. Lower --half-life"
        ));
    }
    let [overall, single] = [true, false].map(|overall| events.of_kind(overall).count());
    let strongest = events.of_kind(true).max_by(|a, b| a.score.abs().total_cmp(&b.score.abs()));
    let strongest = strongest.map_or_else(String::new, |event| {
        format!(
            " The strongest, at {} standard deviations, is at {} and is led by {}.",
            rounded(event.score, 3),
            signals.series.origin(event.frame),
            first_few(event.leaders.iter().map(|&residue| &signals.labels[residue]))
        )
    });
    let (overall, single) = (counted(overall, "event"), thousands(single));
    findings.summary.push(format!("{overall} overall, and {single} in single {noun}s.{strongest}"));

    let [(overall, strong_overall), (single, strong_single)] = [true, false].map(|overall| {
        let rate = chance.of_kind(overall);
        let stronger =
            events.of_kind(overall).filter(|event| event.score.abs() > rate.highest_score()).count();
        (format!("{} (up to {})", rounded(rate.expected, 2), thousands(rate.limit)), thousands(stronger))
    });
    findings.controls.push(format!(
        "Gaussian noise with the same correlations gives {overall} events overall and {single} in single {noun}s. Of \
         the real ones, {strong_overall} and {strong_single} are stronger than any in the noise."
    ));
}

/// The residues that move most in the first mode of `method`.
fn movers(Model { signals, modes, .. }: &Model, method: Decomposition) -> String {
    let squares = modes[method as usize].motions.row(0).pow2().to_vec();
    let per_signal = squares.len() / signals.series.width();
    let sizes =
        signals.residues.iter().map(|own| squares[own.start * per_signal..own.end * per_signal].iter().sum());
    let mut sizes: Vec<(f64, &String)> = sizes.zip(&signals.labels).collect();
    sizes.sort_by(|a, b| b.0.total_cmp(&a.0));
    first_few(sizes.iter().take_while(|own| own.0 >= MOVING_SHARE * sizes[0].0).map(|own| own.1))
}

fn modes(model: &Model, findings: &mut Findings) {
    let Model { sd2, td2, .. } = model;
    findings.summary.push(format!(
        "{} of the variance is kept in {}. The widest mainly moves {}; the slowest, with a correlation of {} \
         across the lag, {}.",
        percent(sd2.eigenvalues().iter().sum::<f64>() / sd2.spectrum.iter().sum::<f64>()),
        counted(sd2.modes(), "mode"),
        movers(model, Decomposition::Sd2),
        rounded(td2.eigenvalues[0], 3),
        movers(model, Decomposition::Td2)
    ));
    if let Some(asked) = model.params.modes.filter(|&asked| asked > sd2.modes()) {
        let found = counted(sd2.modes(), "independent direction");
        findings.warnings.push(format!("--modes asks for {asked}, but the data has only {found}"));
    }
    for (method, modes) in DECOMPOSITIONS.into_iter().zip(&model.modes) {
        let Some((cumulants, search)) = &modes.unmixing else { continue };
        let (name, ratio) = (method.word().to_uppercase(), cumulants.norm / cumulants.sampling_error);
        let [kurtosis, early, late] = [0, 1, 2].map(|part| rounded(modes.kurtosis[(0, part)], 3));
        let movers = movers(model, method);
        findings
            .summary
            .push(format!("The first {name} mode has a kurtosis of {kurtosis} and mainly moves {movers}."));
        findings.controls.push(format!(
            "The {name} cumulants are {} times their sampling error, where Gaussian data gives about 1{}. Its first \
             mode has a kurtosis of {early} in the first half of the frames and {late} in the second.",
            rounded(ratio, 3),
            if ratio < CLEAR_SIGNAL { ": much of them is noise, or is seen in only one half of the frames" } else { "" },
        ));
        if !search.converged {
            findings.warnings.push(format!(
                "the rotations of {name} had not settled after {} sweeps, as happens among nearly Gaussian \
                 modes. Lower --modes",
                thousands(search.sweeps)
            ));
        }
    }
}

fn substates(model: &Model, findings: &mut Findings) {
    let shares: Vec<String> = model.substates.populations.iter().map(|&share| percent(share)).collect();
    findings.summary.push(format!(
        "{} in the leading {} modes, with {}{} of the frames.",
        counted(shares.len(), "substate"),
        model.params.substate_modes.word().to_uppercase(),
        first_few(&shares),
        if shares.len() > NAMED { " and less" } else { "" }
    ));
    let (staying, shuffled) = model.substates.persistence();
    findings.controls.push(format!(
        "{} of the frames are in the same substate one lag later; shuffled frames would give {}.",
        percent(staying),
        percent(shuffled)
    ));
}
