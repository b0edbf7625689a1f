//! All that an output folder holds of results, in a form that can be compared bit for bit.

use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::path::Path;

use hdf5_metno::types::{FixedAscii, FixedUnicode, TypeDescriptor, VarLenAscii, VarLenUnicode};
use hdf5_metno::{Container, Dataset, Group, H5Type, Location};

use crate::support::{Run, bundled, open};

const LONGEST_FIXED_TEXT: usize = 1024;

#[derive(PartialEq)]
enum Values {
    Bits(Vec<u64>),
    Texts(Vec<String>),
}

/// A dataset, an attribute, or the lines of a table.
#[derive(PartialEq)]
struct Item {
    type_name: String,
    shape: Vec<usize>,
    values: Values,
}

impl Item {
    fn read(stored: &Container) -> Self {
        fn bits<T: H5Type>(stored: &Container, convert: fn(T) -> u64) -> Values {
            Values::Bits(stored.read_raw().unwrap().into_iter().map(convert).collect())
        }
        fn texts<T: H5Type + ToString>(stored: &Container) -> Values {
            Values::Texts(stored.read_raw::<T>().unwrap().iter().map(T::to_string).collect())
        }
        let descriptor = stored.dtype().unwrap().to_descriptor().unwrap();
        let values = match descriptor {
            TypeDescriptor::Float(_) => bits(stored, f64::to_bits),
            TypeDescriptor::Unsigned(_) => bits::<u64>(stored, u64::from),
            TypeDescriptor::Integer(_) | TypeDescriptor::Enum(_) => bits(stored, i64::cast_unsigned),
            TypeDescriptor::Boolean => bits::<bool>(stored, u64::from),
            TypeDescriptor::VarLenUnicode => texts::<VarLenUnicode>(stored),
            TypeDescriptor::VarLenAscii => texts::<VarLenAscii>(stored),
            TypeDescriptor::FixedUnicode(..=LONGEST_FIXED_TEXT) => {
                texts::<FixedUnicode<LONGEST_FIXED_TEXT>>(stored)
            }
            TypeDescriptor::FixedAscii(..=LONGEST_FIXED_TEXT) => {
                texts::<FixedAscii<LONGEST_FIXED_TEXT>>(stored)
            }
            _ => panic!("{} is of type {descriptor}: teach tests/cli/contents.rs to read it", stored.name()),
        };
        Self { type_name: descriptor.to_string(), shape: stored.shape(), values }
    }

    fn of_table(path: &Path) -> Self {
        let lines: Vec<_> = fs::read_to_string(path).unwrap().split('\n').map(String::from).collect();
        Self { type_name: "lines".into(), shape: vec![lines.len()], values: Values::Texts(lines) }
    }

    fn first_difference(&self, other: &Self) -> String {
        fn first<T: PartialEq + std::fmt::Debug>(a: &[T], b: &[T]) -> String {
            let at = a.iter().zip(b).position(|(a, b)| a != b).unwrap();
            format!("value {at} is {:x?} and {:x?}", a[at], b[at])
        }
        let is_alike = (&self.type_name, &self.shape) == (&other.type_name, &other.shape);
        match (&self.values, &other.values) {
            (Values::Bits(a), Values::Bits(b)) if is_alike => first(a, b),
            (Values::Texts(a), Values::Texts(b)) if is_alike => first(a, b),
            _ => format!("{} {:?} and {} {:?}", self.type_name, self.shape, other.type_name, other.shape),
        }
    }
}

/// `group` and all below it, but for each analysis's timings.
fn groups_under(group: Group) -> Vec<Group> {
    let is_timings = |group: &Group| group.name().split('/').nth(2) == Some("timings");
    let children = group.groups().unwrap().into_iter().filter(|child| !is_timings(child));
    children.flat_map(groups_under).chain([group]).collect()
}

fn datasets_in(groups: &[Group]) -> Vec<Dataset> {
    groups.iter().flat_map(|group| group.datasets().unwrap()).collect()
}

/// By names like `/fsc/cuts`, `/fsc@support` and `tables/fsc_clusters.csv`.
fn items(folder: &Path) -> BTreeMap<String, Item> {
    let groups = groups_under(open(folder).as_group().unwrap());
    let datasets = datasets_in(&groups);
    assert!(datasets.len() > 1, "{} holds no results", folder.display());
    let mut items: BTreeMap<_, _> = datasets.iter().map(|data| (data.name(), Item::read(data))).collect();
    let owners = groups.iter().map(|group| -> &Location { group });
    for owner in owners.chain(datasets.iter().map(|data| -> &Location { data })) {
        for name in owner.attr_names().unwrap() {
            items.insert(format!("{}@{name}", owner.name()), Item::read(&owner.attr(&name).unwrap()));
        }
    }
    for table in fs::read_dir(folder.join("tables")).into_iter().flatten().map(Result::unwrap) {
        items.insert(format!("tables/{}", table.file_name().display()), Item::of_table(&table.path()));
    }
    items
}

/// The name of each dataset, attribute and table that differs between two folders, and how it differs.
pub fn differences(first: &Path, second: &Path) -> Vec<(String, String)> {
    let (first, second) = (items(first), items(second));
    let how = |name: &String| match (first.get(name), second.get(name)) {
        (Some(a), Some(b)) => (a != b).then(|| a.first_difference(b)),
        (Some(_), None) => Some("only in the first".into()),
        (None, _) => Some("only in the second".into()),
    };
    let names: BTreeSet<&String> = first.keys().chain(second.keys()).collect();
    names.into_iter().filter_map(|name| Some((name.clone(), how(name)?))).collect()
}

/// Every dataset's shape and bits, by path: for runs whose records differ, as their files or versions do.
pub fn datasets(folder: &Path) -> BTreeMap<String, (Vec<usize>, Vec<u64>)> {
    let entry = |dataset: Dataset| {
        let Item { shape, values, .. } = Item::read(&dataset);
        let bits = match values {
            Values::Bits(bits) => bits,
            Values::Texts(texts) => texts.join("\n").bytes().map(u64::from).collect(),
        };
        (dataset.name(), (shape, bits))
    };
    datasets_in(&groups_under(open(folder).as_group().unwrap())).into_iter().map(entry).collect()
}

#[test]
fn the_comparison_sees_datasets_attributes_and_tables_but_not_timings() {
    let run = Run::new(&format!("fsc -s '{}' -f '{}'", bundled("ala3.pdb"), bundled("ala3_1.trr")));
    run.succeed(1, "--select all --stop 100 --target 100 --no-report");
    run.copy("out", "edited");
    for (folder, value) in [("out", 0.0), ("edited", -0.0)] {
        let mut builder = hdf5_metno::File::with_options();
        builder.fapl().file_locking(false);
        let fsc = builder.open_rw(run.path(folder).join("results.h5")).unwrap().group("fsc").unwrap();
        let values = ndarray::arr2(&[[1.0, value]]);
        let dataset = fsc.new_dataset_builder().with_data(&values).create("probe").unwrap();
        for owner in [&**dataset, &*fsc, &*fsc.group("timings").unwrap()] {
            owner.new_attr_builder().with_data(&values).create("probe").unwrap();
        }
        fs::write(run.path(folder).join("tables/probe.csv"), format!("{value}\n")).unwrap();
    }
    let differences = differences(&run.path("out"), &run.path("edited"));
    let names: Vec<String> = differences.into_iter().map(|(name, _)| name).collect();
    assert_eq!(names, ["/fsc/probe", "/fsc/probe@probe", "/fsc@probe", "tables/probe.csv"]);
}
