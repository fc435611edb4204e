//! How a cell's outputs follow its load. `docs/internals/solver.md` gives the argument.

use super::Poisson;
use super::kernel::{Solve, Work};
use crate::contract::{Points, Rising, Trend};
use crate::models::dcf::cell::Cells;
use crate::models::dcf::lengthening::services_lengthen;
use crate::simd::InstructionSet;

impl Trend for Poisson {
    fn rising(&self, points: &Points) -> Vec<Rising> {
        let (cell, queue) = (&self.columns, &self.queue);
        let of_service = [cell.attempt_prob, cell.collision_prob, cell.drop_prob, cell.service_time_s];
        let outputs = [of_service, [queue.blocking_prob, queue.loss_prob, queue.delay_s, queue.wait_s]].concat();
        vec![Rising {
            outputs,
            rows: services_lengthen(&Cells::read(&self.cell, points, &self.offered.loads()), points),
        }]
    }

    fn jumps(&self, instructions: InstructionSet, points: &Points) -> Vec<f64> {
        let mut factors = vec![f64::NAN; points.len()];
        instructions.dispatch(Solve { model: self, points, work: Work::TippingPoints(&mut factors) });
        factors
    }
}
