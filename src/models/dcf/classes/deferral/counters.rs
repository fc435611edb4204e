//! The law of a station's backoff counter, by what the station did in the last busy slot.

use crate::models::dcf::backoff::{Backoff, Stages};
use crate::simd::{Scalar, scalar};

/// A counter that is drawn evenly from one of several windows: each one's chance, and its size.
pub(super) struct Counter(Vec<(f64, f64)>);

impl Counter {
    /// The chance that it is still running after so many slots.
    fn at_least(&self, slots: f64) -> f64 {
        self.0.iter().map(|(chance, window)| chance * (1.0 - slots / window).max(0.0)).sum()
    }

    /// The mean number of slots that it takes beyond so many, that of the attempt included.
    fn slots_beyond(&self, slots: f64) -> f64 {
        let beyond = |window: f64| (window - slots).max(0.0) * (window - slots + 1.0) / (2.0 * window);
        self.0.iter().map(|(chance, window)| chance * beyond(*window)).sum()
    }

    /// For each number of slots that it has run, up to `last`.
    pub fn table(&self, last: usize) -> Vec<Running> {
        let running = |slots: f64| {
            if self.at_least(slots + 1.0) == 0.0 {
                return Running { sends: 1.0, slots_left: 1.0 };
            }
            let open = self.0.iter().filter(|(_, window)| *window > slots);
            let (ends, left) = (open.map(|(chance, window)| chance / window).sum::<f64>(), self.at_least(slots));
            Running { sends: (ends / left).min(1.0), slots_left: (self.slots_beyond(slots) / left).max(1.0) }
        };
        (0..=last).map(|slots| running(slots as f64)).collect()
    }
}

/// A counter that has not run out yet.
#[derive(Clone, Copy)]
pub(super) struct Running {
    /// The chance that it does in the next slot.
    pub sends: f64,
    /// The mean slots until it does, that one included.
    pub slots_left: f64,
}

/// A class's counters.
pub(super) struct Counters {
    /// After sending alone, and after a collision.
    pub fresh: [Counter; 2],
    /// Over all attempts.
    pub any: Counter,
}

impl Counters {
    pub fn new(backoff: &Backoff<Scalar>, didd: bool, collision_prob: f64, error_prob: f64) -> Self {
        let Stages { doublings, retry_limit } = backoff.stages;
        let fails = collision_prob + (1.0 - collision_prob) * error_prob;
        let share = |stage: u32| match retry_limit {
            _ if didd => backoff.didd_weight(stage, scalar(fails), scalar(1.0 - fails)).lanes()[0],
            None if stage < doublings => fails.powi(stage as i32) * (1.0 - fails),
            _ => fails.powi(stage as i32),
        };
        let total: f64 = (0..=backoff.stages.last()).map(share).sum();
        let windows: Vec<_> = (0..=doublings).map(|stage| (0.0, backoff.window_at(stage).lanes()[0])).collect();
        let [mut alone, mut collided, mut any] = [windows.clone(), windows.clone(), windows];
        for stage in 0..=backoff.stages.last() {
            let after_failure = if retry_limit == Some(stage) { 0 } else { doublings.min(stage + 1) as usize };
            let after_success = if didd { stage.saturating_sub(1) as usize } else { 0 };
            let share = share(stage) / total;
            any[doublings.min(stage) as usize].0 += share;
            collided[after_failure].0 += share;
            alone[after_failure].0 += share * error_prob;
            alone[after_success].0 += share * (1.0 - error_prob);
        }
        Self { fresh: [Counter(alone), Counter(collided)], any: Counter(any) }
    }
}
