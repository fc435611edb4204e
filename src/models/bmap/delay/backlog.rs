//! What arriving frames find: how many whole services each must sit through, its own included, and how far the
//! service in progress has come. The latter is counted in events of the uniformised traffic.

use crate::models::bmap::service::{event_steps, within_work};
use crate::models::numerics::matrix::{Matrix, dot};
use crate::models::numerics::poisson::integrate;
use crate::simd::{Real, Simd};

/// The most numbers in the tables that are built together.
const MAX_ENTRIES: usize = 40_000_000;
const TOO_LARGE: &str = "the delay's distribution needs too large a table; docs/models/delays.md gives the limits";

/// One queue's rates of admitted frames, up to a common factor.
pub(crate) struct Backlog {
    /// θ
    pub clock: f64,
    /// γ_n, and the mean time in a service after n events.
    pub chances: Vec<f64>,
    pub times: Vec<f64>,
    /// For each number of services, the frames whose batch finds the server idle.
    pub idle: Vec<f64>,
    /// For each number of services but the last, and within that each number of events: the frames in a unit of time.
    busy: Vec<f64>,
}

impl Backlog {
    /// The most services that the table holds.
    pub fn longest(&self) -> usize {
        self.idle.len() - 1
    }

    /// The frames that need so many `services` after the one in progress, by its events so far.
    pub fn busy(&self, services: usize) -> &[f64] {
        &self.busy[services * self.times.len()..][..self.times.len()]
    }

    /// The same over a whole service.
    pub fn busy_total(&self, services: usize) -> f64 {
        self.busy(services).iter().zip(&self.times).map(|(rate, time)| rate * time).sum()
    }

    pub fn total(&self) -> f64 {
        self.idle.iter().sum::<f64>() + (0..self.longest()).map(|services| self.busy_total(services)).sum::<f64>()
    }
}

/// For each place in a batch, from the first, the rate in each phase of the frames that have it.
#[inline(always)]
pub(crate) fn rates_by_place<S: Simd, M: Matrix<S>>(d: &[M]) -> Vec<M::Vector> {
    let (mut places, mut at_least) = (Vec::new(), d[0].zeroed());
    for rates in d[1..].iter().rev() {
        at_least = rates.scale_add(rates.at(0, 0).constant(1.0), &at_least);
        places.push(at_least.row_sums());
    }
    places.reverse();
    places
}

/// Refuses the tables of so many `queues` if they are too large to hold or to fill.
pub(crate) fn within_limits<S: Simd, M: Matrix<S>>(
    d: &[M],
    queues: usize,
    levels: usize,
    events: usize,
) -> Result<(), &'static str> {
    let products = (levels * events) as f64 * d.len().min(levels) as f64;
    let fits = queues * levels * events <= MAX_ENTRIES && within_work(d[0].phases(), products).is_ok();
    if fits { Ok(()) } else { Err(TOO_LARGE) }
}

/// Queues on lanes, as their services start.
pub(crate) struct Starts<'a, S: Simd, M: Matrix<S>> {
    /// D₀ … D_B
    pub d: &'a [M],
    /// The time spent idle in each phase.
    pub idle: &'a M::Vector,
    /// The rate of services that start at each length from 1. Frames that would make the queue longer than one
    /// more than the last of these are left out.
    pub starts: &'a [M::Vector],
    pub clock: Real<S>,
    pub chances: &'a [Real<S>],
}

impl<S: Simd, M: Matrix<S>> Starts<'_, S, M> {
    /// The backlog in each of the first `queues` lanes.
    #[inline(always)]
    pub fn backlogs(&self, queues: usize) -> Vec<Backlog> {
        let (levels, events) = (self.starts.len(), self.chances.len());
        let (places, steps) = (rates_by_place(self.d), event_steps(self.d, self.clock));
        let mut times = self.chances.to_vec();
        integrate(&mut times, 1.0 / self.clock);
        let mut idle = vec![self.clock.constant(0.0); levels + 2];
        for (frames, rates) in idle[1..].iter_mut().zip(&places) {
            *frames = dot(self.idle, rates);
        }
        let backlog = |lane: usize| {
            let in_lane = |values: &[Real<S>]| values.iter().map(|value| value.lanes()[lane]).collect();
            let (chances, times, idle) = (in_lane(self.chances), in_lane(&times), in_lane(&idle));
            Backlog { clock: self.clock.lanes()[lane], chances, times, idle, busy: vec![0.0; (levels + 1) * events] }
        };
        let mut backlogs: Vec<Backlog> = (0..queues).map(backlog).collect();

        let mut lengths = self.starts.to_vec();
        for event in 0..events {
            for level in (0..levels).rev() {
                let (mut frames, mut next) = (self.clock.constant(0.0), self.d[0].vector(0.0));
                for (found, rates) in lengths[..=level].iter().rev().zip(&places) {
                    frames += dot(found, rates);
                }
                for (found, step) in lengths[..=level].iter().rev().zip(&steps) {
                    next = step.after_add(found, next);
                }
                lengths[level] = next;
                for (backlog, &frames) in backlogs.iter_mut().zip(frames.lanes()) {
                    backlog.busy[(level + 1) * events + event] = frames;
                }
            }
        }
        backlogs
    }
}
