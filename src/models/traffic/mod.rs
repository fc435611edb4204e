//! Traffic as batch Markovian arrival processes. `docs/models/traffic.md` has the equations.

pub(crate) mod arrivals;
mod descriptors;
mod library;
mod model;
mod on_off;
pub(crate) mod parameters;
pub(crate) mod process;
mod replay;
pub(crate) mod shape;
mod typed;

pub(crate) use descriptors::Descriptors;
pub(crate) use parameters::TrafficParameters;
pub(crate) use process::Bmap;
pub(crate) use replay::Replay;

pub(super) const MODELS: &[&crate::contract::Definition] = &[&model::DEFINITION];
