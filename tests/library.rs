//! The public library, as a program outside the crate uses it.

use std::f64::consts::TAU;

use mdmine::ndarray::{Array2, Array3, s};
use mdmine::{Column, Context, Error, FeatureKind, Input, Series, Span, anca, features, fsc, isomap, msm};
use rand::{RngExt, SeedableRng};

fn gb3(selection: &str, stop: usize) -> Input {
    let mut input = Input::default();
    let data = std::path::Path::new(env!("CARGO_MANIFEST_DIR")).join("jobs/data");
    (input.topology, input.trajectory) = (Some(data.join("gb3.pdb")), vec![data.join("gb3.xtc")]);
    (input.select, input.stop, input.dt) = (Some(selection.into()), Some(stop), Some(1.0));
    input
}

fn measured(series: &Series, kind: FeatureKind) -> mdmine::Result<Array2<f64>> {
    let mut params = features::Params::default();
    params.kind = kind;
    params.fit(series, &Context::default())?.values(0..series.frames())
}

fn tica(lag: usize) -> msm::Params {
    let mut params = msm::Params::default();
    (params.lag, params.tica_only) = (Some(Span::Frames(lag)), true);
    params
}

#[track_caller]
fn refusal<T>(outcome: mdmine::Result<T>) -> String {
    match outcome {
        Err(Error::Input(text)) => text,
        _ => panic!("this was not refused as bad input"),
    }
}

#[test]
fn positions_in_memory_give_what_their_file_gives() {
    let rows = Series::open(&gb3("all", 40)).unwrap().rows(0..40).unwrap();
    let positions: Array3<f32> = rows.mapv(|value| value as f32).into_shape_with_order((40, 437, 3)).unwrap();
    let mut input = gb3("resid 5-9", 40);
    let from_file = measured(&Series::open(&input).unwrap(), FeatureKind::Dihedrals).unwrap();
    input.trajectory.clear();
    let runs = [s![..15, .., ..], s![15.., .., ..]].map(|run| positions.slice(run).to_owned());
    let series = Series::from_positions(runs, &input).unwrap();
    assert_eq!(
        (series.run_lengths(), measured(&series, FeatureKind::Dihedrals).unwrap()),
        (&[15, 25][..], from_file)
    );
    assert!(refusal(measured(&series, FeatureKind::Forces)).contains("no forces"));
    assert!(refusal(Series::from_positions([Array3::zeros((4, 436, 3))], &input)).contains("437 × 3"));
}

#[test]
fn ensembles_keep_their_own_topologies() {
    // The second lacks the first two residues, is numbered from 101, and lists each residue's atoms backwards.
    let whole = gb3("resid 5-9", 1);
    let text = std::fs::read_to_string(whole.topology.as_ref().unwrap()).unwrap();
    let number = |line: &str| line[22..26].trim().parse::<usize>().unwrap();
    let atoms: Vec<&str> = text.lines().filter(|line| line.starts_with("ATOM") && number(line) > 2).collect();
    let reordered = atoms.chunk_by(|a, b| number(a) == number(b)).flat_map(|residue| residue.iter().rev());
    let lines: Vec<String> =
        reordered.map(|line| format!("{}{:4}{}\n", &line[..22], number(line) + 100, &line[26..])).collect();
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("other.pdb"), lines.concat()).unwrap();
    let open = |topology: &Option<_>, selection: &str| {
        let mut input = Input::default();
        (input.topology, input.select) = (topology.clone(), Some(selection.into()));
        Series::open(&input).unwrap()
    };
    let other = Some(folder.path().join("other.pdb"));
    let first = open(&whole.topology, "resid 5-9");

    let joined = Series::join(&[first.clone(), open(&other, "resid 105-109")]).unwrap();
    assert_eq!(joined.run_lengths(), [1, 1]);
    for kind in [FeatureKind::Positions, FeatureKind::Distances, FeatureKind::Dihedrals] {
        let rows = measured(&joined, kind).unwrap();
        assert_eq!(rows.row(0), rows.row(1), "{kind:?}");
    }
    let unfit = |selection| {
        refusal(measured(
            &Series::join(&[first.clone(), open(&other, selection)]).unwrap(),
            FeatureKind::Positions,
        ))
    };
    assert!(unfit("resid 105-108").contains("5 residues"));
    assert!(unfit("resid 106-110").contains("no counterpart"));
    assert!(
        refusal(Series::join(&[first, Series::from_arrays([Array2::zeros((2, 2))], 1.0).unwrap()]))
            .contains("other columns")
    );
}

