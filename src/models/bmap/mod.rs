//! Single queues fed by batch Markovian arrivals. `docs/models/queues.md` has the equations.

pub(crate) mod buffer;
mod counts;
mod delay;
pub(crate) mod parameters;
mod queue;
mod service;
pub(crate) mod wgsl;

pub(super) const MODELS: &[&crate::contract::Definition] = &[&queue::DEFINITION, &buffer::DEFINITION];
