//! `multihop`: delay and capacity of a random multi-hop network (Deepak). Equation numbers are that paper's.

mod access;
mod declaration;
mod geometry;
mod offered;
mod routes;
mod slots;

use std::collections::HashMap;

use access::{Access, ContentionInputs};
use declaration::{Airtime, Columns, Contention, Parameters, Routing};
use geometry::{ChoiceProbs, Geometry};
use routes::Hops;

use super::rows::store;
use super::{Failure, Solved};
use crate::contract::{Declaration, Definition, Model, Points, Results, Setup, Status};
use crate::error::Result;
use crate::models::dcf::saturated::BackoffRule;
use crate::models::dcf::slot::Durations;
use crate::models::dcf::timing::{Modulation, SECONDS_PER_US};
use crate::simd::{InstructionSet, scalar};

pub(super) const DEFINITION: Definition = Definition {
    name: "multihop",
    summary: "end-to-end delay and capacity of a random multi-hop network",
    sections: &["hop_weights"],
    build,
};

/// Below this, most of the interferers that the model counts have nothing to send.
const MIN_UTILISATION: f64 = 0.5;

struct Multihop {
    ids: Parameters,
    columns: Columns,
    hop_weights: Option<Vec<f64>>,
    choice_probs: ChoiceProbs,
}

fn build(setup: &Setup, model: &mut Declaration) -> Result<Box<dyn Model>> {
    let weights = setup.section("hop_weights");
    if let Some(weights) = weights.filter(|_| setup.is_given("max_hops")) {
        return Err(weights.error("give `hop_weights` or `max_hops`, not both"));
    }
    Ok(Box::new(Multihop {
        ids: Parameters::declare(model),
        columns: Columns::declare(model),
        hop_weights: weights.map(routes::read_weights).transpose()?,
        choice_probs: ChoiceProbs::default(),
    }))
}

/// All that does not depend on the load.
struct Network {
    geometry: Geometry,
    contention_inputs: ContentionInputs,
    /// While every interferer has a frame.
    saturated: Access,
    mean_hops: f64,
    forward_prob: f64,
    /// A node's arrival rate over the network's rate.
    visits: f64,
    exchange: Exchange,
}

/// What sets the length of a slot. Times are in µs.
struct Exchange {
    data: Modulation,
    least_bits: f64,
    spread_bits: f64,
    slot: f64,
    success: f64,
    difs: f64,
}

impl Exchange {
    /// A hop's mean time and its squared coefficient of variation: (29) and (30).
    fn service(&self, access: &Access) -> (f64, f64) {
        let collision = self.data.airtime_us(self.least_bits + access.longest_payload * self.spread_bits);
        let times_us = [self.slot, self.success + self.difs, collision + self.difs];
        let [slot, success, collision] = times_us.map(|us| scalar(us * SECONDS_PER_US));
        let durations = Durations { slot, success, collision };
        let slot = access.slot_law.mean(&durations).lanes()[0];
        let slot_scv = access.slot_law.variance(&durations).lanes()[0] / slot / slot;
        (access.slots * slot, slot_scv / access.slots + (access.slots_deviation / access.slots).powi(2))
    }
}

type Accesses = HashMap<ContentionInputs, Solved<Access>>;

impl Multihop {
    fn network(&self, points: &Points, row: usize, accesses: &mut Accesses) -> Solved<Network> {
        let ids = &self.ids;
        let nodes = points.get(ids.nodes, row);
        let geometry = Geometry { nodes, range: points.get(ids.range_m, row) / points.get(ids.volume_m3, row).cbrt() };
        let contention_inputs = ContentionInputs {
            interferers: geometry.interferers()? as usize,
            window: points.whole(ids.window, row),
            doublings: points.whole(ids.doublings, row) as u32,
            didd: points.choice(ids.backoff, row) == BackoffRule::Didd,
        };
        let saturated = accesses.entry(contention_inputs).or_insert_with(|| contention_inputs.solve()).clone()?;

        let hops = self.hop_weights.as_deref().map_or(Hops::UpTo(points.whole(ids.max_hops, row)), Hops::Weighted);
        let mean_hops = hops.mean();
        let (forward_prob, visits) = if points.choice(ids.routing, row) == Routing::Conserved {
            ((1.0 - 1.0 / mean_hops) / (nodes - 1.0), mean_hops / nodes)
        } else {
            let forward_prob = hops.published_forward_prob(self.choice_probs.get(geometry)?);
            (forward_prob, 1.0 / (nodes * (1.0 - geometry.neighbours() * forward_prob)))
        };
        if visits <= 0.0 {
            return Err(Failure::unstable("with routing = \"published\", frames are forwarded without end"));
        }

        let exchange = self.exchange(points, row, geometry)?;
        Ok(Network { geometry, contention_inputs, saturated, mean_hops, forward_prob, visits, exchange })
    }

