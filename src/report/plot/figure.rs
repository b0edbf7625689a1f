//! A figure: panels in a grid, as SVG and as CSV.

use super::Scale;
use super::legend::{Key, flat_color_bar, legend};
use super::svg::{BOLD, FONT_SIZE, Svg, shortened};
use crate::report::markup::escape;
use crate::store::Cell;

pub const WIDTH: f64 = 960.0;
const GAP: [f64; 2] = [14.0, 12.0];
const TITLE_HEIGHT: f64 = 20.0;
/// A figure with more numbers than this gets no CSV file.
const MOST_RECORDS: usize = 20_000;

/// A file has no page to take its colours from.
const FILE_STYLE: &str = "<style>:root{color:#1d232b;background:#fff}\
    @media screen and (prefers-color-scheme:dark){:root{color:#dfe4ea;background:#14181d}}</style>";

pub struct Drawing {
    pub svg: Svg,
    pub size: [f64; 2],
}

impl Drawing {
    pub fn element(&self, title: &str) -> String {
        self.document(title, "")
    }

    pub fn file(&self, title: &str) -> String {
        self.document(title, FILE_STYLE) + "\n"
    }

    fn document(&self, title: &str, style: &str) -> String {
        let [width, height] = self.size.map(|length| length.ceil() + 4.0);
        format!(
            "<svg xmlns=\"http://www.w3.org/2000/svg\" width=\"{width}\" height=\"{height}\" \
             viewBox=\"-2 -2 {width} {height}\" role=\"img\" aria-label=\"{}\" fill=\"currentColor\" \
             font-family=\"system-ui,Helvetica,Arial,sans-serif\" font-size=\"{FONT_SIZE}\">{style}{}</svg>",
            escape(title),
            self.svg.0
        )
    }
}

/// One row of a figure's CSV file.
pub struct Record {
    pub series: String,
    pub place: [Cell; 2],
    pub value: Option<f64>,
    pub interval: Option<[f64; 2]>,
}

impl Record {
    /// Blank where there is no number.
    fn cells(self, panel: &str) -> [Cell; 7] {
        let (low, high) = self.interval.map(|[low, high]| (low, high)).unzip();
        let [value, low, high] = [self.value, low, high].map(|number| number.map_or("".into(), Cell::from));
        let [x, y] = self.place;
        [panel.into(), self.series.into(), x, y, value, low, high]
    }
}

/// A panel's place in its figure.
#[derive(Clone, Copy)]
pub struct Slot {
    pub width: f64,
    pub indent: f64,
    /// False if no panel of this width has a colour bar, or if the figure has one for all.
    pub has_color_bar: bool,
    /// False if the panel below has the same x axis.
    pub has_x_label: bool,
}

/// What a figure is made of: a plot, a network or a molecule.
pub trait Panel {
    fn title(&self) -> &str;

    fn keys(&self) -> Vec<Key> {
        Vec::new()
    }

    /// What its colour bar shows, if it needs one.
    fn scale(&self) -> Option<&Scale> {
        None
    }

    /// The room needed left of the axes. Panels above one another get the same, and so line up.
    fn indent(&self, _width: f64) -> f64 {
        0.0
    }

    fn draw(&self, slot: Slot) -> Drawing;

    /// What the x, y and value of the records mean.
    fn columns(&self) -> [&str; 3] {
        [""; 3]
    }

    fn records(&self) -> Box<dyn Iterator<Item = Record> + '_> {
        Box::new(std::iter::empty())
    }
}

/// A single plot or network converts into one.
pub struct Figure {
    /// The columns' shares of the width.
    shares: Vec<f64>,
    panels: Vec<Box<dyn Panel>>,
}

impl<P: Panel + 'static> From<P> for Figure {
    fn from(panel: P) -> Self {
        Self::grid(1, [panel])
    }
}

