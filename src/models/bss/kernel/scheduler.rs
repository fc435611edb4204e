//! What a queue waits for between two of its aggregates: its contender's backoff, and the other clients' turns.

use super::Kernel;
use super::number::{Lanes, Number, TINY, Time};
use super::state::ApState;

#[derive(Clone, Copy)]
pub(super) struct Waits<L> {
    /// From the start of its aggregate until its contender could start another.
    pub sending: Time<L>,
    /// Failed attempts, and the countdowns after them.
    pub retries: Time<L>,
    /// The other clients that go first.
    pub turns: Time<L>,
    /// What an arrival at the idle queue waits before those.
    pub waking: Time<L>,
    /// What one of its aggregates takes of the contender's time.
    pub service: Number<L>,
    /// The least time between two of its aggregates.
    pub shortest: Number<L>,
    /// The share of a longer round that comes back in the next.
    pub echo: Number<L>,
    /// One failed attempt.
    pub failure: Time<L>,
    /// One over the links that share its work.
    pub link_share: Number<L>,
}

impl<L: Lanes> Kernel<'_, L> {
    #[inline(always)]
    pub(super) fn schedule(&mut self, state: &[Number<L>], next: &mut [Number<L>]) {
        let (layout, cell, zero) = (self.layout, self.cell(), self.constant(0.0));
        self.waits.clear();
        for (place, contender) in layout.contenders.iter().enumerate() {
            let (demand, access) = (self.demands[place], self.accesses[place]);
            let backoff = access.after_own + demand.cf_end;
            let mut still_counting = None;
            if contender.edca.txop_us > 0 {
                // A TXOP ends when nothing waits, and the next arrival may come during the countdown after it.
                let mut arrivals = zero;
                for queue in contender.queues.clone() {
                    let exchange = self.exchanges[queue];
                    let bursts = if layout.queues[queue].has_arrivals {
                        self.mixes[queue].bursts.max(exchange.rate)
                    } else {
                        exchange.rate
                    };
                    let own = self.mixes[queue].regularity
                        * self.copies(queue).min(1.0)
                        * (1.0 - exchange.rate * layout.queue(state, queue).round).max(0.0);
                    arrivals += (self.copies(queue) - own) * bursts * backoff.mean;
                }
                let is_early = (arrivals / (1.0 + arrivals * backoff.scv()).sqrt()).saturating();
                let left = backoff.residual().or(arrivals / (2.0 + arrivals), backoff);
                still_counting = Some((is_early, left));
            }
            // Others count while a sender waits for the reply that does not come, and may have begun by then.
            let collision = access.collision + demand.unanswered * (1.0 - demand.collision_prob).squared();
            for queue in contender.queues.clone() {
                let exchange = self.exchanges[queue];
                let (effort, mut failure) = (exchange.effort, collision);
                if layout.features.has_errors {
                    failure =
                        exchange.time.or((demand.collision_prob / (effort.failure_prob + TINY)).min(1.0), collision);
                }
                let mut retries =
                    effort.retries(contender.edca, layout.features.retry_limit, failure, access.countdown);
                // The last attempt of a dropped aggregate is a failure, and no exchange.
                let mut sending = exchange.time + effort.drop_prob * (failure.mean - exchange.time.mean);
                if contender.edca.txop_us > 0 {
                    retries = retries.with_chance(1.0 - exchange.continues);
                    sending = sending + backoff.or(exchange.has_room, Time::fixed(cell.sifs));
                } else {
                    sending = sending + backoff;
                }
                let mut waking = self.waking(queue);
                if let Some((is_early, left)) = still_counting {
                    waking = waking.or(is_early, left);
                }
                let (service, none) = ((sending.mean + retries.mean) * exchange.share, Time::fixed(zero));
                self.waits.push(Waits {
                    sending,
                    retries,
                    turns: none,
                    waking,
                    service,
                    shortest: zero,
                    failure,
                    echo: access.echo,
                    link_share: self.constant(1.0),
                });
            }
            if let Some(free) = self.first_link_free {
                self.spread_over_links(place, free);
            }
            if contender.group.is_none() {
                let users = self.take_turns(state, place);
                layout.set_ap(next, place, ApState { backlog: zero, users });
            }
        }
    }
}
