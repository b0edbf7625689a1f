//! Every piece, on ordinary numbers and on degenerate ones, under a hostile name.

use ndarray::{Array2, array};

use super::*;
use crate::molecule::{Atom, Residue, ResidueKind, Topology};

const HOSTILE: &str = "<script>";

fn helix(name: &str, count: usize) -> (Topology, Vec<[f32; 3]>) {
    let atom = |residue| Atom { name: "CA".into(), element: "C".into(), mass: 12.0, residue };
    let residue = |index: usize| Residue {
        name: if index == 0 { name } else { "ALA" }.into(),
        number: index as i64 + 11,
        kind: ResidueKind::Protein,
        atoms: index..index + 1,
        ..Residue::default()
    };
    let place = |index: usize| {
        [2.3 * (1.75 * index as f32).cos(), 2.3 * (1.75 * index as f32).sin(), 1.5 * index as f32]
    };
    let (atoms, residues) = ((0..count).map(atom).collect(), (0..count).map(residue).collect());
    (Topology { atoms, residues, bonds: Vec::new() }, (0..count).map(place).collect())
}

/// Shows `y` in every way there is, with `name` wherever text can go.
fn show_all(section: &mut Section, name: &str, y: &[f64]) -> Result<()> {
    let x: Vec<f64> = (1..=y.len()).map(|index| index as f64).collect();
    let (few, side) = (&y[..y.len().min(24)], y.len().isqrt());
    let (topology, positions) = helix(name, few.len());
    let residues: Vec<usize> = (0..few.len()).collect();
    let classes = || residues.iter().map(|index| Some(index / 8));
    let names = [name.to_string(), "second".into(), "third".into()];
    let around = |step: f64| few.iter().map(move |value| value + step);
    let matrix = |side: usize| Array2::from_shape_fn((side, side), |(row, column)| y[row * side + column]);
    let plot = |x: Axis| Plot::new(x, Axis::new(name)).title(name);

    let plots = [
        plot(Axis::log(name)).line(Trace::new(&x, y).label(name)).horizontal_mark(0.5, name, Color::GREY),
        plot(Axis::new(name))
            .shade([[100.0, 4000.0]], name, Color::RED)
            .area(Trace::new(&x, y))
            .borders([9000.0]),
        plot(Axis::whole(name))
            .line(Trace::indexed(few).band(around(-0.5), around(0.5)).label("chance"))
            .line(Trace::indexed(few).markers().dashed().error_bars(around(-0.1), around(0.2)))
            .vertical_marks([3.0], "chosen", Color::Ink),
        plot(Axis::residues(&topology, residues.clone()))
            .bars(Trace::indexed(few))
            .bars(Trace::indexed(around(0.3))),
        plot(Axis::new(name)).points(Trace::new(y, y.iter().rev())).tag([0.0; 2], name, Color::BLUE),
        plot(Axis::new(name))
            .colored_points(Trace::new(y, y.iter().rev()), Coloring::by_value(&x, Scale::sequential(name))),
        plot(Axis::new(name))
            .heat_map(
                HeatMap::new(matrix(side), Scale::diverging(name)).x_edges(-1.0, 1.0).y_edges(-1.0, 1.0),
            )
            .arrows(few.iter().zip(few.iter().rev()).map(|(&a, &b)| ([a, b], [b, -a])))
            .square(),
        plot(Axis::names(name, &names)).heat_map(
            HeatMap::new(matrix(side.min(3)), Scale::sequential(name)).texts(|_, _, _| name.into()),
        ),
    ];
    section.figure("plots", name, name, Figure::grid(2, plots))?;
    let rows = [(name.to_string(), classes().collect())];
    section.figure("strip", name, name, Plot::sequence(&topology, &residues, &rows, &names))?;

    let mut network = Network::new(name);
    for (index, &weight) in few.iter().take(5).enumerate() {
        network.node(index.to_string(), name, weight.abs(), Color::class(index));
        (0..5).for_each(|other| network.arrow(index, other, weight + 0.1 * other as f64, "12%"));
    }
    let tree = Dendrogram::new(array![[0.0, 1.0, 0.2, 2.0], [2.0, 3.0, 1.0, 3.0]].view())?
        .plot(name, |leaf| Some(leaf / 2));
    section.figure("network", name, name, Figure::pair(tree, network, 0.4))?;

    let (by_class, by_value) =
        (Coloring::by_class(classes(), &names), Coloring::by_value(few, Scale::sequential(name)));
    let views = [
        View::backbone(&topology, &positions, &by_class).title(name),
        View::atoms(&topology, &positions, &by_value),
    ];
    section.views("views", name, name, views)?;
    section.heading(name);
    section.paragraph(name);
    section.table(name, name, &[name, name], [vec![name.into(), "1.5".into()]]);
    section.exhibit(name, Exhibit::new(&topology, &[positions]).residue_coloring(&by_value))
}

fn page_and_files(y: &[f64]) -> (String, Vec<String>) {
    let (folder, mut scene) = (tempfile::tempdir().unwrap(), Scene::default());
    let mut section = Section::new(folder.path(), "test", &mut scene);
    show_all(&mut section, HOSTILE, y).unwrap();
    let page = section.finish();
    scene.write(&folder.path().join(VIEWER)).unwrap();
    let paths = glob::glob(&format!("{}/*/*", folder.path().display())).unwrap().flatten();
    let is_code = |path: &std::path::PathBuf| {
        ["svg", "pml", "tcl"].iter().any(|ending| path.extension().unwrap() == *ending)
    };
    (page, paths.filter(is_code).map(|path| std::fs::read_to_string(path).unwrap()).collect())
}

fn waves(count: u32) -> Vec<f64> {
    (0..count)
        .map(f64::from)
        .map(|t| 0.7 * (t / 3.0).sin() * (t / 5000.0).cos() + 0.3 * (t * t).sin())
        .collect()
}

#[test]
fn degenerate_numbers_and_hostile_names_leave_no_trace_in_the_markup() {
    let awkward = [f64::NAN, f64::INFINITY, -1.0, 1e-300, 0.0, f64::NEG_INFINITY, 1e100, f64::NAN, 2.0];
    for y in [&[][..], &[0.0], &[3.0; 40], &[f64::NAN; 9], &awkward, &waves(2000)] {
        let (page, files) = page_and_files(y);
        assert!(page.contains("&lt;script&gt;") && files.len() >= 4);
        for text in files.iter().chain([&page]) {
            // Pictures are random letters.
            let markup: String = text.split('"').filter(|part| !part.starts_with("data:image")).collect();
            for trace in [HOSTILE, "NaN", "inf ", " inf", "-inf"] {
                assert!(
                    !markup.replace("[info ", "").contains(trace),
                    "{trace} from {:?}",
                    &y[..y.len().min(9)]
                );
            }
        }
    }
}

#[test]
fn many_numbers_make_a_small_page() {
    assert!(page_and_files(&waves(400_000)).0.len() < 500_000);
}
