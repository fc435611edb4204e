//! How a cell's outputs follow its load. `docs/internals/solver.md` gives the argument.

use super::Coupled;
use crate::contract::{Points, Rising, Trend};
use crate::models::dcf::cell::Cells;

impl Trend for Coupled {
    /// Frames that are dropped can leave a crowded cell sooner than a quieter one.
    fn rising(&self, points: &Points) -> Vec<Rising> {
        let (cells, mut holds) = (Cells::read(&self.cell, points, &self.offered.loads()), vec![false; points.len()]);
        for (run, cell) in cells.allowed() {
            holds[run.clone()].fill(cell.stages.retry_limit.is_none() && cell.timing.collision >= cell.timing.slot);
        }
        let columns = &self.columns;
        let outputs = vec![columns.blocking_prob, columns.loss_prob, columns.delay_s, columns.collision_prob];
        vec![Rising { outputs, rows: holds }]
    }
}
