//! Any serde value as named, typed columns, which is how a checkpoint lies in HDF5.
//!
//! Every field path is one column, and holds that field's numbers in the order in which they occur:
//! a `Vec<Model>` becomes `len`, `items/fields/len`, `items/fields/items` and so on. Fields are found by
//! name, so a later release can add one with `#[serde(default)]` and still read the old files.

mod read;
mod write;

use std::fmt;

use serde::Serialize;
use serde::de::DeserializeOwned;

macro_rules! define_column {
    ($($variant:ident $number:ty),*) => {
        #[derive(Debug, PartialEq)]
        enum Column {
            $($variant(Vec<$number>)),*
        }

        impl Column {
            fn save(&self, group: &hdf5_metno::Group, name: &str) -> hdf5_metno::Result<hdf5_metno::Dataset> {
                match self {
                    $(Self::$variant(values) => group.new_dataset_builder().with_data(values).create(name)),*
                }
            }

            fn load(dataset: &hdf5_metno::Dataset) -> hdf5_metno::Result<Self> {
                let kind = dataset.dtype()?.to_descriptor()?;
                $(if kind == <$number as hdf5_metno::H5Type>::type_descriptor() {
                    return Ok(Self::$variant(dataset.read_raw()?));
                })*
                Err(format!("{} has an unknown type", dataset.name()).into())
            }
        }
    };
}

define_column!(U8 u8, U16 u16, U32 u32, U64 u64, I8 i8, I16 i16, I32 i32, I64 i64, F32 f32, F64 f64);

/// A leaf with a column, or a branch with children.
#[derive(Debug, Default)]
pub struct Columns {
    column: Option<Column>,
    children: Vec<(String, Columns)>,
    /// How much of the column has been read.
    cursor: usize,
}

impl Columns {
    pub fn encode<T: Serialize + ?Sized>(value: &T) -> Result<Self, Mismatch> {
        let mut columns = Self::default();
        value.serialize(&mut columns)?;
        Ok(columns)
    }

    pub fn decode<T: DeserializeOwned>(mut self) -> Result<T, Mismatch> {
        T::deserialize(&mut self)
    }

    fn child(&mut self, name: &str) -> &mut Self {
        let place = self.children.iter().position(|(known, _)| known == name).unwrap_or_else(|| {
            self.children.push((name.into(), Self::default()));
            self.children.len() - 1
        });
        &mut self.children[place].1
    }

    pub fn save(&self, file: &hdf5_metno::File, path: &str) -> hdf5_metno::Result<()> {
        if let Some(column) = &self.column {
            let _open = column.save(file, path)?;
            // Closing a dataset would hide a failed write.
            file.flush()?;
        }
        self.children.iter().try_for_each(|(name, child)| child.save(file, &format!("{path}/{name}")))
    }

    pub fn load(parent: &hdf5_metno::Group, name: &str) -> hdf5_metno::Result<Self> {
        let Ok(group) = parent.group(name) else {
            return Ok(Self { column: Some(Column::load(&parent.dataset(name)?)?), ..Self::default() });
        };
        let children =
            group.member_names()?.into_iter().map(|name| Ok((name.clone(), Self::load(&group, &name)?)));
        Ok(Self { children: children.collect::<hdf5_metno::Result<_>>()?, ..Self::default() })
    }
}

/// The columns do not fit the type.
#[derive(Debug)]
pub struct Mismatch(String);

impl fmt::Display for Mismatch {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(&self.0)
    }
}

impl std::error::Error for Mismatch {}

impl serde::ser::Error for Mismatch {
    fn custom<T: fmt::Display>(message: T) -> Self {
        Self(message.to_string())
    }
}

impl serde::de::Error for Mismatch {
    fn custom<T: fmt::Display>(message: T) -> Self {
        Self(message.to_string())
    }
}

const TUPLE_FIELDS: [&str; 32] = [
    "0", "1", "2", "3", "4", "5", "6", "7", "8", "9", "10", "11", "12", "13", "14", "15", "16", "17", "18",
    "19", "20", "21", "22", "23", "24", "25", "26", "27", "28", "29", "30", "31",
];

#[cfg(test)]
mod tests {
    use std::collections::BTreeMap;

    use serde::Deserialize;

    use super::*;

    #[derive(Debug, PartialEq, Serialize, Deserialize)]
    enum Shape {
        Point,
        Circle(f32),
        Pair(u8, i8),
        Box { sides: [f64; 3] },
    }

    #[derive(Debug, PartialEq, Serialize, Deserialize)]
    struct Everything {
        text: String,
        shapes: Vec<Option<Shape>>,
        ragged: Vec<Vec<(usize, bool, char)>>,
        empty: Vec<u32>,
        matrix: ndarray::Array2<f64>,
        names: BTreeMap<String, i64>,
        span: std::ops::Range<usize>,
        nothing: (),
    }

    #[test]
    fn values_come_back_from_hdf5() {
        let shapes =
            [Shape::Box { sides: [1.0, -0.0, 3.5] }, Shape::Point, Shape::Circle(2.0), Shape::Pair(1, -1)];
        let value = Everything {
            text: "Å".into(),
            shapes: shapes.into_iter().flat_map(|shape| [Some(shape), None]).collect(),
            ragged: vec![vec![], vec![(1, true, 'µ'), (2, false, 'x')], vec![(3, true, 'y')]],
            empty: Vec::new(),
            matrix: ndarray::array![[1.0, 2.0, 3.0], [4.0, 5.0, f64::INFINITY]].reversed_axes(),
            names: [("a".into(), -1), (String::new(), 7)].into(),
            span: 2..9,
            nothing: (),
        };
        let folder = tempfile::tempdir().unwrap();
        let file = hdf5_metno::File::create(folder.path().join("columns.h5")).unwrap();
        Columns::encode(&value).unwrap().save(&file, "state").unwrap();
        assert_eq!(file.dataset("state/ragged/items/len").unwrap().read_raw::<u64>().unwrap(), [0, 2, 1]);
        assert_eq!(Columns::load(&file, "state").unwrap().decode::<Everything>().unwrap(), value);
    }

    #[test]
    fn a_new_field_with_a_default_reads_old_columns() {
        #[derive(Serialize)]
        struct Old {
            kept: u32,
            dropped: Vec<f32>,
        }
        #[derive(Debug, PartialEq, Deserialize)]
        struct New {
            #[serde(default)]
            added: u8,
            kept: u32,
        }
        let old = || Columns::encode(&vec![Old { kept: 5, dropped: vec![1.0] }]).unwrap();
        assert_eq!(old().decode::<Vec<New>>().unwrap(), [New { added: 0, kept: 5 }]);
        assert!(old().decode::<Vec<f64>>().is_err());
    }
}
