//! Networks beyond one cell.

pub(super) const MODELS: &[&crate::model::Definition] = &[];
