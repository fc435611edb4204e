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

    /// One coordinate of each of the `draws`, in [0, 1). The loops are plain, so that they vectorise.
    #[inline(always)]
    pub fn coordinates(&self, seed: u64, dimension: usize, draws: &[u64]) -> Vec<f64> {
        let key = key_of(seed, dimension);
        let mut units = vec![0.0; draws.len()];
        for (unit, &draw) in units.iter_mut().zip(draws) {
            *unit = (mix(key ^ mix(draw)) >> 11) as f64 / (1u64 << 53) as f64;
        }
        // Each draw gets a cell, and is placed within it by the number above.
        let within = |jitter: f64, cell: u64, cells: u64| ((cell as f64 + jitter) / cells as f64).min(1f64.next_down());
        match self {
            Self::Random => {}
            Self::LatinHypercube { count } => {
                for (unit, &draw) in units.iter_mut().zip(draws) {
                    *unit = within(*unit, shuffle(draw, *count, key), *count);
                }
            }
            Self::Sobol(directions) => {
                let (mut cells, keys) = (vec![0u32; draws.len()], scrambling(key));
                let bits = u64::BITS - draws.iter().fold(0, |all, draw| all | draw).leading_zeros();
                for (bit, direction) in (0..bits).zip(&directions[dimension]) {
                    for (cell, &draw) in cells.iter_mut().zip(draws) {
                        *cell ^= direction & ((draw as u32 >> bit) & 1).wrapping_neg();
                    }
                }
                for (unit, &cell) in units.iter_mut().zip(&cells) {
                    *unit = within(*unit, scramble(cell, keys).into(), MAX_DRAWS);
                }
            }
        }
        units
    }

    /// What `sobol_cell` in `shaders/common/expand.wgsl` reads. `None` for the sequences that need 64-bit hashes.
    pub fn words(&self, seed: u64, dimension: usize) -> Option<Vec<u32>> {
        let Self::Sobol(directions) = self else { return None };
        Some([&directions[dimension][..], scrambling(key_of(seed, dimension)).as_flattened()].concat())
    }
}

#[inline(always)]
fn key_of(seed: u64, dimension: usize) -> u64 {
    mix(mix(seed) ^ dimension as u64)
}

/// For each round of [`scramble`], a number to add and an even one to multiply by.
#[inline(always)]
fn scrambling(key: u64) -> [[u32; 2]; 3] {
    [key, mix(key), mix(!key)].map(|key| [key as u32, (key >> 32) as u32 & !1])
}

/// The SplitMix64 step of Steele, Lea and Flood, as a hash.
#[inline(always)]
fn mix(value: u64) -> u64 {
    let value = value.wrapping_add(0x9e37_79b9_7f4a_7c15);
    let value = (value ^ (value >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    let value = (value ^ (value >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
    value ^ (value >> 31)
}

/// Flips each digit by a hash of the digits above it (Burley, "Practical Hash-based Owen Scrambling").
/// With the digits reversed, sums and even multiples carry only in that direction.
#[inline(always)]
fn scramble(digits: u32, keys: [[u32; 2]; 3]) -> u32 {
    let round = |x: u32, &[offset, factor]: &[u32; 2]| {
        let x = x.wrapping_add(offset);
        x ^ x.wrapping_mul(factor)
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
