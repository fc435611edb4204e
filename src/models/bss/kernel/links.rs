//! Several links that work at once. Older clients have only the first, which the others then avoid.

use super::Kernel;
use super::number::{Lanes, Number, Time};

impl<L: Lanes> Kernel<'_, L> {
    #[inline(always)]
    pub(super) fn left_by_older_clients(&self) -> Number<L> {
        let mut taken = self.constant(0.0);
        for demand in &self.demands {
            taken += demand.copies * demand.confined * (demand.busy + demand.periods * demand.aifs);
        }
        (1.0 - 0.94 * taken).max(0.02)
    }

    /// How much of a rival a contender meets, if these shares of `own` and of the `other` keep to the first link.
    #[inline(always)]
    pub(super) fn overlap(&self, free: Number<L>, own: Number<L>, other: Number<L>) -> Number<L> {
        let links = f64::from(self.layout.features.links);
        let on_first = free / (free + (links - 1.0));
        1.0 - other * (1.0 - own) * (1.0 - on_first) - 0.58 * own * (1.0 - other) * (1.0 - links * on_first)
    }

    /// The share of the `other` queue's turns that a queue of the same access point gets round on another link.
    #[inline(always)]
    pub(super) fn bypassed(&self, queue: usize, other: usize) -> Number<L> {
        0.95 * self.is_older(other) * (1.0 - self.is_older(queue))
    }

    /// Each link has a backoff of its own, so a packet waits only while all the others are taken too.
    #[inline(always)]
    pub(super) fn spread_over_links(&mut self, contender: usize, first_link_free: Number<L>) {
        let (links, queues) = (self.layout.features.links, self.layout.contenders[contender].queues.clone());
        let (per_link, confined) = (1.0 / f64::from(links), self.demands[contender].confined);
        let mut serving = self.constant(0.0);
        for queue in queues.clone() {
            let spread = 1.0 - 0.58 * self.is_older(queue);
            serving += spread * self.copies(queue) * self.exchanges[queue].rate * self.waits[queue].service * per_link;
        }
        let busy_prob = self.accesses[contender].busy_prob * confined.between(1.0, first_link_free);
        let others_taken = serving.min(1.0).between(busy_prob, 1.0);
        // The links are busy together more often than by chance.
        let others_taken = others_taken.powi(links - 1) * (1.0 + 1.45 * (1.0 - others_taken));
        for queue in queues {
            let own = &self.layout.queues[queue];
            let (group, exchange) = (self.inputs().group(own.group), self.exchanges[queue]);
            let waits = &mut self.waits[queue];
            let (blocked, part) = (group.is_older.between(others_taken, 1.0), group.is_older.between(per_link, 1.0));
            // The links share one BlockAck window.
            let at_once = (group.block_ack_window / exchange.packets).max(1.0).min(f64::from(links));
            waits.shortest = (exchange.time.mean + 0.5 * (waits.sending.mean - exchange.time.mean)) / at_once;
            // One link's long backoff holds nothing up, so the time to the next chance varies little.
            let overlap = 0.49 * (1.0 - part);
            let between = (waits.sending + waits.retries).times(part * (1.0 + overlap * (1.0 - serving.min(1.0))));
            waits.sending =
                Time { variance: between.variance.min(3.0 * between.mean.squared()), ..between }.with_chance(blocked);
            waits.retries = Time::fixed(waits.retries.mean.constant(0.0));
            waits.link_share =
                group.is_older.between(per_link, (0.26 + 0.55 * confined).min(1.0).between(per_link, 1.0));
            waits.waking = waits.waking.times(part * (1.0 + overlap)).with_chance(blocked);
            waits.service *= waits.link_share;
        }
    }
}
