//! `mesh-sim`: a mesh frame by frame, in which each node has its own view of the channel.

mod feed;
mod meters;
mod replication;
mod report;
mod routes;
mod scenario;
mod survey;
mod traffic;

use std::borrow::Cow;
use std::ops::RangeInclusive;

use self::report::Report;
use self::scenario::Scenario;
use self::survey::Survey;
use super::estimates::{Estimate, Intervals, drifting_output, interval_output};
use super::parameters::RunParameters;
use super::run::Run;
use super::settling::Failure;
use super::tally::Window;
use crate::contract::{
    Declaration, Definition, Kind, Model, Output, OutputId, Parameter, ParameterId, Points, Results, Setup, Status,
};
use crate::error::Result;
use crate::models::network::mesh::figures::{Columns, LEVELS, percentiles};
use crate::models::network::mesh::graph::Graph;
use crate::models::network::mesh::parameters::{MeshParameters, Radios, SECTIONS, declare_time};
use crate::models::network::rows::{Subject, alike};
use crate::models::network::{BITS_PER_MBIT, LONGEST_LIST};
use crate::simd::InstructionSet;

pub(super) const DEFINITION: Definition = Definition {
    name: "mesh-sim",
    summary: "an event simulation of a Wi-Fi mesh, steady or in time, with 95 % intervals and delay quantiles",
    sections: SECTIONS,
    build,
};

/// The most records of one node or flow, in one window of one replication, that are held at once.
const MAX_RECORDS: usize = 4_000_000;
/// A flow's histogram of delays takes as much memory as this many of them.
const HISTOGRAM_RECORDS: usize = 256;
/// The default `time_window_s`: this share of the time since the last change, within these bounds.
const WINDOW_SHARE: f64 = 0.2;
const WINDOW_BOUNDS_S: [f64; 2] = [0.01, 1.0];

/// A figure's column, and its interval's if it is a real number.
type Column = (OutputId, Option<OutputId>);

struct MeshSimulation {
    mesh: MeshParameters,
    run: RunParameters,
    time_s: ParameterId,
    time_window_s: ParameterId,
    is_transient: bool,
    columns: Columns<Column>,
    least_empty_prob: Column,
    drifting: OutputId,
    quantile_intervals: [OutputId; LEVELS.len()],
}

fn declare_column(model: &mut Declaration, output: Output) -> Column {
    let interval = (output.kind == Kind::Real).then(|| interval_output(&output));
    (model.output(output.nullable()), interval.map(|interval| model.output(interval)))
}

fn build(setup: &Setup, model: &mut Declaration) -> Result<Box<dyn Model>> {
    let (mesh, ()) = MeshParameters::declare(setup, model, Radios::Simulated, |_, _| ())?;
    // What follows only says how a run is read, so it stays out of the random numbers.
    let run = RunParameters::declare(setup, model);
    let time_s = declare_time(&mesh.layout, model);
    let about =
        "the time around `time_s` in which frames are counted; if not given, a fifth of that since the last change";
    let time_window_s = model.parameter(Parameter::real("time_window_s", "s", about).at_least(1e-6).optional());
    let columns = Columns::declare(setup, &mesh.layout, model, declare_column);
    let about = "the probability that the most backlogged node's queue is empty";
    let least_empty_prob = declare_column(model, Output::real("least_empty_prob", "", about).on_request());
    let drifting = model.output(drifting_output().only_without(time_s));
    let quantile_intervals = columns.delay_quantiles.map(|id| model.output(interval_output(&model.outputs[id.0])));
    model.outputs[run.simulated_s.0].conditions.push((time_s, false));
    let is_transient = setup.is_given("time_s");
    Ok(Box::new(MeshSimulation {
        mesh,
        run,
        time_s,
        time_window_s,
        is_transient,
        columns,
        least_empty_prob,
        drifting,
        quantile_intervals,
    }))
}

fn store(results: &mut Results, row: usize, figures: impl IntoIterator<Item = (Column, Estimate)>) {
    for ((column, interval_column), [value, interval]) in figures {
        results.set(column, row, value);
        interval_column.into_iter().for_each(|column| results.set(column, row, interval));
    }
}

