//! What the channel looks like to a station of each class.
//!
//! The slots since the channel was last busy are numbered from 0, and a class may send from the number of its
//! *deferral* on: its AIFS less the least, in slots. The numbers from the longest deferral on are one state.

use crate::models::dcf::cell::Cell;
use crate::models::dcf::contention::{Attempt, Contention};
use crate::models::dcf::slot::{SlotLaw, mean_slot};
use crate::simd::{Real, Scalar, scalar};

#[derive(Clone, Copy)]
pub(crate) struct View {
    /// The station's own τ.
    pub attempt_prob: Real<Scalar>,
    pub contention: Contention<Scalar>,
}

/// What some stations of one class do in a slot.
#[derive(Clone, Copy)]
struct Senders {
    none: f64,
    some: f64,
    one: f64,
}

impl Senders {
    fn of(stations: f64, intensity: f64) -> Self {
        if stations < 1.0 {
            return Self { none: 1.0, some: 0.0, one: 0.0 };
        }
        let decay = |exponent: f64| <[_; 2]>::from(scalar(exponent).decay()).map(|value| value.lanes()[0]);
        let ([silent, sends], [rest_silent, rest_active]) = (decay(intensity), decay((stations - 1.0) * intensity));
        Self {
            none: silent * rest_silent,
            some: sends * rest_silent + rest_active,
            one: stations * sends * rest_silent,
        }
    }
}

/// Each class's deferral. `None` unless all are whole numbers that an AIFSN could give.
pub(super) fn deferrals(cells: &[Cell]) -> Option<Vec<usize>> {
    const MAX_SLOTS: f64 = 15.0;
    let least = cells.iter().map(|cell| cell.timing.aifs).fold(f64::INFINITY, f64::min);
    let deferral = |cell: &Cell| {
        let slots = (cell.timing.aifs - least) / cell.timing.slot;
        ((slots - slots.round()).abs() < 1e-6 && slots.round() <= MAX_SLOTS).then_some(slots.round() as usize)
    };
    cells.iter().map(deferral).collect()
}

/// What the stations other than one do in a slot.
#[derive(Clone, Copy, Default)]
struct Others {
    silent: f64,
    active: f64,
    busy_time: f64,
    /// The time of a collision with them, times its chance.
    collision_time: f64,
}

impl Others {
    fn add(&mut self, share: f64, part: Self) {
        self.silent += share * part.silent;
        self.active += share * part.active;
        self.busy_time += share * part.busy_time;
        self.collision_time += share * part.collision_time;
    }
}

pub(super) struct Channel {
    /// Their T_s and T_c end with the least AIFS.
    pub cells: Vec<Cell>,
    deferrals: Vec<usize>,
    /// The classes, from the shortest T_c to the longest.
    by_collision: Vec<usize>,
}

impl Channel {
    /// `cells` must have [`deferrals`].
    pub fn new(mut cells: Vec<Cell>) -> Self {
        let deferrals = deferrals(&cells).expect("the classes' AIFS were checked");
        for (Cell { timing, .. }, &slots) in cells.iter_mut().zip(&deferrals) {
            timing.success -= slots as f64 * timing.slot;
            timing.collision -= slots as f64 * timing.slot;
        }
        let mut by_collision: Vec<usize> = (0..cells.len()).collect();
        by_collision.sort_by(|&a, &b| cells[a].timing.collision.total_cmp(&cells[b].timing.collision));
        Self { cells, deferrals, by_collision }
    }

    pub fn stations(&self) -> f64 {
        self.cells.iter().map(|cell| cell.stations).sum()
    }

    pub fn longest_collision(&self) -> f64 {
        self.cells.iter().map(|cell| cell.timing.collision).fold(0.0, f64::max)
    }

    /// Each class's view, given each class's intensity −ln(1 − τ).
    pub fn views(&self, intensities: &[f64]) -> Vec<View> {
        let everyone: Vec<Senders> = self
            .cells
            .iter()
            .zip(intensities)
            .map(|(cell, &intensity)| Senders::of(cell.stations, intensity))
            .collect();
        (0..self.cells.len()).map(|own| self.view(own, intensities[own], &everyone)).collect()
    }

    /// What `senders` do in the slot of this number, as a station of the class `own` sees them.
    fn others(&self, number: usize, own: usize, senders: impl Fn(usize) -> Senders) -> Others {
        let own_collision = self.cells[own].timing.collision;
        // Over the classes so far. A later class that sends sets both times anew.
        let mut others = Others { silent: 1.0, ..Others::default() };
        for &class in self.by_collision.iter().filter(|&&class| self.deferrals[class] <= number) {
            let (Senders { none, some, one }, timing) = (senders(class), &self.cells[class].timing);
            let law = SlotLaw {
                idle: scalar(none),
                success: scalar(one * others.silent),
                collision: scalar((some - one).max(0.0) + one * others.active),
            };
            others = Others {
                silent: none * others.silent,
                active: none * others.active + some,
                busy_time: none * others.busy_time + law.busy_time(&timing.durations()).lanes()[0],
                collision_time: none * others.collision_time + some * timing.collision.max(own_collision),
            };
        }
        others
    }

    /// The mean over the slots in which the class may send.
    fn others_while_eligible(&self, own: usize, intensity: f64, everyone: &[Senders]) -> Others {
        let fellows = Senders::of(self.cells[own].stations - 1.0, intensity);
        let in_slot = |number| self.others(number, own, |class| if class == own { fellows } else { everyone[class] });
        let (first, last) = (self.deferrals[own], self.deferrals.iter().copied().fold(0, usize::max));
        if first == last {
            return in_slot(last);
        }
        // The last number repeats until a slot is busy, so the others' shares are multiplied by that chance.
        let ends = self.others(last, own, |class| everyone[class]).active;
        let (mut sum, mut total, mut reached) = (Others::default(), 0.0, 1.0);
        for number in first..=last {
            let share = if number == last { reached } else { reached * ends };
            sum.add(share, in_slot(number));
            total += share;
            reached *= self.others(number, own, |class| everyone[class]).silent;
        }
        let mut mean = Others::default();
        mean.add(1.0 / total, sum);
        mean
    }

    /// The mean time from a busy slot until the class may send again. Each transmission meanwhile starts it anew.
    fn deferred_time(&self, own: usize, everyone: &[Senders]) -> f64 {
        (0..self.deferrals[own]).fold(0.0, |earlier, number| {
            let Others { silent, busy_time, .. } = self.others(number, own, |class| everyone[class]);
            let slot = mean_slot(scalar(silent), scalar(self.cells[own].timing.slot), scalar(busy_time));
            (earlier + slot.lanes()[0]) / silent
        })
    }

    /// The time that the class defers counts as a part of each busy slot, its own among them.
    fn view(&self, own: usize, intensity: f64, everyone: &[Senders]) -> View {
        let (cell, deferred) = (&self.cells[own], self.deferred_time(own, everyone));
        let Others { silent, active, busy_time, collision_time } = self.others_while_eligible(own, intensity, everyone);
        let busy_slot = scalar(busy_time + active * deferred);
        let contention = Contention {
            attempt: Attempt::new(scalar(active.min(1.0)), scalar(silent), scalar(cell.error_prob())),
            mean_slot: mean_slot(scalar(silent), scalar(cell.timing.slot), busy_slot),
            busy_slot,
            success: scalar(cell.timing.success + deferred),
            collision: scalar(deferred + if active > 1e-200 { collision_time / active } else { cell.timing.collision }),
        };
        View { attempt_prob: scalar(intensity).decay().1, contention }
    }
}
