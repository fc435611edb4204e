//! A mesh in time: every sender's density, coupled through the network's equations at each instant.

use std::borrow::Cow;
use std::sync::Arc;

use super::balances::Balances;
use super::graph::Graph;
use super::layout::Layout;
use super::network::{Case, Network};
use super::queues::{Holdings, NodeQueue, density, empty_queues};
use super::schedule::Change;
use super::snapshot::Snapshot;
use super::topology::Topology;
use crate::models::network::diffusion::grid::{Detail, Scratch};
use crate::models::network::diffusion::stepping::{Budget, Course, Stepper, shortest_lapse};
use crate::models::network::{Failure, Solved};

const STEP_TOLERANCE: f64 = 1e-6;
/// How near two grids must agree.
const GRID_TOLERANCE: f64 = 1e-4;
/// This near its steady state, a network is taken to have reached it. Stepping on would take time without end, since
/// the coupling between nodes bounds the step.
const REST_TOLERANCE: f64 = 1e-5;
const STEPS_BETWEEN_REST_CHECKS: usize = 8;
/// Grids start no finer than for this |z|. Where a queue needs more, they are refined until they agree.
const STEEPEST: f64 = 200.0;

/// The mesh as it starts, and its schedule.
pub(super) struct Demand<'a> {
    pub layout: &'a Layout,
    pub graph: &'a Graph,
    pub topology: &'a Arc<Topology>,
    pub first_rates: Vec<f64>,
    /// Multiplies the scheduled rates.
    pub growth: f64,
}

impl Demand<'_> {
    /// What the grids must resolve to be read at these times.
    pub fn detail(&self, case: &Case, readings: impl Iterator<Item = f64>) -> Detail {
        // An uncontended link has the most regular service, and |z| ≤ 2/min(C_A², C_B²).
        let mean = case.radio.timing.success + case.radio.countdown(0) * case.radio.timing.slot;
        let regular = case.radio.countdown_variance() / (mean * mean);
        let scv = case.flow_scvs.iter().fold(regular, |least, &scv| least.min(scv)).max(2.0 / STEEPEST);
        let starts: Vec<f64> = self.layout.changes.iter().map(|change| change.start).collect();
        Detail { steepness: 2.0 / scv, spread: scv * shortest_lapse(&starts, readings) / mean }
    }
}

struct Dynamics<'a> {
    network: Network<'a>,
    queues: Vec<NodeQueue>,
    balances: Balances,
    scratch: Scratch,
}

impl Dynamics<'_> {
    fn observe(&mut self, state: &[f64], budget: &mut Budget) -> Solved<()> {
        for queue in &self.queues {
            self.network.stations[queue.node].occupancy = queue.grid.occupancy(&state[queue.place.clone()]);
        }
        self.balances.find(&mut self.network, state, budget)
    }

    /// Implicit in each queue, with the rates and services of the step's start. `known` has them, if it is given.
    fn euler(&mut self, state: &mut [f64], known: Option<&Network>, step: f64, budget: &mut Budget) -> Solved<()> {
        if known.is_none() {
            self.observe(state, budget)?;
        }
        let network = known.unwrap_or(&self.network);
        let topology = &network.topology;
        // A queue is taken as well mixed: its frames and those that it admits are pooled, and leave in proportion.
        let (mut admitting, mut lengths) = (vec![0.0; network.stations.len()], vec![0.0; network.stations.len()]);
        for NodeQueue { node, grid, place } in &self.queues {
            let (own, service_time) = (&mut state[place.clone()], network.stations[*node].service.mean);
            grid.step(&network.process(*node), step / service_time, own, &mut self.scratch);
            let occupancy = grid.occupancy(own);
            (admitting[*node], lengths[*node]) = (step * occupancy.admitted(), occupancy.length(grid.buffer()));
            budget.spend(grid.elements())?;
        }
        let senders = || topology.hops.iter().map(|&link| topology.links[link].from);
        let mut pooled = vec![f64::MIN_POSITIVE; lengths.len()];
        for ((held, rate), node) in state.iter_mut().zip(&network.hop_rates).zip(senders()) {
            *held = held.max(0.0) + rate * admitting[node];
            pooled[node] += *held;
        }
        for (held, node) in state.iter_mut().zip(senders()) {
            *held = *held / pooled[node] * lengths[node];
        }
        Ok(())
    }
}

pub(super) struct Transient<'a> {
    demand: &'a Demand<'a>,
    /// How many of its changes have taken effect.
    changes_made: usize,
    graph: Cow<'a, Graph>,
    /// Of its grids.
    detail: Detail,
    level: u32,
    dynamics: Dynamics<'a>,
    state: Vec<f64>,
    time: f64,
    stepper: Stepper,
    /// The steady state, if it has been reached since the last change.
    rest: Option<Network<'a>>,
}

