//! What an access point's other clients take before one of them gets its turn.

use super::Kernel;
use super::number::{Lanes, Number, TINY, Time};

/// Sums over the turns that others take first.
#[derive(Clone, Copy)]
struct Turns<L> {
    count: Number<L>,
    time: Number<L>,
    variance: Number<L>,
    /// The share of a longer wait that comes back as more to wait for.
    echo: Number<L>,
}

/// One of an access point's queues, as the others meet it.
#[derive(Clone, Copy)]
pub(super) struct Peer<L> {
    rate: Number<L>,
    service: Number<L>,
    scv: Number<L>,
    /// The service that a random instant falls in.
    met: Time<L>,
    /// The share of the access point's time that it takes, and that a longer wait would add to.
    load: Number<L>,
    elastic: Number<L>,
    /// The share of time in which it waits for its turn or is served, or under `airtime` owes time.
    occupied: Number<L>,
    /// The mean wait of an aggregate's first packet in the order of arrival.
    waiting: Number<L>,
    /// How strongly a periodic source that has just sent is kept from being in that order again.
    paced: Number<L>,
    /// Under `airtime`, one over what an aggregate is charged.
    per_charge: Number<L>,
}

/// The share of time that some queues are served in, and its sums with the first two moments of the service met.
#[derive(Clone, Copy)]
struct Serving<L> {
    load: Number<L>,
    time: Number<L>,
    square: Number<L>,
}

impl<L: Lanes> Serving<L> {
    #[inline(always)]
    fn add(&mut self, copies: Number<L>, peer: Peer<L>) {
        let load = copies * peer.load;
        (self.load, self.time) = (self.load + load, load.mul_add(peer.met.mean, self.time));
        self.square = load.mul_add(peer.met.square(), self.square);
    }
}

impl<L: Lanes> Turns<L> {
    /// `each` turns of each of `others`, of which a share is `unsure` to be waiting.
    #[inline(always)]
    fn add(&mut self, others: Number<L>, peer: Peer<L>, each: Number<L>, unsure: Number<L>) {
        let time = others * each * peer.service;
        (self.count, self.time) = (self.count + others * each, self.time + time);
        self.variance += time * peer.service * (peer.scv + unsure.max(1.0 - each));
        self.echo += others * unsure.between(peer.elastic, peer.load);
    }

    /// Without the turns of those that come `along` in its own transmission.
    #[inline(always)]
    fn wait(self, along: Option<Number<L>>) -> Time<L> {
        let all = Time { mean: self.time, variance: self.variance / (1.0 - (0.79 * self.echo).min(0.95)) };
        match along {
            Some(along) => all.times((1.0 - along / (self.count + 1e-6)).max(0.0)),
            None => all,
        }
    }
}

