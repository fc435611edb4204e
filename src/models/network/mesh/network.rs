//! The equations that tie a mesh's nodes together, and their steady state.

use std::sync::Arc;

use super::radio::{Radio, Service};
use super::relaxation::relax;
use super::topology::{Strand, Topology};
use crate::models::network::Solved;
use crate::models::network::diffusion::process::{Occupancy, Process};
use crate::models::network::diffusion::steady::Steady;
use crate::models::network::diffusion::stepping::Budget;

const TOLERANCE: f64 = 1e-12;

/// One point of a sweep.
pub(super) struct Case {
    pub radio: Radio,
    pub buffers: Vec<f64>,
    pub flow_scvs: Vec<f64>,
}

/// All that the other nodes need to know of a node: the unknowns of the fixed point.
#[derive(Clone, Copy, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
pub(super) struct Influence {
    /// τ
    pub attempt_prob: f64,
    /// See [`Radio::exposure`].
    exposure: f64,
    /// C_D²
    departure_scv: f64,
    admitted: f64,
}

#[derive(Clone, Copy, Default)]
pub(super) struct Station {
    pub service: Service,
    pub arrival_rate: f64,
    pub arrival_scv: f64,
    pub occupancy: Occupancy,
    /// The sum of its links' weights.
    weight: f64,
}

#[derive(Clone, Copy, Default)]
pub(super) struct LinkState {
    pub service: Service,
    /// In proportion to its share of its sender's frames.
    weight: f64,
    /// The frames a second that it delivers to be sent on, and their part of `weight`.
    onward_rate: f64,
    onward_weight: f64,
}

#[derive(Clone)]
pub(super) struct Network<'a> {
    pub case: &'a Case,
    pub topology: Arc<Topology>,
    pub flow_rates: Vec<f64>,
    influences: Vec<Influence>,
    pub stations: Vec<Station>,
    pub links: Vec<LinkState>,
    /// The frames a second that each hop offers to its sender's queue.
    pub hop_rates: Vec<f64>,
    /// The frames a second that each flow delivers.
    pub delivery_rates: Vec<f64>,
}

impl<'a> Network<'a> {
    pub fn idle(case: &'a Case, topology: Arc<Topology>, flow_rates: Vec<f64>) -> Self {
        let silent = Influence { attempt_prob: 0.0, exposure: 0.0, departure_scv: 1.0, admitted: 1.0 };
        let empty = Station { occupancy: Occupancy { empty: 1.0, ..Occupancy::default() }, ..Station::default() };
        Self {
            case,
            delivery_rates: vec![0.0; flow_rates.len()],
            flow_rates,
            influences: vec![silent; topology.heard.len()],
            stations: vec![empty; topology.heard.len()],
            links: vec![LinkState::default(); topology.links.len()],
            hop_rates: vec![0.0; topology.hops.len()],
            topology,
        }
    }

    pub fn process(&self, node: usize) -> Process {
        let Station { service, arrival_rate, arrival_scv, .. } = self.stations[node];
        Process {
            load: arrival_rate * service.mean,
            arrival_scv,
            service_scv: service.scv(),
            buffer: self.case.buffers[node],
        }
    }

    pub fn influence(&self, node: usize) -> Influence {
        let Station { service, arrival_scv, occupancy, .. } = self.stations[node];
        let (busy, idle) = (occupancy.busy().min(1.0), occupancy.empty);
        Influence {
            attempt_prob: busy * service.attempts / service.slots,
            exposure: busy * self.case.radio.exposure(&service),
            departure_scv: busy * busy * service.scv() + idle * (arrival_scv + busy),
            admitted: occupancy.admitted(),
        }
    }

    /// Iterates from the present state to the steady state that it leads to.
    pub fn settle(&mut self, budget: &mut Budget) -> Solved<()> {
        self.iterate(TOLERANCE, budget, |network, influences| {
            network.carry_flows(influences);
            network.merge_arrivals(influences);
            for node in network.topology.clone().senders() {
                network.stations[node].occupancy = Steady::of(&network.process(node)).occupancy;
            }
        })
    }

    /// Finds the services and rates of an instant, with the queues as they are. `held` is each hop's frames in them.
    pub fn balance(&mut self, held: &[f64], tolerance: f64, budget: &mut Budget) -> Solved<()> {
        // Keeps the shares of an empty queue defined.
        const TRACE: f64 = 1e-12;
        self.iterate(tolerance, budget, |network, influences| {
            network.mix_services(|hop| held[hop].max(0.0) + TRACE);
            network.release_flows(|hop| held[hop].max(0.0) + TRACE);
            network.merge_arrivals(influences);
        })
    }

