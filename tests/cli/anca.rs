//! `mdmine anca` on planted models.

use mdmine::anca::{Decomposition, FeatureChoice, Params};
use mdmine::{Column, Context, Input, Series};
use ndarray::{Array2, Axis, s};
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rand_distr::StandardNormal;

use crate::support::{Run, bundled};

fn normal(random: &mut ChaCha8Rng, rows: usize, columns: usize) -> Array2<f64> {
    Array2::from_shape_simple_fn((rows, columns), || random.sample(StandardNormal))
}

/// Independent Gaussian columns of unit variance, each with its correlation from frame to frame.
fn autoregressive(random: &mut ChaCha8Rng, frames: usize, memories: &[f64]) -> Array2<f64> {
    let mut rows = normal(random, frames, memories.len());
    for (mut column, memory) in rows.columns_mut().into_iter().zip(memories) {
        column.accumulate_axis_inplace(Axis(0), |last, next| {
            *next = memory * last + (1.0 - memory * memory).sqrt() * *next
        });
    }
    rows
}

fn analysed(values: &Array2<f64>, options: &str) -> Run {
    let run = Run::new("anca --series table.csv --no-report");
    run.write_series("table.csv", values);
    run.succeed(1, options);
    run
}

/// For each source, the size of its correlation with each mode.
fn correlations(sources: &Array2<f64>, run: &Run, method: &str) -> Array2<f64> {
    let standard = (sources - &sources.mean_axis(Axis(0)).unwrap()) / sources.std_axis(Axis(0), 0.0);
    standard.t().dot(&run.matrix(&format!("anca/{method}/projection"))).abs() / sources.nrows() as f64
}

#[test]
fn fourth_order_modes_unmix_two_state_sources_and_second_order_ones_do_not() {
    let mut random = ChaCha8Rng::seed_from_u64(1);
    let mut sources = Array2::zeros((30_000, 5));
    for (mut source, share) in sources.columns_mut().into_iter().zip([0.03, 0.06, 0.1, 0.4, 0.5]) {
        let mut state = 0.0;
        for value in &mut source {
            // The same rate for all, so that slowness cannot tell them apart.
            state =
                if random.random_bool(0.1) { f64::from(u8::from(random.random_bool(share))) } else { state };
            *value = state;
        }
    }
    let mixed = sources.dot(&normal(&mut random, 5, 12)) + 0.002 * normal(&mut random, 30_000, 12);
    let run = analysed(&mixed, "--modes 5 --lag 2");
    let worst = |method| {
        correlations(&sources, &run, method)
            .fold_axis(Axis(1), 0.0, |a, b| b.max(*a))
            .fold(1.0, |a, b| b.min(a))
    };
    assert!(
        worst("sd4") > 0.99 && worst("td4") > 0.99 && worst("sd2") < 0.9,
        "{:?}",
        ["sd4", "td4", "sd2"].map(worst)
    );
    for method in ["anca/sd4", "anca/td4"] {
        assert!(run.vector::<f64>(&format!("{method}/kurtosis")).is_sorted_by(|a, b| a >= b));
        assert!(run.number(method, "cumulant_norm") > 3.0 * run.number(method, "cumulant_error"));
    }
}

#[test]
fn td2_finds_the_slow_narrow_direction_of_a_double_well() {
    let (mut random, mut x) = (ChaCha8Rng::seed_from_u64(2), 1.0f64);
    let mut walk = 3.0 * autoregressive(&mut random, 30_000, &[0.0, 0.3]);
    for value in walk.column_mut(0) {
        x += -0.01 * 12.0 * x * (x * x - 1.0) + 0.02f64.sqrt() * random.sample::<f64, _>(StandardNormal);
        *value = x;
    }
    let run = analysed(&walk.dot(&ndarray::array![[0.8, 0.6], [-0.6, 0.8]]), "--modes 2 --lag 10");
    assert!(
        correlations(&walk, &run, "td2")[(0, 0)] > 0.99 && correlations(&walk, &run, "sd2")[(0, 0)] < 0.1
    );
}

