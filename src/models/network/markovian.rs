//! The M/M/1 queue that stands for a link, a segment or a channel.

use super::rows::store;
use crate::contract::{Output, OutputId, Results, Status};

/// Both in frames a second.
#[derive(Clone, Copy, Default)]
pub(super) struct Mm1Queue {
    pub arrival_rate: f64,
    pub service_rate: f64,
    /// The mean wait and delay, where another model has found them.
    pub solved_times: Option<[f64; 2]>,
}

impl Mm1Queue {
    pub fn new(arrival_rate: f64, service_rate: f64) -> Self {
        Self { arrival_rate, service_rate, solved_times: None }
    }

    pub fn outputs() -> [Output; 4] {
        [
            Output::real("utilisation", "", "arrival rate over service rate"),
            Output::real("waiting_frames", "frames", "mean frames waiting, without the one in service"),
            Output::real("queue_length", "frames", "mean frames, the one in service included"),
            Output::real("delay_s", "s", "mean time from arrival to the end of service"),
        ]
    }

    pub fn utilisation(self) -> f64 {
        self.arrival_rate / self.service_rate
    }

    pub fn is_saturated(self) -> bool {
        self.arrival_rate >= self.service_rate
    }

    /// Null when the queue is saturated, like all that follows from it.
    pub fn delay(self) -> f64 {
        match self.solved_times {
            _ if self.is_saturated() => f64::NAN,
            Some([_, delay]) => delay,
            None => 1.0 / (self.service_rate - self.arrival_rate),
        }
    }

    pub fn waiting_frames(self) -> f64 {
        self.solved_times
            .map_or(self.utilisation() * self.arrival_rate * self.delay(), |[wait, _]| self.arrival_rate * wait)
    }

    /// In the order of [`Self::outputs`].
    pub fn values(self) -> [f64; 4] {
        [self.utilisation(), self.waiting_frames(), self.arrival_rate * self.delay(), self.delay()]
    }

    /// Fills the columns of a model that is this one queue.
    pub fn store(self, outputs: [OutputId; 4], row: usize, results: &mut Results) {
        store(results, row, outputs, self.values());
        if self.is_saturated() {
            results.fail_in_part(row, Status::Unstable, "frames arrive at or above `service_rate`");
        }
    }
}
