//! Integration in time, with its error held in check in both time and space.

use crate::models::network::{Failure, Solved};

/// Each step extrapolates from 1, 2, … and this many Euler steps.
const ORDER: usize = 6;

/// Counts the elements and links visited for one point, so that no input runs for hours.
pub struct Budget(usize);

impl Default for Budget {
    fn default() -> Self {
        Self(1_000_000_000)
    }
}

impl Budget {
    pub fn spend(&mut self, work: usize) -> Solved<()> {
        let left = self.0.checked_sub(work);
        self.0 = left.ok_or_else(|| Failure::not_converged("the point needs more than the limit of 1e9 updates"))?;
        Ok(())
    }
}

/// Carries a state forward by extrapolated implicit Euler steps, which suit stiff equations.
pub struct Stepper {
    /// The most that a step may add to any entry's error; relative, for entries above 1.
    pub tolerance: f64,
    /// The length of the next step.
    pub step: f64,
}

impl Stepper {
    /// Takes one step of at most `longest`, and returns its length.
    pub fn advance(
        &mut self,
        state: &mut Vec<f64>,
        longest: f64,
        mut euler: impl FnMut(&mut [f64], f64) -> Solved<()>,
    ) -> Solved<f64> {
        loop {
            let step = self.step.min(longest);
            let (mut best, mut errors, mut trial) = (state.clone(), vec![0.0; state.len()], state.clone());
            for count in 1..=ORDER {
                trial.copy_from_slice(state);
                (0..count).try_for_each(|_| euler(&mut trial, step / count as f64))?;
                let weight = extrapolation_weight(count, 1);
                let difference = weight - extrapolation_weight(count, 2);
                for (((best, error), new), old) in best.iter_mut().zip(&mut errors).zip(&trial).zip(state.iter()) {
                    *best += weight * (new - old);
                    *error += difference * (new - old);
                }
            }
            let relative = errors.iter().zip(&best).map(|(error, value)| error.abs() / value.abs().max(1.0));
            let excess = relative.max_by(f64::total_cmp).unwrap_or(0.0) / self.tolerance;
            if !excess.is_finite() || step == 0.0 {
                return Err(Failure::not_converged("the transient is beyond the range of f64"));
            }
            let proposed = step * (0.85 * excess.powf(-1.0 / ORDER as f64)).clamp(0.1, 4.0);
            if excess <= 1.0 {
                // A step that was cut short says little about the next.
                self.step = if step < self.step { proposed.max(self.step) } else { proposed };
                *state = best;
                return Ok(step);
            }
            self.step = proposed;
        }
    }
}

/// Lagrange's weight at a step of zero for the result of `count` steps, among those of `fewest` and more.
fn extrapolation_weight(count: usize, fewest: usize) -> f64 {
    let factor = |other: usize| count as f64 / (count as f64 - other as f64);
    if count < fewest { 0.0 } else { (fewest..=ORDER).filter(|&other| other != count).map(factor).product() }
}

/// A transient on one grid.
pub trait Course {
    /// `time` never falls from one call to the next.
    fn advance_to(&mut self, time: f64, budget: &mut Budget) -> Solved<()>;

    /// Whether the two give the same results, as nearly as is promised.
    fn agrees_with(&self, finer: &Self) -> bool;
}

/// A transient on two grids, which are refined until they agree.
pub struct Refined<C, Start> {
    start: Start,
    level: u32,
    pair: Solved<[C; 2]>,
}

impl<C: Course, Start: Fn(u32) -> Solved<C>> Refined<C, Start> {
    const FINEST_LEVEL: u32 = 6;

    /// `start` gives the course at time 0 on the grid of a level.
    pub fn new(start: Start) -> Self {
        Self { pair: start(0).and_then(|coarse| Ok([coarse, start(1)?])), start, level: 1 }
    }

    /// The finer course at `time`. After a failure, every later time fails too.
    pub fn at(&mut self, time: f64) -> Solved<&C> {
        if let Err(failure) = self.advance_to(time) {
            self.pair = Err(failure);
        }
        self.pair.as_ref().map(|[_, fine]| fine).map_err(Failure::clone)
    }

    fn advance_to(&mut self, time: f64) -> Solved<()> {
        let [coarse, fine] = self.pair.as_mut().map_err(|failure| failure.clone())?;
        let mut budget = Budget::default();
        loop {
            coarse.advance_to(time, &mut budget)?;
            fine.advance_to(time, &mut budget)?;
            if coarse.agrees_with(fine) {
                return Ok(());
            } else if self.level == Self::FINEST_LEVEL {
                return Err(Failure::not_converged("the transient's results still change on the finest grid"));
            }
            self.level += 1;
            *coarse = std::mem::replace(fine, (self.start)(self.level)?);
        }
    }
}

/// The least time from a change (or from 0) to a later reading. `changes` is in order.
pub fn shortest_lapse(changes: &[f64], readings: impl Iterator<Item = f64>) -> f64 {
    let lapse = |time: f64| time - changes[..changes.partition_point(|&change| change < time)].last().unwrap_or(&0.0);
    readings.map(lapse).filter(|lapse| *lapse > 0.0).fold(f64::INFINITY, f64::min)
}
