//! What holds a packet up beyond its queue's next aggregate, and what a full buffer refuses by chance.

use super::Kernel;
use super::buffer::Walk;
use super::layout::Arrivals;
use super::number::{Lanes, Number, TINY, Time};
use super::overflow::Overflow;

#[derive(Clone, Copy)]
pub(super) struct Backlog<L> {
    pub wait: Time<L>,
    pub blocking_prob: Number<L>,
    /// The load on what a packet waits for, with aggregates as full as they can be.
    pub load: Number<L>,
}

impl<L: Lanes> Kernel<'_, L> {
    /// At a client, or where turns go by airtime.
    #[inline(always)]
    pub(super) fn own_backlog(&self, state: &[Number<L>], place: usize) -> Backlog<L> {
        let (layout, zero) = (self.layout, self.constant(0.0));
        let (line, own) = (&layout.lines[place], self.carried[place]);
        let (queue, cycle) = (&layout.queues[line.queue], self.cycles[line.queue]);
        let Overflow { mut walk, limit, .. } = self.overflows[line.queue];
        // Alone, a leftover waits the round of a full aggregate. Others slow the rounds just when there are leftovers.
        let full_round = cycle.busy_round.mean + (limit / cycle.packets - 1.0).max(0.0) * cycle.payload.mean;
        let turn = (8.0 * self.accesses[queue.contender].busy_prob).share().between(full_round, cycle.time);
        let mut turnover = limit * turn / cycle.packets;
        let (round, mut blocking_prob, mut behind_windows) = (cycle.busy_round, own.blocking_prob, None);
        if layout.is_fair_ap(queue.contender) {
            let (level, per_limit) = (layout.ap(state, queue.contender).backlog, 1.0 / own.allowance);
            let bursts = if line.route.arrivals == Arrivals::Poisson { own.burst * per_limit } else { zero };
            let (load, room) = (own.offered * round.mean * per_limit, (level * per_limit - 1.0).max(0.0));
            walk = Walk::new(load, bursts, round.scv(), self.waits[line.queue].echo, room);
            (turnover, blocking_prob) = (own.allowance / own.rate, walk.shares()[0]);
        } else if queue.has_segments {
            let mut longest = zero;
            for other in queue.lines.clone() {
                if layout.lines[other].route.arrivals == Arrivals::Segments {
                    let segments = self.carried[other];
                    longest = longest
                        .max(segments.window / self.delivery_rate(other) * (1.0 - segments.rate / segments.offered));
                }
            }
            behind_windows = Some(Time::fixed(longest.min(self.buffer(queue.contender) * cycle.time / cycle.packets)));
        }
        let mut ahead = zero;
        if layout.is_fair_ap(queue.contender) && queue.lines.len() > 1 {
            // Its line is the last to take its turn, which matters if an aggregate holds a packet or two.
            for other in queue.lines.clone().filter(|&other| other != place) {
                ahead += (self.carried[other].rate * round.mean).min(1.0);
            }
            ahead = ahead * (2.0 - own.limit).max(0.0) * round.mean;
        }
        let wait = match behind_windows {
            Some(wait) => wait,
            None => walk.left_behind(walk.overflow_prob()).times(turnover) + ahead,
        };
        // It is a count of rounds, each of which varies.
        let variance = wait.variance + round.variance * (wait.mean / round.mean);
        Backlog { wait: Time { variance, ..wait }, blocking_prob, load: walk.load }
    }

    /// Under `fifo`, where the leftovers of all queues stand in one line, as in M/G/1.
    #[inline(always)]
    pub(super) fn shared_backlog(&self, state: &[Number<L>], contender: usize) -> Backlog<L> {
        let (layout, zero, age) = (self.layout, self.constant(0.0), self.age_at(state, contender));
        let [mut load, mut noise, mut overflowing, mut splitting, mut packets, mut held, mut unevenness] = [zero; 7];
        for queue in layout.contenders[contender].queues.clone() {
            let (cycle, exchange, waits) = (self.cycles[queue], self.exchanges[queue], self.waits[queue]);
            let (copies, Overflow { walk, limit, .. }) = (self.copies(queue), self.overflows[queue]);
            unevenness += copies * waits.service.squared() * waits.sending.scv() / cycle.time;
            if layout.queues[queue].has_segments {
                continue;
            }
            let packet = cycle.payload.mean / cycle.packets * exchange.stretch * exchange.share * waits.link_share;
            let full = waits.service + (limit - cycle.packets).max(0.0) * packet;
            let (rate, burst) = (copies * walk.load / cycle.busy_round.mean, self.offers[queue].burst / limit);
            // Many periodic sources together are nearly Poisson.
            let dispersion = (1.0 / copies.max(1.0)).between(burst + walk.unevenness, walk.dispersion);
            let walk = Walk { load: walk.load * (1.0 + age / cycle.busy_round.mean), dispersion, ..walk };
            let square = rate * full.squared();
            (load, noise) = (load + rate * full, noise + square * dispersion);
            overflowing += square * dispersion * walk.overflow_prob();
            splitting += square * (burst - 1.0).max(0.0);
            packets += rate * limit;
            held += rate * limit * (0.5 * cycle.round.mean + exchange.time.mean);
        }
        let (load, noise) = (load.max(1e-9), noise + 1e-9);
        let (unit, room) = (noise / load, (self.cell().ap_buffer - held).max(0.0) * load / (packets + 1e-12));
        let walk = Walk {
            load: load.min(1.0),
            dispersion: self.constant(1.0),
            unevenness: zero,
            room: (room / unit).min(1e9),
        };
        let overflow_prob = ((overflowing + splitting) / noise).min(1.0);
        let by_chance = walk.left_behind(overflow_prob).times(unit);
        let variance = by_chance.variance * (by_chance.mean / (age + by_chance.mean + TINY)) + age * unevenness;
        let wait = Time { mean: (by_chance.mean - age).max(0.0), variance };
        Backlog { wait, blocking_prob: walk.shares()[0] * overflow_prob, load }
    }
}
