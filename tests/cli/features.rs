//! `mdmine features` and `mdmine inspect`, and what every analysis does with bad input.

use std::fs;

use hdf5_metno::types::VarLenUnicode;

use crate::support::{Ended, Run, bundled, datasets, launcher};

fn inspect(arguments: &[&str]) -> Ended {
    launcher(1).arg("inspect").args(arguments).output().unwrap().into()
}

/// Where frame `frame` of the bundled XTC starts.
fn offset_of(xtc: &[u8], frame: usize) -> usize {
    let len = |at: usize| u32::from_be_bytes(xtc[at + 88..at + 92].try_into().unwrap()).next_multiple_of(4);
    (0..frame).fold(0, |at, _| at + 92 + len(at) as usize)
}

#[test]
fn distances_follow_from_positions_in_the_order_of_the_lower_triangle() {
    let run = Run::on_example("features --select 'name CA and resid 1-4' --stop 20 --no-report");
    run.succeed(1, "");
    let positions = run.matrix("features/values");
    run.succeed(1, "--kind distances");
    let distances = run.matrix("features/values");
    assert_eq!((positions.dim(), distances.dim()), ((20, 12), (20, 6)));
    for (column, (i, j)) in [(1, 0), (2, 0), (2, 1), (3, 0), (3, 1), (3, 2)].into_iter().enumerate() {
        let squared: f64 =
            (0..3).map(|axis| (positions[[19, 3 * i + axis]] - positions[[19, 3 * j + axis]]).powi(2)).sum();
        assert!((distances[[19, column]] - squared.sqrt()).abs() < 1e-9);
    }
    assert_eq!(run.vector::<VarLenUnicode>("features/names")[2].as_str(), "TYR3:CA - GLN2:CA");
}

#[test]
fn features_are_the_same_on_any_team() {
    let run = Run::on_example("features --kind distances --select 'name CA' --stop 500 --no-report");
    run.succeed(1, "--threads 1");
    run.succeed(3, "-o three --threads 2");
    run.assert_same_bits("out", "three");
}

#[test]
fn a_corrupt_frame_that_one_rank_reads_ends_all_with_one_message() {
    let run = Run::new(&format!("features -s '{}' -f bad.xtc --no-report", bundled("gb3.pdb")));
    let mut xtc = fs::read(bundled("gb3.xtc")).unwrap();
    let start = offset_of(&xtc, 300);
    xtc[start + 150..start + 250].fill(0xff);
    fs::write(run.path("bad.xtc"), &xtc).unwrap();
    assert!(run.refuse(2, "--threads 1").contains("bad.xtc: frame 300 "));
    run.succeed(1, "--stop 300 -o before");
}

#[test]
fn a_killed_run_and_its_restart_join_and_nothing_is_written_beside_them() {
    let run = Run::new(&format!("features -s '{}' --select 'name CA' --no-report", bundled("gb3.pdb")));
    let xtc = fs::read(bundled("gb3.xtc")).unwrap();
    fs::create_dir(run.path("in")).unwrap();
    fs::write(run.path("in/a.XTC"), &xtc[..offset_of(&xtc, 10) + 200]).unwrap();
    fs::write(run.path("in/b.xtc"), &xtc[offset_of(&xtc, 9)..offset_of(&xtc, 30)]).unwrap();
    let changed = || fs::metadata(run.path("in")).unwrap().modified().unwrap();
    let before = changed();
    let text = run.succeed(1, "-f in/a.XTC in/b.xtc --concatenate");
    assert!(text.contains("a.XTC: the last frame is cut off") && text.contains("duplicate frame"), "{text}");
    run.succeed(1, &format!("-f '{}' --stop 30 -o whole", bundled("gb3.xtc")));
    assert!(datasets(&run.path("out")) == datasets(&run.path("whole")));
    assert_eq!((changed(), fs::read_dir(run.path("in")).unwrap().count()), (before, 2));
}

#[test]
fn tables_are_runs_with_their_own_time_step() {
    let run = Run::new("features --series a.xvg b.csv --no-report");
    fs::write(run.path("a.xvg"), "@ xaxis label \"Time (ns)\"\n0 1.5\n0.2 2.5\n0.4 3.5\n").unwrap();
    fs::write(run.path("b.csv"), "time,rmsd\n0,4.5\n200,5.5\n").unwrap();
    run.succeed(1, "");
    assert_eq!(run.vector::<f64>("features/values"), [1.5, 2.5, 3.5, 4.5, 5.5]);
    assert_eq!(
        (run.vector::<i64>("features/input/run_lengths"), run.number("features", "dt_ps")),
        (vec![3, 2], 200.0)
    );
}

#[test]
fn inspect_says_what_it_understood() {
    let (pdb, xtc) = (bundled("gb3.pdb"), bundled("gb3.xtc"));
    let text =
        inspect(&["-s", &pdb, "-f", &xtc, "--select", "name CA and resid 3-9 14", "--dt", "7ps"]).expect(0);
    for words in ["56 residues", "Time step: 7 ps (from --dt; the files say", ": 8 atoms", "3-9, 14"] {
        assert!(text.contains(words), "{text}");
    }
    assert!(inspect(&["-s", &pdb]).expect(0).contains("1 frame"));
    assert!(inspect(&["-f", &xtc]).expect(0).contains("from the time stamps"));
}

#[test]
fn bad_input_is_refused_with_a_remedy() {
    let (pdb, xtc) = (bundled("gb3.pdb"), bundled("gb3.xtc"));
    let run = Run::new("features");
    fs::write(run.path("one.pdb"), "ATOM      1  CA  GLY A   1       0.000   0.000   0.000\n").unwrap();
    for (more, words) in [
        (String::new(), "no input"),
        ("-f absent.xtc".into(), "absent.xtc: no such file"),
        ("-f .".into(), "a folder"),
        (format!("-s one.pdb -f '{xtc}'"), "but one.pdb has 1"),
        (format!("-s '{pdb}' --select 'resid 999'"), "matches no atoms"),
        (format!("-s '{pdb}' --select 'name CA and'"), "column 12"),
        (format!("-f '{xtc}' --select 'name CA'"), "with -s"),
        (format!("-f '{xtc}' --kind forces"), "holds no forces"),
        (format!("-f '{xtc}' --series one.pdb"), "one or the other"),
        ("-s one.pdb --kind distances".into(), "at least two atoms"),
        ("-s one.pdb --kind dihedrals".into(), "no torsions"),
    ] {
        let message = run.refuse(1, &more);
        assert!(message.contains(words), "{message}");
    }
}