    fn exchange(&self, points: &Points, row: usize, geometry: Geometry) -> Solved<Exchange> {
        let (ids, get) = (&self.ids, |id| points.get(id, row));
        let (least, spread) = (get(ids.payload_min_bits), get(ids.payload_max_bits) - get(ids.payload_min_bits));
        if spread < 0.0 {
            return Err(Failure::invalid("`payload_min_bits` is above `payload_max_bits`"));
        }
        let rates = match points.choice(ids.airtime, row) {
            Airtime::Rate => [get(ids.data_rate_mbps), get(ids.ack_rate_mbps)],
            Airtime::Distance => [1.0 / (get(ids.bit_time_us) * geometry.hop_distance()); 2],
        };
        let [data, ack] =
            rates.map(|rate_mbps| Modulation { rate_mbps, overhead_us: get(ids.preamble_us), symbol_us: 0.0 });
        let success = data.airtime_us(least + 0.5 * spread) + get(ids.sifs_us) + ack.airtime_us(get(ids.ack_bits));
        let (slot, difs) = (get(ids.slot_us), get(ids.difs_us));
        Ok(Exchange { data, least_bits: least, spread_bits: spread, slot, success, difs })
    }

    fn solve_row(&self, network: &Network, points: &Points, row: usize, results: &mut Results) -> Solved<()> {
        let Network { contention_inputs, saturated, exchange, .. } = network;
        let arrival_rate = points.get(self.ids.network_rate, row) * network.visits;
        let (saturated_service_time, _) = exchange.service(saturated);
        let is_offered = points.choice(self.ids.contention, row) == Contention::Offered;
        let access = match is_offered && arrival_rate * saturated_service_time < 1.0 {
            true => offered::solve(contention_inputs, saturated, |access| arrival_rate * exchange.service(access).0)?,
            false => *saturated,
        };
        let (service_time, service_scv) = exchange.service(&access);
        let figures = [
            contention_inputs.interferers as f64,
            access.attempt_prob,
            access.collision_prob,
            network.forward_prob,
            network.mean_hops,
            access.slots,
            access.slots_deviation,
            service_time,
            service_scv,
            1.0 / (network.visits * saturated_service_time),
        ];
        if network.geometry.is_likely_in_pieces() {
            results.caution(row, self.columns.disconnected);
        }
        store(results, row, self.columns.network, figures);
        self.store_queue(network, [arrival_rate, service_time, service_scv], points, row, results);
        if results.wants(self.columns.slots_distribution) {
            match slots::distribution(contention_inputs, &access) {
                Ok(chances) => results.set_list(self.columns.slots_distribution, row, chances),
                Err(failure) => failure.fail_in_part(row, results),
            }
        }
        Ok(())
    }

    /// (32) to (37).
    fn store_queue(&self, network: &Network, hop: [f64; 3], points: &Points, row: usize, results: &mut Results) {
        let Network { geometry: Geometry { nodes, .. }, forward_prob, .. } = *network;
        let [arrival_rate, service_time, service_scv] = hop;
        let is_saturated = points.choice(self.ids.contention, row) == Contention::Saturated;
        let utilisation = arrival_rate * service_time;
        let from_sources = (points.get(self.ids.source_cv, row).powi(2) - 1.0) / (nodes * nodes);
        let arrival_scv = 1.0 + from_sources + (nodes - 1.0) * (service_scv - 1.0) * forward_prob * forward_prob;
        if arrival_scv < 0.0 {
            return results.fail(row, Status::Invalid, "so few and so regular nodes give arrivals a negative variance");
        }
        store(results, row, self.columns.load, [arrival_rate, arrival_scv, utilisation]);
        if utilisation >= 1.0 {
            return results.fail_in_part(row, Status::Unstable, "`network_rate` is at or above `max_network_rate`");
        }
        if is_saturated && utilisation < MIN_UTILISATION {
            results.caution(row, self.columns.light_load);
        }
        let spare = 1.0 - utilisation;
        let diffusion = -1.0 / (-2.0 * spare / (arrival_scv * utilisation + service_scv)).exp_m1();
        let kingman = 1.0 + utilisation * (arrival_scv + service_scv) / (2.0 * spare);
        let services = if is_saturated { diffusion } else { kingman };
        let unqueued = network.mean_hops * service_time;
        store(results, row, self.columns.queue, [utilisation * services, unqueued * services, unqueued * kingman]);
    }
}

impl Model for Multihop {
    fn solve(&self, _: InstructionSet, points: &Points, results: &mut Results) {
        let mut accesses = Accesses::new();
        for run in points.runs(&[self.ids.network_rate, self.ids.source_cv]) {
            let network = self.network(points, run.start, &mut accesses);
            for row in run {
                let solved = network
                    .as_ref()
                    .map_err(Clone::clone)
                    .and_then(|network| self.solve_row(network, points, row, results));
                solved.unwrap_or_else(|failure| failure.fail(row, results));
            }
        }
    }

    fn revision(&self) -> u32 {
        3
    }
}
