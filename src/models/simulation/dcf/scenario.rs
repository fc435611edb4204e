//! A cell to simulate: its classes of stations, and the times that they share.

use rand::RngExt;
use rand_distr::Binomial;

use crate::models::dcf::cell::Cell;
use crate::models::dcf::radio::Radio;
use crate::models::dcf::timing::{SECONDS_PER_US, Timing};
use crate::models::simulation::Random;
use crate::models::simulation::buffer::Feed;
use crate::models::simulation::run::{Demands, Start};
use crate::models::simulation::settling::Workload;

/// A station that starts within this time of another has not heard it.
const SENSING_US: f64 = 4.0;
/// Keeps a start that is exactly that far away from being decided by rounding.
const SENSING_MARGIN: f64 = 1.001;
/// A station takes as much memory as this many frames, and so does the queue for one more receiver.
const STATION_FRAMES: f64 = 16.0;

/// How a station waits for the channel.
#[derive(Clone, Copy, PartialEq)]
pub(super) struct Waiting {
    /// Or DIFS.
    pub aifs: f64,
    pub is_edca: bool,
}

pub(super) struct Class {
    pub cell: Cell,
    pub feed: Feed,
    /// For a transmission of 1, 2, … frames.
    timings: Vec<Timing>,
    /// The frames that errors take from each of those. Empty without errors.
    losses: Vec<Binomial>,
}

impl Class {
    pub fn new(cell: Cell, radio: &Radio, feed: Feed) -> Self {
        let sizes = 1..=cell.aggregate_limit;
        let loss = |frames: u32| Binomial::new(frames.into(), cell.frame_error_prob).ok();
        let losses = sizes.clone().filter(|_| cell.frame_error_prob > 0.0).filter_map(loss).collect();
        Self { cell, feed, timings: sizes.map(|frames| radio.timing(frames)).collect(), losses }
    }

    #[inline]
    pub fn aggregate_limit(&self) -> usize {
        self.timings.len()
    }

    #[inline]
    pub fn timing(&self, frames: usize) -> &Timing {
        &self.timings[frames - 1]
    }

    /// W_j
    #[inline]
    pub fn window(&self, stage: u32) -> u64 {
        (self.cell.window as u64) << stage.min(self.cell.stages.doublings)
    }

    /// Draws how many of the `frames` of an attempt that did not collide get through.
    #[inline]
    pub fn delivered(&self, frames: usize, random: &mut Random) -> usize {
        frames - self.losses.get(frames - 1).map_or(0, |loss| (random.sample(loss) as usize).min(frames))
    }

    fn waiting(&self) -> Waiting {
        Waiting { aifs: self.cell.timing.aifs, is_edca: self.cell.is_edca }
    }
}

/// The times are in seconds.
pub(super) struct Scenario {
    pub classes: Vec<Class>,
    /// Each way of waiting that some class has.
    pub waitings: Vec<Waiting>,
    pub slot: f64,
    pub sifs: f64,
    pub sensing: f64,
}

impl Scenario {
    pub fn new(classes: Vec<Class>, sifs_us: f64) -> Self {
        let slot = classes[0].cell.timing.slot;
        let mut waitings = Vec::new();
        for waiting in classes.iter().map(Class::waiting) {
            if !waitings.contains(&waiting) {
                waitings.push(waiting);
            }
        }
        // However short a slot is, it is by definition long enough to hear the one before.
        let sensing = (SENSING_US * SECONDS_PER_US).min(slot / 2.0) * SENSING_MARGIN;
        Self { classes, waitings, slot, sifs: sifs_us * SECONDS_PER_US, sensing }
    }

    /// A class's place in `waitings`.
    pub fn line_of(&self, class: &Class) -> usize {
        self.waitings.iter().position(|&waiting| waiting == class.waiting()).unwrap_or_default()
    }

    pub fn workload<'a>(&self, demands: &'a dyn Fn(f64) -> Demands) -> Workload<'a> {
        /// Backoff stages take some frames of each station to spread out.
        const STATION_WARM_UP_FRAMES: f64 = 50.0;
        let most = |class: &Class| {
            let Cell { timing, window, aggregate_limit, .. } = class.cell;
            f64::from(aggregate_limit) / (timing.success + 0.5 * window * timing.slot / class.cell.stations)
        };
        let service_rate = self.classes.iter().map(most).fold(0.0, f64::max);
        let (mut arrival_rate, mut least_s) = (0.0, 0.0f64);
        for class in &self.classes {
            let (rate, mixing_s) = match &class.feed {
                Feed::Saturated => (most(class), 0.0),
                Feed::Traffic { sampler, .. } => (class.cell.stations * sampler.arrival_rate, sampler.mixing_s()),
            };
            arrival_rate += rate;
            least_s =
                least_s.max(mixing_s).max(STATION_WARM_UP_FRAMES * class.cell.stations * class.cell.timing.success);
        }
        Workload { arrival_rate, service_rate, least_s, demands }
    }

    /// What a replication of `seconds` takes, erring high.
    pub fn demands(&self, seconds: f64, start: Start) -> Demands {
        let shortest_frame = self.classes.iter().map(|class| class.timing(1).opening).fold(f64::INFINITY, f64::min);
        let transmissions = seconds / shortest_frame;
        let (mut events, mut frames_held) = (0.0, 0.0);
        for class @ Class { cell, feed, .. } in &self.classes {
            let (arrivals, held) = feed.demands(seconds, start);
            let retries = cell.stages.retry_limit.unwrap_or(u32::MAX);
            let crowded_attempts = transmissions * (1.0 + 2.0 * cell.stations / (class.window(retries) as f64 + 1.0));
            let (attempts, queues) = match feed {
                Feed::Traffic { sampler, room, receivers } => {
                    let frames = cell.stations * (start.frames(*room) as f64 + sampler.arrival_rate * seconds);
                    (crowded_attempts.min(frames * (1.0 + f64::from(retries))), held.clamp(1.0, *receivers as f64))
                }
                Feed::Saturated => (crowded_attempts, 1.0),
            };
            events += attempts + cell.stations * (1.0 + arrivals);
            frames_held += cell.stations * (held + queues * STATION_FRAMES);
        }
        Demands { events, frames_held, shortest_step: self.slot.min(shortest_frame) }
    }
}
