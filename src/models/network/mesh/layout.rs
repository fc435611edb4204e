//! A mesh as the sweep file gives it: its nodes, flows and schedule.

use crate::contract::Setup;
use crate::error::Result;
use crate::input::Entry;
use crate::models::network::diffusion::schedule::MAX_CHANGES;
use crate::models::network::sections::{Names, amount, tables};

const MAX_NODES: usize = 2000;
const MAX_FLOWS: usize = 10_000;
const AXES: [&str; 3] = ["x_m", "y_m", "z_m"];

pub(super) struct Node {
    pub position: Option<[f64; 3]>,
    pub listed_neighbours: Vec<usize>,
}

pub(super) enum Route {
    Shortest { from: usize, to: usize },
    Given(Vec<usize>),
}

/// From `start` on, a flow (or every flow) has this rate.
pub(super) struct Change {
    pub start: f64,
    pub flow: Option<usize>,
    pub arrival_rate: f64,
}

pub(super) struct Layout {
    pub node_names: Names,
    pub flow_names: Names,
    pub nodes: Vec<Node>,
    pub routes: Vec<Route>,
    /// In order of time.
    pub changes: Vec<Change>,
}

/// The tables behind a layout, for their own parameters and for placing errors.
pub(super) struct Tables<'a> {
    pub nodes: Vec<&'a Entry>,
    pub flows: Vec<&'a Entry>,
}

impl Layout {
    pub fn read<'a>(setup: &Setup<'a>) -> Result<(Self, Tables<'a>)> {
        let given = Tables { nodes: tables(setup, "node", MAX_NODES)?, flows: tables(setup, "flow", MAX_FLOWS)? };
        let (node_names, flow_names) = (Names::read("node", &given.nodes)?, Names::read("flow", &given.flows)?);
        let nodes = given.nodes.iter().enumerate().map(|(place, table)| read_node(table, place, &node_names));
        let nodes = nodes.collect::<Result<_>>()?;
        let routes = given.flows.iter().zip(flow_names.all()).map(|(table, name)| read_route(table, name, &node_names));
        let routes = routes.collect::<Result<_>>()?;
        let changes = read_changes(setup, &flow_names)?;
        Ok((Self { node_names, flow_names, nodes, routes, changes }, given))
    }

    pub fn has_positions(&self) -> bool {
        self.nodes.iter().any(|node| node.position.is_some())
    }
}

fn read_node(table: &Entry, place: usize, names: &Names) -> Result<Node> {
    table.allow_only(&["name", "x_m", "y_m", "z_m", "neighbours", "buffer"])?;
    let mut position = None;
    for (axis, key) in AXES.iter().enumerate() {
        if let Some(entry) = table.get(key) {
            position.get_or_insert([0.0; 3])[axis] = entry.number()?;
        }
    }
    let neighbour = |entry: &Entry| match names.find(entry)? {
        other if other == place => {
            Err(entry.error(format!("the node `{}` lists itself as a neighbour", &names[place])))
        }
        other => Ok(other),
    };
    let listed = table.get("neighbours").map_or(&[][..], Entry::items);
    Ok(Node { position, listed_neighbours: listed.iter().map(neighbour).collect::<Result<_>>()? })
}

fn read_route(table: &Entry, name: &str, nodes: &Names) -> Result<Route> {
    table.allow_only(&["name", "from", "to", "path", "arrival_rate", "arrival_scv"])?;
    let fault = |fault: String| table.error(format!("the flow `{name}` {fault}"));
    let Some(path) = table.get("path") else {
        let (from, to) = (nodes.find(table.require("from")?)?, nodes.find(table.require("to")?)?);
        return match from == to {
            true => Err(fault(format!("starts and ends at `{}`", &nodes[from]))),
            false => Ok(Route::Shortest { from, to }),
        };
    };
    let path = path.items().iter().map(|entry| nodes.find(entry)).collect::<Result<Vec<_>>>()?;
    if path.len() < 2 {
        return Err(fault("needs at least two nodes in its `path`".into()));
    }
    let mut seen = std::collections::HashSet::new();
    if let Some(&twice) = path.iter().find(|&&node| !seen.insert(node)) {
        return Err(fault(format!("passes `{}` twice", &nodes[twice])));
    }
    for (key, end) in [("from", path[0]), ("to", path[path.len() - 1])] {
        if table.get(key).map(|entry| nodes.find(entry)).transpose()?.is_some_and(|given| given != end) {
            return Err(fault(format!("has a `{key}` other than `{}`, the end of its `path`", &nodes[end])));
        }
    }
    Ok(Route::Given(path))
}

fn read_changes(setup: &Setup, flows: &Names) -> Result<Vec<Change>> {
    let mut changes = Vec::new();
    let mut seen = std::collections::HashSet::new();
    for table in tables(setup, "schedule", MAX_CHANGES)? {
        table.allow_only(&["start_s", "flow", "arrival_rate"])?;
        let start = amount(table.require("start_s")?)?.abs();
        let flow = table.get("flow").map(|entry| flows.find(entry)).transpose()?;
        if !seen.insert((start.to_bits(), flow)) {
            return Err(table.error(format!("the schedule sets the same rate twice at {start} s")));
        }
        changes.push(Change { start, flow, arrival_rate: amount(table.require("arrival_rate")?)? });
    }
    // At one time, a change to a named flow overrides a change to all.
    changes.sort_by(|a, b| a.start.total_cmp(&b.start).then(a.flow.cmp(&b.flow)));
    Ok(changes)
}
