//! One replication of a mesh, from one mark or change of its schedule to the next.

use std::borrow::Cow;
use std::collections::{BTreeMap, HashMap};

use rand::{RngExt, SeedableRng};

use super::feed::Emitter;
use super::meters::{Loss, NodeMeter, Readings, WindowSums};
use super::routes::{Frame, Routes};
use super::scenario::Scenario;
use super::survey::Survey;
use super::traffic::Traffic;
use crate::models::network::mesh::graph::Graph;
use crate::models::network::mesh::schedule::Change;
use crate::models::simulation::Random;
use crate::models::simulation::mac::{GraphMedium, Mac, Packet, Queue, UpperLayer};

/// After its last window, a transient runs on in steps of this length while it has frames under way.
const TAIL_STEP_S: f64 = 2e-3;

struct Replication<'a> {
    scenario: &'a Scenario<'a>,
    graph: Cow<'a, Graph>,
    mac: Mac<'a, Frame>,
    medium: GraphMedium<'a>,
    traffic: Traffic<'a>,
}

pub(super) fn simulate(scenario: &Scenario, survey: &Survey, random: Random) -> Vec<WindowSums> {
    let mut run = Replication::new(scenario, survey, random);
    let (mut changes, mut mark, mut now) = (0, 0, 0.0);
    while !run.traffic.readings.are_done(now) {
        let change_time = scenario.layout.changes.get(changes).map_or(f64::INFINITY, |change| change.start);
        let mark_time = survey.mark_time(mark);
        now = change_time.min(mark_time.unwrap_or(now + TAIL_STEP_S));
        run.medium.run_until(now, &run.graph.neighbours, &mut run.mac, &mut run.traffic);
        if now == change_time {
            changes = run.make_changes(changes, now);
        } else if mark_time.is_some() {
            run.traffic.readings.mark(mark, &run.traffic.meters, |node| run.medium.slots_seen(node, now));
            mark += 1;
        }
    }
    run.traffic.readings.close()
}

/// Gives each node its first frames, from the flows that it sends on, in proportion to their rates.
fn fill_buffers(scenario: &Scenario, traffic: &mut Traffic, mac: &mut Mac<Frame>) {
    let mut shares = vec![Vec::<(f64, Frame)>::new(); mac.queues.len()];
    for (flow, (route, first)) in scenario.graph.routes.iter().zip(&traffic.first_hops).enumerate() {
        let rate = scenario.feeds[scenario.first_feeds[flow]].arrival_rate();
        for (hop, pair) in (first.unwrap_or_default()..).zip(route.windows(2)).filter(|_| rate > 0.0) {
            // Born before any window opens, they count in no flow's losses.
            let frame = Frame { flow: flow as u32, hop, born: -f64::MIN_POSITIVE };
            let before = shares[pair[0]].last().map_or(0.0, |(sum, _)| *sum);
            shares[pair[0]].push((before + rate, frame));
        }
    }
    for (id, shares) in shares.iter().enumerate() {
        let Some(&(total, _)) = shares.last() else { continue };
        for _ in 0..scenario.start.frames(scenario.rooms[id]) {
            let drawn = total * mac.random.random::<f64>();
            let (_, frame) = shares[shares.partition_point(|(sum, _)| *sum < drawn).min(shares.len() - 1)];
            mac.queues[id].push(traffic.routes.hop(frame.hop).receiver, 0, Packet::new(0.0, 0, frame));
        }
        traffic.meters[id].set_length(0.0, mac.queues[id].len());
    }
}

