//! Where `dcf-coupled` is far from a simulated cell. `docs/accuracy.md` has the map.

use super::Coupled;
use crate::contract::{Caution, CautionId, Declaration, OutputId, Points, Results};
use crate::models::dcf::cautions::{SMALL_WINDOW, is_window_small};
use crate::models::dcf::cell::{Cell, Cells};
use crate::simd::vectorised;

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

/// Full buffers hold at least this share of the backlog in a cell that tips over, however seldom. Long ones may not
/// fill, but then each holds several frames.
const OVERLOAD_FULL_SHARE: f64 = 0.02;
const OVERLOAD_QUEUE_LENGTH: f64 = 2.0;
/// With fewer collisions the queues stay even.
const OVERLOAD_COLLISION_PROB: f64 = 0.15;
/// With more blocking they are all full, and soon, unless the frames offered would fit in less airtime than this.
const OVERLOAD_BLOCKING_PROB: f64 = 0.35;
const OVERLOAD_AIRTIME: f64 = 0.9;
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

/// By a row's marks, with a bit for each rule. The lowest wins.
pub(super) struct Cautions([Option<CautionId>; 32]);

impl Cautions {
    pub fn declare(model: &mut Declaration) -> Self {
        let ids = [SMALL_WINDOW, OVERLOAD, FRAME_ERRORS, LARGE_WINDOW, KNEE].map(|caution| model.caution(caution));
        Self(std::array::from_fn(|marks| ids.get(marks.trailing_zeros() as usize).copied()))
    }

    /// The columns that the rules read.
    pub fn columns(model: &Coupled) -> [OutputId; 3] {
        [model.columns.blocking_prob, model.columns.queue_length, model.columns.collision_prob]
    }

    /// The rows that failed are null, and so meet no rule.
    pub fn add(&self, model: &Coupled, points: &Points, results: &mut Results) {
        let cells = Cells::read(&model.cell, points, &model.offered.loads());
        let (rates, mut marks) = (model.offered.arrival_rates(points, &cells), vec![0; points.len()]);
        for (run, cell) in cells.allowed() {
            let [blocking_probs, queue_lengths, collision_probs] =
                Self::columns(model).map(|column| &results.scalars[column.0][run.clone()]);
            let (buffer, marks) = (points.get(model.offered.buffer, run.start), &mut marks[run.clone()]);
            vectorised(
                #[inline(always)]
                || {
                    for (row, (marks, &rate)) in marks.iter_mut().zip(&rates[run.clone()]).enumerate() {
                        *marks = marks_of(
                            cell,
                            buffer,
                            rate,
                            [blocking_probs[row], queue_lengths[row], collision_probs[row]],
                        );
                    }
                },
            );
        }
        results.add_cautions(marks.iter().map(|&marks| self.0[usize::from(marks & 31)]));
    }
}

/// It has no branches, so that its loop vectorises.
#[inline(always)]
fn marks_of(cell: &Cell, buffer: f64, rate: f64, [blocking_prob, queue_length, collision_prob]: [f64; 3]) -> u8 {
    let (backoff, backlog) =
        (0.5 * (cell.window - 1.0) * cell.timing.slot / cell.timing.success, cell.stations * queue_length);
    let offered_airtime = rate * (cell.stations * cell.timing.success / (1.0 - cell.frame_error_prob));
    let is_congested =
        (blocking_prob * buffer > OVERLOAD_FULL_SHARE * queue_length) | (queue_length > OVERLOAD_QUEUE_LENGTH);
    let may_be_quiet = (blocking_prob < OVERLOAD_BLOCKING_PROB) | (offered_airtime < OVERLOAD_AIRTIME);
    let keeps_up = blocking_prob < KEEPING_UP_BLOCKING_PROB;
    let rules = [
        is_window_small(cell.window, collision_prob),
        is_congested & may_be_quiet & (collision_prob > OVERLOAD_COLLISION_PROB),
        keeps_up & (cell.frame_error_prob > COMMON_ERRORS) & ((backlog > ERRORS_BACKLOG) | (backoff > LONG_BACKOFF)),
        keeps_up & (cell.stations > 1.0) & (backoff > LARGE_WINDOW_BACKOFF),
        keeps_up & (collision_prob > KNEE_COLLISION_PROB) & (backlog > KNEE_BACKLOG) & (backoff < KNEE_BACKOFF),
    ];
    rules.into_iter().rfold(0, |marks, holds| marks << 1 | u8::from(holds))
}
