//! What the others send while a contender counts down.

use super::Kernel;
use super::exchanges::longer;
use super::number::{Lanes, Number, TINY, Time};

const BEACON_INTERVAL_US: f64 = 102_400.0;
const MAX_SLOT_PROB: f64 = 0.95;

/// One contender of another kind, or another of the same, as a contender meets it.
#[derive(Clone, Copy)]
pub(super) struct Rival<L> {
    /// Its attempts for one of the contender's, and the share of the slots open to it in which it has a packet.
    pub attempts: Number<L>,
    pub backlog_prob: Number<L>,
    /// The share of those attempts that the busy period before the countdown brings.
    pub gathered: Number<L>,
    /// The chance that it sends in the same slot, that as a hazard, and how long the two then collide.
    pub together: Number<L>,
    pub hazard: Number<L>,
    pub collision: Time<L>,
}

/// What a contender meets of all its rivals.
#[derive(Clone, Copy)]
pub(super) struct Surroundings<L> {
    /// The chance that an arrival at the idle contender finds the channel busy, and what is then left of that.
    pub busy_prob: Number<L>,
    pub busy: Time<L>,
    /// Its mean wait if it does not: for the end of an AIFS, or for the next slot.
    pub spacing: Number<L>,
    /// The mean busy period before its countdown, that countdown with its AIFS, and how much busier than usual it finds the
    /// channel meanwhile.
    pub before: Number<L>,
    countdown: Number<L>,
    bunching: Number<L>,
    /// The hazard of a collision, and its sums with the first two powers of a collision's length.
    pub hazard: Number<L>,
    pub time: Number<L>,
    pub square: Number<L>,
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
        self.interruptions.clear();
        // Each step is a long chain of quotients, so it is taken for all the contenders before the next, and they overlap.
        let contenders = 0..self.demands.len();
        for own in contenders.clone() {
            self.surroundings.push(self.find_channel(state, own));
        }
        for own in contenders.clone() {
            self.meet_rivals(state, own);
        }
        for own in contenders.clone() {
            self.interruptions.push(self.interrupt(own));
        }
        for own in contenders {
            self.count_down(next, own);
        }
    }

    /// The contenders of the kind `other` that one of the kind `own` meets.
    #[inline(always)]
    pub(super) fn rivals_of(&self, own: usize, other: usize) -> Number<L> {
        let mut copies = self.demands[other].copies;
        if let Some(free) = self.first_link_free
            && own != other
        {
            copies *= self.overlap(free, self.demands[own].confined, self.demands[other].confined);
        }
        if own == other { (copies - 1.0).max(0.0) } else { copies }
    }

    /// The slots by which the other's AIFS is longer.
    #[inline(always)]
    pub(super) fn lag(&self, own: usize, other: usize) -> i32 {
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
            let first = open * demand.slots / (demand.slots + 2.1 * demand.collision_prob * open * lag);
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
        1.0 + own.collision_prob.between(2.3 / own.slots, rival.resting.between(0.65, 0.72)) * passage
    }

    #[inline(always)]
    fn find_channel(&self, state: &[Number<L>], own: usize) -> Surroundings<L> {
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
        Surroundings {
            busy_prob,
            busy: Time::from_square(0.5 * met, cube * per_busy * (1.0 / 3.0)),
            spacing: 0.5 * ((periods * demand.aifs).min(1.0 - busy_prob) * demand.aifs + cell.slot),
            before,
            countdown,
            bunching,
            hazard: zero,
            time: zero,
            square: zero,
        }
    }

    #[inline(always)]
    fn meet_rivals(&mut self, state: &[Number<L>], own: usize) {
        let (layout, demand) = (self.layout, self.demands[own]);
        let Surroundings { before, countdown, bunching, .. } = self.surroundings[own];
        let [mut hazard, mut time, mut time_square] = [self.constant(0.0); 3];
        for (other, rival) in self.demands.iter().enumerate() {
            let (open, lag) = (self.slots_open(own, other), self.lag(own, other));
            let loses = open / (open + self.slots_open(other, own));
            // Who came in that busy period races it. Who loses a race is still there for its next countdown.
            let exposure = countdown + before * demand.resting.between(1.0, 1.5 * loses);
            // Time that a rival fills itself brings it back only if its own exchange does not empty it.
            let offered = rival.pace * exposure * (1.0 - rival.spent * bunching).max(0.0);
            let mut sends = offered / offered.mul_add(rival.slots, rival.resting.mul_add(open, TINY));
            if other < layout.client_contenders {
                sends = self.sends_when_prompted(other, sends);
            }
            let mut together = sends;
            if let Some(answering) = self.answering(state, own, other) {
                together *= (1.0 - 1.9 * answering).max(0.0);
                sends *= 1.0 - answering * answering.between(0.16, 1.0);
            }
            if lag != 0 {
                let mut shared = open / demand.slots;
                if lag < 0 {
                    // It meets only those attempts that come after so many idle slots.
                    let idle = (1.0 - rival.collision_prob) * (1.0 - 1.0 / rival.slots);
                    shared = shared * idle.powi(-lag as u32) * (rival.busy_slots / demand.busy_slots).min(1.0);
                    shared = rival.resting.between(1.0, shared);
                } else {
                    // Others' turns send the rival back to the start of its longer AIFS.
                    shared *= if lag > 2 { 0.43 } else { 0.9 };
                }
                together *= shared.min(1.0);
            }
            let together = together.min(MAX_SLOT_PROB);
            let own_hazard = together / (1.0 - together * together.mul_add(1.0 / 6.0, 0.5));
            let (node, other_node) = (&layout.contenders[own], &layout.contenders[other]);
            let mut rivals = self.rivals_of(own, other);
            let mut collision = match other < own && node.group != other_node.group {
                true => self.rivals[other * self.demands.len() + own].collision,
                false => longer(demand.attempted, rival.attempted),
            };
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
        let around = &mut self.surroundings[own];
        (around.hazard, around.time, around.square) = (hazard, time, time_square);
    }
}