#[test]
fn columns_say_what_they_are() {
    let mut params = features::Params::default();
    params.kind = FeatureKind::Distances;
    let series = Series::open(&gb3("name CA and resid 3 7", 2)).unwrap();
    let column = params.fit(&series, &Context::default()).unwrap().columns().next().unwrap();
    assert_eq!((column.unit.as_str(), column.period, column.residues), ("Å", None, vec![2, 6]));
    params.kind = FeatureKind::Dihedrals;
    let column = params.fit(&series, &Context::default()).unwrap().columns().next().unwrap();
    assert_eq!((column.name.as_str(), column.period, column.residues), ("TYR3 phi", Some(TAU), vec![2]));
}

#[test]
fn a_periodic_column_is_not_cut_at_its_seam() {
    // A slow wobble about 180°, which is stored as near 180 or near −180.
    let (mut random, mut offset) = (rand_chacha::ChaCha8Rng::seed_from_u64(1), 0.0);
    let degrees = Array2::from_shape_simple_fn((20_000, 1), || {
        offset = 0.95 * offset + random.random_range(-5.0..5.0);
        (offset + 360.0f64).rem_euclid(360.0) - 180.0
    });
    let straight = Series::from_arrays([degrees], 1.0).unwrap();
    let mut angle = Column::new("psi");
    angle.period = Some(360.0);
    let periodic = straight.clone().with_columns(vec![angle]).unwrap();
    let slowest = |series| tica(1).fit(series, &Context::default()).unwrap().tica_eigenvalues()[0];
    assert!((slowest(&periodic) - 0.95).abs() < 0.01 && slowest(&straight) < 0.85);
}

#[test]
fn weights_shape_a_free_energy_or_are_refused() {
    let line =
        Series::from_arrays([Array2::from_shape_fn((256, 1), |(frame, _)| frame as f64)], 1.0).unwrap();
    let weighted = line
        .clone()
        .with_weights((0..256).map(|frame| if frame < 128 { 1.0 } else { 2.0 }).collect())
        .unwrap();
    let highest = |series| {
        let model = isomap::Params::default().fit(series, &Context::default()).unwrap();
        model.free_energy().iter().copied().filter(|energy| energy.is_finite()).fold(0.0, f64::max)
    };
    let kt_ln_2 = 1.728_94;
    assert!(highest(&line) == 0.0 && (highest(&weighted) - kt_ln_2).abs() < 1e-5);
    assert!(refusal(tica(1).fit(&weighted, &Context::default())).contains("weights"));
    assert!(refusal(line.clone().with_weights(vec![1.0; 255])).contains("255 weights for 256 frames"));
    assert!(refusal(line.with_weights([vec![1.0; 255], vec![-1.0]].concat())).contains("frame 255 of run 1"));
}

#[test]
fn bad_arrays_and_parameters_are_errors() {
    let (mut holed, plain) =
        (Array2::zeros((5, 2)), Array2::from_shape_fn((50, 2), |(a, b)| (a * a % 7 + b) as f64));
    holed[(3, 1)] = f64::NAN;
    assert!(refusal(Series::from_arrays([plain.clone(), holed], 1.0)).contains("frame 3 of run 2"));
    assert!(refusal(Series::from_arrays([plain.clone(), Array2::zeros((5, 3))], 1.0)).contains("run 2"));
    assert!(refusal(Series::from_arrays([], 1.0)).contains("no runs"));
    assert!(refusal(Series::from_arrays([plain.clone()], 0.0)).contains("--dt"));
    assert!(refusal(Series::join(&[])).contains("no series"));
    let (series, context) = (Series::from_arrays([plain], 1.0).unwrap(), Context::default());
    assert!(refusal(series.rows(40..51)).contains("50 frames"));
    assert!(refusal(msm::Params::default().fit(&series, &context)).contains("--lag"));
    assert!(refusal(tica(0).fit(&series, &context)).contains("lag of 0"));
    let mut params = anca::Params::default();
    params.substates = 0;
    assert!(refusal(params.fit(&series, &context)).contains("--substates"));
    assert!(refusal(fsc::Params::default().fit(&series, &context)).contains("atoms"));
}

#[test]
fn fits_that_run_at_once_give_what_they_give_alone() {
    let series = Series::open(&gb3("name CA and resid 1-12", 600)).unwrap();
    let fit = |seed: u64, threads: usize| {
        let (mut params, mut context) = (fsc::Params::default(), Context::default());
        (params.target, params.centroids, context.seed, context.threads) = (1000, 20, seed, Some(threads));
        params.fit(&series, &context).unwrap().findings()
    };
    let alone = [fit(1, 1), fit(2, 1)];
    let together = std::thread::scope(|scope| {
        [scope.spawn(|| fit(1, 3)), scope.spawn(|| fit(2, 2))].map(|fit| fit.join().unwrap())
    });
    assert!(together == alone && alone[0] != alone[1]);
}
