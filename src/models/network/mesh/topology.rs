//! The links that a mesh's flows take, and the senders that each must reckon with.

use std::collections::HashMap;
use std::ops::Range;

use super::graph::{Fault, Graph, check_size};

pub(super) struct Link {
    pub from: usize,
    pub to: usize,
    /// The senders that the receiver hears and `from` does not.
    pub hidden: Vec<usize>,
}

/// A way that some of a flow's frames take.
pub(super) struct Strand {
    pub flow: usize,
    /// Its stretch of [`Topology::hops`].
    pub hops: Range<usize>,
}

pub(super) struct Topology {
    /// For each node, the senders that it hears.
    pub heard: Vec<Vec<usize>>,
    pub links: Vec<Link>,
    /// For each node, the links that it sends on.
    pub outgoing: Vec<Vec<usize>>,
    /// The link of each hop, strand after strand.
    pub hops: Vec<usize>,
    /// Each flow's route, in order; then the ways on for frames that a change of route has left behind.
    pub strands: Vec<Strand>,
    pub size: usize,
}

impl Topology {
    /// `detours` are the flow and the nodes of each strand that is no route.
    pub fn new(graph: &Graph, detours: &[(usize, Vec<usize>)]) -> Result<Self, Fault> {
        let mut size = graph.size() + detours.iter().map(|(_, way)| way.len()).sum::<usize>();
        let (mut links, mut hops, mut strands) = (Vec::new(), Vec::new(), Vec::new());
        let (mut outgoing, mut link_places) = (vec![Vec::new(); graph.neighbours.len()], HashMap::new());
        for (flow, way) in graph.routes.iter().enumerate().chain(detours.iter().map(|(flow, way)| (*flow, way))) {
            let first = hops.len();
            for hop in way.windows(2) {
                hops.push(*link_places.entry((hop[0], hop[1])).or_insert_with(|| {
                    outgoing[hop[0]].push(links.len());
                    links.push(Link { from: hop[0], to: hop[1], hidden: Vec::new() });
                    links.len() - 1
                }));
            }
            strands.push(Strand { flow, hops: first..hops.len() });
        }

        let mut heard = graph.neighbours.clone();
        for list in &mut heard {
            list.retain(|&node| !outgoing[node].is_empty());
        }
        for link in &mut links {
            let is_hidden = |node: &usize| *node != link.from && !graph.hears(link.from, *node);
            link.hidden = heard[link.to].iter().copied().filter(is_hidden).collect();
            size += link.hidden.len();
            check_size(size)?;
        }
        Ok(Self { heard, links, outgoing, hops, strands, size })
    }

    /// The nodes that send on some link.
    pub fn senders(&self) -> impl Iterator<Item = usize> {
        (0..self.outgoing.len()).filter(|&node| !self.outgoing[node].is_empty())
    }

    pub fn sender(&self, hop: usize) -> usize {
        self.links[self.hops[hop]].from
    }

    /// The link and the sender of each of a strand's hops. A flow's own number is that of its route.
    pub fn route(&self, strand: usize) -> impl Iterator<Item = (usize, usize)> {
        self.hops[self.strands[strand].hops.clone()].iter().map(|&link| (link, self.links[link].from))
    }

    /// The nodes of a flow's route. Empty if it is cut off.
    pub fn nodes_of(&self, flow: usize) -> Vec<usize> {
        let last = self.route(flow).last().map(|(link, _)| self.links[link].to);
        self.route(flow).map(|(_, node)| node).chain(last).collect()
    }
}
