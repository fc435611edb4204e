//! The parameters of a mesh, which `mesh` and `mesh-sim` share.

use std::borrow::Cow;

use super::graph::{Fault, Graph};
use super::layout::{Layout, RADIO_KEYS, Tables};
use crate::contract::{Declaration, Fallback, Parameter, ParameterId, Points, Setup};
use crate::error::{Error, Result};
use crate::input::Entry;
use crate::models::dcf::parameters::RadioParameters;
use crate::models::network::diffusion::buffer_parameter;
use crate::models::network::sections::{own_name, own_parameter, own_value};
use crate::models::traffic::TrafficParameters;

pub(crate) const SECTIONS: &[&str] = &["node", "flow", "schedule", "traffic"];
/// The `traffic` of a flow that names none: gaps with its `arrival_scv`.
const RENEWAL: &str = "gamma";

pub(crate) struct FlowParameters {
    arrival_rate: ParameterId,
    pub arrival_scv: ParameterId,
    pub traffic: TrafficParameters,
}

impl FlowParameters {
    pub fn names_traffic(&self, points: &Points, row: usize) -> bool {
        self.traffic.shape(points, row).is_some()
    }
}

pub(crate) struct MeshParameters {
    pub layout: Layout,
    /// Known when the range is the same at every point.
    pub fixed_graph: Option<Graph>,
    pub range_m: ParameterId,
    pub growth: ParameterId,
    pub buffers: Vec<ParameterId>,
    pub flows: Vec<FlowParameters>,
    pub radio: RadioParameters,
    /// The nodes that send otherwise than `radio` says.
    pub own_radios: Vec<(usize, RadioParameters)>,
}

/// What a model makes of the nodes' radios.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Radios {
    /// They send one frame at a time, all at one rate.
    Alike,
    /// They aggregate, and each may have a rate of its own.
    Simulated,
}

/// `time_s`, which a schedule makes necessary.
pub(crate) fn declare_time(layout: &Layout, model: &mut Declaration) -> ParameterId {
    let time = Parameter::real("time_s", "s", "the time at which to read a transient, from empty queues at 0");
    model.parameter(if layout.changes.is_empty() { time.optional() } else { time })
}

impl MeshParameters {
    /// `after_growth` declares what a model has at that place. The order is part of a stored dataset's fingerprint.
    pub fn declare<Own>(
        setup: &Setup,
        model: &mut Declaration,
        radios: Radios,
        after_growth: impl FnOnce(&Layout, &mut Declaration) -> Own,
    ) -> Result<(Self, Own)> {
        let (layout, tables) = Layout::read(setup)?;
        if layout.routes.is_empty() && !setup.listing {
            return Err(Error::input("a mesh needs a sweep file with [[node]] tables and at least one [[flow]]"));
        }
        let range = Parameter::real("range_m", "m", "how far a node with a position is heard").above(0.0);
        let range_m = model.parameter(if layout.has_positions() { range } else { range.optional() });
        let growth = model.parameter(Parameter::real("growth", "", "multiplies every flow's rate").default(1.0));
        let own = after_growth(&layout, model);
        let (buffers, flows) = declare_own(setup, &layout, &tables, model)?;
        let radio = RadioParameters { aggregates: radios == Radios::Simulated, ..RadioParameters::declare(model) };
        let own_radios = declare_radios(setup, &layout, &tables, &radio, model)?;

        let fixed_range =
            if layout.has_positions() { setup.constant("range_m").filter(|range| *range > 0.0) } else { Some(0.0) };
        let graph_at =
            |range| Graph::new(&layout, range).and_then(|graph| graph.check_schedule(&layout).map(|_| graph));
        let placed = |Fault { flow, message }| match flow {
            Some(flow) => tables.flows[flow].error(message),
            None => Error::input(message),
        };
        let fixed_graph = fixed_range.filter(|_| !setup.listing).map(graph_at).transpose().map_err(placed)?;
        Ok((Self { layout, fixed_graph, range_m, growth, buffers, flows, radio, own_radios }, own))
    }

    /// An error says why the row is invalid.
    pub fn graph(&self, points: &Points, row: usize) -> Result<Cow<'_, Graph>, String> {
        match &self.fixed_graph {
            Some(graph) => Ok(Cow::Borrowed(graph)),
            None => Graph::new(&self.layout, points.get(self.range_m, row)).map(Cow::Owned).map_err(|f| f.message),
        }
    }

    /// Each flow's rate at time 0. An error says why the row is invalid.
    pub fn first_rates(&self, points: &Points, row: usize) -> Result<Vec<f64>, String> {
        let given = |flow: &FlowParameters| flow.traffic.rate_or_own(points, row, points.get(flow.arrival_rate, row));
        let mut rates: Vec<f64> = self.flows.iter().map(given).collect();
        let at_start = self.layout.changes.iter().take_while(|change| change.start == 0.0);
        for (flows, rate) in at_start.filter_map(|change| change.rate(self.flows.len())) {
            rates[flows].fill(rate);
        }
        match rates.iter().position(|rate| rate.is_nan()) {
            Some(flow) => Err(format!(
                "the flow `{}` needs an `arrival_rate`, since its traffic has no rate of its own",
                &self.layout.flow_names[flow]
            )),
            None => Ok(rates.into_iter().map(|rate| rate * points.get(self.growth, row)).collect()),
        }
    }

    /// The most that a flow offers at any time.
    pub fn highest_rate(&self, flow: usize, first_rates: &[f64], points: &Points, row: usize) -> f64 {
        let rates = self.layout.changes.iter().filter_map(|change| change.rate(self.flows.len()));
        let own = rates.filter(|(flows, _)| flows.contains(&flow)).map(|(_, rate)| rate * points.get(self.growth, row));
        own.fold(first_rates[flow], f64::max)
    }

    /// Refuses a sweep whose one radio is forbidden, or in which some flow never has a rate.
    pub fn check_sweep(&self, first: &Points) -> Result<(), String> {
        self.radio.check_sweep(first)?;
        for (node, own) in &self.own_radios {
            own.check_sweep(first)
                .map_err(|fault| format!("the node `{}`: {fault}", &self.layout.node_names[*node]))?;
        }
        let is_fixed =
            |flow: &FlowParameters| first.is_constant(flow.arrival_rate) && first.is_constant(flow.traffic.traffic);
        if self.flows.iter().all(is_fixed) { self.first_rates(first, 0).map(drop) } else { Ok(()) }
    }
}

