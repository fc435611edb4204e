//! What a fit maximises: the log-likelihood of a stationary start, log φ·Π exp(D₀t)·D_k·e, with its gradient.
//!
//! The unknowns are the square roots of the rates. Many rates are best at zero, which a rate approaches ever more
//! slowly under EM, while for its root that is an ordinary summit.

use nalgebra::{DMatrix, DVector};

use super::observations::Observations;
use super::passes::Passes;
use super::rates::{Rates, Structure};
use crate::models::traffic::Bmap;

/// Every allowed rate stays above this many expected jumps in the whole sample. That costs no visible likelihood,
/// and it keeps the chain irreducible and every observation possible.
const MIN_JUMPS: f64 = 1e-9;
/// No rate goes above this many jumps in the whole sample, where rounding would start to show in the likelihood.
const MAX_JUMPS: f64 = 1e13;
/// A climb starts with at least this many, as a root of zero has no slope to leave by.
const STARTING_JUMPS: f64 = 0.01;

pub(super) struct Objective<'a> {
    pub sample: &'a Observations,
    pub passes: &'a dyn Passes,
    pub structure: Structure,
    pub phases: usize,
}

/// The objective at one place.
pub(super) struct Position {
    pub roots: DVector<f64>,
    pub log_likelihood: f64,
    pub gradient: DVector<f64>,
    /// The M-step's roots: each rate is its expected jumps over the expected time in its phase.
    pub maximised: DVector<f64>,
    /// To first order, the M-step moves each root by this times its slope.
    pub metric: DVector<f64>,
}

impl Objective<'_> {
    fn rate_of(&self, jumps: f64) -> f64 {
        jumps / self.sample.length as f64
    }

    pub fn starting_roots(&self, rates: &Rates) -> DVector<f64> {
        let (least, most) = (self.rate_of(STARTING_JUMPS) / (rates.matrices() - 1) as f64, self.rate_of(MAX_JUMPS));
        DVector::from_fn(rates.values.len(), |index, _| {
            if self.structure.allows(rates.place(index)) { rates.values[index].clamp(least, most).sqrt() } else { 0.0 }
        })
    }

    pub fn rates(&self, roots: &DVector<f64>) -> Rates {
        let phases = self.phases;
        Rates::from_fn(phases, roots.len() / (phases * phases), |place @ (k, i, j)| {
            let rate = self.rate_of(MIN_JUMPS) + roots[(k * phases + i) * phases + j].powi(2);
            if self.structure.allows(place) { rate.min(self.rate_of(MAX_JUMPS)) } else { 0.0 }
        })
    }

    /// `None` where the numbers leave the range of f64.
    pub fn at(&self, roots: DVector<f64>) -> Option<Position> {
        if !roots.norm_squared().is_finite() {
            return None;
        }
        let (phases, rates) = (self.phases, self.rates(&roots));
        let start = Start::new(&rates);
        let sums = self.passes.run(self.sample, &rates, start.after_arrival.as_slice());
        let by_first_phase = DVector::from_vec(sums.by_first_phase);
        let potential = start.potential(&by_first_phase)?;
        let leaving = rates.leaving();

        let zeros = DVector::zeros(roots.len());
        let (mut gradient, mut maximised, mut metric) = (zeros.clone(), zeros.clone(), zeros);
        for index in (0..roots.len()).filter(|&index| self.structure.allows(rates.place(index))) {
            let (k, i, j) = rates.place(index);
            let (by_entry, time) = (sums.derivatives[index], sums.derivatives[i * phases + i]);
            let by_arrival = if k == 0 { 0.0 } else { by_first_phase[j] - 1.0 };
            let by_start = start.time_per_batch[i] * (potential[j] - potential[i] + by_arrival);
            let is_capped = rates.values[index] >= self.rate_of(MAX_JUMPS);
            gradient[index] = if is_capped { 0.0 } else { 2.0 * roots[index] * (by_entry - time + by_start) };
            maximised[index] = (rates.values[index] * by_entry / time).min(self.rate_of(MAX_JUMPS)).sqrt();
            // A phase that is hardly ever visited gives no ground for a long step.
            metric[index] = 0.25 / (time + STARTING_JUMPS / leaving[i]);
        }
        let is_finite = (sums.log_likelihood + gradient.sum() + maximised.sum()).is_finite();
        is_finite.then_some(Position { roots, log_likelihood: sums.log_likelihood, gradient, maximised, metric })
    }
}

/// The stationary start, which moves with the rates.
pub(super) struct Start {
    /// D
    generator: DMatrix<f64>,
    /// D − D₀
    arrivals: DMatrix<f64>,
    /// π/λ_g
    time_per_batch: DVector<f64>,
    /// φ
    pub after_arrival: DVector<f64>,
}

impl Start {
    pub fn new(rates: &Rates) -> Self {
        let arrivals = rates.sum_of(1..rates.matrices());
        let process = Bmap::new(vec![rates.sum_of(0..1), arrivals.clone()]);
        let shares = process.stationary().transpose();
        let flows = arrivals.tr_mul(&shares);
        let batch_rate = flows.sum();
        Self {
            generator: process.generator(),
            arrivals,
            time_per_batch: shares / batch_rate,
            after_arrival: flows / batch_rate,
        }
    }

    /// The h with D·h = −(D − D₀)(b − e), for b the likelihood by first phase. Through π, a rate from i to j
    /// changes the log-likelihood by (h_j − h_i)·π_i/λ_g.
    fn potential(&self, by_first_phase: &DVector<f64>) -> Option<DVector<f64>> {
        let (mut system, mut source) = (-&self.generator, &self.arrivals * by_first_phase.add_scalar(-1.0));
        // h is fixed only up to a constant, and one equation follows from the others.
        let pinned = self.time_per_batch.imax();
        system.row_mut(pinned).fill(0.0);
        (system[(pinned, pinned)], source[pinned]) = (1.0, 0.0);
        system.lu().solve(&source)
    }
}
