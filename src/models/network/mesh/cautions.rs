//! Where `mesh` is known to be far from `mesh-sim`. `docs/accuracy-networks.md` has the figures.

use std::collections::BTreeSet;

use super::influence::share;
use super::network::Network;
use super::topology::Topology;
use crate::contract::Caution;

const MIN_WINDOW: f64 = 8.0;
const MAX_ARRIVAL_SCV: f64 = 1.5;
/// Evener arrivals matter at these utilisations: some frames wait, and the queue is often empty.
const MIN_ARRIVAL_SCV: f64 = 0.5;
const MODERATE_LOADS: std::ops::Range<f64> = 0.2..0.9;
/// Of a node's attempts.
const MAX_UNANSWERED_SHARE: f64 = 0.25;
/// That share times the share of the time that the node has a frame. Retries build a backlog, and backlogs that are
/// hidden from each other collide far more than their means say.
const MAX_UNANSWERED_LOAD: f64 = 0.02;
/// A node is hard pressed while it is empty on an idle channel for less than this share of the time. It is at the
/// knee if its utilisation is also below the next.
const MIN_SPARE_SHARE: f64 = 0.25;
const MIN_OVERLOAD: f64 = 1.5;
const MAX_STRETCH: f64 = 1.5;

/// The gravest first.
pub(super) const ALL: [Caution; 6] = [
    Caution { name: "small-window", advice: "with so few slots, one node keeps the channel for long; use `mesh-sim`" },
    Caution {
        name: "hidden-sender",
        advice: "hidden nodes spoil many of a node's attempts, so delay and loss can be far off; use `mesh-sim`",
    },
    Caution {
        name: "starved",
        advice: "an overloaded node waits for neighbours that do not hear each other, and its share is uncertain; use \
                 `mesh-sim`",
    },
    Caution {
        name: "knee",
        advice: "a node's channel is nearly full, where delay is steep and mostly too low; use `mesh-sim`",
    },
    Caution {
        name: "bursty-traffic",
        advice: "the diffusion knows a flow's bursts by one number, and the nodes around it not at all; use `mesh-sim`",
    },
    Caution {
        name: "regular-traffic",
        advice: "evenly spaced frames wait far less than the diffusion says; use `mesh-sim`",
    },
];

/// The senders that a node waits for, and those that are hidden from its links.
fn disturbers(topology: &Topology, node: usize) -> BTreeSet<usize> {
    let hidden = topology.outgoing[node].iter().flat_map(|&link| &topology.hearing.hidden[link]);
    hidden.chain(&topology.hearing.around[node]).map(|other| other.node).collect()
}

/// The gravest caution about each node.
pub(super) fn of_nodes(network: &Network) -> Vec<Option<Caution>> {
    let topology = &network.topology;
    let [mut is_bursty, mut is_regular] = [0; 2].map(|_| vec![false; network.stations.len()]);
    // The SCV beyond 1 of each node's flows, weighed by the share of its time that they take.
    let mut bursts = vec![0.0; network.stations.len()];
    for flow in (0..network.flow_rates.len()).filter(|&flow| network.flow_rates[flow] > 0.0) {
        let scv = network.case.flow_scvs[flow];
        for (hop, (link, node)) in topology.strands[flow].hops.clone().zip(topology.route(flow)) {
            is_bursty[node] |= scv > MAX_ARRIVAL_SCV;
            is_regular[node] |= scv < MIN_ARRIVAL_SCV;
            bursts[node] += (network.hop_rates[hop] * network.links[link].service.mean).min(1.0) * (scv - 1.0).max(0.0);
        }
    }
    let unanswered = |node: usize| {
        let service = &network.stations[node].service;
        share(service.unanswered, service.attempts)
    };
    let is_spoilt = |node: usize| unanswered(node) > MAX_UNANSWERED_SHARE;
    let caution = |node: usize| {
        let (station, channel, load) = (&network.stations[node], &network.channels[node], network.process(node).load);
        let has_company = channel.busy > 0.0 || station.service.collisions > 0.0;
        let is_pressed = has_company && station.occupancy.empty * (1.0 - channel.busy) < MIN_SPARE_SHARE;
        // An overloaded node gets what the others leave, so it shares their errors.
        let beside_spoilt = || topology.hearing.around[node].iter().any(|other| is_spoilt(other.node));
        let bursts_around = || disturbers(topology, node).iter().map(|&other| bursts[other]).sum::<f64>();
        let holds = [
            has_company && network.case.radio.window < MIN_WINDOW,
            is_spoilt(node)
                || unanswered(node) * station.occupancy.busy() > MAX_UNANSWERED_LOAD
                || (load > 1.0 && beside_spoilt()),
            load > 1.0 && channel.stretch > MAX_STRETCH,
            is_pressed && load < MIN_OVERLOAD,
            is_bursty[node] || (!topology.outgoing[node].is_empty() && bursts_around() > MAX_ARRIVAL_SCV - 1.0),
            is_regular[node] && MODERATE_LOADS.contains(&load),
        ];
        ALL.into_iter().zip(holds).find_map(|(caution, holds)| holds.then_some(caution))
    };
    (0..network.stations.len()).map(caution).collect()
}
