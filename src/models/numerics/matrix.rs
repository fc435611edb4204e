//! Square matrices over phases, and the eliminations that never subtract (Grassmann, Taksar and Heyman).
//!
//! Kernels are written once against [`Matrix`]. The twin is `shaders/bmap/matrix.wgsl`.

use std::ops::IndexMut;

use nalgebra::DMatrix;

use crate::simd::{Real, Simd};

/// Larger matrices do not fit in registers, so inlining their operations would only swell the kernels.
pub(super) const MAX_IN_REGISTERS: usize = 3;

pub(crate) trait Matrix<S: Simd>: Clone {
    type Vector: Clone + IndexMut<usize, Output = Real<S>> + AsRef<[Real<S>]> + AsMut<[Real<S>]>;

    fn zeros(simd: S, phases: usize) -> Self;
    fn phases(&self) -> usize;
    fn at(&self, row: usize, column: usize) -> Real<S>;
    fn set(&mut self, row: usize, column: usize, value: Real<S>);
    /// A vector with `value` for each phase.
    fn vector(&self, value: f64) -> Self::Vector;
    /// `self · other + term`
    fn mul_add(&self, other: &Self, term: &Self) -> Self;

    /// Runs work that grows with the square of the phases or faster.
    #[inline(always)]
    fn heavy<T>(&self, work: impl FnOnce() -> T) -> T {
        work()
    }

    /// The phases, for a loop that is not worth unrolling unless they are very few.
    #[inline(always)]
    fn rolled_phases(&self) -> usize {
        if self.phases() <= MAX_IN_REGISTERS { self.phases() } else { std::hint::black_box(self.phases()) }
    }

    /// The same matrix in every lane.
    #[inline(always)]
    fn splat(simd: S, entries: &DMatrix<f64>) -> Self {
        let mut matrix = Self::zeros(simd, entries.nrows());
        for (index, &entry) in entries.iter().enumerate() {
            matrix.set(index % entries.nrows(), index / entries.nrows(), Real::splat(simd, entry));
        }
        matrix
    }

    #[inline(always)]
    fn zeroed(&self) -> Self {
        Self::zeros(self.at(0, 0).simd(), self.phases())
    }

    #[inline(always)]
    fn times(&self, other: &Self) -> Self {
        self.mul_add(other, &self.zeroed())
    }

    /// `self · factor + term`
    #[inline(always)]
    fn scale_add(&self, factor: Real<S>, term: &Self) -> Self {
        self.heavy(
            #[inline(always)]
            || {
                let mut sum = term.clone();
                for column in 0..self.phases() {
                    for row in 0..self.phases() {
                        sum.set(row, column, self.at(row, column).mul_add(factor, term.at(row, column)));
                    }
                }
                sum
            },
        )
    }

    #[inline(always)]
    fn scaled(&self, factor: Real<S>) -> Self {
        self.heavy(
            #[inline(always)]
            || {
                let mut product = self.clone();
                for column in 0..self.phases() {
                    for row in 0..self.phases() {
                        product.set(row, column, self.at(row, column) * factor);
                    }
                }
                product
            },
        )
    }

    #[inline(always)]
    fn plus_diagonal(mut self, value: Real<S>) -> Self {
        for phase in 0..self.phases() {
            self.set(phase, phase, self.at(phase, phase) + value);
        }
        self
    }

    /// `vector · self + term`
    #[inline(always)]
    fn after_add(&self, vector: &Self::Vector, mut term: Self::Vector) -> Self::Vector {
        for column in 0..self.phases() {
            for row in 0..self.phases() {
                term[column] = vector[row].mul_add(self.at(row, column), term[column]);
            }
        }
        term
    }

    /// `vector · self`
    #[inline(always)]
    fn after(&self, vector: &Self::Vector) -> Self::Vector {
        self.after_add(vector, self.vector(0.0))
    }

    /// `self · vector`
    #[inline(always)]
    fn before(&self, vector: &Self::Vector) -> Self::Vector {
        self.heavy(
            #[inline(always)]
            || {
                let mut product = self.vector(0.0);
                for column in 0..self.phases() {
                    for row in 0..self.phases() {
                        product[row] = self.at(row, column).mul_add(vector[column], product[row]);
                    }
                }
                product
            },
        )
    }

    #[inline(always)]
    fn row_sums(&self) -> Self::Vector {
        self.before(&self.vector(1.0))
    }

    /// The sum of a row's entries off the diagonal.
    #[inline(always)]
    fn leaving(&self, row: usize) -> Real<S> {
        let mut total = self.at(0, 0).constant(0.0);
        for column in 0..self.phases() {
            if column != row {
                total += self.at(row, column);
            }
        }
        total
    }

