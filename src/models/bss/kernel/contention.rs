//! How long a contender waits for the channel, from what the others send while it counts down.

use super::Kernel;
use super::backoff::Countdown;
use super::exchanges::longer;
use super::number::{Lanes, Number, TINY, Time};
use super::state::ContenderState;

const BEACON_INTERVAL_US: f64 = 102_400.0;
const MAX_HAZARD: f64 = 9.0;
const MAX_SLOT_PROB: f64 = 0.95;

/// One contender of another kind, or another of the same, as a contender meets it.
#[derive(Clone, Copy)]
pub(super) struct Rival<L> {
    /// Its attempts for one of the contender's, and the share of the slots open to it in which it has a packet.
    attempts: Number<L>,
    backlog_prob: Number<L>,
    /// The share of those attempts that the busy period before the countdown brings.
    gathered: Number<L>,
    /// The chance that it sends in the same slot, that as a hazard, and how long the two then collide.
    together: Number<L>,
    hazard: Number<L>,
    collision: Time<L>,
}

/// What a contender meets of all its rivals.
#[derive(Clone, Copy)]
pub(super) struct Surroundings<L> {
    /// The chance that an arrival at the idle contender finds the channel busy, and what is then left of that.
    busy_prob: Number<L>,
    busy: Time<L>,
    /// Its mean wait if it does not: for the end of an AIFS, or for the next slot.
    spacing: Number<L>,
    /// The hazard of a collision, and its sums with the first two powers of a collision's length.
    hazard: Number<L>,
    time: Number<L>,
    square: Number<L>,
}

#[derive(Clone, Copy)]
pub(super) struct Access<L> {
    pub countdown: Countdown<L>,
    pub collision: Time<L>,
    pub busy_prob: Number<L>,
    /// From an arrival at the idle contender to its first attempt.
    pub waking: Time<L>,
    /// The share of a longer wait that comes back as more traffic to wait for.
    pub echo: Number<L>,
}

