//! What must hold for every analysis.

use std::collections::HashSet;
use std::fmt::Write;

use super::ANALYSES;
use crate::store::{Dataset, Kind, record, structures};

const PAGE: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/docs/results.md");
const MARK: &str = "<!-- `make docs` writes the rest of this page from the declarations in the code. -->\n";

fn describe(page: &mut String, heading: &str, introduction: &str, datasets: &[Dataset]) {
    write!(
        page,
        "\n## {heading}\n\n{introduction}\n\n| Name | Shape | Unit | Meaning |\n|---|---|---|---|\n"
    )
    .unwrap();
    let (mut attributes, mut tables) = (String::new(), String::new());
    for dataset in datasets {
        let (path, unit, meaning) = (dataset.path(), dataset.unit, dataset.explanation());
        let in_unit = if unit.is_empty() { String::new() } else { format!(" ({unit})") };
        match dataset.kind {
            Kind::Array(shape) => writeln!(page, "| `{path}` | {shape} | {unit} | {meaning} |"),
            Kind::Structures => writeln!(page, "| `{path}` | structures | {unit} | {meaning} |"),
            Kind::Attribute => writeln!(attributes, "- `{path}`{in_unit}: {meaning}"),
            Kind::Table => writeln!(tables, "- `{heading}_{}.csv`: {meaning}", path.replace('/', "_")),
        }
        .unwrap();
    }
    for (title, list) in
        [("Attributes", attributes), ("Tables", tables)].into_iter().filter(|(_, list)| !list.is_empty())
    {
        write!(page, "\n{title}:\n\n{list}").unwrap();
    }
}

#[test]
fn the_manual_lists_what_is_declared() {
    let found = std::fs::read_to_string(PAGE).unwrap();
    let mut page = format!("{}{MARK}", found.split(MARK).next().unwrap());
    describe(&mut page, "Every analysis", "The input, and how the analysis was run.", record::DATASETS);
    let members = "Where a shape reads \"structures\", the name is a group of these datasets.";
    describe(&mut page, "Structures", members, structures::DATASETS);
    ANALYSES.iter().for_each(|entry| describe(&mut page, entry.name, entry.symbols, &(entry.datasets)()));
    if std::env::var_os("MDMINE_WRITE_DOCS").is_some() {
        std::fs::write(PAGE, &page).unwrap();
    } else {
        assert!(page == found, "docs/results.md is out of date. Run `make docs`");
    }
}

#[test]
fn names_are_declared_once_and_defaults_are_valid() {
    for entry in ANALYSES {
        let mut seen = HashSet::new();
        for dataset in [record::DATASETS, &(entry.datasets)()].concat() {
            let place = (dataset.kind == Kind::Attribute, dataset.kind == Kind::Table, dataset.path());
            assert!(seen.insert(place), "{}/{} is declared twice", entry.name, dataset.path());
        }
        for flag in (entry.flags)() {
            assert!(
                flag.default.is_none_or(|text| (flag.validate)(text.as_ref()).is_ok()),
                "--{}",
                flag.name
            );
        }
    }
}
