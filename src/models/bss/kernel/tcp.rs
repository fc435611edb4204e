//! TCP: a line of segments sends its window in a round trip, and its ACKs are a line the other way.

use super::Kernel;
use super::ap_buffer::Pressure;
use super::number::{Lanes, Number};
use super::state::ConnectionState;

/// A window is near the root of this over the chance that a segment ends it (Mathis et al., "The macroscopic behavior
/// of the TCP congestion avoidance algorithm").
pub(super) const MATHIS: f64 = 1.5;

impl<L: Lanes> Kernel<'_, L> {
    /// The window that a full buffer and spent retries leave. These take a whole aggregate, and halve it once.
    #[inline(always)]
    pub(super) fn open_window(&self, line: usize, limit: Number<L>, pressure: Pressure<L>) -> Number<L> {
        let between_drops = MATHIS / (self.exchanges[self.layout.lines[line].queue].effort.drop_prob + 1e-9);
        let held = (self.packets[line].window * pressure.opening).min(pressure.level);
        held.min(between_drops).min((between_drops * limit).sqrt()).max(2.0)
    }

    /// What the ACKs add to a line's round trip.
    #[inline(always)]
    pub(super) fn returning(&self, state: &[Number<L>], data: usize) -> Number<L> {
        let (layout, line) = (self.layout, &self.layout.lines[data]);
        let back = layout.queues[layout.lines[line.partner].queue].contender;
        layout.connection(state, line.connection).returning + self.age_at(state, back)
    }

    /// Segments that are delivered in a µs.
    #[inline(always)]
    pub(super) fn segment_rate(&self, data: usize) -> Number<L> {
        self.carried[data].rate * (1.0 - self.exchanges[self.layout.lines[data].queue].error_prob)
    }

    /// The burst and the rate of a line of ACKs. The clients' lines are served first, so the access point's ACKs
    /// follow this pass's segments.
    #[inline(always)]
    pub(super) fn acks(&self, state: &[Number<L>], line: usize) -> (Number<L>, Number<L>) {
        let line = &self.layout.lines[line];
        let connection = self.layout.connection(state, line.connection);
        let rate = if line.route.is_down { self.segment_rate(line.partner) } else { connection.rate };
        ((0.5 * connection.burst).max(1.0), 0.5 * rate)
    }

    #[inline(always)]
    pub(super) fn acknowledge(&self, state: &[Number<L>], data: usize) -> ConnectionState<Number<L>> {
        let (layout, line) = (self.layout, &self.layout.lines[data]);
        let (back, cycle) = (layout.lines[line.partner].queue, self.cycles[line.queue]);
        let (ack_cycle, ack_waits) = (self.cycles[back], self.waits[back]);
        let waking = ack_waits.waking.mean + ack_waits.turns.mean + ack_waits.retries.mean;
        let wait = ack_cycle.wakes.between(ack_cycle.round.residual().mean, waking) + self.exchanges[back].time.mean;
        // The sender's own aggregates take up some of that, and are counted in its round.
        let elsewhere = 1.0 - (self.exchanges[line.queue].time.mean / cycle.time).min(1.0);
        // No more than a window goes between two aggregates of ACKs, and no more than twice what one of those holds.
        let mut trip = ack_cycle.busy_round.mean * (1.0 + ack_cycle.busy_round.scv().min(1.0) * elsewhere);
        if !layout.is_fifo_ap(layout.queues[back].contender) {
            let rounds = self.carried[data].window / (2.0 * self.carried[line.partner].allowance);
            trip = trip.max(rounds * ack_cycle.busy_round.mean);
        }
        let own_part = cycle.busy_round.mean + self.age_at(state, layout.queues[line.queue].contender);
        let rate = self.segment_rate(data);
        ConnectionState { rate, burst: rate * cycle.time, returning: (wait * elsewhere).max(trip - own_part) }
    }
}
