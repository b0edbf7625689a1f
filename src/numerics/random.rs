//! Random streams that belong to a piece of work, and so are the same on whichever rank does it.

use rand::SeedableRng;
use xxhash_rust::xxh3::xxh3_128;

pub type Stream = rand_chacha::ChaCha8Rng;

/// The stream for one `purpose` and one work `item`, such as `[round, model]`.
pub fn stream(seed: u64, purpose: &str, item: &[usize]) -> Stream {
    let mut name = purpose.as_bytes().to_vec();
    name.extend(item.iter().flat_map(|&index| (index as u64).to_le_bytes()));
    let mut key = [0; 32];
    key[..8].copy_from_slice(&seed.to_le_bytes());
    key[16..].copy_from_slice(&xxh3_128(&name).to_le_bytes());
    Stream::from_seed(key)
}
