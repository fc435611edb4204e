//! Where `mesh` is known to be far from `mesh-sim`. `docs/accuracy.md` has the figures behind each limit.

use super::network::Network;
use crate::contract::{Caution, CautionId, Declaration};

const MIN_WINDOW: f64 = 8.0;
const MAX_ARRIVAL_SCV: f64 = 2.0;
/// Of a node's attempts.
const MAX_UNANSWERED_SHARE: f64 = 0.25;
/// A node is at the knee while it is empty on an idle channel for less than this share of the time, and its
/// utilisation is below the next.
const MIN_SPARE_SHARE: f64 = 0.25;
const MIN_OVERLOAD: f64 = 1.5;
const MAX_STRETCH: f64 = 1.5;

/// In the order in which they are given.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Doubt {
    SmallWindow,
    HiddenSender,
    Starved,
    Knee,
    BurstyTraffic,
}

const CAUTIONS: [Caution; 5] = [
    Caution { name: "small-window", advice: "with so few slots, one node keeps the channel for long; use mesh-sim" },
    Caution {
        name: "hidden-sender",
        advice: "hidden nodes spoil over a quarter of a node's attempts, so delay and loss can be far off; use mesh-sim",
    },
    Caution {
        name: "starved",
        advice: "an overloaded node waits for neighbours that do not hear each other, and its share is uncertain; use mesh-sim",
    },
    Caution {
        name: "knee",
        advice: "a node's channel is nearly full, where delay is steep and mostly too low; use mesh-sim",
    },
    Caution { name: "bursty-traffic", advice: "the diffusion knows a flow's bursts by one number alone; use mesh-sim" },
];

pub(super) struct Cautions([CautionId; 5]);

impl Cautions {
    pub fn declare(model: &mut Declaration) -> Self {
        Self(CAUTIONS.map(|caution| model.caution(caution)))
    }

    pub fn of(&self, doubt: Doubt) -> CautionId {
        self.0[doubt as usize]
    }
}

/// The first doubt about each node that has frames to send.
pub(super) fn doubts(network: &Network) -> Vec<Option<Doubt>> {
    let topology = &network.topology;
    let mut is_bursty = vec![false; network.stations.len()];
    for flow in (0..network.flow_rates.len()).filter(|&flow| network.flow_rates[flow] > 0.0) {
        topology.route(flow).for_each(|(_, node)| is_bursty[node] |= network.case.flow_scvs[flow] > MAX_ARRIVAL_SCV);
    }
    let doubt = |node: usize| {
        let (station, channel, load) = (&network.stations[node], &network.channels[node], network.process(node).load);
        let has_company = channel.busy > 0.0 || station.service.collisions > 0.0;
        let spare = station.occupancy.empty * (1.0 - channel.busy);
        let doubts = [
            (Doubt::SmallWindow, has_company && network.case.radio.window < MIN_WINDOW),
            (Doubt::HiddenSender, station.service.unanswered > MAX_UNANSWERED_SHARE * station.service.attempts),
            (Doubt::Starved, load > 1.0 && channel.stretch > MAX_STRETCH),
            (Doubt::Knee, has_company && spare < MIN_SPARE_SHARE && load < MIN_OVERLOAD),
            (Doubt::BurstyTraffic, is_bursty[node]),
        ];
        doubts.into_iter().find(|(_, applies)| *applies).map(|(doubt, _)| doubt)
    };
    (0..network.stations.len()).map(doubt).collect()
}
