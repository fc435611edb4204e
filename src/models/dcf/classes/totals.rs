//! How the classes' results add up to the cell's.

use super::{OperatingPoint, Report};
use crate::contract::{OutputId, constants};
use crate::models::dcf::cell::CellLanes;
use crate::simd::{Real, Simd};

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
pub(super) struct Solved<S: Simd> {
    pub values: Vec<Real<S>>,
    stations: Real<S>,
    /// In a second, at one station.
    attempts: Real<S>,
    offered: Real<S>,
    served: Real<S>,
    delivered: Real<S>,
}

impl<S: Simd> Solved<S> {
    #[inline(always)]
    pub fn new(cell: &CellLanes<S>, offered: Real<S>, point: &OperatingPoint<S>, report: Report<S>) -> Self {
        let (Report { values, served }, attempt) = (report, &point.contention.attempt);
        let delivered = served * attempt.success_prob / cell.backoff.effort(attempt).frames_per_attempt;
        let attempts = point.attempt_prob / point.contention.cell_slot(point.attempt_prob);
        Self { values, stations: cell.channel.stations, attempts, offered, served, delivered }
    }

    #[inline(always)]
    fn weight(&self, total: Total) -> Real<S> {
        match total {
            Total::Sum | Total::OverStations => self.stations,
            Total::OverAttempts => self.stations * self.attempts,
            Total::OverOffered => self.stations * self.offered,
            Total::OverServed | Total::DeviationOfPrevious => self.stations * self.served,
            Total::OverDelivered => self.stations * self.delivered,
        }
    }
}

impl Total {
    #[inline(always)]
    pub(super) fn of<S: Simd>(self, classes: &[Solved<S>], column: usize) -> Real<S> {
        let zero = classes[0].stations.constant(0.0);
        let is_deviation = matches!(self, Self::DeviationOfPrevious);
        let (mut weights, mut sum, mut most, mut mean, mut variance) = (zero, zero, zero, zero, zero);
        for class in classes {
            weights += class.weight(self);
        }
        for class in classes {
            let value = class.values[column - usize::from(is_deviation)];
            (sum, most) = (sum + value, value.gt(most).select(value, most));
            mean = (class.weight(self) / weights).mul_add(value, mean);
        }
        match self {
            Self::Sum => sum,
            Self::DeviationOfPrevious => {
                for class in classes {
                    let (deviation, offset) = (class.values[column], class.values[column - 1] - mean);
                    variance += class.weight(self) / weights * deviation.mul_add(deviation, offset * offset);
                }
                variance.sqrt()
            }
            // Rounding must not carry a mean past all its terms, as a probability past 1.
            _ => mean.gt(most).select(most, mean),
        }
    }
}

/// The columns of a cell with classes.
pub(super) struct ClassColumns {
    pub totals: Vec<(OutputId, Total)>,
    /// The same columns, for each class.
    pub own: Vec<Vec<OutputId>>,
    /// One for each class, or none.
    pub distributions: Vec<OutputId>,
}

impl ClassColumns {
    /// What `shaders/dcf/classes/totals.wgsl` needs to know of each column.
    pub fn in_wgsl(&self) -> String {
        let totals = || self.totals.iter().map(|&(_, total)| total);
        let weight_of = |total| match total {
            Total::Sum | Total::OverStations => 0,
            Total::OverAttempts => 1,
            Total::OverOffered => 2,
            Total::OverServed | Total::DeviationOfPrevious => 3,
            Total::OverDelivered => 4,
        };
        let bits = |is: fn(Total) -> bool| totals().rfold(0, |bits, total| bits << 1 | u32::from(is(total)));
        let weights: String = totals().map(|total| format!("{}u, ", weight_of(total))).collect();
        constants!(
            SUMS = bits(|total| matches!(total, Total::Sum)),
            DEVIATIONS = bits(|total| matches!(total, Total::DeviationOfPrevious)),
        ) + &format!("fn weights_of_columns() -> array<u32, FIGURES> {{ return array({weights}); }}\n")
    }
}
