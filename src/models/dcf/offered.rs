//! The parameters of a cell that is offered traffic: its buffers, its load, and the branch wanted.

use super::cell::Cells;
use super::contention::MBIT_PER_BIT;
use super::fixed_point::Branch;
use crate::contract::{ChoiceId, Declaration, Parameter, ParameterId, Points};

#[derive(Clone, Copy)]
pub(crate) struct OfferedParameters {
    pub buffer: ParameterId,
    pub load: ParameterId,
    pub arrival_rate: ParameterId,
}

impl OfferedParameters {
    /// The model says whether one of `load` and `arrival_rate` is required.
    pub fn declare(model: &mut Declaration) -> Self {
        let buffer = Parameter::integer("buffer", "frames", "room at a station, the frame in service included");
        let load = Parameter::real("load", "", "payload offered to the whole cell, over the data rate");
        let arrival_rate = Parameter::real("arrival_rate", "1/s", "frames offered to each station");
        Self {
            buffer: model.parameter(buffer.at_least(1.0).at_most(10_000.0).known_as("k").known_as("queue_size")),
            load: model.parameter(load.optional().known_as("offered_load")),
            arrival_rate: model.parameter(arrival_rate.optional().known_as("lambda")),
        }
    }

    pub fn loads(&self) -> [ParameterId; 2] {
        [self.load, self.arrival_rate]
    }

    /// λ for each row, from whichever of the two is given.
    pub fn arrival_rates(&self, points: &Points, cells: &Cells) -> Vec<f64> {
        let mut rates = Vec::with_capacity(points.len());
        for (run, cell) in cells.runs.iter().zip(&cells.cells) {
            let per_load = cell.data_rate_mbps / (MBIT_PER_BIT * cell.payload_bits * cell.stations);
            rates.extend(run.clone().map(|row| match points.get(self.load, row) {
                load if load.is_nan() => points.get(self.arrival_rate, row),
                load => load * per_load,
            }));
        }
        rates
    }
}

#[derive(Clone, Copy)]
pub(crate) struct BranchParameter(ChoiceId<Branch>);

impl BranchParameter {
    pub fn declare(model: &mut Declaration) -> Self {
        let about = "the least or the most congested fixed point, where there are several";
        Self(model.choice(Parameter::choice_of::<Branch>("branch", about)))
    }

    pub fn read(self, points: &Points, row: usize) -> Branch {
        points.choice(self.0, row)
    }
}
