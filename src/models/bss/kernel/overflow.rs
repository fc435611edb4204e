//! What a queue's full aggregates leave behind, and what its places refuse.

use super::Kernel;
use super::buffer::Walk;
use super::number::{Lanes, Number};

#[derive(Clone, Copy)]
pub(super) struct Overflow<L> {
    pub walk: Walk<L>,
    /// The packets of a full aggregate.
    pub limit: Number<L>,
    /// The shares of arrivals that it refuses and that it keeps.
    pub blocking_prob: Number<L>,
    pub kept: Number<L>,
}

impl<L: Lanes> Overflow<L> {
    /// With what a backlog at the end of its places refuses.
    #[inline(always)]
    pub fn block(&mut self) {
        let [lost, kept] = self.walk.shares();
        (self.blocking_prob, self.kept) = (self.blocking_prob.between(lost, 1.0), kept * (1.0 - self.blocking_prob));
    }
}

impl<L: Lanes> Kernel<'_, L> {
    #[inline(always)]
    pub(super) fn overflow(&self, place: usize, level: Number<L>) -> Overflow<L> {
        let (layout, queue, waits) = (self.layout, &self.layout.queues[place], self.waits[place]);
        let (offer, round) = (&self.offers[place], self.offers[place].busy_round);
        let (contender, exchange) = (&layout.contenders[queue.contender], self.exchanges[place]);
        let buffer = if layout.refuses_alone(place) { level } else { self.buffer(queue.contender) };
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
        Overflow { walk, limit, blocking_prob: refused, kept: self.constant(1.0) }
    }
}
