//! A TCP connection in congestion avoidance, with no delay but that of the Wi-Fi.
//!
//! Segments are only counted. The sender learns of a loss at once, and a new segment stands for the lost one.

use std::ops::Range;

/// How long a sender waits when no ACK is due.
pub(super) const TIMEOUT_S: f64 = 0.2;
const LEAST_WINDOW: f64 = 2.0;

pub(super) struct Connection {
    max_window: f64,
    window: f64,
    sent: u64,
    lost: u64,
    received: u64,
    acknowledged: u64,
    /// Segments before this one were sent before the window was last halved.
    recovery_point: u64,
    /// Its segments and ACKs that are in some queue.
    under_way: u64,
}

impl Connection {
    pub fn new(max_window: u32) -> Self {
        let window = f64::from(max_window);
        Self {
            max_window: window,
            window,
            sent: 0,
            lost: 0,
            received: 0,
            acknowledged: 0,
            recovery_point: 0,
            under_way: 0,
        }
    }

    /// The numbers of the segments that fill the window.
    pub fn fill(&mut self) -> Range<u64> {
        let room = (self.window as u64).saturating_sub(self.sent - self.lost - self.acknowledged);
        (self.sent, self.under_way) = (self.sent + room, self.under_way + room);
        self.sent - room..self.sent
    }

    /// Every second segment is answered, with the count of all that have come.
    pub fn receive_segment(&mut self) -> Option<u64> {
        self.received += 1;
        let ack = self.received.is_multiple_of(2).then_some(self.received);
        self.under_way -= u64::from(ack.is_none());
        ack
    }

    pub fn receive_ack(&mut self, count: u64) {
        let new = count.saturating_sub(self.acknowledged);
        self.window = self.max_window.min(self.window + new as f64 / self.window);
        (self.acknowledged, self.under_way) = (self.acknowledged + new, self.under_way - 1);
    }

    pub fn lose_segment(&mut self, number: u64) {
        (self.lost, self.under_way) = (self.lost + 1, self.under_way - 1);
        if number >= self.recovery_point {
            (self.window, self.recovery_point) = (LEAST_WINDOW.max(0.5 * self.window), self.sent);
        }
    }

    pub fn lose_ack(&mut self) {
        self.under_way -= 1;
    }

    /// Nothing will happen before a timeout.
    pub fn is_stalled(&self) -> bool {
        self.under_way == 0
    }

    pub fn time_out(&mut self) {
        self.acknowledged = self.received;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Carries `segments`, less those that are `lost`, and then their ACKs. Gives what the sender sends next.
    fn round_trip(connection: &mut Connection, segments: Range<u64>, lost: &[u64]) -> Range<u64> {
        lost.iter().for_each(|&number| connection.lose_segment(number));
        let arriving = segments.filter(|number| !lost.contains(number));
        let acks: Vec<u64> = arriving.filter_map(|_| connection.receive_segment()).collect();
        acks.into_iter().for_each(|count| connection.receive_ack(count));
        connection.fill()
    }

    #[test]
    fn losses_in_one_window_halve_it_once_and_it_regrows_by_a_segment_a_round() {
        let mut connection = Connection::new(40);
        let mut segments = connection.fill();
        assert_eq!(round_trip(&mut connection, segments, &[]), 40..80);
        segments = round_trip(&mut connection, 40..80, &[50, 51, 60, 79]);
        // Half of 40, and what 36 acknowledged segments add to that: √(20² + 2·36) = 21.7.
        assert_eq!(segments, 80..101);
        for rounds in 1..=30 {
            segments = round_trip(&mut connection, segments, &[]);
            assert!((connection.window - (21.7 + f64::from(rounds)).min(40.0)).abs() < 1.0);
        }
    }

    #[test]
    fn a_sender_whose_acks_are_lost_goes_on_after_a_timeout() {
        let mut connection = Connection::new(2);
        assert_eq!(connection.fill().filter_map(|_| connection.receive_segment()).collect::<Vec<_>>(), [2]);
        assert!(!connection.is_stalled());
        connection.lose_ack();
        assert!(connection.is_stalled() && connection.fill().is_empty());
        connection.time_out();
        assert_eq!(connection.fill(), 2..4);
    }
}
