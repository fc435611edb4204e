//! Gamma service: its transform, and that of the delay in a finite buffer.

use std::f64::consts::TAU;

use num_complex::Complex64;

use super::backlog::Backlog;
use crate::models::numerics::distribution::{Inverted, Transform};
use crate::models::numerics::exponentials::{exp_m1, ln_1p};

/// A delay below this share of a mean service is given as 0. Only services with a very high SCV are so short.
pub(crate) const SHORTEST_DELAY: f64 = 1e-30;

/// 1 − H(s), to its own precision. An SCV of 0 stands for fixed service.
#[inline]
pub(crate) fn complement(scv: f64, s: Complex64) -> Complex64 {
    match scv {
        0.0 => -exp_m1(-s),
        1.0 => s / (1.0 + s),
        _ => -exp_m1(-ln_1p(scv * s) / scv),
    }
}

/// The logarithm of the factor by which ripples in the tail at `time` must have faded, to count for nothing.
pub(crate) fn fading(time: f64) -> f64 {
    (20.0 - time.max(1.0).ln()).max(0.0)
}

/// The harmonics of the service rate up to `frequency`, as a [`Transform::bandwidth`].
pub(crate) fn harmonics_below(frequency: f64) -> f64 {
    if frequency < TAU { 0.0 } else { frequency }
}

/// Nearly fixed services make the delay gather at whole times. Their sum has the variance `scv`·`time`, which blurs
/// that from this frequency on.
pub(crate) fn blurred_from(scv: f64, time: f64) -> f64 {
    (2.0 * fading(time) / (scv * time)).sqrt()
}

pub(crate) struct GammaDelay {
    backlog: Backlog,
    scv: f64,
    total: f64,
    /// More services than this are too rare to count.
    longest: usize,
    /// ψ_n: the transform of what is left of a service, summed over its time after n events.
    residuals: Vec<Complex64>,
}

impl GammaDelay {
    pub fn inverted(backlog: Backlog, scv: f64, mean: f64) -> Inverted<Self> {
        let total = backlog.total();
        let counts = |&services: &usize| backlog.idle[services] + backlog.busy_total(services - 1) > 1e-20 * total;
        let longest = (1..=backlog.longest()).rev().find(counts).unwrap_or(1);
        let residuals = vec![Complex64::ZERO; backlog.chances.len()];
        Inverted::new(mean, SHORTEST_DELAY, Self { backlog, scv, total, longest, residuals })
    }

    /// (θ − s)ψ_n = θψ_(n−1) − γ_n, with θψ_(−1) = H(s), run in the direction that damps its errors.
    fn set_residuals(&mut self, s: Complex64, service: Complex64) {
        let (clock, terms) = (self.backlog.clock, self.residuals.iter_mut().zip(&self.backlog.chances));
        if (clock - s).norm_sqr() >= clock * clock {
            let (inverse, mut before) = ((clock - s).inv(), service);
            for (residual, chance) in terms {
                *residual = (before - chance) * inverse;
                before = if residual.l1_norm() < 1e-150 { Complex64::ZERO } else { clock * *residual };
            }
        } else {
            let mut next = Complex64::ZERO;
            for (residual, chance) in terms.rev() {
                *residual = next;
                next = ((clock - s) * next + chance) / clock;
            }
        }
    }
}

impl Transform for GammaDelay {
    fn at(&mut self, s: Complex64) -> Complex64 {
        let service = 1.0 - complement(self.scv, s);
        self.set_residuals(s, service);
        let mut sum = Complex64::from(self.backlog.idle[self.longest]);
        for services in (0..self.longest).rev() {
            let busy: Complex64 = self.backlog.busy(services).iter().zip(&self.residuals).map(|(a, b)| a * b).sum();
            sum = sum * service + busy + self.backlog.idle[services];
        }
        sum / self.total
    }

    fn bandwidth(&self, time: f64) -> f64 {
        harmonics_below(blurred_from(self.scv, time))
    }

    fn most_terms(&self) -> usize {
        (20_000_000_000u64 / (self.longest * self.residuals.len()) as u64).min(2_000_000) as usize
    }
}
