//! Columns back into a value.

use serde::Deserialize;
use serde::de::value::StrDeserializer;
use serde::de::{DeserializeSeed, Deserializer, EnumAccess, MapAccess, SeqAccess, VariantAccess, Visitor};

use super::{Column, Columns, Mismatch, TUPLE_FIELDS};

type Read<T> = Result<T, Mismatch>;

/// A sequence, tuple or map being read.
struct Parts<'a> {
    node: &'a mut Columns,
    left: std::ops::Range<usize>,
    is_tuple: bool,
}

impl<'a> Parts<'a> {
    fn counted(node: &'a mut Columns) -> Read<Self> {
        let len = usize::deserialize(node.child("len"))?;
        Ok(Self { node: node.child("items"), left: 0..len, is_tuple: false })
    }
}

impl<'de> SeqAccess<'de> for Parts<'_> {
    type Error = Mismatch;

    fn next_element_seed<T: DeserializeSeed<'de>>(&mut self, seed: T) -> Read<Option<T::Value>> {
        let Some(place) = self.left.next() else { return Ok(None) };
        let node = if self.is_tuple { self.node.child(TUPLE_FIELDS[place]) } else { &mut *self.node };
        seed.deserialize(node).map(Some)
    }

    fn size_hint(&self) -> Option<usize> {
        Some(self.left.len())
    }
}

impl<'de> MapAccess<'de> for Parts<'_> {
    type Error = Mismatch;

    fn next_key_seed<K: DeserializeSeed<'de>>(&mut self, seed: K) -> Read<Option<K::Value>> {
        self.left.next().map(|_| seed.deserialize(self.node.child("key"))).transpose()
    }

    fn next_value_seed<V: DeserializeSeed<'de>>(&mut self, seed: V) -> Read<V::Value> {
        seed.deserialize(self.node.child("value"))
    }
}

/// The fields of a struct that the columns hold.
struct Fields<'a> {
    node: &'a mut Columns,
    wanted: std::slice::Iter<'static, &'static str>,
    current: &'static str,
}

impl<'de> MapAccess<'de> for Fields<'_> {
    type Error = Mismatch;

    fn next_key_seed<K: DeserializeSeed<'de>>(&mut self, seed: K) -> Read<Option<K::Value>> {
        let stored = |name: &&&str| self.node.children.iter().any(|(known, _)| known == **name);
        let Some(name) = self.wanted.find(stored) else { return Ok(None) };
        self.current = name;
        seed.deserialize(StrDeserializer::new(name)).map(Some)
    }

    fn next_value_seed<V: DeserializeSeed<'de>>(&mut self, seed: V) -> Read<V::Value> {
        seed.deserialize(self.node.child(self.current))
    }
}

impl<'de> EnumAccess<'de> for &mut Columns {
    type Error = Mismatch;
    type Variant = Self;

    fn variant_seed<V: DeserializeSeed<'de>>(self, seed: V) -> Read<(V::Value, Self)> {
        let name = String::deserialize(self.child("variant"))?;
        Ok((seed.deserialize(StrDeserializer::new(&name))?, self.child(&name)))
    }
}

impl<'de> VariantAccess<'de> for &mut Columns {
    type Error = Mismatch;

    fn unit_variant(self) -> Read<()> {
        Ok(())
    }

    fn newtype_variant_seed<T: DeserializeSeed<'de>>(self, seed: T) -> Read<T::Value> {
        seed.deserialize(self)
    }

    fn tuple_variant<V: Visitor<'de>>(self, len: usize, visitor: V) -> Read<V::Value> {
        self.deserialize_tuple(len, visitor)
    }

    fn struct_variant<V: Visitor<'de>>(self, fields: &'static [&'static str], visitor: V) -> Read<V::Value> {
        self.deserialize_struct("", fields, visitor)
    }
}

