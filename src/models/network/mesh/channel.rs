//! The channel as one sender sees it: its backoff slot, and what a frame waits for before its first attempt.
//!
//! Senders that hear each other take turns, and those that do not overlap. That is the product form of Boorstyn et
//! al. (1987), here solved around each node with the rest of the network behind one number for each pair.

use super::hearing::Other;
use super::influence::{Influences, Sender, share};
use super::radio::Radio;
use super::topology::Topology;
use crate::models::dcf::slot::{Durations, SlotLaw};
use crate::models::numerics::exponentials::real_integrals;
use crate::simd::scalar;

/// Keeps a run of frames that are passed on at once finite, while the iteration is far from its end.
const MAX_FOLLOW_PROB: f64 = 0.9;

/// What every node and link needs in one pass over the network.
pub(super) struct Surroundings<'a> {
    pub topology: &'a Topology,
    pub radio: &'a Radio,
    pub influences: &'a Influences<'a>,
    pub senders: &'a [Sender],
}

#[derive(Clone, Copy, Default)]
pub(super) struct SensedMedium {
    /// E, and the slot's variance.
    pub slot: f64,
    pub slot_variance: f64,
    /// The share of the time that others fill, and the mean length of one such spell.
    pub busy: f64,
    spell: f64,
    /// How much longer the spells are for overlapping. It is 1 where all senders hear each other.
    pub stretch: f64,
    /// The chance that a frame which finds the queue empty comes before the countdown after the last has ended,
    /// and the mean share of a countdown that it then finds left.
    early: f64,
    left: f64,
}

/// The mean and the variance of a time.
#[derive(Clone, Copy, Default)]
pub(super) struct Moments {
    pub mean: f64,
    pub variance: f64,
}

impl SensedMedium {
    pub fn countdown(&self, radio: &Radio, stage: usize) -> Moments {
        let (slots, window) = (radio.countdown(stage), radio.window_at(stage));
        let spread = (window * window - 1.0) / 12.0 * self.slot * self.slot;
        Moments { mean: slots * self.slot, variance: slots * self.slot_variance + spread }
    }
}

