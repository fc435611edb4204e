//! How a cell's outputs follow its load. `docs/internals/solver.md` gives the argument.

use super::Poisson;
use super::kernel::{Solve, Work};
use crate::contract::{OutputId, Points, Trend};
use crate::models::dcf::cell::{Cell, Cells};
use crate::models::dcf::timing::Timing;
use crate::simd::{InstructionSet, Scalar, scalar};

impl Trend for Poisson {
    fn rising_outputs(&self) -> Vec<OutputId> {
        let (cell, queue) = (&self.columns, &self.queue);
        let of_service = [cell.attempt_prob, cell.collision_prob, cell.drop_prob, cell.service_time_s];
        [&of_service[..], &[queue.blocking_prob, queue.loss_prob, queue.delay_s, queue.wait_s]].concat()
    }

    fn holds(&self, points: &Points) -> Vec<bool> {
        let (cells, mut holds) = (Cells::read(&self.cell, points, &self.offered.loads()), vec![false; points.len()]);
        for (run, cell) in cells.allowed() {
            holds[run.clone()].fill(service_lengthens(&cells, cell, run.start));
        }
        holds
    }

    fn jumps(&self, instructions: InstructionSet, points: &Points) -> Vec<f64> {
        let mut factors = vec![f64::NAN; points.len()];
        instructions.dispatch(Solve { model: self, points, work: Work::TippingPoints(&mut factors) });
        factors
    }
}

/// Whether a service only grows longer, in distribution, as τ rises to saturation.
fn service_lengthens(cells: &Cells, cell: &Cell, row: usize) -> bool {
    let Timing { slot, success, collision, .. } = cell.timing;
    if success < slot || collision >= success {
        return success >= slot && collision == success;
    }
    // Short collisions can end a frame's last attempt early, and past this τ/(1 − τ) they shorten the mean slot.
    let odds = (success - slot) / ((success - collision) * (cell.stations - 2.0).max(0.0));
    let is_past_saturation = || {
        let lanes = cells.gather(Scalar::new(), &[row]);
        let (attempt_prob, contention) = lanes.channel.contend(scalar(odds.ln_1p()));
        attempt_prob.ge(lanes.backoff.effort(&contention.attempt).saturated_attempt_prob()).all()
    };
    cell.stages.retry_limit.is_none() && (odds == f64::INFINITY || is_past_saturation())
}
