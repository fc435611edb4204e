//! The choice of the one caution that a row shows.

use super::{Caution, CautionId, Declaration, Results};

/// Cautions that a model declares together, the gravest first, for solvers that name them by value.
pub(crate) struct Cautions(Vec<(&'static str, CautionId)>);

impl Cautions {
    pub fn declare(model: &mut Declaration, cautions: &[Caution]) -> Self {
        Self(cautions.iter().map(|&caution| (caution.name, model.caution(caution))).collect())
    }

    /// The gravest of those that were `found`.
    pub fn first(&self, found: &[Caution]) -> Option<CautionId> {
        self.0.iter().find(|(name, _)| found.iter().any(|caution| caution.name == *name)).map(|(_, id)| *id)
    }

    pub fn give_first(&self, found: &[Caution], row: usize, results: &mut Results) {
        if let Some(caution) = self.first(found) {
            results.caution(row, caution);
        }
    }
}
