//! `bmap-buffer`: BMAP/G/1/K and BMAP/M/c/K, in the steady state or at a given time.

pub(crate) mod exponential;
mod general;
mod kernel;
pub(crate) mod levels;
mod shader;
mod transient;

use std::collections::BTreeMap;
use std::ops::RangeInclusive;

use self::kernel::{Group, Service, Shape};
use super::parameters::QueueParameters;
use crate::contract::{
    Declaration, Definition, Model, Output, OutputId, Parameter, ParameterId, Points, Results, Rising, Setup, Shader,
    Simulator, Status, Trend,
};
use crate::error::Result;
use crate::models::delays::DelayColumns;
use crate::models::traffic::arrivals::Arrivals;
use crate::simd::InstructionSet;

pub(super) const DEFINITION: Definition = Definition {
    name: "bmap-buffer",
    summary: "one queue with bursty arrivals and a finite buffer (BMAP/G/1/K, BMAP/M/c/K)",
    sections: &["traffic"],
    build,
};

struct Buffer {
    queue: QueueParameters,
    buffer: ParameterId,
    time_s: ParameterId,
    /// The sweep gives `time_s`, which neither the shader nor the simulator has.
    is_transient: bool,
    empty_prob: OutputId,
    full_prob: OutputId,
    /// Blocking, queue length, delay and wait.
    measures: [OutputId; 4],
    delay_columns: DelayColumns,
    distribution: OutputId,
}

pub(crate) fn distribution_output() -> Output {
    Output::list("queue_distribution", "", "the probability of each queue length, from 0 to `buffer`")
        .longest(|most| most("buffer"))
}

fn build(setup: &Setup, model: &mut Declaration) -> Result<Box<dyn Model>> {
    let mut queue = QueueParameters::declare(setup, model)?;
    let buffer = queue.declare_buffer(model);
    let about = "gives the state at this time after an empty start, in place of the steady state";
    let time_s = model.parameter(Parameter::real("time_s", "s", about).optional());
    let steady = |name, unit, about| Output::real(name, unit, about).only_without(time_s);
    Ok(Box::new(Buffer {
        queue,
        buffer,
        time_s,
        is_transient: setup.is_given("time_s"),
        empty_prob: model.output(Output::real("empty_prob", "", "the probability that the queue is empty")),
        full_prob: model.output(Output::real("full_prob", "", "the probability that the buffer is full")),
        measures: [
            steady("blocking_prob", "", "the share of frames refused"),
            Output::real("queue_length", "frames", "mean frames, those in service included"),
            steady("delay_s", "s", "mean time from arrival to the end of service"),
            steady("wait_s", "s", "mean time from arrival to the start of service"),
        ]
        .map(|output| model.output(output)),
        delay_columns: DelayColumns::declare(model, Some(time_s)),
        distribution: model.output(distribution_output()),
    }))
}

impl Trend for Buffer {
    /// Once bursts fill the buffer, more load only lets in more of the frames between them, which wait less.
    fn rising(&self, points: &Points) -> Vec<Rising> {
        let [blocking, length, delay, wait] = self.measures;
        vec![
            Rising { outputs: vec![blocking, length, self.full_prob], rows: self.queue.growing_rows(points) },
            Rising { outputs: vec![delay, wait], rows: self.queue.traffic.poisson_rows(points) },
        ]
    }
}

impl Model for Buffer {
    fn solve(&self, instructions: InstructionSet, points: &Points, results: &mut Results) {
        let arrivals = &self.queue.arrivals(points);
        let mut groups: BTreeMap<Shape, Vec<usize>> = BTreeMap::new();
        for row in 0..points.len() {
            match self.shape(points, arrivals, row) {
                Err(reason) => results.fail(row, Status::Invalid, reason),
                Ok(shape) if points.get(self.time_s, row).is_nan() => groups.entry(shape).or_default().push(row),
                Ok(shape) => self.solve_transient(points, arrivals, shape, row, results),
            }
        }
        for (shape, rows) in groups {
            Group { model: self, points, arrivals, shape, rows: &rows, results }.solve(instructions);
        }
    }

    fn simulator(&self) -> Option<Simulator> {
        (!self.is_transient).then_some(Simulator { model: "queue-sim", assumes: &[], only: &[] })
    }

    fn is_exact(&self) -> bool {
        true
    }

    fn trend(&self, over: ParameterId) -> Option<&dyn Trend> {
        (self.queue.loads().contains(&over) && !self.is_transient).then_some(self)
    }

    fn shader(&self) -> Option<&dyn Shader> {
        (!self.is_transient).then_some(self)
    }

    fn batch_points(&self) -> RangeInclusive<usize> {
        8..=1024
    }
}

impl Buffer {
    /// An error says why the row is invalid.
    fn shape(&self, points: &Points, arrivals: &Arrivals, row: usize) -> Result<Shape, &'static str> {
        let (size, buffer) = (arrivals.size(row)?, points.whole(self.buffer, row));
        let servers = self.queue.servers_within(points, row, buffer)?;
        let service = Service::with_scv(points.get(self.queue.service_scv, row));
        if service != Service::Exponential && !points.get(self.time_s, row).is_nan() {
            Err("`time_s` needs exponential service: `service_scv` = 1")
        } else if service != Service::Exponential && servers > 1 {
            Err("several `servers` need exponential service, `service_scv` = 1; `queue-sim` takes any other")
        } else {
            exponential::objection(size, buffer).map_or(Ok(Shape { size, buffer, servers, service }), Err)
        }
    }

    fn solve_transient(&self, points: &Points, arrivals: &Arrivals, shape: Shape, row: usize, results: &mut Results) {
        let (process, buffer) = (arrivals.piece(row).at(arrivals.rates[row]), shape.buffer);
        let time = if arrivals.is_idle(row) { 0.0 } else { points.get(self.time_s, row) };
        match transient::solve(&process, points.get(self.queue.service_time_s, row), shape, time) {
            Ok(chances) => {
                results.set(self.empty_prob, row, chances[0]);
                results.set(self.full_prob, row, chances[buffer]);
                let length: f64 = chances.iter().enumerate().map(|(length, chance)| length as f64 * chance).sum();
                results.set(self.measures[1], row, length.min(buffer as f64));
                results.set_list(self.distribution, row, chances);
            }
            Err(reason) => results.fail(row, Status::NotConverged, reason),
        }
    }
}