impl<L: Lanes> Kernel<'_, L> {
    /// The slots by which each contender's AIFS is longer than the shortest of any that has clients.
    #[inline(always)]
    pub(super) fn find_deferrals(&mut self) {
        self.deferrals.clear();
        for contender in &self.layout.contenders {
            let mut deferral = self.constant(0.0);
            for queue in &self.layout.queues {
                let other = self.layout.contenders[queue.contender].edca;
                if let Some(lead @ 1..) = contender.edca.aifs_slots.checked_sub(other.aifs_slots) {
                    deferral = deferral.max(self.inputs().group(queue.group).count.min(1.0) * f64::from(lead));
                }
            }
            self.deferrals.push(deferral);
        }
    }

    #[inline(always)]
    pub(super) fn contend(&mut self, state: &[Number<L>], next: &mut [Number<L>]) {
        self.rivals.clear();
        self.surroundings.clear();
        self.accesses.clear();
        for own in 0..self.demands.len() {
            self.meet_rivals(state, own);
        }
        for own in 0..self.demands.len() {
            self.count_down(next, own);
        }
    }

    /// The contenders of the kind `other` that one of the kind `own` meets.
    #[inline(always)]
    fn rivals_of(&self, own: usize, other: usize) -> Number<L> {
        let mut copies = self.demands[other].copies;
        if self.layout.features.links > 1 && own != other {
            let avoided = self.demands[other].confined * (1.0 - self.demands[own].confined);
            copies *= avoided.between(1.0, 1.0 / f64::from(self.layout.features.links));
        }
        if own == other { (copies - 1.0).max(0.0) } else { copies }
    }

    /// The slots by which the other's AIFS is longer.
    #[inline(always)]
    fn lag(&self, own: usize, other: usize) -> i32 {
        self.layout.contenders[other].edca.aifs_slots as i32 - self.layout.contenders[own].edca.aifs_slots as i32
    }

    /// The share of time that beacons take.
    #[inline(always)]
    pub(super) fn beacon_share(&self) -> Number<L> {
        (self.cell().access_points * self.cell().beacon * (1.0 / BEACON_INTERVAL_US)).min(0.99)
    }

    /// The slots in which `other` may send while `own` counts down and sends once.
    #[inline(always)]
    fn slots_open(&self, own: usize, other: usize) -> Number<L> {
        let (demand, lag) = (&self.demands[own], f64::from(self.lag(own, other)));
        if lag > 0.0 {
            // A first countdown may end before the other's AIFS does. Those of a busy contender average out.
            let window = 2.0 * demand.slots - 1.0;
            let beyond = (window - lag).max(0.0);
            let open = beyond * (beyond + 1.0) / (2.0 * window);
            let first = open * demand.slots / (demand.slots + demand.collision_prob * open * lag);
            demand.resting.between(first.min(demand.slots / self.slots_for_each(other, own)), first) + 1e-3
        } else if lag < 0.0 {
            demand.slots * self.slots_for_each(own, other)
        } else {
            demand.slots
        }
    }

    /// The slots that the `higher` category counts for each of the `lower`, which after a busy slot needs so many idle
    /// ones in a row.
    #[inline(always)]
    fn slots_for_each(&self, lower: usize, higher: usize) -> Number<L> {
        let (own, rival) = (&self.demands[lower], &self.demands[higher]);
        let idle = (1.0 - rival.collision_prob) * (1.0 - 1.0 / rival.slots);
        let per_idle = 1.0 / idle.max(1.0 - 2.0 * own.collision_prob).max(0.05);
        let mut passage = per_idle;
        for _ in 1..self.lag(higher, lower) {
            passage = (passage + 1.0) * per_idle;
        }
        1.0 + own.collision_prob.between(1.0 / own.slots, rival.resting.between(0.7, 0.87)) * passage
    }

    #[inline(always)]
    fn meet_rivals(&mut self, state: &[Number<L>], own: usize) {
        let (layout, cell, zero, demand) = (self.layout, self.cell(), self.constant(0.0), self.demands[own]);
        let [mut busy, mut square, mut periods] = [self.beacon_share(), self.beacon_share() * cell.beacon, zero];
        let mut cube = square * cell.beacon;
        for (other, rival) in self.demands.iter().enumerate() {
            let rivals = self.rivals_of(own, other);
            (busy, periods) = (rivals.mul_add(rival.busy, busy), rivals.mul_add(rival.periods, periods));
            let own_square = rivals * rival.busy_square;
            (square, cube) = (square + own_square, own_square.mul_add(rival.longest, cube));
        }
        let per_busy = 1.0 / (busy + TINY);
        let (busy_prob, met) = ((busy / (1.0 - demand.occupancy)).min(0.999), square * per_busy);

        // A countdown follows the contender's own attempt, or a busy period that an arrival fell in.
        let woken = demand.wakes * (1.0 - demand.collision_prob);
        let after_other = woken * busy_prob / (woken * busy_prob + (1.0 - woken) + TINY);
        let before = after_other.between(demand.attempt, met);
        let countdown = layout.contender(state, own).countdown + demand.aifs;
        let not_theirs = demand.aifs + cell.slot * (demand.slots - 1.0) + 0.5 * (1.0 - after_other) * demand.attempt;
        let bunching =
            demand.resting.between(1.0, ((1.0 - not_theirs / (countdown + 0.5 * before)) * per_busy).max(1.0));

        let [mut hazard, mut time, mut time_square] = [zero; 3];
        for (other, rival) in self.demands.iter().enumerate() {
            let (open, lag) = (self.slots_open(own, other), self.lag(own, other));
            let loses = open / (open + self.slots_open(other, own));
            // Who came in that busy period races it. Who loses a race is still there for its next countdown.
            let exposure = countdown + before * demand.resting.between(1.0, 1.8 * loses);
            // Time that a rival fills itself brings it back only if its own exchange does not empty it.
            let offered = rival.pace * exposure * (1.0 - rival.spent * bunching).max(0.0);
            let sends = offered / offered.mul_add(rival.slots, rival.resting.mul_add(open, TINY));
            let mut together = sends;
            if lag != 0 {
                let mut shared = open / demand.slots;
                if lag < 0 {
                    // It meets only those attempts that come after so many idle slots.
                    let idle = (1.0 - rival.collision_prob) * (1.0 - 1.0 / rival.slots);
                    shared = shared * idle.powi(-lag as u32) * (rival.busy_slots / demand.busy_slots).min(1.0);
                    shared = rival.resting.between(1.0, shared);
                } else {
                    // Others' turns send the rival back to the start of its longer AIFS.
                    shared *= if lag > 2 { 0.15 } else { 0.6 };
                }
                together *= shared.min(1.0);
            }
            let together = together.min(MAX_SLOT_PROB);
            let own_hazard = together / (1.0 - together * together.mul_add(1.0 / 6.0, 0.5));
            let (mut rivals, mut collision) = (self.rivals_of(own, other), longer(demand.attempted, rival.attempted));
            let (node, other_node) = (&layout.contenders[own], &layout.contenders[other]);
            if node.group == other_node.group && node.edca.priority > other_node.edca.priority {
                // Within a node the higher category just sends.
                rivals = (rivals - 1.0).max(0.0);
            } else if node.group == other_node.group && node.edca.priority < other_node.edca.priority {
                collision = collision.or(1.0 / rivals.max(1.0), rival.hold);
            }
            let of_all = rivals * own_hazard;
            (hazard, time) = (hazard + of_all, of_all.mul_add(collision.mean, time));
            time_square = of_all.mul_add(collision.square(), time_square);
            let (attempts, backlog_prob) = (sends * open, sends * rival.slots);
            self.rivals.push(Rival {
                attempts,
                backlog_prob,
                gathered: (1.0 - backlog_prob) * (1.0 - countdown / exposure),
                together,
                hazard: own_hazard * rivals.min(1.0),
                collision,
            });
        }
        self.surroundings.push(Surroundings {
            busy_prob,
            busy: Time::from_square(0.5 * met, cube * per_busy * (1.0 / 3.0)),
            spacing: 0.5 * ((periods * demand.aifs).min(1.0 - busy_prob) * demand.aifs + cell.slot),
            hazard,
            time,
            square: time_square,
        });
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
    fn count_down(&mut self, next: &mut [Number<L>], own: usize) {
        let (layout, cell, zero, count) = (self.layout, self.cell(), self.constant(0.0), self.demands.len());
        let (demand, around, edca) = (self.demands[own], self.surroundings[own], layout.contenders[own].edca);
        let [mut time, mut square, mut echo, mut gathered, mut concentration, mut of_each] = [zero; 6];
        for (other, rival) in self.demands.iter().enumerate() {
            let (met, back) = (self.rivals[own * count + other], self.rivals[other * count + own]);
            let turns = self.rivals_of(own, other) * (met.attempts - met.together).max(0.0);
            // The contender itself is not sending in those slots.
            let clear = ((1.0 - rival.collision_prob) / (1.0 - back.together * demand.copies.min(1.0))).min(1.0);
            let aifs = if self.lag(own, other) < 0 { 0.25 * demand.aifs + 0.75 * rival.aifs } else { demand.aifs };
            let (hold, collision) =
                (rival.hold + aifs, self.collision_without(other, back.hazard, back.collision) + aifs);
            let collided = (1.0 - clear) * rival.collision_share;
            let each = clear.mul_add(hold.mean, collided * collision.mean);
            // A rival's own backoffs space its attempts more evenly than chance would.
            let evenness = 0.6 * met.attempts / (0.05 + met.attempts);
            let (taken, each_square) = (turns * each, clear.mul_add(hold.square(), collided * collision.square()));
            time += taken;
            of_each += taken.squared() / self.rivals_of(own, other).max(1.0);
            concentration = taken.mul_add(met.hazard * met.backlog_prob, concentration);
            gathered = taken.mul_add(met.gathered, gathered);
            square = turns.mul_add(each_square - evenness * each.squared(), square);
            echo = taken.mul_add(met.backlog_prob.between(1.0, rival.elasticity), echo);
        }
        let (hazard, beacons) = (around.hazard.min(MAX_HAZARD), self.beacon_share());
        let clear = hazard.decayed();
        let countdown = time + cell.slot * (demand.slots - 1.0) * clear;
        let countdown = countdown + beacons * (countdown + demand.aifs + demand.attempt);
        let countdown = countdown - 0.12 * time * demand.resting * demand.collision_prob;
        let deferral = self.deferrals[own];
        let per_slot = 1.0 / (demand.slots - 1.0 + deferral).max(0.01);
        // What others send while it waits brings more of them.
        let echo = (echo / (countdown + demand.aifs + 0.5 * demand.attempt)).min(0.9);
        let variance = (square * (0.5 + 0.5 * clear) + beacons * cell.beacon * countdown) / (1.0 - echo.squared());
        // Many rivals bunch, while a few space their own turns. Here and below, one that is all but absent is none.
        let variance = variance * (of_each / (time.squared() + 1.0)).between(2.1, 1.0);
        // That much comes once in a countdown, however long it is.
        let once = (gathered / ((1.0 - echo) * countdown + TINY)).min(0.25);
        let eased =
            1.0 - 0.5 * concentration / (countdown * (around.hazard + 1e-3) + TINY) * f64::from(edca.doublings > 0);
        let in_first = (clear * (0.5 * f64::from(edca.window - 1) + deferral) * per_slot).min(1.0);
        let per_slot = per_slot / in_first.between(eased, 1.0);
        let slot = Time { mean: (1.0 - once) * countdown * per_slot, variance: (1.0 - once) * variance * per_slot };
        let start = Time { mean: once * countdown, variance: once * variance } + demand.aifs;
        let counting = Countdown { start, slot, deferral, eased };
        let collision = self.collision_without(own, zero, demand.attempted);
        let after_busy = (around.busy + counting.of(edca.window)).times(1.0 - 0.45 * echo);
        let waking = after_busy.with_chance(around.busy_prob) + around.spacing;
        self.accesses.push(Access { countdown: counting, collision, busy_prob: around.busy_prob, waking, echo });

        // An arrival that finds the channel idle goes at once, and meets fewer others.
        let at_once = demand.wakes * (1.0 - demand.collision_prob) * (1.0 - around.busy_prob);
        let hazard = hazard * (1.0 - at_once * (1.0 - around.busy_prob) * (1.0 - 0.15 * around.busy_prob));
        let collision_spread = collision.spread();
        layout.set_contender(
            next,
            own,
            ContenderState { countdown, hazard, collision: collision.mean, collision_spread },
        );
    }
}