impl<'a> Transient<'a> {
    /// Starts with every queue empty.
    pub fn new(case: &'a Case, demand: &'a Demand, detail: Detail, level: u32) -> Solved<Self> {
        let (queues, state) = empty_queues(demand.topology, &case.buffers, detail, level)?;
        let network = Network::idle(case, demand.topology.clone(), demand.first_rates.clone());
        Ok(Self {
            demand,
            changes_made: 0,
            graph: Cow::Borrowed(demand.graph),
            detail,
            level,
            dynamics: Dynamics { network, queues, balances: Balances::default(), scratch: Scratch::default() },
            state,
            time: 0.0,
            stepper: Stepper { tolerance: STEP_TOLERANCE, step: case.radio.timing.slot },
            rest: None,
        })
    }

    pub fn snapshot(&self) -> Snapshot<'_> {
        match &self.rest {
            Some(network) => Snapshot::steady(network),
            None => Snapshot::moving(&self.dynamics.network, &self.dynamics.queues, &self.state),
        }
    }

    /// Applies the changes that are due, and returns the time of the next.
    fn make_changes(&mut self, budget: &mut Budget) -> Solved<f64> {
        let (changes, network) = (&self.demand.layout.changes, &mut self.dynamics.network);
        let due = self.changes_made..changes.partition_point(|change| change.start <= self.time);
        let (flow_count, mut has_changed) = (network.flow_rates.len(), false);
        for (flows, rate) in changes[due.clone()].iter().filter_map(|change| change.rate(flow_count)) {
            let rate = rate * self.demand.growth;
            has_changed |= network.flow_rates[flows.clone()].iter().any(|&old| old != rate);
            network.flow_rates[flows].fill(rate);
        }
        if changes[due.clone()].iter().any(Change::is_switch) {
            self.graph.to_mut().follow(self.demand.layout, due.clone());
            self.reroute()?;
            budget.spend(self.graph.size() * flow_count.min(self.graph.neighbours.len()) / 8)?;
            has_changed = true;
        }
        if has_changed {
            self.stepper.step = self.stepper.step.min(self.dynamics.network.case.radio.timing.success);
            (self.rest, self.dynamics.balances) = (None, Balances::default());
        }
        self.changes_made = due.end;
        Ok(changes.get(due.end).map_or(f64::INFINITY, |change| change.start))
    }

    /// Carries the queues over to the graph as it has become. Frames with no way on are lost.
    fn reroute(&mut self) -> Solved<()> {
        let Dynamics { network, queues: old_queues, .. } = &mut self.dynamics;
        let holdings = Holdings::of(&network.topology, &self.state);
        let topology = Topology::new(&self.graph, &holdings.detours(&self.graph, self.demand.layout));
        let topology = topology.map_err(|fault| Failure::invalid(fault.message))?;
        let (queues, mut state) = empty_queues(&topology, &network.case.buffers, self.detail, self.level)?;
        let old_density = |node| density(old_queues, &self.state, node).map(|(_, density)| density);
        holdings.place(&topology, (&queues, &mut state), old_density);
        *network = Network::idle(network.case, Arc::new(topology), std::mem::take(&mut network.flow_rates));
        (*old_queues, self.state) = (queues, state);
        Ok(())
    }

    fn run_for(&mut self, length: f64, budget: &mut Budget) -> Solved<()> {
        let (mut done, mut steps) = (0.0, 0);
        while done < length && self.rest.is_none() {
            let left = length - done;
            // Every trial of a step sets out from here.
            self.dynamics.observe(&self.state, budget)?;
            let (start, network) = (self.state.clone(), self.dynamics.network.clone());
            let step = self.stepper.advance(&mut self.state, left, |state, step| {
                let known = (*state == *start).then_some(&network);
                self.dynamics.euler(state, known, step, budget)
            })?;
            done = if step == left { length } else { done + step };
            steps += 1;
            if steps % STEPS_BETWEEN_REST_CHECKS == 0 {
                self.dynamics.observe(&self.state, budget)?;
                let mut steady = self.dynamics.network.clone();
                let is_near =
                    steady.settle(budget).is_ok() && are_near(&self.dynamics.network, &steady, REST_TOLERANCE);
                self.rest = is_near.then_some(steady);
            }
        }
        Ok(())
    }
}

impl Course for Transient<'_> {
    fn advance_to(&mut self, time: f64, budget: &mut Budget) -> Solved<()> {
        loop {
            let end = self.make_changes(budget)?.min(time);
            if self.time >= time {
                return self.dynamics.observe(&self.state, budget);
            }
            self.run_for(end - self.time, budget)?;
            self.time = end;
        }
    }

    fn agrees_with(&self, finer: &Self) -> bool {
        are_near(self.snapshot().network, finer.snapshot().network, GRID_TOLERANCE)
    }
}

/// Whether the queues, and each hop's share of the channel, are alike: relatively above 1, and absolutely below.
fn are_near(one: &Network, other: &Network, tolerance: f64) -> bool {
    fn marks<'a>(network: &'a Network) -> impl Iterator<Item = f64> + 'a {
        let queues = network.stations.iter().map(|station| station.occupancy);
        let shares = network.hop_rates.iter().chain(&network.delivery_rates);
        let shares = shares.map(|rate| rate * network.case.radio.timing.success);
        queues.flat_map(|queue| [queue.empty, queue.full, queue.moment]).chain(shares)
    }
    marks(one).zip(marks(other)).all(|(a, b)| (a - b).abs() <= tolerance * b.max(1.0))
}
