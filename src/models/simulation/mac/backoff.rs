//! The rules of one backoff, under the DCF and under EDCA.
//!
//! Idle slots are never stepped through. A count is brought up to date only when the channel turns busy.

use rand::RngExt;

use crate::models::simulation::Random;

/// A node that starts within this time of another has not heard it.
const SENSING_S: f64 = 4e-6;
/// Keeps a start that is exactly that far away from being decided by rounding.
const SENSING_MARGIN: f64 = 1.001;

/// The times that a whole channel shares.
#[derive(Clone, Copy)]
pub(crate) struct Spacing {
    pub slot: f64,
    pub sifs: f64,
    pub sensing: f64,
    pub(super) slots_a_second: f64,
}

impl Spacing {
    /// However short a slot or a frame is, it is long enough to be heard.
    pub fn new(slot: f64, sifs: f64, shortest_frame: f64) -> Self {
        let sensing = SENSING_S.min(0.5 * slot.min(shortest_frame)) * SENSING_MARGIN;
        Self { slot, sifs, sensing, slots_a_second: slot.recip() }
    }

    /// The whole slots between two times, or `None` if they are the wrong way round.
    #[inline]
    pub(super) fn slots_between(&self, from: f64, to: f64) -> Option<u64> {
        (to >= from).then_some(((to - from) * self.slots_a_second) as i64 as u64)
    }
}

/// The airtimes of the frames that open an exchange.
#[derive(Clone, Copy)]
pub(crate) struct Handshake {
    pub rts: f64,
    pub cts: f64,
}

/// How one queue gets the channel, and what it does with it.
#[derive(Clone, Copy)]
pub(crate) struct AccessParameters {
    /// CWmin + 1.
    pub window: u64,
    pub doublings: u32,
    pub retry_limit: Option<u32>,
    /// Or DIFS.
    pub aifs: f64,
    pub is_edca: bool,
    /// Infinite, with no further aggregates, for a queue that sends once.
    pub txop_limit: f64,
    pub handshake: Option<Handshake>,
    pub propagation: f64,
    /// How long after its frame a sender gives up on the reply.
    pub reply_timeout: f64,
    /// Those who hear it collide wait as long as for a reply.
    pub collision_takes_eifs: bool,
}

impl AccessParameters {
    /// W_j
    #[inline]
    pub fn window_after(&self, failures: u32) -> u64 {
        self.window << failures.min(self.doublings)
    }
}

#[derive(Clone, Copy, Default)]
pub(super) struct ContentionWindow {
    /// The attempts in a row that delivered nothing.
    failures: u32,
}

impl ContentionWindow {
    #[inline]
    pub fn draw(self, access: &AccessParameters, random: &mut Random) -> u64 {
        ((u128::from(random.random::<u64>()) * u128::from(access.window_after(self.failures))) >> 64) as u64
    }

    #[inline]
    pub fn reset(&mut self) {
        self.failures = 0;
    }

    #[inline]
    pub fn double(&mut self) {
        self.failures = self.failures.saturating_add(1);
    }

    /// Doubles after an attempt that failed. At the retry limit it starts afresh instead, and says so.
    #[inline]
    pub fn fail(&mut self, access: &AccessParameters) -> bool {
        self.double();
        let is_spent = access.retry_limit.is_some_and(|limit| self.failures > limit);
        if is_spent {
            self.reset();
        }
        is_spent
    }
}

/// It has `slots` left to count, from the time `from` on.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(super) struct Backoff {
    pub from: f64,
    pub slots: u64,
}

impl Backoff {
    /// When it ends, if the channel stays idle.
    #[inline]
    pub fn end(self, spacing: &Spacing) -> f64 {
        self.from + self.slots as i64 as f64 * spacing.slot
    }

    /// Counts down to when a transmission is `heard`, and says whether the count had ended by then. Under EDCA the
    /// boundary at which the other started counts too.
    #[inline]
    pub fn freeze(&mut self, heard: f64, is_edca: bool, spacing: &Spacing) -> bool {
        let Some(passed) = spacing.slots_between(self.from, heard) else { return false };
        let has_ended = self.slots <= passed;
        self.slots = self.slots.saturating_sub(passed + u64::from(is_edca));
        has_ended
    }

    /// For a packet that finds its queue empty and the channel idle. If the count has ended, it goes at the next slot
    /// boundary under EDCA, and otherwise DIFS later.
    #[inline]
    pub fn after_arrival(self, arrival: f64, access: &AccessParameters, spacing: &Spacing) -> Self {
        if access.is_edca {
            let next_boundary = spacing.slots_between(self.from, arrival).map_or(0, |passed| passed + 1);
            Self { slots: self.slots.max(next_boundary), ..self }
        } else if self.slots == 0 || self.end(spacing) <= arrival {
            Self { from: self.from.max(arrival + access.aifs), slots: 0 }
        } else {
            self
        }
    }
}

#[cfg(test)]
mod tests {
    use super::super::tests::{US, best_effort, random, spacing};
    use super::*;

    #[test]
    fn edca_counts_one_more_than_the_dcf_for_a_busy_period() {
        for (is_edca, left) in [(false, 7), (true, 6)] {
            let mut backoff = Backoff { from: 100.0 * US, slots: 10 };
            assert!(!backoff.freeze(99.0 * US, is_edca, &spacing()));
            assert_eq!(backoff.slots, 10, "nothing is counted during AIFS");
            assert!(!backoff.freeze((100.0 + 3.0 * 9.0 + 4.0) * US, is_edca, &spacing()));
            assert_eq!(backoff.slots, left);
        }
        assert!(Backoff { from: 0.0, slots: 3 }.freeze(28.0 * US, true, &spacing()));
        assert!(!Backoff { from: 0.0, slots: 4 }.freeze(28.0 * US, true, &spacing()));
    }

    #[test]
    fn an_arrival_waits_for_the_count_the_next_boundary_or_difs() {
        let (edca, dcf) = (best_effort(), AccessParameters { is_edca: false, aifs: 34.0 * US, ..best_effort() });
        for (access, arrival, start) in [(edca, 10.0, 18.0), (edca, 40.0, 45.0), (dcf, 10.0, 18.0), (dcf, 40.0, 74.0)] {
            let backoff = Backoff { from: 0.0, slots: 2 }.after_arrival(arrival * US, &access, &spacing());
            assert!((backoff.end(&spacing()) / US - start).abs() < 1e-9, "{arrival}: {backoff:?}");
        }
    }

    #[test]
    fn the_window_doubles_to_its_most_and_starts_afresh_at_the_retry_limit() {
        let access = AccessParameters { window: 4, doublings: 2, retry_limit: Some(3), ..best_effort() };
        let (mut window, mut random) = (ContentionWindow::default(), random());
        for (largest, is_spent) in [(3, false), (7, false), (15, false), (15, true), (3, false)] {
            let draws: Vec<u64> = (0..500).map(|_| window.draw(&access, &mut random)).collect();
            assert_eq!((draws.iter().min(), draws.iter().max()), (Some(&0), Some(&largest)));
            assert_eq!(window.fail(&access), is_spent);
        }
    }
}
