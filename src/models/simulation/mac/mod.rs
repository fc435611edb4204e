//! The 802.11 MAC that every Wi-Fi simulator runs on. `docs/internals/simulator.md` is its map.
//!
//! A scenario gives it queues and is its [`UpperLayer`]. A medium then runs it: [`SharedMedium`] where every node
//! hears every other, and [`GraphMedium`] where each hears only its neighbours. Times are in seconds.

mod backoff;
mod block_ack;
mod calendar;
mod carrier_sense;
mod channel_access;
mod events;
mod exchange;
mod flow_queues;
mod graph_medium;
mod packet;
mod queue;
mod rate;
mod scheduler;
mod shared_medium;
#[cfg(test)]
mod tests;
mod transmission;
mod upper_layer;

pub(super) use self::backoff::{AccessParameters, Handshake, Spacing};
pub(super) use self::carrier_sense::Eifs;
pub(super) use self::events::{Event, EventQueue};
pub(super) use self::graph_medium::GraphMedium;
pub(super) use self::packet::Packet;
pub(super) use self::queue::Queue;
pub(super) use self::rate::{Ppdu, Rate};
pub(super) use self::scheduler::Policy;
pub(super) use self::shared_medium::{Management, SharedMedium};
pub(super) use self::transmission::Transmission;
pub(super) use self::upper_layer::{Mac, UpperLayer};
