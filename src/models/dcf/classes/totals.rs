//! How the classes' results add up to the cell's.

use super::{Report, View};
use crate::models::dcf::backoff::Backoff;
use crate::models::dcf::cell::Cell;
use crate::models::traffic::arrivals::FAINTEST_RATE;
use crate::simd::scalar;

#[derive(Clone, Copy)]
pub(crate) enum Total {
    Sum,
    /// Means, over what each names.
    OverStations,
    OverAttempts,
    OverOffered,
    OverServed,
    OverDelivered,
    /// The deviation, over the frames served, of what the column before gives the mean of.
    DeviationOfPrevious,
}

/// One solved class.
pub(super) struct Solved<'a> {
    pub cell: &'a Cell,
    pub rate: f64,
    pub view: View,
    pub report: Report,
}

impl Solved<'_> {
    pub fn value(&self, column: usize) -> f64 {
        self.report.values[column].lanes()[0]
    }

    fn weight(&self, total: Total) -> f64 {
        let (attempts, served) = (self.view.attempt_prob.lanes()[0], self.report.served.lanes()[0]);
        let contention = &self.view.contention;
        let for_station = match total {
            Total::Sum | Total::OverStations => 1.0,
            Total::OverAttempts => attempts,
            Total::OverOffered => self.rate.max(FAINTEST_RATE),
            Total::OverServed | Total::DeviationOfPrevious => served,
            Total::OverDelivered => {
                let backoff = Backoff { window: scalar(self.cell.window), stages: self.cell.stages };
                let effort = backoff.effort(&contention.attempt);
                served * (contention.attempt.success_prob / effort.frames_per_attempt).lanes()[0]
            }
        };
        self.cell.stations * for_station
    }
}

impl Total {
    pub(super) fn of(self, classes: &[Solved], column: usize) -> f64 {
        let mean = |value: &dyn Fn(&Solved) -> f64| {
            let total: f64 = classes.iter().map(|class| class.weight(self)).sum();
            classes.iter().map(|class| class.weight(self) / total * value(class)).sum::<f64>()
        };
        match self {
            Self::Sum => classes.iter().map(|class| class.value(column)).sum(),
            Self::DeviationOfPrevious => {
                let centre = mean(&|class| class.value(column - 1));
                mean(&|class| class.value(column).powi(2) + (class.value(column - 1) - centre).powi(2)).sqrt()
            }
            // Rounding must not carry a mean past all its terms, as a probability past 1.
            _ => {
                let (mean, most) =
                    (mean(&|class| class.value(column)), classes.iter().map(|class| class.value(column)));
                let most = most.fold(0.0, f64::max);
                if mean > most { most } else { mean }
            }
        }
    }
}
