//! `mesh`: any topology of 802.11 nodes, each a diffusion queue (after Czachórski et al., 2010).
//!
//! `mesh-sim` shares the layout, the schedule, the graph, the parameters and the figures.

mod balances;
mod cautions;
mod channel;
mod columns;
pub(super) mod diagram;
pub(crate) mod figures;
pub(crate) mod graph;
mod hearing;
mod hidden;
mod influence;
pub(crate) mod layout;
mod network;
pub(crate) mod parameters;
mod queues;
mod radio;
mod relaxation;
mod rival;
pub(crate) mod schedule;
mod service;
mod snapshot;
mod threats;
mod topology;
mod transient;

use std::borrow::Cow;
use std::ops::RangeInclusive;
use std::sync::Arc;

use figures::Columns;
use graph::Graph;
use network::{Case, Network};
use parameters::{MeshParameters, SECTIONS};
use radio::Radio;
use snapshot::Snapshot;
use topology::Topology;
use transient::{Demand, Transient};

use super::diffusion::stepping::{Budget, Refined};
use super::rows::alike;
use super::{Failure, Solved};
use crate::contract::{
    Cautions, Declaration, Definition, Model, OutputId, ParameterId, Points, Results, Setup, Simulator,
};
use crate::error::{Error, Result};
use crate::models::traffic::Descriptors;
use crate::simd::InstructionSet;

pub(super) const DEFINITION: Definition = Definition {
    name: "mesh",
    summary: "queues, losses and end-to-end delays in a Wi-Fi mesh of any topology, steady or in time",
    sections: SECTIONS,
    build,
};

struct Mesh {
    ids: MeshParameters,
    /// Known when the range is the same at every point.
    fixed_topology: Option<Arc<Topology>>,
    time_s: ParameterId,
    is_transient: bool,
    columns: Columns<OutputId>,
    cautions: Cautions,
}

/// The mesh at one range, with everything up.
type Site<'a> = (Cow<'a, Graph>, Arc<Topology>);

fn build(setup: &Setup, model: &mut Declaration) -> Result<Box<dyn Model>> {
    let (ids, time_s) = MeshParameters::declare(setup, model, parameters::Radios::Alike, parameters::declare_time)?;
    let columns = Columns::declare(setup, &ids.layout, model, Declaration::output);
    let fixed_topology = ids.fixed_graph.as_ref().map(|graph| Topology::new(graph, &[]).map(Arc::new)).transpose();
    let fixed_topology = fixed_topology.map_err(|fault| Error::input(fault.message))?;
    Ok(Box::new(Mesh {
        ids,
        fixed_topology,
        time_s,
        is_transient: setup.is_given("time_s"),
        columns,
        cautions: Cautions::declare(model, &cautions::ALL),
    }))
}

impl Mesh {
    fn site(&self, points: &Points, row: usize) -> Solved<Site<'_>> {
        let graph = self.ids.graph(points, row).map_err(Failure::invalid)?;
        let build = || Topology::new(&graph, &[]).map(Arc::new).map_err(|fault| Failure::invalid(fault.message));
        let topology = self.fixed_topology.clone().map_or_else(build, Ok)?;
        Ok((graph, topology))
    }

    fn case(&self, graph: &Graph, first_rates: &[f64], points: &Points, row: usize) -> Solved<Case> {
        let radio = Radio::new(self.ids.radio.read(points, row).map_err(Failure::invalid)?);
        let buffers: Vec<f64> = self.ids.buffers.iter().map(|&id| points.get(id, row)).collect();
        // A named traffic counts by its dispersion over the time that its source takes to send a full buffer.
        let scv = |(flow, own): (usize, &parameters::FlowParameters)| {
            let named = own.names_traffic(points, row).then(|| self.ids.highest_rate(flow, first_rates, points, row));
            let Some(rate) = named.filter(|rate| *rate > 0.0) else { return Ok(points.get(own.arrival_scv, row)) };
            let process = own.traffic.process(points, row, rate).map_err(Failure::invalid)?;
            Ok(Descriptors::of(&process).idc(buffers[graph.routes[flow][0]] * radio.timing.success))
        };
        let flow_scvs = self.ids.flows.iter().enumerate().map(scv).collect::<Solved<_>>()?;
        Ok(Case { radio, buffers, flow_scvs })
    }

    /// `rows` differ only in their time, node and flow.
    fn solve_alike(
        &self,
        (graph, topology): &Site,
        points: &Points,
        rows: &mut [usize],
        results: &mut Results,
    ) -> Solved<()> {
        let first_rates = self.ids.first_rates(points, rows[0]).map_err(Failure::invalid)?;
        let case = self.case(graph, &first_rates, points, rows[0])?;
        if !self.is_transient {
            let mut network = Network::idle(&case, topology.clone(), first_rates);
            network.settle(&mut Budget::default())?;
            self.columns.store(&Snapshot::steady(&network), &self.cautions, points, rows, results);
            return Ok(());
        }
        let time = |row: usize| points.get(self.time_s, row);
        rows.sort_by(|&a, &b| time(a).total_cmp(&time(b)));
        let growth = points.get(self.ids.growth, rows[0]);
        let demand = Demand { layout: &self.ids.layout, graph, topology, first_rates, growth };
        let detail = demand.detail(&case, rows.iter().map(|&row| time(row)));
        let mut refined = Refined::new(|level| Transient::new(&case, &demand, detail, level));
        for rows in rows.chunk_by(|&a, &b| time(a) == time(b)) {
            match refined.at(time(rows[0])) {
                Ok(transient) => self.columns.store(&transient.snapshot(), &self.cautions, points, rows, results),
                Err(failure) => rows.iter().for_each(|&row| failure.fail(row, results)),
            }
        }
        Ok(())
    }
}

impl Model for Mesh {
    fn solve(&self, _: InstructionSet, points: &Points, results: &mut Results) {
        let mut latest: Option<(u64, Solved<Site>)> = None;
        for mut rows in alike(points, &[self.time_s, self.columns.node.parameter, self.columns.flow.parameter]) {
            let range = points.get(self.ids.range_m, rows[0]).to_bits();
            latest.take_if(|(known, _)| *known != range);
            let site = latest.get_or_insert_with(|| (range, self.site(points, rows[0]))).1.as_ref();
            let outcome =
                site.map_err(Failure::clone).and_then(|site| self.solve_alike(site, points, &mut rows, results));
            if let Err(failure) = outcome {
                rows.iter().for_each(|&row| failure.fail(row, results));
            }
        }
    }

    fn check_sweep(&self, first: &Points) -> Result<(), String> {
        self.ids.check_sweep(first)
    }

    fn revision(&self) -> u32 {
        3
    }

    fn simulator(&self) -> Option<Simulator> {
        Some(Simulator { model: "mesh-sim", assumes: &[], only: &[] })
    }

    fn batch_points(&self) -> RangeInclusive<usize> {
        self.columns.batch_points(self.is_transient)
    }
}
