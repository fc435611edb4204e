//! `diffusion-queue`: the G/G/1/N queue as a diffusion with jumps from its barriers (Czachórski et al., 2010).

mod cautions;
pub(super) mod delay;
mod element;
pub(super) mod grid;
pub(super) mod process;
pub(super) mod schedule;
pub(super) mod steady;
pub(super) mod stepping;
mod transient;

use std::ops::RangeInclusive;

use process::Process;
use schedule::{Pieces, Scheduled};
use steady::Steady;
use stepping::Refined;

use super::rows::{alike, store};
use super::{Failure, Solved};
use crate::contract::{
    CautionId, Declaration, Definition, LARGEST_BATCH, Model, Output, OutputId, Parameter, ParameterId, Points,
    Results, Rising, Setup, Trend,
};
use crate::error::Result;
use crate::models::bmap::buffer::distribution_output;
use crate::models::delays::DelayColumns;
use crate::models::numerics::distribution::{Distribution, NEARLY_FIXED};
use crate::simd::InstructionSet;

pub(super) const DEFINITION: Definition = Definition {
    name: "diffusion-queue",
    summary: "a G/G/1/N queue by diffusion: steady, transient, or under a schedule of rates",
    sections: &["schedule"],
    build,
};

struct DiffusionQueue {
    arrival_rate: ParameterId,
    utilisation: ParameterId,
    service_time_s: ParameterId,
    /// The arrivals' SCV, the service's, and the buffer.
    shape: [ParameterId; 3],
    time_s: ParameterId,
    initial_length: ParameterId,
    is_transient: bool,
    /// (start, arrival rate)
    changes: Vec<(f64, f64)>,
    state: [OutputId; 3],
    delays: [OutputId; 3],
    delay_columns: DelayColumns,
    distribution: OutputId,
    cautions: [CautionId; 2],
}

/// N, for this model and for a mesh's nodes.
pub(super) fn buffer_parameter() -> Parameter {
    Parameter::integer("buffer", "frames", "the most frames held, the one in service included")
        .at_least(2.0)
        .at_most(1e9)
}

fn build(setup: &Setup, model: &mut Declaration) -> Result<Box<dyn Model>> {
    let changes = schedule::read(setup)?;
    let mut add = |parameter| model.parameter(parameter);
    let scv = |name, about| Parameter::real(name, "", about).at_most(1e12).default(1.0);
    let arrival_rate =
        add(Parameter::real("arrival_rate", "1/s", "frames offered, until a schedule says otherwise").optional());
    let utilisation = add(Parameter::real("utilisation", "", "arrival rate times service time").optional());
    let service_time_s = add(Parameter::real("service_time_s", "s", "mean service time").above(0.0));
    let shape = [
        scv("arrival_scv", "squared coefficient of variation of the time between arrivals"),
        scv("service_scv", "squared coefficient of variation of the service time"),
        buffer_parameter(),
    ]
    .map(&mut add);
    let time = Parameter::real("time_s", "s", "the time at which to read a transient or a schedule");
    let needs_time = !changes.is_empty() || setup.is_given("initial_length");
    let time_s = add(if needs_time { time } else { time.optional() });
    let initial_length = add(Parameter::real("initial_length", "frames", "the queue's length at time 0").default(0.0));
    match setup.section("schedule").filter(|_| changes.first().is_some_and(|(start, _)| *start == 0.0)) {
        Some(schedule) if setup.is_given("arrival_rate") || setup.is_given("utilisation") => {
            return Err(
                schedule.error("the schedule starts at 0, so `arrival_rate` or `utilisation` would have no effect")
            );
        }
        Some(_) => {}
        None => model.exactly_one_of(&[arrival_rate, utilisation]),
    }

    let state = [
        Output::real("empty_prob", "", "the probability that the queue is empty"),
        Output::real("blocking_prob", "", "the probability that it is full, and so the share of frames refused"),
        Output::real("queue_length", "frames", "mean frames, the one in service included"),
    ]
    .map(|output| model.output(output));
    let delays = [
        ("wait_s", "mean time to serve the length that an admitted frame finds"),
        ("delay_s", "the wait and the frame's own service"),
        ("delay_little_s", "the queue length over the admitted rate; too short for regular service"),
    ]
    .map(|(name, about)| model.output(Output::real(name, "s", about).nullable().only_without(time_s)));
    let delay_columns = DelayColumns::declare(model, Some(time_s));
    let distribution = model.output(distribution_output());
    Ok(Box::new(DiffusionQueue {
        arrival_rate,
        utilisation,
        service_time_s,
        shape,
        time_s,
        initial_length,
        is_transient: setup.is_given("time_s"),
        changes,
        state,
        delays,
        delay_columns,
        distribution,
        cautions: cautions::ALL.map(|caution| model.caution(caution)),
    }))
}

impl DiffusionQueue {
    /// The process before any scheduled change.
    fn process(&self, points: &Points, row: usize) -> Process {
        let [arrival_scv, service_scv, buffer] = self.shape.map(|id| points.get(id, row));
        let given = points.get(self.utilisation, row);
        let load = if given.is_nan() {
            points.get(self.arrival_rate, row) * points.get(self.service_time_s, row)
        } else {
            given
        };
        Process { load, arrival_scv, service_scv, buffer }
    }

    /// In service times.
    fn time(&self, points: &Points, row: usize) -> f64 {
        (points.get(self.time_s, row) / points.get(self.service_time_s, row)).min(f64::MAX)
    }

