//! `bss-sim`: access points and their clients, packet by packet.

mod layout;
mod replication;
mod report;
mod scenario;
mod traffic;

use std::ops::RangeInclusive;

use self::report::Report;
use self::scenario::Scenario;
use super::estimates::{Estimate, interval_output};
use super::parameters::RunParameters;
use super::run::Run;
use super::settling::Failure;
use crate::contract::{Declaration, Definition, Model, Output, OutputId, Points, Results, Setup};
use crate::error::Result;
use crate::models::bss::columns::Columns;
use crate::models::bss::parameters::{BssParameters, SECTIONS, Sources};
use crate::simd::InstructionSet;

pub(super) const DEFINITION: Definition = Definition {
    name: "bss-sim",
    summary: "an event simulation of an access point with its clients and flows, with 95 % intervals",
    sections: SECTIONS,
    build,
};

/// The most streams' histograms that are held at once, unless there are more threads to keep busy.
const MAX_HISTOGRAMS: usize = 1024;

/// A figure's column and its interval's.
type Column = [OutputId; 2];

struct BssSimulation {
    cell: BssParameters,
    run: RunParameters,
    columns: Columns<Column>,
}

fn build(setup: &Setup, model: &mut Declaration) -> Result<Box<dyn Model>> {
    let cell = BssParameters::declare(setup, model, Sources::AlsoNamed)?;
    let run = RunParameters::declare(setup, model);
    let with_interval = |model: &mut Declaration, figure: Output| {
        let interval = interval_output(&figure);
        [figure, interval].map(|output| model.output(output))
    };
    let columns = Columns::declare(&cell.tables, model, with_interval);
    Ok(Box::new(BssSimulation { cell, run, columns }))
}

impl BssSimulation {
    fn solve_row(&self, points: &Points, row: usize, results: &mut Results) -> Result<(), Failure> {
        let (scenario, request) = (Scenario::read(&self.cell, points, row)?, self.run.read(points, row));
        let demands = |seconds| scenario.demands(seconds, request.run.start);
        let wave = (MAX_HISTOGRAMS / (1 + scenario.streams.len())).max(rayon::current_num_threads());
        let simulate = |run: &Run| {
            let seen = run
                .replicate_in_waves(wave, |window, random| replication::simulate(&scenario, run.start, window, random));
            let report = Report::new(&scenario, seen);
            let evidence = report.evidence();
            (report, evidence)
        };
        let (report, ending) = request.carry_out(&scenario.workload(&demands), simulate)?;
        self.run.store(ending, row, results);
        self.columns.store_mcs(&scenario.cell, row, results);
        let mut store = |columns: Column, estimate: Estimate| {
            columns.into_iter().zip(estimate).for_each(|(column, value)| results.set(column, row, value));
        };
        store(self.columns.throughput_mbps, report.throughput_mbps());
        store(self.columns.channel_utilisation, report.channel_utilisation());
        for (place, columns) in self.columns.groups.iter().enumerate() {
            store(columns.airtime_share, report.airtime_share(place));
        }
        for (place, columns) in self.columns.flows.iter().enumerate() {
            let figures = report.flow(place);
            store(columns.throughput_mbps, figures.throughput_mbps);
            store(columns.loss_prob, figures.loss_prob);
            store(columns.delay_s, figures.delay_s);
            store(columns.delay_p95_s, figures.delay_p95_s);
            store(columns.delay_p99_s, figures.delay_p99_s);
            store(columns.aggregate_mean, figures.aggregate_mean);
        }
        Ok(())
    }
}

impl Model for BssSimulation {
    fn solve(&self, _: InstructionSet, points: &Points, results: &mut Results) {
        for row in 0..points.len() {
            if let Err(failure) = self.solve_row(points, row, results) {
                results.fail(row, failure.status, &failure.reason);
            }
        }
    }

    fn check_sweep(&self, first: &Points) -> Result<(), String> {
        self.cell.check_sweep(first)
    }

    fn batch_points(&self) -> RangeInclusive<usize> {
        1..=16
    }
}
