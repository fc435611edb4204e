//! The fixed-point iteration.
//!
//! No plain step goes beyond the map's own value, so they lead only to a stable point: from an idle network, the least
//! congested one. An accelerated step could lead to the unstable point between two branches, so those only finish
//! what the plain ones have nearly done, or find the point that they circle however short they are.

use crate::models::network::{Failure, Solved};
use crate::models::numerics::anderson::Anderson;

const MAX_ROUNDS: usize = 50_000;
/// Values below this are held to its absolute accuracy.
const SMALL: f64 = 1e-6;
/// An iteration that keeps circling is accelerated this often, from wherever it is, with so long a memory.
const ROUNDS_BETWEEN_LEAPS: usize = 500;
const LEAP_DEPTH: usize = 30;

pub(super) struct Goal {
    pub tolerance: f64,
    /// The widest gap at which acceleration is first tried.
    pub near: f64,
    /// The unknowns from here on are chances that need only absolute accuracy.
    pub first_chance: usize,
}

impl Goal {
    /// What each unknown's gap is measured against.
    fn sizes(&self, values: &[f64], image: &[f64]) -> impl Iterator<Item = f64> {
        let size = |(place, (value, target)): (usize, (&f64, &f64))| {
            if place < self.first_chance { value.max(*target) + SMALL } else { 1.0 }
        };
        values.iter().zip(image).enumerate().map(size)
    }

    fn gaps(&self, values: &[f64], image: &[f64]) -> impl Iterator<Item = f64> {
        image.iter().zip(values).zip(self.sizes(values, image)).map(|((target, value), size)| (target - value) / size)
    }
}

/// Moves `values` until `map(values, image)` leaves them within the tolerance. The last call is at the values kept.
pub(super) fn relax(
    values: &mut [f64],
    goal: &Goal,
    anderson: &mut Anderson,
    mut map: impl FnMut(&[f64], &mut [f64]) -> Solved<()>,
) -> Solved<()> {
    let (mut image, mut last_gaps) = (values.to_vec(), vec![0.0; values.len()]);
    let (mut share, mut spiral, mut near) = (0.5, Spiral::new(values.len()), goal.near);
    for round in 1..=MAX_ROUNDS {
        map(values, &mut image)?;
        let (mut widest, mut overlap, mut last_size) = (0.0_f64, 0.0, f64::MIN_POSITIVE);
        for (gap, last_gap) in goal.gaps(values, &image).zip(&mut last_gaps) {
            widest = widest.max(gap.abs());
            overlap += gap * *last_gap;
            last_size += *last_gap * *last_gap;
            *last_gap = gap;
        }
        if !overlap.is_finite() {
            return Err(Failure::unstable("a link is so crowded that its service time is beyond the range of f64"));
        } else if widest <= goal.tolerance {
            return Ok(());
        } else if widest <= near {
            if let Some(settled) = accelerate(values.to_vec(), image.clone(), goal, anderson, &mut map)? {
                values.copy_from_slice(&settled);
                return Ok(());
            }
            near = 0.1 * widest;
        } else if round % ROUNDS_BETWEEN_LEAPS == 0
            && spiral.persists()
            && let Some(settled) =
                accelerate(values.to_vec(), image.clone(), goal, &mut Anderson::new(LEAP_DEPTH), &mut map)?
        {
            values.copy_from_slice(&settled);
            return Ok(());
        }
        // Gaps that turn back show an overshoot, and by how much.
        let persistence = overlap / last_size;
        share = if persistence < 0.0 { share / (1.0 - persistence).min(4.0) } else { 1.1 * share };
        share = spiral.limit(share, &last_gaps, widest);
        for (value, target) in values.iter_mut().zip(&image) {
            *value += share * (target - *value);
        }
    }
    Err(Failure::not_converged(
        "the network did not settle on a steady state; use `mesh-sim`, or try a low `retry_limit`",
    ))
}

/// The fixed point near `values`, whose `image` is known. `None` if the accelerated steps make no headway.
fn accelerate(
    mut values: Vec<f64>,
    mut image: Vec<f64>,
    goal: &Goal,
    anderson: &mut Anderson,
    map: &mut impl FnMut(&[f64], &mut [f64]) -> Solved<()>,
) -> Solved<Option<Vec<f64>>> {
    anderson.begin(goal.sizes(&values, &image).map(f64::recip).collect());
    let (mut best, mut rounds_since) = (f64::INFINITY, 0);
    while rounds_since < anderson.patience() {
        anderson.step(&mut values, &image);
        map(&values, &mut image)?;
        // This order puts NaN above every number.
        let widest = goal.gaps(&values, &image).map(f64::abs).max_by(f64::total_cmp).unwrap_or(0.0);
        if widest <= goal.tolerance {
            return Ok(Some(values));
        } else if !widest.is_finite() {
            break;
        }
        (best, rounds_since) = if widest < 0.5 * best { (widest, 0) } else { (best, rounds_since + 1) };
    }
    anderson.forget();
    Ok(None)
}

/// Watches for an iteration that circles its fixed point, as when a hidden node throttles the very flow that feeds it.
/// Shorter steps cure that. They would only slow an iteration that creeps past a fold, and that one goes straight.
struct Spiral {
    longest_share: f64,
    /// Over the present stretch: the sum of the shares, of the steps, and of their lengths.
    shares: f64,
    displacement: Vec<f64>,
    path: f64,
    /// The widest gap in this stretch and in the last.
    widest: [f64; 2],
}

impl Spiral {
    /// In full steps: long enough for a few turns.
    const STRETCH: f64 = 20.0;

    fn new(unknowns: usize) -> Self {
        Self {
            longest_share: 1.0,
            shares: 0.0,
            displacement: vec![0.0; unknowns],
            path: 0.0,
            widest: [0.0, f64::INFINITY],
        }
    }

    /// Whether four halvings of the step have not cured it.
    fn persists(&self) -> bool {
        self.longest_share <= 1.0 / 16.0
    }

    /// The share of `gaps` to step by, given the one proposed.
    fn limit(&mut self, share: f64, gaps: &[f64], widest: f64) -> f64 {
        let length = |vector: &[f64]| vector.iter().map(|part| part * part).sum::<f64>().sqrt();
        let share = share.min(self.longest_share);
        self.displacement.iter_mut().zip(gaps).for_each(|(sum, gap)| *sum += share * gap);
        self.path += share * length(gaps);
        self.shares += share;
        self.widest[0] = self.widest[0].max(widest);
        if self.shares >= Self::STRETCH {
            let circles = length(&self.displacement) < 0.5 * self.path && self.widest[0] > 0.5 * self.widest[1];
            let (factor, last_widest) = if circles { (0.5, f64::INFINITY) } else { (1.0, self.widest[0]) };
            *self = Self {
                longest_share: factor * self.longest_share,
                widest: [0.0, last_widest],
                ..Self::new(gaps.len())
            };
        }
        share
    }
}
