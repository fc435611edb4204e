//! A mesh to simulate: its graph, its radios, its buffers and its traffic.

use std::collections::HashMap;

use super::feed::Feed;
use super::survey::Survey;
use crate::contract::Points;
use crate::models::dcf::radio::Radio;
use crate::models::network::mesh::graph::Graph;
use crate::models::network::mesh::layout::Layout;
use crate::models::network::mesh::parameters::MeshParameters;
use crate::models::simulation::mac::{AccessParameters, Eifs, Rate, Spacing};
use crate::models::simulation::radio::{access_of, rate_of, shortest_frame, spacing_of};
use crate::models::simulation::run::{Demands, Start};
use crate::models::simulation::settling::Workload;
use crate::models::simulation::source::Sampler;

/// The most pairs of a flow and a rate that a schedule may make.
const MAX_FEEDS: usize = 1_000_000;

/// How a node sends, whoever to.
pub(super) struct NodeRadio {
    pub access: AccessParameters,
    pub rate: Rate,
    pub eifs: Eifs,
}

impl NodeRadio {
    fn new(radio: &Radio, sifs: f64) -> Self {
        let (access, rate) = (access_of(radio), rate_of(radio, 1));
        let after = |reply: f64| sifs + reply + access.propagation;
        let first_reply = access.handshake.map_or(rate.reply_s(1), |handshake| handshake.cts);
        let after_collision = if access.collision_takes_eifs { after(first_reply) } else { 0.0 };
        Self { eifs: Eifs { after_collision, after_interference: after(rate.reply_s(1)) }, access, rate }
    }

    /// The most frames a second that it can send.
    fn capacity(&self, sifs: f64) -> f64 {
        let frames = self.rate.max_frames();
        f64::from(frames) / (self.access.aifs + self.rate.ppdu_s(frames, 0) + sifs + self.rate.reply_s(frames))
    }

    /// The least time from one of its attempts to the next.
    fn shortest_attempt(&self) -> f64 {
        let data = self.rate.ppdu_s(1, 0);
        self.access.aifs + self.access.handshake.map_or(data, |handshake| handshake.rts.min(data))
    }
}

pub(super) struct Scenario<'a> {
    pub layout: &'a Layout,
    pub graph: &'a Graph,
    pub spacing: Spacing,
    /// The mesh's own, and then those of single nodes. Each node has a place among them.
    radios: Vec<NodeRadio>,
    radio_places: Vec<usize>,
    pub payload_bits: f64,
    pub start: Start,
    /// Each node's buffer.
    pub rooms: Vec<usize>,
    pub feeds: Vec<Feed>,
    /// The feed of each flow at time 0, and of a flow at the bits of a rate.
    pub first_feeds: Vec<usize>,
    feed_places: HashMap<(usize, u64), usize>,
    growth: f64,
}

impl<'a> Scenario<'a> {
    /// An error says why the row is invalid.
    pub fn new(
        ids: &'a MeshParameters,
        graph: &'a Graph,
        start: Start,
        points: &Points,
        row: usize,
    ) -> Result<Self, String> {
        let (mut radios, mut radio_places) = (vec![ids.radio.read(points, row)?], vec![0; ids.buffers.len()]);
        for (node, own) in &ids.own_radios {
            radio_places[*node] = radios.len();
            let of_node =
                |objection| format!("the node `{}`: {}", &ids.layout.node_names[*node], String::from(objection));
            radios.push(own.read(points, row).map_err(of_node)?);
        }
        let (spacing, growth) = (spacing_of(&radios[0], shortest_frame(&radios)), points.get(ids.growth, row));
        let (mut feeds, mut feed_places) = (Vec::new(), HashMap::new());
        let mut feed_of = |flow: usize, arrival_rate: f64| -> Result<usize, String> {
            let place = *feed_places.entry((flow, arrival_rate.to_bits())).or_insert(feeds.len());
            let own = &ids.flows[flow];
            if place == MAX_FEEDS {
                return Err(format!("the schedule gives its flows more than the limit of {MAX_FEEDS} rates in all"));
            } else if place == feeds.len() {
                feeds.push(match own.names_traffic(points, row) && arrival_rate > 0.0 {
                    true => Feed::Named(Sampler::for_row(&own.traffic, points, row, arrival_rate)?),
                    false => Feed::Renewal { arrival_rate, scv: points.get(own.arrival_scv, row) },
                });
            }
            Ok(place)
        };
        let first_rates = ids.first_rates(points, row)?.into_iter().enumerate();
        let first_feeds = first_rates.map(|(flow, rate)| feed_of(flow, rate)).collect::<Result<_, _>>()?;
        for (mut flows, rate) in ids.layout.changes.iter().filter_map(|change| change.rate(ids.flows.len())) {
            flows.try_for_each(|flow| feed_of(flow, rate * growth).map(drop))?;
        }
        Ok(Self {
            layout: &ids.layout,
            graph,
            spacing,
            radios: radios.iter().map(|radio| NodeRadio::new(radio, spacing.sifs)).collect(),
            radio_places,
            payload_bits: radios[0].payload_bits,
            start,
            rooms: ids.buffers.iter().map(|&buffer| points.whole(buffer, row)).collect(),
            feeds,
            first_feeds,
            feed_places,
            growth,
        })
    }

