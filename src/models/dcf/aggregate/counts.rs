//! The law of a number of frames, as a power series that is cut at the buffer's size and where its terms vanish.
//!
//! Vectors run along a series, not across points. Their sums are taken in one order and never fused, so every
//! instruction set gives the same bits.

use crate::simd::{InstructionSet, Real, Simd, WithSimd};

/// Smaller terms are left out, so a loss keeps its digits down to about 1e-50.
pub(super) const MIN_TERM: f64 = 1e-60;
/// Below its mean, a Poisson term so many deviations away is under [`MIN_TERM`].
const DEVIATIONS: f64 = 17.0;
/// The vectors of a product that are summed side by side, and the most terms that they hold.
const VECTORS: usize = 4;
const MAX_BLOCK: usize = 8 * VECTORS;

/// What all the series of a point have in common.
#[derive(Clone, Copy)]
pub(super) struct Room {
    /// K
    pub buffer: usize,
    pub instructions: InstructionSet,
}

#[derive(Clone)]
pub(super) struct Counts {
    room: Room,
    /// The weight of each count. The term at K, if there is one, stands for K or more.
    pub terms: Vec<f64>,
    /// The weighted sum of the frames beyond K: for a queue, those refused.
    pub excess: f64,
}

impl Counts {
    /// No weight anywhere.
    pub fn empty(room: Room) -> Self {
        Self { room, terms: Vec::with_capacity(room.buffer + 1), excess: 0.0 }
    }

    pub fn from_terms(room: Room, terms: Vec<f64>) -> Self {
        Self { room, terms, excess: 0.0 }
    }

    pub fn certain(room: Room, count: usize) -> Self {
        let mut terms = vec![0.0; count + 1];
        terms[count] = 1.0;
        Self::from_terms(room, terms)
    }

    pub fn poisson(room: Room, mean: f64) -> Self {
        let cap = room.buffer;
        let first = (mean - DEVIATIONS * mean.sqrt()).max(0.0) as usize;
        if first >= cap {
            return Self { excess: mean - cap as f64, ..Self::certain(room, cap) };
        }
        let mut counts = Self::empty(room);
        counts.terms.resize(first, 0.0);
        let (mut count, mut term, mut total) = (first, 1.0, 0.0);
        while term > MIN_TERM * total {
            if count <= cap {
                counts.terms.push(term);
            } else {
                counts.terms[cap] += term;
                counts.excess += term * (count - cap) as f64;
            }
            total += term;
            count += 1;
            term *= mean / count as f64;
        }
        counts.scaled(1.0 / total)
    }

    pub fn get(&self, count: usize) -> f64 {
        self.terms.get(count).copied().unwrap_or(0.0)
    }

    /// The weight of the counts from `count` on.
    pub fn at_least(&self, count: usize) -> f64 {
        let terms = self.terms.get(count..).unwrap_or_default();
        let ((quads, rest), mut sums) = (terms.as_chunks::<4>(), [0.0; 4]);
        for quad in quads {
            sums = [sums[0] + quad[0], sums[1] + quad[1], sums[2] + quad[2], sums[3] + quad[3]];
        }
        (sums[0] + sums[1]) + (sums[2] + sums[3]) + rest.iter().sum::<f64>()
    }

    pub fn weight(&self) -> f64 {
        self.at_least(0)
    }

    pub fn scaled(mut self, factor: f64) -> Self {
        self.terms.iter_mut().for_each(|term| *term *= factor);
        self.excess *= factor;
        self
    }

    /// Without the counts below `count`.
    pub fn without_below(&self, count: usize) -> Self {
        let mut rest = self.clone();
        rest.terms.iter_mut().take(count).for_each(|term| *term = 0.0);
        rest
    }

    /// Mixes in `weight` times `other`.
    pub fn mix(&mut self, weight: f64, other: &Self) {
        self.mix_raised(weight, other, 0);
    }

    /// Mixes in `weight` times `other`, with each of its counts raised by `start`, which is at most K.
    pub fn mix_raised(&mut self, weight: f64, other: &Self, start: usize) {
        if weight == 0.0 {
            return;
        }
        let (fitting, beyond) = other.terms.split_at(other.terms.len().min(self.room.buffer - start + 1));
        self.add_terms(weight, fitting, start);
        let (mut tail, mut excess) = (0.0, 0.0);
        for term in beyond.iter().rev() {
            tail += term;
            excess += tail;
        }
        if !beyond.is_empty() {
            self.terms[self.room.buffer] += weight * tail;
        }
        self.excess += weight * (excess + other.excess);
    }

