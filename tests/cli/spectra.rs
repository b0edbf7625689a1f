//! `mdmine cyclo` and `mdmine coherence`.

use ndarray::Array2;
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use crate::support::{Run, bundled};

fn noise(seed: u64, frames: usize, signals: usize) -> Array2<f64> {
    let mut random = ChaCha8Rng::seed_from_u64(seed);
    Array2::from_shape_simple_fn((frames, signals), || random.sample(rand_distr::StandardNormal))
}

fn on_ala3(line: &str) -> Run {
    let [topology, first, second] = ["ala3.pdb", "ala3_1.trr", "ala3_2.trr"].map(bundled);
    Run::new(&format!("{line} -s '{topology}' -f '{first}' '{second}'"))
}

fn on_table(line: &str, table: &Array2<f64>) -> Run {
    let run = Run::new(&format!("{line} --series table.csv --dt 1ps"));
    run.write_series("table.csv", table);
    run
}

#[test]
fn cyclo_is_the_same_anywhere() {
    on_ala3("cyclo --surrogates 19 --stop 700 --pairs all 0,6 1,6 2,6 3,6 4,6 5,6").assert_same_anywhere();
}

#[test]
fn coherence_is_the_same_anywhere() {
    Run::on_example("coherence --pairs hbonds leaves --align --detrend none --stop 400")
        .assert_same_anywhere();
}

#[test]
fn curves_too_large_for_a_checkpoint_are_the_same_anywhere() {
    let run = on_table("coherence --segment 1023", &noise(0, 2100, 66));
    run.assert_same_anywhere();
    assert!(!run.results().link_exists("coherence/gain_error"), "the curves were small enough to be kept");
    let curves = run.matrix("coherence/coherence");
    run.succeed(2, "--pairs 65,64 --no-report");
    assert_eq!(run.matrix("coherence/coherence").row(0), curves.row(curves.nrows() - 1));
}

#[test]
fn a_planted_modulation_is_reported_at_its_frequency() {
    let mut table = noise(1, 4000, 2);
    table
        .column_mut(0)
        .indexed_iter_mut()
        .for_each(|(t, value)| *value *= (0.1 * std::f64::consts::TAU * t as f64).sin());
    let run = on_table("cyclo", &table);
    let printed = run.succeed(1, "");
    assert!(printed.contains("Farthest above the band: x0 at 0.1 THz"), "{printed}");
    assert_eq!(run.vector::<u8>("cyclo/peaks/power_dominated")[0], 0);
    assert!(run.path("out/figures/cyclo_matrix.svg").is_file());
}

#[test]
fn planted_bodies_are_found() {
    let (drivers, mut table) = (noise(2, 2048, 2), noise(3, 2048, 6));
    for (signal, driver) in [(0, 0), (2, 0), (5, 0), (1, 1), (4, 1)] {
        table.column_mut(signal).scaled_add(10.0, &drivers.column(driver));
    }
    let run = on_table("coherence", &table);
    run.succeed(1, "");
    assert_eq!(run.vector::<i64>("coherence/bodies"), [0, 1, 0, -1, 1, 0]);
    assert!(run.path("out/figures/coherence_map.svg").is_file());
}

#[test]
fn signals_without_a_spectrum_are_refused() {
    for analysis in ["cyclo", "coherence"] {
        let mut table = noise(4, 300, 3);
        assert!(
            on_table(analysis, &table).refuse(1, "--segment 301").contains("too short for a segment of 301")
        );
        assert!(on_table(analysis, &table).refuse(1, "--stop 20").contains("too short"));
        assert!(on_table(analysis, &table).refuse(1, "--pairs x0,y").contains("no signal `y`"));
        table.column_mut(2).fill(0.1);
        assert!(on_table(analysis, &table).refuse(3, "").contains("x2 is constant"));

        let run = Run::new(&format!("{analysis} --series gap.xvg"));
        let line = |frame: usize| {
            format!("{} {} {}\n", 2 * frame + 10 * (frame / 200), table[[frame, 0]], table[[frame, 1]])
        };
        std::fs::write(run.path("gap.xvg"), (0..300).map(line).collect::<String>()).unwrap();
        assert!(run.refuse(1, "").contains("uneven time steps: frame 199"));
        run.succeed(1, "--dt 2ps --no-report");
    }
}

#[test]
fn what_is_missing_from_a_trajectory_is_named() {
    assert!(Run::on_example("cyclo").refuse(1, "").contains("nstfout"));
    assert!(on_ala3("cyclo").refuse(1, "--dihedrals 0,1,2,2").contains("four different atoms"));
    assert!(on_ala3("cyclo").refuse(1, "--surrogates 5").contains("at least 19 copies"));
    assert!(on_ala3("coherence").refuse(2, "").contains("no hydrogen bond"));
    assert!(on_ala3("coherence").refuse(1, "--pairs 0,99").contains("no atom 99"));
}

