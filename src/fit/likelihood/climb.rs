//! From one start to a summit: EM steps while they gain much, and then EM steps corrected by quasi-Newton.
//!
//! The correction is L-BFGS with the EM step as its first guess at the curvature. A step is only taken if it raises
//! the objective.

use std::collections::VecDeque;

use nalgebra::DVector;

use super::objective::{Objective, Position};
use super::rates::Rates;

/// Plain EM goes on while a step gains this much for each observation, and for at most so many steps.
const WORTHWHILE_GAIN: f64 = 2e-3;
const MAX_PLAIN_STEPS: usize = 12;
const REMEMBERED_STEPS: usize = 30;
const MAX_TRIALS: usize = 12;
/// A climb is over when this many steps together gain less than the tolerance for each observation.
const PATIENCE: usize = 15;
const TOLERANCE: f64 = 1e-7;
/// A step that promises less than this for each observation is not worth a pass over the trace.
const NEGLIGIBLE_GAIN: f64 = 1e-11;

#[derive(Clone)]
pub(super) struct Climb {
    pub rates: Rates,
    /// The objective at the start, and after each step.
    pub history: Vec<f64>,
    pub converged: bool,
}

impl Climb {
    pub fn height(&self) -> f64 {
        self.history[self.history.len() - 1]
    }
}

/// `None` if the likelihood of the start is beyond f64. `tick` is called at each step, and says whether to go on.
pub(super) fn climb(objective: &Objective, start: &Rates, most_steps: usize, tick: &dyn Fn() -> bool) -> Option<Climb> {
    let length = objective.sample.length as f64;
    let mut here = objective.at(objective.starting_roots(start))?;
    let (mut history, mut curvature) = (vec![here.log_likelihood], Curvature::default());
    let (mut is_plain, mut converged) = (true, false);
    while history.len() <= most_steps && !converged {
        let plain_step =
            || objective.at(here.maximised.clone()).filter(|next| next.log_likelihood > here.log_likelihood);
        let mut next = if is_plain { plain_step() } else { None };
        is_plain =
            next.as_ref().is_some_and(|next| next.log_likelihood - here.log_likelihood > WORTHWHILE_GAIN * length)
                && history.len() < MAX_PLAIN_STEPS;
        if next.is_none() {
            next = search_line(objective, &here, &curvature.direction(&here));
            match &next {
                Some(next) => curvature.learn(&here, next),
                None if curvature.steps.is_empty() => {}
                None => {
                    curvature = Curvature::default();
                    continue;
                }
            }
        }
        let is_gain = |next: &Position| next.log_likelihood - here.log_likelihood > NEGLIGIBLE_GAIN * length;
        let Some(next) = next.or_else(|| plain_step().filter(is_gain)) else {
            converged = true;
            break;
        };
        here = next;
        history.push(here.log_likelihood);
        if !tick() {
            break;
        }
        let earlier = history.iter().rev().nth(PATIENCE);
        converged = earlier.is_some_and(|earlier| here.log_likelihood - earlier < TOLERANCE * length);
    }
    Some(Climb { rates: objective.rates(&here.roots), history, converged })
}

/// A higher place along `direction`: nearer if the whole step overshoots, further while the slope keeps up.
fn search_line(objective: &Objective, here: &Position, direction: &DVector<f64>) -> Option<Position> {
    let slope = here.gradient.dot(direction);
    let (mut length, mut best, mut has_overshot) = (1.0, None::<Position>, false);
    for _ in 0..MAX_TRIALS {
        if length * slope < NEGLIGIBLE_GAIN * objective.sample.length as f64 {
            break;
        }
        let trial = objective.at(&here.roots + direction * length);
        let gain = trial.as_ref().map_or(f64::NEG_INFINITY, |trial| trial.log_likelihood - here.log_likelihood);
        let to_beat = best.as_ref().map_or(1e-4 * length * slope, |best| best.log_likelihood - here.log_likelihood);
        match trial.filter(|_| gain > to_beat.max(0.0)) {
            Some(trial) if has_overshot || trial.gradient.dot(direction) < 0.9 * slope => return Some(trial),
            Some(trial) => (best, length) = (Some(trial), 4.0 * length),
            None if best.is_some() => break,
            None => {
                // The top of the parabola through what is known.
                length *= (0.5 * length * slope / (length * slope - gain)).clamp(0.1, 0.5);
                has_overshot = true;
            }
        }
    }
    best
}

/// The latest steps, each with the fall in the gradient over it, and the product of the two.
#[derive(Default)]
struct Curvature {
    steps: VecDeque<(DVector<f64>, DVector<f64>, f64)>,
}

impl Curvature {
    fn learn(&mut self, from: &Position, to: &Position) {
        let (step, fall) = (&to.roots - &from.roots, &from.gradient - &to.gradient);
        let product = step.dot(&fall);
        if product > 0.0 {
            self.steps.truncate(REMEMBERED_STEPS - 1);
            self.steps.push_front((step, fall, product));
        }
    }

    /// The two-loop recursion. With nothing learnt it gives the EM step.
    fn direction(&self, here: &Position) -> DVector<f64> {
        let mut direction = here.gradient.clone();
        let mut weights = Vec::with_capacity(self.steps.len());
        for (step, fall, product) in &self.steps {
            let weight = step.dot(&direction) / product;
            direction.axpy(-weight, fall, 1.0);
            weights.push(weight);
        }
        direction.component_mul_assign(&here.metric);
        if let Some((_, fall, product)) = self.steps.front() {
            direction *= product / fall.component_mul(&here.metric).dot(fall);
        }
        for ((step, fall, product), weight) in self.steps.iter().zip(weights).rev() {
            direction.axpy(weight - fall.dot(&direction) / product, step, 1.0);
        }
        direction
    }
}
