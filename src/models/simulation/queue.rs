//! `queue-sim`: one BMAP/G/1/K queue, frame by frame.

use std::ops::RangeInclusive;

use rand::RngExt;
use rand_distr::Gamma;

use super::Random;
use super::buffer::{Buffer, Context, Feed};
use super::estimates::{buffer_values, declare_buffer_columns};
use super::run::{Demands, RunParameters, Start};
use super::source::Sampler;
use super::tally::{Record, Window};
use crate::contract::{Declaration, Definition, Model, OutputId, ParameterId, Points, Results, Setup, Status};
use crate::error::Result;
use crate::models::bmap::parameters::QueueParameters;
use crate::simd::InstructionSet;

pub(super) const DEFINITION: Definition = Definition {
    name: "queue-sim",
    summary: "an event simulation of a BMAP/G/1/K queue, with 95 % intervals",
    sections: &["traffic"],
    build,
};

/// A service time with a lower SCV is fixed, as far as f64 can tell.
const MIN_SCV: f64 = 1e-32;
/// Nearly all of a gamma's mean comes from about one service in SCV. A run must expect this many of those.
const MIN_LONG_SERVICES: f64 = 10.0;
/// Up to this SCV a run of any length is let through, as its intervals show what it is worth.
const ORDINARY_SCV: f64 = 10.0;

struct QueueSimulation {
    queue: QueueParameters,
    buffer: ParameterId,
    run: RunParameters,
    columns: Vec<OutputId>,
}

fn build(setup: &Setup, model: &mut Declaration) -> Result<Box<dyn Model>> {
    let (queue, buffer) = (QueueParameters::declare(setup, model)?, model.parameter(QueueParameters::buffer()));
    let run = RunParameters::declare(setup, model);
    let seconds = &mut model.parameters[run.seconds.0];
    seconds.fallback = queue.traffic.unless_trace(seconds.fallback.clone());
    Ok(Box::new(QueueSimulation { queue, buffer, run, columns: declare_buffer_columns(model) }))
}

struct Service {
    mean: f64,
    /// Of the service time over its mean. `None` if that is fixed.
    law: Option<Gamma<f64>>,
}

fn simulate(feed: &Feed, service: &Service, start: Start, window: &Window, mut random: Random) -> Record {
    let mut record = Record::default();
    let context = &mut Context { feed, window, record: &mut record, random: &mut random };
    let (mut buffer, mut time) = (Buffer::new(start, context), 0.0);
    while time < window.to {
        if buffer.is_empty() {
            time = buffer.next_arrival();
            if time.is_infinite() {
                break;
            }
            buffer.admit(time.min(window.to), context);
        }
        time += service.mean * service.law.map_or(1.0, |law| context.random.sample(law));
        buffer.depart(time, context);
    }
    buffer.close(context);
    record
}

impl QueueSimulation {
    fn solve_row(&self, points: &Points, row: usize) -> Result<Vec<f64>, String> {
        let (rate, scv) = (self.queue.rate(points, row), points.get(self.queue.service_scv, row));
        let mut sampler = Sampler::for_row(&self.queue.traffic, points, row, rate)?;
        let once = if points.get(self.run.seconds, row).is_nan() { sampler.play_once() } else { None };
        let feed = Feed::Traffic { sampler, room: points.whole(self.buffer, row), receivers: 1 };
        let law = Gamma::new(scv.recip(), scv).ok().filter(|_| scv >= MIN_SCV);
        let service = Service { mean: points.get(self.queue.service_time_s, row), law };

        let mut run = self.run.read(points, row);
        if let Some(seconds) = once {
            run.window.to = Some(seconds)
                .filter(|seconds| seconds.is_finite())
                .ok_or("a trace cannot be played through at a rate of 0")?;
        }
        let (events, frames_held) = feed.demands(run.window.to, run.start);
        let services = run.window.to * rate.min(service.mean.recip());
        run.check(&Demands { events: events + services, frames_held, shortest_step: service.mean })?;
        if scv > ORDINARY_SCV && services < MIN_LONG_SERVICES * scv {
            return Err(format!(
                "a replication must serve at least {MIN_LONG_SERVICES} times `service_scv` frames to meet its long \
                 services; raise `seconds`"
            ));
        }
        if once.is_some() {
            run.window = Window::WHOLE;
        }
        Ok(buffer_values(
            &run.replicate(|window, random| vec![simulate(&feed, &service, run.start, window, random)])[0],
        ))
    }
}

impl Model for QueueSimulation {
    fn solve(&self, _: InstructionSet, points: &Points, results: &mut Results) {
        for row in 0..points.len() {
            match self.solve_row(points, row) {
                Ok(values) => {
                    self.columns.iter().zip(values).for_each(|(&column, value)| results.set(column, row, value))
                }
                Err(reason) => results.fail(row, Status::Invalid, &reason),
            }
        }
    }

    fn batch_points(&self) -> RangeInclusive<usize> {
        1..=16
    }
}
