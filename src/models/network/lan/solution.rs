//! The overloads of one point, and the Jackson network that its loads feed.

use super::loads::{Loads, Stop, walk};
use super::office::Office;
use super::tree::{Role, Technology};
use crate::contract::{Caution, Points};
use crate::models::network::ethernet::Segment;
use crate::models::network::markovian::Mm1Queue;
use crate::models::network::wlan::channel::RadioChannel;
use crate::models::network::wlan::cycle::Contentions;
use crate::models::network::{BITS_PER_MBIT, Failure, Solved};
use crate::simd::InstructionSet;

/// Clients with a count of 0, and whatever only they would use, have nulls.
pub(super) struct Solution {
    /// How many there are of each node.
    pub counts: Vec<f64>,
    /// The Mbit/s through each node; for several clients, through one of them.
    pub node_loads: Vec<f64>,
    /// (load + reserve)/rate, the paper's (3).
    pub load_shares: Vec<f64>,
    /// One for each medium.
    pub queues: Vec<Option<Mm1Queue>>,
    /// Those of the media that carry something.
    pub cautions: Vec<Caution>,
    pub flows: Vec<Flow>,
    pub offered_mbps: f64,
}

#[derive(Clone, Copy)]
pub(super) struct Flow {
    pub load_mbps: f64,
    pub delay: f64,
    /// It has a load, at some `growth`.
    pub is_active: bool,
}

struct Media {
    queues: Vec<Option<Mm1Queue>>,
    cautions: Vec<Caution>,
    /// For each node, its delay to its parent and from it. NaN where that is the medium's own.
    hop_delays: Vec<[f64; 2]>,
}

/// One point's office, with its loads.
struct Loaded<'a> {
    office: &'a Office,
    points: &'a Points,
    row: usize,
    counts: &'a [f64],
    loads: &'a Loads,
    /// Loads in the same proportions, which are not all zero at a `growth` of 0.
    pattern: &'a Loads,
}

impl Solution {
    pub fn of(
        office: &Office,
        points: &Points,
        row: usize,
        instructions: InstructionSet,
        contentions: &mut Contentions,
    ) -> Solved<Self> {
        let (tree, growth) = (&office.tree, points.get(office.growth, row));
        let counts: Vec<f64> =
            office.nodes.iter().map(|node| node.client.map_or(1.0, |client| points.get(client.count, row))).collect();
        let loads = Loads::of(office, points, row, &counts, growth);
        if !(2.0 * loads.offered_mbps * BITS_PER_MBIT).is_finite() {
            return Err(Failure::unstable("the loads are beyond the range of f64"));
        }
        let ungrown = (growth == 0.0).then(|| Loads::of(office, points, row, &counts, 1.0));
        let pattern = ungrown.as_ref().unwrap_or(&loads);
        let loaded = Loaded { office, points, row, counts: &counts, loads: &loads, pattern };
        let load_shares = (0..counts.len()).map(|node| loaded.load_share(node)).collect::<Solved<_>>()?;
        let Media { queues, cautions, hop_delays } = loaded.media(instructions, contentions)?;

        // On the medium between a node and its parent.
        let delay = |medium: usize, (node, is_up): (usize, bool)| match hop_delays[node][usize::from(!is_up)] {
            own if own.is_nan() => queues[medium].map_or(f64::NAN, Mm1Queue::delay),
            own => own,
        };
        let mut to_outside = vec![0.0; counts.len()];
        for &node in &tree.downward {
            to_outside[node] =
                delay(tree.uplinks[node], (node, true)) + tree.parents[node].map_or(0.0, |parent| to_outside[parent]);
        }
        let absent = Flow { load_mbps: f64::NAN, delay: f64::NAN, is_active: false };
        let own_flows = (office.first_client..counts.len()).map(|node| match counts[node] {
            0.0 => absent,
            _ => Flow { load_mbps: loads.own[node], delay: to_outside[node], is_active: pattern.own[node] > 0.0 },
        });
        let streams =
            office.streams.iter().zip(&loads.streams).zip(&pattern.streams).map(|((stream, &load), &share)| {
                let (mut total, mut hop) = (0.0, (0, true));
                walk(tree, stream.ends, |stop| match stop {
                    Stop::Node(_) => {}
                    Stop::Hop { node, is_up } => hop = (node, is_up),
                    Stop::Medium(medium) => total += delay(medium, hop),
                });
                if load.is_nan() { absent } else { Flow { load_mbps: load, delay: total, is_active: share > 0.0 } }
            });
        let flows = own_flows.chain(streams).collect();
        let node_loads = loads.through_nodes.iter().zip(&counts).map(|(load, count)| load / count).collect();
        Ok(Self { counts, node_loads, load_shares, queues, cautions, flows, offered_mbps: loads.offered_mbps })
    }
}