#[test]
fn cyclo_stops_among_the_surrogates_of_a_signal() {
    let run = on_table("cyclo --surrogates 19 --no-report --threads 1", &noise(5, 100_000, 2));
    run.succeed(1, "");
    // Each attempt regroups curves that have come unequally far.
    let is_stopped = |&ranks: &usize| run.attempt(ranks, "-o stopped --time-limit 0ms").code == Some(75);
    assert!([2, 1, 3, 1, 1].iter().all(is_stopped));
    assert!(run.succeed(1, "-o stopped").contains("spectra: resumed from its checkpoint, part of the way"));
    run.assert_same_bits("out", "stopped");
}

#[test]
fn cyclo_leaves_out_calcium_and_keeps_beads_of_unknown_residues() {
    let run = Run::new("cyclo -s beads.pdb --dt 1ps --features positions --surrogates 0 --no-report");
    let model = |values: ndarray::ArrayView1<f64>| {
        let atom = |(at, residue): (usize, &str)| {
            let [x, y, z] = [0, 1, 2].map(|axis| values[3 * at + axis]);
            format!("ATOM  {0:5}  CA  {residue:3} A{0:4}    {x:8.3}{y:8.3}{z:8.3}\n", at + 1)
        };
        format!(
            "MODEL\n{}ENDMDL\n",
            ["ALA", "XYZ", "CA"].into_iter().enumerate().map(atom).collect::<String>()
        )
    };
    std::fs::write(run.path("beads.pdb"), noise(6, 40, 9).outer_iter().map(model).collect::<String>())
        .unwrap();
    run.succeed(1, "");
    assert_eq!(run.vector::<i64>("cyclo/input/atoms"), [0, 1]);
}

#[test]
fn cyclo_reuses_no_checkpoint_of_other_frames() {
    // In a frame's header, where the sizes of the cell, positions, velocities and forces are.
    let (whole, sizes, header) = (std::fs::read(bundled("ala3_1.trr")).unwrap(), [32, 52, 56, 60], 84);
    let sizes = sizes.map(|at| u32::from_be_bytes(whole[at..at + 4].try_into().unwrap()) as usize);
    let mut sparse = Vec::new();
    for (number, frame) in whole.chunks(header + sizes.iter().sum::<usize>()).take(400).enumerate() {
        let without_forces = [&frame[..60], &[0; 4], &frame[64..frame.len() - sizes[3]]].concat();
        sparse.extend(if number % 4 == 0 { frame } else { &without_forces });
    }
    let topology = bundled("ala3.pdb");
    let run = Run::new(&format!("cyclo -s '{topology}' -f sparse.trr --surrogates 0 --no-report"));
    std::fs::write(run.path("sparse.trr"), sparse).unwrap();
    assert!(run.succeed(1, "").contains("only the 100 frames with forces"));
    run.succeed(1, "--features dihedrals");
    run.succeed(1, "--features dihedrals -o new");
    run.assert_same_bits("out", "new");
}

#[test]
fn coherence_resumes_its_curves_and_makes_lost_ones_again() {
    let run = on_table("coherence --segment 1023 --no-report", &noise(7, 2100, 66));
    run.succeed(1, "");
    let mut in_curves = 0;
    while in_curves < 3 {
        let text = run.attempt(1, "-o stopped --time-limit 0ms").expect(75);
        in_curves += usize::from(text.contains("at a checkpoint in coherence: curves"));
    }
    // As a power cut might, this spoils the coherence of the first pairs, and leaves their gain and phase.
    let files = std::fs::read_dir(run.path("stopped/checkpoints")).unwrap().map(|file| file.unwrap().path());
    let spool = files.max_by_key(|path| path.metadata().unwrap().len()).unwrap();
    let mut bytes = std::fs::read(&spool).unwrap();
    bytes[..64].fill(1);
    std::fs::write(spool, bytes).unwrap();
    assert!(run.succeed(2, "-o stopped").contains("curves: resumed from its checkpoint, part of the way"));
    run.assert_same_bits("out", "stopped");
}

#[test]
fn a_periodic_column_is_taken_as_its_cosine_and_sine() {
    use mdmine::{Column, Context, Series, coherence, cyclo};

    let mut columns = vec![Column::new("angle"), Column::new("x")];
    columns[0].period = Some(2.0);
    let series = Series::from_arrays([noise(8, 300, 2)], 1.0).unwrap().with_columns(columns).unwrap();
    let model = cyclo::Params::default().fit(&series, &Context::default()).unwrap();
    assert_eq!(model.signals(), ["cos(angle)", "sin(angle)", "x"]);

    let mut params = coherence::Params::default();
    let all = params.fit(&series, &Context::default()).unwrap();
    params.pairs = vec!["x,sin(angle)".into()];
    let one = params.fit(&series, &Context::default()).unwrap();
    assert_eq!((all.pairs().nth(2), all.curves(2)), (Some(["x", "sin(angle)"]), one.curves(0)));
    assert!(one.curves(1).is_err());
}
