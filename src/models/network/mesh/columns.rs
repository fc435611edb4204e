//! Filling the columns of `mesh` from a solved network.

use super::cautions::of_nodes;
use super::figures::{Columns, FlowFigures, LEVELS, NodeFigures, Totals, percentiles};
use super::snapshot::{Journey, Snapshot};
use crate::contract::{Caution, Cautions, OutputId, Points, Results};
use crate::models::network::rows::{largest, named, store};
use crate::models::network::{BITS_PER_MBIT, Solved};

impl Columns<OutputId> {
    /// Fills `rows`, which differ only in their node and flow.
    pub(super) fn store(
        &self,
        snapshot: &Snapshot,
        cautions: &Cautions,
        points: &Points,
        rows: &[usize],
        results: &mut Results,
    ) {
        let network = snapshot.network;
        let frame_mbit = network.case.radio.payload_bits / BITS_PER_MBIT;
        let journeys: Vec<Journey> = (0..network.flow_rates.len()).map(|flow| snapshot.journey(flow)).collect();
        let totals = totals(snapshot, &journeys, frame_mbit);
        let mut quantiles = vec![None; journeys.len()];
        let of_nodes = of_nodes(network);
        let of_network: Vec<Caution> = of_nodes.iter().flatten().copied().collect();
        for &row in rows {
            self.totals.zip(totals).for_each(|(column, value)| results.set(column, row, value));
            let of_node = self.node.of(points, row).map(|node| self.store_node(snapshot, node, row, results));
            let of_flow = self.flow.of(points, row).map(|flow| {
                let (figures, route) =
                    (flow_figures(snapshot, flow, journeys[flow], frame_mbit), network.topology.nodes_of(flow));
                self.of_flow.zip(figures).for_each(|(column, value)| results.set(column, row, value));
                self.store_route(&route, row, results);
                if !route.is_empty() {
                    let known = quantiles[flow].get_or_insert_with(|| self.quantiles(snapshot, flow, results));
                    let [chosen, percentiles] = known.clone()?;
                    store(results, row, self.delay_quantiles, std::array::from_fn(|place| chosen[place]));
                    results.set_list(self.delay_percentiles, row, percentiles);
                }
                Ok(())
            });
            if let Some(Err(failure)) = [of_node, of_flow].into_iter().flatten().find(Result::is_err) {
                failure.fail_in_part(row, results);
            }
            // A row about a node or a flow is judged by that node and that flow's senders.
            let (node, flow) = (self.node.of(points, row), self.flow.of(points, row));
            let senders = flow.into_iter().flat_map(|flow| network.topology.route(flow)).map(|(_, node)| node);
            let own: Vec<Caution> = node.into_iter().chain(senders).filter_map(|node| of_nodes[node]).collect();
            cautions.give_first(if node.or(flow).is_some() { &own } else { &of_network }, row, results);
        }
    }

    /// The delay at [`LEVELS`], and at every percentile if that is asked for.
    fn quantiles(&self, snapshot: &Snapshot, flow: usize, results: &Results) -> Solved<[Vec<f64>; 2]> {
        let chosen = snapshot.delay_quantiles(flow, &LEVELS)?;
        if !results.wants(self.delay_percentiles) {
            return Ok([chosen, Vec::new()]);
        }
        Ok([chosen, snapshot.delay_quantiles(flow, &percentiles().collect::<Vec<_>>())?])
    }

    fn store_node(&self, snapshot: &Snapshot, node: usize, row: usize, results: &mut Results) -> Solved<()> {
        self.of_node.zip(node_figures(snapshot, node)).for_each(|(column, value)| results.set(column, row, value));
        if results.wants(self.queue_distribution) {
            results.set_list(self.queue_distribution, row, snapshot.distribution(node)?);
        }
        Ok(())
    }
}

fn totals(snapshot: &Snapshot, journeys: &[Journey], frame_mbit: f64) -> Totals<f64> {
    let network = snapshot.network;
    let (offered, delivered): (f64, f64) = (network.flow_rates.iter().sum(), network.delivery_rates.iter().sum());
    let losses = journeys.iter().zip(&network.flow_rates).map(|(journey, rate)| rate * journey.loss_prob);
    let [worst_flow, worst_delay_s] = named(largest(journeys.iter().map(|journey| journey.delay)));
    let load = |node: usize| if snapshot.sends(node) { network.process(node).load } else { f64::NAN };
    let [bottleneck, bottleneck_utilisation] = named(largest((0..network.stations.len()).map(load)));
    Totals {
        offered_mbps: offered * frame_mbit,
        throughput_mbps: delivered * frame_mbit,
        loss_prob: if offered > 0.0 { (losses.sum::<f64>() / offered).min(1.0) } else { 0.0 },
        worst_flow,
        worst_delay_s,
        bottleneck,
        bottleneck_utilisation,
    }
}

fn node_figures(snapshot: &Snapshot, node: usize) -> NodeFigures<f64> {
    let (station, process) = (&snapshot.network.stations[node], snapshot.network.process(node));
    let (occupancy, service) = (station.occupancy, station.service);
    let if_sending = |value: f64| if snapshot.sends(node) { value } else { f64::NAN };
    NodeFigures {
        arrival_rate: station.arrival_rate,
        utilisation: process.load,
        empty_prob: occupancy.empty,
        blocking_prob: occupancy.full,
        queue_length: occupancy.length(process.buffer),
        attempt_prob: if snapshot.sends(node) { snapshot.network.attempt_prob(node) } else { 0.0 },
        collision_prob: if_sending(service.collisions / service.attempts),
        drop_prob: if_sending(service.drop_prob),
        arrival_scv: if station.arrival_rate > 0.0 { station.arrival_scv } else { f64::NAN },
        service_time_s: if_sending(service.mean),
        service_scv: if_sending(service.scv()),
        wait_s: if_sending(snapshot.wait(node)),
        delay_s: if_sending(snapshot.wait(node) + service.mean),
    }
}

fn flow_figures(snapshot: &Snapshot, flow: usize, journey: Journey, frame_mbit: f64) -> FlowFigures<f64> {
    let network = snapshot.network;
    let (hops, delivery_rate) = (network.topology.route(flow).count(), network.delivery_rates[flow]);
    FlowFigures {
        hops: if hops > 0 { hops as f64 } else { f64::NAN },
        offered_rate: network.flow_rates[flow],
        delivery_rate,
        throughput_mbps: delivery_rate * frame_mbit,
        blocking_prob: journey.blocking_prob,
        drop_prob: journey.drop_prob,
        loss_prob: journey.loss_prob,
        delay_s: journey.delay,
    }
}
