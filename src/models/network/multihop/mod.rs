//! `multihop`: delay and capacity of a random multi-hop network (Deepak). Equation numbers are that paper's.

mod access;
mod declaration;
mod geometry;
mod routes;
mod slots;

use std::collections::HashMap;
use std::ops::Range;

use access::{Access, ContentionInputs};
use declaration::{Airtime, Columns, Parameters, Routing};
use geometry::{ChoiceProbs, Geometry};
use routes::Hops;

use super::rows::store;
use super::{Failure, Solved};
use crate::contract::{Declaration, Definition, Model, Points, Results, Setup, Status};
use crate::error::Result;
use crate::models::dcf::saturated::BackoffRule;
use crate::models::dcf::slot::Durations;
use crate::models::dcf::timing::{Modulation, SECONDS_PER_US};
use crate::simd::{InstructionSet, Scalar, scalar};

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
    access: Access,
    mean_hops: f64,
    forward_prob: f64,
    /// A node's arrival rate over the network's rate.
    visits: f64,
    service_time: f64,
    service_scv: f64,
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
        let access = accesses.entry(contention_inputs).or_insert_with(|| contention_inputs.solve()).clone()?;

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

        let durations = self.durations(points, row, geometry, &access)?;
        let slot = access.slot_law.mean(&durations).lanes()[0];
        let slot_scv = access.slot_law.variance(&durations).lanes()[0] / slot / slot;
        // (29) and (30).
        let service_time = access.slots * slot;
        let service_scv = slot_scv / access.slots + (access.slots_deviation / access.slots).powi(2);
        Ok(Network { geometry, contention_inputs, access, mean_hops, forward_prob, visits, service_time, service_scv })
    }

    /// In seconds.
    fn durations(&self, points: &Points, row: usize, geometry: Geometry, access: &Access) -> Solved<Durations<Scalar>> {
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
        let collision = data.airtime_us(least + access.longest_payload * spread);
        let times_us = [get(ids.slot_us), success + get(ids.difs_us), collision + get(ids.difs_us)];
        let [slot, success, collision] = times_us.map(|us| scalar(us * SECONDS_PER_US));
        Ok(Durations { slot, success, collision })
    }

    fn store_run(&self, network: &Network, points: &Points, run: Range<usize>, results: &mut Results) {
        let Network { access, service_time, service_scv, .. } = *network;
        let shared = [
            network.contention_inputs.interferers as f64,
            access.attempt_prob,
            access.collision_prob,
            network.forward_prob,
            network.mean_hops,
            access.slots,
            access.slots_deviation,
            service_time,
            service_scv,
            1.0 / (network.visits * service_time),
        ];
        let is_in_pieces = network.geometry.is_likely_in_pieces();
        for row in run.clone() {
            if is_in_pieces {
                results.caution(row, self.columns.disconnected);
            }
            store(results, row, self.columns.network, shared);
            self.store_queue(network, points, row, results);
        }
        if results.wants(self.columns.slots_distribution) {
            match slots::distribution(&network.contention_inputs, &access) {
                Ok(chances) => {
                    run.for_each(|row| results.set_list(self.columns.slots_distribution, row, chances.clone()))
                }
                Err(failure) => run.for_each(|row| failure.fail_in_part(row, results)),
            }
        }
    }

    /// (32) to (37).
    fn store_queue(&self, network: &Network, points: &Points, row: usize, results: &mut Results) {
        let Network { geometry: Geometry { nodes, .. }, forward_prob, service_time, service_scv, .. } = *network;
        let arrival_rate = points.get(self.ids.network_rate, row) * network.visits;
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
        if utilisation < MIN_UTILISATION {
            results.caution(row, self.columns.light_load);
        }
        let spare = 1.0 - utilisation;
        let services = -1.0 / (-2.0 * spare / (arrival_scv * utilisation + service_scv)).exp_m1();
        let kingman = 1.0 + utilisation * (arrival_scv + service_scv) / (2.0 * spare);
        let unqueued = network.mean_hops * service_time;
        store(results, row, self.columns.queue, [utilisation * services, unqueued * services, unqueued * kingman]);
    }
}

impl Model for Multihop {
    fn solve(&self, _: InstructionSet, points: &Points, results: &mut Results) {
        let mut accesses = Accesses::new();
        for run in points.runs(&[self.ids.network_rate, self.ids.source_cv]) {
            match self.network(points, run.start, &mut accesses) {
                Ok(network) => self.store_run(&network, points, run, results),
                Err(failure) => run.for_each(|row| failure.fail(row, results)),
            }
        }
    }

    fn revision(&self) -> u32 {
        2
    }
}
