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
pub(crate) struct EventQueue {
    heap: BinaryHeap<Reverse<u128>>,
    /// The heap's first has been given out. Most events lead to another, which then takes its place in one step.
    is_first_spent: bool,
}

impl EventQueue {
    /// One at an infinite time never comes.
    #[inline]
    pub fn schedule(&mut self, time: f64, event: Event, subject: usize) {
        let key = Reverse(u128::from(time.to_bits()) << 64 | (event as u128) << 32 | subject as u128);
        if !time.is_finite() {
            self.drop_spent();
        } else if !std::mem::take(&mut self.is_first_spent) {
            self.heap.push(key);
        } else if let Some(mut first) = self.heap.peek_mut() {
            *first = key;
        }
    }

    #[inline]
    fn drop_spent(&mut self) {
        if std::mem::take(&mut self.is_first_spent) {
            self.heap.pop();
        }
    }

    /// Infinite if there is none. Not to be asked straight after an event has been given out.
    #[inline]
    pub fn next_time(&self) -> f64 {
        debug_assert!(!self.is_first_spent);
        self.heap.peek().map_or(f64::INFINITY, |Reverse(key)| f64::from_bits((key >> 64) as u64))
    }

    #[inline(always)]
    pub fn pop_before(&mut self, end: f64) -> Option<(f64, Event, usize)> {
        self.drop_spent();
        let (time, &Reverse(key)) = (self.next_time(), self.heap.peek()?);
        self.is_first_spent = time < end;
        self.is_first_spent.then(|| (time, EVENTS[(key >> 32) as u32 as usize], key as u32 as usize))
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
        queue.schedule(3.0, Event::Timer, 1);
        assert_eq!((queue.pop_before(2.0), queue.next_time()), (None, 2.0));
        assert_eq!(
            std::iter::from_fn(|| queue.pop_before(3.0)).collect::<Vec<_>>(),
            EVENTS.map(|event| (2.0, event, 7))
        );
        assert_eq!([(); 2].map(|_| queue.pop_before(f64::INFINITY)), [Some((3.0, Event::Timer, 1)), None]);
    }
}
