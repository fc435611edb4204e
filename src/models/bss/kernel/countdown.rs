//! How long a contender waits for the channel, from what it meets of its rivals.

use super::Kernel;
use super::backoff::Countdown;
use super::number::{Lanes, Number, TINY, Time};
use super::state::ContenderState;

const MAX_HAZARD: f64 = 9.0;

/// Sums over the rivals' turns in one countdown.
#[derive(Clone, Copy)]
pub(super) struct Interruptions<L> {
    time: Number<L>,
    square: Number<L>,
    /// The parts of that time which a longer wait would add to, and which the busy period before it brings.
    echo: Number<L>,
    gathered: Number<L>,
    /// That time weighted by each backlogged rival's hazard, and the sum of its squares rival by rival.
    concentration: Number<L>,
    of_each: Number<L>,
}

#[derive(Clone, Copy)]
pub(super) struct Access<L> {
    pub countdown: Countdown<L>,
    /// A first countdown, after an exchange of its own and after another's.
    pub after_own: Time<L>,
    pub after_busy: Time<L>,
    pub collision: Time<L>,
    pub busy_prob: Number<L>,
    /// The share of a longer wait that comes back as more traffic to wait for.
    pub echo: Number<L>,
}

/// A countdown in which the rivals' turns are so much `more` than in any.
#[inline(always)]
fn stretched<L: Lanes>(countdown: Time<L>, more: Number<L>) -> Time<L> {
    Time { mean: countdown.mean * (1.0 + 0.55 * more), variance: countdown.variance * (1.0 + 1.1 * more) }
}

