//! How a cell's outputs follow its load. `docs/internals/solver.md` gives the argument.

use super::Coupled;
use crate::contract::{OutputId, Points, Trend};
use crate::models::dcf::cell::Cells;

impl Trend for Coupled {
    fn rising_outputs(&self) -> Vec<OutputId> {
        let columns = &self.columns;
        vec![columns.blocking_prob, columns.loss_prob, columns.delay_s, columns.collision_prob]
    }

    /// Frames that are dropped can leave a crowded cell sooner than a quieter one.
    fn holds(&self, points: &Points) -> Vec<bool> {
        let (cells, mut holds) = (Cells::read(&self.cell, points, &self.offered.loads()), vec![false; points.len()]);
        for (run, cell) in cells.allowed() {
            holds[run.clone()].fill(cell.stages.retry_limit.is_none() && cell.timing.collision >= cell.timing.slot);
        }
        holds
    }
}
