//! A LAN as `plot` draws it. One more node stands for the outside, so that the gateway's link has two ends.

use super::loads::{Stop, walk};
use super::office::Office;
use crate::contract::{Declaration, Setup};
use crate::error::Result;
use crate::models::network::diagram::{Arrangement, Diagram, Hop, Part};

/// A node stands for its way to its parent too, a medium for its owner, and a flow for its source and its path.
pub fn of(setup: &Setup) -> Result<Diagram> {
    let office = Office::read(setup, &mut Declaration::default())?;
    let tree = &office.tree;
    let outside = tree.parents.len();
    let above = |node: usize| tree.parents[node].unwrap_or(outside);
    let hop = |node: usize, is_up: bool| match tree.is_full_duplex(node) {
        true if !is_up => Hop { from: above(node), to: node, is_one_way: true },
        is_one_way => Hop { from: node, to: above(node), is_one_way },
    };

    let node =
        |node: usize| Part { name: tree.names[node].into(), node, hops: vec![hop(node, true), hop(node, false)] };
    let mut media: Vec<Part> = (tree.media.iter())
        .map(|medium| Part { name: tree.medium_name(medium), node: medium.owner, hops: Vec::new() })
        .collect();
    for node in 0..outside {
        media[tree.uplinks[node]].hops.push(hop(node, true));
        media[tree.downlinks[node]].hops.push(hop(node, false));
    }
    let own_ends = (office.first_client..outside).map(|client| [client, tree.downward[0]]);
    let flow = |(ends, name): ([usize; 2], &String)| {
        let mut hops = Vec::new();
        walk(tree, ends, |stop| {
            if let Stop::Hop { node, is_up } = stop {
                hops.push(hop(node, is_up));
            }
        });
        Part { name: name.clone(), node: ends[0], hops }
    };
    let ends = own_ends.chain(office.streams.iter().map(|stream| stream.ends));
    let flows = ends.zip(office.flow_names.all()).map(flow).collect();
    Ok(Diagram {
        names: [tree.names.all(), &["(outside)".to_owned()]].concat(),
        arrangement: Arrangement::Parents((0..outside).map(above).map(Some).chain([None]).collect()),
        links: (0..outside).map(|node| [node, above(node)]).collect(),
        are_down: vec![false; outside + 1],
        subjects: vec![("node", (0..outside).map(node).collect()), ("medium", media), ("flow", flows)],
    })
}
