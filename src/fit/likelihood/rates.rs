//! The unknowns of a fit: the rates of D₀, and of D_k for each batch size that the trace has.

use std::ops::Range;

use nalgebra::DMatrix;

/// Which jumps a fit may use.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Structure {
    General,
    /// An arrival leaves the phase as it is.
    Modulated,
}

impl Structure {
    /// Whether matrix `k` may have a rate from phase `i` to `j`.
    pub(super) fn allows(self, (k, i, j): (usize, usize, usize)) -> bool {
        if k == 0 { i != j } else { i == j || self == Self::General }
    }
}

/// Matrix after matrix, row by row, with zeros on D₀'s diagonal. The unit of time is the trace's mean gap.
#[derive(Clone)]
pub(super) struct Rates {
    pub phases: usize,
    pub values: Vec<f64>,
}

impl Rates {
    pub fn from_fn(phases: usize, matrices: usize, mut rate: impl FnMut((usize, usize, usize)) -> f64) -> Self {
        let mut rates = Self { phases, values: Vec::new() };
        rates.values = (0..matrices * phases * phases).map(|index| rate(rates.place(index))).collect();
        rates
    }

    pub fn matrices(&self) -> usize {
        self.values.len() / (self.phases * self.phases)
    }

    /// The matrix, row and column of `values[index]`.
    pub fn place(&self, index: usize) -> (usize, usize, usize) {
        (index / (self.phases * self.phases), index / self.phases % self.phases, index % self.phases)
    }

    pub fn get(&self, k: usize, i: usize, j: usize) -> f64 {
        self.values[(k * self.phases + i) * self.phases + j]
    }

    /// The total rate of each phase: −D₀'s diagonal.
    pub fn leaving(&self) -> Vec<f64> {
        let mut totals = vec![0.0; self.phases];
        for (row, rates) in self.values.chunks_exact(self.phases).enumerate() {
            totals[row % self.phases] += rates.iter().sum::<f64>();
        }
        totals
    }

    pub fn sum_of(&self, matrices: Range<usize>) -> DMatrix<f64> {
        DMatrix::from_fn(self.phases, self.phases, |i, j| matrices.clone().map(|k| self.get(k, i, j)).sum())
    }
}
