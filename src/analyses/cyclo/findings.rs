//! What the search for cyclostationary motion has to say in words.

use super::Model;
use super::setup::curve_name;
use super::significance::{Peak, Significance};
use crate::series::lower_triangle;
use crate::store::Findings;
use crate::units::{counted, frequency, percent, rounded, simulated_time, thousands};

const PEAKS_NAMED: usize = 3;
/// Bonds to hydrogen vibrate at about 100 THz, which frames farther apart than this fold to lower frequencies.
const FINEST_VIBRATION_PS: f64 = 0.005;

fn marked(tests: &[Significance]) -> usize {
    tests.iter().filter(|test| !test.peaks.is_empty()).count()
}

pub fn findings(model: &Model) -> Findings {
    let Model { setup, tests, .. } = model;
    let mut findings = Findings { warnings: warnings(model), ..Findings::default() };
    let (own, cross) = tests.split_at(model.signals().len());
    let (copies, level) = (setup.params.surrogates, setup.params.level);
    if copies == 0 {
        let largest = tests.iter().map(|test| test.largest_fraction).fold(0.0, f64::max);
        findings.summary.push(format!("The largest oscillatory fraction is {largest:.2}."));
    } else {
        let pairs = match cross.len() {
            0 => String::new(),
            pairs => {
                format!(", and the covariance in {} of {}", thousands(marked(cross)), counted(pairs, "pair"))
            }
        };
        findings.summary.push(format!(
            "The variance varies more than in stationary copies in {} of {}{pairs}.",
            thousands(marked(own)),
            counted(own.len(), "signal")
        ));
        findings.summary.extend(describe_peaks(model));
        let bands = tests.iter().map(|test| test.band);
        let (low, high) = (bands.clone().fold(1.0, f64::min), bands.fold(0.0, f64::max));
        findings.controls.push(format!(
            "{} with random phases, and as many shuffled in time, put the band at a K of {low:.2} to {high:.2}. \
             A stationary signal exceeds its band with a chance of at most {}, so up to about {} of the {} \
             would be marked by chance; {} marked.",
            counted(copies, "surrogate"),
            percent(level),
            rounded(level * tests.len() as f64, 2),
            counted(tests.len(), "curve"),
            match marked(tests) {
                1 => "1 is".into(),
                count => format!("{} are", thousands(count)),
            }
        ));
    }
    findings.controls.push(describe_similarity(model));
    findings
}

fn describe_peaks(model @ Model { setup, tests, .. }: &Model) -> Vec<String> {
    let (frequencies, peaks) = (model.frequencies(), model.ranked_peaks());
    let (fast, slow) = peaks.split_at(peaks.partition_point(|(_, peak)| !peak.is_slow));
    let describe = |&(curve, peak): &(usize, &Peak)| {
        let (name, at) = (curve_name(model.signals(), setup.pairs[curve]), frequency(frequencies[peak.top]));
        let caveat = if peak.power_dominated { ", but the signal itself oscillates there" } else { "" };
        format!("{name} at {at} (K {:.2}, band {:.2}{caveat})", peak.fraction, tests[curve].band)
    };
    let named = |peaks: &[(usize, &Peak)]| {
        peaks.iter().take(PEAKS_NAMED).map(describe).collect::<Vec<_>>().join("; ")
    };
    let mut sentences = Vec::new();
    if !fast.is_empty() {
        sentences.push(format!("Farthest above the band: {}.", named(fast)));
    }
    if !slow.is_empty() {
        sentences.push(format!(
            "{} below {} may be drift or a change of conformation rather than a rhythm: {}.",
            counted(slow.len(), "slow peak"),
            frequency(frequencies[setup.smoothing]),
            named(slow)
        ));
    }
    sentences
}

fn describe_similarity(model: &Model) -> String {
    // The curves of pairs have no similarities.
    let between_runs = model.curves.iter().enumerate().flat_map(|(signal, curve)| {
        lower_triangle(curve.similarity.nrows()).map(move |runs| (curve.similarity[runs], signal))
    });
    let Some((least, signal)) = between_runs.min_by(|a, b| a.0.total_cmp(&b.0)) else {
        return "One run cannot show whether the spectra repeat. Give several files to compare them.".into();
    };
    let grades = [(0.9999, "excellent"), (0.999, "good"), (0.99, "acceptable")];
    let grade = grades
        .iter()
        .find(|grade| least > grade.0)
        .map_or("short of the acceptable 0.99: sample longer, or raise --smooth", |grade| grade.1);
    format!(
        "The least similarity of the smoothed CSES between two runs is {least:.5}, for {}. That is {grade}.",
        model.signals()[signal]
    )
}

fn warnings(model @ Model { setup, tests, .. }: &Model) -> Vec<String> {
    let mut warnings: Vec<String> = setup.segments.short_runs_warning().into_iter().collect();
    if setup.params.surrogates == 0 {
        warnings.push(
            "Without --surrogates there is no band, and stationary signals too can reach a large K.".into(),
        );
    }
    let share = |signal: &usize| tests[*signal].share_power_dominated;
    let dominated: Vec<usize> = (0..model.signals().len()).filter(|signal| share(signal) > 0.0).collect();
    if let Some(worst) = dominated.iter().max_by(|a, b| share(a).total_cmp(&share(b))) {
        warnings.push(format!(
            "In {} the power is not far below the CSES at some frequencies ({} of them for {}). There K does \
             not mean an oscillating variance; the report shades them, and power_dominated lists them.",
            counted(dominated.len(), "signal"),
            percent(share(worst)),
            model.signals()[*worst]
        ));
    }
    let dt_ps = setup.signals.dt_ps();
    if !setup.signals.is_table()
        && setup.params.features.needs_forces()
        && dt_ps > FINEST_VIBRATION_PS * 1.001
    {
        warnings.push(format!(
            "With frames {} apart, vibrations above {} appear at lower frequencies. Save forces every 5 fs or \
             less before you assign a peak to a vibration.",
            simulated_time(dt_ps),
            frequency(0.5 / dt_ps)
        ));
    }
    warnings
}