macro_rules! numbers {
    ($($method:ident $variant:ident $visit:ident),*) => {$(
        #[inline]
        fn $method<V: Visitor<'de>>(self, visitor: V) -> Read<V::Value> {
            self.cursor += 1;
            match &self.column {
                Some(Column::$variant(values)) if self.cursor <= values.len() => visitor.$visit(values[self.cursor - 1]),
                _ => Err(Mismatch("a column is missing, too short or of another type".into())),
            }
        }
    )*};
}

impl<'de> Deserializer<'de> for &mut Columns {
    type Error = Mismatch;

    numbers!(deserialize_u8 U8 visit_u8, deserialize_u16 U16 visit_u16, deserialize_u32 U32 visit_u32);
    numbers!(deserialize_i8 I8 visit_i8, deserialize_i16 I16 visit_i16, deserialize_i32 I32 visit_i32);
    numbers!(deserialize_u64 U64 visit_u64, deserialize_i64 I64 visit_i64);
    numbers!(deserialize_f32 F32 visit_f32, deserialize_f64 F64 visit_f64);
    serde::forward_to_deserialize_any!(identifier ignored_any bytes byte_buf str);

    fn deserialize_any<V: Visitor<'de>>(self, _: V) -> Read<V::Value> {
        Err(Mismatch("columns can only be read into a known, owned type".into()))
    }

    fn deserialize_bool<V: Visitor<'de>>(self, visitor: V) -> Read<V::Value> {
        visitor.visit_bool(u8::deserialize(self)? != 0)
    }

    fn deserialize_char<V: Visitor<'de>>(self, visitor: V) -> Read<V::Value> {
        visitor.visit_char(char::from_u32(u32::deserialize(self)?).unwrap_or(char::REPLACEMENT_CHARACTER))
    }

    fn deserialize_string<V: Visitor<'de>>(self, visitor: V) -> Read<V::Value> {
        visitor.visit_byte_buf(Vec::deserialize(self)?)
    }

    fn deserialize_option<V: Visitor<'de>>(self, visitor: V) -> Read<V::Value> {
        if bool::deserialize(self.child("present"))? {
            visitor.visit_some(self.child("value"))
        } else {
            visitor.visit_none()
        }
    }

    fn deserialize_unit<V: Visitor<'de>>(self, visitor: V) -> Read<V::Value> {
        visitor.visit_unit()
    }

    fn deserialize_unit_struct<V: Visitor<'de>>(self, _: &'static str, visitor: V) -> Read<V::Value> {
        visitor.visit_unit()
    }

    fn deserialize_newtype_struct<V: Visitor<'de>>(self, _: &'static str, visitor: V) -> Read<V::Value> {
        visitor.visit_newtype_struct(self)
    }

    fn deserialize_seq<V: Visitor<'de>>(self, visitor: V) -> Read<V::Value> {
        visitor.visit_seq(Parts::counted(self)?)
    }

    fn deserialize_tuple<V: Visitor<'de>>(self, len: usize, visitor: V) -> Read<V::Value> {
        visitor.visit_seq(Parts { node: self, left: 0..len, is_tuple: true })
    }

    fn deserialize_tuple_struct<V: Visitor<'de>>(
        self,
        _: &'static str,
        len: usize,
        visitor: V,
    ) -> Read<V::Value> {
        self.deserialize_tuple(len, visitor)
    }

    fn deserialize_map<V: Visitor<'de>>(self, visitor: V) -> Read<V::Value> {
        visitor.visit_map(Parts::counted(self)?)
    }

    fn deserialize_struct<V: Visitor<'de>>(
        self,
        _: &'static str,
        fields: &'static [&'static str],
        visitor: V,
    ) -> Read<V::Value> {
        visitor.visit_map(Fields { node: self, wanted: fields.iter(), current: "" })
    }

    fn deserialize_enum<V: Visitor<'de>>(
        self,
        _: &'static str,
        _: &'static [&'static str],
        visitor: V,
    ) -> Read<V::Value> {
        visitor.visit_enum(self)
    }

    fn is_human_readable(&self) -> bool {
        false
    }
}
