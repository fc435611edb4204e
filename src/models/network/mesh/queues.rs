//! The state of a mesh in time, and how it carries over when nodes and links go down or up.

use std::collections::BTreeMap;
use std::ops::Range;

use super::graph::Graph;
use super::layout::Layout;
use super::topology::Topology;
use crate::models::network::diffusion::grid::{Detail, Grid};
use crate::models::network::{Failure, Solved};

const MAX_STATE_LENGTH: usize = 4_000_000;

pub(super) struct NodeQueue {
    pub node: usize,
    pub grid: Grid,
    /// Its stretch of the state.
    pub place: Range<usize>,
}

/// The state is each hop's frames in its sender's queue, and then each queue's density.
pub(super) fn empty_queues(
    topology: &Topology,
    buffers: &[f64],
    detail: Detail,
    level: u32,
) -> Solved<(Vec<NodeQueue>, Vec<f64>)> {
    let (mut queues, mut state) = (Vec::new(), vec![0.0; topology.hops.len()]);
    for node in topology.senders() {
        let grid = Grid::new(buffers[node], 0.0, detail, level)?;
        let place = state.len()..state.len() + grid.state_length();
        if place.end > MAX_STATE_LENGTH {
            let reason = format!("the queues' densities need more than the limit of {MAX_STATE_LENGTH} numbers");
            return Err(Failure::not_converged(reason));
        }
        state.extend(grid.first_state());
        queues.push(NodeQueue { node, grid, place });
    }
    Ok((queues, state))
}

/// A node's grid and its part of the state. `None` if it does not send.
pub(super) fn density<'a>(queues: &'a [NodeQueue], state: &'a [f64], node: usize) -> Option<(&'a Grid, &'a [f64])> {
    let queue = &queues[queues.binary_search_by_key(&node, |queue| queue.node).ok()?];
    Some((&queue.grid, &state[queue.place.clone()]))
}

/// The frames that each node holds of each flow, by flow and node.
pub(super) struct Holdings(BTreeMap<[usize; 2], f64>);

impl Holdings {
    pub fn of(topology: &Topology, state: &[f64]) -> Self {
        let mut held = BTreeMap::new();
        for strand in &topology.strands {
            for hop in strand.hops.clone() {
                *held.entry([strand.flow, topology.sender(hop)]).or_default() += state[hop].max(0.0);
            }
        }
        Self(held)
    }

    /// The ways on for the frames that are not on their flow's route.
    pub fn detours(&self, graph: &Graph, layout: &Layout) -> Vec<(usize, Vec<usize>)> {
        let mut router = graph.router(layout);
        let strays = self.0.keys().filter(|[flow, node]| !graph.routes[*flow].contains(node));
        strays.map(|&[flow, node]| (flow, router.onward(flow, node))).filter(|(_, way)| !way.is_empty()).collect()
    }

    /// Puts the frames into the empty `state` of a new topology. A node that keeps only a share of its frames keeps
    /// its `old` density with that chance, and is otherwise empty.
    pub fn place<'a>(
        mut self,
        topology: &Topology,
        (queues, state): (&[NodeQueue], &mut [f64]),
        old: impl Fn(usize) -> Option<&'a [f64]>,
    ) {
        let (mut held, mut kept) = (vec![0.0; topology.outgoing.len()], vec![0.0; topology.outgoing.len()]);
        self.0.iter().for_each(|([_, node], frames)| held[*node] += frames);
        for (place, strand) in topology.strands.iter().enumerate() {
            // Each node on a detour has a detour of its own, which starts there.
            for hop in strand.hops.clone().take(if place == strand.flow { usize::MAX } else { 1 }) {
                state[hop] = self.0.remove(&[strand.flow, topology.sender(hop)]).unwrap_or(0.0);
                kept[topology.sender(hop)] += state[hop];
            }
        }
        for queue in queues.iter().filter(|queue| kept[queue.node] > 0.0) {
            let share = (kept[queue.node] / held[queue.node]).min(1.0);
            for (new, old) in state[queue.place.clone()].iter_mut().zip(old(queue.node).unwrap_or_default()) {
                *new += share * (old - *new);
            }
        }
    }
}
