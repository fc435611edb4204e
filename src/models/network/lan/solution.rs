//! The loads of one point, summed along the tree, and the Jackson network that they feed.

use super::office::Office;
use super::tree::{Role, Technology, Tree};
use crate::contract::Points;
use crate::models::network::ethernet::Segment;
use crate::models::network::markovian::Mm1Queue;
use crate::models::network::wlan::channel::Channel;
use crate::models::network::{BITS_PER_MBIT, Failure, Solved};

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
    pub flows: Vec<Flow>,
    pub offered_mbps: f64,
}

#[derive(Clone, Copy)]
pub(super) struct Flow {
    pub load_mbps: f64,
    pub delay: f64,
}

/// A part of a path.
enum Stop {
    Node(usize),
    Medium(usize),
}

/// Visits the nodes and media between two nodes. The gateway, as an end, stands for the outside.
fn walk(tree: &Tree, mut ends: [usize; 2], mut visit: impl FnMut(Stop)) {
    let leaves = ends.iter().any(|&end| tree.roles[end] == Role::Gateway);
    let mut last_medium = None;
    while ends[0] != ends[1] {
        let deeper = usize::from(tree.depths[ends[1]] > tree.depths[ends[0]]);
        let (node, medium) = (ends[deeper], tree.uplinks[ends[deeper]]);
        visit(Stop::Node(node));
        // A hub repeats a frame to its other ports as it is sent; an access point sends it again.
        if last_medium.replace(medium) != Some(medium) || tree.media[medium].technology != Technology::Segment {
            visit(Stop::Medium(medium));
        }
        ends[deeper] = tree.parents[node].unwrap_or(node);
    }
    visit(Stop::Node(ends[0]));
    if leaves {
        visit(Stop::Medium(tree.uplinks[ends[0]]));
    }
}

impl Solution {
    pub fn of(office: &Office, points: &Points, row: usize) -> Solved<Self> {
        let (tree, get) = (&office.tree, |id| points.get(id, row));
        let (growth, profile_loads) = (get(office.growth), office.questionnaire.profile_loads(points, row));
        let counts: Vec<f64> =
            office.nodes.iter().map(|node| node.client.map_or(1.0, |client| get(client.count))).collect();
        let own_loads: Vec<f64> = (office.nodes.iter().map(|node| node.client))
            .map(|client| client.map_or(0.0, |c| growth * (get(c.load) + c.profile.map_or(0.0, |p| profile_loads[p]))))
            .collect();

        let mut node_loads: Vec<f64> = own_loads.iter().zip(&counts).map(|(load, count)| load * count).collect();
        let mut offered_mbps: f64 = node_loads.iter().sum();
        let mut medium_loads = vec![0.0; tree.media.len()];
        for &node in tree.downward.iter().rev() {
            medium_loads[tree.uplinks[node]] += node_loads[node];
            if let Some(parent) = tree.parents[node] {
                node_loads[parent] += node_loads[node];
            }
        }
        let exists = |ends: &[usize]| ends.iter().all(|&end| counts[end] > 0.0);
        for stream in office.streams.iter().filter(|stream| exists(&stream.ends)) {
            let load = growth * get(stream.load);
            offered_mbps += load;
            walk(tree, stream.ends, |stop| match stop {
                Stop::Node(node) => node_loads[node] += load,
                Stop::Medium(medium) => medium_loads[medium] += load,
            });
        }
        if !(2.0 * offered_mbps * BITS_PER_MBIT).is_finite() {
            return Err(Failure::unstable("the loads are beyond the range of f64"));
        }
        node_loads.iter_mut().zip(&counts).for_each(|(load, count)| *load /= count);
        let load_shares = (office.nodes.iter().zip(&node_loads))
            .map(|(node, load)| (load + node.reserve.map_or(0.0, get)) / get(node.rate))
            .collect();

        let queues = queues(office, points, row, &counts, &medium_loads)?;
        let delay = |medium: usize| queues[medium].map_or(f64::NAN, Mm1Queue::delay);
        let mut to_outside = vec![0.0; counts.len()];
        for &node in &tree.downward {
            to_outside[node] = delay(tree.uplinks[node]) + tree.parents[node].map_or(0.0, |parent| to_outside[parent]);
        }
        let flow = |ends: &[usize], load_mbps, delay| match exists(ends) {
            true => Flow { load_mbps, delay },
            false => Flow { load_mbps: f64::NAN, delay: f64::NAN },
        };
        let own_flows =
            (office.first_client..counts.len()).map(|node| flow(&[node], own_loads[node], to_outside[node]));
        let streams = office.streams.iter().map(|stream| {
            let mut total = 0.0;
            walk(tree, stream.ends, |stop| total += if let Stop::Medium(medium) = stop { delay(medium) } else { 0.0 });
            flow(&stream.ends, growth * get(stream.load), total)
        });
        let flows = own_flows.chain(streams).collect();
        Ok(Self { counts, node_loads, load_shares, queues, flows, offered_mbps })
    }
}

/// Each medium's queue, from its load in Mbit/s.
fn queues(
    office: &Office,
    points: &Points,
    row: usize,
    counts: &[f64],
    loads: &[f64],
) -> Solved<Vec<Option<Mm1Queue>>> {
    let (tree, get) = (&office.tree, |id| points.get(id, row));
    let (payload_bits, overhead) = (get(office.channel.payload_bits), get(office.wired_overhead));
    let frames = |mbps: f64| mbps * BITS_PER_MBIT / payload_bits;
    // Shared media come first, and there are no more of them than devices.
    let mut channels: Vec<Channel> = vec![office.channel.read(points, row); office.first_client];
    let mut attached = vec![0.0; tree.media.len()];
    for ((node, &medium), &count) in office.nodes.iter().zip(&tree.uplinks).zip(counts) {
        attached[medium] += count;
        if tree.media[medium].technology == Technology::Channel {
            channels[medium].admit(count, get(node.link_rate));
        }
    }
    let queue = |place: usize| {
        let (medium, arrival_rate) = (&tree.media[place], frames(loads[place]));
        let owner = &office.nodes[medium.owner];
        Ok(match medium.technology {
            _ if attached[place] == 0.0 => None,
            Technology::Link => {
                let service_rate = frames(get(owner.link_rate)) * (1.0 - overhead);
                Some(Mm1Queue { arrival_rate: arrival_rate / attached[place], service_rate })
            }
            // The hub's way to its parent is one more station.
            Technology::Segment => {
                let (stations, rate_mbps) = (attached[place] + 1.0, get(owner.rate));
                let segment = Segment { stations, frame_bits: payload_bits, rate_mbps, overhead };
                Some(Mm1Queue { arrival_rate, service_rate: segment.service_rate() })
            }
            Technology::Channel => {
                let named =
                    |failure: Failure| Failure::invalid(format!("`{}`: {}", tree.medium_name(medium), failure.reason));
                Some(Mm1Queue {
                    arrival_rate,
                    service_rate: channels[place].capacity(arrival_rate).map_err(named)?.service_rate,
                })
            }
        })
    };
    (0..tree.media.len()).map(queue).collect()
}