impl Figure {
    /// Small multiples, row by row, in at most `columns` columns. Panels with the same legend or
    /// colour scale share one.
    pub fn grid<P: Panel + 'static>(columns: usize, panels: impl IntoIterator<Item = P>) -> Self {
        let panels: Vec<_> = panels.into_iter().map(|panel| Box::new(panel) as Box<dyn Panel>).collect();
        Self { shares: vec![1.0; columns.min(panels.len()).max(1)], panels }
    }

    /// Two panels side by side, of which the left takes `share` of the width.
    pub fn pair(left: impl Panel + 'static, right: impl Panel + 'static, share: f64) -> Self {
        Self { shares: vec![share, 1.0 - share], panels: vec![Box::new(left), Box::new(right)] }
    }

    pub(in crate::report) fn draw(&self) -> Drawing {
        let columns = self.shares.len();
        let room = (WIDTH - GAP[0] * (columns - 1) as f64) / self.shares.iter().sum::<f64>();
        let widths: Vec<f64> = self.shares.iter().map(|share| share * room).collect();
        let slots: Vec<Slot> = (0..self.panels.len()).map(|index| self.slot(index, &widths)).collect();
        let drawings: Vec<Drawing> =
            self.panels.iter().zip(&slots).map(|(panel, &slot)| panel.draw(slot)).collect();
        let used =
            |column: usize| drawings.iter().skip(column).step_by(columns).map(|drawing| drawing.size[0]);
        let widths: Vec<f64> = (0..columns).map(|column| used(column).fold(0.0, f64::max)).collect();
        let width = widths.iter().sum::<f64>() + GAP[0] * (columns - 1) as f64;

        let mut keys: Vec<Vec<Key>> = self.panels.iter().map(|panel| distinct(panel.keys())).collect();
        let (mut svg, mut top) = (Svg::default(), 0.0);
        if keys.len() > 1 && keys.iter().all(|own| *own == keys[0]) {
            top += legend(&mut svg, &keys[0], slots[0].indent..width, 0.0) + 4.0;
            keys.fill(Vec::new());
        }
        // A legend is not repeated down a column, nor a title along a row.
        for index in (columns..keys.len()).rev() {
            if keys[index] == keys[index - columns] {
                keys[index].clear();
            }
        }
        if let Some(scale) = self.shared_scale() {
            top += flat_color_bar(&mut svg, scale, [slots[0].indent, top]) + 4.0;
        }
        for first in (0..drawings.len()).step_by(columns) {
            let row = first..drawings.len().min(first + columns);
            let left = |column: usize| widths[..column].iter().map(|width| width + GAP[0]).sum::<f64>();
            let mut head = 0f64;
            for (column, index) in row.clone().enumerate() {
                let span = left(column) + slots[index].indent..left(column) + widths[column];
                let title = shortened(self.panels[index].title(), (span.end - span.start) / 1.05);
                let title_height = if title.is_empty() { 0.0 } else { TITLE_HEIGHT };
                if !title.is_empty()
                    && (column == 0 || self.panels[index - 1].title() != self.panels[index].title())
                {
                    svg.text([span.start, top + 10.0], &title, BOLD);
                }
                head = head.max(title_height + legend(&mut svg, &keys[index], span, top + title_height));
            }
            for (column, drawing) in drawings[row.clone()].iter().enumerate() {
                svg.place([left(column), top + head], &drawing.svg);
            }
            top += head + drawings[row].iter().map(|drawing| drawing.size[1]).fold(0.0, f64::max) + GAP[1];
        }
        Drawing { svg, size: [width, (top - GAP[1]).max(0.0)] }
    }

    fn shared_scale(&self) -> Option<&Scale> {
        let [first, _, ..] = &self.panels[..] else { return None };
        first.scale().filter(|&scale| self.panels.iter().all(|panel| panel.scale() == Some(scale)))
    }

    /// Columns of one width share their margins, so that small multiples are of one size.
    fn slot(&self, index: usize, widths: &[f64]) -> Slot {
        let width = widths[index % widths.len()];
        let alike = || self.panels.iter().zip(widths.iter().cycle()).filter(|&(_, &other)| other == width);
        let below = self.panels.get(index + widths.len());
        Slot {
            width,
            indent: alike().map(|(panel, _)| panel.indent(width)).fold(0.0, f64::max),
            has_color_bar: self.shared_scale().is_none() && alike().any(|(panel, _)| panel.scale().is_some()),
            has_x_label: below.is_none_or(|below| below.columns()[0] != self.panels[index].columns()[0]),
        }
    }

    /// The header and rows of the CSV file, unless there are no numbers or too many.
    pub(in crate::report) fn table(&self) -> Option<(Vec<String>, Vec<Vec<Cell>>)> {
        let rows =
            self.panels.iter().flat_map(|panel| panel.records().map(|record| record.cells(panel.title())));
        let rows: Vec<_> = rows.take(MOST_RECORDS + 1).collect();
        if rows.is_empty() || rows.len() > MOST_RECORDS {
            return None;
        }
        let name = |index: usize, otherwise: &str| {
            let with_numbers = self.panels.iter().filter(|panel| panel.records().next().is_some());
            let mut names: Vec<_> = with_numbers.map(|panel| panel.columns()[index]).collect();
            names.retain(|name| !name.is_empty());
            names.dedup();
            if let [name] = names[..] { name.to_string() } else { otherwise.to_string() }
        };
        let (x, y) = (name(0, "x"), name(1, "y"));
        let (x, y) = if x == y { (format!("{x} (x)"), format!("{y} (y)")) } else { (x, y) };
        let header = ["panel".into(), "series".into(), x, y, name(2, "value"), "low".into(), "high".into()];
        let blank = Cell::from("");
        let used: Vec<usize> =
            (0..header.len()).filter(|&column| rows.iter().any(|row| row[column] != blank)).collect();
        let trimmed = rows.iter().map(|row| used.iter().map(|&column| row[column].clone()).collect());
        Some((used.iter().map(|&column| header[column].clone()).collect(), trimmed.collect()))
    }
}

/// The keys that have a label, each once.
pub fn distinct(keys: Vec<Key>) -> Vec<Key> {
    let mut kept = Vec::new();
    for key in keys {
        if !key.label.is_empty() && !kept.contains(&key) {
            kept.push(key);
        }
    }
    kept
}
