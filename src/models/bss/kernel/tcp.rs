//! TCP: a line of segments sends its window in a round trip, and its ACKs are a line the other way.

use super::Kernel;
use super::ap_buffer::Pressure;
use super::layout::Arrivals;
use super::number::{Lanes, Number, Time};
use super::state::ConnectionState;

/// A window is near the root of this over the chance that a segment ends it (Mathis et al., "The macroscopic behavior
/// of the TCP congestion avoidance algorithm").
pub(super) const MATHIS: f64 = 1.5;

/// A window's mean over its peak, if so likely a full buffer halves it before it has regrown.
#[inline(always)]
pub(super) fn sawtooth<L: Lanes>(overflow_prob: Number<L>) -> Number<L> {
    1.0 - 0.21 * overflow_prob
}

/// The chance of that, when other packets come in `swells` to the places that the `windows` leave.
#[inline(always)]
pub(super) fn overflow_prob<L: Lanes>(swells: Number<L>, windows: Number<L>, buffer: Number<L>) -> Number<L> {
    let crowding = (swells / (buffer - windows).max(0.05 * buffer)).squared();
    crowding / (1.0 + crowding)
}

impl<L: Lanes> Kernel<'_, L> {
    /// The window that a full buffer and spent retries leave. These take a whole aggregate, and halve it once.
    #[inline(always)]
    pub(super) fn open_window(
        &self,
        state: &[Number<L>],
        line: usize,
        limit: Number<L>,
        pressure: Pressure<L>,
    ) -> Number<L> {
        let (layout, own) = (self.layout, &self.layout.lines[line]);
        let between_drops = 0.66 * MATHIS / (self.exchanges[own.queue].effort.drop_prob + 1e-9);
        let mut held = (self.packets[line].window * pressure.opening).min(pressure.level);
        if layout.features.has_errors {
            // Some of the window has arrived, and waits at the receiver for what was lost.
            held *= 1.0 - 0.71 * self.exchanges[own.queue].error_prob;
        }
        if !own.route.is_down && layout.queues[own.queue].has_arrivals {
            // The client's other packets wait as long, and take places as their rate says.
            let rate = layout.connection(state, own.connection).rate;
            let room = pressure.level * rate / (rate + self.mixes[own.queue].packet_rate);
            held = held.min(room) * sawtooth(((held / room - 0.91) * 10.0).share());
        }
        held.min(between_drops).min(1.7 * (between_drops * limit).sqrt()).max(2.0)
    }

    /// What the ACKs add to a line's round trip.
    #[inline(always)]
    pub(super) fn returning(&self, state: &[Number<L>], data: usize) -> Number<L> {
        let (layout, line) = (self.layout, &self.layout.lines[data]);
        let back = layout.queues[layout.lines[line.partner].queue].contender;
        layout.connection(state, line.connection).returning + self.age_at(state, back)
    }

    /// A line's packets that are delivered in a µs.
    #[inline(always)]
    pub(super) fn delivery_rate(&self, data: usize) -> Number<L> {
        self.carried[data].rate * (1.0 - self.exchanges[self.layout.lines[data].queue].error_prob)
    }

    /// The burst and the rate of a line of ACKs. The clients' lines are served first, so the access point's ACKs
    /// follow this pass's segments.
    #[inline(always)]
    pub(super) fn acks(&self, state: &[Number<L>], line: usize) -> (Number<L>, Number<L>) {
        let line = &self.layout.lines[line];
        let connection = self.layout.connection(state, line.connection);
        let rate = if line.route.is_down { self.delivery_rate(line.partner) } else { connection.rate };
        ((0.5 * connection.burst).max(1.0), 0.5 * rate)
    }

    /// The share of time in which a queue is not sending.
    #[inline(always)]
    fn elsewhere(&self, queue: usize) -> Number<L> {
        1.0 - (self.exchanges[queue].time.mean / self.cycles[queue].time).min(1.0)
    }

    /// What ACKs that do not pile up add to the round trip. The sender's own aggregates are counted in its round.
    #[inline(always)]
    fn ack_wait(&self, data: usize) -> Number<L> {
        let line = &self.layout.lines[data];
        let back = self.layout.lines[line.partner].queue;
        let (cycle, waits) = (self.cycles[back], self.waits[back]);
        let waking = waits.waking.mean + waits.turns.mean + waits.retries.mean;
        let wait = cycle.wakes.between(cycle.round.residual().mean, waking) + self.exchanges[back].time.mean;
        // They come as the segments end, and so always count down.
        0.62 * self.accesses[self.layout.queues[back].contender].after_busy.mean
            + 0.5 * wait * self.elsewhere(line.queue)
    }

    #[inline(always)]
    pub(super) fn acknowledge(&self, state: &[Number<L>], data: usize) -> ConnectionState<Number<L>> {
        let (layout, line) = (self.layout, &self.layout.lines[data]);
        let (back, cycle) = (layout.lines[line.partner].queue, self.cycles[line.queue]);
        let (ack_cycle, elsewhere) = (self.cycles[back], self.elsewhere(line.queue));
        // No more than a window goes between two aggregates of ACKs, and no more than twice what one of those holds.
        let mut trip = ack_cycle.busy_round.mean * (1.0 + 1.15 * ack_cycle.busy_round.scv().min(1.0) * elsewhere);
        if !layout.is_fifo_ap(layout.queues[back].contender) {
            // An ACK that finds no room is made up for by the next.
            let waiting = (0.5 * self.carried[data].window).min(self.buffer(layout.queues[back].contender));
            let rounds = waiting / self.carried[line.partner].allowance;
            trip = trip.max(rounds * ack_cycle.busy_round.mean);
        }
        let own_part = cycle.busy_round.mean + self.age_at(state, layout.queues[line.queue].contender);
        let (rate, aggregates) =
            (self.delivery_rate(data), (self.carried[data].window / self.carried[data].limit).max(1.0));
        ConnectionState {
            rate,
            burst: rate * cycle.time,
            returning: self.ack_wait(data).max(trip - own_part),
            aggregates,
        }
    }

    /// By Little's law: the part of the round trip that is not the ACKs'. `sending` is a segment's time on the air.
    #[inline(always)]
    pub(super) fn segment_wait(&self, state: &[Number<L>], line: usize, sending: Number<L>) -> Time<L> {
        let (layout, own, rate) = (self.layout, self.carried[line], self.delivery_rate(line));
        let (queue, acks) = (layout.lines[line].queue, layout.lines[line].partner);
        let (cycle, exchange, back) = (self.cycles[queue], self.exchanges[queue], layout.lines[acks].queue);
        let window = own.window * self.share_of_peak(state, line);
        // ACKs pile up only if they are the slower end.
        let returning = self.returning(state, line);
        let pile_up = (0.71 * (returning + cycle.busy_round.mean) * rate / own.window).min(1.0).powi(4);
        let returning =
            pile_up.between(self.ack_wait(line) + self.age_at(state, layout.queues[back].contender), returning);
        let returning = returning + 0.15 * self.cycles[back].round.residual().mean;
        let stay = window / rate - returning - exchange.reply - 0.5 * cycle.payload.mean * exchange.stretch - sending;
        // However long the ACKs take, the segments that they release at once must take their turns.
        let released = (2.0 * self.carried[acks].rate * self.cycles[back].time).min(window);
        let in_each = own.rate * cycle.time + own.limit * (1.0 - 2.0 * cycle.filling).max(0.0);
        let rounds = 1.0 + 0.5 * (released / in_each - 1.0).max(0.0);
        let least = 0.88 * (rounds * cycle.busy_round.mean - exchange.time.mean).max(0.0);
        // The rest of the window queues at the sender as far as that is busy.
        let busy = ((cycle.busy_round.mean + self.age_at(state, layout.queues[queue].contender)) / cycle.time).min(1.0);
        let (room, queued) = ((stay - least).max(0.0), 4.0 * cycle.busy_round.mean * busy.powi(3) / (1.001 - busy));
        let mean = least + room * queued / (room + queued + 1e-9);
        Time { mean, variance: cycle.round.variance * (mean / cycle.round.mean).max(1.0) }
    }

    /// The factor on the `wait` of a packet that stands in one line with a queue's `segments`, and so waits as they do.
    #[inline(always)]
    pub(super) fn among_segments(&self, segments: usize, theirs: Number<L>, wait: Number<L>) -> Number<L> {
        let (own, acks) = (self.carried[segments], &self.layout.lines[self.layout.lines[segments].partner]);
        let are_there = (2.3 * theirs / self.cycles[acks.queue].time).min(1.0);
        let weight = are_there * (0.2 + 0.67 * (1.0 - own.limit / own.window).max(0.0));
        weight.between(1.0, theirs / (wait + 1e-3))
    }

    /// Where turns go by airtime, a line's window is the peak of its sawtooth.
    #[inline(always)]
    fn share_of_peak(&self, state: &[Number<L>], data: usize) -> Number<L> {
        let (layout, zero) = (self.layout, self.constant(0.0));
        let contender = layout.queues[layout.lines[data].queue].contender;
        if !layout.goes_by_airtime(contender) {
            return zero + 1.0;
        }
        let [mut swells, mut windows] = [zero; 2];
        for place in layout.contenders[contender].lines.clone() {
            let (queue, own) = (layout.lines[place].queue, self.carried[place]);
            let copies = self.copies(queue);
            match layout.lines[place].route.arrivals {
                Arrivals::Segments => windows += copies * self.packets[place].window,
                _ => {
                    swells +=
                        copies * own.rate * self.cycles[queue].round.met().mean + 0.83 * copies.min(1.0) * own.burst
                }
            }
        }
        let is_cut = ((1.0 - layout.ap(state, contender).backlog / self.packets[data].window) * 20.0).share();
        sawtooth(is_cut.max(overflow_prob(swells, windows, self.cell().ap_buffer)))
    }
}
