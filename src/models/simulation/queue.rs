//! `queue-sim`: one BMAP/G/1/K queue, frame by frame.

use std::ops::RangeInclusive;

use rand::RngExt;
use rand_distr::Gamma;

use super::Random;
use super::buffer::{Buffer, Context, Feed};
use super::estimates::{buffer_values, declare_buffer_columns};
use super::parameters::RunParameters;
use super::run::{Demands, Run, Start};
use super::settling::{Ending, Evidence, Failure, Length, Workload};
use super::source::Sampler;
use super::tally::{Record, Window};
use crate::contract::{Declaration, Definition, Model, OutputId, ParameterId, Points, Results, Setup};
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
    fn solve_row(&self, points: &Points, row: usize) -> Result<(Vec<f64>, Ending), Failure> {
        let (rate, scv) = (self.queue.rate(points, row), points.get(self.queue.service_scv, row));
        let (mut sampler, request) =
            (Sampler::for_row(&self.queue.traffic, points, row, rate)?, self.run.read(points, row));
        let once = if request.length == Length::Open { sampler.play_once() } else { None };
        let mixing_s = sampler.mixing_s();
        let feed = Feed::Traffic { sampler, room: points.whole(self.buffer, row), receivers: 1 };
        let law = Gamma::new(scv.recip(), scv).ok().filter(|_| scv >= MIN_SCV);
        let service = Service { mean: points.get(self.queue.service_time_s, row), law };

        let (start, served_rate) = (request.run.start, rate.min(service.mean.recip()));
        let demands = |seconds: f64| {
            let (events, frames_held) = feed.demands(seconds, start);
            Demands { events: events + seconds * served_rate, frames_held, shortest_step: service.mean }
        };
        let simulate = |run: &Run| {
            let seen = run.replicate(|window, random| vec![simulate(&feed, &service, start, window, random)]).remove(0);
            (buffer_values(&seen.tallies, &seen.delays), Evidence { queued: vec![seen.tallies], saturated: Vec::new() })
        };
        let long_services_s = if scv > ORDINARY_SCV { MIN_LONG_SERVICES * scv / served_rate } else { 0.0 };
        let refuse_if_short = |seconds: f64| match seconds < long_services_s {
            true => Err(format!(
                "a replication must serve at least {MIN_LONG_SERVICES} times `service_scv` frames to meet its long \
                 services; raise `seconds`"
            )),
            false => Ok(()),
        };
        if let Some(seconds) = once {
            if !seconds.is_finite() {
                return Err("a trace cannot be played through at a rate of 0".into());
            }
            request.run.lasting(seconds).check(&demands(seconds))?;
            refuse_if_short(seconds)?;
            return Ok((simulate(&request.run).0, Ending { seconds, is_drifting: false }));
        }
        let least_s = mixing_s.max(MIN_LONG_SERVICES * long_services_s);
        let workload = Workload { arrival_rate: rate, service_rate: service.mean.recip(), least_s, demands: &demands };
        let (values, ending) = request.carry_out(&workload, simulate)?;
        refuse_if_short(ending.seconds)?;
        Ok((values, ending))
    }
}

impl Model for QueueSimulation {
    fn solve(&self, _: InstructionSet, points: &Points, results: &mut Results) {
        for row in 0..points.len() {
            match self.solve_row(points, row) {
                Ok((values, ending)) => {
                    self.columns.iter().zip(values).for_each(|(&column, value)| results.set(column, row, value));
                    self.run.store(ending, row, results);
                }
                Err(failure) => results.fail(row, failure.status, &failure.reason),
            }
        }
    }

    fn revision(&self) -> u32 {
        2
    }

    fn batch_points(&self) -> RangeInclusive<usize> {
        1..=16
    }
}
