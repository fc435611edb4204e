//! The event queue.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

/// At one time they come in this order, so that frames which only touch do not overlap.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Event {
    FrameEnd,
    ReplyTimeout,
    /// One of the upper layer's.
    Timer,
    Arrival,
    Beacon,
    FrameStart,
    BackoffEnd,
}

const EVENTS: [Event; 7] = {
    use Event::*;
    [FrameEnd, ReplyTimeout, Timer, Arrival, Beacon, FrameStart, BackoffEnd]
};

/// Events with their times and subjects: a node, a queue, a link or a timer.
///
/// Each is one integer, so that comparing two takes no branch. The bits of times sort as the times do.
#[derive(Default)]
pub(crate) struct EventQueue(BinaryHeap<Reverse<u128>>);

impl EventQueue {
    /// One at an infinite time never comes.
    #[inline]
    pub fn schedule(&mut self, time: f64, event: Event, subject: usize) {
        if time < f64::INFINITY {
            self.0.push(Reverse(u128::from(time.to_bits()) << 64 | (event as u128) << 32 | subject as u128));
        }
    }

    /// Infinite if there is none.
    #[inline]
    pub fn next_time(&self) -> f64 {
        self.0.peek().map_or(f64::INFINITY, |Reverse(key)| f64::from_bits((key >> 64) as u64))
    }

    #[inline]
    pub fn pop(&mut self) -> Option<(f64, Event, usize)> {
        let Reverse(key) = self.0.pop()?;
        Some((f64::from_bits((key >> 64) as u64), EVENTS[(key >> 32) as u32 as usize], key as u32 as usize))
    }

    #[inline]
    pub fn pop_before(&mut self, time: f64) -> Option<(f64, Event, usize)> {
        if self.next_time() < time { self.pop() } else { None }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn events_come_by_time_and_then_by_kind() {
        let mut queue = EventQueue::default();
        EVENTS.iter().rev().for_each(|&event| queue.schedule(2.0, event, 7));
        queue.schedule(f64::INFINITY, Event::Timer, 0);
        queue.schedule(1e-9, Event::BackoffEnd, 4_000_000_000);
        assert_eq!(queue.pop_before(2.0), Some((1e-9, Event::BackoffEnd, 4_000_000_000)));
        assert_eq!(queue.pop_before(2.0), None);
        assert_eq!(std::iter::from_fn(|| queue.pop()).collect::<Vec<_>>(), EVENTS.map(|event| (2.0, event, 7)));
    }
}
