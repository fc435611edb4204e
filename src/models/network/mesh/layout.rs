//! A mesh as the sweep file gives it: its nodes, flows and schedule.

use super::schedule::{self, Change};
use crate::contract::Setup;
use crate::error::Result;
use crate::input::Entry;
use crate::models::network::sections::{Names, tables};

const MAX_NODES: usize = 2000;
const MAX_FLOWS: usize = 10_000;
const AXES: [&str; 3] = ["x_m", "y_m", "z_m"];
pub(super) const RADIO_KEYS: [&str; 4] = ["mcs", "streams", "data_rate_mbps", "frame_error_prob"];

pub(crate) struct Node {
    pub position: Option<[f64; 3]>,
    pub listed_neighbours: Vec<usize>,
}

pub(crate) enum Route {
    Shortest { from: usize, to: usize },
    Given(Vec<usize>),
}

impl Route {
    pub fn source(&self) -> usize {
        match self {
            Self::Shortest { from, .. } => *from,
            Self::Given(path) => path[0],
        }
    }
}

pub(crate) struct Layout {
    pub node_names: Names,
    pub flow_names: Names,
    pub nodes: Vec<Node>,
    pub routes: Vec<Route>,
    /// In order of time.
    pub changes: Vec<Change>,
}

/// The tables behind a layout, for their own parameters and for placing errors.
pub(crate) struct Tables<'a> {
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
        let changes = schedule::read(setup, &node_names, &flow_names)?;
        Ok((Self { node_names, flow_names, nodes, routes, changes }, given))
    }

    pub fn has_positions(&self) -> bool {
        self.nodes.iter().any(|node| node.position.is_some())
    }
}

fn read_node(table: &Entry, place: usize, names: &Names) -> Result<Node> {
    table.allow_only(&[&["name", "x_m", "y_m", "z_m", "neighbours", "buffer"], &RADIO_KEYS[..]].concat())?;
    let mut position = None;
    for (axis, key) in AXES.iter().enumerate() {
        if let Some(entry) = table.get(key) {
            position.get_or_insert([0.0; 3])[axis] = entry.number()?;
        }
    }
    let neighbours = |entry: &Entry| match names.find_all(entry)? {
        others if others.contains(&place) => {
            Err(entry.error(format!("the node `{}` lists itself as a neighbour", &names[place])))
        }
        others => Ok(others),
    };
    Ok(Node { position, listed_neighbours: table.get("neighbours").map_or(Ok(Vec::new()), neighbours)? })
}

fn read_route(table: &Entry, name: &str, nodes: &Names) -> Result<Route> {
    table.allow_only(&["name", "from", "to", "path", "arrival_rate", "arrival_scv", "traffic"])?;
    let fault = |fault: String| table.error(format!("the flow `{name}` {fault}"));
    let Some(path) = table.get("path") else {
        let (from, to) = (nodes.find(table.require("from")?)?, nodes.find(table.require("to")?)?);
        return match from == to {
            true => Err(fault(format!("starts and ends at `{}`", &nodes[from]))),
            false => Ok(Route::Shortest { from, to }),
        };
    };
    let path = nodes.find_all(path)?;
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
