//! Laying a plot out: its axes, grid and colour bar around its layers.

use super::axis::Ruler;
use super::figure::{Drawing, Panel, Record, Slot};
use super::layer::Layer;
use super::legend::{COLOR_BAR_WIDTH, Key, color_bar};
use super::svg::{END, FONT_SIZE, MIDDLE, Svg, polyline, px, rectangle, shortened, text_width};
use super::{Plot, Scale};

/// Names may come this close, in a smaller font.
const SMALL_LINE: f64 = 9.5;
const TOP: f64 = 8.0;
const LONGEST_NAME: f64 = 150.0;
const LARGEST_SQUARE: f64 = 480.0;

/// The area inside the axes.
pub struct Plane<'a> {
    pub(super) x: Ruler<'a>,
    pub(super) y: Ruler<'a>,
}

impl Plane<'_> {
    pub fn pixel(&self, [x, y]: [f64; 2]) -> [f64; 2] {
        [self.x.pixel(x), self.y.pixel(y)]
    }

    pub fn holds(&self, [x, y]: [f64; 2]) -> bool {
        (-1.0..=self.x.length + 1.0).contains(&x) && (-1.0..=self.y.length + 1.0).contains(&y)
    }
}

fn closest(ticks: &[(f64, String)]) -> f64 {
    ticks.windows(2).map(|pair| (pair[1].0 - pair[0].0).abs()).fold(f64::INFINITY, f64::min)
}

fn font_size(ticks: &[(f64, String)]) -> f64 {
    px(0.92 * closest(ticks)).min(FONT_SIZE)
}

/// For labels that end at their ticks.
fn flush_style(ticks: &[(f64, String)]) -> String {
    if font_size(ticks) < FONT_SIZE {
        format!(r#"{END} font-size="{}" dy="-1""#, font_size(ticks))
    } else {
        END.into()
    }
}

fn widest(ticks: &[(f64, String)]) -> f64 {
    let widest = ticks.iter().map(|(_, label)| text_width(label)).fold(0.0, f64::max);
    widest.min(LONGEST_NAME) * font_size(ticks) / FONT_SIZE
}

impl Plot {
    fn has_map(&self) -> bool {
        self.layers.iter().any(|layer| matches!(layer, Layer::Map(_)))
    }

    fn ruler(&self, direction: usize, length: f64) -> Ruler<'_> {
        let is_sparse = |layer: &Layer| {
            matches!(layer, Layer::Points(..)) || layer.trace().is_some_and(|trace| trace.x.len() < 100)
        };
        let has_margin = !self.has_map() && (direction == 1 || self.layers.iter().any(is_sparse));
        let values = self.layers.iter().flat_map(|layer| layer.reach(direction));
        let ruler = self.axes[direction].fit(values, if has_margin { 0.04 } else { 0.0 }, length);
        if direction == 1 { ruler.vertical() } else { ruler }
    }

    fn y_ticks(&self, height: f64) -> Vec<(f64, String)> {
        self.ruler(1, height).ticks(if height < 120.0 { 24.0 } else { 36.0 }, SMALL_LINE)
    }

    fn usual_height(&self, width: f64) -> f64 {
        self.height.unwrap_or(if self.is_square {
            LARGEST_SQUARE
        } else {
            (0.55 * width).clamp(150.0, 250.0)
        })
    }

    /// Traces of bars that never meet at one x keep the full width.
    fn bars_abreast(&self) -> usize {
        let points = self.bar_traces().flat_map(|trace| trace.x.iter().zip(&trace.y));
        let mut places: Vec<f64> = points.filter(|(_, y)| y.is_finite()).map(|(&x, _)| x).collect();
        places.sort_unstable_by(f64::total_cmp);
        if places.windows(2).any(|pair| pair[0] == pair[1]) { self.bar_traces().count() } else { 1 }
    }

    fn draw_inside(&self, plane: &Plane, y_ticks: &[(f64, String)]) -> Svg {
        let (mut svg, mut grid) = (Svg::default(), String::new());
        if self.axes[1].is_continuous() && !self.has_map() {
            grid.extend(y_ticks.iter().map(|&(y, _)| polyline([[0.0, y], [plane.x.length, y]])));
        }
        svg.rule(&grid, ".09");
        let (bars, mut tags) = (self.bars_abreast(), Vec::new());
        self.layers.iter().for_each(|layer| layer.draw(&mut svg, plane, bars, &mut tags));
        svg
    }
}

