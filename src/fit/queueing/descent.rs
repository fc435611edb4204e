//! Least squares by Levenberg and Marquardt's method, with slopes by differences.

use nalgebra::{DMatrix, DVector};
use rayon::prelude::*;

const DIFFERENCE: f64 = 1e-5;
/// No unknown moves further in one step.
const MAX_MOVE: f64 = 1.5;
const MAX_TRIALS: usize = 10;
/// A descent is over when this many steps together lower the sum of squares by less than the tolerance.
const PATIENCE: usize = 4;
const TOLERANCE: f64 = 0.004;

pub(super) struct Descent {
    pub unknowns: Vec<f64>,
    /// The sum of squares at the start, and after each step.
    pub history: Vec<f64>,
    pub converged: bool,
}

/// `None` if the residuals at the start are not finite. `tick` is called at each step, and says whether to go on.
pub(super) fn descend(
    residuals: &(dyn Fn(&[f64]) -> DVector<f64> + Sync),
    start: &[f64],
    max_steps: usize,
    tick: &dyn Fn() -> bool,
) -> Option<Descent> {
    let (mut here, mut misses) = (DVector::from_column_slice(start), residuals(start));
    let mut history = vec![Some(misses.norm_squared()).filter(|squares| squares.is_finite())?];
    let (mut damping, mut converged) = (0.1, false);
    while history.len() <= max_steps && !converged && tick() {
        let slope = |unknown: usize| {
            let mut moved = here.clone();
            moved[unknown] += DIFFERENCE;
            (residuals(moved.as_slice()) - &misses) / DIFFERENCE
        };
        let slopes = DMatrix::from_columns(&(0..here.len()).into_par_iter().map(slope).collect::<Vec<_>>());
        let (curvature, gradient) = (slopes.tr_mul(&slopes), slopes.tr_mul(&misses));
        let lower = (0..MAX_TRIALS).find_map(|_| {
            let damped = &curvature + DMatrix::identity(here.len(), here.len()) * damping;
            damping *= 4.0;
            let step = damped.lu().solve(&gradient)?;
            let there = &here - &step * (MAX_MOVE / step.amax()).min(1.0);
            let left = residuals(there.as_slice());
            (left.norm_squared() < misses.norm_squared()).then_some((there, left))
        });
        converged = lower.is_none();
        if let Some(lower) = lower {
            (here, misses) = lower;
            damping /= 12.0;
            history.push(misses.norm_squared());
            let earlier = history.iter().rev().nth(PATIENCE);
            converged = earlier.is_some_and(|earlier| misses.norm_squared() > (1.0 - TOLERANCE) * earlier);
        }
    }
    Some(Descent { unknowns: here.as_slice().to_vec(), history, converged })
}
