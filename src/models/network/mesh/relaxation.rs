//! The fixed-point iteration.
//!
//! No step goes beyond the map's own value, so the iteration ends only at a stable point: from an idle network, the
//! least congested one. An accelerated method could end at the unstable point between two branches.

use crate::models::network::{Failure, Solved};

const MAX_ROUNDS: usize = 50_000;
/// Values below this are held to its absolute accuracy.
const SMALL: f64 = 1e-6;

/// Moves `values` until `map(values, image)` leaves them within `tolerance`. The last call is at the values kept.
pub(super) fn relax(
    values: &mut [f64],
    tolerance: f64,
    mut map: impl FnMut(&[f64], &mut [f64]) -> Solved<()>,
) -> Solved<()> {
    let (mut image, mut last_gaps) = (values.to_vec(), vec![0.0; values.len()]);
    let (mut share, mut spiral) = (0.5, Spiral::new(values.len()));
    for _ in 0..MAX_ROUNDS {
        map(values, &mut image)?;
        let (mut widest, mut overlap, mut last_size) = (0.0_f64, 0.0, f64::MIN_POSITIVE);
        for ((value, target), last_gap) in values.iter().zip(&image).zip(&mut last_gaps) {
            let gap = (target - value) / (value.max(*target) + SMALL);
            widest = widest.max(gap.abs());
            overlap += gap * *last_gap;
            last_size += *last_gap * *last_gap;
            *last_gap = gap;
        }
        if !overlap.is_finite() {
            return Err(Failure::unstable("a link is so crowded that its service time is beyond the range of f64"));
        } else if widest <= tolerance {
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
    Err(Failure::not_converged("the network did not settle on a steady state"))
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
