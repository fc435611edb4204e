//! An access point and its clients: the description that `bss` and `bss-sim` share, and `bss` itself.

mod cautions;
pub(crate) mod cell;
pub(crate) mod columns;
pub(crate) mod exchange;
pub(crate) mod kernel;
pub(crate) mod lanes;
pub(crate) mod model;
pub(crate) mod parameters;
mod reader;
mod shader;
mod signal;
pub(crate) mod structure;
mod tables;
mod vectors;
pub(crate) mod wgsl;

pub(super) const MODELS: &[&crate::contract::Definition] = &[&model::DEFINITION];
