//! What the channel looks like to a station of each class, when all have the same AIFS.

use super::OperatingPoint;
use crate::models::dcf::contention::{Attempt, Channel, Contention};
use crate::models::dcf::slot::{SlotLaw, mean_slot};
use crate::simd::{Real, Simd};

/// What some stations of one class do in a slot.
#[derive(Clone, Copy)]
struct Senders<S: Simd> {
    none: Real<S>,
    some: Real<S>,
    one: Real<S>,
}

pub(super) struct Medium<S: Simd> {
    /// Each class, were it alone.
    pub classes: Vec<Channel<S>>,
    /// The classes, from the shortest T_c to the longest in every lane.
    by_collision: Vec<usize>,
    /// For each class, all its stations and all but one.
    senders: Vec<[Senders<S>; 2]>,
    /// As [`Self::contend`] left them.
    pub points: Vec<OperatingPoint<S>>,
    attempt_probs: Vec<Real<S>>,
}

impl<S: Simd> Medium<S> {
    pub fn new(by_collision: Vec<usize>) -> Self {
        Self { classes: Vec::new(), by_collision, senders: Vec::new(), points: Vec::new(), attempt_probs: Vec::new() }
    }

    /// Finds each class's operating point, when its intensity −ln(1 − τ) is its share times the `mean`.
    #[inline(always)]
    pub fn contend(&mut self, shares: &[Real<S>], mean: Real<S>) {
        self.senders.clear();
        self.attempt_probs.clear();
        for (class, &share) in self.classes.iter().zip(shares) {
            let (intensity, alone) = (share * mean, class.stations.lt(2.0));
            // Splitting one station from the rest keeps every term exact at τ = 1.
            let (silent, sends) = intensity.decay();
            let (rest_silent, rest_active) = ((class.stations - 2.0).max(0.0) * intensity).decay();
            let fellows = Senders {
                none: alone.select(1.0, silent * rest_silent),
                some: alone.select(0.0, sends.mul_add(rest_silent, rest_active)),
                one: (class.stations - 1.0) * sends * rest_silent,
            };
            let all = Senders {
                none: silent * fellows.none,
                some: sends.mul_add(fellows.none, fellows.some),
                one: class.stations * sends * fellows.none,
            };
            self.senders.push([all, fellows]);
            self.attempt_probs.push(sends);
        }
        self.points.clear();
        for own in 0..self.classes.len() {
            let point = OperatingPoint { attempt_prob: self.attempt_probs[own], contention: self.contention(own) };
            self.points.push(point);
        }
    }

    /// What the stations other than one of the class `own` do.
    #[inline(always)]
    fn contention(&self, own: usize) -> Contention<S> {
        let Channel { durations, error_prob, .. } = self.classes[own];
        let zero = error_prob.constant(0.0);
        // Over the classes so far. A later class that sends sets both times anew. That of a collision with the
        // station is multiplied by its chance.
        let (mut silent, mut active, mut busy_slot, mut collision_time) = (zero + 1.0, zero, zero, zero);
        for &class in &self.by_collision {
            let Senders { none, some, one } = self.senders[class][usize::from(class == own)];
            let theirs = &self.classes[class].durations;
            let law =
                SlotLaw { idle: none, success: one * silent, collision: one.mul_add(active, (some - one).max(0.0)) };
            busy_slot = none.mul_add(busy_slot, law.busy_time(theirs));
            collision_time = none.mul_add(collision_time, some * theirs.collision.max(durations.collision));
            (silent, active) = (none * silent, none.mul_add(active, some));
        }
        Contention {
            attempt: Attempt::new(active.min(1.0), silent, error_prob),
            mean_slot: mean_slot(silent, durations.slot, busy_slot),
            busy_slot,
            success: durations.success,
            collision: active.gt(1e-200).select(collision_time / active, durations.collision),
        }
    }
}
