//! Inverting Laplace transforms by a Fourier series with Euler summation (Abate and Whitt).
//!
//! The series stays on a vertical line. Contours that bend left need fewer terms, but fail on the near-pure delays
//! of a queue that drifts across a long buffer; here those only cost more terms.

use std::f64::consts::PI;

use num_complex::Complex64;

const TAPERED_TERMS: usize = 16;
/// Euler's binomial mean of partial sums, as a weight on each of the last terms.
const TAPER: [f64; TAPERED_TERMS] = {
    let mut weights = [0.0; TAPERED_TERMS];
    let (mut chance, mut left, mut k) = (1.0 / (1u64 << TAPERED_TERMS) as f64, 1.0, 0);
    while k < TAPERED_TERMS {
        left -= chance;
        weights[k] = left;
        chance *= (TAPERED_TERMS - k) as f64 / (k + 1) as f64;
        k += 1;
    }
    weights
};

pub struct Accuracy {
    /// A. The function at three times the time leaks in by e^(−A), and rounding grows by e^(A/2).
    pub damping: f64,
    pub absolute: f64,
    pub relative: f64,
    /// The terms reach at least this angular frequency.
    pub bandwidth: f64,
    pub most_terms: usize,
    /// The terms lie midway between the usual ones. That suits a transform that is 0/0 at some real points.
    pub avoids_real_axis: bool,
}

/// `N` functions of time, near one time.
pub struct Series<const N: usize> {
    pub time: f64,
    damping: f64,
    /// The first term's frequency, in steps between terms.
    offset: f64,
    terms: Vec<[Complex64; N]>,
}

impl<const N: usize> Series<N> {
    /// Adds terms until three sums in a row agree at `time`. `None` if they never do.
    pub fn around(
        time: f64,
        accuracy: &Accuracy,
        mut transform: impl FnMut(Complex64) -> [Complex64; N],
    ) -> Option<Self> {
        let offset = if accuracy.avoids_real_axis { 0.5 } else { 0.0 };
        let mut series = Self { time, damping: accuracy.damping, offset, terms: Vec::with_capacity(64) };
        let least = ((accuracy.bandwidth * time / PI) as usize).clamp(10, accuracy.most_terms.max(10));
        let (mut length, mut before, mut agreements) = (TAPERED_TERMS + least, [f64::NAN; N], 0);
        while length <= accuracy.most_terms {
            let frequency = |k: usize| Complex64::new(0.5 * accuracy.damping, PI * (k as f64 + offset)) / time;
            series.terms.extend((series.terms.len()..length).map(|k| transform(frequency(k))));
            let values = series.at(time);
            let is_near =
                |(new, old): (&f64, f64)| (new - old).abs() <= accuracy.absolute + accuracy.relative * new.abs();
            agreements = if values.iter().zip(before).all(is_near) { agreements + 1 } else { 0 };
            if agreements == 2 {
                return Some(series);
            } else if values.iter().any(|value| !value.is_finite()) {
                break;
            }
            (length, before) = (length + length / 5, values);
        }
        None
    }

    /// The functions at a time within about a quarter of the series' own.
    pub fn at(&self, time: f64) -> [f64; N] {
        self.sum(time, self.terms.len())
    }

    /// The same from fewer terms: its distance from [`Self::at`] shows the error.
    pub fn roughly_at(&self, time: f64) -> [f64; N] {
        self.sum(time, self.terms.len() * 5 / 6)
    }

    /// The size of the rounding error in each function.
    pub fn noise(&self) -> [f64; N] {
        self.terms[0].map(|first| 4.0 * f64::EPSILON * (0.5 * self.damping).exp() * first.re.abs() / self.time)
    }

    fn sum(&self, time: f64, length: usize) -> [f64; N] {
        let ratio = time / self.time;
        let turn = -Complex64::cis(PI * (ratio - 1.0));
        let mut phase = Complex64::cis(PI * self.offset * ratio);
        // A term on the real axis is its own mirror image, and so counts half.
        let mut sums = self.terms[0].map(|first| (0.5 + self.offset) * (first * phase).re);
        for (k, terms) in self.terms[..length].iter().enumerate().skip(1) {
            phase *= turn;
            let weight = (k + TAPERED_TERMS).checked_sub(length).map_or(1.0, |place| TAPER[place]);
            for (sum, term) in sums.iter_mut().zip(terms) {
                *sum += weight * (term * phase).re;
            }
        }
        sums.map(|sum| sum * (0.5 * self.damping * ratio).exp() / self.time)
    }
}
