//! Declarations of what an analysis writes. The writer, the report, the attributes `units` and `meaning`, and
//! `docs/results.md` all go by them.

/// Declares a constant for each item, and a list of them all. An item's doc comment is its meaning.
///
/// ```text
/// datasets! {
///     DATASETS:
///     /// The borders between a pair's bins.
///     CUTS = array("cuts", "P × (bins − 1)", "Å");
///     /// The share of the frames in which a substructure must occur.
///     SUPPORT = attribute("support", "");
/// }
/// ```
macro_rules! datasets {
    ($list:ident: $($(#[doc = $doc:literal])+ $name:ident = $kind:ident $arguments:tt;)+) => {
        $(
            $(#[doc = $doc])+
            pub const $name: $crate::store::Dataset = $crate::store::Dataset::$kind $arguments.meaning(concat!($($doc),+));
        )+
        pub const $list: &[$crate::store::Dataset] = &[$($name),+];
    };
}

pub(crate) use datasets;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    /// With its shape in symbols, as in `T × N`.
    Array(&'static str),
    /// A group of the datasets that describe some conformations.
    Structures,
    Attribute,
    /// A CSV file.
    Table,
}

/// A name in the group of an analysis. It may hold slashes: the attribute `tica/lag` goes on the group `tica`.
#[derive(Clone, Copy, Debug)]
pub struct Dataset<'a> {
    group: &'a str,
    name: &'static str,
    pub kind: Kind,
    /// Empty for a pure number. One that depends on the input is declared in words that begin with "as ", such
    /// as "as the features", and the writer says which it is through [`Dataset::in_unit`].
    pub unit: &'a str,
    meaning: &'static str,
}

impl<'a> Dataset<'a> {
    const fn new(name: &'static str, kind: Kind, unit: &'static str) -> Self {
        Self { group: "", name, kind, unit, meaning: "" }
    }

    pub const fn array(name: &'static str, shape: &'static str, unit: &'static str) -> Self {
        Self::new(name, Kind::Array(shape), unit)
    }

    pub const fn structures(name: &'static str) -> Self {
        Self::new(name, Kind::Structures, "Å")
    }

    pub const fn attribute(name: &'static str, unit: &'static str) -> Self {
        Self::new(name, Kind::Attribute, unit)
    }

    /// `tables/ANALYSIS_name.csv`.
    pub const fn table(name: &'static str) -> Self {
        Self::new(name, Kind::Table, "")
    }

    pub const fn meaning(self, meaning: &'static str) -> Self {
        Self { meaning, ..self }
    }

    /// For a declaration that serves in several groups.
    pub const fn under(self, group: &'a str) -> Self {
        Self { group, ..self }
    }

    pub const fn in_unit(self, unit: &'a str) -> Self {
        Self { unit, ..self }
    }

    pub fn path(&self) -> String {
        if self.group.is_empty() { self.name.into() } else { format!("{}/{}", self.group, self.name) }
    }

    pub fn explanation(&self) -> &'static str {
        self.meaning.trim()
    }

    /// Why values of `shape` cannot be written as this array, if so.
    pub(super) fn misfit(&self, shape: &[usize]) -> Option<String> {
        let Kind::Array(symbols) = self.kind else { return Some("it is no array".into()) };
        let symbols: Vec<&str> = symbols.split(" × ").collect();
        let differs =
            |(symbol, size): (&&str, &usize)| symbol.parse().is_ok_and(|fixed: usize| fixed != *size);
        if symbols.len() != shape.len() || symbols.iter().zip(shape).any(differs) {
            return Some(format!("its shape is {shape:?}"));
        }
        self.unit.starts_with("as ").then(|| "its unit is not given".into())
    }
}

/// Each of `datasets` in `group`.
pub fn all_under(group: &'static str, datasets: &[Dataset<'static>]) -> Vec<Dataset<'static>> {
    datasets.iter().map(|dataset| dataset.under(group)).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn values_must_have_the_declared_shape_and_a_unit() {
        let pairs = Dataset::array("pairs", "P × 2", "");
        assert_eq!((pairs.misfit(&[7, 2]), pairs.under("a").path()), (None, "a/pairs".into()));
        assert!(pairs.misfit(&[7, 3]).is_some() && pairs.misfit(&[14]).is_some());
        let mean = Dataset::array("mean", "F", "as the features");
        assert!(mean.misfit(&[3]).is_some() && mean.in_unit("Å").misfit(&[3]).is_none());
    }
}
