//! The classes' fixed point as an equation in one unknown, the mean intensity of all stations.
//!
//! With that mean held, the classes' shares of it depend on one another only weakly, and Broyden's method
//! finds them. What is left has the folds of a one-class cell, and goes to the same solver.

use nalgebra::{DMatrix, DVector};

use super::channel::{Channel, View};
use super::{Report, Station};
use crate::models::dcf::fixed_point::{BLURRED_FROM, Equation, Sample};
use crate::simd::{Real, Scalar, scalar};

const MAX_STEPS: usize = 200;
/// The rounding in a share: typical, and the most that is accepted.
const NOISE: [f64; 2] = [1e-14, 1e-12];
/// Away from a root, the shares need be no better than this part of the relative gap.
const SLACK: f64 = 1e-7;
/// A station that always sends has this intensity.
const HIGHEST_INTENSITY: f64 = 25.0;

pub(super) struct Shares {
    pub channel: Channel,
    stations: Vec<Box<dyn Station>>,
    /// Each class's part of all the stations.
    weights: DVector<f64>,
    /// Each class's intensity over the mean.
    shares: DVector<f64>,
    /// Broyden's estimate of the step in the shares' logarithms for a given residual.
    inverse: DMatrix<f64>,
    /// The last mean that was evaluated.
    intensity: f64,
    /// At some mean, the shares did not settle.
    unsettled: bool,
}

fn intensity_of(attempt_prob: Real<Scalar>) -> f64 {
    (-(-attempt_prob.lanes()[0].min(1.0)).ln_1p()).clamp(1e-250, HIGHEST_INTENSITY)
}

impl Shares {
    pub fn new(channel: Channel, stations: Vec<Box<dyn Station>>) -> Self {
        let count = stations.len();
        let weights = DVector::from_fn(count, |class, _| channel.cells[class].stations / channel.stations());
        let (shares, inverse) = (DVector::repeat(count, 1.0), DMatrix::identity(count, count));
        Self { channel, stations, weights, shares, inverse, intensity: 0.0, unsettled: false }
    }

    fn views(&self) -> Vec<View> {
        self.channel.views((&self.shares * self.intensity).as_slice())
    }

    /// The map at the present shares, and the logarithm of each class's new share over its present one.
    fn respond(&mut self) -> (Sample<Scalar>, DVector<f64>) {
        let (mut mapped, mut ceiling) = (self.shares.clone(), 0.0);
        for (class, view) in self.views().iter().enumerate() {
            let [attempt_prob, most] = self.stations[class].map(&view.contention);
            self.unsettled |= attempt_prob.lanes()[0].is_nan();
            mapped[class] = intensity_of(attempt_prob);
            ceiling += self.weights[class] * intensity_of(most);
        }
        let (intensity, mean) = (scalar(self.intensity), mapped.dot(&self.weights));
        let attempt_prob = intensity.decay().1;
        let gap = scalar(mean).decay().1 - attempt_prob;
        let sample = Sample { intensity, attempt_prob, gap, ceiling: scalar(ceiling).decay().1 };
        (sample, mapped.zip_map(&self.shares, |mapped, share| (mapped / mean / share).ln()))
    }

    /// Multiplies the shares by e^step, keeping their mean at 1. Returns the step that this comes to.
    fn advance(&mut self, step: DVector<f64>) -> DVector<f64> {
        self.shares.zip_apply(&step, |share, step| *share *= step.exp());
        let mean = self.shares.dot(&self.weights);
        self.shares /= mean;
        step.add_scalar(-mean.ln())
    }

    /// The classes' results at the last evaluation, or why they cannot be vouched for.
    pub fn reports(&mut self) -> Result<Vec<(View, Report)>, &'static str> {
        if self.unsettled {
            return Err("the classes' shares of the channel did not settle");
        } else if self.shares.max() * self.intensity > BLURRED_FROM && self.channel.stations() > 1.0 {
            return Err("a class's attempt probability is too near 1 for f64");
        }
        Ok(self
            .views()
            .into_iter()
            .zip(&mut self.stations)
            .map(|(view, station)| (view, station.report(&view)))
            .collect())
    }
}

impl Equation<Scalar> for Shares {
    fn evaluate(&mut self, intensity: Real<Scalar>) -> Sample<Scalar> {
        self.intensity = intensity.lanes()[0];
        let (mut sample, mut residual) = self.respond();
        let (mut best, mut last, mut damping) = (f64::INFINITY, f64::INFINITY, 1.0);
        for round in 0..MAX_STEPS {
            let size = residual.amax();
            let relative_gap = (sample.gap / sample.attempt_prob).lanes()[0].abs().min(1.0);
            if size <= NOISE[0].max(SLACK * relative_gap) || (size <= NOISE[1] && size > 0.5 * last) || self.unsettled {
                return sample;
            }
            if size > 2.0 * best {
                damping *= 0.7;
                best = size;
                self.inverse.fill_with_identity();
                self.inverse *= damping;
            }
            (best, last) = (best.min(size), size);
            // The first guess at a share can be wrong by many orders of magnitude.
            let is_leap = size > 1.0 && round < 2;
            let step =
                if is_leap { residual.clone() } else { (&self.inverse * &residual).map(|step| step.clamp(-1.0, 1.0)) };
            let step = self.advance(step);
            let before = residual;
            (sample, residual) = self.respond();

            let predicted = &self.inverse * (before - &residual);
            let overlap = step.dot(&predicted);
            if !is_leap && size > NOISE[1] && overlap.abs() > 1e-3 * step.norm() * predicted.norm() {
                let row = step.transpose() * &self.inverse / overlap;
                self.inverse += (step - predicted) * row;
            }
        }
        self.unsettled = true;
        sample
    }
}
