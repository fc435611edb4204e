//! The parameters of a run, its limits, and its replications.

use rand::SeedableRng;
use rayon::prelude::*;

use super::Random;
use super::tally::{Histogram, Record, Tally, Window};
use crate::contract::{ChoiceId, Declaration, Parameter, ParameterId, Points, Setup, StreamKey, choices};

const WARM_UP_SHARE: f64 = 0.1;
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

pub(super) struct RunParameters {
    pub seconds: ParameterId,
    replications: ParameterId,
    start: ChoiceId<Start>,
    key: StreamKey,
}

impl RunParameters {
    /// These come last, since the random numbers follow from all the parameters before them.
    pub fn declare(setup: &Setup, model: &mut Declaration) -> Self {
        model.plays_traces = true;
        let about = "simulated time of each replication, after a warm-up of a tenth of that";
        let seconds = Parameter::real("seconds", "s", about).at_least(1e-9).at_most(1e12).default(100.0);
        let replications = Parameter::integer("replications", "", "independent runs, whose spread gives the intervals");
        let seconds = model.parameter(seconds.known_as("duration").known_as("time_s"));
        let replications = model.parameter(replications.at_least(1.0).at_most(10_000.0).default(5.0).known_as("runs"));
        model.parameter(
            Parameter::integer("seed", "", "with the point's values, it fixes the random numbers").default(1.0),
        );
        let about = "what every buffer holds at time 0, before the warm-up";
        let start = model.choice(Parameter::choice_of::<Start>("start", about));
        // The run's length is left out, so that a longer run extends a shorter one.
        let mut left_out = vec![seconds, replications];
        left_out.extend(setup.searched.iter().flatten().filter_map(|name| model.find_parameter(name)));
        let key = StreamKey::new(model, &left_out, if setup.searched.is_some() { "confirm" } else { "" });
        Self { seconds, replications, start, key }
    }

    pub fn read(&self, points: &Points, row: usize) -> Run {
        let seconds = points.get(self.seconds, row);
        let from = WARM_UP_SHARE * seconds;
        Run {
            window: Window { from, middle: from + seconds / 2.0, to: from + seconds },
            start: points.choice(self.start, row),
            replications: points.whole(self.replications, row),
            random: Random::from_seed(self.key.seed(points, row)),
        }
    }
}

pub(super) struct Run {
    pub window: Window,
    pub start: Start,
    pub replications: usize,
    random: Random,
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
    pub delays: Histogram,
}

impl Observations {
    /// Several classes as one.
    pub fn pooled(classes: &[Self]) -> Self {
        let mut pooled = classes[0].clone();
        for class in &classes[1..] {
            pooled.tallies.iter_mut().zip(&class.tallies).for_each(|(total, tally)| *total = *total + *tally);
            pooled.delays.merge(&class.delays);
        }
        pooled
    }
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
        Self { window: Window { to: time, ..self.window }, random: self.random.clone(), ..*self }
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
        let mut classes = Vec::<Observations>::new();
        let collect = |records: Vec<Record>| {
            classes.resize_with(records.len(), Observations::default);
            for (class, record) in classes.iter_mut().zip(records) {
                class.tallies.push(record.tally);
                class.delays.merge(&record.delays);
            }
        };
        self.each_replication(WAVE, |random| simulate(&self.window, random), collect);
        classes
    }
}
