//! Traffic as batch Markovian arrival processes.

pub(super) const MODELS: &[&crate::model::Definition] = &[];
