//! How often a queue empties, and how long it then rests.

use super::Kernel;
use super::number::{Lanes, Number, TINY, Time};

/// A queue's rest between aggregates, if each took all that was waiting.
#[derive(Clone, Copy)]
pub(super) struct Rest<L> {
    pub empties: Number<L>,
    pub time: Number<L>,
    pub wakes: Number<L>,
    /// The chance that an aggregate holds only repeats.
    pub repeating: Number<L>,
}

impl<L: Lanes> Kernel<'_, L> {
    /// The chance that an aggregate leaves no packet to repeat.
    #[inline(always)]
    fn is_whole(&self, queue: usize) -> Number<L> {
        let exchange = &self.exchanges[queue];
        match self.layout.features.has_errors {
            true => 1.0 / (1.0 + exchange.packets * exchange.error_prob),
            false => self.constant(1.0),
        }
    }

    /// If its bursts are Poisson.
    #[inline(always)]
    pub(super) fn rest(&self, queue: usize, age: Number<L>) -> Rest<L> {
        let (offer, waits) = (&self.offers[queue], &self.waits[queue]);
        // No arrival in a gamma time, with ln(1 + x) taken as x/√(1 + x).
        let (sending, per_burst) = (waits.sending, 1.0 / offer.bursts);
        let eased = (sending.mean / offer.bursts.mul_add(sending.variance, sending.mean + TINY)).sqrt();
        let is_quiet = (offer.bursts * sending.mean * eased).decayed();
        let empties = is_quiet * self.is_whole(queue);
        let time = empties * per_burst;
        let wakes = time / (time + offer.busy_round.mean + age + empties * waits.waking.mean);
        Rest { empties, time, wakes, repeating: is_quiet - empties }
    }

    /// From that, as far as they are periodic. Such a line's cycle is its period or its round, whichever is longer.
    #[inline(always)]
    pub(super) fn regular_rest(&self, queue: usize, age: Number<L>) -> Rest<L> {
        let (offer, waits, poisson) = (&self.offers[queue], &self.waits[queue], self.rests[queue]);
        let is_whole = self.is_whole(queue);
        let (period, round) =
            (is_whole / offer.bursts, offer.busy_round + waits.waking.with_chance(poisson.empties) + age);
        let (rest, is_early) = time_until(period, round);
        // After a longer one the next burst has any phase, and may still come after the sending.
        let free = time_until(period, waits.sending).0;
        let is_late = (1.0 - is_early) * ((1.0 - waits.sending.mean / round.mean) * free / period);
        let (rest, weight) = (rest + 0.5 * is_late * free, offer.regularity);
        let regular = is_early + is_late;
        let cycle = rest + offer.busy_round.mean + age + regular * is_whole * waits.waking.mean;
        Rest {
            empties: weight.between(poisson.empties, regular * is_whole),
            time: weight.between(poisson.time, rest),
            wakes: weight.between(poisson.wakes, regular * (period / cycle).min(1.0)),
            ..poisson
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
