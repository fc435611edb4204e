//! A mesh as `plot` draws it.

use super::graph::Graph;
use super::layout::Layout;
use super::schedule::Part as Switched;
use crate::contract::Setup;
use crate::error::{Error, Result};
use crate::models::network::diagram::{Arrangement, Diagram, Hop, Part};

/// A node stands for the hops on which it sends, and a flow for its source and its route.
pub fn of(setup: &Setup, range_m: f64, time_s: f64) -> Result<Diagram> {
    let (layout, _) = Layout::read(setup)?;
    let mut graph = Graph::new(&layout, range_m).map_err(|fault| Error::input(fault.message))?;
    graph.follow(&layout, 0..layout.changes.partition_point(|change| change.start <= time_s));

    let flow = |(flow, name): (usize, &String)| Part {
        name: name.clone(),
        node: layout.routes[flow].source(),
        hops: graph.routes[flow].windows(2).map(|hop| Hop { from: hop[0], to: hop[1], is_one_way: true }).collect(),
    };
    let flows: Vec<Part> = layout.flow_names.all().iter().enumerate().map(flow).collect();
    let names = layout.node_names.all().to_vec();
    let mut nodes: Vec<Part> =
        names.iter().enumerate().map(|(node, name)| Part { name: name.clone(), node, hops: Vec::new() }).collect();
    flows.iter().flat_map(|flow| &flow.hops).for_each(|hop| nodes[hop.from].hops.push(*hop));
    let links_of = |node: usize| graph.neighbours[node].iter().map(move |&other| [node, other]);
    Ok(Diagram {
        arrangement: Arrangement::Positions(
            layout.nodes.iter().map(|node| node.position.map(|[x, y, _]| [x, y])).collect(),
        ),
        links: (0..names.len()).flat_map(links_of).filter(|[one, other]| one < other).collect(),
        are_down: (0..names.len()).map(|node| graph.is_down(Switched::Node(node))).collect(),
        names,
        subjects: vec![("node", nodes), ("flow", flows)],
    })
}
