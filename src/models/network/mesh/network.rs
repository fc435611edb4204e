//! The equations that tie a mesh's nodes together, and their steady state.

use std::sync::Arc;

use super::channel::{Moments, SensedMedium, Surroundings};
use super::hidden::Hidden;
use super::influence::{EchoInfluence, Image, Influences, LinkInfluence, NodeInfluence, Sender, share};
use super::radio::Radio;
use super::relaxation::{Goal, relax};
use super::service::Service;
use super::topology::{Strand, Topology};
use crate::models::network::Solved;
use crate::models::network::diffusion::process::{Occupancy, Process};
use crate::models::network::diffusion::steady::Steady;
use crate::models::network::diffusion::stepping::Budget;
use crate::models::numerics::anderson::Anderson;

const TOLERANCE: f64 = 1e-12;
/// How near the iteration must be before it is accelerated. A network may have several steady states, but with its
/// queues given it has one balance.
const NEAR_STEADY: f64 = 2e-3;
const NEAR_BALANCE: f64 = 0.1;
const REMEMBERED_ROUNDS: usize = 10;
/// Keeps the shares of no traffic, and of an empty queue, defined.
const TRACE: f64 = 1e-12;

/// One point of a sweep.
pub(super) struct Case {
    pub radio: Radio,
    pub buffers: Vec<f64>,
    pub flow_scvs: Vec<f64>,
}

#[derive(Clone, Copy, Default)]
pub(super) struct Station {
    pub service: Service,
    pub arrival_rate: f64,
    pub arrival_scv: f64,
    pub occupancy: Occupancy,
    /// The sum of its links' weights.
    weight: f64,
    /// What its own flows offer, and what it relays, each with a trace.
    origins: [f64; 2],
}

#[derive(Clone, Copy, Default)]
pub(super) struct LinkState {
    pub service: Service,
    /// What a frame that gets through takes beyond the least service.
    pub excess: Moments,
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
    /// See [`Influences`].
    pub unknowns: Vec<f64>,
    pub channels: Vec<SensedMedium>,
    pub stations: Vec<Station>,
    pub links: Vec<LinkState>,
    /// The frames a second that each hop offers to its sender's queue.
    pub hop_rates: Vec<f64>,
    /// In proportion to each hop's share of its sender's frames.
    hop_weights: Vec<f64>,
    /// The frames a second that each flow delivers.
    pub delivery_rates: Vec<f64>,
}

