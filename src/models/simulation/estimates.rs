//! From replications to columns: each figure with its 95 % interval, the delay's quantiles, and a test for drift.

use statrs::distribution::{ContinuousCDF, StudentsT};

use super::tally::{Histogram, Tally};
use crate::contract::{Declaration, Kind, Output, OutputId};

pub(super) const QUANTILES: [u8; 4] = [50, 90, 95, 99];
/// With no event in n trials, a chance above this over n is ruled out at 95 %.
const RULE_OF_THREE: f64 = 3.0;
/// Even at full load, chance moves a queue by only about the root of the frames that pass. So many times that is drift.
const MAX_BACKLOG_CHANGE: f64 = 3.0;
/// Replications whose mean delays give a larger relative standard error are too short to show a steady state.
const MAX_DELAY_ERROR: f64 = 0.12;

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
pub(super) fn ratio(sums: impl Iterator<Item = (f64, f64)> + Clone) -> (f64, f64) {
    let count = sums.clone().count() as f64;
    let (above, below) = sums.clone().fold((0.0, 0.0), |total, (a, b)| (total.0 + a, total.1 + b));
    let value = if below > 0.0 { above / below } else { f64::NAN };
    let squares: f64 = sums.map(|(above, below)| (above - value * below).powi(2)).sum();
    (value, if count > 1.0 { (squares * count / (count - 1.0)).sqrt() / below } else { f64::NAN })
}

/// The standard errors that a two-sided interval reaches to. NaN for one replication.
pub(super) fn student_factor(replications: usize, confidence: f64) -> f64 {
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

/// The delays of one class or flow, over its replications.
#[derive(Clone, Default)]
pub(super) struct Delays {
    pub pooled: Histogram,
    /// The [`QUANTILES`] of each replication that saw a frame.
    quantiles: Vec<[f64; 4]>,
}

impl Delays {
    pub fn add(&mut self, replication: &Histogram) {
        self.pooled.merge(replication);
        let quantiles = QUANTILES.map(|percent| replication.quantile(f64::from(percent) / 100.0));
        self.quantiles.extend((!quantiles[0].is_nan()).then_some(quantiles));
    }

    /// One of the [`QUANTILES`] of all the frames. Its interval comes from the spread of the replications' own.
    pub fn quantile(&self, percent: u8) -> Estimate {
        let level = QUANTILES.iter().position(|&known| known == percent);
        let own = self.quantiles.iter().filter_map(|own| Some((own[level?], 1.0)));
        let [_, interval] = Intervals::new(self.quantiles.len()).mean(own);
        [self.pooled.quantile(f64::from(percent) / 100.0), interval]
    }
}

/// Several classes as one, in each replication.
pub(super) fn pooled(classes: &[Vec<Tally>]) -> Vec<Tally> {
    let replications = classes.iter().map(Vec::len).max().unwrap_or(0);
    let total = |index| classes.iter().filter_map(|class| class.get(index)).fold(Tally::default(), |a, b| a + *b);
    (0..replications).map(total).collect()
}

/// The column of a figure's interval.
pub(super) fn interval_output(figure: &Output) -> Output {
    let (name, about) = (format!("{}_ci95", figure.name), format!("half the 95 % interval of `{}`", figure.name));
    Output { name, about, ..figure.clone() }.nullable()
}

pub(super) fn drifting_output() -> Output {
    let about = "the buffers had not settled after the warm-up, so the run needed more `seconds`";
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
        let quantile = Output::real(&format!("delay_p{percent}_s"), "s", &about).nullable();
        let interval = interval_output(&quantile);
        columns.extend([quantile, interval].map(|output| model.output(output)));
    }
    columns.push(model.output(drifting_output()));
    columns
}

pub(super) fn buffer_values(tallies: &[Tally], delays: &Delays) -> Vec<f64> {
    let mut values = measure_values(&BUFFER_MEASURES, tallies);
    values.extend(QUANTILES.iter().flat_map(|&percent| delays.quantile(percent)));
    values.push(drifting(has_moved(tallies), tallies));
    values
}

/// The column `drifting`. NaN if one replication cannot tell.
pub(super) fn drifting(has_moved: bool, tallies: &[Tally]) -> f64 {
    if has_moved || tallies.len() > 1 {
        f64::from(u8::from(has_moved || Drift::PLAIN.is_in(tallies) || is_too_short(tallies)))
    } else {
        f64::NAN
    }
}

/// Whether a backlog grew or shrank through the run. Unlike a test on intervals, it needs no replications.
pub(super) fn has_moved(tallies: &[Tally]) -> bool {
    let all = tallies.iter().fold(Tally::default(), |all, tally| all + *tally);
    let admitted = all.offered - all.refused;
    (admitted - all.served).abs() > MAX_BACKLOG_CHANGE * admitted.max(all.served).sqrt()
}

/// Two estimates that agree in a steady state show drift when they differ by more than a share, and by more than
/// chance explains at a confidence.
#[derive(Clone, Copy)]
pub(super) struct Drift {
    share: f64,
    confidence: f64,
}

impl Drift {
    /// Enough to doubt a run's figures.
    pub const PLAIN: Self = Self { share: 0.03, confidence: 0.999 };
    /// Enough to make a run longer.
    pub const FAINT: Self = Self { share: 0.002, confidence: 0.99 };

    /// In a steady state the two halves of a run hold as many frames as each other, and Little's law holds.
    pub fn is_in(self, tallies: &[Tally]) -> bool {
        let factor = student_factor(tallies.len(), self.confidence);
        let halves = ratio(tallies.iter().map(|tally| (tally.early_frame_seconds, tally.late_frame_seconds)));
        let little = ratio(tallies.iter().map(|tally| (tally.delay_s, tally.frame_seconds())));
        let differs =
            |(value, error): (f64, f64)| (value - 1.0).abs() > self.share && (value - 1.0).abs() > factor * error;
        differs(halves) || differs(little)
    }
}

/// Whether the replications disagree so much that no test could find a drift in them.
pub(super) fn is_too_short(tallies: &[Tally]) -> bool {
    let (delay, error) = ratio(tallies.iter().map(|tally| (tally.delay_s, tally.served)));
    error > MAX_DELAY_ERROR * delay
}
