//! Axes: their ranges, and ticks at numbers that people would choose.

use super::svg::text_width;
use crate::molecule::Topology;
use crate::store::Cell;
use crate::units::thousands;

#[derive(Clone, Debug)]
enum Kind {
    Linear,
    Whole,
    Log,
    Names(Vec<String>),
    Residues(Vec<ResidueTick>),
    Hidden,
}

#[derive(Clone, Debug)]
struct ResidueTick {
    number: i64,
    short: String,
    full: String,
}

#[derive(Clone, Debug)]
pub struct Axis {
    pub(super) label: String,
    kind: Kind,
    limits: [Option<f64>; 2],
    reversed: bool,
}

/// The least and greatest finite value.
pub(super) fn extent(values: impl Iterator<Item = f64>) -> Option<[f64; 2]> {
    let widen = |[low, high]: [f64; 2], [value, _]: [f64; 2]| [low.min(value), high.max(value)];
    values.filter(|value| value.is_finite()).map(|value| [value.clamp(-1e300, 1e300); 2]).reduce(widen)
}

impl Axis {
    /// Linear, over the range of the data. `label` names the quantity and its unit: `RMSF (Å)`.
    pub fn new(label: impl Into<String>) -> Self {
        Self { label: label.into(), kind: Kind::Linear, limits: [None; 2], reversed: false }
    }

    /// Values that are not above zero are left out.
    pub fn log(label: impl Into<String>) -> Self {
        Self { kind: Kind::Log, ..Self::new(label) }
    }

    /// Linear, with ticks at whole numbers only.
    pub fn whole(label: impl Into<String>) -> Self {
        Self { kind: Kind::Whole, ..Self::new(label) }
    }

    /// The positions 0, 1, 2... carry these names; of many names, only some are shown.
    pub fn names(label: impl Into<String>, names: impl IntoIterator<Item = impl Into<String>>) -> Self {
        Self { kind: Kind::Names(names.into_iter().map(Into::into).collect()), ..Self::new(label) }
    }

    /// The positions 0, 1, 2... stand for `residues`, which are indices into the topology and may repeat.
    /// Ticks show the topology's own numbers.
    pub fn residues(topology: &Topology, residues: impl IntoIterator<Item = usize>) -> Self {
        let tick = |index: usize| {
            let (residue, full) = (&topology.residues[index], topology.residue_label(index));
            let chain = full.strip_suffix(&residue.label()).unwrap_or_default();
            let short = format!("{chain}{}{}", residue.number, residue.insertion);
            ResidueTick { number: residue.number, short, full }
        };
        Self { kind: Kind::Residues(residues.into_iter().map(tick).collect()), ..Self::new("Residue") }
    }

    /// Linear, without ticks.
    pub fn hidden(label: impl Into<String>) -> Self {
        Self { kind: Kind::Hidden, ..Self::new(label) }
    }

    pub fn range(self, low: f64, high: f64) -> Self {
        Self { limits: [Some(low), Some(high)], ..self }
    }

    pub fn starting_at(self, low: f64) -> Self {
        Self { limits: [Some(low), self.limits[1]], ..self }
    }

    /// Runs downwards, or to the left.
    pub fn reversed(self) -> Self {
        Self { reversed: true, ..self }
    }

    pub(super) fn is_continuous(&self) -> bool {
        matches!(self.kind, Kind::Linear | Kind::Whole | Kind::Log)
    }

    /// A position as it is written in a CSV file.
    pub(super) fn cell(&self, value: f64) -> Cell {
        let name = match &self.kind {
            Kind::Names(names) => names.get(value.round() as usize),
            Kind::Residues(ticks) => ticks.get(value.round() as usize).map(|tick| &tick.full),
            _ => None,
        };
        name.map_or(value.into(), |name| name.as_str().into())
    }

    /// To the space in which the axis is even.
    pub(super) fn forward(&self, value: f64) -> f64 {
        if matches!(self.kind, Kind::Log) { value.log10() } else { value }
    }

    pub(super) fn backward(&self, value: f64) -> f64 {
        if matches!(self.kind, Kind::Log) { 10f64.powf(value) } else { value }
    }

