//! Whether a busier channel makes every service longer, on which the trends of the cell models rest.

use super::cell::{Cell, Cells};
use super::timing::Timing;
use crate::contract::Points;
use crate::simd::{Scalar, scalar};

/// For each row.
pub(super) fn services_lengthen(cells: &Cells, points: &Points) -> Vec<bool> {
    let mut holds = vec![false; points.len()];
    for (run, cell) in cells.allowed() {
        holds[run.clone()].fill(service_lengthens(cells, cell, run.start));
    }
    holds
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
