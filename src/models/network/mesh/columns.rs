//! The columns of `mesh`: for the whole network, for a node and for a flow.

use super::layout::Layout;
use super::snapshot::{Journey, Snapshot};
use crate::contract::{Declaration, Kind, Output, OutputId, Points, Results, Setup};
use crate::models::bmap::buffer::distribution_output;
use crate::models::network::rows::{Subject, choice_of, largest, named, store};
use crate::models::network::{BITS_PER_MBIT, Solved};

const LEVELS: [f64; 3] = [0.5, 0.95, 0.99];

pub(super) struct Columns {
    pub node: Subject,
    pub flow: Subject,
    whole: [OutputId; 7],
    of_node: [OutputId; 13],
    queue_distribution: OutputId,
    of_flow: [OutputId; 8],
    delay_quantiles: [OutputId; 3],
    delay_percentiles: OutputId,
}

impl Columns {
    pub fn declare(setup: &Setup, layout: &Layout, model: &mut Declaration) -> Self {
        let (nodes, flows, real) = (layout.node_names.all(), layout.flow_names.all(), Output::real);
        let (node, flow) =
            (Subject::declare(setup, model, "node", nodes), Subject::declare(setup, model, "flow", flows));
        let whole = [
            real("offered_mbps", "Mbit/s", "payload offered by all flows"),
            real("throughput_mbps", "Mbit/s", "payload that reaches its destination"),
            real("loss_prob", "", "the share of all frames blocked or dropped on their way"),
            Output::new("worst_flow", choice_of(flows), "", "the flow with the longest mean delay"),
            real("worst_delay_s", "s", "its mean end-to-end delay"),
            Output::new("bottleneck", choice_of(nodes), "", "the node with the highest utilisation"),
            real("bottleneck_utilisation", "", "its arrival rate times its service time; above 1 in overload"),
        ];
        // A node that only receives has no service.
        let of_node = [
            real("arrival_rate", "1/s", "frames offered to the node's queue"),
            real("utilisation", "", "that rate times the service time"),
            real("empty_prob", "", "the chance that the queue is empty"),
            real("blocking_prob", "", "the share of frames refused by a full buffer"),
            real("queue_length", "frames", "mean frames at the node, the one in service included"),
            real("attempt_prob", "", "the node's chance to send in a slot"),
            real("collision_prob", "", "the share of its attempts that collide").nullable(),
            real("drop_prob", "", "the share of its frames that reach the retry limit").nullable(),
            real("arrival_scv", "", "squared coefficient of variation of the time between arrivals").nullable(),
            real("service_time_s", "s", "mean time from the head of the queue to success or drop").nullable(),
            real("service_scv", "", "its squared coefficient of variation").nullable(),
            real("wait_s", "s", "mean time from arrival to the start of service").nullable(),
            real("delay_s", "s", "mean time from arrival to the end of service").nullable(),
        ];
        let of_flow = [
            Output::new("hops", Kind::Integer, "", "hops on the flow's path"),
            real("offered_rate", "1/s", "frames that the flow offers"),
            real("delivery_rate", "1/s", "frames that reach its destination"),
            real("throughput_mbps", "Mbit/s", "the same, in payload"),
            real("blocking_prob", "", "the share of its frames refused by a full buffer on the way"),
            real("drop_prob", "", "the share that reach the retry limit on the way"),
            real("loss_prob", "", "the sum of those two"),
            real("delay_s", "s", "mean end-to-end delay"),
        ];
        let quantile = |level: f64| {
            let percent = (100.0 * level).round();
            Output::real(
                &format!("delay_p{percent}_s"),
                "s",
                &format!("the delay that {percent} % of frames stay within"),
            )
        };
        let distribution = distribution_output();
        let percentiles = Output::list("delay_percentiles_s", "s", "the delay at 1, 2, ..., 99 %");
        Self {
            node,
            flow,
            whole: whole.map(|output| model.output(output)),
            of_node: of_node.map(|output| node.output(model, output)),
            queue_distribution: node.output(model, distribution),
            of_flow: of_flow.map(|output| flow.output(model, output)),
            delay_quantiles: LEVELS.map(|level| flow.output(model, quantile(level))),
            delay_percentiles: flow.output(model, percentiles),
        }
    }

