//! What each contender asks of a link, summed over its queues.

use super::Kernel;
use super::exchanges::MAX_PPDU_US;
use super::number::{Lanes, Number, TINY, Time};

/// With the SIFS before it.
const CF_END_US: f64 = 68.0;

#[derive(Clone, Copy)]
pub(super) struct Demand<L> {
    /// On the channel.
    pub copies: Number<L>,
    /// In a µs.
    pub attempts: Number<L>,
    /// The mean slots of an attempt, its own included.
    pub slots: Number<L>,
    pub collision_prob: Number<L>,
    /// An attempt that does not collide, to the end of its TXOP.
    pub hold: Time<L>,
    /// One that does: its own part, and the whole collision.
    pub attempted: Time<L>,
    pub collision: Time<L>,
    /// One over the attempts in its collisions, and in any slot in which it sends.
    pub collision_share: Number<L>,
    pub busy_slots: Number<L>,
    /// The mean time of an attempt, and the share of all time that they take.
    pub attempt: Number<L>,
    pub occupancy: Number<L>,
    /// The share of the remaining time in which it does not count down.
    pub resting: Number<L>,
    /// The share of its accesses that begin with an arrival at the idle contender.
    pub wakes: Number<L>,
    /// The share of all time that it fills with exchanges which leave it empty, where Poisson arrivals would not.
    pub spent: Number<L>,
    /// Its attempts in a µs of the remaining time.
    pub pace: Number<L>,
    /// The busy periods that it starts in a µs, and their sums with the first two powers of their lengths.
    pub periods: Number<L>,
    pub busy: Number<L>,
    pub busy_square: Number<L>,
    /// The share of its time that goes to clients with one link.
    pub confined: Number<L>,
    /// The share of its time that a longer wait would add to.
    pub elasticity: Number<L>,
    /// The third moment of the time that it holds the channel, over the second.
    pub longest: Number<L>,
    pub aifs: Number<L>,
    /// What a sender waits for a reply that does not come.
    pub unanswered: Number<L>,
    /// After a TXOP that is not full.
    pub cf_end: Number<L>,
}

impl<L: Lanes> Kernel<'_, L> {
    #[inline(always)]
    pub(super) fn sum_demands(&mut self, state: &[Number<L>]) {
        self.demands.clear();
        for place in 0..self.layout.contenders.len() {
            let demand = self.demand(state, place);
            self.demands.push(demand);
        }
        if self.layout.features.links > 1 {
            self.first_link_free = Some(self.left_by_older_clients());
        }
    }

    #[inline(always)]
    fn demand(&self, state: &[Number<L>], place: usize) -> Demand<L> {
        let (layout, cell, zero) = (self.layout, self.cell(), self.constant(0.0));
        let (contender, kept) = (&layout.contenders[place], layout.contender(state, place));
        let collision_prob = kept.hazard.saturating();
        let [mut attempts, mut slots, mut accesses, mut sent, mut time, mut square] = [zero; 6];
        let [mut unanswered, mut handshake, mut occupied, mut emptied, mut confined, mut elastic] = [zero; 6];
        for queue in contender.queues.clone() {
            let (exchange, own, copies) = (self.exchanges[queue], layout.queue(state, queue), self.copies(queue));
            let rate = copies * exchange.rate * exchange.share;
            let first = rate * (1.0 - exchange.continues);
            (attempts, slots) = (attempts + first * exchange.effort.attempts, slots + first * exchange.effort.slots);
            let clear = rate - first + first * exchange.effort.attempts * (1.0 - collision_prob);
            (accesses, sent) = (accesses + first, sent + clear);
            (time, square) = (time + clear * exchange.time.mean, square + clear * exchange.time.square());
            let group = self.inputs().group(layout.queues[queue].group);
            (unanswered, handshake) = (unanswered + clear * group.unanswered, group.handshake);
            confined += clear * exchange.time.mean * group.is_older;
            elastic += clear * exchange.elastic;
            let own_share = exchange.rate * own.round;
            (occupied, emptied) = (occupied + copies * own_share, emptied + rate * own.empties * (1.0 + own_share));
        }
        let per_sent = 1.0 / (sent + 1e-30);
        let (exchange, unanswered) = (Time::from_square(time * per_sent, square * per_sent), unanswered * per_sent);
        let wakes = (emptied / ((1.0 + occupied) * accesses)).min(1.0);
        let (mut hold, mut cf_end) = (exchange, zero);
        if contender.edca.txop_us > 0 {
            let txop = f64::from(contender.edca.txop_us);
            let chained = (sent / (attempts * (1.0 - collision_prob) + 1e-30)).max(1.0);
            let mean = chained * (exchange.mean + cell.sifs) - cell.sifs;
            let variance = 0.43 * chained * (exchange.variance + (chained - 1.0) * exchange.mean.squared());
            let most = ((mean - 0.5 * exchange.mean) * (txop - mean)).max(TINY);
            cf_end = CF_END_US * ((txop - mean) * (4.0 / txop)).share();
            hold = Time { mean: mean + cf_end, variance: variance * most / (variance + most) };
        }
        let attempted = Time {
            mean: handshake.if_below(TINY, exchange.mean - unanswered, handshake),
            variance: handshake.if_below(TINY, exchange.variance, 0.0),
        };
        let collision = Time::from_spread(kept.collision, kept.collision_spread);
        let confined = confined / (time + 1e-30);
        let (slots, attempts) =
            (slots / attempts, attempts * confined.between(1.0 / f64::from(layout.features.links), 1.0));
        let aifs = cell.aifs + cell.slot * f64::from(contender.edca.aifs_slots);
        let attempt = collision_prob.between(hold.mean, collision.mean);
        let occupancy = (attempts * attempt).min(0.999);
        let resting = (1.0 - attempts * (kept.countdown + aifs) / (1.0 - occupancy)).max(0.0);
        // The mean of 1/(1 + N), for a Poisson N that is not 0.
        let collision_share = (6.0 + kept.hazard) / (12.0 + kept.hazard * (4.0 + kept.hazard));
        let (clear, collided) = (attempts * (1.0 - collision_prob), attempts * collision_prob * collision_share);
        let spent = ((1.0 - (1.0 - wakes) / (1.0 - resting * (1.0 - occupancy) + 1e-9)).max(0.0)
            * (1.0 - collision_prob))
            .min(1.0)
            * occupancy;
        Demand {
            copies: match contender.group {
                Some(group) => cell.access_points * self.clients(group),
                None => cell.access_points,
            },
            attempts,
            slots,
            collision_prob,
            hold,
            attempted,
            collision,
            collision_share,
            busy_slots: collision_prob.between(1.0, collision_share),
            attempt,
            occupancy,
            resting,
            wakes,
            spent,
            pace: attempts / (1.0 - spent),
            periods: clear + collided,
            busy: clear * hold.mean + collided * collision.mean,
            busy_square: clear * hold.square() + collided * collision.square(),
            confined,
            longest: (hold.mean * (1.0 + 2.0 * hold.scv())).min(hold.met().mean.max(MAX_PPDU_US)),
            elasticity: (elastic / (time + 1e-30)).min(1.0),
            aifs,
            unanswered,
            cf_end,
        }
    }
}
