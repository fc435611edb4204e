//! What a model knows of how its outputs follow one parameter. It spares a search most of its trials.

use super::{OutputId, Points};
use crate::simd::InstructionSet;

pub(crate) trait Trend {
    /// The outputs that never fall as the parameter rises, in the rows of which [`Self::holds`] is true.
    fn rising_outputs(&self) -> Vec<OutputId>;

    fn holds(&self, points: &Points) -> Vec<bool>;

    /// For each row, the factor on the parameter at which the outputs seem to jump, or NaN. It only steers trials,
    /// so a wrong one costs time and changes no answer.
    fn jumps(&self, _instructions: InstructionSet, points: &Points) -> Vec<f64> {
        vec![f64::NAN; points.len()]
    }
}
