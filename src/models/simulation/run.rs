//! A run of a known length: its limits, and its replications.

use rayon::prelude::*;

use super::Random;
use super::estimates::Delays;
use super::tally::{Record, Tally, Window};
use crate::contract::choices;

/// The most events for one point: some minutes of one core.
const MAX_EVENTS: f64 = 1e10;
/// The most frames that one replication's buffers may come to hold.
const MAX_FRAMES_HELD: f64 = 5e7;
/// The clock is an f64, and must still tell the shortest step to four digits when a replication ends.
const MAX_STEPS_ON_THE_CLOCK: f64 = 1e12;
/// The replications whose histograms are held at once.
const WAVE: usize = 64;

choices! {
    /// What every buffer holds at time 0.
    pub(super) enum Start { Empty = "empty", Full = "full" }
}

impl Start {
    /// The frames that a buffer with this much `room` starts with.
    pub fn frames(self, room: usize) -> usize {
        match self {
            Self::Empty => 0,
            Self::Full => room,
        }
    }
}

#[derive(Clone)]
pub(super) struct Run {
    pub window: Window,
    pub start: Start,
    pub replications: usize,
    pub random: Random,
}

/// What one replication is expected to take.
pub(super) struct Demands {
    pub events: f64,
    pub frames_held: f64,
    /// The shortest time that the simulation must tell from zero.
    pub shortest_step: f64,
}

/// All the replications of one class.
#[derive(Clone, Default)]
pub(super) struct Observations {
    pub tallies: Vec<Tally>,
    pub delays: Delays,
}

impl Run {
    /// Says why a point is too large to simulate, if it is.
    pub fn check(&self, demands: &Demands) -> Result<(), String> {
        let events = demands.events * self.replications as f64;
        if events.is_nan() || events > MAX_EVENTS {
            Err(format!(
                "it would take about {events:.1e} events, above the limit of {MAX_EVENTS:e} for one point; lower \
                 `seconds` or `replications`"
            ))
        } else if demands.frames_held > MAX_FRAMES_HELD {
            Err(format!("its buffers could hold more than the limit of {MAX_FRAMES_HELD:e} frames; lower `buffer`"))
        } else if self.window.to > MAX_STEPS_ON_THE_CLOCK * demands.shortest_step {
            Err(format!(
                "it lasts more than the limit of {MAX_STEPS_ON_THE_CLOCK:e} of its shortest step; lower `seconds`"
            ))
        } else {
            Ok(())
        }
    }

    /// The same run, but for ending at `time`.
    pub fn lasting(&self, time: f64) -> Self {
        Self { window: Window { to: time, ..self.window }, ..self.clone() }
    }

    /// Runs `simulate` on a stream of its own for each replication, `wave` at a time, and collects them in order.
    pub fn each_replication<T: Send>(
        &self,
        wave: usize,
        simulate: impl Fn(Random) -> T + Sync,
        mut collect: impl FnMut(T),
    ) {
        let mut random = self.random.clone();
        let mut next_stream = |_| {
            random.jump();
            random.clone()
        };
        let streams: Vec<Random> = (0..self.replications).map(&mut next_stream).collect();
        for wave in streams.chunks(wave) {
            wave.par_iter()
                .map(|stream| simulate(stream.clone()))
                .collect::<Vec<_>>()
                .into_iter()
                .for_each(&mut collect);
        }
    }

    /// Replicates `simulate`, which gives a record for each class.
    pub fn replicate(&self, simulate: impl Fn(&Window, Random) -> Vec<Record> + Sync) -> Vec<Observations> {
        self.replicate_in_waves(WAVE, simulate)
    }

    /// For replications with so many records that only a `wave` of them should be held at once.
    pub fn replicate_in_waves(
        &self,
        wave: usize,
        simulate: impl Fn(&Window, Random) -> Vec<Record> + Sync,
    ) -> Vec<Observations> {
        let mut classes = Vec::<Observations>::new();
        let collect = |records: Vec<Record>| {
            classes.resize_with(records.len(), Observations::default);
            for (class, record) in classes.iter_mut().zip(records) {
                class.tallies.push(record.tally);
                class.delays.add(&record.delays);
            }
        };
        self.each_replication(wave, |random| simulate(&self.window, random), collect);
        classes
    }
}
