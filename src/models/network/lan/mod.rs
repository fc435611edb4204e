//! `lan`: an office network, from a questionnaire to overloads and delays (Luntovskyy et al.).

mod connections;
pub(super) mod diagram;
mod loads;
mod ndml;
mod office;
mod questionnaire;
mod radios;
mod solution;
mod tree;

use std::ops::RangeInclusive;

use office::Office;
use solution::Solution;

use super::Failure;
use super::ethernet::SLOT_TIME;
use super::markovian::Mm1Queue;
use super::rows::{Subject, alike, batches_of, choice_of, largest, named, store};
use super::wlan::channel;
use super::wlan::cycle::Contentions;
use crate::contract::{Cautions, Declaration, Definition, Kind, Model, Output, OutputId, Points, Results, Setup};
use crate::error::{Error, Result};
use crate::simd::InstructionSet;

pub(super) const DEFINITION: Definition = Definition {
    name: "lan",
    summary: "loads, overloads and delays in a tree of switches, hubs and access points",
    sections: &["application", "profile", "device", "client", "stream"],
    build,
};

/// Loads that exactly fill a device are no overload, however their sum rounds.
const FULL: f64 = 1.0 + 1e-12;

struct Lan {
    office: Office,
    node: Subject,
    medium: Subject,
    flow: Subject,
    whole: [OutputId; 9],
    of_node: [OutputId; 3],
    medium_rates: [OutputId; 2],
    medium_queue: [OutputId; 4],
    of_flow: [OutputId; 2],
    cautions: Cautions,
}

fn build(setup: &Setup, model: &mut Declaration) -> Result<Box<dyn Model>> {
    let office = Office::read(setup, model)?;
    let (nodes, media, flows) = (office.tree.names.all(), office.tree.medium_names(), office.flow_names.all());
    if flows.is_empty() && !setup.listing {
        return Err(Error::input("a LAN needs at least one [[client]] or [[stream]]"));
    }
    let [node, medium, flow] = [("node", nodes), ("medium", &media), ("flow", flows)]
        .map(|(subject, names)| Subject::declare(setup, model, subject, names));
    let (real, node_name) = (Output::real, choice_of(nodes));
    let whole = [
        real("offered_mbps", "Mbit/s", "the load of all clients and streams"),
        Output::new("overloads", Kind::Integer, "", "nodes whose load and reserve exceed their rate"),
        Output::new("overloaded_node", node_name.clone(), "", "the worst of them; null if there is none").nullable(),
        Output::new("fullest_node", node_name, "", "the node whose load and reserve take most of its rate"),
        real("fullest_load_share", "", "its load and reserve over its rate"),
        Output::new("bottleneck", choice_of(&media), "", "the medium with the highest utilisation"),
        real("bottleneck_utilisation", "", "its arrival rate over its service rate"),
        Output::new("worst_flow", choice_of(flows), "", "the loaded client or stream with the longest mean delay")
            .nullable(),
        real("worst_delay_s", "s", "that delay").nullable(),
    ];
    let of_node = [
        real("load_mbps", "Mbit/s", "the load through the device, or through one such client"),
        real("load_share", "", "that load and the reserve, over the rate"),
        Output::new("overloaded", Kind::Flag, "", "whether that share is above 1"),
    ];
    let medium_rates = [
        real("arrival_rate", "1/s", "frames that the medium carries"),
        real("service_rate", "1/s", "frames that it can carry"),
    ];
    let of_flow = [
        real("load_mbps", "Mbit/s", "the load of the stream, or of one such client"),
        real("delay_s", "s", "the sum of the mean delays on its path"),
    ];
    Ok(Box::new(Lan {
        whole: whole.map(|output| model.output(output)),
        of_node: of_node.map(|output| node.output(model, output.nullable())),
        medium_rates: medium_rates.map(|output| medium.output(model, output.nullable())),
        medium_queue: Mm1Queue::outputs().map(|output| medium.output(model, output.nullable())),
        of_flow: of_flow.map(|output| flow.output(model, output.nullable())),
        cautions: Cautions::declare(model, &[&channel::CAUTIONS[..], &[SLOT_TIME]].concat()),
        office,
        node,
        medium,
        flow,
    }))
}

