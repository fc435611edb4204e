//! `mesh`: any topology of 802.11 nodes, each a diffusion queue (after Czachórski et al., 2010).

mod columns;
mod layout;
mod network;
mod quantiles;
mod radio;
mod relaxation;
mod snapshot;
mod topology;
mod transient;

use std::ops::RangeInclusive;

use columns::Columns;
use layout::{Layout, Tables};
use network::{Case, Network};
use radio::Radio;
use snapshot::Snapshot;
use topology::Topology;
use transient::{Demand, Transient};

use super::diffusion::buffer_parameter;
use super::diffusion::stepping::{Budget, Refined};
use super::rows::{alike, batches_of};
use super::sections::own_parameter;
use super::{Failure, Solved};
use crate::contract::{Declaration, Definition, Fallback, Model, Parameter, ParameterId, Points, Results, Setup};
use crate::error::{Error, Result};
use crate::input::Entry;
use crate::models::dcf::parameters::RadioParameters;
use crate::models::dcf::radio::Access;
use crate::simd::InstructionSet;

pub(super) const DEFINITION: Definition = Definition {
    name: "mesh",
    summary: "queues, losses and end-to-end delays in a Wi-Fi mesh of any topology, steady or in time",
    sections: &["node", "flow", "schedule"],
    build,
};

/// The times that a batch should hold, since each batch follows its transient from 0.
const TIMES_IN_A_BATCH: usize = 256;

struct Mesh {
    layout: Layout,
    /// Known when the range is the same at every point.
    topology: Option<Topology>,
    radio: RadioParameters,
    range_m: ParameterId,
    growth: ParameterId,
    time_s: ParameterId,
    is_transient: bool,
    buffers: Vec<ParameterId>,
    /// Each flow's rate and SCV.
    flows: Vec<[ParameterId; 2]>,
    columns: Columns,
}

fn build(setup: &Setup, model: &mut Declaration) -> Result<Box<dyn Model>> {
    let (layout, tables) = Layout::read(setup)?;
    if layout.routes.is_empty() && !setup.listing {
        return Err(Error::input("a mesh needs a sweep file with [[node]] tables and at least one [[flow]]"));
    }
    let needed_if = |needed: bool, parameter: Parameter| if needed { parameter } else { parameter.optional() };
    let range = Parameter::real("range_m", "m", "how far a node with a position is heard").above(0.0);
    let range_m = model.parameter(needed_if(layout.has_positions(), range));
    let growth = model.parameter(Parameter::real("growth", "", "multiplies every flow's rate").default(1.0));
    let time = Parameter::real("time_s", "s", "the time at which to read a transient, from empty queues at 0");
    let time_s = model.parameter(needed_if(!layout.changes.is_empty(), time));
    let (buffers, flows) = declare_own(&layout, &tables, model)?;
    let radio = RadioParameters::declare(model);
    let columns = Columns::declare(setup, &layout, model);

    let fixed_range =
        if layout.has_positions() { setup.constant("range_m").filter(|range| *range > 0.0) } else { Some(0.0) };
    let topology = fixed_range.filter(|_| !setup.listing).map(|range| Topology::new(&layout, range)).transpose();
    let topology = topology.map_err(|fault| tables.flows[fault.flow].error(fault.message))?;
    let is_transient = setup.is_given("time_s");
    Ok(Box::new(Mesh { layout, topology, radio, range_m, growth, time_s, is_transient, buffers, flows, columns }))
}

/// Declares each node's buffer and each flow's rate and SCV, and the shared parameters that they fall back on.
fn declare_own(
    layout: &Layout,
    tables: &Tables,
    model: &mut Declaration,
) -> Result<(Vec<ParameterId>, Vec<[ParameterId; 2]>)> {
    let rate = Parameter::real("arrival_rate", "1/s", "frames that a flow offers");
    let scv = Parameter::real("arrival_scv", "", "squared coefficient of variation of the time between them");
    let shared = [buffer_parameter().default(50.0), rate.optional(), scv.at_most(1e12).default(1.0)];
    let [buffer, rate, scv] = shared.map(|shared| shared.clone().falls_back(Fallback::Like(model.parameter(shared))));
    let mut own = |name: &str, table: Option<&Entry>, template: &Parameter, required: bool| {
        let mut template = template.clone();
        template.required = required;
        own_parameter(model, name, table, template)
    };
    if layout.nodes.is_empty() {
        for (owner, template) in [("NODE", &buffer), ("FLOW", &rate), ("FLOW", &scv)] {
            own(owner, None, template, false)?;
        }
    }
    let nodes = layout.node_names.all().iter().zip(&tables.nodes);
    let buffers = nodes.map(|(name, table)| own(name, Some(table), &buffer, false)).collect::<Result<_>>()?;
    let at_start: Vec<_> =
        layout.changes.iter().filter(|change| change.start == 0.0).map(|change| change.flow).collect();
    let flows = layout.flow_names.all().iter().zip(&tables.flows).enumerate().map(|(flow, (name, table))| {
        let is_scheduled = at_start.iter().any(|target| target.is_none_or(|target| target == flow));
        Ok([own(name, Some(table), &rate, !is_scheduled)?, own(name, Some(table), &scv, false)?])
    });
    Ok((buffers, flows.collect::<Result<_>>()?))
}

