//! One batch Markovian arrival process.

use nalgebra::{DMatrix, DVector, RowDVector};

use crate::models::numerics::matrix::Matrix;
use crate::simd::scalar;

pub(crate) const MAX_PHASES: usize = 64;
pub(crate) const LARGEST_FRAME_BATCH: usize = 64;

/// What steers a kernel's loops.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Size {
    pub phases: usize,
    pub largest_batch: usize,
}

impl Size {
    /// The numbers in D₀ to D_B.
    pub fn entries(self) -> usize {
        (self.largest_batch + 1) * self.phases * self.phases
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Bmap {
    /// D₀, D₁, …, D_B. D_k holds the rates of the phase changes that bring k frames.
    pub d: Vec<DMatrix<f64>>,
}

impl Bmap {
    /// Sets the diagonal of D₀ from the other rates, whatever it held.
    pub fn new(mut d: Vec<DMatrix<f64>>) -> Self {
        d[0].fill_diagonal(0.0);
        for phase in 0..d[0].nrows() {
            d[0][(phase, phase)] = -d.iter().map(|matrix| matrix.row(phase).sum()).sum::<f64>();
        }
        Self { d }
    }

    pub fn phases(&self) -> usize {
        self.d[0].nrows()
    }

    /// B
    pub fn largest_batch(&self) -> usize {
        self.d.len() - 1
    }

    pub fn size(&self) -> Size {
        Size { phases: self.phases(), largest_batch: self.largest_batch() }
    }

    /// Σ weight(k)·D_k over k ≥ 1.
    pub fn weighted(&self, weight: impl Fn(f64) -> f64) -> DMatrix<f64> {
        (1..self.d.len()).fold(self.d[0].zeroed(), |total, k| total + &self.d[k] * weight(k as f64))
    }

    /// D, with its diagonal taken from the other entries so that slow phases keep their digits.
    pub fn generator(&self) -> DMatrix<f64> {
        Self::new(vec![&self.d[0] + self.weighted(|_| 1.0)]).d.remove(0)
    }

    /// π: the share of time in each phase.
    pub fn stationary(&self) -> RowDVector<f64> {
        let weights = self.generator().stationary();
        RowDVector::from_iterator(self.phases(), weights.iter().map(|weight| weight.lanes()[0]))
    }

    /// λ, in frames a second.
    pub fn rate(&self) -> f64 {
        (self.stationary() * self.weighted(|k| k)).sum()
    }

    /// θ: the highest rate of events in any phase.
    pub fn fastest(&self) -> f64 {
        -self.d[0].diagonal().min()
    }

    /// (−D₀)⁻¹: the mean time in each phase until the next arrival.
    pub fn times_to_arrival(&self) -> DMatrix<f64> {
        let exits: DVector<f64> = self.weighted(|_| 1.0).column_sum();
        self.d[0].sojourns(exits.iter().copied().map(scalar).collect())
    }

    /// The same process, running `factor` times as fast.
    pub fn sped_up(&self, factor: f64) -> Self {
        Self { d: self.d.iter().map(|matrix| matrix * factor).collect() }
    }

    /// Both processes at once: the Kronecker sum of each D_k.
    pub fn merged_with(&self, other: &Self) -> Self {
        let identity = |process: &Self| DMatrix::<f64>::identity(process.phases(), process.phases());
        let part = |process: &Self, k: usize| process.d.get(k).cloned().unwrap_or_else(|| process.d[0].zeroed());
        let sum = |k| part(self, k).kronecker(&identity(other)) + identity(self).kronecker(&part(other, k));
        Self::new((0..self.d.len().max(other.d.len())).map(sum).collect())
    }
}

/// Puts right the rounding in a matrix whose rows should each sum to 1.
pub(crate) fn with_unit_rows(mut matrix: DMatrix<f64>) -> DMatrix<f64> {
    for mut row in matrix.row_iter_mut() {
        row /= row.sum();
    }
    matrix
}
