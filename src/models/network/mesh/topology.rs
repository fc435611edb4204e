//! Who hears whom at one range, and the links that the flows take.

use std::collections::HashMap;
use std::ops::Range;

use super::layout::{Layout, Route};

/// The most neighbours, hidden nodes and hops in all: the work of one pass over the network.
const MAX_SIZE: usize = 2_000_000;

pub(super) struct Link {
    pub from: usize,
    pub to: usize,
    /// The senders that the receiver hears and `from` does not.
    pub hidden: Vec<usize>,
}

pub(super) struct Topology {
    /// For each node, the senders that it hears.
    pub heard: Vec<Vec<usize>>,
    pub links: Vec<Link>,
    /// For each node, the links that it sends on.
    pub outgoing: Vec<Vec<usize>>,
    /// The link of each hop, flow after flow.
    pub hops: Vec<usize>,
    /// Each flow's stretch of `hops`.
    pub flows: Vec<Range<usize>>,
    pub size: usize,
}

/// What is wrong with a layout, and the flow that shows it.
pub(super) struct Fault {
    pub flow: usize,
    pub message: String,
}

impl Topology {
    pub fn new(layout: &Layout, range_m: f64) -> Result<Self, Fault> {
        let too_large = |flow| {
            let message = format!("the mesh has more than the limit of {MAX_SIZE} neighbours, hidden nodes and hops");
            Fault { flow, message }
        };
        let mut heard = neighbours(layout, range_m);
        let mut size = heard.len() + heard.iter().map(Vec::len).sum::<usize>();
        let (mut links, mut hops, mut flows) = (Vec::new(), Vec::new(), Vec::new());
        let mut outgoing = vec![Vec::new(); heard.len()];
        let (mut link_places, mut trees) = (HashMap::new(), HashMap::new());
        for flow in 0..layout.routes.len() {
            if size > MAX_SIZE {
                return Err(too_large(flow));
            }
            let path = path_of(layout, flow, &heard, &mut trees)
                .map_err(|fault| Fault { flow, message: format!("the flow `{}` {fault}", &layout.flow_names[flow]) })?;
            flows.push(hops.len()..hops.len() + path.len() - 1);
            size += path.len();
            for (&from, &to) in path.iter().zip(&path[1..]) {
                hops.push(*link_places.entry((from, to)).or_insert_with(|| {
                    outgoing[from].push(links.len());
                    links.push(Link { from, to, hidden: Vec::new() });
                    links.len() - 1
                }));
            }
        }

        for list in &mut heard {
            list.retain(|&node| !outgoing[node].is_empty());
        }
        for link in &mut links {
            let is_hidden = |node: &usize| *node != link.from && heard[link.from].binary_search(node).is_err();
            link.hidden = heard[link.to].iter().copied().filter(is_hidden).collect();
            size += link.hidden.len();
            if size > MAX_SIZE {
                return Err(too_large(0));
            }
        }
        Ok(Self { heard, links, outgoing, hops, flows, size })
    }

    /// The nodes that send on some link.
    pub fn senders(&self) -> impl Iterator<Item = usize> {
        (0..self.outgoing.len()).filter(|&node| !self.outgoing[node].is_empty())
    }

    /// The link and the sender of each of a flow's hops.
    pub fn route(&self, flow: usize) -> impl Iterator<Item = (usize, usize)> {
        self.hops[self.flows[flow].clone()].iter().map(|&link| (link, self.links[link].from))
    }
}

/// Each node's neighbours, in order. Hearing is mutual.
fn neighbours(layout: &Layout, range_m: f64) -> Vec<Vec<usize>> {
    // A node at exactly the range is heard, however its coordinates round.
    let reach = range_m * (1.0 + 1e-12);
    let in_range =
        |a: [f64; 3], b: [f64; 3]| (0..3).map(|axis| ((a[axis] - b[axis]) / reach).powi(2)).sum::<f64>() <= 1.0;
    let mut heard = vec![Vec::new(); layout.nodes.len()];
    for (place, node) in layout.nodes.iter().enumerate() {
        let is_near =
            |&other: &usize| node.position.zip(layout.nodes[other].position).is_some_and(|(a, b)| in_range(a, b));
        for other in (0..place).filter(is_near).chain(node.listed_neighbours.iter().copied()) {
            heard[place].push(other);
            heard[other].push(place);
        }
    }
    for list in &mut heard {
        list.sort_unstable();
        list.dedup();
    }
    heard
}

type Tree = Vec<Option<usize>>;

fn path_of(
    layout: &Layout,
    flow: usize,
    heard: &[Vec<usize>],
    trees: &mut HashMap<usize, Tree>,
) -> Result<Vec<usize>, String> {
    let name = |node: usize| &layout.node_names[node];
    match layout.routes[flow] {
        Route::Given(ref path) => match path.windows(2).find(|hop| heard[hop[0]].binary_search(&hop[1]).is_err()) {
            Some(hop) => {
                Err(format!("goes from `{}` to `{}`, which do not hear each other", name(hop[0]), name(hop[1])))
            }
            None => Ok(path.clone()),
        },
        Route::Shortest { from, to } => {
            let before = trees.entry(from).or_insert_with(|| shortest_paths(heard, from));
            let mut path: Vec<usize> = std::iter::successors(Some(to), |&node| before[node]).collect();
            path.reverse();
            if path[0] == from { Ok(path) } else { Err(format!("cannot reach `{}` from `{}`", name(to), name(from))) }
        }
    }
}

/// Each node's predecessor on a path of fewest hops. Among equal paths, the one through earlier nodes wins.
fn shortest_paths(heard: &[Vec<usize>], source: usize) -> Tree {
    let mut before = vec![None; heard.len()];
    let (mut reached, mut next) = (vec![source], 0);
    while let Some(&node) = reached.get(next).filter(|_| reached.len() < heard.len()) {
        for &other in &heard[node] {
            if other != source && before[other].is_none() {
                before[other] = Some(node);
                reached.push(other);
            }
        }
        next += 1;
    }
    before
}
