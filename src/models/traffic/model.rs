//! The model `traffic`: the descriptors of a shape at a rate.

use std::ops::RangeInclusive;

use super::{Descriptors, TrafficParameters};
use crate::contract::{
    Declaration, Definition, Model, Output, OutputId, Parameter, ParameterId, Points, Results, Setup, Status,
};
use crate::error::Result;
use crate::simd::InstructionSet;

pub(super) const DEFINITION: Definition = Definition {
    name: "traffic",
    summary: "how bursty a shape of traffic is: its gaps, their correlation and its dispersion",
    sections: &["traffic"],
    build,
};

struct Traffic {
    traffic: TrafficParameters,
    arrival_rate: ParameterId,
    lag: ParameterId,
    columns: [OutputId; 6],
    lag_correlation: OutputId,
}

fn build(setup: &Setup, model: &mut Declaration) -> Result<Box<dyn Model>> {
    let traffic = TrafficParameters::declare(setup, model, "video", &[])?;
    let rate = Parameter::real("arrival_rate", "1/s", "frames a second; typed-in traffic has its own by default");
    let rate = rate.at_least(1e-100).at_most(1e100).known_as("lambda");
    let arrival_rate = model.parameter(if traffic.any_has_own_rate() { rate.optional() } else { rate });
    let lag = Parameter::integer("lag", "batches", "the distance between the gaps of `lag_correlation`");
    let lag = model.parameter(lag.at_least(1.0).optional());
    let columns = [
        ("batch_rate", "1/s", "batches a second"),
        ("batch_mean", "frames", "mean size of a batch"),
        ("interarrival_scv", "", "squared coefficient of variation of the gap between batches"),
        ("lag1_correlation", "", "correlation of one gap with the next"),
        ("idc_1s", "", "variance over mean of the frames in one second"),
        ("idc_limit", "", "variance over mean of the frames in a long time"),
    ]
    .map(|(name, unit, about)| model.output(Output::real(name, unit, about)));
    let lag_correlation = Output::real("lag_correlation", "", "correlation of gaps that are `lag` apart");
    let lag_correlation = model.output(lag_correlation.only_with(lag));
    Ok(Box::new(Traffic { traffic, arrival_rate, lag, columns, lag_correlation }))
}

impl Model for Traffic {
    fn solve(&self, _: InstructionSet, points: &Points, results: &mut Results) {
        for run in points.runs(&[self.lag]) {
            let of = match self.traffic.process(points, run.start, points.get(self.arrival_rate, run.start)) {
                Ok(process) => Descriptors::of(&process),
                Err(reason) => {
                    run.for_each(|row| results.fail(row, Status::Invalid, reason));
                    continue;
                }
            };
            let values =
                [of.batch_rate, of.batch_mean, of.interarrival_scv, of.correlation(1), of.idc(1.0), of.idc_limit()];
            for row in run {
                self.columns.iter().zip(values).for_each(|(&column, value)| results.set(column, row, value));
                if !points.get(self.lag, row).is_nan() {
                    results.set(self.lag_correlation, row, of.correlation(points.get(self.lag, row) as u64));
                }
            }
        }
    }

    fn batch_points(&self) -> RangeInclusive<usize> {
        16..=1024
    }
}