/// Below the origin, which is the plot's bottom left corner. Returns the height taken.
fn draw_x_labels(svg: &mut Svg, ticks: &[(f64, String)], title: &str, width: f64) -> f64 {
    let is_crowded = closest(ticks) < (widest(ticks) + 3.0).max(FONT_SIZE);
    for (x, label) in ticks {
        svg.rule(&polyline([[*x, 0.0], [*x, 4.0]]), ".5");
        if is_crowded {
            svg.upright_text([*x, 8.0], &shortened(label, LONGEST_NAME), &flush_style(ticks));
        } else {
            svg.text([*x, 14.0], &shortened(label, LONGEST_NAME), MIDDLE);
        }
    }
    let depth = if is_crowded {
        widest(ticks) + 10.0
    } else if ticks.is_empty() {
        4.0
    } else {
        23.0
    };
    if title.is_empty() {
        return depth;
    }
    svg.text([width / 2.0, depth + 10.0], &shortened(title, width + 70.0), MIDDLE);
    depth + 20.0
}

impl Panel for Plot {
    fn title(&self) -> &str {
        &self.title
    }

    fn keys(&self) -> Vec<Key> {
        self.layers.iter().flat_map(Layer::keys).collect()
    }

    fn scale(&self) -> Option<&Scale> {
        self.layers.iter().filter_map(Layer::scale).find(|scale| !scale.is_classes())
    }

    fn indent(&self, width: f64) -> f64 {
        let label = if self.axes[1].label.is_empty() { 0.0 } else { 22.0 };
        label + widest(&self.y_ticks(self.usual_height(width))) + 10.0
    }

    fn draw(&self, slot: Slot) -> Drawing {
        let (room, left, right) =
            (slot.width, slot.indent, if slot.has_color_bar { COLOR_BAR_WIDTH } else { 16.0 });
        let (mut width, mut height) = ((room - left - right).max(40.0), self.usual_height(room));
        if self.is_square {
            width = width.min(height);
            height = width;
        }
        let plane = Plane { x: self.ruler(0, width), y: self.ruler(1, height) };
        let gap =
            (widest(&plane.x.ticks(60.0, SMALL_LINE)) + 18.0).max(if width < 300.0 { 42.0 } else { 60.0 });
        let (x_ticks, y_ticks) = (plane.x.ticks(gap, SMALL_LINE), self.y_ticks(height));

        let mut svg = Svg::default();
        svg.place_clipped([left, TOP], [width, height], &self.draw_inside(&plane, &y_ticks));
        svg.rule(&rectangle([left, TOP], [left + width, TOP + height]), ".35");
        for (y, label) in y_ticks.iter().filter(|(_, label)| !label.is_empty()) {
            svg.rule(&polyline([[left - 4.0, TOP + y], [left, TOP + y]]), ".5");
            svg.text([left - 7.0, TOP + y], &shortened(label, LONGEST_NAME), &flush_style(&y_ticks));
        }
        let label = shortened(&self.axes[1].label, height + 70.0);
        svg.upright_text(
            [left - self.indent(room) + 9.0, TOP + height.max(text_width(&label) - 30.0) / 2.0],
            &label,
            MIDDLE,
        );
        if let Some(scale) = self.scale().filter(|_| slot.has_color_bar) {
            color_bar(&mut svg, scale, left + width, TOP..TOP + height);
        }
        let mut below = Svg::default();
        let x_label = if slot.has_x_label { &self.axes[0].label } else { "" };
        let depth = draw_x_labels(&mut below, &x_ticks, x_label, width);
        svg.place([left, TOP + height], &below);
        Drawing { svg, size: [left + width + right, TOP + height + depth] }
    }

    fn columns(&self) -> [&str; 3] {
        let value = self.layers.iter().find_map(Layer::scale).map_or("", |scale| &scale.label);
        [&self.axes[0].label, &self.axes[1].label, value]
    }

    fn records(&self) -> Box<dyn Iterator<Item = Record> + '_> {
        let [x_axis, y_axis] = &self.axes;
        let place = |x: f64, y: f64| [x_axis.cell(x), y_axis.cell(y)];
        let traces = self.layers.iter().filter_map(|layer| Some((layer, layer.trace()?)));
        let points = traces.flat_map(move |(layer, trace)| {
            let values =
                if let Layer::Points(_, Some(coloring)) = layer { &coloring.values[..] } else { &[] };
            (0..trace.x.len()).map(move |index| Record {
                series: trace.label.clone(),
                place: place(trace.x[index], trace.y[index]),
                value: values.get(index).copied(),
                interval: trace.interval.get(index).copied(),
            })
        });
        let maps =
            self.layers.iter().filter_map(|layer| if let Layer::Map(map) = layer { Some(map) } else { None });
        let cells = maps.flat_map(move |map| {
            let filled = map.values.indexed_iter().filter(|(_, value)| !value.is_nan());
            filled.map(move |((row, column), &value)| {
                let place = place(map.centre(x_axis, 0, column), map.centre(y_axis, 1, row));
                Record { series: String::new(), place, value: Some(value), interval: None }
            })
        });
        Box::new(points.chain(cells))
    }
}