impl Lan {
    /// Fills `rows`, which differ only in their node, medium and flow.
    fn store(&self, solution: &Solution, points: &Points, rows: &[usize], results: &mut Results) {
        let overloads = solution.load_shares.iter().filter(|share| **share > FULL).count() as f64;
        let [fullest, share] = named(largest(solution.load_shares.iter().copied()));
        let overloaded = if overloads > 0.0 { fullest } else { f64::NAN };
        let busiest = largest(solution.queues.iter().map(|queue| queue.map_or(f64::NAN, Mm1Queue::utilisation)));
        let saturation = busiest.filter(|(_, utilisation)| *utilisation >= 1.0).map(|(place, utilisation)| {
            let name = self.office.tree.medium_name(&self.office.tree.media[place]);
            Failure::unstable(format!("`{name}` is saturated, at a utilisation of {utilisation:.3}"))
        });
        let [bottleneck, utilisation] = named(busiest);
        let are_all_idle = !solution.flows.iter().any(|flow| flow.is_active);
        let delays =
            solution.flows.iter().map(|flow| if flow.is_active || are_all_idle { flow.delay } else { f64::NAN });
        let [worst, delay] = named(largest(delays).filter(|_| saturation.is_none()));
        let caution = self.cautions.first(&solution.cautions);
        let whole =
            [solution.offered_mbps, overloads, overloaded, fullest, share, bottleneck, utilisation, worst, delay];

        for &row in rows {
            store(results, row, self.whole, whole);
            if let Some(node) = self.node.of(points, row).filter(|&node| solution.counts[node] > 0.0) {
                let share = solution.load_shares[node];
                store(results, row, self.of_node, [solution.node_loads[node], share, f64::from(share > FULL)]);
            }
            if let Some(queue) = self.medium.of(points, row).and_then(|medium| solution.queues[medium]) {
                store(results, row, self.medium_rates, [queue.arrival_rate, queue.service_rate]);
                store(results, row, self.medium_queue, queue.values());
            }
            if let Some(flow) = self.flow.of(points, row).map(|flow| solution.flows[flow]) {
                store(results, row, self.of_flow, [flow.load_mbps, flow.delay]);
            }
            if let Some(caution) = caution {
                results.caution(row, caution);
            }
            if let Some(saturation) = &saturation {
                saturation.fail_in_part(row, results);
            }
        }
    }
}

impl Model for Lan {
    fn solve(&self, instructions: InstructionSet, points: &Points, results: &mut Results) {
        let mut contentions = Contentions::default();
        for rows in alike(points, &[self.node.parameter, self.medium.parameter, self.flow.parameter]) {
            match Solution::of(&self.office, points, rows[0], instructions, &mut contentions) {
                Ok(solution) => self.store(&solution, points, &rows, results),
                Err(failure) => rows.iter().for_each(|&row| failure.fail(row, results)),
            }
        }
    }

    fn check_sweep(&self, first: &Points) -> Result<(), String> {
        self.office.check_radios(first)
    }

    fn revision(&self) -> u32 {
        3
    }

    fn batch_points(&self) -> RangeInclusive<usize> {
        batches_of(self.node.rows.saturating_mul(self.medium.rows).saturating_mul(self.flow.rows))
    }

    fn report(&self, point: &Points) -> Option<Result<String>> {
        let solution =
            Solution::of(&self.office, point, 0, InstructionSet::available()[0], &mut Contentions::default())
                .map_err(|failure| Error::input(failure.reason));
        Some(solution.and_then(|solution| ndml::report(&self.office.tree, &solution)))
    }
}
