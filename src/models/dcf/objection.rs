//! Why a point's parameters do not go together: an error if that holds for the whole sweep, and otherwise `invalid`.

use crate::contract::{ParameterId, Points};

#[derive(Clone, Debug)]
pub(crate) struct Objection {
    /// It names the rule.
    pub reason: String,
    /// The parameters whose values break the rule.
    between: Vec<ParameterId>,
}

impl Objection {
    pub fn new(reason: impl Into<String>, between: &[ParameterId]) -> Self {
        Self { reason: reason.into(), between: between.to_vec() }
    }
}

impl From<Objection> for String {
    fn from(objection: Objection) -> Self {
        objection.reason
    }
}

/// For `Model::check_sweep`, given what reading the first point led to.
pub(crate) fn check_first_point<T>(read: Result<T, Objection>, first: &Points) -> Result<(), String> {
    match read {
        Err(objection) if objection.between.iter().all(|&id| first.is_constant(id)) => Err(objection.reason),
        _ => Ok(()),
    }
}