impl Loaded<'_> {
    fn load_share(&self, place: usize) -> Solved<f64> {
        let (Self { office, loads, .. }, get) = (self, |id| self.points.get(id, self.row));
        let (node, tree) = (&office.nodes[place], &office.tree);
        let mut load = loads.through_nodes[place];
        let rate = match node.backplane.map(get).filter(|backplane| !backplane.is_nan()) {
            Some(backplane) => backplane,
            None => {
                if tree.is_full_duplex(place) && !matches!(tree.roles[place], Role::Hub | Role::AccessPoint) {
                    load -= loads.up[place].min(loads.down[place]);
                }
                office.rate_mbps(place, self.points, self.row)?
            }
        };
        Ok((load / self.counts[place] + node.reserve.map_or(0.0, get)) / rate)
    }

    fn media(&self, instructions: InstructionSet, contentions: &mut Contentions) -> Solved<Media> {
        let Self { office, points, row, counts, loads, pattern } = *self;
        let (tree, get) = (&office.tree, |id| points.get(id, row));
        let (payload_bits, overhead) = (get(office.channel.payload_bits), get(office.wired_overhead));
        let frames = |mbps: f64| mbps * BITS_PER_MBIT / payload_bits;
        let named = |medium: usize, failure: Failure| Failure {
            reason: format!("`{}`: {}", tree.medium_name(&tree.media[medium]), failure.reason),
            ..failure
        };
        // Shared media come first, and there are no more of them than devices.
        let mut channels: Vec<(RadioChannel, Vec<usize>)> =
            vec![(office.channel.read(points, row), Vec::new()); office.first_client];
        let (mut attached, mut active) = (vec![0.0; office.first_client], vec![0.0; office.first_client]);
        for (node, &medium) in tree.uplinks.iter().enumerate() {
            let (technology, traffic) = (tree.media[medium].technology, pattern.up[node] + pattern.down[node]);
            if matches!(technology, Technology::Segment | Technology::Channel) {
                attached[medium] += counts[node];
                active[medium] += if traffic > 0.0 { counts[node] } else { 0.0 };
            }
            if technology == Technology::Channel {
                let connection = office.connection(node, tree.media[medium].owner, points, row)?;
                if counts[node] > 0.0 {
                    let ((channel, nodes), traffic) = (&mut channels[medium], [pattern.up[node], pattern.down[node]]);
                    channel.admit(counts[node], traffic, &connection).map_err(|failure| named(medium, failure))?;
                    nodes.push(node);
                }
            }
        }

        let (mut queues, mut cautions) = (Vec::with_capacity(tree.media.len()), Vec::new());
        let mut hop_delays = vec![[f64::NAN; 2]; counts.len()];
        for (place, medium) in tree.media.iter().enumerate() {
            let (owner, arrival_rate) = (&office.nodes[medium.owner], frames(loads.on_media[place]));
            let mut solved_times = None;
            let (service_rate, caution) = match medium.technology {
                Technology::Link | Technology::Uplink | Technology::Downlink => {
                    (Some(frames(get(owner.link_rate)) * (1.0 - overhead)).filter(|_| counts[medium.owner] > 0.0), None)
                }
                _ if attached[place] == 0.0 => (None, None),
                Technology::Segment => {
                    // The hub's way to its parent is one more station.
                    let stations = 1.0 + if active[place] > 0.0 { active[place] } else { attached[place] };
                    let segment = Segment { stations, frame_bits: payload_bits, rate_mbps: get(owner.rate), overhead };
                    (Some(segment.service_rate()), segment.caution())
                }
                Technology::Channel => {
                    let (channel, nodes) = &channels[place];
                    let found =
                        channel.capacity(arrival_rate, instructions, contentions).map_err(|why| named(place, why))?;
                    nodes.iter().zip(found.delays).for_each(|(&node, delays)| hop_delays[node] = delays);
                    solved_times = found.queue.solved_times;
                    (Some(found.queue.service_rate), found.caution)
                }
            };
            let arrival_rate = arrival_rate / counts[medium.owner];
            queues.push(service_rate.map(|service_rate| Mm1Queue { arrival_rate, service_rate, solved_times }));
            cautions.extend(caution.filter(|_| arrival_rate > 0.0));
        }
        Ok(Media { queues, cautions, hop_delays })
    }
}
