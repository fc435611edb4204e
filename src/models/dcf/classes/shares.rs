//! The classes' fixed point as an equation in one unknown, the mean intensity of all stations.
//!
//! With that mean held, the classes' shares of it depend on one another only weakly, and Broyden's method
//! finds them. What is left has the folds of a one-class cell, and goes to the same solver.

use super::Station;
use super::medium::Medium;
use crate::models::dcf::fixed_point::{BLURRED_FROM, Equation, Evaluation};
use crate::models::numerics::matrix::dot;
use crate::simd::{Mask, Real, Simd, compiled};

const MAX_STEPS: usize = 200;
/// The rounding in a share: typical, and the most that is accepted.
const NOISE: [f64; 2] = [1e-14, 1e-12];
/// Away from a root, the shares need be no better than these parts of the relative gap and of its square, which is what
/// a secant step is off by anyway.
const SLACK: [f64; 2] = [1e-7, 1e-2];
/// A station that always sends has the intensity 25.
const HIGHEST_ATTEMPT_PROB: f64 = 1.0 - 1.4e-11;

pub(super) struct Shares<'a, S: Simd> {
    pub medium: Medium<S>,
    pub stations: Vec<Box<dyn Station<S> + 'a>>,
    /// Each class's part of all the stations.
    weights: Vec<Real<S>>,
    /// Each class's intensity over the mean.
    shares: Vec<Real<S>>,
    /// The logarithm of each class's new share over its present one.
    residual: Vec<Real<S>>,
    /// Broyden's estimate of the step in the shares' logarithms for a given residual, row by row.
    inverse: Vec<Real<S>>,
    /// Room for the last step, the residual before it, and the step that the change in that predicts.
    room: [Vec<Real<S>>; 3],
    /// The last mean that was evaluated.
    intensity: Real<S>,
    /// At some mean, the shares did not settle.
    unsettled: Mask<S>,
}

#[inline(always)]
fn intensity_of<S: Simd>(attempt_prob: Real<S>) -> Real<S> {
    -(-attempt_prob.max(1e-250).min(HIGHEST_ATTEMPT_PROB)).ln_1p()
}

impl<'a, S: Simd> Shares<'a, S> {
    pub fn new(simd: S, medium: Medium<S>, stations: Vec<Box<dyn Station<S> + 'a>>) -> Self {
        let (zero, unsettled) = (Real::splat(simd, 0.0), Mask::splat(simd, false));
        let (each, inverse) = (vec![zero; stations.len()], vec![zero; stations.len().pow(2)]);
        let (weights, shares, residual) = (each.clone(), each.clone(), each.clone());
        let room = [each.clone(), each.clone(), each];
        Self { medium, stations, weights, shares, residual, inverse, room, intensity: zero, unsettled }
    }

    /// Forgets the last rows, once the medium and the stations have their new ones. Returns all their stations.
    #[inline(always)]
    pub fn restart(&mut self) -> Real<S> {
        let (mut stations, all) = (self.intensity.constant(0.0), Mask::splat(self.intensity.simd(), true));
        for class in &self.medium.classes {
            stations += class.stations;
        }
        for (weight, class) in self.weights.iter_mut().zip(&self.medium.classes) {
            *weight = class.stations / stations;
        }
        self.shares.fill(stations.constant(1.0));
        self.reset_inverse(all, stations.constant(1.0));
        self.unsettled = !all;
        stations
    }

    #[inline(always)]
    fn reset_inverse(&mut self, lanes: Mask<S>, diagonal: Real<S>) {
        for (index, entry) in self.inverse.iter_mut().enumerate() {
            let is_diagonal = index % (self.shares.len() + 1) == 0;
            *entry = lanes.select(if is_diagonal { diagonal } else { diagonal.constant(0.0) }, *entry);
        }
    }

    /// The map at the present shares. Sets the residual.
    #[inline(always)]
    fn respond(&mut self) -> Evaluation<S> {
        self.medium.contend(&self.shares, self.intensity);
        let (mut mean, mut ceiling) = (self.intensity.constant(0.0), self.intensity.constant(0.0));
        for (class, station) in self.stations.iter_mut().enumerate() {
            let [attempt_prob, most] = station.map(&self.medium.points[class].contention);
            self.unsettled |= !attempt_prob.ge(0.0);
            self.residual[class] = intensity_of(attempt_prob);
            mean = self.weights[class].mul_add(self.residual[class], mean);
            ceiling = self.weights[class].mul_add(intensity_of(most), ceiling);
        }
        for (residual, &share) in self.residual.iter_mut().zip(&self.shares) {
            *residual = (*residual / mean / share).ln();
        }
        let attempt_prob = self.intensity.decay().1;
        let (gap, ceiling) = (mean.decay().1 - attempt_prob, ceiling.decay().1);
        Evaluation { intensity: self.intensity, attempt_prob, gap, ceiling }
    }

