//! `mdmine s3d`.

use std::fmt::Write;

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use crate::support::Run;

const ATOMS_IN_A_BODY: usize = 18;
/// In each state, the group that each of four rigid bodies moves with, and the body's place in that group.
const GROUPS: [[(usize, f64); 4]; 2] =
    [[(0, -4.0), (0, 4.0), (1, -4.0), (1, 4.0)], [(0, 0.0), (1, -4.0), (1, 4.0), (2, 0.0)]];

fn state_of(frame: usize) -> usize {
    usize::from(frame % 50 >= 30)
}

/// The groups lie in a row, near enough to touch, and each turns and shifts by itself.
fn regrouping_bodies(frames: usize) -> String {
    let mut random = ChaCha8Rng::seed_from_u64(2);
    let mut point = |reach: f64| [(); 3].map(|()| random.random_range(-reach..reach));
    let shapes: Vec<[f64; 3]> = (0..4 * ATOMS_IN_A_BODY).map(|_| point(3.5)).collect();
    let mut text = String::new();
    for frame in 0..frames {
        let motions = [(); 3].map(|()| (point(0.8), point(3.0)));
        writeln!(text, "MODEL     {:4}", frame + 1).unwrap();
        for (atom, shape) in shapes.iter().enumerate() {
            let (group, offset) = GROUPS[state_of(frame)][atom / ATOMS_IN_A_BODY];
            let ((angles, shift), mut p) = (motions[group], [shape[0], shape[1] + offset, shape[2]]);
            for (a, angle) in angles.into_iter().enumerate() {
                let (b, (sin, cos)) = ((a + 1) % 3, angle.sin_cos());
                (p[a], p[b]) = (cos * p[a] - sin * p[b], sin * p[a] + cos * p[b]);
            }
            let (x, y, z) = (p[0] + shift[0] + 16.0 * group as f64, p[1] + shift[1], p[2] + shift[2]);
            let (name, residue) = (["N", "CA", "C", "O", "CB", "OG"][atom % 6], atom / 6 + 1);
            writeln!(
                text,
                "ATOM  {:5}  {name:3} SER A{residue:4}    {x:8.3}{y:8.3}{z:8.3}  1.00  0.00",
                atom + 1
            )
            .unwrap();
        }
        text += "ENDMDL\n";
    }
    text
}

fn planted(options: &str) -> Run {
    let run = Run::new(&format!("s3d -s bodies.pdb -f bodies.pdb {options}"));
    std::fs::write(run.path("bodies.pdb"), regrouping_bodies(600)).unwrap();
    run
}

#[test]
fn bodies_that_regroup_are_found_with_their_common_units() {
    let run = planted("--lag 2 --microstates 10");
    let printed = run.succeed(1, "");
    assert_eq!(run.vector::<usize>("s3d/states/labels"), (0..600).map(state_of).collect::<Vec<_>>());
    let bodies: Vec<usize> = (0..4 * ATOMS_IN_A_BODY).map(|atom| atom / ATOMS_IN_A_BODY).collect();
    let domains = GROUPS.map(|groups| bodies.iter().map(|&body| groups[body].0).collect::<Vec<_>>());
    assert_eq!(run.vector::<usize>("s3d/domains"), domains.concat());
    assert_eq!(run.vector::<usize>("s3d/units"), bodies);
    assert_eq!(run.vector::<usize>("s3d/assembly"), [0, 0, 1, 1, 0, 1, 1, 2]);
    assert_eq!(run.vector::<f64>("s3d/states/halves_agreement"), [1.0, 1.0]);
    assert!(printed.contains("4 minimal assembly units: residues 1-3 | 4-6 | 7-9 | 10-12"), "{printed}");
    assert!(run.path("out/viewer/s3d_units.pdb").exists());
}

#[test]
fn same_bits_anywhere() {
    planted("--lag 2 --microstates 10").assert_same_anywhere();
}

#[test]
fn a_sum_that_is_stopped_midway_resumes_to_the_same_bits() {
    Run::on_example("s3d --macrostates 1 --select backbone --frames-per-state 150").assert_same_anywhere();
}

#[test]
fn a_disconnected_graph_of_atoms_is_named() {
    let run = planted("--macrostates 1 --stop 20");
    assert!(run.succeed(1, "--epsilon 0.001").contains("graph of atoms is disconnected"));
}

#[test]
fn a_search_for_metastable_states_that_does_not_converge_is_named() {
    let run =
        Run::on_example("s3d --lag 2 --select 'name CA and resid 1-14' --microstates 40 --macrostates 16");
    assert!(run.succeed(1, "--no-report").contains("PCCA+ did not converge"));
}

#[test]
fn tiny_inputs_give_a_result_or_a_reason() {
    let run = Run::on_example("s3d --force");
    assert!(run.refuse(1, "").contains("--lag"));
    assert!(run.refuse(1, "--macrostates 1 --select 'index 0'").contains("at least 3 atoms"));
    assert!(run.refuse(1, "--lag 2 --state-select 'index 0'").contains("--state-select"));
    assert!(run.succeed(3, "--macrostates 1 --stop 1 --select 'index 0-2'").contains("has one frame"));
}
