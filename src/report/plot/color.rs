//! Colours that stay apart for colour-blind readers, and on light and dark ground.

use std::fmt;

use super::axis::extent;
use super::{Numbers, numbers};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Color {
    /// The colour of text: dark on light ground, light on dark.
    Ink,
    /// `0xRRGGBB`.
    Rgb(u32),
}

/// Okabe and Ito's six middle tones come first.
const CLASSES: [u32; 12] = [
    0x0f7bbf, 0xe69f00, 0x009e73, 0xcc79a7, 0x56b4e9, 0xd55e00, 0x7e62c9, 0xa3a323, 0x96643c, 0x5fcfbf,
    0xb8336a, 0x6b7f99,
];
const VIRIDIS: &[u32] =
    &[0x440154, 0x472d7b, 0x3b528b, 0x2c728e, 0x21918c, 0x28ae80, 0x5ec962, 0xaddc30, 0xfde725];
const BLUE_TO_RED: &[u32] = &[0x17508f, 0x4690c4, 0xa5cde3, 0xf4f3f1, 0xf5b596, 0xd6604d, 0x9c1428];
/// Shades on either side of a scale's middle.
const HALF_LEVELS: f64 = 40.0;

impl Color {
    /// For baselines, controls and what belongs to no class.
    pub const GREY: Self = Self::Rgb(0x979ea6);
    pub const RED: Self = Self::Rgb(0xdc3a30);
    pub const BLUE: Self = Self::Rgb(0x2f6fde);

    /// The colour of cluster, domain, state or series `index`, the same in every figure and viewer.
    pub fn class(index: usize) -> Self {
        let color = Self::Rgb(CLASSES[index % CLASSES.len()]);
        match index / CLASSES.len() % 3 {
            0 => color,
            1 => color.mixed(Self::Rgb(0xffffff), 0.45),
            _ => color.mixed(Self::Rgb(0), 0.35),
        }
    }

    /// `0xRRGGBB`, with grey for ink.
    pub fn code(self) -> u32 {
        if let Self::Rgb(code) = self { code } else { Self::GREY.code() }
    }

    pub fn rgb(self) -> [u8; 3] {
        let [_, red, green, blue] = self.code().to_be_bytes();
        [red, green, blue]
    }

    pub fn mixed(self, other: Self, share: f64) -> Self {
        let channel =
            |(&own, other): (&u8, u8)| (f64::from(own) * (1.0 - share) + f64::from(other) * share).round();
        Self::Rgb(
            self.rgb().iter().zip(other.rgb()).map(channel).fold(0, |code, value| code << 8 | value as u32),
        )
    }

    /// Black or white, whichever can be read on this colour.
    pub fn contrast(self) -> Self {
        let [red, green, blue] = self.rgb().map(f64::from);
        Self::Rgb(if 0.3 * red + 0.59 * green + 0.11 * blue > 135.0 { 0x111111 } else { 0xffffff })
    }
}

impl fmt::Display for Color {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Ink => formatter.write_str("currentColor"),
            Self::Rgb(code) => write!(formatter, "#{code:06x}"),
        }
    }
}

#[derive(Clone, Debug, PartialEq)]
pub(super) enum Palette {
    Sequential,
    Diverging,
    Classes(Vec<String>),
}

/// How numbers become colours. NaN has none.
#[derive(Clone, Debug, PartialEq)]
pub struct Scale {
    pub(super) label: String,
    pub(super) palette: Palette,
    range: Option<[f64; 2]>,
}

impl Scale {
    /// From dark violet to yellow, over the range of the data. `label` names the quantity and its unit.
    pub fn sequential(label: impl Into<String>) -> Self {
        Self { label: label.into(), palette: Palette::Sequential, range: None }
    }

    /// Blue below zero and red above.
    pub fn diverging(label: impl Into<String>) -> Self {
        Self { palette: Palette::Diverging, ..Self::sequential(label) }
    }

    /// The value `i` has the colour [`Color::class`]`(i)` and the name `names[i]`.
    pub fn classes(names: impl IntoIterator<Item = impl Into<String>>) -> Self {
        Self {
            palette: Palette::Classes(names.into_iter().map(Into::into).collect()),
            ..Self::sequential("")
        }
    }

