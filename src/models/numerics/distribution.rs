//! The tail and the quantiles of a delay: from a formula for its tail, or from its Laplace transform.

use num_complex::Complex64;

use super::inversion::{Accuracy, Series};
use super::root::find_root;

/// A tail that comes from a transform is given as no less than this, which is far above the inversion's error.
pub(crate) const LEAST_INVERTED_TAIL: f64 = 1e-9;
/// One that is a sum of positive terms is given as no less than this.
pub(crate) const LEAST_SUMMED_TAIL: f64 = 1e-30;
/// A service time with a lower SCV is taken as fixed, which moves no quantile by 1e-4.
pub(crate) const NEARLY_FIXED: f64 = 1e-9;

/// The error in the tail at a quantile.
const TOLERANCE: f64 = 2e-7;
/// A series is read this far to either side of its own time.
const REACH: f64 = 0.25;
const MAX_SERIES: usize = 80;
/// After so many series, the search halves its range in place of following their hints.
const HINTED_SERIES: usize = 3;
/// A delay that no series resolves is taken as lognormal if it varies by less than this share.
const MAX_NARROW_SPREAD: f64 = 0.01;

/// Each method gives `None` where its answer cannot be vouched for.
pub(crate) trait Distribution {
    /// The chance of a delay above `time`, or the method's bound if that is larger.
    fn tail(&mut self, time: f64) -> Option<f64>;

    /// The least time that the share `level` of delays stay within.
    fn quantile(&mut self, level: f64) -> Option<f64>;
}

/// The quantile of a known `tail`, between two times that enclose it.
pub(crate) fn quantile_between(tail: impl Fn(f64) -> f64, level: f64, [low, high]: [f64; 2]) -> f64 {
    // Most tails are nearly straight in their logarithm.
    let gap = |time: f64| ((1.0 - level) / tail(time)).ln();
    find_root(gap, (low, gap(low)), (high, gap(high)), 1e-10)
}

/// A delay's Laplace transform.
pub(crate) trait Transform {
    fn at(&mut self, s: Complex64) -> Complex64;

    /// The angular frequency up to which the transform may still hold detail of the tail at `time`. A delay that
    /// gathers at regular steps needs it: between their harmonics, a series seems to have settled.
    fn bandwidth(&self, _time: f64) -> f64 {
        0.0
    }

    /// The terms that a series may take.
    fn most_terms(&self) -> usize {
        2_000_000
    }
}

impl<Formula: Fn(Complex64) -> Complex64> Transform for Formula {
    fn at(&mut self, s: Complex64) -> Complex64 {
        self(s)
    }
}

/// A delay that is known by its transform.
pub(crate) struct Inverted<T> {
    transform: T,
    mean: f64,
    /// No quantile is sought below this, and one that lies there is given as 0.
    resolution: f64,
    /// The deviation of the logarithm, were the delay lognormal.
    log_spread: f64,
    /// The tail near the last quantile, which often serves for the next.
    series: Option<Series<1>>,
}

impl<T: Transform> Inverted<T> {
    pub fn new(mean: f64, resolution: f64, mut transform: T) -> Self {
        // Near 0, the transform's logarithm is −s·mean + s²·variance/2.
        const PROBE: f64 = 0.05;
        let scv = 2.0 * (transform.at(Complex64::from(PROBE / mean)).re.ln() + PROBE) / (PROBE * PROBE);
        Self { transform, mean, resolution, log_spread: scv.max(0.0).ln_1p().sqrt(), series: None }
    }

    /// The tail around `time`. At three times that it is no larger, so the damping bounds a relative error.
    fn expand(&mut self, time: f64, absolute: f64, relative: f64) -> Option<Series<1>> {
        let accuracy = Accuracy {
            damping: 14.0,
            absolute,
            relative,
            bandwidth: self.transform.bandwidth((1.0 - REACH) * time),
            most_terms: self.transform.most_terms(),
            avoids_real_axis: true,
        };
        Series::around(time, &accuracy, |s| [(1.0 - self.transform.at(s)) / s])
    }
}

