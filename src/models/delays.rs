//! The columns that describe a queue's delay beyond its mean.

use super::numerics::distribution::Distribution;
use crate::contract::{Declaration, Output, OutputId, Parameter, ParameterId, Points, Results, Status};

const PERCENTS: [u8; 4] = [50, 90, 95, 99];

pub(crate) fn deadline_parameter() -> Parameter {
    Parameter::real("deadline_s", "s", "the delay beyond which a frame is late").above(0.0).optional()
}

pub(crate) fn late_output(deadline_s: ParameterId) -> Output {
    let about = "the share of admitted frames whose delay is above `deadline_s`";
    Output::real("late_prob", "", about).nullable().only_with(deadline_s)
}

pub(crate) struct DelayColumns {
    deadline_s: ParameterId,
    quantiles: [OutputId; PERCENTS.len()],
    late_prob: OutputId,
}

impl DelayColumns {
    /// They describe the steady state, so a model that has a `time_s` lacks them when that is given.
    pub fn declare(model: &mut Declaration, time_s: Option<ParameterId>) -> Self {
        let deadline_s = model.parameter(deadline_parameter());
        time_s.into_iter().for_each(|time_s| model.at_most_one_of(&[time_s, deadline_s]));
        let mut declare = |output: Output| model.output(time_s.into_iter().fold(output, Output::only_without));
        let quantiles = PERCENTS.map(|percent| {
            let about = format!("the delay that {percent} % of admitted frames stay within");
            declare(Output::real(&format!("delay_p{percent}_s"), "s", &about).nullable().on_request())
        });
        Self { deadline_s, quantiles, late_prob: declare(late_output(deadline_s)) }
    }

    pub fn are_wanted(&self, results: &Results) -> bool {
        self.all().any(|output| results.wants(output))
    }

    pub fn all(&self) -> impl Iterator<Item = OutputId> {
        self.quantiles.into_iter().chain([self.late_prob])
    }

    /// Sets those that are wanted, or fails the row. `delay` counts time in `unit` seconds.
    pub fn store(&self, delay: &mut dyn Distribution, unit: f64, points: &Points, row: usize, results: &mut Results) {
        let mut fill = || {
            for (output, percent) in self.quantiles.into_iter().zip(PERCENTS) {
                if results.wants(output) {
                    results.set(output, row, unit * delay.quantile(f64::from(percent) / 100.0)?);
                }
            }
            // A deadline that is typed as a multiple of a fixed service time must not fall just short of it.
            let deadline = points.get(self.deadline_s, row) / unit * (1.0 + 4.0 * f64::EPSILON);
            if results.wants(self.late_prob) && !deadline.is_nan() {
                results.set(self.late_prob, row, delay.tail(deadline)?);
            }
            Some(())
        };
        if fill().is_none() {
            let reason = "the delay's distribution cannot be resolved; docs/models/delays.md gives the limits";
            results.fail(row, Status::NotConverged, reason);
        }
    }
}
