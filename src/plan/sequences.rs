//! Points in the unit cube, each computed from its index and the seed alone.
//!
//! Stored results are resumed by recomputing these, so their values must never change.

use sobol::Sobol;
use sobol::params::JoeKuoD6;

pub(super) const MAX_DIMENSIONS: usize = 100;
pub(super) const MAX_DRAWS: u64 = 1 << 32;

pub(super) enum Sequence {
    /// Joe and Kuo's direction numbers for each dimension, under Owen's scrambling.
    Sobol(Vec<Vec<u32>>),
    LatinHypercube {
        count: u64,
    },
    Random,
}

impl Sequence {
    pub fn sobol(dimensions: usize) -> Self {
        Self::Sobol(Sobol::<u32>::init_direction_vals(dimensions, 32, &JoeKuoD6::minimal()))
    }

    /// A coordinate in [0, 1).
    pub fn coordinate(&self, seed: u64, dimension: usize, index: u64) -> f64 {
        let key = mix(mix(seed) ^ dimension as u64);
        let jitter = (mix(key ^ mix(index)) >> 11) as f64 / (1u64 << 53) as f64;
        let within = |cell: u64, cells: u64| ((cell as f64 + jitter) / cells as f64).min(1f64.next_down());
        match self {
            Self::Random => jitter,
            Self::LatinHypercube { count } => within(shuffle(index, *count, key), *count),
            Self::Sobol(directions) => {
                let digits = directions[dimension].iter().enumerate();
                let plain = digits.fold(0, |sum, (bit, direction)| sum ^ (direction * ((index as u32 >> bit) & 1)));
                within(scramble(plain, key).into(), MAX_DRAWS)
            }
        }
    }
}

/// The SplitMix64 step of Steele, Lea and Flood, as a hash.
fn mix(value: u64) -> u64 {
    let value = value.wrapping_add(0x9e37_79b9_7f4a_7c15);
    let value = (value ^ (value >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    let value = (value ^ (value >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
    value ^ (value >> 31)
}

/// Flips each digit by a hash of the digits above it (Burley, "Practical Hash-based Owen Scrambling").
/// With the digits reversed, sums and even multiples carry only in that direction.
fn scramble(digits: u32, key: u64) -> u32 {
    let keys = [key, mix(key), mix(!key)];
    let round = |x: u32, key: &u64| {
        let x = x.wrapping_add(*key as u32);
        x ^ x.wrapping_mul((key >> 32) as u32 & !1)
    };
    keys.iter().fold(digits.reverse_bits(), round).reverse_bits()
}

/// A keyed permutation of 0..count: a Feistel network, walked until it lands in range.
fn shuffle(index: u64, count: u64, key: u64) -> u64 {
    let half_bits = count.next_power_of_two().ilog2().div_ceil(2).max(1);
    let mask = (1 << half_bits) - 1;
    let mut value = index;
    loop {
        let (mut left, mut right) = (value >> half_bits, value & mask);
        for round in 0..6 {
            (left, right) = (right, left ^ (mix(key ^ (right << 3 | round)) & mask));
        }
        value = left << half_bits | right;
        if value < count {
            return value;
        }
    }
}
