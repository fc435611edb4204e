//! `dcf-aggregate`: one station's backoff stage and queue, among others that send A-MPDUs as it does.

mod acceleration;
mod backlog;
mod cautions;
mod channel;
mod counts;
mod cycle;
mod fixed_point;
mod station;

use std::ops::RangeInclusive;

use self::cautions::Cautions;
use self::counts::Room;
use self::fixed_point::{Failure, Solution};
use self::station::Station;
use super::cell::Cells;
use super::columns::loss_prob;
use super::contention::MBIT_PER_BIT;
use super::coupled::declaration::{Columns, declare_offered};
use super::offered::OfferedParameters;
use super::parameters::CellParameters;
use super::radio::Radio;
use crate::contract::{Declaration, Definition, Model, Output, OutputId, Points, Results, Setup, Simulator, Status};
use crate::error::Result;
use crate::simd::{InstructionSet, scalar};

pub(crate) const DEFINITION: Definition = Definition {
    name: "dcf-aggregate",
    summary: "a Wi-Fi cell with Poisson arrivals whose stations send A-MPDUs",
    // Only to refuse classes with a pointer.
    sections: &["class"],
    build,
};

/// A pass takes time in proportion to K² and the aggregate limit: seconds for a point, at the most of both.
const MAX_BUFFER: usize = 4096;
/// A source is solved within these arrivals in a slot, which gives the limits under no load and a crushing one.
const ARRIVALS_PER_SLOT: RangeInclusive<f64> = 1e-22..=1e22;

struct Aggregate {
    cell: CellParameters,
    offered: OfferedParameters,
    columns: Columns,
    aggregate_mean: OutputId,
    attempt_prob: OutputId,
    cautions: Cautions,
}

fn build(setup: &Setup, model: &mut Declaration) -> Result<Box<dyn Model>> {
    Ok(Box::new(Aggregate {
        cell: CellParameters::declare_aggregating(model),
        offered: declare_offered(setup, model, MAX_BUFFER)?,
        columns: Columns::declare(model),
        aggregate_mean: model.output(Output::real("aggregate_mean", "frames", "mean frames in an attempt")),
        attempt_prob: model.output(Output::real("attempt_prob", "", "a station's chance to send in a slot")),
        cautions: Cautions::declare(model),
    }))
}

impl Aggregate {
    fn solve_row(
        &self,
        radio: &Radio,
        stations: f64,
        room: Room,
        offered_rate: f64,
        row: usize,
        results: &mut Results,
    ) {
        let slot = radio.timing(1).slot;
        let rate = offered_rate.max(ARRIVALS_PER_SLOT.start() / slot).min(ARRIVALS_PER_SLOT.end() / slot);
        let Solution { attempt_prob, collision_prob, aggregate_mean, frames } =
            match fixed_point::solve(&Station::new(radio, stations, room, rate)) {
                Ok(solution) => solution,
                Err(Failure::NotSettled) => {
                    return results.fail(row, Status::NotConverged, "the stations' attempts did not settle");
                }
                Err(Failure::LocksUp) => {
                    let reason = "the cell locks up: it all but never gets a frame through";
                    return results.fail(row, Status::Unstable, reason);
                }
            };
        let left = frames.delivered + frames.dropped;
        let offered = left + frames.refused;
        // Each length of queue is left upwards as often as downwards, and arrivals see the time average.
        let queue_length = (frames.left_behind + room.buffer as f64 * frames.refused) / offered;
        // Below the faintest rate, whatever vanishes with the load does so at least in proportion.
        let faintness = (offered_rate / rate).min(1.0);
        let lost_to_errors =
            radio.stages.retry_limit.map_or(0.0, |limit| radio.frame_error_prob.powi(limit as i32 + 1));
        let delivery_rate = stations * faintness * rate * (frames.delivered / offered);
        let blocking_prob = faintness.powi(room.buffer as i32) * frames.refused / offered;
        let drop_prob = if faintness < 1.0 { lost_to_errors } else { frames.dropped / left };
        let outputs = [
            (self.columns.throughput_mbps, delivery_rate * radio.payload_bits * MBIT_PER_BIT),
            (self.columns.blocking_prob, blocking_prob),
            (self.columns.drop_prob, drop_prob),
            (self.columns.loss_prob, loss_prob(scalar(blocking_prob), scalar(drop_prob)).lanes()[0]),
            (self.columns.queue_length, faintness * queue_length),
            (self.columns.delay_s, queue_length * (offered / left) / rate),
            (self.columns.collision_prob, faintness * collision_prob),
            (self.aggregate_mean, aggregate_mean),
            (self.attempt_prob, faintness * attempt_prob),
        ];
        outputs.into_iter().for_each(|(column, value)| results.set(column, row, value));
    }
}

impl Model for Aggregate {
    fn solve(&self, instructions: InstructionSet, points: &Points, results: &mut Results) {
        let cells = Cells::read(&self.cell, points, &self.offered.loads());
        for (row, rate) in self.offered.arrival_rates(points, &cells).into_iter().enumerate() {
            let room = Room { buffer: points.whole(self.offered.buffer, row), instructions };
            match self.cell.radio.read(points, row) {
                Ok(radio) => self.solve_row(&radio, cells.of(row).stations, room, rate, row, results),
                Err(objection) => results.fail(row, Status::Invalid, &objection.reason),
            }
        }
    }

    fn add_cautions(&self, points: &Points, results: &mut Results) {
        let cells = Cells::read(&self.cell, points, &self.offered.loads());
        for row in 0..points.len() {
            if let Some(caution) = self.cautions.of(self, points, &cells, results, row) {
                results.caution(row, caution);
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

    fn batch_points(&self) -> RangeInclusive<usize> {
        1..=256
    }
}
