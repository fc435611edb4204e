//! What the channel looks like to a station of each class.

use crate::models::dcf::cell::Cell;
use crate::models::dcf::contention::Contention;
use crate::simd::{Real, Scalar, scalar};

#[derive(Clone, Copy)]
pub(crate) struct View {
    /// The station's own τ.
    pub attempt_prob: Real<Scalar>,
    pub contention: Contention<Scalar>,
    /// The part of E that other stations fill: E − (1 − p)σ.
    pub busy_slot: Real<Scalar>,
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

pub(super) struct Channel {
    pub cells: Vec<Cell>,
    /// The classes, from the shortest T_c to the longest.
    by_collision: Vec<usize>,
}

impl Channel {
    pub fn new(cells: Vec<Cell>) -> Self {
        let mut by_collision: Vec<usize> = (0..cells.len()).collect();
        by_collision.sort_by(|&a, &b| cells[a].timing.collision.total_cmp(&cells[b].timing.collision));
        Self { cells, by_collision }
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

    fn view(&self, own: usize, intensity: f64, everyone: &[Senders]) -> View {
        let timing = self.cells[own].timing;
        // Over the classes so far: the chances that none sends and that some do, the mean time that they
        // fill, and the mean time of a collision with them. A later class that sends sets both times anew.
        let (mut clear, mut collides, mut busy, mut own_collision) = (1.0, 0.0, 0.0, 0.0);
        for &class in &self.by_collision {
            let cell = &self.cells[class];
            let senders = if class == own { Senders::of(cell.stations - 1.0, intensity) } else { everyone[class] };
            let collision = (senders.some - senders.one).max(0.0) + senders.one * collides;
            busy = senders.none * busy + senders.one * clear * cell.timing.success + collision * cell.timing.collision;
            own_collision = senders.none * own_collision + senders.some * cell.timing.collision.max(timing.collision);
            collides = senders.none * collides + senders.some;
            clear *= senders.none;
        }
        let contention = Contention {
            collision_prob: scalar(collides.min(1.0)),
            clear_prob: scalar(clear),
            mean_slot: scalar(clear * timing.slot + busy),
            success: scalar(timing.success),
            collision: scalar(if collides > 1e-200 { own_collision / collides } else { timing.collision }),
        };
        View { attempt_prob: scalar(intensity).decay().1, contention, busy_slot: scalar(busy) }
    }
}