#[test]
fn gaussian_data_shows_no_more_than_chance() {
    for (seed, slowest) in [(3, 0.0), (4, 0.9), (5, 0.99)] {
        let mut random = ChaCha8Rng::seed_from_u64(seed);
        let memories: Vec<f64> = (0..10).map(|column| slowest * (1.0 - 0.01 * f64::from(column))).collect();
        let values = autoregressive(&mut random, 40_000, &memories).dot(&normal(&mut random, 10, 10));
        let run = analysed(&values, "--modes 10 --lag 3");
        for kind in ["anca/events", "anca/residue_events"] {
            let found = run.vector::<usize>(&format!("{kind}/frame")).len() as f64;
            let (expected, limit) = (run.number(kind, "chance_count"), run.number(kind, "chance_limit"));
            assert!(found <= limit && found >= 2.0 * expected - limit, "{found} {kind}, {expected} expected");
        }
        for method in ["anca/sd4", "anca/td4"] {
            let ratio = run.number(method, "cumulant_norm") / run.number(method, "cumulant_error");
            assert!((0.8..1.25).contains(&ratio), "{method} is {ratio} times its error");
        }
        assert!(run.vector::<f64>("anca/signals/p_value").iter().filter(|&&p| p < 0.005).count() <= 1);
    }
}

#[test]
fn planted_excursions_are_found_at_their_frames_and_columns() {
    let mut values = autoregressive(&mut ChaCha8Rng::seed_from_u64(6), 20_000, &[0.5; 20]);
    // The second straddles the border of two blocks.
    let planted = [(3000, 20, 4, 12.0), (8185, 15, 11, -25.0), (15_000, 1, 17, 14.0)];
    for (frame, length, column, size) in planted {
        values.slice_mut(s![frame..frame + length, column]).mapv_inplace(|value| value + size);
    }
    let run = analysed(&values, "");
    for kind in ["events", "residue_events", "storyboard"] {
        let indices = |name: &str| run.vector::<usize>(&format!("anca/{kind}/{name}"));
        let found = indices("frame")
            .into_iter()
            .zip(indices("residue"))
            .zip(run.vector::<f64>(&format!("anca/{kind}/score")));
        let mut strong: Vec<_> = found.collect();
        strong.sort_by(|a, b| b.1.total_cmp(&a.1));
        let mut strong: Vec<_> = strong[..planted.len()].iter().map(|(event, _)| *event).collect();
        strong.sort_unstable();
        for ((frame, residue), (start, length, column, _)) in strong.into_iter().zip(planted) {
            assert!(
                (start..start + length).contains(&frame) && residue == column,
                "{kind}: {frame}, {residue}"
            );
        }
    }
}

#[test]
fn nothing_crosses_from_one_run_to_the_next() {
    let mut random = ChaCha8Rng::seed_from_u64(7);
    let run = Run::new("anca --series a.csv b.csv --lag 5 --no-report");
    run.write_series("a.csv", &normal(&mut random, 1500, 3));
    run.write_series("b.csv", &(normal(&mut random, 1200, 3) + 50.0));
    run.succeed(1, "--substates 2");
    assert!(run.vector::<f64>("anca/window/kurtosis").iter().all(|&kurtosis| kurtosis < 6.0));
    assert_eq!(run.vector::<usize>("anca/substates/transitions"), [1495, 0, 0, 1195]);
}

#[test]
fn positions_give_the_same_bits_anywhere() {
    Run::on_example("anca --stop 1300 --modes 6 --lag 3 --half-life 20 --color-by rg").assert_same_anywhere();
}

