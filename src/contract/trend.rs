//! What a model knows of how its outputs follow one parameter. It spares a search most of its trials.

use super::{OutputId, Points};
use crate::simd::InstructionSet;

/// Outputs that never fall as the parameter rises, and for each row whether that is true of it.
pub(crate) struct Rising {
    pub outputs: Vec<OutputId>,
    pub rows: Vec<bool>,
}

pub(crate) trait Trend {
    fn rising(&self, points: &Points) -> Vec<Rising>;

    /// For each row, the factor on the parameter at which the outputs seem to jump, or NaN. It only steers trials,
    /// so a wrong one costs time and changes no answer.
    fn jumps(&self, _instructions: InstructionSet, points: &Points) -> Vec<f64> {
        vec![f64::NAN; points.len()]
    }
}
