//! The loads of one point, summed along the tree.

use super::office::Office;
use super::tree::{Role, Technology, Tree};
use crate::contract::Points;

/// All in Mbit/s, and for a client with a count, of all those clients together.
pub(super) struct Loads {
    /// Each node's own traffic; for several clients, that of one.
    pub own: Vec<f64>,
    pub streams: Vec<f64>,
    pub through_nodes: Vec<f64>,
    /// Between each node and its parent, toward the gateway and away from it.
    pub up: Vec<f64>,
    pub down: Vec<f64>,
    pub on_media: Vec<f64>,
    pub offered_mbps: f64,
}

/// A part of a path.
pub(super) enum Stop {
    Node(usize),
    /// The way between a node and its parent.
    Hop {
        node: usize,
        is_up: bool,
    },
    Medium(usize),
}

/// Visits what lies between two nodes. The gateway, as an end, stands for the outside.
pub(super) fn walk(tree: &Tree, mut ends: [usize; 2], mut visit: impl FnMut(Stop)) {
    let [enters, leaves] = ends.map(|end| tree.roles[end] == Role::Gateway);
    let mut last_medium = None;
    let mut cross = |node: usize, is_up: bool| {
        let medium = if is_up { tree.uplinks[node] } else { tree.downlinks[node] };
        visit(Stop::Node(node));
        visit(Stop::Hop { node, is_up });
        // A hub repeats a frame to its other ports as it is sent; an access point sends it again.
        if last_medium.replace(medium) != Some(medium) || tree.media[medium].technology != Technology::Segment {
            visit(Stop::Medium(medium));
        }
    };
    while ends[0] != ends[1] {
        let deeper = usize::from(tree.depths[ends[1]] > tree.depths[ends[0]]);
        cross(ends[deeper], deeper == 0);
        ends[deeper] = tree.parents[ends[deeper]].unwrap_or(ends[deeper]);
    }
    if enters || leaves { cross(ends[0], leaves) } else { visit(Stop::Node(ends[0])) }
}

impl Loads {
    /// A stream to or from a client whose count is 0 has a null load.
    pub fn of(office: &Office, points: &Points, row: usize, counts: &[f64], growth: f64) -> Self {
        let (tree, get) = (&office.tree, |id| points.get(id, row));
        let profile_loads = office.questionnaire.profile_loads(points, row);
        let own: Vec<f64> = (office.nodes.iter().map(|node| node.client))
            .map(|client| client.map_or(0.0, |c| growth * (get(c.load) + c.profile.map_or(0.0, |p| profile_loads[p]))))
            .collect();
        let mut up: Vec<f64> = own.iter().zip(counts).map(|(load, count)| load * count).collect();
        let mut offered_mbps: f64 = up.iter().sum();
        let mut on_media = vec![0.0; tree.media.len()];
        for &node in tree.downward.iter().rev() {
            on_media[tree.uplinks[node]] += up[node];
            if let Some(parent) = tree.parents[node] {
                up[parent] += up[node];
            }
        }
        let (mut through_nodes, mut down) = (up.clone(), vec![0.0; up.len()]);
        let mut streams = vec![f64::NAN; office.streams.len()];
        for (stream, load) in office.streams.iter().zip(&mut streams) {
            if stream.ends.iter().any(|&end| counts[end] == 0.0) {
                continue;
            }
            *load = growth * get(stream.load);
            offered_mbps += *load;
            walk(tree, stream.ends, |stop| match stop {
                Stop::Node(node) => through_nodes[node] += *load,
                Stop::Hop { node, is_up: true } => up[node] += *load,
                Stop::Hop { node, is_up: false } => down[node] += *load,
                Stop::Medium(medium) => on_media[medium] += *load,
            });
        }
        Self { own, streams, through_nodes, up, down, on_media, offered_mbps }
    }
}