impl<'a> Network<'a> {
    pub fn idle(case: &'a Case, topology: Arc<Topology>, flow_rates: Vec<f64>) -> Self {
        let empty = Station { occupancy: Occupancy { empty: 1.0, ..Occupancy::default() }, ..Station::default() };
        Self {
            case,
            delivery_rates: vec![0.0; flow_rates.len()],
            flow_rates,
            unknowns: Influences::idle(&topology),
            channels: vec![SensedMedium::default(); topology.outgoing.len()],
            stations: vec![empty; topology.outgoing.len()],
            links: vec![LinkState::default(); topology.links.len()],
            hop_rates: vec![0.0; topology.hops.len()],
            hop_weights: vec![0.0; topology.hops.len()],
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

    /// The slots that pass for a node in each of its service times: those with a frame, and those without.
    fn slots(&self, node: usize) -> [f64; 2] {
        let Station { service, occupancy, .. } = &self.stations[node];
        let counted = occupancy.busy() * (service.attempts + service.countdown);
        [counted, occupancy.empty * service.mean / self.channels[node].slot]
    }

    /// τ, which is A/B for a node that always has a frame.
    pub fn attempt_prob(&self, node: usize) -> f64 {
        let Station { service, occupancy, .. } = &self.stations[node];
        occupancy.busy() * service.attempts / self.slots(node).iter().sum::<f64>()
    }

    /// The share of its sender's frames that a link takes. With no traffic, a node takes its links equally.
    fn share_of(&self, link: usize) -> f64 {
        let node = self.topology.links[link].from;
        let whole = self.stations[node].weight;
        if whole > 0.0 { self.links[link].weight / whole } else { 1.0 / self.topology.outgoing[node].len() as f64 }
    }

    fn exert(&self, node: usize, image: &mut Image) {
        let Station { service, arrival_rate, arrival_scv, occupancy, origins, .. } = self.stations[node];
        let (busy, idle, [counted, rested]) = (occupancy.busy().min(1.0), occupancy.empty, self.slots(node));
        let exchange = self.case.radio.timing.success;
        image.nodes[node] = NodeInfluence {
            departure_scv: busy * busy * service.scv() + idle * (arrival_scv + busy),
            admitted: occupancy.admitted(),
            first: share(idle, occupancy.admitted()),
            arrival_rate: arrival_rate * exchange,
            own: origins[0] / (origins[0] + origins[1]),
            resting: rested / (counted + rested),
        };
        for &link in &self.topology.outgoing[node] {
            let LinkState { service: own, weight, onward_weight, .. } = &self.links[link];
            let attempts = busy * self.share_of(link) * own.attempts;
            image.links[link] = LinkInfluence {
                attempt_prob: attempts / (counted + rested),
                attempt_rate: attempts * exchange / service.mean,
                failed: own.failures / own.attempts,
                succeeded: own.delivery_prob / own.attempts,
                unanswered: own.unanswered / own.attempts,
                onward: share(*onward_weight, *weight),
            };
        }
    }

    fn count_echoes(&self, influences: &[NodeInfluence], echoes: &mut [EchoInfluence]) {
        let topology = &self.topology;
        let part = |hop: usize| share(self.hop_weights[hop], self.stations[topology.sender(hop)].weight);
        echoes.fill(bytemuck::Zeroable::zeroed());
        for hop in topology.strands.iter().flat_map(|strand| strand.hops.clone().skip(2)) {
            let [sender, relay, later] = [hop - 2, hop - 1, hop].map(|hop| topology.sender(hop));
            let Some(echo) = topology.echo(sender, later).map(|place| &mut echoes[place]) else { continue };
            let prompt = influences[relay].resting * influences[later].resting;
            let admitted = influences[relay].admitted * influences[later].admitted;
            echo.chance += part(hop - 2) * admitted * self.links[topology.hops[hop - 1]].service.delivery_prob * prompt;
            echo.prompt += part(hop) * prompt / self.stations[later].service.attempts;
            echo.caused += part(hop);
        }
    }

    /// Iterates from the present state to the steady state that it leads to.
    pub fn settle(&mut self, budget: &mut Budget) -> Solved<()> {
        self.iterate(TOLERANCE, NEAR_STEADY, &mut Anderson::new(REMEMBERED_ROUNDS), budget, |network, influences| {
            network.carry_flows(influences);
            network.merge_arrivals(influences);
            for node in network.topology.clone().senders() {
                network.stations[node].occupancy = Steady::of(&network.process(node)).occupancy;
            }
        })
    }

    /// Finds the services and rates of an instant, with the queues as they are. `held` is each hop's frames in them.
    pub fn balance(
        &mut self,
        held: &[f64],
        tolerance: f64,
        anderson: &mut Anderson,
        budget: &mut Budget,
    ) -> Solved<()> {
        self.iterate(tolerance, NEAR_BALANCE, anderson, budget, |network, influences| {
            network.mix_services(|hop| held[hop].max(0.0) + TRACE);
            network.release_flows(|hop| held[hop].max(0.0) + TRACE);
            network.merge_arrivals(influences);
        })
    }

    /// `update` brings the stations up to date with the links' services.
    fn iterate(
        &mut self,
        tolerance: f64,
        near: f64,
        anderson: &mut Anderson,
        budget: &mut Budget,
        update: impl Fn(&mut Self, &[NodeInfluence]),
    ) -> Solved<()> {
        let (mut unknowns, topology, radio) =
            (std::mem::take(&mut self.unknowns), self.topology.clone(), &self.case.radio);
        let (mut senders, mut odds, mut hidden) = (Vec::new(), vec![0.0; self.stations.len()], Hidden::default());
        let goal = Goal { tolerance, near, first_chance: Influences::first_rival(&topology) };
        let outcome = relax(&mut unknowns, &goal, anderson, |values, image| {
            let (influences, mut image) = (Influences::of(values, &topology), Image::of(image, &topology));
            let sender = |links: &Vec<usize>| Sender::of(links.iter().map(|&link| &influences.links[link]), radio);
            senders.clear();
            senders.extend(topology.outgoing.iter().map(sender));
            let around = Surroundings { topology: &topology, radio, influences: &influences, senders: &senders };
            for node in topology.senders() {
                self.channels[node] = around.channel(node, &mut odds, image.blind);
            }
            for node in topology.senders() {
                let first_wait = around.first_wait(node, &self.channels);
                for &link in &topology.outgoing[node] {
                    let rivals = &mut image.rivals[topology.links[link].rivals.clone()];
                    around.sort_hidden(link, &self.channels, &mut hidden);
                    let outcomes = around.outcomes(link, &self.channels[node], &mut hidden, rivals);
                    let (service, excess) = Service::new(radio, &self.channels[node], first_wait, &outcomes);
                    self.links[link] = LinkState { service, excess, ..LinkState::default() };
                }
            }
            update(self, influences.nodes);
            topology.senders().for_each(|node| self.exert(node, &mut image));
            self.count_echoes(influences.nodes, image.echoes);
            budget.spend(topology.work(radio.stages.last() as usize))
        });
        self.unknowns = unknowns;
        outcome
    }

    /// What enters a strand from outside: nothing on a detour, or on a route that is cut.
    fn source_rate(&self, strand: usize) -> f64 {
        self.flow_rates.get(strand).copied().filter(|_| !self.topology.strands[strand].hops.is_empty()).unwrap_or(0.0)
    }

    /// In the steady state, a hop passes on what it admits and does not drop.
    fn carry_flows(&mut self, influences: &[NodeInfluence]) {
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
                self.hop_weights[hop] = weight(hop);
                link.weight += weight(hop);
                link.onward_weight += if hop + 1 < hops.end { weight(hop) } else { 0.0 };
            }
        }
        for node in topology.senders() {
            let links = topology.outgoing[node].iter();
            self.stations[node].weight = links.clone().map(|&link| self.links[link].weight).sum();
            self.stations[node].service =
                Service::mixture(links.map(|&link| (self.share_of(link), &self.links[link].service)));
        }
    }

