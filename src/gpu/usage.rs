//! What a device has done, for `airsweep bench`.

use std::time::Duration;

#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Usage {
    pub rows: u64,
    /// Evaluations of the map, or Newton steps.
    pub steps: u64,
    /// The steps that would have fitted, since a workgroup lasts as long as its slowest row.
    pub room_for_steps: u64,
    pub bytes_up: u64,
    pub bytes_down: u64,
    /// How long threads have waited for the device.
    pub waited: Duration,
}

impl Usage {
    /// Takes the steps of each row of one workgroup.
    pub(super) fn add_workgroup(&mut self, steps: impl ExactSizeIterator<Item = u32>, size: usize) {
        self.rows += steps.len() as u64;
        let (total, most) = steps.map(u64::from).fold((0, 0), |(total, most), own| (total + own, own.max(most)));
        self.steps += total;
        self.room_for_steps += most * size as u64;
    }

    pub fn steps_for_a_row(&self) -> f64 {
        self.steps as f64 / self.rows as f64
    }

    /// The share of a workgroup's invocations that are at work, on average.
    pub fn occupancy(&self) -> f64 {
        self.steps as f64 / self.room_for_steps as f64
    }
}
