//! What the search for cyclostationary motion has to say in words.

use super::datasets::ranked_peaks;
use super::verdict::{Peak, Verdict};
use super::{Cyclo, Output};
use crate::series::{Input, lower_triangle};
use crate::store::Findings;
use crate::units::{counted, frequency, percent, rounded, simulated_time, thousands};

const PEAKS_NAMED: usize = 3;
/// Bonds to hydrogen vibrate at about 100 THz, which frames farther apart than this fold to lower frequencies.
const FINEST_VIBRATION_PS: f64 = 0.005;

fn marked(verdicts: &[Verdict]) -> usize {
    verdicts.iter().filter(|verdict| !verdict.peaks.is_empty()).count()
}

fn curve_name(analysis: &Cyclo, curve: usize) -> String {
    match analysis.pairs[curve] {
        [x, y] if x == y => analysis.names[x].clone(),
        [x, y] => format!("{} with {}", analysis.names[x], analysis.names[y]),
    }
}

pub fn findings(analysis: &Cyclo, input: &Input, output: &Output) -> Findings {
    let mut findings =
        Findings { warnings: warnings(analysis, input, &output.verdicts), ..Findings::default() };
    let (own, cross) = output.verdicts.split_at(analysis.names.len());
    let (copies, level) = (analysis.options.surrogates as usize, analysis.options.level);
    if copies == 0 {
        let largest = output.verdicts.iter().map(|verdict| verdict.largest_fraction).fold(0.0, f64::max);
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
        findings.summary.extend(describe_peaks(analysis, input, &output.verdicts));
        let (low, high) = output
            .verdicts
            .iter()
            .fold((1.0, 0.0), |(low, high), verdict| (verdict.band.min(low), verdict.band.max(high)));
        findings.controls.push(format!(
            "{} with random phases, and as many shuffled in time, put the band at a K of {low:.2} to {high:.2}. \
             A stationary signal exceeds its band with a chance of at most {}, so up to about {} of the {} \
             would be marked by chance; {} marked.",
            counted(copies, "surrogate"),
            percent(level),
            rounded(level * output.verdicts.len() as f64, 2),
            counted(output.verdicts.len(), "curve"),
            match marked(&output.verdicts) {
                1 => "1 is".into(),
                count => format!("{} are", thousands(count)),
            }
        ));
    }
    findings.controls.push(describe_similarity(analysis, output));
    findings
}

fn describe_peaks(analysis: &Cyclo, input: &Input, verdicts: &[Verdict]) -> Vec<String> {
    let (frequencies, peaks) = (analysis.envelope_frequencies(input), ranked_peaks(verdicts));
    let (fast, slow) = peaks.split_at(peaks.partition_point(|(_, peak)| !peak.is_slow));
    let describe = |&(curve, peak): &(usize, &Peak)| {
        let (name, at) = (curve_name(analysis, curve), frequency(frequencies[peak.top]));
        let caveat = if peak.power_dominated { ", but the signal itself oscillates there" } else { "" };
        format!("{name} at {at} (K {:.2}, band {:.2}{caveat})", peak.fraction, verdicts[curve].band)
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
            frequency(frequencies[analysis.smoothing]),
            named(slow)
        ));
    }
    sentences
}

fn describe_similarity(analysis: &Cyclo, output: &Output) -> String {
    let between_runs =
        output.curves[..analysis.names.len()].iter().enumerate().flat_map(|(signal, curve)| {
            let similarity = &curve.of_signal().similarity;
            lower_triangle(similarity.nrows()).map(move |runs| (similarity[runs], signal))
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
        analysis.names[signal]
    )
}

fn warnings(analysis: &Cyclo, input: &Input, verdicts: &[Verdict]) -> Vec<String> {
    let mut warnings: Vec<String> = analysis.segments.short_runs_warning().into_iter().collect();
    if analysis.options.surrogates == 0 {
        warnings.push(
            "Without --surrogates there is no band, and stationary signals too can reach a large K.".into(),
        );
    }
    let dominated: Vec<usize> =
        (0..analysis.names.len()).filter(|&signal| verdicts[signal].share_power_dominated > 0.0).collect();
    let share = |signal: &usize| verdicts[*signal].share_power_dominated;
    if let Some(worst) = dominated.iter().max_by(|a, b| share(a).total_cmp(&share(b))) {
        warnings.push(format!(
            "In {} the power is not far below the CSES at some frequencies ({} of them for {}). There K does \
             not mean an oscillating variance; the report shades them, and power_dominated lists them.",
            counted(dominated.len(), "signal"),
            percent(share(worst)),
            analysis.names[*worst]
        ));
    }
    let dt_ps = input.timeline().dt_ps;
    if !input.is_series() && analysis.options.features.needs_forces() && dt_ps > FINEST_VIBRATION_PS * 1.001 {
        warnings.push(format!(
            "With frames {} apart, vibrations above {} appear at lower frequencies. Save forces every 5 fs or \
             less before you assign a peak to a vibration.",
            simulated_time(dt_ps),
            frequency(0.5 / dt_ps)
        ));
    }
    warnings
}
