//! Each queue's cycle: an aggregate takes all that has come since the last one began, as far as it fits.

use super::Kernel;
use super::ap_buffer::Pressure;
use super::buffer::Walk;
use super::layout::Arrivals;
use super::number::{Lanes, Number, TINY, Time};
use super::offers::Offer;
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
    /// Of the lines that no window holds back.
    pub walk: Walk<L>,
    pub limit: Number<L>,
    pub burst: Number<L>,
    pub bursts: Number<L>,
}

/// A queue's rest between aggregates, if each took all that was waiting.
#[derive(Clone, Copy)]
struct Rest<L> {
    empties: Number<L>,
    time: Number<L>,
    wakes: Number<L>,
    /// The chance that an aggregate holds only repeats.
    repeating: Number<L>,
}

impl<L: Lanes> Kernel<'_, L> {
    #[inline(always)]
    pub(super) fn serve_queues(&mut self, state: &[Number<L>], next: &mut [Number<L>]) {
        let layout = self.layout;
        self.cycles.clear();
        self.carried.clear();
        for (place, contender) in layout.contenders.iter().enumerate() {
            let pressure = self.pressure(state, place);
            for queue in contender.queues.clone() {
                let cycle = self.serve(state, queue, pressure);
                self.cycles.push(cycle);
            }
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

    #[inline(always)]
    fn serve(&mut self, state: &[Number<L>], place: usize, pressure: Pressure<L>) -> Cycle<L> {
        let (layout, zero) = (self.layout, self.constant(0.0));
        let (queue, waits) = (&layout.queues[place], self.waits[place]);
        let mut busy_round = waits.sending + waits.turns + waits.retries;
        if layout.features.links > 1 {
            busy_round.mean = busy_round.mean.max(waits.shortest * (1.0 - layout.queue(state, place).empties.min(1.0)));
        }
        let offer = self.offer(state, place, busy_round.mean, pressure);
        let rest = self.rest(place, offer, busy_round, pressure.age);
        let (walk, limit, [blocking_prob, kept]) = self.overflow(place, offer, busy_round, pressure.level);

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
        let by_kind = (offer.burst_square - offer.burst_time.squared()).max(0.0) + 0.77 * lumps;
        let variance =
            by_kind + 1.3 * by_chance * offer.burst_square + 0.54 * (1.0 - rest.empties) * growth.squared() * by_time;
        let most = payload.squared() * (to_full - 1.0) * (1.0 - 1.0 / packets.max(1.0)) + by_kind + 1e-6;
        let payload = Time { mean: payload, variance: variance * (most / (variance + most)) };
        let Offer { burst, bursts, .. } = offer;
        Cycle {
            time,
            round,
            busy_round,
            empties,
            wakes,
            payload,
            packets,
            filling,
            company,
            walk,
            limit,
            burst,
            bursts,
        }
    }

    #[inline(always)]
    fn rest(&self, place: usize, offer: Offer<L>, busy_round: Time<L>, age: Number<L>) -> Rest<L> {
        let (exchange, waits) = (self.exchanges[place], self.waits[place]);
        let is_whole = 1.0 / (1.0 + exchange.packets * exchange.error_prob);
        let sending = waits.sending;
        // No Poisson arrival in a gamma time, with ln(1 + x) taken as x/√(1 + x).
        let arrivals = offer.bursts * sending.mean;
        let is_quiet = (arrivals / (1.0 + offer.bursts * sending.variance / (sending.mean + TINY)).sqrt()).decayed();
        let empties = is_quiet * is_whole;
        let time = empties / offer.bursts;
        let wakes = time / (time + busy_round.mean + age + empties * waits.waking.mean);
        let poisson = Rest { empties, time, wakes, repeating: is_quiet - empties };
        if !self.layout.queues[place].has_regular_arrivals {
            return poisson;
        }
        // A periodic line's cycle is its period or its round, whichever is longer.
        let (period, round) = (is_whole / offer.bursts, busy_round + waits.waking.with_chance(empties) + age);
        let (rest, is_early) = time_until(period, round);
        // After a longer one the next burst has any phase, and may still come after the sending.
        let free = time_until(period, sending).0;
        let is_late = (1.0 - is_early) * (1.0 - sending.mean / round.mean) * free / period;
        let (rest, weight) = (rest + 0.5 * is_late * free, offer.regularity);
        let regular = is_early + is_late;
        let cycle = rest + busy_round.mean + age + regular * is_whole * waits.waking.mean;
        Rest {
            empties: weight.between(empties, regular * is_whole),
            time: weight.between(time, rest),
            wakes: weight.between(wakes, regular * (period / cycle).min(1.0)),
            ..poisson
        }
    }

    /// What a full aggregate leaves behind, its packets, and the shares that its places refuse and keeps.
    #[inline(always)]
    fn overflow(
        &self,
        place: usize,
        offer: Offer<L>,
        round: Time<L>,
        level: Number<L>,
    ) -> (Walk<L>, Number<L>, [Number<L>; 2]) {
        let (layout, queue, waits) = (self.layout, &self.layout.queues[place], self.waits[place]);
        let (contender, exchange) = (&layout.contenders[queue.contender], self.exchanges[place]);
        let refuses_alone = layout.queues_apart(queue.contender) && queue.has_arrivals;
        let buffer = if refuses_alone { level } else { self.buffer(queue.contender) };
        let (mut limit, mut refused) = (offer.limit, self.constant(0.0));
        let is_own_buffer = contender.group.is_some() && queue.has_arrivals;
        if is_own_buffer {
            // Packets in flight keep their places, so two aggregates share a full buffer.
            limit = limit.min(0.5 * (buffer + offer.packets * (round.mean - exchange.time.mean).max(0.0))).max(1.0);
            // What comes late in a long run of retries finds the buffer full.
            let (countdown, filling) = (self.accesses[queue.contender].countdown, buffer / offer.packets);
            let retry_limit = layout.features.retry_limit;
            let accepting =
                exchange.effort.accepting(contender.edca, retry_limit, waits.failure.mean, countdown, filling);
            refused = (1.0 - accepting) * waits.retries.mean / round.mean;
        }
        let (per_limit, sending) = (1.0 / limit, (exchange.time.mean / round.mean).min(1.0));
        let load = (offer.packets * (1.0 - refused) * round.mean * per_limit).max(1e-9);
        let room = ((buffer - limit - 0.5 * sending * (limit - 1.0)) * per_limit).max(0.0);
        // Each packet that waits stands for all its attempts.
        let room = room / (1.0 - exchange.error_prob);
        let walk = Walk::new(load, offer.unpaced_burst * per_limit, round.scv(), waits.echo, room);
        if !refuses_alone {
            return (walk, limit, [refused, self.constant(1.0)]);
        }
        let [lost, kept] = walk.shares();
        (walk, limit, [refused.between(lost, 1.0), kept * (1.0 - refused)])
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

/// The mean time from the end of `taken` to that of a `period` which began with it, and the chance that there is any.
#[inline(always)]
fn time_until<L: Lanes>(period: Number<L>, taken: Time<L>) -> (Number<L>, Number<L>) {
    let (lead, blur) = (period - taken.mean, 0.5 * taken.scv().min(2.0) * period.min(taken.mean).squared() + 1e-6);
    let apart = (lead.squared() + blur).sqrt();
    let rest = lead.if_below(0.0, 0.5 * blur / (apart - lead.min(0.0)), 0.5 * (apart + lead));
    (rest, rest / apart)
}