    /// Adds `weight` times `terms` to the terms from `start` on.
    pub fn add_terms(&mut self, weight: f64, terms: &[f64], start: usize) {
        if self.terms.len() < start + terms.len() {
            self.terms.resize(start + terms.len(), 0.0);
        }
        self.room.instructions.dispatch(AddTerms { sums: &mut self.terms[start..], weight, terms });
    }

    /// The law of the sum of two independent counts.
    pub fn plus(&self, other: &Self) -> Self {
        let (cap, spread) = (self.room.buffer, (self.terms.len() + other.terms.len()).saturating_sub(1));
        let mut terms = self.room.instructions.dispatch(Product {
            left: &self.terms,
            right: &other.terms,
            length: spread.min(cap),
        });
        let carried = |one: &Self, other: &Self| if one.excess > 0.0 { one.excess * other.weight() } else { 0.0 };
        let (mut tail, mut excess) = (0.0, carried(self, other) + carried(other, self));
        if spread > cap {
            // For each count of this one, the other's weight and excess from what is missing to K.
            let (mut at_least, mut beyond) = (0.0, 0.0);
            let others = &other.terms[cap + 1 - self.terms.len()..];
            for (index, term) in self.terms[cap + 1 - other.terms.len()..].iter().enumerate() {
                beyond += at_least;
                at_least += others[others.len() - 1 - index];
                tail += term * at_least;
                excess += term * beyond;
            }
            terms.push(if tail < MIN_TERM { 0.0 } else { tail });
        }
        terms.truncate(terms.iter().rposition(|term| *term != 0.0).map_or(0, |last| last + 1));
        Self { room: self.room, terms, excess }
    }
}

/// `sums` gains `weight` times `terms`, which is no longer.
struct AddTerms<'a> {
    sums: &'a mut [f64],
    weight: f64,
    terms: &'a [f64],
}

impl WithSimd for AddTerms<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let (Self { sums, weight, terms }, lanes) = (self, S::F64_LANES);
        let (sums, whole) = (&mut sums[..terms.len()], terms.len() / lanes);
        for start in (0..whole).map(|vector| vector * lanes) {
            let sum = Real::load(simd, &sums[start..]) + Real::load(simd, &terms[start..]) * weight;
            sums[start..][..lanes].copy_from_slice(sum.lanes());
        }
        for index in whole * lanes..terms.len() {
            sums[index] += weight * terms[index];
        }
    }
}

/// The first `length` terms of the product of two series.
struct Product<'a> {
    left: &'a [f64],
    right: &'a [f64],
    length: usize,
}

impl WithSimd for Product<'_> {
    type Output = Vec<f64>;

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> Vec<f64> {
        let (Self { left, right, length }, lanes) = (self, S::F64_LANES);
        let block = VECTORS * lanes;
        let padded = [&[0.0; MAX_BLOCK], right, &[0.0; MAX_BLOCK]].concat();
        let first = left.iter().position(|term| *term != 0.0).unwrap_or(left.len()).min(length);
        let mut terms = Vec::with_capacity(length + block);
        terms.resize(first, 0.0);
        for start in (first..length).step_by(block) {
            let end = left.len().min(start + block).min(length);
            let begin = first.max((start + 1).saturating_sub(right.len())).min(end);
            let mut windows = padded[start + MAX_BLOCK + 1 - end..].windows(block);
            let mut sums = [Real::splat(simd, 0.0); VECTORS];
            for &factor in left[begin..end].iter().rev() {
                let Some(window) = windows.next() else { break };
                for (vector, sum) in sums.iter_mut().enumerate() {
                    *sum += Real::load(simd, &window[vector * lanes..]) * factor;
                }
            }
            for sum in sums {
                // Denormal numbers would be slow.
                terms.extend_from_slice(sum.lt(MIN_TERM).select(0.0, sum).lanes());
            }
        }
        terms.truncate(length);
        terms
    }
}