    /// Each node's arrival rate, and the rate-weighted mean of its streams' SCVs.
    fn merge_arrivals(&mut self, influences: &[NodeInfluence]) {
        let topology = self.topology.clone();
        for station in &mut self.stations {
            (station.arrival_rate, station.arrival_scv, station.origins) = (0.0, 0.0, [0.0; 2]);
        }
        for Strand { flow, hops } in topology.strands.iter().filter(|strand| !strand.hops.is_empty()) {
            let source = &mut self.stations[topology.sender(hops.start)];
            source.arrival_rate += self.hop_rates[hops.start];
            source.origins[0] += self.hop_rates[hops.start] + TRACE;
            source.arrival_scv += self.hop_rates[hops.start] * self.case.flow_scvs[*flow];
            for hop in hops.start + 1..hops.end {
                self.links[topology.hops[hop - 1]].onward_rate += self.hop_rates[hop];
                self.stations[topology.sender(hop)].origins[1] += self.hop_rates[hop] + TRACE;
            }
        }
        for (link, state) in topology.links.iter().zip(&self.links).filter(|(_, state)| state.onward_rate > 0.0) {
            let sent = (state.onward_weight / self.stations[link.from].weight * state.service.delivery_prob).min(1.0);
            let receiver = &mut self.stations[link.to];
            receiver.arrival_rate += state.onward_rate;
            receiver.arrival_scv += state.onward_rate * (sent * influences[link.from].departure_scv + (1.0 - sent));
        }
        for station in &mut self.stations {
            station.arrival_scv =
                if station.arrival_rate > 0.0 { station.arrival_scv / station.arrival_rate } else { 1.0 };
        }
    }
}