    fn solve_steady(&self, points: &Points, row: usize, results: &mut Results) -> Solved<()> {
        let process = self.process(points, row);
        if process.variance() == 0.0 && process.drift() == 0.0 {
            return Err(Failure::invalid(
                "with no variance and a utilisation of 1, the queue stays wherever it starts",
            ));
        }
        let steady = Steady::of(&process);
        let (occupancy, service_time) = (steady.occupancy, points.get(self.service_time_s, row));
        let (length, ahead) = (occupancy.length(process.buffer), occupancy.ahead());
        store(results, row, self.state, [occupancy.empty, occupancy.full, length]);
        store(
            results,
            row,
            self.delays,
            [ahead, ahead + 1.0, length / occupancy.busy()].map(|time| time * service_time),
        );
        if results.wants(self.distribution) {
            results.set_list(self.distribution, row, steady.distribution()?);
        }
        if self.delay_columns.are_wanted(results) {
            let delay: &mut dyn Distribution = match process.service_scv {
                ..=NEARLY_FIXED => &mut delay::WithFixedService(steady),
                scv => &mut delay::with_varying_service(steady, scv),
            };
            self.delay_columns.store(delay, service_time, points, row, results);
        }
        Ok(())
    }

    fn start(&self, processes: &[Process], points: &Points, row: usize) -> Solved<f64> {
        let start = points.get(self.initial_length, row);
        if start > processes[0].buffer {
            Err(Failure::invalid("`initial_length` is above `buffer`"))
        } else if processes.iter().any(|process| process.variance() == 0.0) {
            Err(Failure::invalid("a transient needs some variance: `service_scv`, or `arrival_scv` and arrivals"))
        } else {
            Ok(start)
        }
    }

    fn solve_transient(&self, points: &Points, row: usize, results: &mut Results) -> Solved<()> {
        let process = self.process(points, row);
        let start = self.start(&[process], points, row)?;
        store(results, row, self.state, transient::state_at(&process, start, self.time(points, row))?);
        Ok(())
    }

    fn pieces(&self, points: &Points, row: usize) -> Pieces {
        let (first, service_time) = (self.process(points, row), points.get(self.service_time_s, row));
        let changes = self
            .changes
            .iter()
            .map(|(start, rate)| (start / service_time, Process { load: rate * service_time, ..first }));
        let (starts, processes) =
            Some((0.0, first)).filter(|_| !first.load.is_nan()).into_iter().chain(changes).unzip();
        Pieces { starts, processes }
    }

    /// Follows the density through the times of `rows`, which differ in nothing else.
    fn follow(&self, points: &Points, rows: &mut [usize], results: &mut Results) -> Solved<()> {
        rows.sort_by(|&a, &b| self.time(points, a).total_cmp(&self.time(points, b)));
        let pieces = self.pieces(points, rows[0]);
        let start = self.start(&pieces.processes, points, rows[0])?;
        let detail = pieces.detail(rows.iter().map(|&row| self.time(points, row)));
        let mut refined = Refined::new(|level| Scheduled::new(&pieces, start, detail, level));
        for &row in rows.iter() {
            let solved = refined.at(self.time(points, row)).and_then(|queue| {
                store(results, row, self.state, queue.summary());
                if results.wants(self.distribution) {
                    results.set_list(self.distribution, row, queue.distribution()?);
                }
                // Asking for the distribution must not change the other columns.
                if self.changes.is_empty() { self.solve_transient(points, row, results) } else { Ok(()) }
            });
            solved.unwrap_or_else(|failure| failure.fail(row, results));
        }
        Ok(())
    }
}

impl Trend for DiffusionQueue {
    /// More load moves weight from every length to those above it.
    fn rising(&self, points: &Points) -> Vec<Rising> {
        let outputs = self.state[1..].iter().chain(&self.delays).copied().chain(self.delay_columns.all()).collect();
        vec![Rising { outputs, rows: vec![true; points.len()] }]
    }
}

impl Model for DiffusionQueue {
    fn solve(&self, _: InstructionSet, points: &Points, results: &mut Results) {
        if self.is_transient && (!self.changes.is_empty() || results.wants(self.distribution)) {
            for mut rows in alike(points, &[self.time_s]) {
                if let Err(failure) = self.follow(points, &mut rows, results) {
                    rows.iter().for_each(|&row| failure.fail(row, results));
                }
            }
            return;
        }
        let solve = if self.is_transient { Self::solve_transient } else { Self::solve_steady };
        for row in 0..points.len() {
            solve(self, points, row, results).unwrap_or_else(|failure| failure.fail(row, results));
        }
    }

    fn add_cautions(&self, points: &Points, results: &mut Results) {
        let [short_buffer, moderate_load] = self.cautions;
        for row in 0..points.len() {
            let process = self.process(points, row);
            if cautions::is_short_buffer(&process) {
                results.caution(row, short_buffer);
            } else if !self.is_transient && cautions::is_moderate_load(&process) {
                results.caution(row, moderate_load);
            }
        }
    }

    fn trend(&self, over: ParameterId) -> Option<&dyn Trend> {
        ([self.arrival_rate, self.utilisation].contains(&over) && !self.is_transient).then_some(self)
    }

    fn batch_points(&self) -> RangeInclusive<usize> {
        if self.is_transient { 64..=512 } else { 64..=LARGEST_BATCH }
    }
}
