//! The delay as a first passage: from the length that an admitted frame finds, and the frame itself, down to 0.

use num_complex::Complex64;

use super::steady::Steady;
use crate::models::numerics::distribution::{Distribution, Inverted, LEAST_SUMMED_TAIL, quantile_between};
use crate::models::numerics::exponentials::{exp, sqrt};

/// A delay below this share of a mean service is given as 0.
const SHORTEST_DELAY: f64 = 1e-30;

/// κ(s): with no arrivals, the diffusion takes a time with transform e^(−κx) to serve x frames.
/// `dispersion` is a service's variance over its mean.
pub fn passage_exponent(mean: f64, dispersion: f64, s: Complex64) -> Complex64 {
    2.0 * mean * s / (1.0 + sqrt(1.0 + 2.0 * dispersion * s))
}

/// A mean service is the unit of time.
pub(super) fn with_varying_service(steady: Steady, scv: f64) -> impl Distribution {
    Inverted::new(steady.occupancy.ahead() + 1.0, SHORTEST_DELAY, move |s: Complex64| {
        let exponent = passage_exponent(1.0, scv, s);
        steady.transform(exponent) * exp(-exponent) / steady.occupancy.admitted()
    })
}

/// The passage takes just as long as there are frames.
pub(super) struct WithFixedService(pub Steady);

impl WithFixedService {
    fn beyond(&self, time: f64) -> f64 {
        if time < 1.0 { 1.0 } else { self.0.mass_above(time - 1.0) / self.0.occupancy.admitted() }
    }
}

impl Distribution for WithFixedService {
    fn tail(&mut self, time: f64) -> Option<f64> {
        Some(self.beyond(time).clamp(LEAST_SUMMED_TAIL, 1.0))
    }

    fn quantile(&mut self, level: f64) -> Option<f64> {
        let longest = 1.0 + self.0.occupancy.ahead() / (1.0 - level);
        Some(quantile_between(|time| self.beyond(time), level, [1.0, longest]))
    }
}
