//! Plain operations on rows, which the compiler vectorises.

use multiversion::multiversion;

#[multiversion(targets("x86_64+avx512f", "x86_64+avx2"))]
pub fn and_into(result: &mut [u64], a: &[u64], b: &[u64]) {
    for ((result, a), b) in
        result.as_chunks_mut::<8>().0.iter_mut().zip(a.as_chunks::<8>().0).zip(b.as_chunks::<8>().0)
    {
        *result = std::array::from_fn(|lane| a[lane] & b[lane]);
    }
}

#[multiversion(targets("x86_64+avx512f", "x86_64+avx2"))]
pub fn and_assign(result: &mut [u64], other: &[u64]) {
    for (result, other) in result.as_chunks_mut::<8>().0.iter_mut().zip(other.as_chunks::<8>().0) {
        *result = std::array::from_fn(|lane| result[lane] & other[lane]);
    }
}

#[multiversion(targets("x86_64+avx512f", "x86_64+avx2"))]
pub fn or_assign(result: &mut [u64], other: &[u64]) {
    for (result, other) in result.as_chunks_mut::<8>().0.iter_mut().zip(other.as_chunks::<8>().0) {
        *result = std::array::from_fn(|lane| result[lane] | other[lane]);
    }
}

/// The word whose bits are the answers for 0 to 63, in a form that vectorises.
#[inline(always)]
pub fn pack(is_set: impl Fn(usize) -> bool) -> u64 {
    let mut flags = [0u8; 64];
    for (place, flag) in flags.iter_mut().enumerate() {
        *flag = is_set(place).into();
    }
    let mut word = 0;
    for (byte, &flags) in flags.as_chunks().0.iter().enumerate() {
        // The product gathers the lowest bit of eight bytes into the top byte.
        word |= u64::from_le_bytes(flags).wrapping_mul(0x0102_0408_1020_4080) >> 56 << (8 * byte);
    }
    word
}

/// The positions of the set bits, ascending.
pub fn ones(row: &[u64]) -> impl Iterator<Item = usize> + '_ {
    row.iter().enumerate().flat_map(|(place, &word)| {
        let remaining = std::iter::successors(Some(word), |&word| Some(word & word.wrapping_sub(1)));
        remaining.take_while(|&word| word != 0).map(move |word| 64 * place + word.trailing_zeros() as usize)
    })
}

/// Moves bit t of `row` to (t + `offset`) mod `bits`, where `offset` is below `bits`.
#[multiversion(targets("x86_64+avx512f", "x86_64+avx2"))]
pub fn rotate_into(result: &mut [u64], row: &[u64], bits: usize, offset: usize) {
    let used = bits.div_ceil(64);
    let row = &row[..used];
    // Shifting in two steps keeps each shift below 64 bits.
    let (words, shift) = (offset / 64, offset % 64);
    result[..words].fill(0);
    result[used..].fill(0);
    result[words] = row[0] << shift;
    for ((result, low), high) in result[words + 1..used].iter_mut().zip(row).zip(&row[1..]) {
        *result = high << shift | low >> 1 >> (63 - shift);
    }
    result[used - 1] &= u64::MAX >> (64 * used - bits);

    let (words, shift) = ((bits - offset) / 64, (bits - offset) % 64);
    if words < used {
        for ((result, low), high) in result.iter_mut().zip(&row[words..]).zip(&row[words + 1..]) {
            *result |= low >> shift | high << 1 << (63 - shift);
        }
        result[used - 1 - words] |= row[used - 1] >> shift;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn rotation_moves_every_bit_round_the_circle() {
        for bits in [1, 2, 63, 64, 65, 128, 200, 512] {
            let set: Vec<usize> = (0..bits).filter(|t| t * t % 7 < 2 || t + 1 == bits).collect();
            let mut row = [0; 8];
            set.iter().for_each(|t| row[t / 64] |= 1 << (t % 64));
            for offset in 0..bits {
                let mut rotated = [u64::MAX; 8];
                rotate_into(&mut rotated, &row, bits, offset);
                let mut expected: Vec<usize> = set.iter().map(|t| (t + offset) % bits).collect();
                expected.sort_unstable();
                assert_eq!(ones(&rotated).collect::<Vec<_>>(), expected, "{bits} bits by {offset}");
            }
        }
    }
}
