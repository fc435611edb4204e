//! Each queue's cycle: an aggregate takes all that has come since the last one began, as far as it fits.

use std::ops::Range;

use super::Kernel;
use super::ap_buffer::Pressure;
use super::layout::Arrivals;
use super::number::{Lanes, Number, Time};
use super::overflow::Overflow;
use super::state::{ApState, QueueState};

#[derive(Clone, Copy)]
pub(super) struct Cycle<L> {
    /// From one aggregate to the next.
    pub time: Number<L>,
    /// The part in which the queue is not idle, without any age under `fifo`.
    pub round: Time<L>,
    /// That if it never empties.
    pub busy_round: Time<L>,
    pub empties: Number<L>,
    /// The share of bursts that find it idle.
    pub wakes: Number<L>,
    pub payload: Time<L>,
    pub packets: Number<L>,
    /// The mean share of a full aggregate.
    pub filling: Number<L>,
    /// The mean time of the other bursts in a burst's aggregate.
    pub company: Number<L>,
}

impl<L: Lanes> Kernel<'_, L> {
    #[inline(always)]
    pub(super) fn serve_queues(&mut self, state: &[Number<L>], next: &mut [Number<L>]) {
        let layout = self.layout;
        self.offers.clear();
        self.rests.clear();
        self.overflows.clear();
        self.cycles.clear();
        self.carried.clear();
        // The clients are served together, as each has one queue and all have like buffers.
        for place in layout.client_contenders.saturating_sub(1)..layout.contenders.len() {
            let (contender, pressure) = (&layout.contenders[place], self.pressure(state, place));
            self.serve(state, self.cycles.len()..contender.queues.end, pressure);
            if contender.group.is_none() {
                let backlog = if layout.goes_by_airtime(place) {
                    self.next_level(place, pressure.level)
                } else {
                    self.next_age(place, pressure)
                };
                layout.set_ap(next, place, ApState { backlog, ..layout.ap(next, place) });
            }
        }
        for (place, &Cycle { time, round, empties, payload, .. }) in self.cycles.iter().enumerate() {
            let (waking, spread) = (empties * self.waits[place].waking.mean, payload.spread());
            let own = QueueState { cycle: time, round: round.mean, empties, waking, payload: payload.mean, spread };
            layout.set_queue(next, place, own);
        }
        for (place, line) in layout.lines.iter().enumerate() {
            if line.route.arrivals == Arrivals::Segments {
                layout.set_connection(next, line.connection, self.acknowledge(state, place));
            }
        }
    }

    /// Each step is a long chain of quotients, so it is taken for all the queues before the next, and they overlap.
    #[inline(always)]
    fn serve(&mut self, state: &[Number<L>], queues: Range<usize>, pressure: Pressure<L>) {
        let layout = self.layout;
        for queue in queues.clone() {
            let offer = self.offer(state, queue, pressure);
            self.offers.push(offer);
        }
        for queue in queues.clone() {
            self.rests.push(self.rest(queue, pressure.age));
        }
        for queue in queues.clone() {
            self.overflows.push(self.overflow(queue, pressure.level));
        }
        for queue in queues.clone().filter(|&queue| layout.queues[queue].has_regular_arrivals) {
            self.rests[queue] = self.regular_rest(queue, pressure.age);
        }
        for queue in queues.clone().filter(|&queue| layout.refuses_alone(queue)) {
            self.overflows[queue].block();
        }
        for queue in queues {
            let cycle = self.cycle(queue, pressure);
            self.cycles.push(cycle);
        }
    }

    #[inline(always)]
    fn cycle(&mut self, place: usize, pressure: Pressure<L>) -> Cycle<L> {
        let (layout, zero) = (self.layout, self.constant(0.0));
        let (queue, waits, offer, rest) =
            (&layout.queues[place], self.waits[place], self.offers[place], self.rests[place]);
        let (busy_round, Overflow { limit, blocking_prob, kept, .. }) = (offer.busy_round, self.overflows[place]);

        // What does not fit an aggregate keeps the queue from resting.
        let (unrested, resting) = (busy_round.mean + pressure.age, rest.empties * waits.waking.mean + rest.time);
        let aggregates = offer.packets * kept / limit;
        let mut time = (unrested + resting).min(1.0 / (aggregates + offer.tcp_aggregates)).min(offer.tcp_cycle);
        if !layout.is_fifo_ap(queue.contender) {
            time = time.max(busy_round.mean);
        }
        let slack = if queue.has_segments { zero } else { ((time - unrested) / (resting + 1e-3)).share() };
        let (empties, wakes) = (rest.empties * slack, rest.wakes * (slack * (unrested + resting) / time).min(1.0));
        let round = busy_round + waits.waking.with_chance(empties);

        if layout.is_fair_ap(queue.contender) {
            self.share_by_turns(place, time, busy_round.mean, pressure.level);
        }
        // TCP takes what the other lines of a client's queue leave.
        let spare = (1.0 / time - aggregates).max(0.002 / time);
        let [mut payload, mut packets, mut filling, mut growth, mut lumps] = [zero; 5];
        for line in queue.lines.clone() {
            let (own, is_segments) = (&mut self.carried[line], layout.lines[line].route.arrivals == Arrivals::Segments);
            match (layout.queues_apart(queue.contender), is_segments) {
                (true, true) => own.rate = own.offered * (spare / offer.tcp_aggregates).min(1.0),
                (true, false) => (own.rate, own.blocking_prob) = (own.offered * kept, blocking_prob),
                (false, true) => {}
                (false, false) => own.blocking_prob = 1.0 - pressure.admitted,
            }
            let (sent, packet_time) = (own.rate * time, self.packets[line].time);
            (payload, packets, filling) = (payload + sent * packet_time, packets + sent, filling + sent / own.limit);
            if !is_segments {
                growth += own.rate * packet_time;
            } else {
                // Segments come a window or a full aggregate at a time.
                lumps += sent * (own.burst - sent).max(0.0) * packet_time.squared();
            }
        }

        // An aggregate varies with the bursts in it, and with the time over which they came.
        let (more, to_full) = ((offer.bursts * time - 1.0 + rest.repeating).max(0.0), 1.0 / filling.min(1.0).max(1e-6));
        let (per_burst, by_chance) = (1.0 / (1.0 + more), offer.irregularity.between(more.min(0.025), more));
        let by_time = round.variance * (more * per_burst).between(offer.irregularity, 1.0);
        let others = more + (offer.irregularity * by_chance + offer.bursts.squared() * by_time) * per_burst;
        let company = (offer.burst_time * others).min(payload * to_full - offer.burst_time).max(0.0);
        let by_chance = by_chance + rest.repeating * (1.0 - rest.repeating);
        let by_kind = (offer.burst_square - offer.burst_time.squared()).max(0.0) + 0.71 * lumps;
        let variance =
            by_kind + 1.4 * by_chance * offer.burst_square + 0.51 * (1.0 - rest.empties) * growth.squared() * by_time;
        let most = payload.squared() * (to_full - 1.0) * (1.0 - 1.0 / packets.max(1.0)) + by_kind + 1e-6;
        let payload = Time { mean: payload, variance: variance * (most / (variance + most)) };
        Cycle { time, round, busy_round, empties, wakes, payload, packets, filling, company }
    }

    /// Under `airtime`, a client's lines take turns packet by packet.
    #[inline(always)]
    fn share_by_turns(&mut self, place: usize, cycle: Number<L>, round: Number<L>, level: Number<L>) {
        let (lines, zero) = (self.layout.queues[place].lines.clone(), self.constant(0.0));
        let (mut one_each, mut modest, mut filling) = (zero, zero, zero);
        for own in &self.carried[lines.clone()] {
            one_each += 1.0 / own.limit;
        }
        let even = 1.0 / one_each;
        for own in &self.carried[lines.clone()] {
            modest += (own.offered * round).min(even) / own.limit;
        }
        for own in &mut self.carried[lines.clone()] {
            own.allowance = (own.limit * (1.0 - modest) + (own.offered * round).min(even)).min(level);
            own.rate = own.offered.min(own.allowance / round).min(level / cycle);
            filling += own.rate * round / own.limit;
        }
        // With more than two, those that want more than their turn may each count on the same leftovers.
        if lines.len() > 2 {
            for own in &mut self.carried[lines] {
                own.rate = own.rate / filling.max(1.0);
            }
        }
    }
}
