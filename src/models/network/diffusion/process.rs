//! The diffusion that stands for a queue's length, and what is read from its state.

use crate::models::network::{Failure, LONGEST_LIST, Solved};

/// Time is counted in mean service times, so μ = 1.
#[derive(Clone, Copy)]
pub struct Process {
    /// λ, which is also ρ.
    pub load: f64,
    pub arrival_scv: f64,
    pub service_scv: f64,
    /// N
    pub buffer: f64,
}

impl Process {
    /// β
    pub fn drift(&self) -> f64 {
        self.load - 1.0
    }

    /// α
    pub fn variance(&self) -> f64 {
        self.arrival_scv * self.load + self.service_scv
    }
}

#[derive(Clone, Copy, Default)]
pub struct Occupancy {
    /// p₀
    pub empty: f64,
    /// p_N
    pub full: f64,
    /// ∫f
    pub between: f64,
    /// ∫x·f
    pub moment: f64,
}

impl Occupancy {
    pub fn busy(&self) -> f64 {
        self.between + self.full
    }

    pub fn admitted(&self) -> f64 {
        self.empty + self.between
    }

    pub fn length(&self, buffer: f64) -> f64 {
        self.moment + buffer * self.full
    }

    /// The mean length that an admitted frame finds, which is its wait in service times.
    pub fn ahead(&self) -> f64 {
        self.moment / self.admitted()
    }
}

/// The chances of 0 to N frames: the barriers, and `mass(from, to)` of the density for the nearest length between.
pub fn distribution(occupancy: &Occupancy, buffer: f64, mass: impl Fn(f64, f64) -> f64) -> Solved<Vec<f64>> {
    if buffer >= LONGEST_LIST as f64 {
        return Err(Failure::invalid(format!("a queue's distribution needs a `buffer` under {LONGEST_LIST}")));
    }
    let chance = |length: usize| match length as f64 {
        0.0 => occupancy.empty,
        length if length == buffer => occupancy.full,
        length => {
            let from = if length == 1.0 { 0.0 } else { length - 0.5 };
            mass(from, if length == buffer - 1.0 { buffer } else { length + 0.5 })
        }
    };
    Ok((0..=buffer as usize).map(|length| chance(length).clamp(0.0, 1.0)).collect())
}