    /// The axis laid over `length` pixels so as to hold `values`, with the share `margin` free at either end.
    pub(super) fn fit(&self, values: impl Iterator<Item = f64>, margin: f64, length: f64) -> Ruler<'_> {
        let [least, most] = extent(values.map(|value| self.forward(value))).unwrap_or([0.0, 1.0]);
        let margin = margin * (most - least);
        let is_near_zero = (0.0..0.002 * (most - least)).contains(&least);
        let stops_at_zero = is_near_zero && !matches!(self.kind, Kind::Log | Kind::Whole);
        let natural = match &self.kind {
            Kind::Names(names) => [-0.5, names.len() as f64 - 0.5],
            Kind::Residues(ticks) => [-0.5, ticks.len() as f64 - 0.5],
            _ => [if stops_at_zero { 0.0 } else { least - margin }, most + margin],
        };
        let given =
            self.limits.map(|limit| limit.map(|limit| self.forward(limit)).filter(|limit| limit.is_finite()));
        let [mut low, mut high] = [0, 1].map(|end| given[end].unwrap_or(natural[end]));
        if high - low <= 1e-12 * low.abs().max(1e-280) {
            let room = if low.abs() < 1e-200 { 1.0 } else { 0.1 * low.abs() };
            (low, high) = (if given[0].is_some() { low } else { low - room }, low + room);
        }
        Ruler { axis: self, low, high, length, flipped: self.reversed }
    }
}

/// An axis with its range and its length in pixels.
#[derive(Clone, Copy)]
pub(super) struct Ruler<'a> {
    pub axis: &'a Axis,
    low: f64,
    high: f64,
    pub length: f64,
    flipped: bool,
}

impl Ruler<'_> {
    /// Pixels count downwards.
    pub fn vertical(self) -> Self {
        Self { flipped: !self.flipped, ..self }
    }

    /// Not finite if the axis cannot show `value`.
    pub fn pixel(&self, value: f64) -> f64 {
        let share = (self.axis.forward(value) - self.low) / (self.high - self.low);
        self.length * if self.flipped { 1.0 - share } else { share }
    }

    /// For the end of a bar or band: what a logarithmic axis cannot show lies beyond its low end.
    pub fn pixel_or_edge(&self, value: f64) -> f64 {
        let value = if matches!(self.axis.kind, Kind::Log) && value < 0.0 { 0.0 } else { value };
        self.pixel(value).clamp(-20.0, self.length + 20.0)
    }

    /// Pixels and labels, about `gap` pixels apart; names come as close as `name_gap`.
    pub fn ticks(&self, gap: f64, name_gap: f64) -> Vec<(f64, String)> {
        // One number alone would not show the scale.
        let attempts =
            [1.0, 1.6, 2.5].map(|more| self.ticks_of(more * (self.length / gap).max(2.0), gap, name_gap));
        attempts.iter().find(|ticks| ticks.len() > 1).unwrap_or(&attempts[0]).clone()
    }

    fn ticks_of(&self, most: f64, gap: f64, name_gap: f64) -> Vec<(f64, String)> {
        let step = round_step((self.high - self.low) / most);
        let ticks = match &self.axis.kind {
            Kind::Linear => linear_ticks(self.low, self.high, step),
            Kind::Whole => linear_ticks(self.low, self.high, step.max(1.0)),
            Kind::Log => log_ticks(self.low, self.high, most),
            Kind::Names(names) => {
                let step = (name_gap * names.len() as f64 / self.length).ceil().max(1.0) as usize;
                (0..names.len()).step_by(step).map(|index| (index as f64, names[index].clone())).collect()
            }
            Kind::Residues(ticks) => residue_ticks(ticks, self.length, gap),
            Kind::Hidden => Vec::new(),
        };
        let placed = ticks.into_iter().map(|(value, label)| (self.pixel(value), label));
        placed.filter(|(pixel, _)| (-0.5..self.length + 0.5).contains(pixel)).collect()
    }
}

/// The least of 1, 2 and 5 times a power of ten that is not below `step`.
fn round_step(step: f64) -> f64 {
    let power = 10f64.powf(step.log10().floor());
    [1.0, 2.0, 5.0].into_iter().find(|factor| factor * power >= step * 0.999).unwrap_or(10.0) * power
}

fn linear_ticks(low: f64, high: f64, step: f64) -> Vec<(f64, String)> {
    let first = (low / step - 1e-6).ceil();
    let values = (0..100).map(|index| (first + f64::from(index)) * step);
    let size = low.abs().max(high.abs());
    values
        .take_while(|&value| value <= high + 1e-6 * step)
        .map(|value| (value, tick_label(value, step, size)))
        .collect()
}

/// `size` is that of the axis's largest number, so that all its ticks are written alike.
fn tick_label(value: f64, step: f64, size: f64) -> String {
    let decimals = |step: f64| (-(step.log10() + 1e-9).floor()).max(0.0) as usize;
    let digits = if value.abs() < step / 2.0 {
        return "0".into();
    } else if !(1e-3..1e6).contains(&size) {
        let exponent = (size.log10() + 1e-9).floor();
        let power = 10f64.powf(exponent);
        format!("{:.*}e{exponent}", decimals(step / power), value.abs() / power)
    } else if step >= 1.0 {
        thousands(value.abs().round() as usize)
    } else {
        format!("{:.*}", decimals(step), value.abs())
    };
    format!("{}{}", if value < 0.0 { "−" } else { "" }, digits.replace('-', "−"))
}

