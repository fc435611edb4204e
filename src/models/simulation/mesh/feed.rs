//! When a flow's frames come: after gamma gaps, or as a named traffic sends them.

use rand::{RngExt, SeedableRng};
use rand_distr::Gamma;

use crate::models::simulation::Random;
use crate::models::simulation::source::{Sampler, Source};

/// Gaps that vary less than this are equal to every digit.
const MIN_SCV: f64 = 1e-32;

/// One traffic at one rate.
pub(super) enum Feed {
    Renewal { arrival_rate: f64, scv: f64 },
    Named(Sampler),
}

impl Feed {
    pub fn arrival_rate(&self) -> f64 {
        match self {
            Self::Renewal { arrival_rate, .. } => *arrival_rate,
            Self::Named(sampler) => sampler.arrival_rate,
        }
    }

    /// A time in which several of its bursts come and go.
    pub fn mixing_s(&self) -> f64 {
        const BURSTS: f64 = 20.0;
        match self {
            Self::Renewal { arrival_rate, scv } if *arrival_rate > 0.0 && *scv > BURSTS => BURSTS * scv / arrival_rate,
            Self::Renewal { .. } => 0.0,
            Self::Named(sampler) => sampler.mixing_s(),
        }
    }

    /// The draws that it takes in `seconds`, erring high. Gamma gaps come in bursts of about their SCV.
    pub fn events(&self, seconds: f64) -> f64 {
        match self {
            Self::Renewal { arrival_rate, scv } => arrival_rate * seconds + scv,
            Self::Named(sampler) => sampler.event_rate.max(sampler.arrival_rate) * seconds,
        }
    }
}

enum Clock<'a> {
    Silent,
    /// The gaps' mean, and their law for a mean of 1 unless they are equal.
    Renewal {
        next: f64,
        mean: f64,
        gaps: Option<Gamma<f64>>,
    },
    /// The source's time runs from `origin`.
    Named {
        sampler: &'a Sampler,
        source: Source,
        origin: f64,
    },
}

/// One flow's arrivals in one replication.
pub(super) struct Emitter<'a> {
    feed: &'a Feed,
    clock: Clock<'a>,
    horizon: f64,
    random: Random,
    /// Seeds each start, which then does not depend on how far towards the horizon the last one had drawn.
    seeds: Random,
}

impl<'a> Emitter<'a> {
    pub fn new(feed: &'a Feed, horizon: f64, seeds: Random) -> Self {
        let mut emitter = Self { feed, clock: Clock::Silent, horizon, random: seeds.clone(), seeds };
        emitter.start(0.0);
        emitter
    }

    /// Starts again if the feed is another, and says whether it is.
    pub fn change(&mut self, feed: &'a Feed, now: f64) -> bool {
        let is_other = !std::ptr::eq(self.feed, feed);
        if is_other {
            self.feed = feed;
            self.start(now);
        }
        is_other
    }

    /// As if the feed had been running for long.
    fn start(&mut self, now: f64) {
        self.random = Random::from_rng(&mut self.seeds);
        self.clock = match *self.feed {
            Feed::Renewal { arrival_rate: 0.0, .. } => Clock::Silent,
            Feed::Renewal { arrival_rate, scv } => {
                let gamma = |shape: f64| Gamma::new(shape, scv).ok().filter(|_| scv > MIN_SCV);
                // A given time falls in a long gap more often than in a short one.
                let gap = gamma(1.0 / scv + 1.0).map_or(1.0, |gaps| self.random.sample(gaps));
                let next = now + self.random.random::<f64>() * gap / arrival_rate;
                Clock::Renewal { next, mean: 1.0 / arrival_rate, gaps: gamma(1.0 / scv) }
            }
            Feed::Named(ref sampler) => {
                Clock::Named { sampler, source: sampler.start(self.horizon - now, &mut self.random), origin: now }
            }
        };
    }

    pub fn next_time(&self) -> f64 {
        match &self.clock {
            Clock::Silent => f64::INFINITY,
            Clock::Renewal { next, .. } => *next,
            Clock::Named { source, origin, .. } => origin + source.time,
        }
    }

    /// The frames of the next arrival, which it then moves past.
    pub fn emit(&mut self) -> u32 {
        match &mut self.clock {
            Clock::Silent => 0,
            Clock::Renewal { next, mean, gaps } => {
                *next += *mean * gaps.as_ref().map_or(1.0, |gaps| self.random.sample(gaps));
                1
            }
            Clock::Named { sampler, source, origin } => {
                let frames = source.frames;
                sampler.advance(source, self.horizon - *origin, &mut self.random);
                frames
            }
        }
    }
}
