//! What the analyses select when no `--select` is given.

use crate::inputs::Protein;
use crate::support::Run;

#[test]
fn cyclo_takes_alpha_carbons_but_no_calcium_ions() {
    let (run, mut protein) = (Run::new("cyclo -s protein.pdb -f run.trr --no-report"), Protein::new(3));
    let calcium = protein.add_calcium();
    std::fs::write(run.path("protein.pdb"), &protein.pdb).unwrap();
    protein.write_trr(&run.path("run.trr"), 128, 1);
    for features in ["positions", "distances", "forces"] {
        run.succeed(1, &format!("--features {features} --surrogates 0"));
        let atoms = run.vector::<usize>("cyclo/input/atoms");
        assert!(
            atoms.len() == 3 && !atoms.contains(&calcium),
            "{features}: {atoms:?}, and {calcium} is the ion"
        );
    }
}
