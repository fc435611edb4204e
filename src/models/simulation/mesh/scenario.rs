//! A mesh to simulate: its graph, its radio's times, its buffers and its traffic.

use std::collections::HashMap;

use super::exchange::Kind;
use super::feed::Feed;
use super::meters::Survey;
use crate::contract::Points;
use crate::models::dcf::backoff::Stages;
use crate::models::dcf::radio::{Access, CollisionWait, Radio};
use crate::models::dcf::timing::SECONDS_PER_US;
use crate::models::network::mesh::graph::Graph;
use crate::models::network::mesh::layout::Layout;
use crate::models::network::mesh::parameters::MeshParameters;
use crate::models::simulation::run::{Demands, Start};
use crate::models::simulation::settling::Workload;
use crate::models::simulation::source::Sampler;

/// A node that starts within this time of another has not heard it. The margin keeps rounding from deciding.
const SENSING_US: f64 = 4.0 * 1.001;
/// The most pairs of a flow and a rate that a schedule may make.
const MAX_FEEDS: usize = 1_000_000;

/// In seconds. Each frame's time includes its propagation.
pub(super) struct Times {
    pub slot: f64,
    pub slots_a_second: f64,
    pub sifs: f64,
    pub difs: f64,
    pub rts: f64,
    pub cts: f64,
    pub data: f64,
    pub ack: f64,
    pub sensing: f64,
    /// How long after its frame a sender gives up on the ACK or CTS.
    pub reply_timeout: f64,
    /// What a node waits, before its DIFS, after frames that started together.
    pub after_collision: f64,
    /// A node counts at the start of each slot, and `difs` is its AIFS.
    pub is_edca: bool,
}

impl Times {
    fn new(radio: &Radio) -> Self {
        let (timing, airtimes, sifs) = (radio.timing(1), radio.airtimes(1), radio.spacing.sifs_us * SECONDS_PER_US);
        let [rts, cts, data, ack] = [airtimes.rts, airtimes.cts, airtimes.data, airtimes.ack]
            .map(|airtime| airtime * SECONDS_PER_US + timing.propagation);
        let reply = if radio.access == Access::RtsCts { cts } else { ack };
        Self {
            slot: timing.slot,
            is_edca: radio.is_edca,
            slots_a_second: 1.0 / timing.slot,
            sifs,
            difs: timing.aifs,
            rts,
            cts,
            data,
            ack,
            // However short a slot or a frame is, it is long enough to be heard.
            sensing: [timing.slot, rts, cts, data, ack]
                .into_iter()
                .fold(SENSING_US * SECONDS_PER_US, |least, time| least.min(0.5 * time)),
            reply_timeout: (timing.reply_timeout - timing.propagation).max(0.0),
            after_collision: if radio.collision_wait == CollisionWait::Eifs { sifs + reply } else { 0.0 },
        }
    }

    /// The NAV that a frame sets, and when that lapses if nothing follows the frame.
    #[inline]
    pub fn reservation(&self, kind: Kind) -> [f64; 2] {
        let [cts, data, ack] = [self.cts, self.data, self.ack].map(|frame| self.sifs + frame);
        match kind {
            // The timeout is SIFS + σ + preamble, so this is 2·SIFS + CTS + preamble + 2σ.
            Kind::Rts => [cts + data + ack, cts + self.reply_timeout + self.slot],
            Kind::Cts => [data + ack, f64::INFINITY],
            Kind::Data => [ack, f64::INFINITY],
            Kind::Ack => [0.0, f64::INFINITY],
        }
    }
}

pub(super) struct Scenario<'a> {
    pub layout: &'a Layout,
    pub graph: &'a Graph,
    pub times: Times,
    pub window: u64,
    pub stages: Stages,
    pub uses_rts: bool,
    pub frame_error_prob: f64,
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
        let (radio, growth) = (ids.radio.read(points, row)?, points.get(ids.growth, row));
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
            times: Times::new(&radio),
            window: radio.window as u64,
            stages: radio.stages,
            uses_rts: radio.access == Access::RtsCts,
            frame_error_prob: radio.frame_error_prob,
            payload_bits: radio.payload_bits,
            start,
            rooms: ids.buffers.iter().map(|&buffer| points.whole(buffer, row)).collect(),
            feeds,
            first_feeds,
            feed_places,
            growth,
        })
    }

    /// `rate` is one that the schedule gives this flow.
    pub fn scheduled_feed(&self, flow: usize, rate: f64) -> &Feed {
        &self.feeds[self.feed_places[&(flow, (rate * self.growth).to_bits())]]
    }

    /// A frame counts at each of its hops.
    pub fn workload<'w>(&self, demands: &'w dyn Fn(f64) -> Demands) -> Workload<'w> {
        let feeds = || self.first_feeds.iter().map(|&feed| &self.feeds[feed]);
        let hops = self.graph.routes.iter().map(|route| route.len().saturating_sub(1) as f64);
        let Times { difs, data, sifs, ack, .. } = self.times;
        // Nodes that do not hear each other send at once.
        let at_once: f64 = self.graph.neighbours.iter().map(|heard| 1.0 / (1 + heard.len()) as f64).sum();
        Workload {
            arrival_rate: feeds().zip(hops).map(|(feed, hops)| feed.arrival_rate() * hops).sum(),
            service_rate: at_once / (difs + data + sifs + ack),
            least_s: feeds().map(Feed::mixing_s).fold(0.0, f64::max),
            demands,
        }
    }

    /// What a replication takes, erring high. An event is a frame's start or end at one listener.
    pub fn demands(&self, survey: &Survey) -> Demands {
        let (seconds, graph, times) = (survey.end(), self.graph, &self.times);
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
        let attempts_a_frame = 1.0 + f64::from(self.stages.retry_limit.unwrap_or(u32::MAX));
        for ((&frames, &room), neighbours) in frames.iter().zip(&self.rooms).zip(&graph.neighbours) {
            let first = if frames > 0.0 { self.start.frames(room) as f64 } else { 0.0 };
            // Nodes that hear each other share the air.
            let airings = seconds / (times.rts.min(times.data) + times.difs) * (neighbours.len() as f64).min(32.0);
            events += first + airings.min((first + frames) * attempts_a_frame * neighbours.len() as f64);
            frames_held += (first + frames).min(room as f64);
            first_frames += first;
        }
        Demands {
            events: events + (survey.windows.len() * (frames.len() + arrivals.len())) as f64,
            frames_held: frames_held.min(first_frames + all_arrivals),
            shortest_step: 2.0 * times.sensing,
        }
    }
}
