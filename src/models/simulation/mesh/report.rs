//! From the replications of one window to the columns of `mesh`, each with its interval.

use super::meters::{FlowSums, NodeSums, WindowSums};
use crate::models::network::mesh::figures::{FlowFigures, NodeFigures, Totals};
use crate::models::network::rows::largest;
use crate::models::simulation::estimates::{Delays, Estimate, Intervals, drifting, has_moved, pooled};
use crate::models::simulation::settling::Evidence;
use crate::models::simulation::tally::{Tally, Window};

const NULL: Estimate = [f64::NAN; 2];

pub(super) struct Report {
    seconds: f64,
    frame_mbit: f64,
    is_transient: bool,
    intervals: Intervals,
    /// For each replication.
    nodes: Vec<Vec<NodeSums>>,
    flows: Vec<Vec<FlowSums>>,
    /// Over all replications.
    lengths: Vec<Vec<f64>>,
    pub delays: Vec<Delays>,
}

impl Report {
    pub fn new(window: &Window, frame_mbit: f64, is_transient: bool, intervals: Intervals) -> Self {
        let (seconds, nodes, flows, lengths, delays) = (window.to - window.from, vec![], vec![], vec![], vec![]);
        Self { seconds, frame_mbit, is_transient, intervals, nodes, flows, lengths, delays }
    }

    pub fn add(&mut self, sums: WindowSums) {
        self.lengths.resize(sums.lengths.len(), Vec::new());
        for (total, times) in self.lengths.iter_mut().zip(sums.lengths) {
            total.resize(total.len().max(times.len()), 0.0);
            total.iter_mut().zip(times).for_each(|(total, time)| *total += time);
        }
        self.delays.resize(sums.delays.len(), Delays::default());
        self.delays.iter_mut().zip(&sums.delays).for_each(|(total, delays)| total.add(delays));
        self.nodes.push(sums.nodes);
        self.flows.push(sums.flows);
    }

    fn of_node(&self, node: usize) -> impl Iterator<Item = &NodeSums> + Clone {
        self.nodes.iter().map(move |nodes| &nodes[node])
    }

    fn of_flow(&self, flow: usize) -> impl Iterator<Item = &FlowSums> + Clone {
        self.flows.iter().map(move |flows| &flows[flow])
    }

    /// Whether every frame that a transient's window offered was followed to its end.
    pub fn is_whole(&self, flow: usize) -> bool {
        !self.is_transient || self.of_flow(flow).all(|sums| sums.ended() == sums.offered)
    }

    fn delay(&self, flow: usize) -> Estimate {
        let sums = self.of_flow(flow).map(|sums| (sums.delay_s, sums.timed));
        if self.is_whole(flow) { self.intervals.mean(sums) } else { NULL }
    }

    /// λ·S, with the interval of its first-order expansion.
    fn utilisation(&self, node: usize) -> Estimate {
        let tallies = self.of_node(node).map(|sums| &sums.tally);
        let all = tallies.clone().fold(Tally::default(), |all, tally| all + *tally);
        if all.offered + all.served == 0.0 {
            return [0.0; 2];
        }
        let service_time = all.service_s / all.served;
        let work = |tally: &Tally| {
            tally.offered * service_time + all.offered / all.served * (tally.service_s - service_time * tally.served)
        };
        self.intervals.mean(tallies.map(|tally| (work(tally), self.seconds)))
    }

    /// From each replication's count, sum and sum of squares, by the same expansion.
    fn scv(&self, sums: impl Iterator<Item = [f64; 3]> + Clone) -> Estimate {
        let [mean, _] = self.intervals.mean(sums.clone().map(|[count, sum, _]| (sum, count)));
        let [ratio, interval] =
            self.intervals.mean(sums.map(|[count, sum, squares]| (squares, mean * (2.0 * sum - mean * count))));
        [if ratio < 1.0 { 0.0 } else { ratio - 1.0 }, interval]
    }

    pub fn totals(&self) -> Totals<Estimate> {
        let over_flows =
            |part: fn(&FlowSums) -> f64| self.flows.iter().map(move |flows| flows.iter().map(part).sum::<f64>());
        let mbps = |part| self.intervals.mean(over_flows(part).map(|frames| (frames * self.frame_mbit, self.seconds)));
        let worst_of = |estimates: Vec<Estimate>| match largest(estimates.iter().map(|[value, _]| *value)) {
            Some((place, _)) => ([place as f64, f64::NAN], estimates[place]),
            None => (NULL, NULL),
        };
        let (worst_flow, worst_delay_s) = worst_of((0..self.delays.len()).map(|flow| self.delay(flow)).collect());
        let loads = (0..self.lengths.len()).map(|node| Some(self.utilisation(node)).filter(|[load, _]| *load > 0.0));
        let (bottleneck, bottleneck_utilisation) = worst_of(loads.map(|load| load.unwrap_or(NULL)).collect());
        Totals {
            offered_mbps: mbps(|sums| sums.offered),
            throughput_mbps: mbps(|sums| sums.delivered),
            loss_prob: self.share(over_flows(FlowSums::lost).zip(over_flows(|sums| sums.offered))),
            worst_flow,
            worst_delay_s,
            bottleneck,
            bottleneck_utilisation,
        }
    }

