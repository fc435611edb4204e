//! The unknowns of the fixed point: all that the other nodes need to know of a node and its links.

use bytemuck::{Pod, Zeroable, cast_slice, cast_slice_mut};

use super::radio::Radio;
use super::rival::Phases;
use super::topology::Topology;

/// Rates are counted in each T_s, so that all are pure numbers.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(super) struct NodeInfluence {
    /// C_D²
    pub departure_scv: f64,
    pub admitted: f64,
    /// The share of its frames that find the queue empty, and that the queue is left empty by.
    pub first: f64,
    pub arrival_rate: f64,
    /// The share of its frames that it does not relay.
    pub own: f64,
    /// The share of its slots in which it has no frame. A relayed frame finds the queue empty that often, since it
    /// can only start in such a slot.
    pub resting: f64,
}

impl NodeInfluence {
    /// The chance that it has no frame when a silence of so many T_s starts, and one of its own when that ends.
    pub fn woken(&self, exchanges: f64) -> f64 {
        -self.resting * (-self.arrival_rate * self.own * exchanges).exp_m1()
    }
}

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(super) struct LinkInfluence {
    /// Its part of its sender's τ.
    pub attempt_prob: f64,
    pub attempt_rate: f64,
    /// The shares of its attempts that fail, that succeed, and that a hidden node leaves unanswered.
    pub failed: f64,
    pub succeeded: f64,
    pub unanswered: f64,
    /// The share of its frames that the receiver is to send on.
    pub onward: f64,
}

/// Of a hidden sender whose frames a link's own attempts can spoil.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(super) struct RivalInfluence {
    /// The share of the link's attempts that fail for this rival alone.
    pub blame: f64,
    /// Where the rival stands when one of the link's frames leaves.
    pub phases: Phases,
}

/// Of a sender and a node that sends some of its frames on, two hops later. A frame that waits at neither is an echo.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(super) struct EchoInfluence {
    /// The chance that a success of the sender has an echo there.
    pub chance: f64,
    /// The shares of that node's attempts that are echoes, and that carry any of the sender's frames.
    pub prompt: f64,
    pub caused: f64,
}

/// `blind` is, for a pair of senders, the odds that the first is silenced by something that the second misses.
pub(super) struct Influences<'a> {
    pub nodes: &'a [NodeInfluence],
    pub links: &'a [LinkInfluence],
    pub blind: &'a [f64],
    pub echoes: &'a [EchoInfluence],
    pub rivals: &'a [RivalInfluence],
}

pub(super) struct Image<'a> {
    pub nodes: &'a mut [NodeInfluence],
    pub links: &'a mut [LinkInfluence],
    pub blind: &'a mut [f64],
    pub echoes: &'a mut [EchoInfluence],
    pub rivals: &'a mut [RivalInfluence],
}

fn width<T>(count: usize) -> usize {
    count * size_of::<T>() / size_of::<f64>()
}

/// How many unknowns the nodes, links, blind spots and echoes have. They lie in that order, and the rivals' follow.
fn widths(topology: &Topology) -> [usize; 4] {
    [
        width::<NodeInfluence>(topology.outgoing.len()),
        width::<LinkInfluence>(topology.links.len()),
        topology.hearing.blind_spots,
        width::<EchoInfluence>(topology.echoes.len()),
    ]
}

impl<'a> Influences<'a> {
    /// The unknowns of a silent network.
    pub fn idle(topology: &Topology) -> Vec<f64> {
        let node = NodeInfluence { departure_scv: 1.0, admitted: 1.0, first: 1.0, resting: 1.0, ..Zeroable::zeroed() };
        let link = LinkInfluence { succeeded: 1.0, ..Zeroable::zeroed() };
        let mut rival = RivalInfluence::zeroed();
        rival.phases[0] = 1.0;
        let parts: [&[f64]; 4] = [
            &cast_slice(&[node]).repeat(topology.outgoing.len()),
            &cast_slice(&[link]).repeat(topology.links.len()),
            &vec![0.0; topology.hearing.blind_spots + width::<EchoInfluence>(topology.echoes.len())],
            &cast_slice(&[rival]).repeat(topology.rivals.len()),
        ];
        parts.concat()
    }

    /// Where the rivals' unknowns start.
    pub fn first_rival(topology: &Topology) -> usize {
        widths(topology).iter().sum()
    }

    pub fn of(mut values: &'a [f64], topology: &Topology) -> Self {
        let [nodes, links, blind, echoes] =
            widths(topology).map(|width| values.split_off(..width).expect("the unknowns are of this topology"));
        Self {
            nodes: cast_slice(nodes),
            links: cast_slice(links),
            blind,
            echoes: cast_slice(echoes),
            rivals: cast_slice(values),
        }
    }

    /// θ: the chance that nothing in a blind spot is on the air.
    #[inline]
    pub fn free(&self, place: u32) -> f64 {
        1.0 / (1.0 + self.blind[place as usize])
    }
}

impl<'a> Image<'a> {
    pub fn of(mut values: &'a mut [f64], topology: &Topology) -> Self {
        let [nodes, links, blind, echoes] =
            widths(topology).map(|width| values.split_off_mut(..width).expect("the unknowns are of this topology"));
        Image {
            nodes: cast_slice_mut(nodes),
            links: cast_slice_mut(links),
            blind,
            echoes: cast_slice_mut(echoes),
            rivals: cast_slice_mut(values),
        }
    }
}

/// One over the other, or 0 where there is nothing to share.
#[inline]
pub(super) fn share(part: f64, whole: f64) -> f64 {
    if whole > 0.0 { part / whole } else { 0.0 }
}

/// A sender's links, taken together.
#[derive(Clone, Copy, Default)]
pub(super) struct Sender {
    /// τ
    pub attempt_prob: f64,
    pub attempt_rate: f64,
    pub delivery_rate: f64,
    pub failed: f64,
    pub unanswered: f64,
    /// How long one of its attempts silences those that hear it.
    pub holds: f64,
}

impl Sender {
    pub fn of<'a>(links: impl Iterator<Item = &'a LinkInfluence>, radio: &Radio) -> Self {
        let mut sum = Self::default();
        for link in links {
            sum.attempt_prob += link.attempt_prob;
            sum.attempt_rate += link.attempt_rate;
            sum.delivery_rate += link.attempt_rate * link.succeeded;
            sum.failed += link.attempt_prob * link.failed;
            sum.unanswered += link.attempt_prob * link.unanswered;
        }
        let [failed, unanswered] = [sum.failed, sum.unanswered].map(|part| share(part, sum.attempt_prob));
        // A data frame sets a NAV that lasts whether it is answered or not.
        let saved = if radio.uses_rts { radio.replies - radio.lapse } else { 0.0 };
        let holds = radio.timing.success - unanswered * saved;
        Self { attempt_prob: sum.attempt_prob.min(1.0), failed, unanswered, holds, ..sum }
    }
}