impl MeshSimulation {
    /// The window around a row's time. It reaches across no change of the schedule.
    fn window_around(&self, points: &Points, row: usize) -> Window {
        let (time, changes) = (points.get(self.time_s, row) + 0.0, &self.mesh.layout.changes);
        let (made, later) = changes.split_at(changes.partition_point(|change| change.start <= time));
        let since = made.last().map_or(0.0, |change| change.start);
        let usual = (WINDOW_SHARE * (time - since)).clamp(WINDOW_BOUNDS_S[0], WINDOW_BOUNDS_S[1]);
        let half = 0.5 * Some(points.get(self.time_window_s, row)).filter(|given| !given.is_nan()).unwrap_or(usual);
        let until = later.first().map_or(f64::INFINITY, |change| change.start);
        Window { from: since.max(time - half), middle: time, to: until.min(time + half) }
    }

    /// Which of the nodes or flows some row is about.
    fn asked(subject: Subject, count: usize, points: &Points, rows: &[usize]) -> Vec<bool> {
        let mut asked = vec![false; count];
        rows.iter().filter_map(|&row| subject.of(points, row)).for_each(|place| asked[place] = true);
        asked
    }

    /// `rows` differ only in their time, node and flow.
    fn solve_alike(&self, points: &Points, rows: &mut [usize], results: &mut Results) -> Result<(), Failure> {
        let (graph, request) = (self.mesh.graph(points, rows[0])?, self.run.read(points, rows[0]));
        let run = &request.run;
        let scenario = Scenario::new(&self.mesh, &graph, run.start, points, rows[0])?;
        let (nodes, flows) = (graph.neighbours.len(), graph.routes.len());
        let records = run.replications * (nodes + flows);
        if records > MAX_RECORDS {
            return Err(format!(
                "its nodes and flows times its `replications` are more than the limit of {MAX_RECORDS}; lower `replications`"
            ).into());
        }
        let time = |row: usize| points.get(self.time_s, row).max(0.0);
        rows.sort_by(|&a, &b| time(a).total_cmp(&time(b)));
        let needs_delays = Self::asked(self.columns.flow, flows, points, rows);
        let mut needs_lengths = Self::asked(self.columns.node, nodes, points, rows);
        for (needs, &room) in needs_lengths.iter_mut().zip(&scenario.rooms) {
            *needs &= results.wants(self.columns.queue_distribution) && room < LONGEST_LIST;
        }

        let survey_of = |windows| Survey::new(windows, self.is_transient, needs_delays.clone(), needs_lengths.clone());
        if !self.is_transient {
            let demands = |to| scenario.demands(&survey_of(vec![Window { from: 0.0, middle: 0.0, to }]));
            let simulate = |run: &Run| {
                let report = self.simulate(&scenario, &survey_of(vec![run.window]), run).remove(0);
                let evidence = report.evidence();
                (report, evidence)
            };
            let (report, ending) = request.carry_out(&scenario.workload(&demands), simulate)?;
            rows.iter().for_each(|&row| self.run.store(ending, row, results));
            self.store(&report, &graph, &scenario.rooms, points, rows, results);
            return Ok(());
        }

        let histograms = needs_delays.iter().filter(|needs| **needs).count() * HISTOGRAM_RECORDS;
        let readings: Vec<&[usize]> = rows.chunk_by(|&a, &b| time(a) == time(b)).collect();
        let survey = |readings: &[&[usize]]| {
            survey_of(readings.iter().map(|rows| self.window_around(points, rows[0])).collect())
        };
        // A time that is too late to simulate fails alone.
        let fault = |rows: &&[usize]| {
            let survey = survey(&[rows]);
            run.lasting(survey.end()).check(&scenario.demands(&survey)).err()
        };
        let (feasible, too_late) = readings.split_at(readings.partition_point(|rows| fault(rows).is_none()));
        for (rows, reason) in too_late.iter().filter_map(|rows| Some((rows, fault(rows)?))) {
            let reason = reason.replace("`seconds`", "`time_s`");
            rows.iter().for_each(|&row| results.fail(row, Status::Invalid, &reason));
        }
        let mut graph_then = (Cow::Borrowed(&*graph), 0);
        for readings in feasible.chunks((MAX_RECORDS / (records + histograms)).max(1)) {
            for (rows, report) in readings.iter().zip(self.simulate(&scenario, &survey(readings), run)) {
                let due = self.mesh.layout.changes.partition_point(|change| change.start <= time(rows[0]));
                let made = std::mem::replace(&mut graph_then.1, due);
                if self.mesh.layout.changes[made..due].iter().any(|change| change.is_switch()) {
                    graph_then.0.to_mut().follow(&self.mesh.layout, made..due);
                }
                self.store(&report, &graph_then.0, &scenario.rooms, points, rows, results);
            }
        }
        Ok(())
    }

