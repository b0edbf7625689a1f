//! What a stage depends on, as a hash.
//!
//! Only plain values can be part of a key. A struct cannot, so renaming or adding a field never changes one.

use std::ops::Range;

use xxhash_rust::xxh3::Xxh3;

pub trait Key {
    fn feed(&self, hash: &mut Xxh3);

    fn digest(&self) -> String {
        let mut hash = Xxh3::new();
        self.feed(&mut hash);
        format!("{:032x}", hash.digest128())
    }
}

macro_rules! whole_numbers {
    ($($kind:ty),*) => {$(
        impl Key for $kind {
            fn feed(&self, hash: &mut Xxh3) {
                hash.update(&(*self as u64).to_le_bytes());
            }
        }
    )*};
}

whole_numbers!(bool, u32, u64, usize);

macro_rules! through {
    ($([$($generics:tt)*] $kind:ty: $value:ident => $plain:expr;)*) => {$(
        impl<$($generics)*> Key for $kind {
            fn feed(&self, hash: &mut Xxh3) {
                let $value = self;
                $plain.feed(hash);
            }
        }
    )*};
}

through! {
    [] f64: value => value.to_bits();
    [] String: text => text.as_str();
    [] Range<usize>: range => [range.start, range.end];
    [T: Key + ?Sized] &T: value => (**value);
    [T: Key] Option<T>: value => value.as_slice();
    [T: Key] Vec<T>: values => values.as_slice();
    [T: Key, const N: usize] [T; N]: values => values.as_slice();
    [A: Key, B: Key, C: Key] (A, B, C): all => (&all.0, (&all.1, &all.2));
    [A: Key, B: Key, C: Key, D: Key] (A, B, C, D): all => (&all.0, &all.1, (&all.2, &all.3));
    [A: Key, B: Key, C: Key, D: Key, E: Key] (A, B, C, D, E): all => (&all.0, &all.1, &all.2, (&all.3, &all.4));
}

impl Key for () {
    fn feed(&self, _: &mut Xxh3) {}
}

impl Key for str {
    fn feed(&self, hash: &mut Xxh3) {
        self.len().feed(hash);
        hash.update(self.as_bytes());
    }
}

impl<T: Key> Key for [T] {
    fn feed(&self, hash: &mut Xxh3) {
        self.len().feed(hash);
        self.iter().for_each(|item| item.feed(hash));
    }
}

impl<A: Key, B: Key> Key for (A, B) {
    fn feed(&self, hash: &mut Xxh3) {
        self.0.feed(hash);
        self.1.feed(hash);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn values_cannot_slide_from_one_part_into_the_next() {
        assert_ne!(("ab", "c").digest(), ("a", "bc").digest());
        assert_ne!((vec![1usize], vec![2usize, 3]).digest(), (vec![1usize, 2], vec![3usize]).digest());
        assert_ne!((None::<usize>, Some(0usize)).digest(), (Some(0usize), None::<usize>).digest());
        assert_eq!((5u32, "a").digest(), (5usize, String::from("a")).digest());
    }
}