    /// The stationary vector of the chain with these rates off the diagonal.
    #[inline(always)]
    fn stationary(&self) -> Self::Vector {
        self.heavy(
            #[inline(always)]
            || {
                let (mut rates, mut pivots) = (self.clone(), self.vector(0.0));
                for last in (1..self.phases()).rev() {
                    for column in 0..last {
                        pivots[last] += rates.at(last, column);
                    }
                    pivots[last] = pivots[last].max(f64::MIN_POSITIVE);
                    let per_pivot = 1.0 / pivots[last];
                    for column in 0..last {
                        let share = rates.at(last, column) * per_pivot;
                        for row in 0..last {
                            rates.set(row, column, rates.at(row, last).mul_add(share, rates.at(row, column)));
                        }
                    }
                }
                // Normalised at every step, so that no ratio of probabilities can overflow.
                let mut weights = self.vector(1.0);
                for next in 1..self.phases() {
                    let mut inflow = pivots[next].constant(0.0);
                    for row in 0..next {
                        inflow = weights[row].mul_add(rates.at(row, next), inflow);
                    }
                    let per_total = 1.0 / (inflow + pivots[next]);
                    for row in 0..next {
                        weights[row] *= pivots[next] * per_total;
                    }
                    weights[next] = inflow * per_total;
                }
                weights
            },
        )
    }

    /// The mean time in each phase before leaving, for a chain with these rates off the diagonal that
    /// leaves at the rates `exits`: the inverse of an M-matrix whose row sums are known.
    #[inline(always)]
    fn sojourns(&self, mut exits: Self::Vector) -> Self {
        self.heavy(
            #[inline(always)]
            || {
                let phases = self.phases();
                let mut rates = self.clone();
                let mut times = self.zeroed().plus_diagonal(exits[0].constant(1.0));
                for phase in 0..phases {
                    let mut pivot = exits[phase];
                    for column in phase + 1..phases {
                        pivot += rates.at(phase, column);
                    }
                    let per_pivot = 1.0 / pivot;
                    exits[phase] *= per_pivot;
                    for column in 0..phases {
                        let side = if column > phase { &mut rates } else { &mut times };
                        side.set(phase, column, side.at(phase, column) * per_pivot);
                    }
                    for row in phase + 1..phases {
                        let through = rates.at(row, phase);
                        exits[row] = through.mul_add(exits[phase], exits[row]);
                        for column in 0..phases {
                            let side = if column > phase { &mut rates } else { &mut times };
                            side.set(row, column, through.mul_add(side.at(phase, column), side.at(row, column)));
                        }
                    }
                }
                for row in (0..phases).rev() {
                    for later in row + 1..phases {
                        for column in 0..phases {
                            let time = rates.at(row, later).mul_add(times.at(later, column), times.at(row, column));
                            times.set(row, column, time);
                        }
                    }
                }
                times
            },
        )
    }

    /// The phase after an exponential time of mean 1, for the chain with these rates off the diagonal.
    #[inline(always)]
    fn resolvent(&self) -> Self {
        if self.phases() != 3 {
            return self.sojourns(self.vector(1.0));
        }
        // Cofactors as sums over spanning forests: one division where elimination waits for three.
        let mut cofactors = self.clone();
        for (i, j, k) in [(0, 1, 2), (1, 2, 0), (2, 0, 1)] {
            let (j_escapes, k_escapes) = (self.at(j, i) + 1.0, self.at(k, i) + 1.0);
            let (j_leaves, k_leaves) = (j_escapes + self.at(j, k), k_escapes + self.at(k, j));
            cofactors.set(i, i, j_escapes.mul_add(k_leaves, self.at(j, k) * k_escapes));
            cofactors.set(i, j, self.at(i, j).mul_add(k_leaves, self.at(i, k) * self.at(k, j)));
            cofactors.set(i, k, self.at(i, k).mul_add(j_leaves, self.at(i, j) * self.at(j, k)));
        }
        cofactors.scaled(1.0 / (cofactors.at(0, 0) + cofactors.at(0, 1) + cofactors.at(0, 2)))
    }
}

#[inline(always)]
pub(crate) fn dot<S: Simd>(left: &impl AsRef<[Real<S>]>, right: &impl AsRef<[Real<S>]>) -> Real<S> {
    let (left, right) = (left.as_ref(), right.as_ref());
    let mut total = left[0] * right[0];
    for phase in 1..left.len() {
        total = left[phase].mul_add(right[phase], total);
    }
    total
}

#[inline(always)]
pub(crate) fn sum<S: Simd>(vector: &impl AsRef<[Real<S>]>) -> Real<S> {
    let mut total = vector.as_ref()[0];
    for &value in &vector.as_ref()[1..] {
        total += value;
    }
    total
}

#[inline(always)]
pub(crate) fn scaled<S: Simd, V: AsMut<[Real<S>]>>(mut vector: V, factor: Real<S>) -> V {
    for value in vector.as_mut() {
        *value *= factor;
    }
    vector
}