fn log_ticks(low: f64, high: f64, most: f64) -> Vec<(f64, String)> {
    let decades = high - low;
    if decades < 0.8 {
        let [low, high] = [low, high].map(|exponent| 10f64.powf(exponent));
        return linear_ticks(low, high, round_step((high - low) / (0.7 * most).max(2.0)));
    }
    let factors: &[f64] = if decades < 2.0 || 3.0 * decades < 0.8 * most { &[1.0, 2.0, 5.0] } else { &[1.0] };
    let step = (decades / most / 1.3).ceil() as i32;
    let is_plain = factors.len() > 1 || (low > -4.0 && high < 5.0);
    let tick = |exponent: i32, factor: f64| {
        let value = factor * 10f64.powi(exponent);
        (
            value,
            if is_plain { tick_label(value, value, value) } else { format!("10{}", superscript(exponent)) },
        )
    };
    let exponents = (low.floor() as i32..=high.ceil() as i32).filter(|exponent| exponent % step == 0);
    exponents.flat_map(|exponent| factors.iter().map(move |&factor| tick(exponent, factor))).collect()
}

fn superscript(exponent: i32) -> String {
    let raised = |digit: char| digit.to_digit(10).and_then(|digit| "⁰¹²³⁴⁵⁶⁷⁸⁹".chars().nth(digit as usize));
    exponent.to_string().chars().map(|digit| raised(digit).unwrap_or('⁻')).collect()
}

/// Round residue numbers if the axis has enough of them, and else any that fit.
fn residue_ticks(ticks: &[ResidueTick], length: f64, gap: f64) -> Vec<(f64, String)> {
    let widest = ticks.iter().map(|tick| text_width(&tick.short)).fold(0.0, f64::max);
    let apart = (0.5 * gap).max(widest + 10.0) * ticks.len() as f64 / length;
    let distinct = ticks.chunk_by(|a, b| a.full == b.full).count();
    let pick = |step: i64| {
        let mut picked: Vec<(f64, String)> = Vec::new();
        for (index, tick) in ticks.iter().enumerate().filter(|(_, tick)| tick.number % step == 0) {
            let is_first = index == 0 || ticks[index - 1].full != tick.full;
            if is_first && picked.last().is_none_or(|(last, _)| index as f64 - last >= apart) {
                picked.push((index as f64, tick.short.clone()));
            }
        }
        picked
    };
    let round = pick(round_step((apart * distinct as f64 / ticks.len() as f64).max(1.0)) as i64);
    if round.len() >= 2 { round } else { pick(1) }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn labels(axis: &Axis, values: &[f64]) -> String {
        let ticks = axis.fit(values.iter().copied(), 0.0, 300.0).ticks(50.0, 15.0);
        ticks.into_iter().map(|(_, label)| label).collect::<Vec<_>>().join(" ")
    }

    #[test]
    fn ticks_fall_on_round_numbers() {
        assert_eq!(labels(&Axis::new(""), &[-0.25, 0.61]), "−0.2 0 0.2 0.4 0.6");
        assert_eq!(labels(&Axis::new(""), &[0.0, 45_201.0]), "0 10,000 20,000 30,000 40,000");
        assert_eq!(labels(&Axis::new(""), &[0.0, 2e-7]), "0 0.5e−7 1.0e−7 1.5e−7 2.0e−7");
        assert_eq!(labels(&Axis::whole(""), &[1.0, 3.0]), "1 2 3");
        assert_eq!(labels(&Axis::log(""), &[0.0, -1.0, 0.01, 100.0]), "0.01 0.1 1 10 100");
        assert_eq!(labels(&Axis::log(""), &[1e-12, 1e-9]), "10⁻¹² 10⁻¹¹ 10⁻¹⁰ 10⁻⁹");
    }

    #[test]
    fn degenerate_data_still_has_a_range() {
        for values in [&[][..], &[0.0], &[5.0, 5.0], &[f64::NAN, f64::INFINITY], &[f64::MIN, f64::MAX]] {
            for axis in [Axis::new(""), Axis::log(""), Axis::new("").starting_at(0.0)] {
                assert!(!labels(&axis, values).is_empty(), "{values:?} on {axis:?}");
            }
        }
    }
}
