//! Closing in on one bracketed root: secant steps, with bisection as the safeguard.

use super::{Equation, Evaluation};
use crate::simd::{Mask, Real, Simd};

const MAX_STEPS: usize = 120;
/// A root is found when the next step is this small, relatively.
pub(super) const FINAL_STEP: f64 = 1e-13;
/// A secant step's error is about the product of the last two relative steps.
const STEP_PRODUCT: f64 = 1e-13;
/// Beside a sharp fold, the error can be millions of times that product.
const STEP_PRODUCT_BESIDE_FOLD: f64 = 1e-22;
/// Over a shorter relative distance than this, a secant's slope is mostly rounding.
const SHORTEST_SECANT: f64 = 1e-11;

/// A root in each lane, as far as it is known. The gap is positive at `low` and negative at `high`.
#[derive(Clone, Copy)]
pub(crate) struct Root<S: Simd> {
    pub low: Real<S>,
    pub high: Real<S>,
    pub intensity: Real<S>,
    /// The gap's slope there.
    pub slope: Real<S>,
}

impl<S: Simd> Root<S> {
    /// Solves between two (intensity, gap) pairs.
    #[inline(always)]
    pub fn between(equation: &mut dyn Equation<S>, low: (Real<S>, Real<S>), high: (Real<S>, Real<S>)) -> Self {
        Self::between_with_care(equation, low, high, false)
    }

    /// Goes on for longer if the unstable root may be close by.
    #[inline(always)]
    pub fn between_with_care(
        equation: &mut dyn Equation<S>,
        low: (Real<S>, Real<S>),
        high: (Real<S>, Real<S>),
        is_beside_fold: bool,
    ) -> Self {
        let slope = (high.1 - low.1) / (high.0 - low.0);
        // Stepping from the nearer end keeps the digits of a root that is very close to it.
        let from_low = low.1.lt(-high.1);
        let (start, gap) = (from_low.select(low.0, high.0), from_low.select(low.1, high.1));
        let guess = slope.lt(0.0).select(start - gap / slope, start);
        let root = Self { low: low.0, high: high.0, intensity: guess, slope };
        let step_product = if is_beside_fold { STEP_PRODUCT_BESIDE_FOLD } else { STEP_PRODUCT };
        root.close_in(equation, Some((start, gap)), high.0 - low.0, step_product)
    }

    /// Solves from a guess and its slope. `trust` is how far from the root that slope may have been measured.
    #[inline(always)]
    pub fn converge(self, equation: &mut dyn Equation<S>, trust: Real<S>) -> Self {
        self.close_in(equation, None, trust, STEP_PRODUCT)
    }

    #[inline(always)]
    fn close_in(
        mut self,
        equation: &mut dyn Equation<S>,
        previous: Option<(Real<S>, Real<S>)>,
        trust: Real<S>,
        step_product: f64,
    ) -> Self {
        let mut previous = previous;
        let mut active = self.high.gt(self.low);
        let (mut last_step, mut step_before) = (trust, self.high - self.low);
        for round in 0..MAX_STEPS {
            let Evaluation { intensity: here, gap, .. } = equation.evaluate(self.intensity);
            self.narrow(active, gap);
            if let Some(previous) = previous {
                self.measure_slope(active, previous, gap);
                last_step = (here - previous.0).abs();
            }
            previous = Some((here, gap));

            let step = -gap / self.slope;
            let secant = here + step;
            let shrinks = step.abs().le(0.5 * step_before) | Mask::splat(here.simd(), round < 2);
            let sound = self.slope.lt(0.0) & secant.ge(self.low) & secant.le(self.high) & shrinks;
            let next = sound.select(secant, 0.5 * (self.low + self.high));
            self.intensity = (active & !gap.equals(0.0)).select(next, here);
            step_before = last_step;

            let relative_step = step.abs() / here;
            let arrived = sound & (relative_step * (last_step / here).max(relative_step)).le(step_product);
            active &= !arrived & gap.abs().gt(0.0) & (self.high - self.low).gt(4.0 * f64::EPSILON * self.high);
            if !active.any() {
                break;
            }
        }
        self
    }

    /// Moves an end of the bracket to the present intensity, where the gap is `gap`.
    #[inline(always)]
    pub fn narrow(&mut self, lanes: Mask<S>, gap: Real<S>) {
        let below = gap.gt(0.0);
        self.low = (lanes & below).select(self.intensity, self.low);
        self.high = (lanes & !below).select(self.intensity, self.high);
    }

    /// Takes the slope from an earlier (intensity, gap) to `gap` at the present intensity.
    #[inline(always)]
    pub fn measure_slope(&mut self, lanes: Mask<S>, earlier: (Real<S>, Real<S>), gap: Real<S>) {
        let distance = self.intensity - earlier.0;
        let measurable = lanes & distance.abs().gt(SHORTEST_SECANT * self.intensity);
        self.slope = measurable.select((gap - earlier.1) / distance, self.slope);
    }

    /// Polishes the root with `evaluate` until its next step is rounding. The by-products of the last call
    /// are the results. Returns the lanes that got there.
    #[inline(always)]
    pub fn settle(&mut self, mut evaluate: impl FnMut(Real<S>) -> Evaluation<S>) -> Mask<S> {
        const ROUNDS: usize = 6;
        /// The rounding in F, relative to τ: typical, and the most that is accepted.
        const NOISE: [f64; 2] = [2e-15, 1e-12];
        /// Polishing must not wander off to another root.
        const LONGEST_STEP: f64 = 1e-5;

        let mut previous = None;
        let mut active = Mask::splat(self.intensity.simd(), true);
        let (mut round, mut rises) = (0, !active);
        loop {
            let Evaluation { intensity: here, attempt_prob, gap, .. } = evaluate(self.intensity);
            if let Some(previous) = previous {
                self.measure_slope(active, previous, gap);
                // Where the gap rises beyond its rounding, the next step would be towards the unstable root.
                rises |= active & self.slope.gt(0.0) & (gap - previous.1).abs().gt(NOISE[1] * attempt_prob);
            }
            previous = Some((here, gap));
            let step = -gap / self.slope;
            let arrived = step.abs().le(FINAL_STEP * here) | gap.abs().le(NOISE[0] * attempt_prob);
            active &= !arrived & step.abs().le(LONGEST_STEP * here);
            round += 1;
            if round == ROUNDS || !active.any() {
                // That last step is too small to show in the results, but neighbours start from it.
                self.intensity = step.abs().le(FINAL_STEP * here).select(here + step, here);
                return (arrived | gap.abs().le(NOISE[1] * attempt_prob)) & !rises;
            }
            self.intensity = active.select(here + step, here);
        }
    }
}