impl Surroundings<'_> {
    /// The links of `sender` whose receiver `node` hears.
    fn answered_near(&self, sender: usize, node: usize) -> impl Iterator<Item = usize> {
        let is_heard = move |to: usize| to != node && self.topology.hearing.are_near(node, to);
        self.topology.outgoing[sender].iter().copied().filter(move |&link| is_heard(self.topology.links[link].to))
    }

    /// A sender's chance to send in one of the first slots after an exchange, during which it may have got a frame.
    pub fn eagerness(&self, node: usize) -> f64 {
        self.senders[node].attempt_prob + self.influences.nodes[node].woken(1.0) / self.radio.window
    }

    /// The chance that another sender's exchange silences `node` in one of its slots, and for how long.
    fn interruption(&self, node: usize, other: &Other) -> (f64, f64) {
        let (sender, free, radio) = (&self.senders[other.node], self.influences.free(other.theirs), self.radio);
        if self.topology.hearing.are_near(node, other.node) {
            return (sender.attempt_prob * free, sender.holds);
        }
        // Only the replies are heard, and `node` counts on through the rest of the other's time.
        let links = self.answered_near(other.node, node).map(|link| &self.influences.links[link]);
        let answered: f64 = links.map(|link| link.attempt_prob * link.succeeded).sum();
        let unheard = (sender.attempt_prob * sender.holds - answered * radio.answered).max(0.0);
        ((answered * free / (1.0 + free * unheard / radio.timing.slot)).min(1.0), radio.answered)
    }

    /// Also sets the node's blind spots in `blind`. `odds` has room for a number for each node.
    pub fn channel(&self, node: usize, odds: &mut [f64], blind: &mut [f64]) -> SensedMedium {
        let (hearing, timing) = (&self.topology.hearing, &self.radio.timing);
        let (mut chances, mut all_odds) = (0.0, 0.0);
        let law = SlotLaw::of_senders(hearing.around[node].iter().map(|other| {
            let (chance, length) = self.interruption(node, other);
            odds[other.node] = chance * length / timing.slot;
            (chances, all_odds) = (chances + chance, all_odds + odds[other.node]);
            chance
        }));
        odds[node] = 0.0;
        for &(other, place) in &hearing.blind[node] {
            blind[place as usize] =
                hearing.missed_by(node, other, self.radio.uses_rts).map(|missed| odds[missed]).sum();
        }
        // ln Z, which is exact for groups that hear each other within and not between.
        let log_weight = |other: &Other| {
            let group = (all_odds - blind[other.ours as usize]).max(odds[other.node]);
            share(odds[other.node] * group.ln_1p(), group)
        };
        let overlaps = hearing.around[node].iter().any(|other| other.ours != 0);
        let weight = if overlaps { hearing.around[node].iter().map(log_weight).sum::<f64>().exp_m1() } else { 0.0 };
        let (stretch, length) = (share(weight, all_odds).max(1.0), share(all_odds * timing.slot, chances));
        let [slot, success, collision] =
            [timing.slot, stretch * length, stretch * length.min(timing.collision)].map(scalar);
        let durations = Durations { slot, success, collision };
        let [slot, variance, busy_time, busy_prob] =
            [law.mean(&durations), law.variance(&durations), law.busy_time(&durations), law.success + law.collision]
                .map(|value| value.lanes()[0]);
        let spell = share(busy_time, busy_prob);
        let arrivals = self.influences.nodes[node].arrival_rate / timing.success * 2.0 * self.radio.countdown(0) * slot;
        let shape = real_integrals(-arrivals.min(1e100));
        SensedMedium {
            slot,
            // A spell of overlapping frames has no fixed length, and tends to an exponential one.
            slot_variance: variance + busy_time * spell * (1.0 - stretch.powi(-2)),
            busy: busy_time / slot,
            spell,
            stretch,
            early: (arrivals.min(1e100) * shape.falling).min(1.0),
            left: (1.0 - 2.0 * shape.falling).max(0.0),
        }
    }

    /// A link's frames in a T_s that get through, and those of them that the receiver passes on with no backoff.
    pub fn passed_on(&self, link: usize, channels: &[SensedMedium]) -> [f64; 2] {
        let (influence, to) = (&self.influences.links[link], self.topology.links[link].to);
        let through = influence.attempt_rate * influence.succeeded;
        [through, through * influence.onward * self.influences.nodes[to].resting * (1.0 - channels[to].early)]
    }

    /// What a frame waits for at the head of the queue, before its first attempt.
    pub fn first_wait(&self, node: usize, channels: &[SensedMedium]) -> Moments {
        let (own, channel, radio) = (&self.influences.nodes[node], &channels[node], self.radio);
        // A relayed frame comes as the channel falls idle. A node's own may come while it is busy.
        let finds_busy = own.first * own.own * channel.busy;
        let (deferred, behind_own) = (finds_busy * (1.0 - channel.early), 1.0 - own.first + own.first * channel.early);
        let (counts, waits) = (1.0 - own.first + own.first * channel.left + deferred, behind_own + deferred);
        let countdown = channel.countdown(radio, 0);
        let length = channel.spell * (2.0 - channel.stretch.powi(-2));
        let (residual, residual_squared) = (finds_busy * length / 2.0, finds_busy * length * length / 3.0);
        let (extra, extra_squared) = self.bunching(node, channels, behind_own, deferred);

        let (before, counted) = (residual + extra, counts * countdown.mean);
        let products = 2.0 * share(before * counted + residual * extra, waits);
        let squared =
            counts * (countdown.variance + countdown.mean.powi(2)) + residual_squared + extra_squared + products;
        let unhindered = own.own * own.first * (1.0 - channel.busy) * (1.0 - channel.early);
        let mean = before + counted;
        Moments { mean: mean - unhindered * radio.head_start, variance: (squared - mean * mean).max(0.0) }
    }

    /// The mean and the mean square of the time that a countdown loses, beyond the mean slot, for starting right
    /// after an exchange. That exchange is followed by those who got a frame during it, and by its receiver.
    fn bunching(&self, node: usize, channels: &[SensedMedium], behind_own: f64, deferred: f64) -> (f64, f64) {
        let (mut heard, mut followed, mut woken) = (0.0, 0.0, 0.0);
        let hearing = &self.topology.hearing;
        for other in hearing.around[node].iter().filter(|other| hearing.are_near(node, other.node)) {
            heard += self.senders[other.node].attempt_rate;
            followed += self.answered_near(other.node, node).map(|link| self.passed_on(link, channels)[1]).sum::<f64>();
            woken += self.influences.nodes[other.node].woken(1.0);
        }
        let own_links = self.topology.outgoing[node].iter().map(|&link| self.passed_on(link, channels));
        let [through, passed] = own_links.fold([0.0; 2], |sum, link| [sum[0] + link[0], sum[1] + link[1]]);
        let follows = share(followed, heard).min(MAX_FOLLOW_PROB);
        let offspring = (woken / (1.0 - follows)).min(1.0);
        // Of generation n, 1 in (n + 1)! is ahead of a fresh count. A backlog meets the rest with its next frames.
        let (ahead, in_all) = (offspring * offspring.exp() * real_integrals(-offspring).rising, offspring.exp_m1());
        let own = &self.influences.nodes[node];
        let backlogged = 1.0 - own.first;
        let relayed = (behind_own * share(passed, through) + deferred * follows) / (1.0 - follows) * (1.0 + ahead);
        // A frame that came during an exchange meets those left over from the one before, too.
        let exchanges = relayed + ahead * (behind_own - backlogged + 2.0 * deferred) + in_all * backlogged;
        // The mean slot of a node that is always counting has all this in it already.
        let (exchange, time) = (self.radio.timing.success, own.resting * exchanges * self.radio.timing.success);
        (time, time * exchange * (1.0 + 2.0 * ahead + 2.0 * follows / (1.0 - follows)))
    }
}
