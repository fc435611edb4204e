//! Where `bss` is far from `bss-sim`. `docs/models/bss.md` says how often each is right.

use super::cell::Traffic;
use super::columns::Columns;
use super::kernel::figures::ChannelFigures;
use super::parameters::BssParameters;
use crate::contract::{Caution, CautionId, Declaration, OutputId, Points, Results};

const OLDER_CLIENTS: Caution = Caution {
    name: "older-clients",
    advice: "older clients crowd one of several links, which this model only averages; use `bss-sim`",
};
const COLLISIONS: Caution = Caution {
    name: "collisions",
    advice: "four attempts in ten or more collide, so the cell may jam, or recover, sooner than this says; use \
             `bss-sim`, and `confirm` in a search",
};
const KNEE: Caution = Caution {
    name: "knee",
    advice: "the cell is near or past the most that it carries, where a few percent of capacity can double a delay; \
             use `bss-sim`, and `confirm` in a search",
};

const MAX_COLLISION_PROB: f64 = 0.4;
/// The knee shows in a queue's load, in a flow's mean delay, or in a channel that is both busy and contended.
const KNEE_QUEUE_LOAD: f64 = 0.5;
const KNEE_DELAY_S: f64 = 0.008;
const KNEE_DELAY_BESIDE_TCP_S: f64 = 0.03;
const KNEE_UTILISATION: f64 = 0.7;
const KNEE_COLLISION_PROB: f64 = 0.2;
/// Or in a channel that is busy alone. TCP always fills it, and OFDMA's padding grows quickly with the load.
const KNEE_UTILISATION_WITHOUT_TCP: f64 = 0.85;
const KNEE_UTILISATION_IN_OFDMA: f64 = 0.65;

pub(super) struct BssCautions {
    channel: ChannelFigures<OutputId>,
    older_clients: CautionId,
    collisions: CautionId,
    knee: CautionId,
}

impl BssCautions {
    pub fn declare(model: &mut Declaration, channel: ChannelFigures<OutputId>) -> Self {
        let [older_clients, collisions, knee] = [OLDER_CLIENTS, COLLISIONS, KNEE].map(|caution| model.caution(caution));
        Self { channel, older_clients, collisions, knee }
    }

    /// The columns that [`Self::add`] reads.
    pub fn columns(&self, columns: &Columns<OutputId>) -> Vec<OutputId> {
        self.channel.list().into_iter().chain(columns.flows.iter().map(|flow| flow.delay_s)).collect()
    }

    pub fn add(&self, ids: &BssParameters, columns: &Columns<OutputId>, points: &Points, results: &mut Results) {
        for row in 0..points.len() {
            let channel = ChannelFigures::read(&self.channel.list().map(|column| results.get(column, row)));
            let has_older_clients = points.whole(ids.links, row) > 1
                && ids.groups.iter().any(|group| {
                    points.whole(group.count, row) > 0 && points.get(group.phy.id, row) < points.get(ids.phy.id, row)
                });
            // A flow without clients has no delay.
            let has_tcp =
                ids.flows.iter().zip(&columns.flows).any(|(flow, own)| {
                    flow.traffic(points, row) == Traffic::Tcp && results.get(own.delay_s, row) > 0.0
                });
            let longest = if has_tcp { KNEE_DELAY_BESIDE_TCP_S } else { KNEE_DELAY_S };
            let is_slow = ids.flows.iter().zip(&columns.flows).any(|(flow, own)| {
                results.get(own.delay_s, row) > longest && flow.traffic(points, row) != Traffic::Tcp
            });
            let is_contended =
                channel.channel_utilisation > KNEE_UTILISATION && channel.collision_prob > KNEE_COLLISION_PROB;
            let is_busy = (!has_tcp && channel.channel_utilisation > KNEE_UTILISATION_WITHOUT_TCP)
                || (points.whole(ids.ofdma_users, row) > 1 && channel.channel_utilisation > KNEE_UTILISATION_IN_OFDMA);
            let rules = [
                (has_older_clients, self.older_clients),
                (channel.collision_prob > MAX_COLLISION_PROB, self.collisions),
                (channel.queue_load > KNEE_QUEUE_LOAD || is_slow || is_contended || is_busy, self.knee),
            ];
            if let Some((_, caution)) = rules.into_iter().find(|(holds, _)| *holds) {
                results.caution(row, caution);
            }
        }
    }
}