impl<'a> Replication<'a> {
    fn new(scenario: &'a Scenario, survey: &'a Survey, mut random: Random) -> Self {
        // A flow draws from a stream of its own, so that nothing else depends on how long the replication lasts.
        let emitter = |feed| Emitter::new(feed, survey.horizon(), Random::from_rng(&mut random));
        let emitters = scenario.first_feeds.iter().map(|&feed| &scenario.feeds[feed]).map(emitter).collect();
        let queues =
            scenario.rooms.iter().enumerate().map(|(id, &room)| Queue::new(id, &scenario.radio_of(id).access, room));
        let (mut mac, mut routes) = (Mac::new(queues.collect(), random), Routes::default());
        let mut traffic = Traffic {
            first_hops: scenario
                .graph
                .routes
                .iter()
                .map(|route| routes.add(route, scenario, &mut mac.queues))
                .collect(),
            routes,
            emitters,
            meters: vec![NodeMeter::default(); scenario.rooms.len()],
            readings: Readings::new(survey, scenario.first_feeds.len()),
            received: Vec::new(),
        };
        survey.distributions().for_each(|node| traffic.meters[node].keep_lengths());
        fill_buffers(scenario, &mut traffic, &mut mac);
        (0..traffic.emitters.len()).for_each(|flow| traffic.await_arrival(flow, &mut mac));
        let medium = GraphMedium::new(scenario.spacing, |id| scenario.radio_of(id).eifs, &mut mac);
        Self { scenario, graph: Cow::Borrowed(scenario.graph), mac, medium, traffic }
    }

    /// Makes the change `first`, and the others of the same time. Returns the next.
    fn make_changes(&mut self, first: usize, now: f64) -> usize {
        let scenario = self.scenario;
        let due = scenario.layout.changes[first..].iter().take_while(|change| change.start == now);
        let (next, mut feeds) = (first + due.clone().count(), BTreeMap::new());
        for (flows, rate) in due.clone().filter_map(|change| change.rate(self.traffic.emitters.len())) {
            feeds.extend(flows.map(|flow| (flow, scenario.scheduled_feed(flow, rate))));
        }
        for (flow, feed) in feeds {
            if self.traffic.emitters[flow].change(feed, now) {
                self.traffic.await_arrival(flow, &mut self.mac);
            }
        }
        if due.clone().any(Change::is_switch) {
            self.medium.keep_listeners(&self.graph.neighbours);
            self.graph.to_mut().follow(scenario.layout, first..next);
            self.reroute(now);
        }
        next
    }

    /// Gives every flow, and every frame that is under way, its route on. Frames that have none are lost.
    fn reroute(&mut self, now: f64) {
        let Self { scenario, graph, mac, medium, traffic } = self;
        mac.queues.iter_mut().for_each(|queue| queue.flush_reordering(|packet| traffic.received.push(packet.tag)));
        traffic.react(mac, now);
        let mut routes = Routes::default();
        traffic.first_hops = graph.routes.iter().map(|route| routes.add(route, scenario, &mut mac.queues)).collect();
        let mut router = graph.router(scenario.layout);
        for id in 0..mac.queues.len() {
            let mut hops = HashMap::new();
            for flow in mac.queues[id].packets().map(|packet| packet.tag.flow).collect::<Vec<_>>() {
                let onward = || routes.add(&router.onward(flow as usize, id), scenario, &mut mac.queues);
                hops.entry(flow).or_insert_with(onward);
            }
            let mut withdrawn = medium.withdraw(mac, id, |frame, receiver| {
                frame.hop = hops[&frame.flow].unwrap_or_default();
                hops[&frame.flow].is_some_and(|hop| routes.hop(hop).to == receiver)
            });
            withdrawn.sort_by(|a, b| a.arrival.total_cmp(&b.arrival));
            for packet in withdrawn.iter().filter(|packet| !packet.is_received()) {
                match hops[&packet.tag.flow] {
                    Some(hop) => {
                        _ = mac.enqueue(id, routes.hop(hop).receiver, 0, Packet::new(packet.arrival, 0, packet.tag))
                    }
                    None => traffic.readings.lose(packet.tag, Loss::CutOff, now),
                }
            }
            traffic.meters[id].set_length(now, mac.queues[id].len());
        }
        traffic.routes = routes;
    }
}
