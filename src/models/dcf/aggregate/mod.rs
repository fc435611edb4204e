//! `dcf-aggregate`: alike stations that send A-MPDUs, solved by the kernel of `bss`.

mod cautions;
mod shader;
mod station;

use std::collections::BTreeMap;

use self::cautions::Cautions;
use super::contention::MBIT_PER_BIT;
use super::coupled::declaration::{Columns, declare_offered};
use super::offered::OfferedParameters;
use super::parameters::CellParameters;
use super::radio::Radio;
use super::timing::SECONDS_PER_US;
use crate::contract::{
    Declaration, Definition, Model, Output, OutputId, ParameterId, Points, Results, Setup, Shader, Simulator, Status,
    Variant,
};
use crate::error::Result;
use crate::models::bss::kernel::figures::{Report, StationFigures};
use crate::models::bss::lanes::{NOT_SETTLED, Rows};
use crate::simd::InstructionSet;

pub(crate) const DEFINITION: Definition = Definition {
    name: "dcf-aggregate",
    summary: "a Wi-Fi cell with Poisson arrivals whose stations send A-MPDUs",
    // Only to refuse classes with a pointer.
    sections: &["class"],
    build,
};

const MAX_BUFFER: usize = 10_000;
/// The kernel counts no attempt as much surer to fail than this.
const LOCKED_COLLISION_PROB: f64 = 0.999;

struct Aggregate {
    cell: CellParameters,
    offered: OfferedParameters,
    figures: StationFigures<OutputId>,
    cautions: Cautions,
}

fn build(setup: &Setup, model: &mut Declaration) -> Result<Box<dyn Model>> {
    let (cell, offered) = (CellParameters::declare_aggregating(model), declare_offered(setup, model, MAX_BUFFER)?);
    let Columns { throughput_mbps, blocking_prob, drop_prob, loss_prob, queue_length, delay_s, collision_prob } =
        Columns::declare(model);
    let mut real = |name, unit, about| model.output(Output::real(name, unit, about));
    let figures = StationFigures {
        throughput_mbps,
        blocking_prob,
        drop_prob,
        loss_prob,
        queue_length,
        delay_s,
        collision_prob,
        aggregate_mean: real("aggregate_mean", "frames", "mean frames in an attempt"),
        attempt_prob: real("attempt_prob", "", "a station's probability of sending in a slot"),
        delay_p95_s: real("delay_p95_s", "s", "the 95th percentile of the delay"),
        delay_p99_s: real("delay_p99_s", "s", "its 99th percentile"),
    };
    Ok(Box::new(Aggregate { cell, offered, figures, cautions: Cautions::declare(model) }))
}

impl Aggregate {
    /// The parameters that leave the radio as it is.
    fn free(&self) -> [ParameterId; 4] {
        [self.cell.stations, self.offered.buffer, self.offered.load, self.offered.arrival_rate]
    }

    fn arrival_rate(&self, radio: &Radio, points: &Points, row: usize) -> f64 {
        match points.get(self.offered.load, row) {
            load if load.is_nan() => points.get(self.offered.arrival_rate, row),
            load => {
                load * radio.data_rate_mbps / (MBIT_PER_BIT * radio.payload_bits * points.get(self.cell.stations, row))
            }
        }
    }

    /// `kept` is the share of the arrivals that the kernel was given.
    fn store(&self, row: usize, kept: f64, figures: &[f64], results: &mut Results) {
        let mut figures = StationFigures::read(figures);
        if figures.collision_prob > LOCKED_COLLISION_PROB {
            return results.fail(row, Status::Unstable, "the cell locks up: it all but never gets a frame through");
        } else if kept < 1.0 {
            figures.blocking_prob = 1.0 - kept * (1.0 - figures.blocking_prob);
            figures.loss_prob = 1.0 - kept * (1.0 - figures.loss_prob);
        }
        self.figures.list().into_iter().zip(figures.list()).for_each(|(column, value)| results.set(column, row, value));
    }
}

impl Model for Aggregate {
    fn solve(&self, instructions: InstructionSet, points: &Points, results: &mut Results) {
        let mut alike: BTreeMap<Variant, (Vec<_>, Vec<f64>)> = BTreeMap::new();
        for run in points.runs(&self.free()) {
            let radio = match self.cell.radio.read(points, run.start) {
                Ok(radio) => radio,
                Err(objection) => {
                    run.for_each(|row| results.fail(row, Status::Invalid, &objection.reason));
                    continue;
                }
            };
            let (rows, inputs) = alike.entry(station::variant(&radio)).or_default();
            for row in run {
                let [stations, buffer] = [self.cell.stations, self.offered.buffer].map(|id| points.get(id, row));
                let rate = self.arrival_rate(&radio, points, row);
                rows.push((row, station::MAX_FRAME_RATE / (rate * SECONDS_PER_US)));
                inputs.extend(station::inputs(&radio, stations, buffer, rate));
            }
        }
        for (variant, (rows, inputs)) in alike {
            let store = &mut |place: usize, figures: Option<&[f64]>| match (rows[place], figures) {
                ((row, kept), Some(figures)) => self.store(row, kept, figures, results),
                ((row, _), None) => results.fail(row, Status::NotConverged, NOT_SETTLED),
            };
            Rows { layout: &station::layout(variant), report: Report::Station, inputs: &inputs, store }
                .solve(instructions);
        }
    }

    fn add_cautions(&self, points: &Points, results: &mut Results) {
        for run in points.runs(&self.free()) {
            let Ok(radio) = self.cell.radio.read(points, run.start) else { continue };
            for row in run {
                if let Some(caution) = self.cautions.of(self, &radio, points, results, row) {
                    results.caution(row, caution);
                }
            }
        }
    }

    fn revision(&self) -> u32 {
        2
    }

    fn check_sweep(&self, first: &Points) -> Result<(), String> {
        self.cell.check_sweep(first)
    }

    fn simulator(&self) -> Option<Simulator> {
        Some(Simulator { model: "dcf-sim", assumes: &[("traffic", "poisson")], only: &[] })
    }

    fn shader(&self) -> Option<&dyn Shader> {
        Some(self)
    }
}
