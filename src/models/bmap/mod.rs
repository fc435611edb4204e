//! Single queues fed by batch Markovian arrivals.

pub(super) const MODELS: &[&crate::model::Definition] = &[];
