//! How long a point is simulated: as long as it asks, or until its figures have settled.
//!
//! A run that stops as soon as its interval is narrow favours intervals that are too narrow. So shorter runs only say
//! how long the next must be, and the one that counts is planned to meet the bound with room to spare.

use super::estimates::{Drift, has_moved, is_too_short, pooled, ratio, student_factor};
use super::run::{Demands, Run};
use super::tally::{Tally, Window};
use crate::contract::Status;
use crate::input::to_significant_digits;

const WARM_UP_SHARE: f64 = 0.1;
/// Half the 95 % interval as a share of the figure: what a settled run must reach, and what it is planned for.
const MAX_SPREAD: f64 = 0.05;
const PLANNED_SPREAD: f64 = 0.025;
/// The frames that leave in each replication of the first run, and the most that are offered in one of the last.
const FIRST_FRAMES: f64 = 1e4;
const MAX_FRAMES: f64 = 2e7;
/// The frames of one aggregate tell little more than this many would alone.
const FRAMES_IN_ATTEMPT: f64 = 10.0;
/// How much longer each run is than the one before.
const MIN_GROWTH: f64 = 4.0;
const MAX_GROWTH: f64 = 32.0;
/// One replication has no interval, so this many find its length.
const PILOT_REPLICATIONS: usize = 5;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Length {
    Seconds(f64),
    Frames(f64),
    /// Until it has settled.
    Open,
}

/// What a point's parameters ask for.
pub(super) struct Request {
    pub length: Length,
    /// The warm-up lasts at least as long as it takes to send this many times what the buffers start with.
    pub warm_up_buffers: f64,
    /// All but its window.
    pub run: Run,
}

/// What is known of a system before it is simulated. Rates are in frames a second, over all its sources.
pub(super) struct Workload<'a> {
    /// Saturated sources count with what they can send.
    pub arrival_rate: f64,
    /// About the most that can leave.
    pub service_rate: f64,
    /// A run must be at least this long to meet the slowest thing in it a few times.
    pub least_s: f64,
    /// Of one replication that ends at this time.
    pub demands: &'a dyn Fn(f64) -> Demands,
}

/// What a run is judged by. Each entry is one class, node or flow, with a tally for each replication.
#[derive(Default)]
pub(super) struct Evidence {
    /// Those that are judged by their delay.
    pub queued: Vec<Vec<Tally>>,
    /// Those that send all they can, and are judged by their throughput.
    pub saturated: Vec<Vec<Tally>>,
}

#[derive(Clone, Copy)]
pub(super) struct Ending {
    pub seconds: f64,
    pub is_drifting: bool,
}

/// Why a point has no figures.
pub(super) struct Failure {
    pub status: Status,
    pub reason: String,
}

impl<Reason: Into<String>> From<Reason> for Failure {
    fn from(reason: Reason) -> Self {
        Self { status: Status::Invalid, reason: reason.into() }
    }
}

impl Evidence {
    fn drifts(&self, test: Drift) -> bool {
        self.queued.iter().any(|tallies| has_moved(tallies)) || test.is_in(&pooled(&self.queued))
    }

    /// The standard error of the mean delay or of the throughput, whichever is the larger share of its figure.
    fn relative_error(&self) -> f64 {
        let delay = ratio(pooled(&self.queued).iter().map(|tally| (tally.delay_s, tally.served)));
        let throughput = ratio(pooled(&self.saturated).iter().map(|tally| (tally.served - tally.dropped, 1.0)));
        [delay, throughput].map(|(value, error)| error / value).into_iter().fold(0.0, f64::max)
    }

    /// The same from twice as many samples: the backlog in each half of each replication.
    fn relative_error_by_halves(&self) -> f64 {
        let tallies = pooled(&self.queued);
        let halves = tallies.iter().flat_map(|tally| [tally.early_frame_seconds, tally.late_frame_seconds]);
        let (value, error) = ratio(halves.map(|backlog| (backlog, 1.0)));
        (error / value).max(0.0)
    }

    /// The frames that left, in the mean replication.
    fn frames(&self) -> f64 {
        let tallies = pooled(&[pooled(&self.queued), pooled(&self.saturated)]);
        let counted =
            |t: &Tally| if t.attempts > 0.0 { t.served.min(FRAMES_IN_ATTEMPT * t.attempts) } else { t.served };
        tallies.iter().map(counted).sum::<f64>() / tallies.len() as f64
    }
}

