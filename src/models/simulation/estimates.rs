//! From replications to columns: each figure with its 95 % interval, the delay's quantiles, and a test for drift.

use statrs::distribution::{ContinuousCDF, StudentsT};

use super::run::Observations;
use super::tally::Tally;
use crate::contract::{Declaration, Kind, Output, OutputId};

const QUANTILES: [u8; 4] = [50, 90, 95, 99];
/// With no event in n trials, a chance above this over n is ruled out at 95 %.
const RULE_OF_THREE: f64 = 3.0;
/// Two estimates that agree in a steady state show drift when they differ by more than this share, and by more
/// than chance explains at this confidence.
const DRIFT_SHARE: f64 = 0.03;
const DRIFT_CONFIDENCE: f64 = 0.999;

/// A figure that is one sum over another.
#[derive(Clone, Copy)]
pub(super) struct Measure {
    pub name: &'static str,
    pub unit: &'static str,
    pub about: &'static str,
    pub sums: fn(&Tally) -> (f64, f64),
    /// The first sum counts events among the trials that the second counts.
    pub counts_trials: bool,
}

impl Measure {
    pub const fn mean(
        name: &'static str,
        unit: &'static str,
        about: &'static str,
        sums: fn(&Tally) -> (f64, f64),
    ) -> Self {
        Self { name, unit, about, sums, counts_trials: false }
    }

    pub const fn chance(name: &'static str, about: &'static str, sums: fn(&Tally) -> (f64, f64)) -> Self {
        Self { name, unit: "", about, sums, counts_trials: true }
    }
}

const BUFFER_MEASURES: [Measure; 5] = [
    Measure::mean("empty_prob", "", "the share of time that a buffer is empty", |t| (t.empty_s, t.observed_s)),
    Measure::chance("blocking_prob", "the share of frames refused by a full buffer", |t| (t.refused, t.offered)),
    Measure::mean("queue_length", "frames", "mean frames in a buffer, the one in service included", |t| {
        (t.frame_seconds(), t.observed_s)
    }),
    Measure::mean("delay_s", "s", "mean time from arrival to the end of service", |t| (t.delay_s, t.served)),
    Measure::mean("wait_s", "s", "mean time from arrival to the start of service", |t| (t.wait_s, t.served)),
];

/// The ratio of the pooled sums, and its standard error by the delta method.
fn ratio(sums: impl Iterator<Item = (f64, f64)> + Clone) -> (f64, f64) {
    let count = sums.clone().count() as f64;
    let (above, below) = sums.clone().fold((0.0, 0.0), |total, (a, b)| (total.0 + a, total.1 + b));
    let value = if below > 0.0 { above / below } else { f64::NAN };
    let squares: f64 = sums.map(|(above, below)| (above - value * below).powi(2)).sum();
    (value, if count > 1.0 { (squares * count / (count - 1.0)).sqrt() / below } else { f64::NAN })
}

/// The standard errors that a two-sided interval reaches to. NaN for one replication.
fn student_factor(replications: usize, confidence: f64) -> f64 {
    StudentsT::new(0.0, 1.0, replications as f64 - 1.0).map_or(f64::NAN, |t| t.inverse_cdf(0.5 + confidence / 2.0))
}

/// A figure, and half its 95 % interval.
pub(super) type Estimate = [f64; 2];

/// Estimates one sum over another, from those two sums in each replication.
#[derive(Clone, Copy)]
pub(super) struct Intervals {
    factor: f64,
}

impl Intervals {
    pub fn new(replications: usize) -> Self {
        Self { factor: student_factor(replications, 0.95) }
    }

    pub fn mean(self, sums: impl Iterator<Item = (f64, f64)> + Clone) -> Estimate {
        let (value, error) = ratio(sums);
        [value, self.factor * error]
    }

    /// The first sum counts events among the trials that the second counts.
    pub fn chance(self, sums: impl Iterator<Item = (f64, f64)> + Clone) -> Estimate {
        match self.mean(sums.clone()) {
            [0.0, 0.0] => [0.0, (RULE_OF_THREE / sums.map(|(_, trials)| trials).sum::<f64>()).min(1.0)],
            estimate => estimate,
        }
    }
}

/// The column of a figure's interval.
pub(super) fn interval_output(figure: &Output) -> Output {
    let (name, about) = (format!("{}_ci95", figure.name), format!("half the 95 % interval of `{}`", figure.name));
    Output { name, about, ..figure.clone() }.nullable()
}

pub(super) fn drifting_output() -> Output {
    let about = "the buffers had not settled after the warm-up, so the run needs more `seconds`";
    Output::new("drifting", Kind::Flag, "", about).nullable()
}

/// Declares each measure's column and its interval's, in the order of [`measure_values`].
pub(super) fn declare_measures(model: &mut Declaration, measures: &[Measure]) -> Vec<OutputId> {
    let declare = |&Measure { name, unit, about, .. }: &Measure| {
        let figure = Output::real(name, unit, about).nullable();
        let interval = interval_output(&figure);
        [figure, interval].map(|output| model.output(output))
    };
    measures.iter().flat_map(declare).collect()
}

pub(super) fn measure_values(measures: &[Measure], tallies: &[Tally]) -> Vec<f64> {
    let intervals = Intervals::new(tallies.len());
    let with_interval = |measure: &Measure| {
        let sums = tallies.iter().map(measure.sums);
        if measure.counts_trials { intervals.chance(sums) } else { intervals.mean(sums) }
    };
    measures.iter().flat_map(with_interval).collect()
}

/// Declares the columns of buffers that are offered traffic, in the order of [`buffer_values`].
pub(super) fn declare_buffer_columns(model: &mut Declaration) -> Vec<OutputId> {
    let mut columns = declare_measures(model, &BUFFER_MEASURES);
    for percent in QUANTILES {
        let about = format!("the delay that {percent} % of frames stay within");
        columns.push(model.output(Output::real(&format!("delay_p{percent}_s"), "s", &about).nullable()));
    }
    columns.push(model.output(drifting_output()));
    columns
}

pub(super) fn buffer_values(seen: &Observations) -> Vec<f64> {
    let mut values = measure_values(&BUFFER_MEASURES, &seen.tallies);
    values.extend(QUANTILES.map(|percent| seen.delays.quantile(f64::from(percent) / 100.0)));
    values.push(if seen.tallies.len() > 1 { f64::from(u8::from(is_drifting(&seen.tallies))) } else { f64::NAN });
    values
}

/// In a steady state the two halves of a run hold as many frames as each other, and Little's law holds.
pub(super) fn is_drifting(tallies: &[Tally]) -> bool {
    let factor = student_factor(tallies.len(), DRIFT_CONFIDENCE);
    let halves = ratio(tallies.iter().map(|tally| (tally.early_frame_seconds, tally.late_frame_seconds)));
    let little = ratio(tallies.iter().map(|tally| (tally.delay_s, tally.frame_seconds())));
    [halves, little].into_iter().any(|(value, error)| (value - 1.0).abs() > DRIFT_SHARE.max(factor * error))
}
