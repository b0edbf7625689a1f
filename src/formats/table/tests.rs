use std::path::Path;

use super::Table;
use crate::formats::tests::{assert_refused, reader};
use crate::formats::{Parsed, samples};

fn read(name: &str, bytes: impl AsRef<[u8]>) -> Parsed<(Table, Vec<f64>)> {
    let (mut reader, mut values) = (reader(bytes)?, Vec::new());
    let table = Table::read(Path::new(name), &mut reader)?;
    (0..table.rows()).try_for_each(|row| table.read_row(&mut reader, row, &mut values))?;
    Ok((table, values))
}

#[test]
fn each_program_s_table_gives_the_same_data() {
    let grace = "# gmx\n@    xaxis  label \"Time (ns)\"\n@ s0 legend \"a\"\n@ s1 legend \"b\"\n";
    let timed = [
        ("a.csv", "time,a,b\n0,1.5,-2\n20,0.25,400\n"),
        ("a.csv", "sep=;\nA title;;\n\n\"Time (ns)\";a;b;\n0;1,5;\u{2212}2;\n;;;\n0,02;0,25;4D2;\n"),
        ("a.csv", "#\"Step\",\"Time (ps)\",\"a\",\"b\"\n0,0,1.5,-2\n10000,20,0.25,400\n"),
        ("a.tsv", "a\tb\ttime_fs\n1.5\t-2\t0\na\tb\ttime_fs\n0.25\t400\t2e4"),
        ("a.xvg", &format!("{grace} 0.00 1.5 -2\n 0.02 0.25 400\n&\n")),
        (
            "COLVAR",
            "#! FIELDS time a b\n#! SET min_a -pi\n 0 1.5 -2\n#! FIELDS time a b\n 20 0.25 400\n 40 0.",
        ),
        ("a.txt", "# time (ps)  a  b\n0 1.5 -2 # first\n20 0.25 400\n"),
    ];
    let untimed = [
        ("a.dat", "#Frame    a    b\n   1  1.5  -2\n   2  0.25  400\n"),
        ("a.csv", ",a,b\n0,1.5,-2\n1,0.25,400\n"),
        ("a.txt", "\"a\" \"b\"\n\"1\" 1.5 -2\n\"2\" 0.25 400\n"),
        ("a.csv", "a,state,b\n1.5,open,-2\n0.25,closed,400\n"),
    ];
    for (at, (name, text)) in timed.iter().chain(&untimed).enumerate() {
        let (table, values) = read(name, text).unwrap_or_else(|fault| panic!("{text}: {fault:?}"));
        assert_eq!(
            (table.names, values),
            (vec!["a".into(), "b".into()], vec![1.5, -2.0, 0.25, 400.0]),
            "{text}"
        );
        assert_eq!(table.times, if at < timed.len() { vec![0.0, 20.0] } else { vec![] }, "{text}");
    }
}

#[test]
fn a_column_is_a_clock_only_if_it_behaves_like_one() {
    let table = |header: &str, first: [f64; 6]| {
        let rows: String = first.iter().map(|value| format!("{value},7.5\n")).collect();
        read("a.csv", format!("{header}{rows}")).unwrap().0
    };
    let (ramp, noise) = ([0.0, 0.5, 1.0, 1.5, 2.0, 2.5], [301.0, 299.0, 302.0, 298.0, 300.0, 297.0]);
    assert_eq!((table("", ramp).names.len(), table("", ramp).times), (1, ramp.to_vec()));
    assert_eq!(table("", noise).names.len(), 2);
    assert_eq!(table("T,E\n", noise).names, ["T", "E"]);
    assert!(table("x,y\n", ramp).warnings[0].contains("rises evenly, but is used as data"));
    assert_eq!(table("0,1\n", noise).rows(), 6);
    assert_eq!(table("time,12\n", ramp).names, ["12"]);
}

#[test]
fn doubtful_cells_are_refused_with_their_place() {
    for cell in ["nan", "inf", "", "n/a", "#DIV/0!", "about 2.5", "1.2.3"] {
        assert_refused(read("a.csv", format!("a,b\n1.5,2.5\n{cell},3.5\n")), "line 3: column 1");
        assert_refused(read("a.csv", format!("{cell},3.5\n1.5,2.5\n")), "line 1: column 1");
    }
    assert_refused(read("a.csv", "a,b\n1.5,2.5\n3.5\n4.5,5.5\n"), "line 3: this row has 1 values");
    assert_refused(read("a.tsv", "a\tb\n1,234\t2\n5,678\t3\n"), "decimals or thousands");
    assert_refused(read("a.xvg", "0 1\n1 2\n&\n0 3\n"), "second data set");
    assert_refused(read("COLVAR", "#! FIELDS time a\n0 1\n#! FIELDS time b\n1 2\n"), "FIELDS change");
    assert_refused(read("a.csv", "time\n0\n1\n"), "no data");
}

#[test]
fn npy_reads_in_either_order_and_only_if_complete() {
    assert_eq!(read("a.npy", samples::npy("False")).unwrap().1, [0.0, 1.0, 2.0, 3.0, 4.0, 5.0]);
    assert_eq!(read("a.npy", samples::npy("True")).unwrap().1, [0.0, 3.0, 1.0, 4.0, 2.0, 5.0]);
    assert_refused(read("a.npy", &samples::npy("False")[..100]), "cut off");
}

#[test]
fn runs_may_rename_their_columns_but_not_reorder_them() {
    let table = |header: &str| read("a.csv", format!("{header}\n1.5,2.5\n")).unwrap().0;
    assert!(table("a,b").matches(&table("c,d")) && !table("a,b").matches(&table("b,a")));
}
