//! `queue-sim`: one BMAP/G/c/K queue, frame by frame.

use std::cmp::Reverse;
use std::collections::{BinaryHeap, VecDeque};
use std::ops::RangeInclusive;

use rand::RngExt;
use rand_distr::Gamma;

use super::Random;
use super::estimates::{Measure, buffer_values, declare_buffer_columns, interval_output, measure_values};
use super::parameters::RunParameters;
use super::run::{Demands, Run, Start};
use super::settling::{Ending, Evidence, Failure, Length, Workload};
use super::source::Sampler;
use super::tally::{Record, Window};
use crate::contract::{Declaration, Definition, Model, OutputId, ParameterId, Points, Results, Setup};
use crate::error::Result;
use crate::input::TIE_SHARE;
use crate::models::bmap::parameters::QueueParameters;
use crate::models::delays::{deadline_parameter, late_output};
use crate::simd::InstructionSet;

pub(super) const DEFINITION: Definition = Definition {
    name: "queue-sim",
    summary: "an event simulation of a BMAP/G/c/K queue, with 95 % intervals",
    sections: &["traffic"],
    build,
};

/// A service time with a lower SCV is fixed, as far as f64 can tell.
const MIN_SCV: f64 = 1e-32;
/// Nearly all of a gamma's mean comes from about one service in SCV. A run must expect this many of those.
const MIN_LONG_SERVICES: f64 = 10.0;
/// Up to this SCV a run of any length is let through, as its intervals show what it is worth.
const ORDINARY_SCV: f64 = 10.0;

const LATE: Measure = Measure::chance("late_prob", "", |tally| (tally.late, tally.served));

struct QueueSimulation {
    queue: QueueParameters,
    buffer: ParameterId,
    deadline_s: ParameterId,
    run: RunParameters,
    columns: Vec<OutputId>,
}

fn build(setup: &Setup, model: &mut Declaration) -> Result<Box<dyn Model>> {
    let mut queue = QueueParameters::declare(setup, model)?;
    let (buffer, deadline_s) = (queue.declare_buffer(model), model.parameter(deadline_parameter()));
    let run = RunParameters::declare(setup, model);
    let (mut columns, late) = (declare_buffer_columns(model), late_output(deadline_s));
    columns.extend([late.clone(), interval_output(&late)].map(|output| model.output(output)));
    Ok(Box::new(QueueSimulation { queue, buffer, deadline_s, run, columns }))
}

struct Queue {
    sampler: Sampler,
    room: usize,
    servers: usize,
    service_s: f64,
    /// Of the service time over its mean. `None` if that is fixed.
    law: Option<Gamma<f64>>,
    /// NaN if there is none.
    deadline_s: f64,
}

/// A frame in service: when it leaves, started and arrived. No time is negative, so their bits are in their order.
type InService = Reverse<[u64; 3]>;