#[test]
fn runs_of_many_blocks_give_the_same_bits_anywhere() {
    let mut random = ChaCha8Rng::seed_from_u64(8);
    let run = Run::new("anca --series a.csv b.csv c.csv --lag 7 --modes 4");
    for (name, frames) in [("a.csv", 7000), ("b.csv", 5), ("c.csv", 11_111)] {
        run.write_series(name, &autoregressive(&mut random, frames, &[0.9, 0.8, 0.5, 0.99, 0.0]).powi(3));
    }
    run.assert_same_anywhere();
}

#[test]
fn the_report_has_its_figures_and_viewer_files() {
    for (options, figure) in
        [("--color-by 'distance:resid 2:4,resid 40'", "tails"), ("--features dihedrals", "torsions")]
    {
        let run = Run::on_example(&format!("anca --half-life 10 --modes 6 {options}"));
        run.succeed(1, "");
        for name in [figure, "profiles", "events", "scree", "lag_scan", "projections", "substates"] {
            assert!(run.path(&format!("out/figures/anca_{name}.svg")).is_file(), "{name}");
        }
        let pdb =
            |name: &str| std::fs::read_to_string(run.path(&format!("out/viewer/anca_{name}.pdb"))).unwrap();
        assert_eq!([pdb("td4_mode_1"), pdb("event_1")].map(|text| text.matches("ENDMDL").count()), [21, 3]);
        let first_atom = pdb("kurtosis").lines().find(|line| line.starts_with("ATOM")).unwrap().to_owned();
        let b_factor: f64 = first_atom[60..66].trim().parse().unwrap();
        assert!((b_factor - run.vector::<f64>("anca/residues/kurtosis")[0]).abs() < 0.006);
    }
}

#[test]
fn colours_come_from_a_table_with_a_row_for_each_stored_or_chosen_frame() {
    let run = Run::new("anca --series table.csv --stride 3 --color-by column:x1 --no-report --color-file");
    run.write_series("table.csv", &normal(&mut ChaCha8Rng::seed_from_u64(9), 30, 2));
    for (rows, step) in [(30, 3), (10, 1), (17, 0)] {
        run.write_series(
            "colour.csv",
            &Array2::from_shape_fn((rows, 2), |(row, column)| (row * column) as f64),
        );
        if step == 0 {
            assert!(run.refuse(1, "colour.csv").contains("has 17 rows, but 10 frames"));
        } else {
            run.succeed(1, "colour.csv");
            assert_eq!(
                run.vector::<usize>("anca/scatter/color"),
                (0..10).map(|row| row * step).collect::<Vec<_>>()
            );
        }
    }
}

#[test]
fn degenerate_input_is_analysed_or_refused_with_its_cause() {
    let run = Run::new("anca --series table.csv --force");
    let mut values = normal(&mut ChaCha8Rng::seed_from_u64(10), 400, 3);
    values.column_mut(1).fill(0.1);
    run.write_series("table.csv", &values);
    let printed = run.succeed(3, "--modes 3");
    assert!(printed.contains("1 constant column: x1") && printed.contains("only 2 independent directions"));
    assert!(run.succeed(1, "--stop 4 --modes 1 --lag 3").contains("no events were sought"));
    for (options, cause) in [
        ("--stop 1", "at least 4 frames"),
        ("--lag 400", "Shorten the lag"),
        ("--half-life 1", "Raise --half-life"),
        ("--features dihedrals", "no atoms"),
        ("--color-by rg", "no atoms"),
        ("--color-by column:y", "no column y"),
    ] {
        assert!(run.refuse(1, options).contains(cause), "{options}");
    }
    run.write_series("table.csv", &Array2::ones((50, 2)));
    assert!(run.refuse(1, "").contains("every column is constant"));
    assert!(
        Run::on_example("anca --select 'resid 5 and name CA'").refuse(1, "").contains("no internal motion")
    );
    Run::on_example("anca --select 'resid 5 6 and name CA'").succeed(1, "");
}

