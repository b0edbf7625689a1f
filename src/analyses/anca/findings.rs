//! The results in words.

use super::chance::Rate;
use super::normality::{FEWEST_SAMPLES, SIGNIFICANCE};
use super::params::Method;
use super::profile::{GAUSSIAN_TAIL, TAIL};
use super::{Anca, Output};
use crate::series::{Input, Timeline};
use crate::store::Findings;
use crate::units::{counted, percent, rounded, simulated_time, thousands};

const NAMED: usize = 5;
/// One event raises the windowed kurtosis for about half as many.
const FEWEST_HALF_LIVES: usize = 20;
/// A cumulant tensor under this many times its sampling error is mostly noise.
const CLEAR_SIGNAL: f64 = 1.5;
/// A residue takes part in a mode if it has this share of the squared motion of the one that moves most.
const MOVING_SHARE: f64 = 0.25;

pub fn findings(anca: &Anca, input: &Input, output: &Output) -> Findings {
    let mut findings = Findings::default();
    tails(anca, output, &mut findings);
    events(anca, input.timeline(), output, &mut findings);
    modes(anca, output, &mut findings);
    substates(anca, output, &mut findings);
    findings.warnings.extend(input.timeline().short_runs_warning(anca.lag));
    if let Some(reference) = output.reference.as_ref().filter(|reference| !reference.settled) {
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

fn tails(anca: &Anca, output: &Output, findings: &mut Findings) {
    let (layout, profile, noun) = (&anca.layout, &output.profile, anca.layout.residue_noun());
    let all = profile.summary(0..layout.signal_names.len(), layout.kind);
    let summaries = layout.residues.iter().map(|own| profile.summary(own.clone(), layout.kind));
    let mut failing: Vec<_> =
        summaries.zip(&layout.residue_labels).filter(|(own, _)| own.p_value < SIGNIFICANCE).collect();
    failing.sort_by(|a, b| b.0.kurtosis.total_cmp(&a.0.kurtosis));
    let heavy = failing.iter().filter(|(own, _)| own.kurtosis > 3.0);
    let heavy: Vec<String> =
        heavy.map(|(own, label)| format!("{label} ({})", rounded(own.kurtosis, 3))).collect();
    let longest = if heavy.is_empty() {
        String::new()
    } else {
        format!(" The longest tails are at {}.", first_few(&heavy))
    };
    findings.summary.push(format!(
        "The mean kurtosis is {}, where a Gaussian has 3. Of {}, {} the test for a Gaussian kurtosis.{longest}",
        rounded(all.kurtosis, 3),
        counted(layout.residues.len(), noun),
        if failing.len() == 1 { "1 fails".into() } else { format!("{} fail", thousands(failing.len())) },
    ));
    let mut samples = profile.effective_samples.to_vec();
    samples.sort_by(f64::total_cmp);
    findings.controls.push(format!(
        "{} of the samples lie beyond {TAIL} standard deviations, against {} for a Gaussian. The test, at p < \
         {SIGNIFICANCE}, would fail {} {noun}s by chance; it counts a median of {} independent frames.",
        percent(all.tail_share),
        percent(GAUSSIAN_TAIL),
        rounded(SIGNIFICANCE * layout.residues.len() as f64, 2),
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
        layout.signal_names.iter().zip(&profile.variance).filter(|(_, variance)| **variance == 0.0);
    let constant: Vec<&String> = constant.map(|(name, _)| name).collect();
    if !constant.is_empty() {
        let count = counted(constant.len(), "constant column");
        findings.warnings.push(format!("no kurtosis for {count}: {}", first_few(constant)));
    }
}

fn events(anca: &Anca, timeline: &Timeline, output: &Output, findings: &mut Findings) {
    let (detector, noun) = (anca.detector, anca.layout.residue_noun());
    let judged = detector.judged_frames(&timeline.run_lengths);
    if judged == 0 {
        findings.warnings.push(format!(
            "no events were sought, as no run is longer than the half-life of {}. Lower --half-life",
            counted(detector.half_life, "frame")
        ));
        return;
    }
    if judged < FEWEST_HALF_LIVES * detector.half_life {
        findings.warnings.push(format!(
            "events can hardly stand out in under {FEWEST_HALF_LIVES} half-lives of {}. Lower --half-life",
            counted(detector.half_life, "frame")
        ));
    }
    let [overall, single] = [true, false].map(|overall| output.events.of_kind(overall).count());
    let strongest = output.events.of_kind(true).max_by(|a, b| a.score.abs().total_cmp(&b.score.abs()));
    let strongest = strongest.map_or_else(String::new, |event| {
        let (run, age) = timeline.locate(event.frame);
        format!(
            " The strongest, at {} standard deviations, is {} into run {run} (frame {}) and is led by {}.",
            rounded(event.score, 3),
            simulated_time(age as f64 * timeline.dt_ps),
            thousands(event.frame),
            first_few(event.leaders.iter().map(|&residue| &anca.layout.residue_labels[residue]))
        )
    });
    let (overall, single) = (counted(overall, "event"), thousands(single));
    findings.summary.push(format!("{overall} overall, and {single} in single {noun}s.{strongest}"));

    let chance = |rate: &Rate, overall: bool| {
        let stronger =
            output.events.of_kind(overall).filter(|event| event.score.abs() > rate.highest_score());
        (
            format!("{} (up to {})", rounded(rate.expected, 2), thousands(rate.limit)),
            thousands(stronger.count()),
        )
    };
    let (overall, single) = (chance(&output.chance.overall, true), chance(&output.chance.residues, false));
    findings.controls.push(format!(
        "Gaussian noise with the same correlations gives {} events overall and {} in single {noun}s. Of the real \
         ones, {} and {} are stronger than any in the noise.",
        overall.0, single.0, overall.1, single.1
    ));
}

/// The residues that move most in the first mode of `method`.
fn movers(anca: &Anca, output: &Output, method: Method) -> String {
    let (layout, motion) = (&anca.layout, output.modes[method as usize].motions.row(0));
    let per_signal = motion.len() / layout.signal_names.len();
    let size = |own: &std::ops::Range<usize>| {
        (own.start * per_signal..own.end * per_signal).map(|at| motion[at].powi(2)).sum()
    };
    let mut sizes: Vec<(f64, &String)> =
        layout.residues.iter().map(size).zip(&layout.residue_labels).collect();
    sizes.sort_by(|a, b| b.0.total_cmp(&a.0));
    first_few(sizes.iter().take_while(|own| own.0 >= MOVING_SHARE * sizes[0].0).map(|own| own.1))
}

fn modes(anca: &Anca, output: &Output, findings: &mut Findings) {
    let Output { sd2, td2, .. } = output;
    findings.summary.push(format!(
        "{} of the variance is kept in {}. The widest mainly moves {}; the slowest, with a correlation of {} \
         across the lag, {}.",
        percent(sd2.kept_share()),
        counted(sd2.modes(), "mode"),
        movers(anca, output, Method::Sd2),
        rounded(td2.eigenvalues[0], 3),
        movers(anca, output, Method::Td2)
    ));
    if let Some(asked) = anca.options.modes.filter(|&asked| usize::from(asked) > sd2.modes()) {
        let found = counted(sd2.modes(), "independent direction");
        findings.warnings.push(format!("--modes asks for {asked}, but the data has only {found}"));
    }
    for (method, modes) in Method::ALL.into_iter().zip(&output.modes) {
        let Some(unmixing) = modes.unmixing else { continue };
        let (name, ratio) =
            (method.name().to_uppercase(), unmixing.strength.norm / unmixing.strength.sampling_error);
        let (kurtosis, movers) = (rounded(modes.kurtosis[0], 3), movers(anca, output, method));
        findings
            .summary
            .push(format!("The first {name} mode has a kurtosis of {kurtosis} and mainly moves {movers}."));
        findings.controls.push(format!(
            "The {name} cumulants are {} times their sampling error, where Gaussian data gives about 1{}. Its first \
             mode has a kurtosis of {} in the first half of the frames and {} in the second.",
            rounded(ratio, 3),
            if ratio < CLEAR_SIGNAL { ": much of them is noise, or is seen in only one half of the frames" } else { "" },
            rounded(modes.half_kurtosis[(0, 0)], 3),
            rounded(modes.half_kurtosis[(0, 1)], 3)
        ));
        if !unmixing.converged {
            findings.warnings.push(format!(
                "the rotations of {name} had not settled after {} sweeps, as happens among nearly Gaussian \
                 modes. Lower --modes",
                thousands(unmixing.sweeps)
            ));
        }
    }
}

fn substates(anca: &Anca, output: &Output, findings: &mut Findings) {
    let shares: Vec<String> = output.substates.populations.iter().map(|&share| percent(share)).collect();
    findings.summary.push(format!(
        "{} in the leading {} modes, with {}{} of the frames.",
        counted(shares.len(), "substate"),
        anca.options.substate_modes.name().to_uppercase(),
        first_few(&shares),
        if shares.len() > NAMED { " and less" } else { "" }
    ));
    let (staying, shuffled) = output.substates.persistence();
    findings.controls.push(format!(
        "{} of the frames are in the same substate one lag later; shuffled frames would give {}.",
        percent(staying),
        percent(shuffled)
    ));
}