    /// A report for each window.
    fn simulate(&self, scenario: &Scenario, survey: &Survey, run: &Run) -> Vec<Report> {
        let (frame_mbit, intervals) = (scenario.payload_bits / BITS_PER_MBIT, Intervals::new(run.replications));
        let report = |window| Report::new(window, frame_mbit, self.is_transient, intervals);
        let mut reports: Vec<Report> = survey.windows.iter().map(report).collect();
        run.each_replication(
            rayon::current_num_threads(),
            |random| replication::simulate(scenario, survey, random),
            |seen| reports.iter_mut().zip(seen).for_each(|(report, seen)| report.add(seen)),
        );
        reports
    }

    /// Fills `rows`, which differ only in their node and flow.
    fn store(
        &self,
        report: &Report,
        graph: &Graph,
        rooms: &[usize],
        points: &Points,
        rows: &[usize],
        results: &mut Results,
    ) {
        let columns = &self.columns;
        let (totals, least_empty_prob, drifting) = (report.totals(), report.least_empty_prob(), report.drifting());
        for &row in rows {
            store(results, row, columns.totals.zip(totals).chain([(self.least_empty_prob, least_empty_prob)]));
            results.set(self.drifting, row, drifting);
            if let Some(flow) = columns.flow.of(points, row) {
                store(results, row, columns.of_flow.zip(report.flow(flow, &graph.routes[flow])));
                columns.store_route(&graph.routes[flow], row, results);
                let quantile =
                    |level| if report.is_whole(flow) { report.delays[flow].pooled.quantile(level) } else { f64::NAN };
                let quantiles = columns.delay_quantiles.into_iter().zip(self.quantile_intervals.map(Some));
                let estimates = LEVELS.map(|level| report.delays[flow].quantile((100.0 * level).round() as u8));
                store(results, row, quantiles.zip(estimates).filter(|_| report.is_whole(flow)));
                if results.wants(columns.delay_percentiles) && !quantile(0.5).is_nan() {
                    results.set_list(columns.delay_percentiles, row, percentiles().map(quantile).collect());
                }
            }
            let Some(node) = columns.node.of(points, row) else { continue };
            store(results, row, columns.of_node.zip(report.node(node)));
            match results.wants(columns.queue_distribution) {
                true if rooms[node] < LONGEST_LIST => {
                    results.set_list(columns.queue_distribution, row, report.distribution(node, rooms[node]));
                }
                true => {
                    let reason = format!("a queue's distribution needs a `buffer` under {LONGEST_LIST}");
                    results.fail_in_part(row, Status::Invalid, &reason);
                }
                false => {}
            }
        }
    }
}

impl Model for MeshSimulation {
    fn solve(&self, _: InstructionSet, points: &Points, results: &mut Results) {
        for mut rows in alike(points, &[self.time_s, self.columns.node.parameter, self.columns.flow.parameter]) {
            if let Err(failure) = self.solve_alike(points, &mut rows, results) {
                rows.iter().for_each(|&row| results.fail(row, failure.status, &failure.reason));
            }
        }
    }

    fn revision(&self) -> u32 {
        2
    }

    fn check_sweep(&self, first: &Points) -> Result<(), String> {
        self.mesh.check_sweep(first)
    }

    fn batch_points(&self) -> RangeInclusive<usize> {
        let fewest = *self.columns.batch_points(self.is_transient).start();
        fewest..=(16 * fewest).min(crate::contract::LARGEST_BATCH)
    }
}