impl<L: Lanes> Kernel<'_, L> {
    /// Returns the clients in a transmission.
    #[inline(always)]
    pub(super) fn take_turns(&mut self, state: &[Number<L>], contender: usize) -> Number<L> {
        let (layout, zero, by_airtime) = (self.layout, self.constant(0.0), self.layout.goes_by_airtime(contender));
        let (queues, age) = (layout.contenders[contender].queues.clone(), self.age_at(state, contender));
        self.peers.clear();
        let mut all = Serving { load: zero, time: zero, square: zero };
        for queue in queues.clone() {
            let peer = self.peer(state, queue, age);
            all.add(self.copies(queue), peer);
            self.peers.push(peer);
        }
        // Periodic sources keep a queue short only while there is time to spare.
        let spare = (1.0 - all.load).max(0.0);
        let pacing = 2.0 * spare / (spare + 0.14);
        let [mut rate, mut company] = [zero; 2];
        for (place, queue) in queues.clone().enumerate() {
            let (own, exchange, kept) = (self.peers[place], self.exchanges[queue], layout.queue(state, queue));
            let none = Turns { count: zero, time: zero, variance: zero, echo: zero };
            let (mut in_order, mut owed, mut gathered, mut met) = (none, none, zero, all);
            let own_waiting = own.waiting + self.waits[queue].retries.mean * (1.0 - kept.empties.min(1.0));
            let (owing, mut all_fair, mut following) = ((kept.round - kept.waking).max(0.0), zero, zero);
            let gathering = kept.round + age - kept.empties.min(1.0) * self.waits[queue].sending.mean * spare;
            for (other, &peer) in queues.clone().zip(&self.peers) {
                let mut others = if other == queue { (self.copies(other) - 1.0).max(0.0) } else { self.copies(other) };
                if layout.features.links > 1 && other != queue {
                    let bypassed = others * self.bypassed(queue, other);
                    others = others - bypassed;
                    met.add(0.0 - bypassed, peer);
                }
                // A queue that is always busy meets all that the others send.
                let exposure = if by_airtime { peer.waiting } else { own.occupied.between(peer.waiting, own_waiting) };
                let (mut each, mut peer) = (peer.rate * exposure, peer);
                if layout.features.has_ofdma {
                    // The turns that it waits for are those without it, which its own long aggregates do not lengthen.
                    let padding = self.exchanges[other].padding * self.exchanges[other].share;
                    let kept = 1.0 - (exchange.dominance * padding / peer.service).min(0.98);
                    (peer.service, peer.load) = (peer.service * kept, peer.load * kept);
                }
                if layout.queues[other].has_regular_arrivals {
                    let kept_out = 1.0 / (1.0 + pacing * peer.paced * each);
                    (each, peer.load) = (each * kept_out, peer.load * kept_out.powi(4));
                }
                let sure = match by_airtime {
                    true => peer.occupied.max(1.0 - layout.queue(state, other).empties.min(1.0)),
                    false => each.min(1.0),
                };
                in_order.add(others, peer, each.min(1.0), 1.0 - sure);
                if by_airtime {
                    let occupied = peer.occupied * (1.0 - 0.44 * peer.paced * spare);
                    let (fair, sent) = (occupied * peer.per_charge / own.per_charge, peer.rate * owing);
                    owed.add(others, peer, fair.min(sent), 1.0 - peer.occupied);
                    all_fair += others * fair * peer.service;
                    following += sent.if_below(fair, others * self.peers[other - queues.start].load, 0.0);
                }
                if layout.features.has_ofdma {
                    let is_newer = 1.0 - self.is_older(other);
                    gathered += others * is_newer * (peer.rate * gathering).min(1.0);
                }
            }
            if layout.features.has_ofdma {
                let weight = self.copies(queue) * exchange.rate;
                (rate, company) = (rate + weight, company + weight * gathered);
            }
            if by_airtime && !layout.features.has_ofdma && layout.features.links == 1 {
                // Newton's step, for the turns that grow with the very time that they make up.
                let following = following.min(0.98) * 0.85;
                let own_part = self.waits[queue].sending.mean + self.waits[queue].retries.mean;
                let step = (owed.time + own_part - owing) * following / (1.0 - following);
                owed.time = (owed.time + step).min(all_fair).max(0.5 * owed.time);
            }
            met.add(-0.999 * self.copies(queue).min(1.0), own);
            let service = Time::from_square(met.time / met.load, met.square / met.load);
            self.wait_for_turn(queue, own, met.load, service, in_order, owed);
        }
        if !layout.features.has_ofdma {
            return self.constant(1.0);
        }
        // From the others that a client meets to those that a transmission has, if they are Poisson.
        let others = company / (rate + TINY);
        let others = 1.15 * others * (1.0 + others) / (2.0 + others);
        // The units are a power of two, which leaves out part of a larger crowd.
        (1.0 + others).min(1.3 + 0.42 * others).min(self.cell().units)
    }

    #[inline(always)]
    fn peer(&self, state: &[Number<L>], queue: usize, age: Number<L>) -> Peer<L> {
        let (kept, exchange, waits) = (self.layout.queue(state, queue), self.exchanges[queue], self.waits[queue]);
        let (rate, empties) = (exchange.rate, kept.empties.min(1.0));
        let (occupied, waiting) = match self.layout.goes_by_airtime(self.layout.queues[queue].contender) {
            true => ((kept.round - kept.waking).max(0.0), kept.waking),
            // The first packet of an aggregate waits from some time into the last one.
            false => (
                kept.round + age,
                (kept.round - waits.retries.mean - waits.sending.mean * empties * (2.0 - empties)).max(0.0) + age,
            ),
        };
        Peer {
            rate,
            service: waits.service,
            scv: (waits.sending + waits.retries).scv(),
            met: Time {
                mean: waits.service / exchange.share,
                variance: (waits.service / exchange.share).squared() * (waits.sending + waits.retries).scv(),
            }
            .met(),
            load: rate * waits.service,
            elastic: rate * exchange.elastic * waits.link_share,
            occupied: (rate * occupied).min(1.0),
            waiting,
            paced: self.mixes[queue].regularity * empties,
            per_charge: 1.0 / (exchange.time.mean * exchange.share * exchange.effort.attempts),
        }
    }

    /// `serving` is the share of time in which others are served, and `met` the length of a service that one falls in.
    #[inline(always)]
    fn wait_for_turn(
        &mut self,
        queue: usize,
        own: Peer<L>,
        serving: Number<L>,
        met: Time<L>,
        in_order: Turns<L>,
        owed: Turns<L>,
    ) {
        let (features, exchange) = (self.layout.features, self.exchanges[queue]);
        let (own_load, occupied) = (own.load, own.occupied);
        // Of the time in which the queue is neither served nor owes any.
        let owing = own.rate * owed.time;
        let mut serves_other = ((serving - owing + 0.02 * serving) / (1.02 - own_load - owing).max(0.02)).share();
        // A periodic burst comes at any phase of the others', whatever its own queue has just done.
        serves_other = own.paced.between(serves_other, serves_other.min(serving));
        let mut left =
            Time { mean: 0.5 * met.mean, variance: met.mean.squared() * (1.0 / 12.0) + met.variance * (1.0 / 3.0) };
        if features.links > 1 {
            let own = &self.layout.queues[queue];
            let taken = (serving + own_load).min(1.0).between(self.accesses[own.contender].busy_prob, 1.0);
            let is_older = self.is_older(queue);
            serves_other *= is_older.between(taken.powi(features.links - 1), 1.0);
            left = left.times(is_older.between(1.0, f64::from(features.links)));
        }
        let (along, waits) = (1.0 / exchange.share - 1.0, &mut self.waits[queue]);
        waits.waking = waits.waking.or(serves_other, left);
        let (turns, echo);
        if self.layout.goes_by_airtime(self.layout.queues[queue].contender) {
            waits.waking = waits.waking + in_order.wait(features.has_ofdma.then_some(0.5 * along));
            let owing = owed.wait(features.has_ofdma.then_some(along));
            // It owes the more, the longer its own last aggregate was, and newcomers go first all the while.
            let variance = 2.1 * owing.variance
                + 2.4 * owing.mean * (owing.mean + exchange.time.mean) * exchange.time.scv().min(1.0);
            waits.sending = waits.sending + Time { variance, ..owing };
            (turns, echo) = (owing.mean, owed.echo);
        } else {
            waits.turns = in_order.wait(features.has_ofdma.then_some(along * occupied.between(0.5, 1.0)));
            (turns, echo) = (waits.turns.mean, in_order.echo);
        }
        waits.echo = waits.echo.max(echo.min(0.95) * turns / (turns + waits.service));
    }
}
