//! Small matrices as slices of padded rows, each a whole number of vectors.
//!
//! The vectors are explicit: left to itself the compiler vectorises across rows, with gathers that are many times
//! slower. Nothing is summed across a vector, so a fit's digits do not depend on the vectors' width.

use bytemuck::{cast_slice, cast_slice_mut};

use crate::simd::Simd;

/// A row of up to `W` entries. The rest are zero.
#[derive(Clone, Copy)]
#[repr(align(64))]
pub(super) struct Row<const W: usize>(pub [f64; W]);

impl<const W: usize> Row<W> {
    pub const ZERO: Self = Self([0.0; W]);

    pub fn from_fn(length: usize, entry: impl Fn(usize) -> f64) -> Self {
        Self(std::array::from_fn(|index| if index < length { entry(index) } else { 0.0 }))
    }

    #[inline(always)]
    pub fn add<S: Simd>(&mut self, simd: S, factor: f64, other: &Self) {
        let (sums, terms): (&mut [S::f64s], &[S::f64s]) = (cast_slice_mut(&mut self.0), cast_slice(&other.0));
        for (sum, term) in sums.iter_mut().zip(terms) {
            *sum = simd.mul_add_e_f64s(simd.splat_f64s(factor), *term, *sum);
        }
    }

    #[inline(always)]
    pub fn scaled<S: Simd>(mut self, simd: S, factor: f64) -> Self {
        for entries in cast_slice_mut::<f64, S::f64s>(&mut self.0) {
            *entries = simd.mul_f64s(simd.splat_f64s(factor), *entries);
        }
        self
    }

    #[inline(always)]
    pub fn times<S: Simd>(&self, simd: S, matrix: &[Self]) -> Self {
        let mut product = matrix[0].scaled(simd, self.0[0]);
        for (&factor, row) in self.0[1..].iter().zip(&matrix[1..]) {
            product.add(simd, factor, row);
        }
        product
    }

    #[inline(always)]
    pub fn sum(&self, length: usize) -> f64 {
        self.0.iter().take(length).sum()
    }

    #[inline(always)]
    pub fn dot(&self, other: &Self) -> f64 {
        self.0.iter().zip(&other.0).map(|(a, b)| a * b).sum()
    }
}

/// Adds `column` times `row` to a matrix.
#[inline(always)]
pub(super) fn add_outer<S: Simd, const W: usize>(simd: S, matrix: &mut [Row<W>], column: &Row<W>, row: &Row<W>) {
    for (target, &factor) in matrix.iter_mut().zip(&column.0) {
        target.add(simd, factor, row);
    }
}

pub(super) fn identity<const W: usize>(phases: usize) -> impl Iterator<Item = Row<W>> {
    (0..phases).map(move |i| Row::from_fn(phases, |j| f64::from(u8::from(i == j))))
}

/// Kept out of line, and so away from the instruction sets that would scatter.
#[inline(never)]
pub(super) fn transpose<const W: usize>(matrix: &[Row<W>], target: &mut [Row<W>]) {
    for (i, row) in (0..W).zip(matrix) {
        for (target, &entry) in target.iter_mut().zip(&row.0) {
            target.0[i] = entry;
        }
    }
}

/// The sum of a square matrix's entries.
#[inline(always)]
pub(super) fn total<S: Simd, const W: usize>(simd: S, matrix: &[Row<W>]) -> f64 {
    let mut sums = Row::ZERO;
    for row in matrix {
        sums.add(simd, 1.0, row);
    }
    sums.sum(matrix.len())
}

/// The power of two in a positive number, and the factor that takes it out without rounding.
#[inline(always)]
pub(super) fn exponent_of(value: f64) -> (i64, f64) {
    const BIAS: u64 = 1023;
    let biased = (value.to_bits() >> 52).clamp(1, 2 * BIAS - 1);
    (biased as i64 - BIAS as i64, f64::from_bits((2 * BIAS - biased) << 52))
}
