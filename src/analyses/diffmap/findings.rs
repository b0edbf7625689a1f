//! A diffusion map in words.

use super::kramers::Barrier;
use super::model::{Dynamics, Model};
use super::params::Epsilon;
use super::scales::{Scales, median};
use crate::series::Timeline;
use crate::store::Findings;
use crate::units::{counted, percent, rounded, simulated_time};

/// A coordinate that fewer frames carry describes outliers.
const FEW_FRAMES: f64 = 10.0;
const FEW_TRANSITIONS: usize = 10;
/// Evenly spread frames give a cosine for a coordinate, which puts 15% of them midway between its two piles.
const CROWDED_BARRIER: f64 = 0.1;

pub fn findings(model: &Model) -> Findings {
    let (mut findings, spectrum) = (Findings::default(), &model.spectrum);
    let decays: Vec<f64> =
        spectrum.eigenvalues[1..].iter().map(|value| (1.0 - value).max(f64::EPSILON)).collect();
    let shown: Vec<String> = decays.iter().take(3).map(|&decay| rounded(decay, 3)).collect();
    let mut text = format!("The leading coordinates decay by 1 − λ = {} a step.", shown.join(", "));
    let ratios = decays.windows(2).map(|pair| pair[1] / pair[0]).zip(1..);
    if let Some((ratio, after)) = ratios.max_by(|a, b| a.0.total_cmp(&b.0)) {
        text += &format!(" The widest gap, a factor of {}, follows coordinate {after}.", rounded(ratio, 2));
    }
    findings.summary.push(text);
    model.interpretation.add_findings(&mut findings);
    describe_scales(model.epsilon, &model.scales, &mut findings);

    let carrying = spectrum.carrying_frames(0);
    if carrying < FEW_FRAMES.min(model.features.frames() as f64 / 10.0) {
        findings.warnings.push(format!(
            "Coordinate 1 sets only about {} apart from the rest. Raise --epsilon or --neighbors, or leave those frames out.",
            counted(carrying.round() as usize, "frame")
        ));
    }
    match &model.dynamics {
        Some(dynamics) => describe_dynamics(dynamics, model.features.timeline(), &mut findings),
        None => findings
            .warnings
            .push("The runs have no common time step, or one frame each, so there are no rates.".into()),
    }
    findings
}

fn describe_scales(epsilon: Epsilon, scales: &Scales, findings: &mut Findings) {
    if !scales.local.is_empty() {
        let dimension = median(scales.local.iter().map(|scale| scale.dimension as f64).collect());
        let level =
            scales.local.iter().filter(|scale| scale.has_plateau).count() as f64 / scales.local.len() as f64;
        let scale = rounded(median(scales.epsilon.clone()), 3);
        findings
            .summary
            .push(format!("The median local dimension is {dimension}, and the median local scale {scale}."));
        let list = if level < 0.5 { &mut findings.warnings } else { &mut findings.controls };
        list.push(format!(
            "Noise levels off behind a clear gap around {} of the frames. For the others, the scale is that of the \
             smallest ball, and the dimension is only an effective one.",
            percent(level)
        ));
    }
    let tolerated = if matches!(epsilon, Epsilon::Length(_)) { 0.1 } else { 0.8 };
    if let Some(weight) = scales.cut_weight.filter(|&weight| weight > tolerated) {
        findings.warnings.push(format!(
            "The kernel still has a weight of {} at a typical frame's last neighbour, so --neighbors and not --epsilon \
             sets its width. Raise --neighbors or --stride.",
            rounded(weight, 2)
        ));
    }
}

fn describe_dynamics(dynamics: &Dynamics, timeline: &Timeline, findings: &mut Findings) {
    let memory = dynamics.autocorrelations[0];
    findings.controls.push(format!(
        "The map never sees the order of the frames. Coordinate 1 has an autocorrelation of {} after {}; a fast \
         coordinate would have 0.",
        rounded(memory, 4),
        simulated_time(dynamics.lag as f64 * timeline.dt_ps)
    ));
    if memory < 0.5 {
        findings.warnings.push(
            "Coordinate 1 forgets its value within the lag, so D(x) and the rates mean little. They need frames in \
             time order and closer together."
                .into(),
        );
    }
    match &dynamics.profile.barrier {
        Some(barrier) => describe_rates(barrier, findings),
        None => findings
            .summary
            .push("The free energy along coordinate 1 has no clear barrier, so there are no rates.".into()),
    }
    findings.warnings.extend(timeline.short_runs_warning(dynamics.lag));
}

fn describe_rates(barrier: &Barrier, findings: &mut Findings) {
    let [lower, upper] = barrier.populations.map(percent);
    findings.summary.push(format!(
        "A barrier along coordinate 1 parts a lower well ({lower} of the frames) from an upper ({upper})."
    ));
    let wait = |rate: f64| simulated_time(rounded(rate.recip(), 3).parse().unwrap_or(rate.recip()));
    for (well, name) in
        ["lower", "upper"].into_iter().enumerate().filter(|&(well, _)| barrier.kramers[well] > 0.0)
    {
        let (kramers, transitions) = (barrier.kramers[well], barrier.transitions[well]);
        let seen = match transitions {
            0 => "no run leaves it".into(),
            _ => format!(
                "the runs leave it once in {} ({}, so ± {})",
                wait(barrier.counted[well]),
                counted(transitions, "transition"),
                percent((100.0 / (transitions as f64).sqrt()).round() / 100.0)
            ),
        };
        findings
            .controls
            .push(format!("The Kramers rate out of the {name} well is once in {}; {seen}.", wait(kramers)));
    }
    if barrier.midway > CROWDED_BARRIER {
        findings.warnings.push(format!(
            "{} of the frames lie midway between the wells. Evenly spread frames pile up at both ends of a diffusion \
             coordinate too, so the barrier may be an artefact. A fixed --epsilon shows real barriers best.",
            percent(barrier.midway)
        ));
    }
    let transitions: usize = barrier.transitions.iter().sum();
    if transitions < FEW_TRANSITIONS {
        findings.warnings.push(format!(
            "The barrier is crossed {}. The wells' populations and the rates are not converged.",
            if transitions == 0 {
                "in no run".into()
            } else {
                format!("only {}", counted(transitions, "time"))
            }
        ));
    } else if !(0.5..2.0).contains(&(barrier.kramers[0] / barrier.counted[0])) {
        findings.warnings.push(
            "The Kramers and counted rates differ more than twofold: motion along coordinate 1 is not diffusive at \
             this lag. Try a longer --lag."
                .into(),
        );
    }
}
