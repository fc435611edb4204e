//! On-off talkers, matched to a two-phase Markov-modulated Poisson process (Najjari, §5.3).

use nalgebra::DMatrix;

use super::process::Bmap;

const MAX_TALKERS: f64 = 1e9;

#[derive(Clone, Copy, Debug)]
pub(super) struct OnOff {
    pub peak_rate: f64,
    pub on_s: f64,
    pub off_s: f64,
}

impl OnOff {
    /// s
    fn activity(self) -> f64 {
        self.on_s / (self.on_s + self.off_s)
    }

    pub fn mean_rate(self) -> f64 {
        self.peak_rate * self.activity()
    }

    /// I: one talker's index of dispersion. The match needs it to be above 1.
    pub fn dispersion(self) -> f64 {
        let (a, b) = (1.0 / (self.on_s * self.peak_rate), 1.0 / (self.off_s * self.peak_rate));
        a / (a + b) * (2.0 - a) / (a + b)
    }

    /// k
    pub fn talkers(self, rate: f64) -> f64 {
        (rate / self.mean_rate()).round().max(1.0)
    }

    pub fn matched(self, talkers: f64) -> Result<Bmap, &'static str> {
        if talkers > MAX_TALKERS {
            return Err("the rate needs more than the limit of 1e9 on-off talkers");
        }
        let (mean, odds) = (talkers * self.activity(), self.on_s / self.off_s);
        // A mean that is whole must not fall short of it by rounding.
        let split = (mean * (1.0 + 4.0 * f64::EPSILON)).floor().min(talkers - 1.0);
        let [quiet, shortfall] = one_side(split, -1.0, mean, |count| count / ((talkers - count + 1.0) * odds));
        let [loud, surplus] = one_side(split + 1.0, 1.0, mean, |count| (talkers - count) * odds / (count + 1.0));
        let switching =
            2.0 * self.peak_rate * surplus * shortfall / ((surplus + shortfall) * mean * (self.dispersion() - 1.0));
        // The rates of leaving are h(λ − λ₁) and h(λ₂ − λ), and h has no unit.
        let silent = DMatrix::from_row_slice(2, 2, &[0.0, switching * shortfall, switching * surplus, 0.0]);
        let arrivals = DMatrix::from_row_slice(2, 2, &[quiet, 0.0, 0.0, loud]) * self.peak_rate;
        Ok(Bmap::new(vec![silent, arrivals]))
    }
}

/// The mean count, and its mean distance from `mean`, over one side of a binomial distribution.
/// `ratio` gives the next count's probability over this one's.
fn one_side(first: f64, step: f64, mean: f64, ratio: impl Fn(f64) -> f64) -> [f64; 2] {
    let (mut count, mut weight) = (first, 1.0);
    let (mut total, mut counts, mut distances) = (0.0, 0.0, 0.0);
    while weight > 1e-22 * total {
        total += weight;
        counts += weight * count;
        distances += weight * (count - mean).abs();
        weight *= ratio(count);
        count += step;
    }
    [counts / total, distances / total]
}