    /// Fills `rows`, which differ only in their node and flow.
    pub fn store(
        &self,
        snapshot: &Snapshot,
        payload_bits: f64,
        points: &Points,
        rows: &[usize],
        results: &mut Results,
    ) {
        let frame_mbit = payload_bits / BITS_PER_MBIT;
        let journeys: Vec<Journey> =
            (0..snapshot.network.flow_rates.len()).map(|flow| snapshot.journey(flow)).collect();
        let whole = whole_values(snapshot, &journeys, frame_mbit);
        let mut quantiles = vec![None; journeys.len()];
        for &row in rows {
            store(results, row, self.whole, whole);
            let of_node = self.node.of(points, row).map(|node| self.store_node(snapshot, node, row, results));
            let of_flow = self.flow.of(points, row).map(|flow| {
                store(results, row, self.of_flow, flow_values(snapshot, flow, journeys[flow], frame_mbit));
                let known = quantiles[flow].get_or_insert_with(|| self.quantiles(snapshot, flow, results));
                let [chosen, percentiles] = known.clone()?;
                store(results, row, self.delay_quantiles, std::array::from_fn(|place| chosen[place]));
                results.set_list(self.delay_percentiles, row, percentiles);
                Ok(())
            });
            if let Some(Err(failure)) = [of_node, of_flow].into_iter().flatten().find(Result::is_err) {
                failure.fail_in_part(row, results);
            }
        }
    }

    /// The delay at [`LEVELS`], and at every percentile if that is asked for.
    fn quantiles(&self, snapshot: &Snapshot, flow: usize, results: &Results) -> Solved<[Vec<f64>; 2]> {
        let chosen = snapshot.delay_quantiles(flow, &LEVELS)?;
        if !results.wants(self.delay_percentiles) {
            return Ok([chosen, Vec::new()]);
        }
        let levels: Vec<f64> = (1..100).map(|percent| f64::from(percent) / 100.0).collect();
        Ok([chosen, snapshot.delay_quantiles(flow, &levels)?])
    }

    fn store_node(&self, snapshot: &Snapshot, node: usize, row: usize, results: &mut Results) -> Solved<()> {
        let (station, process) = (&snapshot.network.stations[node], snapshot.network.process(node));
        let (occupancy, service) = (station.occupancy, station.service);
        let if_sending = |value: f64| if snapshot.sends(node) { value } else { f64::NAN };
        let values = [
            station.arrival_rate,
            process.load,
            occupancy.empty,
            occupancy.full,
            occupancy.length(process.buffer),
            if snapshot.sends(node) { snapshot.network.influence(node).attempt_prob } else { 0.0 },
            if_sending(service.collisions / service.attempts),
            if_sending(service.drop_prob),
            if station.arrival_rate > 0.0 { station.arrival_scv } else { f64::NAN },
            if_sending(service.mean),
            if_sending(service.scv()),
            if_sending(snapshot.wait(node)),
            if_sending(snapshot.wait(node) + service.mean),
        ];
        store(results, row, self.of_node, values);
        if results.wants(self.queue_distribution) {
            results.set_list(self.queue_distribution, row, snapshot.distribution(node)?);
        }
        Ok(())
    }
}

fn whole_values(snapshot: &Snapshot, journeys: &[Journey], frame_mbit: f64) -> [f64; 7] {
    let network = snapshot.network;
    let (offered, delivered): (f64, f64) = (network.flow_rates.iter().sum(), network.delivery_rates.iter().sum());
    let losses = journeys.iter().zip(&network.flow_rates).map(|(way, rate)| rate * (way.blocking_prob + way.drop_prob));
    let loss_prob = if offered > 0.0 { (losses.sum::<f64>() / offered).min(1.0) } else { 0.0 };
    let [worst, delay] = named(largest(journeys.iter().map(|journey| journey.delay)));
    let load = |node: usize| if snapshot.sends(node) { network.process(node).load } else { f64::NAN };
    let [bottleneck, utilisation] = named(largest((0..network.stations.len()).map(load)));
    [offered * frame_mbit, delivered * frame_mbit, loss_prob, worst, delay, bottleneck, utilisation]
}

fn flow_values(snapshot: &Snapshot, flow: usize, journey: Journey, frame_mbit: f64) -> [f64; 8] {
    let network = snapshot.network;
    let Journey { blocking_prob, drop_prob, delay } = journey;
    let (hops, delivered) = (network.case.topology.flows[flow].len() as f64, network.delivery_rates[flow]);
    let loss_prob = (blocking_prob + drop_prob).min(1.0);
    [hops, network.flow_rates[flow], delivered, delivered * frame_mbit, blocking_prob, drop_prob, loss_prob, delay]
}