    /// Values beyond the range take the colour of its end.
    pub fn range(self, low: f64, high: f64) -> Self {
        let is_valid = (high - low).is_finite() && low < high;
        Self { range: is_valid.then_some([low, high]), ..self }
    }

    /// Takes the range from `values`, unless it has one.
    pub(super) fn fitted(self, values: impl Iterator<Item = f64>) -> Self {
        let [low, high] = extent(values).unwrap_or([0.0, 1.0]);
        let reach = low.abs().max(high.abs());
        match self.palette {
            _ if self.range.is_some() => self,
            Palette::Diverging => self.range(-reach, reach),
            _ if low == high => self.range(low.min(0.0), high.max(0.0)),
            _ => self.range(low, high),
        }
    }

    pub(super) fn limits(&self) -> [f64; 2] {
        self.range.unwrap_or([if self.palette == Palette::Diverging { -1.0 } else { 0.0 }, 1.0])
    }

    pub(super) fn is_classes(&self) -> bool {
        matches!(self.palette, Palette::Classes(_))
    }

    pub(super) fn color(&self, value: f64) -> Option<Color> {
        let stops = match self.palette {
            _ if !value.is_finite() => return None,
            Palette::Classes(_) => return (value >= 0.0).then(|| Color::class(value as usize)),
            Palette::Sequential => VIRIDIS,
            Palette::Diverging => BLUE_TO_RED,
        };
        let [low, high] = self.limits();
        let level = (((value - low) / (high - low)).clamp(0.0, 1.0) * 2.0 * HALF_LEVELS).round();
        let place = level / (2.0 * HALF_LEVELS) * (stops.len() - 1) as f64;
        let below = (place as usize).min(stops.len() - 2);
        Some(Color::Rgb(stops[below]).mixed(Color::Rgb(stops[below + 1]), place - below as f64))
    }

    /// What to show for several values that fall on one pixel: the most extreme, or the commonest class.
    pub(super) fn representative(&self, values: &mut Vec<f64>) -> f64 {
        values.retain(|value| value.is_finite());
        values.sort_unstable_by(f64::total_cmp);
        let [low, high] = self.limits();
        let off_centre = |value: f64| (value - (low + high) / 2.0).abs();
        let chosen = match self.palette {
            Palette::Sequential => values.last(),
            Palette::Diverging => values.iter().max_by(|&&a, &&b| off_centre(a).total_cmp(&off_centre(b))),
            Palette::Classes(_) => {
                values.chunk_by(|a, b| a == b).max_by_key(|same| same.len()).map(|same| &same[0])
            }
        };
        chosen.copied().unwrap_or(f64::NAN)
    }
}

/// A colour for each of some points, atoms or residues.
#[derive(Clone, Debug)]
pub struct Coloring {
    pub(super) values: Vec<f64>,
    pub(super) scale: Scale,
}

impl Coloring {
    /// NaN is grey.
    pub fn by_value(values: impl Numbers, scale: Scale) -> Self {
        let values = numbers(values);
        Self { scale: scale.fitted(values.iter().copied()), values }
    }

    /// Items are `usize` or `Option<usize>`, and `None` is grey. `names` make the legend.
    pub fn by_class(
        classes: impl IntoIterator<Item = impl Into<Option<usize>>>,
        names: impl IntoIterator<Item = impl Into<String>>,
    ) -> Self {
        let values = classes.into_iter().map(|class| class.into().map_or(f64::NAN, |class| class as f64));
        Self::by_value(values, Scale::classes(names))
    }

    /// Everything grey.
    pub fn plain() -> Self {
        Self::by_class([0usize; 0], [""; 0])
    }

    pub(in crate::report) fn is_classes(&self) -> bool {
        self.scale.is_classes()
    }

    /// For files that cannot say NaN: 0 for no value, and -1 for no class.
    pub(in crate::report) fn number(&self, index: usize) -> f64 {
        let value = self.values.get(index).copied().filter(|value| value.is_finite());
        value.unwrap_or(if self.is_classes() { -1.0 } else { 0.0 })
    }

    pub(in crate::report) fn color(&self, index: usize) -> Color {
        self.values.get(index).and_then(|&value| self.scale.color(value)).unwrap_or(Color::GREY)
    }
}