    pub fn radio_of(&self, node: usize) -> &NodeRadio {
        &self.radios[self.radio_places[node]]
    }

    /// `rate` is one that the schedule gives this flow.
    pub fn scheduled_feed(&self, flow: usize, rate: f64) -> &Feed {
        &self.feeds[self.feed_places[&(flow, (rate * self.growth).to_bits())]]
    }

    /// A frame counts at each of its hops.
    pub fn workload<'w>(&self, demands: &'w dyn Fn(f64) -> Demands) -> Workload<'w> {
        let feeds = || self.first_feeds.iter().map(|&feed| &self.feeds[feed]);
        let hops = self.graph.routes.iter().map(|route| route.len().saturating_sub(1) as f64);
        // Nodes that do not hear each other send at once.
        let share = |(node, heard): (usize, &Vec<usize>)| {
            self.radio_of(node).capacity(self.spacing.sifs) / (1 + heard.len()) as f64
        };
        Workload {
            arrival_rate: feeds().zip(hops).map(|(feed, hops)| feed.arrival_rate() * hops).sum(),
            service_rate: self.graph.neighbours.iter().enumerate().map(share).sum(),
            least_s: feeds().map(Feed::mixing_s).fold(0.0, f64::max),
            demands,
        }
    }

    /// What a replication takes, erring high. An event is a frame's start or end at one listener.
    pub fn demands(&self, survey: &Survey) -> Demands {
        let (seconds, graph) = (survey.end(), self.graph);
        let (mut arrivals, mut frames) = (vec![0.0; graph.routes.len()], vec![0.0; graph.neighbours.len()]);
        let mut current: Vec<(&Feed, f64)> = self.first_feeds.iter().map(|&feed| (&self.feeds[feed], 0.0)).collect();
        let mut switches = 0.0;
        for change in self.layout.changes.iter().take_while(|change| change.start <= seconds) {
            switches += f64::from(u8::from(change.is_switch()));
            let Some((flows, rate)) = change.rate(current.len()) else { continue };
            for flow in flows {
                let (feed, since) =
                    std::mem::replace(&mut current[flow], (self.scheduled_feed(flow, rate), change.start));
                arrivals[flow] += feed.events(change.start - since);
            }
        }
        for ((route, arrivals), (feed, since)) in graph.routes.iter().zip(&mut arrivals).zip(current) {
            *arrivals += feed.events(seconds - since);
            route[..route.len() - 1].iter().for_each(|&node| frames[node] += *arrivals);
        }
        let all_arrivals: f64 = arrivals.iter().sum();
        let rerouting = switches * (graph.size() * graph.routes.len().min(frames.len())) as f64;
        let (mut events, mut frames_held, mut first_frames) = (all_arrivals + rerouting, 0.0, 0.0);
        for (node, ((&frames, &room), neighbours)) in frames.iter().zip(&self.rooms).zip(&graph.neighbours).enumerate()
        {
            let radio = self.radio_of(node);
            let attempts_a_frame = 1.0 + f64::from(radio.access.retry_limit.unwrap_or(u32::MAX));
            let first = if frames > 0.0 { self.start.frames(room) as f64 } else { 0.0 };
            // Nodes that hear each other share the air.
            let airings = seconds / radio.shortest_attempt() * (neighbours.len() as f64).min(32.0);
            events += first + airings.min((first + frames) * attempts_a_frame * neighbours.len() as f64);
            frames_held += (first + frames).min(room as f64);
            first_frames += first;
        }
        Demands {
            events: events + (survey.windows.len() * (frames.len() + arrivals.len())) as f64,
            frames_held: frames_held.min(first_frames + all_arrivals),
            shortest_step: 2.0 * self.spacing.sensing,
        }
    }
}