impl<L: Lanes> Kernel<'_, L> {
    /// From an arrival at an idle queue to its first attempt, if its contender has nothing else to send.
    #[inline(always)]
    pub(super) fn waking(&self, queue: usize) -> Time<L> {
        let (contender, mix) = (self.layout.queues[queue].contender, &self.mixes[queue]);
        let (around, access) = (&self.surroundings[contender], &self.accesses[contender]);
        let mut busy_prob = around.busy_prob;
        if contender < self.layout.client_contenders {
            // A periodic burst comes at any phase of the others', whatever its own queue has just done.
            busy_prob *= 1.0 - 0.77 * mix.regularity * self.demands[contender].occupancy;
        }
        // Of the x bursts in a busy period only the first wakes the queue: (1 − e^-x)/x is near 1/√(1 + x + x²).
        let bursts = 1.65 * around.busy.mean * mix.bursts;
        let rarity = (1.0 + bursts * (1.0 + bursts)).sqrt();
        let busy_prob = busy_prob / (busy_prob + (1.0 - busy_prob) * rarity);
        (around.busy + access.after_busy).times(1.0 - 0.22 * access.echo).with_chance(busy_prob) + around.spacing
    }

    /// How long a contender's collisions last, but for those with one rival.
    #[inline(always)]
    fn collision_without(&self, own: usize, left_out: Number<L>, with: Time<L>) -> Time<L> {
        // A little of the contender's own length stays, in case it has no other rival.
        const FAINT: f64 = 1e-4;
        let (all, alone) = (self.surroundings[own], self.demands[own].attempted);
        let faint = FAINT * all.hazard + 1e-12;
        let per_hazard = 1.0 / ((all.hazard - left_out).max(0.0) + faint);
        Time::from_square(
            ((all.time - left_out * with.mean).max(0.0) + faint * alone.mean) * per_hazard,
            ((all.square - left_out * with.square()).max(0.0) + faint * alone.square()) * per_hazard,
        )
    }

    #[inline(always)]
    pub(super) fn interrupt(&self, own: usize) -> Interruptions<L> {
        let (demand, zero, count) = (&self.demands[own], self.constant(0.0), self.demands.len());
        let [mut time, mut square, mut echo, mut gathered, mut concentration, mut of_each] = [zero; 6];
        for (other, rival) in self.demands.iter().enumerate() {
            let (met, back) = (self.rivals[own * count + other], self.rivals[other * count + own]);
            let (rivals, turns_of_one) = (self.rivals_of(own, other), (met.attempts - met.together).max(0.0));
            let turns = rivals * turns_of_one;
            // The contender itself is not sending in those slots.
            let clear = ((1.0 - rival.collision_prob) / (1.0 - back.together * demand.copies.min(1.0))).min(1.0);
            let aifs = if self.lag(own, other) < 0 { 0.4 * demand.aifs + 0.35 * rival.aifs } else { demand.aifs };
            let (hold, collision) =
                (rival.hold + aifs, self.collision_without(other, back.hazard, back.collision) + aifs);
            let collided = (1.0 - clear) * rival.collision_share;
            let each = clear.mul_add(hold.mean, collided * collision.mean);
            // A rival's own backoffs space its attempts more evenly than chance would.
            let evenness = 0.33 * met.attempts / (0.05 + met.attempts);
            let (taken, each_square) = (turns * each, clear.mul_add(hold.square(), collided * collision.square()));
            time += taken;
            of_each += taken * turns_of_one * each * rivals.min(1.0);
            concentration = taken.mul_add(met.hazard * met.backlog_prob, concentration);
            gathered = taken.mul_add(met.gathered, gathered);
            square = turns.mul_add(each_square - evenness * each.squared(), square);
            echo = taken.mul_add(met.backlog_prob.between(1.0, rival.elasticity), echo);
        }
        Interruptions { time, square, echo, gathered, concentration, of_each }
    }

    #[inline(always)]
    pub(super) fn count_down(&mut self, next: &mut [Number<L>], own: usize) {
        let (layout, cell, zero) = (self.layout, self.cell(), self.constant(0.0));
        let (demand, around, edca) = (self.demands[own], self.surroundings[own], layout.contenders[own].edca);
        let Interruptions { time, square, echo, gathered, concentration, of_each } = self.interruptions[own];
        let (hazard, beacons) = (around.hazard.min(MAX_HAZARD), self.beacon_share());
        let clear = hazard.decayed();
        let countdown = time + cell.slot * (demand.slots - 1.0) * clear;
        let countdown = countdown + beacons * (countdown + demand.aifs + demand.attempt);
        let deferral = self.deferrals[own];
        let per_slot = 1.0 / (demand.slots - 1.0 + deferral).max(0.01);
        // What others send while it waits brings more of them.
        let echo = (echo / (countdown + demand.aifs + 0.5 * demand.attempt)).min(0.9);
        let variance = (square * (0.5 + 0.5 * clear) + beacons * cell.beacon * countdown)
            / (1.0 - (1.25 * echo.squared()).min(0.95));
        // Many rivals bunch, while a few space their own turns. Here and below, one that is all but absent is none.
        let variance = variance * (of_each / (time.squared() + 1.0)).between(2.0, 1.0);
        // That much comes once in a countdown, however long it is.
        let gathered = gathered / ((1.0 - echo) * countdown + TINY);
        let once = gathered.min(0.17);
        let eased =
            1.0 - 0.5 * concentration / (countdown * (around.hazard + 1e-3) + TINY) * f64::from(edca.doublings > 0);
        let in_first = (clear * (0.5 * f64::from(edca.window - 1) + deferral) * per_slot).min(1.0);
        let per_slot = per_slot / in_first.between(eased, 1.0);
        let slot = Time { mean: (1.0 - once) * countdown * per_slot, variance: (1.0 - once) * variance * per_slot };
        let start = Time { mean: once * countdown, variance: once * variance } + demand.aifs;
        let counting = Countdown { start, slot, deferral, eased };
        let collision = self.collision_without(own, zero, demand.attempted);
        // The longer the busy period before it, the more rivals have gathered.
        let (first, per_before) = (counting.of(edca.window), 1.0 / around.before);
        let gathered = gathered.min(0.85) * time / (countdown + demand.aifs);
        self.accesses.push(Access {
            countdown: counting,
            after_own: stretched(first, gathered * (demand.attempt * per_before - 1.0)),
            after_busy: stretched(first, gathered * (2.0 * around.busy.mean * per_before - 1.0)),
            collision,
            busy_prob: around.busy_prob,
            echo,
        });

        // An arrival that finds the channel idle goes at once, and meets fewer others.
        let at_once = demand.wakes * (1.0 - demand.collision_prob) * (1.0 - around.busy_prob);
        let hazard = hazard * (1.0 - at_once * (1.0 - around.busy_prob));
        let collision_spread = collision.spread();
        layout.set_contender(
            next,
            own,
            ContenderState { countdown, hazard, collision: collision.mean, collision_spread },
        );
    }
}
