//! The steady state.
//!
//! Between the barriers, the paper's three-piece density is that of T + U, where T has a density proportional to
//! e^(zt) on (0, N − 1) and U is uniform on (0, 1). In that form ρ = 1 is no special case.

use num_complex::Complex64;

use super::process::{Occupancy, Process, distribution};
use crate::models::network::Solved;
use crate::models::numerics::exponentials::{between, integrals, real_integrals};

/// Stands for a variance of zero, whose limit it gives to every digit.
const MIN_VARIANCE: f64 = 1e-100;

#[derive(Clone, Copy)]
pub struct Steady {
    pub occupancy: Occupancy,
    /// z
    slope: f64,
    /// N − 1
    span: f64,
    /// The mean of e^(zt) on (0, N − 1), over its highest value.
    level: f64,
}

impl Steady {
    pub fn of(process: &Process) -> Self {
        let variance = process.variance().max(MIN_VARIANCE);
        let (slope, span) = (2.0 * process.drift() / variance, process.buffer - 1.0);
        let shape = real_integrals(-slope.abs() * span);
        // Weights are taken against the likelier end, so that none overflows.
        let (empty, full, moment) = match slope > 0.0 {
            true => (shape.end, process.load, shape.falling),
            false => (1.0, process.load * shape.end, shape.rising),
        };
        let inside = process.load * (2.0 * span * shape.plain / variance);
        let total = empty + inside + full;
        let between = inside / total;
        let moment = between * (0.5 + span * moment / shape.plain);
        let occupancy = Occupancy { empty: empty / total, full: full / total, between, moment };
        Self { occupancy, slope, span, level: shape.plain }
    }

    /// E[e^(−κX); X < N]
    pub fn transform(&self, kappa: Complex64) -> Complex64 {
        let (rise, damping) = (self.slope * self.span, kappa * self.span);
        let ends = if rise > 0.0 { (Complex64::from(-rise), -damping) } else { (Complex64::ZERO, rise - damping) };
        self.occupancy.empty + self.occupancy.between / self.level * between(ends.0, ends.1) * integrals(-kappa).plain
    }

    pub fn distribution(&self) -> Solved<Vec<f64>> {
        let buffer = self.span + 1.0;
        // The density's mirror image is that of −z.
        let mass = |from: f64, to: f64| match self.slope > 0.0 {
            true => self.falling_mass(buffer - to, buffer - from),
            false => self.falling_mass(from, to),
        };
        distribution(&self.occupancy, buffer, mass)
    }

    /// The chance of a length above `length` and below N.
    pub fn mass_above(&self, length: f64) -> f64 {
        let buffer = self.span + 1.0;
        match self.slope > 0.0 {
            _ if length >= buffer => 0.0,
            true => self.falling_mass(-1.0, buffer - length),
            false => self.falling_mass(length, buffer + 1.0),
        }
    }

    /// The mass between two lengths at least 1 apart, when z ≤ 0.
    fn falling_mass(&self, from: f64, to: f64) -> f64 {
        // Given T = t, the chance that T + U lies there rises from 0 to 1, stays, and falls to 0.
        let pieces = [(from - 1.0, from, 0.0, 1.0), (from, to - 1.0, 1.0, 0.0), (to - 1.0, to, 1.0, -1.0)];
        let decay = -self.slope.abs();
        let integral = |(start, end, height, gradient): (f64, f64, f64, f64)| {
            let (first, last) = (start.max(0.0), end.min(self.span));
            let width = (last - first).max(0.0);
            let [at_first, at_last] = [first, last].map(|t| height + gradient * (t - start));
            let shape = real_integrals(decay * width);
            (decay * first).exp() * width * (at_first * shape.falling + at_last * shape.rising)
        };
        self.occupancy.between * pieces.map(integral).iter().sum::<f64>() / (self.span * self.level)
    }
}
