//! Where `dcf-aggregate` is far from a simulated cell. `docs/accuracy.md` has the map.

use super::Aggregate;
use crate::contract::{Caution, CautionId, Declaration, OutputId, Points, Results};
use crate::models::bss::kernel::figures::StationFigures;
use crate::models::dcf::cautions::{SMALL_WINDOW, is_window_small};
use crate::models::dcf::radio::Radio;

const COLLAPSE: Caution = Caution {
    name: "collapse",
    advice: "the window is too small for so many stations, so a burst can jam the cell for good, and it then carries \
             less than this; use `dcf-sim`, and `confirm` in a search",
};
const KNEE: Caution = Caution {
    name: "knee",
    advice: "many attempts collide and little is lost yet, so a crowded cell may tip over, and the delay then be \
             several times this; use `dcf-sim`, and `confirm` in a search",
};

/// The knee is where attempts collide this often, and buffers refuse less than that.
const KNEE_COLLISION_PROB: f64 = 0.12;
const KNEE_BLOCKING_PROB: f64 = 0.05;
/// With fewer collisions than this, the burst that would jam a cell all but never comes.
const COLLAPSE_COLLISION_PROB: f64 = 0.01;

pub(super) struct Cautions {
    small_window: CautionId,
    collapse: CautionId,
    knee: CautionId,
}

impl Cautions {
    pub fn declare(model: &mut Declaration) -> Self {
        let [small_window, collapse, knee] = [SMALL_WINDOW, COLLAPSE, KNEE].map(|caution| model.caution(caution));
        Self { small_window, collapse, knee }
    }

    /// The columns that [`Self::of`] reads.
    pub fn columns(&self, figures: &StationFigures<OutputId>) -> Vec<OutputId> {
        vec![figures.collision_prob, figures.blocking_prob]
    }

    pub fn of(
        &self,
        model: &Aggregate,
        radio: &Radio,
        points: &Points,
        results: &Results,
        row: usize,
    ) -> Option<CautionId> {
        let [collision_prob, blocking_prob] =
            [model.figures.collision_prob, model.figures.blocking_prob].map(|id| results.get(id, row));
        let widest = radio.window * f64::from(1 << radio.stages.doublings.min(radio.stages.last()));
        let can_collapse =
            collision_prob > COLLAPSE_COLLISION_PROB && points.get(model.cell.stations, row) > 0.5 * widest;
        let rules = [
            (is_window_small(radio.window, collision_prob), self.small_window),
            (can_collapse, self.collapse),
            (collision_prob > KNEE_COLLISION_PROB && blocking_prob < KNEE_BLOCKING_PROB, self.knee),
        ];
        rules.into_iter().find_map(|(holds, caution)| holds.then_some(caution))
    }
}