impl<T: Transform> Distribution for Inverted<T> {
    fn tail(&mut self, time: f64) -> Option<f64> {
        // Markov's inequality.
        if self.mean <= LEAST_INVERTED_TAIL * time {
            return Some(LEAST_INVERTED_TAIL);
        }
        let time = time.max(self.resolution);
        let [tail] = self.expand(time, 0.01 * LEAST_INVERTED_TAIL, 1e-7)?.at(time);
        Some(tail.clamp(LEAST_INVERTED_TAIL, 1.0))
    }

    fn quantile(&mut self, level: f64) -> Option<f64> {
        let (mut low, mut high) = (0.0, self.mean / (1.0 - level));
        if high <= self.resolution {
            return Some(0.0);
        } else if let Some(Ok(time)) = self.series.as_ref().map(|series| crossing(series, level)) {
            return Some(time);
        }
        // Tukey's approximation to the normal quantile is enough for a first guess.
        let normal = 4.91 * (level.powf(0.14) - (1.0 - level).powf(0.14));
        let guess = self.mean * (self.log_spread * (normal - 0.5 * self.log_spread)).exp();
        let mut time = guess;
        for tries in 0..MAX_SERIES {
            time = time.clamp(self.resolution, high);
            let Some(series) = self.expand(time, TOLERANCE, 0.0) else { break };
            let series = self.series.insert(series);
            let gap = 1.0 - level - series.at(time)[0];
            if gap.abs() <= 0.1 * TOLERANCE {
                return Some(time);
            } else if gap > 0.0 && time == self.resolution {
                return Some(0.0);
            }
            *(if gap < 0.0 { &mut low } else { &mut high }) = time;
            time = match crossing(series, level) {
                Ok(found) => return Some(found),
                Err(_) if high - low <= 1e-7 * high => return Some(high),
                Err(hint) if hint > low && hint < high && (tries < HINTED_SERIES || high < 2.0 * low) => hint,
                Err(_) if low == 0.0 => high / 8.0,
                Err(_) => (low * high).sqrt().min(3.0 * low),
            };
        }
        (self.log_spread < MAX_NARROW_SPREAD).then_some(guess)
    }
}

/// Where the series' tail leaves the share `level` below it, if it can be trusted there; or else where to look next.
fn crossing(series: &Series<1>, level: f64) -> Result<f64, f64> {
    let gap = |time: f64| 1.0 - level - series.at(time)[0];
    let [low, high] = [1.0 - REACH, 1.0 + REACH].map(|factor| (factor * series.time, gap(factor * series.time)));
    if low.1 > 0.0 || high.1 < 0.0 {
        // Were the tail exponential, it would cross here.
        let [near, far] = [low.1, high.1].map(|gap| (1.0 - gap / (1.0 - level)).ln());
        let straight = low.0 + (high.0 - low.0) * near / (near - far);
        return Err(match low.1 > 0.0 {
            true => straight.max(0.25 * low.0).min(low.0),
            false => straight.min(4.0 * high.0).max(high.0),
        });
    }
    let time = find_root(gap, low, high, 1e-8);
    let is_sure = (1.0 - level - series.roughly_at(time)[0]).abs() <= 2.0 * TOLERANCE;
    if is_sure { Ok(time) } else { Err(time) }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_exponential_delay_has_its_quantiles_and_its_tail_down_to_the_bound() {
        let mut delay = Inverted::new(2.0, 1e-9, |s: Complex64| (1.0 + 2.0 * s).inv());
        for level in [0.5, 0.9, 0.95, 0.99] {
            assert!((delay.quantile(level).unwrap() / (-2.0 * (1.0 - level).ln()) - 1.0).abs() < 1e-6);
        }
        for time in [1e-3, 1.0, 10.0, 30.0, 40.0, 60.0, 1e6, 1e300] {
            let right = f64::exp(-time / 2.0).max(LEAST_INVERTED_TAIL);
            assert!((delay.tail(time).unwrap() - right).abs() < 2e-6 * right + 1e-11, "{time}");
        }
    }
}