#[test]
fn frames_are_named_by_their_files() {
    let mut random = ChaCha8Rng::seed_from_u64(11);
    let run = Run::new("anca --series a.csv b.csv --stride 2 --dt 1ps");
    let mut later = normal(&mut random, 5000, 3);
    later[(3000, 1)] = 30.0;
    run.write_series("a.csv", &normal(&mut random, 3000, 3));
    run.write_series("b.csv", &later);
    let name = "frame 3,000 of b.csv (3 ns)";
    assert!(run.succeed(1, "").contains(name));
    let read = |file: &str| std::fs::read_to_string(run.path(&format!("out/{file}"))).unwrap();
    assert!(read("report.html").contains(&format!(">{name}<")));
    assert!(read("tables/anca_substates.csv").contains(",file,frame_in_file,time_in_file_ps\n"));
}

fn example(select: &str, start: usize) -> Series {
    let mut input = Input::default();
    (input.topology, input.trajectory) = (Some(bundled("gb3.pdb").into()), vec![bundled("gb3.xtc").into()]);
    (input.select, input.start) = (Some(select.into()), start);
    Series::open(&input).unwrap()
}

#[test]
fn a_model_projects_and_labels_its_own_frames_as_the_command_does() {
    let select = "name CA and resid 5-20";
    for features in [FeatureChoice::Positions, FeatureChoice::Dihedrals] {
        let run = Run::on_example(&format!("anca --select '{select}' --modes 4 --no-report"));
        run.succeed(1, &format!("--features {}", features.word()));
        let mut params = Params::default();
        (params.features, params.modes) = (features, Some(4));
        let model = params.fit(&example(select, 0), &Context::default()).unwrap();
        for modes in [Decomposition::Sd2, Decomposition::Td2, Decomposition::Sd4, Decomposition::Td4] {
            let written = run.matrix(&format!("anca/{}/projection", modes.word()));
            assert_eq!(model.project(&example(select, 0), modes).unwrap(), written);
            // These frames begin with another one, so only the model's reference gives the same values.
            let later = model.project(&example(select, 700), modes).unwrap();
            assert!((later - written.slice(s![700.., ..])).iter().all(|gap| gap.abs() < 1e-9));
        }
        assert_eq!(model.label(&example(select, 0)).unwrap(), model.substates());
        assert_eq!(model.substates(), run.vector::<usize>("anca/substates/labels"));
        let refusal = model.label(&example("name CA and resid 6-21", 0)).unwrap_err();
        assert!(refusal.to_string().contains("Give the same atoms or columns"));
    }
}

#[test]
fn periodic_columns_are_read_on_their_circles() {
    // Gaussian angles around the cut, where a straight reading would see two states.
    let degrees = (180.0 + 10.0 * normal(&mut ChaCha8Rng::seed_from_u64(12), 5000, 2))
        .mapv(|angle| if angle > 180.0 { angle - 360.0 } else { angle });
    let fit = |periods: [Option<f64>; 2]| {
        let mut columns = vec![Column::new("a"), Column::new("b")];
        columns.iter_mut().zip(periods).for_each(|(column, period)| column.period = period);
        let series = Series::from_arrays([degrees.clone()], 1.0).unwrap().with_columns(columns).unwrap();
        Params::default().fit(&series, &Context::default()).unwrap()
    };
    let angles = fit([Some(360.0); 2]);
    assert!(angles.residue_kurtosis().iter().all(|(_, kurtosis)| (kurtosis - 3.0).abs() < 0.3));
    assert_eq!((angles.residue_kurtosis().len(), angles.motions(Decomposition::Sd2).ncols()), (2, 4));
    let mixed = fit([Some(360.0), None]);
    let (labels, kurtosis): (Vec<_>, Vec<_>) = mixed.residue_kurtosis().into_iter().unzip();
    assert!(labels == ["cos(a)", "sin(a)", "b"] && kurtosis[2] < 1.1);
}
