//! Contention that follows the load: an interferer has a frame with chance ρ, and ρ follows from the service time.

use super::access::{Access, ContentionInputs};
use crate::models::network::{Failure, Solved};

const TOLERANCE: f64 = 1e-13;
const MAX_STEPS: usize = 200;

/// The least congested state in which Iρ interferers contend. `utilisation` gives ρ, which is below 1 when `saturated`.
pub(super) fn solve(
    inputs: &ContentionInputs,
    saturated: &Access,
    utilisation: impl Fn(&Access) -> f64,
) -> Solved<Access> {
    let evaluate = |exposure: f64| {
        let access = inputs.at_exposure(exposure);
        (access, inputs.interferers as f64 * utilisation(&access) - access.contenders)
    };
    let (idle, wanting) = evaluate(0.0);
    if wanting == 0.0 {
        return Ok(idle);
    }
    // The bracket grows from an idle network. The Illinois rule then closes it.
    let top = -saturated.clear_prob.ln();
    let (mut low, mut high) = ((0.0, wanting), None::<(f64, f64)>);
    let (mut exposure, mut was_low) = (top.min(wanting * idle.attempt_prob), true);
    for _ in 0..MAX_STEPS {
        let (access, gap) = evaluate(exposure);
        if gap.abs() <= TOLERANCE * access.contenders {
            return Ok(access);
        }
        let is_low = gap > 0.0;
        let shrink = if std::mem::replace(&mut was_low, is_low) == is_low { 0.5 } else { 1.0 };
        match is_low {
            true => (low, high) = ((exposure, gap), high.map(|(at, gap)| (at, shrink * gap))),
            false => (low, high) = ((low.0, shrink * low.1), Some((exposure, gap))),
        }
        exposure = high.map_or(top.min(2.0 * exposure), |high| low.0 + (high.0 - low.0) * (low.1 / (low.1 - high.1)));
    }
    Err(Failure::not_converged("the interferers' utilisation did not settle"))
}
