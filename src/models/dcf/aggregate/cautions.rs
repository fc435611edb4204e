//! Where `dcf-aggregate` is far from a simulated cell. `docs/accuracy.md` has the map.

use super::Aggregate;
use crate::contract::{Caution, CautionId, Declaration, Points, Results};
use crate::models::dcf::cautions::{SMALL_WINDOW, is_window_small};
use crate::models::dcf::cell::Cells;
use crate::models::dcf::contention::MBIT_PER_BIT;
use crate::simd::Scalar;

const ONE_FRAME: Caution = Caution {
    name: "one-frame",
    advice: "these stations send one frame at a time, so busy ones bunch; use `dcf-coupled`, or give an `mcs` and a \
             `max_aggregate` above 1",
};
const COLLAPSE: Caution = Caution {
    name: "collapse",
    advice: "the window is too small for so many stations, so a burst can jam the cell for good, and it then carries \
             less than this; use `dcf-sim`, and `confirm` in a search",
};
const KNEE: Caution = Caution {
    name: "knee",
    advice: "the channel is busy and aggregates are still small, so stations bunch: the delay is too short, and a \
             crowded cell may tip over; use `dcf-sim`, and `confirm` in a search",
};

/// The knee is where exchanges fill this share of the time, while aggregates, collisions and loss are all still low.
const KNEE_AIRTIME: f64 = 0.5;
const KNEE_AGGREGATE: f64 = 2.0;
const KNEE_COLLISION_PROB: f64 = 0.3;
const KNEE_BLOCKING_PROB: f64 = 0.01;
/// With fewer collisions than this, the burst that would jam a cell all but never comes.
const COLLAPSE_COLLISION_PROB: f64 = 0.01;

pub(super) struct Cautions {
    small_window: CautionId,
    one_frame: CautionId,
    collapse: CautionId,
    knee: CautionId,
}

impl Cautions {
    pub fn declare(model: &mut Declaration) -> Self {
        let [small_window, one_frame, collapse, knee] =
            [SMALL_WINDOW, ONE_FRAME, COLLAPSE, KNEE].map(|caution| model.caution(caution));
        Self { small_window, one_frame, collapse, knee }
    }

    pub fn of(
        &self,
        model: &Aggregate,
        points: &Points,
        cells: &Cells,
        results: &Results,
        row: usize,
    ) -> Option<CautionId> {
        let (radio, columns) = (model.cell.radio.read(points, row).ok()?, &model.columns);
        let [throughput_mbps, blocking_prob, collision_prob, aggregate_mean] =
            [columns.throughput_mbps, columns.blocking_prob, columns.collision_prob, model.aggregate_mean]
                .map(|column| results.get(column, row));
        let exchange_bits = radio.payload_bits * aggregate_mean * (1.0 - radio.frame_error_prob);
        let airtime = throughput_mbps / (MBIT_PER_BIT * exchange_bits) * radio.timing(1).success;
        let is_at_knee = airtime > KNEE_AIRTIME
            && aggregate_mean < KNEE_AGGREGATE
            && (f64::MIN_POSITIVE..KNEE_COLLISION_PROB).contains(&collision_prob)
            && blocking_prob < KNEE_BLOCKING_PROB;
        let saturated = cells.gather(Scalar::new(), &[row]);
        let (attempt_prob, contention, _) = saturated.saturated(false).solve();
        let can_collapse = collision_prob > COLLAPSE_COLLISION_PROB
            && is_window_small(radio.window, contention.attempt.collision_prob.lanes()[0])
            && saturated.throughput_mbps(attempt_prob, &contention).lanes()[0] < throughput_mbps;
        let rules = [
            (is_window_small(radio.window, collision_prob), self.small_window),
            (radio.aggregate_limit == 1 || points.whole(model.offered.buffer, row) == 1, self.one_frame),
            (can_collapse, self.collapse),
            (is_at_knee, self.knee),
        ];
        rules.into_iter().find_map(|(holds, caution)| holds.then_some(caution))
    }
}