    /// `update` brings the stations up to date with the links' services.
    fn iterate(&mut self, tolerance: f64, budget: &mut Budget, update: impl Fn(&mut Self, &[Influence])) -> Solved<()> {
        let mut unknowns = std::mem::take(&mut self.influences);
        let (topology, stages) = (self.topology.clone(), self.case.radio.stages.last() as usize);
        let outcome = relax(bytemuck::cast_slice_mut(&mut unknowns), tolerance, |values, image| {
            let (influences, image) = (bytemuck::cast_slice(values), bytemuck::cast_slice_mut::<_, Influence>(image));
            self.serve_links(influences);
            update(self, influences);
            topology.senders().for_each(|node| image[node] = self.influence(node));
            budget.spend(topology.size / 8 + topology.links.len() * (1 + stages / 16))
        });
        self.influences = unknowns;
        outcome
    }

    fn serve_links(&mut self, influences: &[Influence]) {
        let (topology, radio) = (&self.topology, &self.case.radio);
        for node in topology.senders() {
            let slot = radio.slot(topology.heard[node].iter().map(|&other| influences[other].attempt_prob));
            for &link in &topology.outgoing[node] {
                let exposure = topology.links[link].hidden.iter().map(|&other| influences[other].exposure).sum();
                self.links[link] = LinkState { service: radio.service(&slot, exposure), ..LinkState::default() };
            }
        }
    }

    /// What enters a strand from outside: nothing on a detour, or on a route that is cut.
    fn source_rate(&self, strand: usize) -> f64 {
        self.flow_rates.get(strand).copied().filter(|_| !self.topology.strands[strand].hops.is_empty()).unwrap_or(0.0)
    }

    /// In the steady state, a hop passes on what it admits and does not drop.
    fn carry_flows(&mut self, influences: &[Influence]) {
        let topology = self.topology.clone();
        let mut hop_rates = std::mem::take(&mut self.hop_rates);
        self.delivery_rates.fill(0.0);
        for (strand, &Strand { flow, ref hops }) in topology.strands.iter().enumerate() {
            let mut rate = self.source_rate(strand);
            for (offered, (link, node)) in hop_rates[hops.clone()].iter_mut().zip(topology.route(strand)) {
                *offered = rate;
                rate *= influences[node].admitted * self.links[link].service.delivery_prob;
            }
            self.delivery_rates[flow] += rate;
        }
        self.mix_services(|hop| hop_rates[hop]);
        self.hop_rates = hop_rates;
    }

    /// In a transient, a busy node sends at its service rate, and each hop gets its share.
    fn release_flows(&mut self, weight: impl Fn(usize) -> f64) {
        let topology = self.topology.clone();
        self.delivery_rates.fill(0.0);
        for (strand, &Strand { flow, ref hops }) in topology.strands.iter().enumerate() {
            let mut rate = self.source_rate(strand);
            for (hop, (link, node)) in hops.clone().zip(topology.route(strand)) {
                self.hop_rates[hop] = rate;
                let station = &self.stations[node];
                let departure_rate = station.occupancy.busy() / station.service.mean;
                rate = departure_rate * weight(hop) / station.weight * self.links[link].service.delivery_prob;
            }
            self.delivery_rates[flow] += rate;
        }
    }

    /// Each node's service, from the weight of each hop among its frames.
    fn mix_services(&mut self, weight: impl Fn(usize) -> f64) {
        let topology = self.topology.clone();
        for Strand { hops, .. } in &topology.strands {
            for hop in hops.clone() {
                let link = &mut self.links[topology.hops[hop]];
                link.weight += weight(hop);
                link.onward_weight += if hop + 1 < hops.end { weight(hop) } else { 0.0 };
            }
        }
        for node in topology.senders() {
            let parts =
                topology.outgoing[node].iter().map(|&link| (self.links[link].weight, &self.links[link].service));
            let station = &mut self.stations[node];
            station.weight = parts.clone().map(|(weight, _)| weight).sum();
            station.service = Service::mixture(parts);
        }
    }

    /// Each node's arrival rate, and the rate-weighted mean of its streams' SCVs.
    fn merge_arrivals(&mut self, influences: &[Influence]) {
        let topology = self.topology.clone();
        for station in &mut self.stations {
            (station.arrival_rate, station.arrival_scv) = (0.0, 0.0);
        }
        for Strand { flow, hops } in topology.strands.iter().filter(|strand| !strand.hops.is_empty()) {
            let source = &mut self.stations[topology.sender(hops.start)];
            source.arrival_rate += self.hop_rates[hops.start];
            source.arrival_scv += self.hop_rates[hops.start] * self.case.flow_scvs[*flow];
            for hop in hops.start + 1..hops.end {
                self.links[topology.hops[hop - 1]].onward_rate += self.hop_rates[hop];
            }
        }
        for (link, state) in topology.links.iter().zip(&self.links).filter(|(_, state)| state.onward_rate > 0.0) {
            let share = (state.onward_weight / self.stations[link.from].weight * state.service.delivery_prob).min(1.0);
            let receiver = &mut self.stations[link.to];
            receiver.arrival_rate += state.onward_rate;
            receiver.arrival_scv += state.onward_rate * (share * influences[link.from].departure_scv + (1.0 - share));
        }
        for station in &mut self.stations {
            station.arrival_scv =
                if station.arrival_rate > 0.0 { station.arrival_scv / station.arrival_rate } else { 1.0 };
        }
    }
}