impl Mesh {
    fn case<'a>(&self, topology: &'a Topology, points: &Points, row: usize) -> Solved<Case<'a>> {
        let get = |id| points.get(id, row);
        let radio = self.radio.read(points, row).map_err(Failure::invalid)?;
        let radio = Radio {
            timing: radio.timing(1),
            window: radio.window,
            stages: radio.stages,
            uses_rts: radio.access == Access::RtsCts,
            frame_error_prob: radio.frame_error_prob,
        };
        let buffers = self.buffers.iter().map(|&id| get(id)).collect();
        Ok(Case { topology, radio, buffers, flow_scvs: self.flows.iter().map(|&[_, scv]| get(scv)).collect() })
    }

    /// `rows` differ only in their time, node and flow.
    fn solve_alike(
        &self,
        topology: &Topology,
        points: &Points,
        rows: &mut [usize],
        results: &mut Results,
    ) -> Solved<()> {
        let first = rows[0];
        let case = self.case(topology, points, first)?;
        let (growth, payload_bits) = (points.get(self.growth, first), points.get(self.radio.payload_bits, first));
        let first_rates = self.flows.iter().map(|&[rate, _]| growth * points.get(rate, first)).collect();
        if !self.is_transient {
            let mut network = Network::idle(&case, first_rates);
            network.settle(&mut Budget::default())?;
            self.columns.store(&Snapshot::steady(&network), payload_bits, points, rows, results);
            return Ok(());
        }
        let time = |row: usize| points.get(self.time_s, row);
        rows.sort_by(|&a, &b| time(a).total_cmp(&time(b)));
        let demand = Demand { first_rates, changes: &self.layout.changes, growth };
        let detail = demand.detail(&case, rows.iter().map(|&row| time(row)));
        let mut refined = Refined::new(|level| Transient::new(&case, &demand, detail, level));
        for rows in rows.chunk_by(|&a, &b| time(a) == time(b)) {
            match refined.at(time(rows[0])) {
                Ok(transient) => self.columns.store(&transient.snapshot(), payload_bits, points, rows, results),
                Err(failure) => rows.iter().for_each(|&row| failure.fail(row, results)),
            }
        }
        Ok(())
    }
}

impl Model for Mesh {
    fn solve(&self, _: InstructionSet, points: &Points, results: &mut Results) {
        let mut latest: Option<(f64, Solved<Topology>)> = None;
        for mut rows in alike(points, &[self.time_s, self.columns.node.parameter, self.columns.flow.parameter]) {
            let range = points.get(self.range_m, rows[0]);
            let topology = self.topology.as_ref().map(Ok).unwrap_or_else(|| {
                latest.take_if(|(known, _)| *known != range);
                let build = || Topology::new(&self.layout, range).map_err(|fault| Failure::invalid(fault.message));
                latest.get_or_insert_with(|| (range, build())).1.as_ref().map_err(Failure::clone)
            });
            if let Err(failure) = topology.and_then(|topology| self.solve_alike(topology, points, &mut rows, results)) {
                rows.iter().for_each(|&row| failure.fail(row, results));
            }
        }
    }

    fn check_sweep(&self, first: &Points) -> Result<(), String> {
        self.radio.check_sweep(first)
    }

    fn batch_points(&self) -> RangeInclusive<usize> {
        batches_of(
            self.columns.node.rows * self.columns.flow.rows * if self.is_transient { TIMES_IN_A_BATCH } else { 1 },
        )
    }
}
