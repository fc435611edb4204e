//! `bmap-queue`: BMAP/G/1 (Najjari, chapter 3, after Lucantoni).

mod delay;
mod kernel;
mod moments;
mod passage;
mod reduction;
mod shader;

use std::collections::BTreeMap;
use std::ops::RangeInclusive;

use super::parameters::QueueParameters;
use crate::contract::{
    Declaration, Definition, Model, Output, OutputId, ParameterId, Points, Results, Rising, Setup, Shader, Status,
    Trend,
};
use crate::error::Result;
use crate::models::delays::DelayColumns;
use crate::models::numerics::storage::with_phases;
use crate::models::traffic::arrivals::Arrivals;
use crate::models::traffic::process::Size;
use crate::simd::InstructionSet;

pub(super) const DEFINITION: Definition = Definition {
    name: "bmap-queue",
    summary: "one queue with bursty arrivals and no limit (BMAP/G/1)",
    sections: &["traffic"],
    build,
};

struct Unlimited {
    queue: QueueParameters,
    /// Four counts of frames, and then four times.
    columns: [OutputId; 8],
    delay_columns: DelayColumns,
}

fn build(setup: &Setup, model: &mut Declaration) -> Result<Box<dyn Model>> {
    let queue = QueueParameters::declare(setup, model)?;
    let columns = [
        ("queue_length", "frames", "mean frames, the one in service included"),
        ("queue_length_std", "frames", "standard deviation of the queue length"),
        ("queue_length_at_departure", "frames", "mean frames that a departure leaves behind"),
        ("queue_length_at_departure_std", "frames", "standard deviation of the frames left behind"),
        ("wait_s", "s", "mean time from arrival to the start of service"),
        ("wait_std_s", "s", "standard deviation of the wait"),
        ("workload_s", "s", "mean work in the queue at any time: the virtual wait"),
        ("delay_s", "s", "mean time from arrival to the end of service"),
    ];
    let columns = columns.map(|(name, unit, about)| model.output(Output::real(name, unit, about)));
    model.refuse(&["servers"], "this queue has one server; `bmap-buffer` and `queue-sim` take several");
    Ok(Box::new(Unlimited { queue, columns, delay_columns: DelayColumns::declare(model, None) }))
}

impl Unlimited {
    /// ρ. As typed where it can be, since 1 − ρ needs all its digits.
    #[inline(always)]
    fn utilisation(&self, points: &Points, arrivals: &Arrivals, row: usize) -> f64 {
        match points.get(self.queue.utilisation, row) {
            given if !given.is_nan() && !arrivals.is_idle(row) => given,
            _ => arrivals.rates[row] * points.get(self.queue.service_time_s, row),
        }
    }

    /// The size of a row's traffic, or why it has no results.
    fn size(&self, points: &Points, arrivals: &Arrivals, row: usize) -> Result<Size, (Status, &'static str)> {
        let size = arrivals.size(row).map_err(|reason| (Status::Invalid, reason))?;
        // A rate and a service time that are typed as each other's inverse may multiply to just under 1.
        if self.utilisation(points, arrivals, row) >= 1.0 - 2.0 * f64::EPSILON {
            return Err((Status::Unstable, "the utilisation is 1 or more, so the queue grows without limit"));
        }
        let events = arrivals.fastest(row) * points.get(self.queue.service_time_s, row);
        let objection = kernel::objection(size, events, points.get(self.queue.service_scv, row));
        objection.map_or(Ok(size), |reason| Err((Status::NotConverged, reason)))
    }
}

impl Trend for Unlimited {
    fn rising(&self, points: &Points) -> Vec<Rising> {
        let [length, _, left_behind, _, wait, _, workload, delay] = self.columns;
        let outputs =
            [length, left_behind, wait, workload, delay].into_iter().chain(self.delay_columns.all()).collect();
        vec![Rising { outputs, rows: self.queue.growing_rows(points) }]
    }
}

impl Model for Unlimited {
    fn solve(&self, instructions: InstructionSet, points: &Points, results: &mut Results) {
        let arrivals = &self.queue.arrivals(points);
        let mut groups: BTreeMap<Size, Vec<usize>> = BTreeMap::new();
        for row in 0..points.len() {
            match self.size(points, arrivals, row) {
                Ok(size) => groups.entry(size).or_default().push(row),
                Err((status, reason)) => results.fail(row, status, reason),
            }
        }
        for (size, rows) in groups {
            let group = kernel::Group {
                model: self,
                points,
                arrivals,
                size,
                rows: &rows,
                results,
                too_large_together: Vec::new(),
            };
            with_phases(instructions, size.phases, group);
        }
    }

    fn is_exact(&self) -> bool {
        true
    }

    fn trend(&self, over: ParameterId) -> Option<&dyn Trend> {
        self.queue.loads().contains(&over).then_some(self)
    }

    fn shader(&self) -> Option<&dyn Shader> {
        Some(self)
    }

    fn batch_points(&self) -> RangeInclusive<usize> {
        self.queue.traffic.batch_points()
    }
}
