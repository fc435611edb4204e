//! Single queues fed by batch Markovian arrivals. `docs/queues.md` has the equations.

pub(crate) mod parameters;

pub(super) const MODELS: &[&crate::model::Definition] = &[];
