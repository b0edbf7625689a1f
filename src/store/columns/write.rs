//! A value into columns.

use serde::ser::{self, Serialize, Serializer};

use super::{Column, Columns, Mismatch, TUPLE_FIELDS};

type Done = Result<(), Mismatch>;

/// A sequence, tuple, map or struct being written.
pub struct Parts<'a> {
    node: &'a mut Columns,
    count: usize,
}

impl<'a> Parts<'a> {
    fn of(node: &'a mut Columns) -> Result<Self, Mismatch> {
        Ok(Self { node, count: 0 })
    }

    /// Sequences are the hot path, so they look their column up once.
    fn counted(node: &'a mut Columns, len: Option<usize>) -> Result<Self, Mismatch> {
        len.ok_or_else(|| Mismatch("a sequence of unknown length".into()))?.serialize(node.child("len"))?;
        Self::of(node.child("items"))
    }
}

impl Columns {
    fn variant(&mut self, name: &str) -> Result<&mut Self, Mismatch> {
        name.serialize(self.child("variant"))?;
        Ok(self.child(name))
    }
}

macro_rules! numbers {
    ($($method:ident $variant:ident $number:ty),*) => {$(
        #[inline]
        fn $method(self, value: $number) -> Done {
            match self.column.get_or_insert_with(|| Column::$variant(Vec::new())) {
                Column::$variant(values) => Ok(values.push(value)),
                _ => Err(Mismatch("one field holds numbers of two types".into())),
            }
        }
    )*};
}

impl<'a> Serializer for &'a mut Columns {
    type Ok = ();
    type Error = Mismatch;
    type SerializeSeq = Parts<'a>;
    type SerializeTuple = Parts<'a>;
    type SerializeTupleStruct = Parts<'a>;
    type SerializeTupleVariant = Parts<'a>;
    type SerializeMap = Parts<'a>;
    type SerializeStruct = Parts<'a>;
    type SerializeStructVariant = Parts<'a>;

    numbers!(serialize_u8 U8 u8, serialize_u16 U16 u16, serialize_u32 U32 u32, serialize_u64 U64 u64);
    numbers!(serialize_i8 I8 i8, serialize_i16 I16 i16, serialize_i32 I32 i32, serialize_i64 I64 i64);
    numbers!(serialize_f32 F32 f32, serialize_f64 F64 f64);

    fn serialize_bool(self, value: bool) -> Done {
        self.serialize_u8(value.into())
    }

    fn serialize_char(self, value: char) -> Done {
        self.serialize_u32(value.into())
    }

    fn serialize_str(self, value: &str) -> Done {
        self.serialize_bytes(value.as_bytes())
    }

    fn serialize_bytes(self, value: &[u8]) -> Done {
        self.collect_seq(value)
    }

    fn serialize_none(self) -> Done {
        false.serialize(self.child("present"))
    }

    fn serialize_some<T: Serialize + ?Sized>(self, value: &T) -> Done {
        true.serialize(self.child("present"))?;
        value.serialize(self.child("value"))
    }

    fn serialize_unit(self) -> Done {
        self.serialize_u8(0)
    }

    fn serialize_unit_struct(self, _: &'static str) -> Done {
        self.serialize_unit()
    }

    fn serialize_unit_variant(self, _: &'static str, _: u32, variant: &'static str) -> Done {
        self.variant(variant).map(drop)
    }

    fn serialize_newtype_struct<T: Serialize + ?Sized>(self, _: &'static str, value: &T) -> Done {
        value.serialize(self)
    }

    fn serialize_newtype_variant<T: Serialize + ?Sized>(
        self,
        _: &'static str,
        _: u32,
        variant: &'static str,
        value: &T,
    ) -> Done {
        value.serialize(self.variant(variant)?)
    }

    fn serialize_seq(self, len: Option<usize>) -> Result<Parts<'a>, Mismatch> {
        Parts::counted(self, len)
    }

    fn serialize_tuple(self, _: usize) -> Result<Parts<'a>, Mismatch> {
        Parts::of(self)
    }

    fn serialize_tuple_struct(self, _: &'static str, _: usize) -> Result<Parts<'a>, Mismatch> {
        Parts::of(self)
    }

    fn serialize_tuple_variant(
        self,
        _: &'static str,
        _: u32,
        variant: &'static str,
        _: usize,
    ) -> Result<Parts<'a>, Mismatch> {
        Parts::of(self.variant(variant)?)
    }

    fn serialize_map(self, len: Option<usize>) -> Result<Parts<'a>, Mismatch> {
        Parts::counted(self, len)
    }

    fn serialize_struct(self, _: &'static str, _: usize) -> Result<Parts<'a>, Mismatch> {
        Parts::of(self)
    }

    fn serialize_struct_variant(
        self,
        _: &'static str,
        _: u32,
        variant: &'static str,
        _: usize,
    ) -> Result<Parts<'a>, Mismatch> {
        Parts::of(self.variant(variant)?)
    }

    fn is_human_readable(&self) -> bool {
        false
    }
}

macro_rules! parts {
    ($kind:ident { $($methods:tt)* }) => {
        impl ser::$kind for Parts<'_> {
            type Ok = ();
            type Error = Mismatch;

            $($methods)*

            fn end(self) -> Done {
                Ok(())
            }
        }
    };
    ($kind:ident numbered $method:ident) => {
        parts!($kind {
            fn $method<T: Serialize + ?Sized>(&mut self, value: &T) -> Done {
                self.count += 1;
                value.serialize(self.node.child(TUPLE_FIELDS[self.count - 1]))
            }
        });
    };
    ($kind:ident named) => {
        parts!($kind {
            fn serialize_field<T: Serialize + ?Sized>(&mut self, name: &'static str, value: &T) -> Done {
                value.serialize(self.node.child(name))
            }
        });
    };
}

parts!(SerializeTuple numbered serialize_element);
parts!(SerializeTupleStruct numbered serialize_field);
parts!(SerializeTupleVariant numbered serialize_field);
parts!(SerializeStruct named);
parts!(SerializeStructVariant named);
parts!(SerializeSeq {
    fn serialize_element<T: Serialize + ?Sized>(&mut self, value: &T) -> Done {
        value.serialize(&mut *self.node)
    }
});
parts!(SerializeMap {
    fn serialize_key<T: Serialize + ?Sized>(&mut self, key: &T) -> Done {
        key.serialize(self.node.child("key"))
    }

    fn serialize_value<T: Serialize + ?Sized>(&mut self, value: &T) -> Done {
        value.serialize(self.node.child("value"))
    }
});
