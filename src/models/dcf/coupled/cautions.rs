//! Where `dcf-coupled` is far from a simulated cell. `docs/accuracy.md` has the map.

use super::Coupled;
use crate::contract::{Caution, CautionId, Declaration, OutputId, Points, Results};
use crate::models::dcf::cautions::{SMALL_WINDOW, is_window_small};

const OVERLOAD: Caution = Caution {
    name: "overload",
    advice: "the cell is overloaded for some or all of the long run. A real one may take long to tip over (see \
             `congestion_time_s`), and then has shorter delays; use `dcf-sim`, and `confirm` in a search",
};
const FRAME_ERRORS: Caution = Caution {
    name: "frame-errors",
    advice: "errors send some frames into long backoffs, which the chain averages out, so the delay is too short; use \
             `dcf-sim`",
};
const LARGE_WINDOW: Caution = Caution {
    name: "large-window",
    advice: "a backoff outlasts an exchange, and the chain misjudges which frames skip it; use `dcf-sim`",
};
const KNEE: Caution = Caution {
    name: "knee",
    advice: "near the cell's capacity, stations that have collided build long queues, so the delay is too short; use \
             `dcf-sim`, and `confirm` in a search",
};

/// Full buffers hold at least this share of the backlog in a cell that tips over, however seldom.
const OVERLOAD_FULL_SHARE: f64 = 0.02;
/// With fewer collisions the queues stay even. With more blocking they are all full.
const OVERLOAD_COLLISION_PROB: f64 = 0.15;
const OVERLOAD_BLOCKING_PROB: f64 = 0.35;
/// The other cautions are for cells that keep up with their load.
const KEEPING_UP_BLOCKING_PROB: f64 = 0.02;
const COMMON_ERRORS: f64 = 0.15;
/// Mean first backoffs, in exchanges.
const LONG_BACKOFF: f64 = 1.0;
const LARGE_WINDOW_BACKOFF: f64 = 1.5;
const KNEE_BACKOFF: f64 = 0.6;
/// Mean frames in the cell.
const ERRORS_BACKLOG: f64 = 0.7;
const KNEE_BACKLOG: f64 = 2.0;
const KNEE_COLLISION_PROB: f64 = 0.08;

/// In the order of their rules.
pub(super) struct Cautions([CautionId; 5]);

impl Cautions {
    pub fn declare(model: &mut Declaration) -> Self {
        Self([SMALL_WINDOW, OVERLOAD, FRAME_ERRORS, LARGE_WINDOW, KNEE].map(|caution| model.caution(caution)))
    }

    /// The columns that the rules read.
    pub fn columns(model: &Coupled) -> [OutputId; 3] {
        [model.columns.blocking_prob, model.columns.queue_length, model.columns.collision_prob]
    }

    /// The rows that failed are null, and so meet no rule.
    pub fn add(&self, model: &Coupled, points: &Points, results: &mut Results) {
        let [blocking_probs, queue_lengths, collision_probs] = Self::columns(model);
        for run in points.runs(&model.offered.loads()) {
            let Ok(cell) = model.cell.read(points, run.start) else { continue };
            let buffer = points.get(model.offered.buffer, run.start);
            let backoff = 0.5 * (cell.window - 1.0) * cell.timing.slot / cell.timing.success;
            for row in run {
                let (blocking_prob, queue_length) = (results.get(blocking_probs, row), results.get(queue_lengths, row));
                let (collision_prob, backlog) = (results.get(collision_probs, row), cell.stations * queue_length);
                let keeps_up = blocking_prob < KEEPING_UP_BLOCKING_PROB;
                let rules = [
                    is_window_small(cell.window, collision_prob),
                    blocking_prob * buffer > OVERLOAD_FULL_SHARE * queue_length
                        && blocking_prob < OVERLOAD_BLOCKING_PROB
                        && collision_prob > OVERLOAD_COLLISION_PROB,
                    keeps_up
                        && cell.frame_error_prob > COMMON_ERRORS
                        && (backlog > ERRORS_BACKLOG || backoff > LONG_BACKOFF),
                    keeps_up && cell.stations > 1.0 && backoff > LARGE_WINDOW_BACKOFF,
                    keeps_up
                        && collision_prob > KNEE_COLLISION_PROB
                        && backlog > KNEE_BACKLOG
                        && backoff < KNEE_BACKOFF,
                ];
                if let Some(rule) = rules.iter().position(|&holds| holds) {
                    results.caution(row, self.0[rule]);
                }
            }
        }
    }
}
