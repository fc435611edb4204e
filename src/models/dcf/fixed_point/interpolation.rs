//! From a guess to a root in few evaluations, by taking the intensity as a polynomial in the gap.

use super::root::FINAL_STEP;
use super::{Equation, Evaluation, Root};
use crate::simd::{Mask, Simd};

const MAX_DEGREE: usize = 3;
/// A lane that needs more is better solved with a scan than left to hold up the others.
const MAX_STEPS: usize = 9;
/// The polynomial's error is taken as its last term, times this many times the farthest point's relative distance.
const CURVATURE: f64 = 10.0;

/// Nothing is promised of the result, so [`Root::settle`] must follow.
#[inline(always)]
pub(super) fn approach<S: Simd>(equation: &mut dyn Equation<S>, mut root: Root<S>) -> Root<S> {
    // The earlier gaps from the latest back, and Newton's divided differences over them.
    let (mut gaps, mut differences) = ([root.low; MAX_DEGREE], [root.low; MAX_DEGREE + 1]);
    let mut active = Mask::splat(root.low.simd(), true);
    for round in 0..MAX_STEPS {
        let Evaluation { intensity: here, gap, .. } = equation.evaluate(root.intensity);
        root.narrow(active, gap);
        if round > 0 {
            root.measure_slope(active, (differences[0], gaps[0]), gap);
        }
        let secant_step = -gap / root.slope;
        let (mut next, mut last_term) = (if round == 0 { here + secant_step } else { here }, secant_step);
        let (mut difference, mut product, mut farthest) = (here, here.constant(1.0), gap);
        for degree in 0..round.min(MAX_DEGREE) {
            let lower = std::mem::replace(&mut differences[degree], difference);
            difference = (difference - lower) / (gap - gaps[degree]);
            product *= -farthest;
            std::mem::swap(&mut farthest, &mut gaps[degree]);
            last_term = product * difference;
            next += last_term;
        }
        if round < MAX_DEGREE {
            (gaps[round], differences[round]) = (farthest, difference);
        }

        let (is_sound, secant) = (next.ge(root.low) & next.le(root.high), here + secant_step);
        let fallback = (secant.ge(root.low) & secant.le(root.high)).select(secant, 0.5 * (root.low + root.high));
        let reach = if round == 0 { here } else { (CURVATURE * farthest / root.slope).abs().min(here) };
        let is_there = secant_step.abs().le(FINAL_STEP * here);
        root.intensity = (active & !is_there).select(is_sound.select(next, fallback), here);
        active &= !is_there & !(is_sound & (last_term.abs() * (reach / here)).le(FINAL_STEP * here));
        if !active.any() {
            break;
        }
    }
    root
}
