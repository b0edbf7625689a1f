//! Copying a group into another file. HDF5 1.10's own copy crashes on text among more than eight attributes.

use hdf5_metno::types::{TypeDescriptor, VarLenUnicode};
use hdf5_metno::{Attribute, Group, H5Type, Result};

/// Copies the dataset or group `name`, with all that it holds.
pub(super) fn copy_member(from: &Group, name: &str, to: &Group) -> Result<()> {
    let Ok(group) = from.group(name) else { return from.dataset(name)?.copy_to(to, name) };
    let copy = to.create_group(name)?;
    for name in group.attr_names()? {
        let attribute = group.attr(&name)?;
        let kind = attribute.dtype()?.to_descriptor()?;
        let transfer = match kind {
            TypeDescriptor::Integer(_) => transfer::<i64>,
            TypeDescriptor::Unsigned(_) => transfer::<u64>,
            TypeDescriptor::Float(_) => transfer::<f64>,
            TypeDescriptor::Boolean => transfer::<bool>,
            TypeDescriptor::VarLenUnicode => transfer::<VarLenUnicode>,
            // mdmine writes no other kind.
            _ => continue,
        };
        let blank = copy.new_attr_builder().empty_as(&kind).shape(attribute.space()?.extents()?);
        transfer(&attribute, &blank.create(name.as_str())?)?;
    }
    group.member_names()?.iter().try_for_each(|member| copy_member(&group, member, &copy))
}

fn transfer<T: H5Type>(from: &Attribute, to: &Attribute) -> Result<()> {
    if from.size() == 0 { Ok(()) } else { to.write_raw(&from.read_raw::<T>()?) }
}