    /// Frames from before a window can be lost within it.
    fn share(&self, sums: impl Iterator<Item = (f64, f64)> + Clone) -> Estimate {
        self.intervals.chance(sums.map(|(lost, offered)| (lost.min(offered), offered)))
    }

    pub fn node(&self, node: usize) -> NodeFigures<Estimate> {
        let sums_of = |sums: fn(&Tally) -> (f64, f64)| self.of_node(node).map(move |node| sums(&node.tally));
        let (mean, chance) = (|sums| self.intervals.mean(sums_of(sums)), |sums| self.intervals.chance(sums_of(sums)));
        let or_zero = |estimate: Estimate| if estimate[0].is_nan() { [0.0, f64::NAN] } else { estimate };
        let services =
            self.of_node(node).map(|NodeSums { tally, .. }| [tally.served, tally.service_s, tally.service_squared]);
        NodeFigures {
            arrival_rate: mean(|tally| (tally.offered, tally.observed_s)),
            utilisation: self.utilisation(node),
            empty_prob: mean(|tally| (tally.empty_s, tally.observed_s)),
            blocking_prob: or_zero(chance(|tally| (tally.refused, tally.offered))),
            queue_length: mean(|tally| (tally.frame_seconds(), tally.observed_s)),
            attempt_prob: or_zero(chance(|tally| (tally.attempts, tally.observed_slots.max(tally.attempts)))),
            collision_prob: chance(|tally| (tally.collisions, tally.attempts)),
            drop_prob: chance(|tally| (tally.dropped, tally.served)),
            arrival_scv: self.scv(self.of_node(node).map(|sums| [sums.gaps, sums.gap_s, sums.gap_squared])),
            service_time_s: mean(|tally| (tally.service_s, tally.served)),
            service_scv: self.scv(services),
            wait_s: mean(|tally| (tally.wait_s, tally.served)),
            delay_s: mean(|tally| (tally.delay_s, tally.served)),
        }
    }

    /// The chances of 0 to `room` frames.
    pub fn distribution(&self, node: usize, room: usize) -> Vec<f64> {
        let (times, total) = (&self.lengths[node], self.lengths[node].iter().sum::<f64>());
        (0..=room).map(|length| times.get(length).map_or(0.0, |time| time / total)).collect()
    }

    /// `route` is empty if the flow is cut off.
    pub fn flow(&self, flow: usize, route: &[usize]) -> FlowFigures<Estimate> {
        let rate =
            |part: fn(&FlowSums) -> f64| self.intervals.mean(self.of_flow(flow).map(|sums| (part(sums), self.seconds)));
        let share = |part: fn(&FlowSums) -> f64| self.share(self.of_flow(flow).map(|sums| (part(sums), sums.offered)));
        let delivery_rate = rate(|sums| sums.delivered);
        FlowFigures {
            hops: if route.is_empty() { NULL } else { [route.len() as f64 - 1.0, f64::NAN] },
            offered_rate: rate(|sums| sums.offered),
            delivery_rate,
            throughput_mbps: delivery_rate.map(|rate| rate * self.frame_mbit),
            blocking_prob: share(|sums| sums.blocked),
            drop_prob: share(|sums| sums.dropped),
            loss_prob: share(FlowSums::lost),
            delay_s: self.delay(flow),
        }
    }

    pub fn evidence(&self) -> Evidence {
        let tallies = |node| self.of_node(node).map(|sums| sums.tally).collect();
        Evidence { queued: (0..self.lengths.len()).map(tallies).collect(), saturated: Vec::new() }
    }

    /// Whether some queue, or all taken together, had not settled. NaN if one replication cannot tell.
    pub fn drifting(&self) -> f64 {
        let nodes = self.evidence().queued;
        drifting(nodes.iter().any(|tallies| has_moved(tallies)), &pooled(&nodes))
    }

    /// The share of time that the most backlogged node is empty.
    pub fn least_empty_prob(&self) -> Estimate {
        let empty_prob = |node| self.intervals.mean(self.of_node(node).map(|sums| (sums.tally.empty_s, self.seconds)));
        (0..self.lengths.len()).map(empty_prob).min_by(|a, b| a[0].total_cmp(&b[0])).unwrap_or(NULL)
    }
}