/// Declares a radio for each node that is given one of [`RADIO_KEYS`], in its table or as `NODE_key`.
fn declare_radios(
    setup: &Setup,
    layout: &Layout,
    tables: &Tables,
    shared: &RadioParameters,
    model: &mut Declaration,
) -> Result<Vec<(usize, RadioParameters)>> {
    const ONLY_SIMULATED: &str = "`mesh` has one radio for all its nodes; `mesh-sim` lets each have its own";
    let mut radios = Vec::new();
    if layout.nodes.is_empty() && shared.aggregates {
        shared.for_node(model, "NODE", false);
    }
    for (node, (name, table)) in layout.node_names.all().iter().zip(&tables.nodes).enumerate() {
        let (name, entries) = (own_name(name), RADIO_KEYS.map(|key| table.get(key)));
        if entries.iter().all(Option::is_none) && !RADIO_KEYS.iter().any(|key| setup.is_given(&format!("{name}_{key}")))
        {
            continue;
        } else if !shared.aggregates {
            return Err(entries.into_iter().flatten().next().unwrap_or(table).error(ONLY_SIMULATED));
        }
        let own = shared.for_node(model, &name, setup.is_given("ack_rate_mbps"));
        let ids = [own.mode.mcs, own.mode.streams, own.data_rate_mbps, own.frame_error_prob];
        for (id, entry) in ids.into_iter().zip(entries).filter_map(|(id, entry)| Some((id, entry?))) {
            model.set_fallback(id, Fallback::Value(own_value(entry, &model[id], &model[id].name)?));
        }
        radios.push((node, own));
    }
    Ok(radios)
}

/// Declares each node's buffer and each flow's traffic, and the shared parameters that they fall back on.
fn declare_own(
    setup: &Setup,
    layout: &Layout,
    tables: &Tables,
    model: &mut Declaration,
) -> Result<(Vec<ParameterId>, Vec<FlowParameters>)> {
    let rate = Parameter::real("arrival_rate", "1/s", "frames that a flow offers");
    let scv = Parameter::real("arrival_scv", "", "squared coefficient of variation of the time between them");
    let shared = [buffer_parameter().default(50.0), rate.optional(), scv.at_most(1e12).default(1.0)];
    let [buffer, rate, scv] = shared.map(|shared| shared.clone().falls_back(Fallback::Like(model.parameter(shared))));
    let mut own =
        |name: &str, table: Option<&Entry>, template: &Parameter| own_parameter(model, name, table, template.clone());
    if layout.nodes.is_empty() {
        for (owner, template) in [("NODE", &buffer), ("FLOW", &rate), ("FLOW", &scv)] {
            own(owner, None, template)?;
        }
    }
    let nodes = layout.node_names.all().iter().zip(&tables.nodes);
    let buffers = nodes.map(|(name, table)| own(name, Some(table), &buffer)).collect::<Result<_>>()?;
    let named_flows = || layout.flow_names.all().iter().zip(&tables.flows);
    let renewals =
        named_flows().map(|(name, table)| Ok([own(name, Some(table), &rate)?, own(name, Some(table), &scv)?]));
    let renewals: Vec<[ParameterId; 2]> = renewals.collect::<Result<_>>()?;

    let shared = TrafficParameters::declare(setup, model, RENEWAL, &[RENEWAL])?;
    if layout.nodes.is_empty() {
        shared.for_class(model, "FLOW");
    }
    let mut flows = Vec::new();
    for ((name, table), [arrival_rate, arrival_scv]) in named_flows().zip(renewals) {
        let traffic = shared.for_class(model, &own_name(name));
        if let Some(entry) = table.get("traffic") {
            let choice = &mut model.parameters[traffic.traffic.0];
            choice.fallback = Fallback::Value(choice.value_of_word(entry.text()?).map_err(|fault| entry.error(fault))?);
        }
        model.parameters[arrival_rate.0].required = !shared.any_has_own_rate();
        flows.push(FlowParameters { arrival_rate, arrival_scv, traffic });
    }
    let at_start = layout.changes.iter().take_while(|change| change.start == 0.0);
    for (scheduled, _) in at_start.filter_map(|change| change.rate(flows.len())) {
        flows[scheduled].iter().for_each(|flow| model.parameters[flow.arrival_rate.0].required = false);
    }
    Ok((buffers, flows))
}
