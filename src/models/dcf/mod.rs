//! Single-hop 802.11 cells under the distributed coordination function.

mod aggregate;
pub(super) mod airtime;
pub(super) mod backoff;
pub(super) mod block_ack;
mod bursty;
mod cautions;
pub(super) mod cell;
pub(super) mod classes;
pub(super) mod columns;
pub(super) mod contention;
mod coupled;
pub(super) mod fixed_point;
mod lengthening;
pub(super) mod objection;
pub(super) mod offered;
pub(super) mod parameters;
pub(super) mod poisson;
pub(super) mod radio;
pub(super) mod saturated;
pub(super) mod saturation;
pub(super) mod slot;
pub(super) mod timing;
pub(super) mod wgsl;

pub(super) const MODELS: &[&crate::contract::Definition] = &[
    &saturated::DEFINITION,
    &poisson::DEFINITION,
    &bursty::DEFINITION,
    &coupled::DEFINITION,
    &aggregate::DEFINITION,
    &airtime::DEFINITION,
];