impl Queue {
    fn simulate(&self, start: Start, window: &Window, mut random: Random) -> Record {
        let mut record = Record::default();
        let Record { tally, delays } = &mut record;
        let mut source = self.sampler.start(window.to, &mut random);
        let (mut waiting, mut in_service) = (VecDeque::from(vec![0.0; start.frames(self.room)]), BinaryHeap::new());
        // A trace's clock ticks, so an arrival may fall on the instant of a departure. The departure comes first.
        let tie_share = if self.sampler.plays_trace() { TIE_SHARE } else { 0.0 };
        // Rounding in the clock must not make a frame late that leaves just at its deadline.
        let (mut now, deadline) = (0.0f64, self.deadline_s + TIE_SHARE * self.service_s);
        let times = |Reverse(bits): InService| bits.map(f64::from_bits);
        loop {
            while in_service.len() < self.servers
                && let Some(arrival) = waiting.pop_front()
            {
                let end = now + self.service_s * self.law.map_or(1.0, |law| random.sample(law));
                in_service.push(Reverse([end, now, arrival].map(f64::to_bits)));
            }
            let [end, started, arrival] = in_service.peek().copied().map_or([f64::MAX; 3], times);
            // With a server free, the next batch is an event of its own. Otherwise all until a departure just join.
            let until = (end - tie_share * (end - started)).min(window.to);
            if source.time <= until {
                let until = if in_service.len() < self.servers { source.time } else { until };
                if in_service.is_empty() {
                    tally.empty_s += window.share_of(now, source.time);
                }
                while source.time <= until {
                    let admitted = source.frames.min((self.room - waiting.len() - in_service.len()) as u32);
                    (0..admitted).for_each(|_| waiting.push_back(source.time));
                    if source.time >= window.from {
                        tally.offered += f64::from(source.frames);
                        tally.refused += f64::from(source.frames - admitted);
                    }
                    now = now.max(source.time);
                    self.sampler.advance(&mut source, window.to, &mut random);
                }
                if in_service.len() < self.servers {
                    continue;
                }
            }
            if end >= window.to {
                break;
            }
            in_service.pop();
            now = end;
            tally.hold(window, arrival, end);
            if window.holds(end) {
                tally.serve(1.0, end - started);
                tally.delay_s += end - arrival;
                tally.wait_s += started - arrival;
                tally.late += f64::from(end - arrival > deadline);
                delays.count(end - arrival);
            }
        }
        let end = if window.to == Window::WHOLE.to { now } else { window.to };
        if in_service.is_empty() {
            tally.empty_s += window.share_of(now, end);
        }
        let left = in_service.into_iter().map(|frame| times(frame)[2]).chain(waiting);
        left.for_each(|arrival| tally.hold(window, arrival, end));
        tally.observed_s += end - window.from;
        record
    }
}

impl QueueSimulation {
    fn solve_row(&self, points: &Points, row: usize) -> Result<(Vec<f64>, Ending), Failure> {
        let (rate, scv) = (self.queue.rate(points, row), points.get(self.queue.service_scv, row));
        let (mut sampler, request) =
            (Sampler::for_row(&self.queue.traffic, points, row, rate)?, self.run.read(points, row));
        let once = if request.length == Length::Open { sampler.play_once() } else { None };
        let mixing_s = sampler.mixing_s();
        let law = Gamma::new(scv.recip(), scv).ok().filter(|_| scv >= MIN_SCV);
        let (room, service_s) = (points.whole(self.buffer, row), points.get(self.queue.service_time_s, row));
        let (servers, deadline_s) = (self.queue.servers_within(points, row, room)?, points.get(self.deadline_s, row));
        let (queue, service_rate) =
            (Queue { sampler, room, servers, service_s, law, deadline_s }, servers as f64 / service_s);

        let (start, served_rate) = (request.run.start, rate.min(service_rate));
        let demands = |seconds: f64| {
            let at_first = start.frames(room) as f64;
            Demands {
                events: at_first + seconds * (queue.sampler.event_rate + served_rate),
                frames_held: (at_first + seconds * queue.sampler.arrival_rate).min(room as f64),
                shortest_step: service_s,
            }
        };
        let simulate = |run: &Run| {
            let seen = run.replicate(|window, random| vec![queue.simulate(start, window, random)]).remove(0);
            let values = [buffer_values(&seen.tallies, &seen.delays), measure_values(&[LATE], &seen.tallies)].concat();
            (values, Evidence { queued: vec![seen.tallies], saturated: Vec::new() })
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
        let workload = Workload { arrival_rate: rate, service_rate, least_s, demands: &demands };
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
                    // The last two are of the late frames.
                    let lacked = if points.get(self.deadline_s, row).is_nan() { 2 } else { 0 };
                    let columns = &self.columns[..self.columns.len() - lacked];
                    columns.iter().zip(values).for_each(|(&column, value)| results.set(column, row, value));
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