    /// Moves the shares in the `active` lanes, keeping their mean at 1. Those that `leap` take what was mapped.
    #[inline(always)]
    fn advance(&mut self, active: Mask<S>, leap: Mask<S>) {
        let [steps, before, _] = &mut self.room;
        before.copy_from_slice(&self.residual);
        let mut mean = self.intensity.constant(0.0);
        for (class, row) in self.inverse.chunks_exact(before.len()).enumerate() {
            steps[class] = active.select(leap.select(before[class], dot(&row, before).max(-1.0).min(1.0)), 0.0);
            self.shares[class] *= (-steps[class]).decay().0;
            mean = self.shares[class].mul_add(self.weights[class], mean);
        }
        let mean = active.select(mean, 1.0);
        let (scale, shift) = (1.0 / mean, mean.ln());
        for (share, step) in self.shares.iter_mut().zip(steps) {
            (*share, *step) = (*share * scale, *step - shift);
        }
    }

    /// Broyden's update, from the last step and the change that it made in the residual.
    #[inline(always)]
    fn learn(&mut self, lanes: Mask<S>) {
        let ([steps, change, predicted], classes) = (&mut self.room, self.shares.len());
        for (change, &after) in change.iter_mut().zip(&self.residual) {
            *change = *change - after;
        }
        for (predicted, row) in predicted.iter_mut().zip(self.inverse.chunks_exact(classes)) {
            *predicted = dot(&row, change);
        }
        let overlap = dot(steps, predicted);
        let lanes = lanes & (overlap * overlap).gt(1e-6 * dot(steps, steps) * dot(predicted, predicted));
        let per_overlap = 1.0 / overlap;
        for column in 0..classes {
            let mut along = overlap.constant(0.0);
            for (row, step) in steps.iter().enumerate() {
                along = step.mul_add(self.inverse[row * classes + column], along);
            }
            for row in 0..classes {
                let entry = &mut self.inverse[row * classes + column];
                *entry = lanes.select((steps[row] - predicted[row]).mul_add(along * per_overlap, *entry), *entry);
            }
        }
    }

    /// Why the last evaluation cannot be vouched for, with the lanes of which that is true.
    #[inline(always)]
    pub fn doubts(&self) -> [(Mask<S>, &'static str); 2] {
        let mut is_blurred = Mask::splat(self.intensity.simd(), false);
        for &share in &self.shares {
            is_blurred |= (share * self.intensity).gt(BLURRED_FROM);
        }
        let has_others = self.weights[0].lt(1.0) | self.medium.classes[0].stations.gt(1.0);
        [
            (self.unsettled, "the classes' shares of the channel did not settle"),
            (is_blurred & has_others, "a class's attempt probability is too near 1 for f64"),
        ]
    }

    #[inline(always)]
    fn settle(&mut self) -> Evaluation<S> {
        let never = Mask::splat(self.intensity.simd(), false);
        let (mut best, mut damping) = (self.intensity.constant(f64::INFINITY), self.intensity.constant(1.0));
        let (mut last, mut active, mut learns, mut round) = (best, !never, never, 0);
        loop {
            let evaluation = self.respond();
            if learns.any() {
                self.learn(learns);
            }
            let mut size = best.constant(0.0);
            for residual in &self.residual {
                size = size.max(residual.abs());
            }
            let relative_gap = (evaluation.gap / evaluation.attempt_prob).abs().min(1.0);
            let enough = (relative_gap * relative_gap.mul_add(SLACK[1], SLACK[0])).max(NOISE[0]);
            active &= !(size.le(enough) | (size.le(NOISE[1]) & size.gt(0.5 * last)) | self.unsettled);
            if !active.any() || round == MAX_STEPS {
                self.unsettled |= active;
                return evaluation;
            }
            let has_strayed = active & size.gt(2.0 * best);
            if has_strayed.any() {
                damping *= has_strayed.select(0.7, 1.0);
                self.reset_inverse(has_strayed, damping);
            }
            (best, last) = (has_strayed.select(size, best.min(size)), size);
            // The first guess at a share can be wrong by many orders of magnitude.
            let leap = if round < 2 { size.gt(1.0) } else { never };
            self.advance(active, leap);
            (learns, round) = (active & !leap & size.gt(NOISE[1]), round + 1);
        }
    }
}

impl<S: Simd> Equation<S> for Shares<'_, S> {
    #[inline(never)]
    fn evaluate(&mut self, intensity: Real<S>) -> Evaluation<S> {
        self.intensity = intensity;
        compiled(
            intensity.simd(),
            #[inline(always)]
            || self.settle(),
        )
    }
}
