//! Quantiles of a delay, from its Laplace transform.

use num_complex::Complex64;

use crate::models::network::diffusion::inversion::{Accuracy, Series};
use crate::models::network::{Failure, Solved};

const ACCURACY: Accuracy = Accuracy { damping: 16.0, absolute: 5e-7, relative: 0.0, most_terms: 5000 };
/// A series is read this far to either side of its own time.
const REACH: f64 = 0.25;
const MAX_SERIES: usize = 60;
/// After so many series, the search halves its range in place of following their hints.
const HINTED_SERIES: usize = 3;
/// A delay that no series resolves is taken as lognormal if it varies by less than this share.
const MAX_NARROW_SPREAD: f64 = 0.01;

pub(super) struct Quantiles<Transform> {
    mean: f64,
    /// Shorter times are given as 0.
    resolution: f64,
    transform: Transform,
    /// The deviation of the logarithm, were the delay lognormal.
    log_spread: f64,
    /// The distribution function near the last quantile, which often serves for the next.
    series: Option<Series<1>>,
}

impl<Transform: Fn(Complex64) -> Complex64> Quantiles<Transform> {
    pub fn new(mean: f64, resolution: f64, transform: Transform) -> Self {
        // Near 0, the transform's logarithm is −s·mean + s²·variance/2.
        const PROBE: f64 = 0.05;
        let scv = 2.0 * (transform(Complex64::from(PROBE / mean)).re.ln() + PROBE) / (PROBE * PROBE);
        Self { mean, resolution, transform, log_spread: scv.max(0.0).ln_1p().sqrt(), series: None }
    }

    /// The time at which the distribution function is `level`, to about 1e-6 in that function.
    pub fn at(&mut self, level: f64) -> Solved<f64> {
        // Markov's inequality.
        let (mut low, mut high) = (0.0, self.mean / (1.0 - level));
        if high <= self.resolution {
            return Ok(0.0);
        } else if let Some(Ok(time)) = self.series.as_ref().map(|series| crossing(series, level)) {
            return Ok(time);
        }
        // Tukey's approximation to the normal quantile is enough for a first guess.
        let normal = 4.91 * (level.powf(0.14) - (1.0 - level).powf(0.14));
        let guess = self.mean * (self.log_spread * (normal - 0.5 * self.log_spread)).exp();
        let mut time = guess;
        for tries in 0..MAX_SERIES {
            time = time.clamp(self.resolution, high);
            let Some(series) = Series::around(time, &ACCURACY, |s| [(self.transform)(s) / s]) else { break };
            let series = self.series.insert(series);
            let gap = series.at(time)[0] - level;
            if gap.abs() <= ACCURACY.absolute {
                return Ok(time);
            } else if gap > 0.0 && time == self.resolution {
                return Ok(0.0);
            }
            *(if gap < 0.0 { &mut low } else { &mut high }) = time;
            time = match crossing(series, level) {
                Ok(found) => return Ok(found),
                Err(hint) if hint > low && hint < high && (tries < HINTED_SERIES || high < 2.0 * low) => hint,
                Err(_) if low == 0.0 => high / 8.0,
                Err(_) => (low * high).sqrt().min(3.0 * low),
            };
        }
        let too_sharp = || Failure::not_converged("the delay is too nearly constant for its quantiles to be found");
        (self.log_spread < MAX_NARROW_SPREAD).then_some(guess).ok_or_else(too_sharp)
    }
}

/// Where the series crosses `level`, if it can be trusted there; or else where to look next.
fn crossing(series: &Series<1>, level: f64) -> Result<f64, f64> {
    let gap = |time: f64| series.at(time)[0] - level;
    let (mut low, mut high) = (series.time * (1.0 - REACH), series.time * (1.0 + REACH));
    if gap(low) > 0.0 {
        return Err(low / (1.0 + REACH));
    } else if gap(high) < 0.0 {
        return Err(high * (1.0 + REACH));
    }
    for _ in 0..26 {
        let middle = 0.5 * (low + high);
        *(if gap(middle) < 0.0 { &mut low } else { &mut high }) = middle;
    }
    let is_sure = (series.roughly_at(high)[0] - level).abs() <= 2.0 * ACCURACY.absolute;
    if is_sure { Ok(high) } else { Err(high) }
}