impl Request {
    pub fn carry_out<T>(
        &self,
        workload: &Workload,
        simulate: impl Fn(&Run) -> (T, Evidence),
    ) -> Result<(T, Ending), Failure> {
        let seconds = match self.length {
            Length::Seconds(seconds) => seconds,
            Length::Frames(frames) => workload.seconds_for(frames).min(self.longest(workload, frames.max(MAX_FRAMES))),
            Length::Open if self.run.replications > 1 => return self.settle(workload, &simulate),
            Length::Open => {
                let pilot = Self { run: Run { replications: PILOT_REPLICATIONS, ..self.run.clone() }, ..*self };
                pilot.settle(workload, &simulate)?.1.seconds
            }
        };
        let (seen, evidence) = simulate(&self.checked_run(workload, seconds)?);
        let is_drifting = evidence.drifts(Drift::PLAIN) || is_too_short(&pooled(&evidence.queued));
        Ok((seen, Ending { seconds, is_drifting }))
    }

    fn settle<T>(
        &self,
        workload: &Workload,
        simulate: &impl Fn(&Run) -> (T, Evidence),
    ) -> Result<(T, Ending), Failure> {
        let (longest, factor) = (self.longest(workload, MAX_FRAMES), student_factor(self.run.replications, 0.95));
        let (mut seconds, mut is_planned) = (workload.seconds_for(FIRST_FRAMES).min(longest), false);
        loop {
            let (seen, evidence) = simulate(&self.checked_run(workload, seconds)?);
            let (spread, is_last) = (factor * evidence.relative_error(), seconds >= longest);
            if (is_planned || is_last) && spread <= MAX_SPREAD && !evidence.drifts(Drift::PLAIN) {
                return Ok((seen, Ending { seconds, is_drifting: false }));
            }
            // An interval narrows with the root of the length.
            let is_hopeless = MAX_GROWTH * seconds > longest && spread * (seconds / longest).sqrt() > 2.0 * MAX_SPREAD;
            let (is_steady, frames) = (!evidence.drifts(Drift::FAINT), evidence.frames());
            if is_last || (is_hopeless && is_steady) {
                let reason = format!(
                    "it does not settle within {MAX_FRAMES:e} frames a replication: after {seconds} s its interval is \
                     {:.0} %{}; raise `replications`, or give `seconds` to see a run of that length",
                    100.0 * spread,
                    if is_steady { "" } else { " and its buffers still drift" }
                );
                return Err(Failure { status: Status::NotConverged, reason });
            }
            let for_spread = (spread.max(factor * evidence.relative_error_by_halves()) / PLANNED_SPREAD).powi(2);
            let wanted = for_spread.max(MIN_GROWTH * FIRST_FRAMES / frames.max(1.0));
            is_planned = is_steady && wanted <= MAX_GROWTH;
            let growth = match is_steady {
                true if is_planned => wanted,
                true => wanted / (2.0 * MIN_GROWTH),
                false => MIN_GROWTH,
            };
            seconds = to_significant_digits(seconds * growth.clamp(MIN_GROWTH, MAX_GROWTH), 2).min(longest);
        }
    }

    /// The time in which `frames` are offered, or less where the limits of a run ask for that.
    fn longest(&self, workload: &Workload, frames: f64) -> f64 {
        const MAX_HALVINGS: usize = 100;
        let most = if workload.arrival_rate > 0.0 { (frames / workload.arrival_rate).min(1e12) } else { 1.0 };
        let lengths = std::iter::successors(Some(most), |seconds| Some(seconds / 2.0)).take(MAX_HALVINGS);
        let mut lengths = lengths.map(|seconds| to_significant_digits(seconds, 2));
        lengths.find(|&seconds| self.checked_run(workload, seconds).is_ok()).unwrap_or(most)
    }

    fn checked_run(&self, workload: &Workload, seconds: f64) -> Result<Run, String> {
        let from = match self.warm_up_buffers {
            0.0 => WARM_UP_SHARE * seconds,
            times => (times * (workload.demands)(0.0).frames_held / workload.service_rate).max(WARM_UP_SHARE * seconds),
        };
        let run = Run { window: Window { from, middle: from + seconds / 2.0, to: from + seconds }, ..self.run.clone() };
        run.check(&(workload.demands)(run.window.to))?;
        Ok(run)
    }
}

impl Workload<'_> {
    /// About the time in which `frames` leave.
    fn seconds_for(&self, frames: f64) -> f64 {
        to_significant_digits((frames / self.arrival_rate.min(self.service_rate)).max(self.least_s), 2)
    }
}
