//! Event simulations, swept like any other model.

pub(super) const MODELS: &[&crate::model::Definition] = &[];
