//! The links that a mesh's flows take, and the senders that each must reckon with.

use std::collections::HashMap;
use std::ops::Range;

use super::graph::{Fault, Graph};
use super::hearing::Hearing;

pub(super) struct Link {
    pub from: usize,
    pub to: usize,
    /// Its stretch of [`Topology::rivals`].
    pub rivals: Range<usize>,
}

/// A way that some of a flow's frames take.
pub(super) struct Strand {
    pub flow: usize,
    /// Its stretch of [`Topology::hops`].
    pub hops: Range<usize>,
}

pub(super) struct Topology {
    pub hearing: Hearing,
    pub links: Vec<Link>,
    /// For each node, the links that it sends on, and that it receives on.
    pub outgoing: Vec<Vec<usize>>,
    pub incoming: Vec<Vec<usize>>,
    /// Link after link, and in order, the hidden senders that have a receiver which hears the link's sender.
    pub rivals: Vec<usize>,
    /// The link of each hop, strand after strand.
    pub hops: Vec<usize>,
    /// Each flow's route, in order; then the ways on for frames that a change of route has left behind.
    pub strands: Vec<Strand>,
    /// In order, each sender with a node that sends some of its frames on, two hops later.
    pub echoes: Vec<[usize; 2]>,
}

impl Topology {
    /// `detours` are the flow and the nodes of each strand that is no route.
    pub fn new(graph: &Graph, detours: &[(usize, Vec<usize>)]) -> Result<Self, Fault> {
        let size = graph.size() + detours.iter().map(|(_, way)| way.len()).sum::<usize>();
        let (mut links, mut hops, mut strands) = (Vec::new(), Vec::new(), Vec::new());
        let (mut outgoing, mut link_places) = (vec![Vec::new(); graph.neighbours.len()], HashMap::new());
        for (flow, way) in graph.routes.iter().enumerate().chain(detours.iter().map(|(flow, way)| (*flow, way))) {
            let first = hops.len();
            for hop in way.windows(2) {
                hops.push(*link_places.entry((hop[0], hop[1])).or_insert_with(|| {
                    outgoing[hop[0]].push(links.len());
                    links.push(Link { from: hop[0], to: hop[1], rivals: 0..0 });
                    links.len() - 1
                }));
            }
            strands.push(Strand { flow, hops: first..hops.len() });
        }

        let ends: Vec<[usize; 2]> = links.iter().map(|link| [link.from, link.to]).collect();
        let hearing = Hearing::new(graph, &ends, size)?;
        let (mut incoming, mut rivals) = (vec![Vec::new(); outgoing.len()], Vec::new());
        for (place, link) in links.iter_mut().enumerate() {
            incoming[link.to].push(place);
            let is_spoilt = |&node: &usize| outgoing[node].iter().any(|&own| hearing.are_near(link.from, ends[own][1]));
            let first = rivals.len();
            rivals.extend(hearing.hidden[place].iter().map(|other| other.node).filter(is_spoilt));
            link.rivals = first..rivals.len();
        }
        let runs = strands.iter().flat_map(|strand| hops[strand.hops.clone()].windows(3));
        let mut echoes: Vec<[usize; 2]> = runs.map(|run| [ends[run[0]][0], ends[run[2]][0]]).collect();
        echoes.sort_unstable();
        echoes.dedup();
        Ok(Self { hearing, links, outgoing, incoming, rivals, hops, strands, echoes })
    }

    /// The place of a pair among the echoes, if it is one.
    pub fn echo(&self, sender: usize, later: usize) -> Option<usize> {
        self.echoes.binary_search(&[sender, later]).ok()
    }

    /// The nodes that send on some link.
    pub fn senders(&self) -> impl Iterator<Item = usize> {
        (0..self.outgoing.len()).filter(|&node| !self.outgoing[node].is_empty())
    }

    /// The place of `node` among the rivals, if it is one of this link's.
    pub fn rival(&self, link: usize, node: usize) -> Option<usize> {
        let places = self.links[link].rivals.clone();
        self.rivals[places.clone()].binary_search(&node).ok().map(|found| places.start + found)
    }

    /// What one pass over the network costs, in the units of a `Budget`.
    pub fn work(&self, stages: usize) -> usize {
        self.hearing.work / 8 + self.links.len() * (1 + stages / 8) + 4 * self.rivals.len()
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
