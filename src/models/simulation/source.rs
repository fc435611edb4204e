//! Drawing the arrivals of a BMAP, or playing those of a trace.

use std::sync::Arc;

use rand::RngExt;
use rand::distr::weighted::WeightedIndex;
use rand_distr::Exp1;

use super::Random;
use crate::contract::Points;
use crate::models::traffic::{Bmap, Replay, TrafficParameters};

/// What ends a stay in a phase.
#[derive(Clone, Copy)]
struct Jump {
    phase: u32,
    frames: u32,
}

struct Phase {
    mean_stay: f64,
    /// Until a jump leads to another phase.
    mean_visit: f64,
    jumps: Vec<Jump>,
    /// `None` where there is no choice to make.
    choice: Option<WeightedIndex<f64>>,
}

/// A trace, with its clock scaled.
struct Player {
    replay: Arc<Replay>,
    /// The simulated seconds for each of the trace's.
    stretch: f64,
    /// Otherwise it is played once, from its start.
    loops: bool,
}

/// A process's tables, which all its sources share.
pub(crate) struct Sampler {
    phases: Vec<Phase>,
    first_phase: Option<WeightedIndex<f64>>,
    /// In place of the phases.
    player: Option<Player>,
    /// Arrivals and silent jumps a second, which is what drawing it costs.
    pub event_rate: f64,
    pub arrival_rate: f64,
}

/// One source's next arrival, and its phase after that. In a trace, that is the place of the batch to follow.
#[derive(Clone, Copy)]
pub(crate) struct Source {
    pub time: f64,
    pub frames: u32,
    phase: u32,
}

impl Source {
    pub(super) const SILENT: Self = Self { time: f64::INFINITY, frames: 0, phase: 0 };
}

impl Sampler {
    pub fn new(process: &Bmap) -> Self {
        let phase = |from: usize| {
            let every_jump = (0..process.d.len()).flat_map(|frames| (0..process.phases()).map(move |to| (frames, to)));
            let (jumps, rates): (Vec<Jump>, Vec<f64>) = every_jump
                .map(|(frames, to)| (Jump { phase: to as u32, frames: frames as u32 }, process.d[frames][(from, to)]))
                .filter(|(_, rate)| *rate > 0.0)
                .unzip();
            let mean_stay = rates.iter().sum::<f64>().abs().recip();
            let leaving = jumps.iter().zip(&rates).filter(|(jump, _)| jump.phase as usize != from);
            let mean_visit = leaving.map(|(_, rate)| rate).sum::<f64>().recip();
            Phase { mean_stay, mean_visit, choice: WeightedIndex::new(rates).ok().filter(|_| jumps.len() > 1), jumps }
        };
        let phases: Vec<Phase> = (0..process.phases()).map(phase).collect();
        // Traffic scaled to a rate of zero has no jumps, and so no stationary phase.
        let shares = process.stationary().map(|share| if share.is_finite() { share } else { 0.0 });
        Self {
            event_rate: phases.iter().zip(&shares).map(|(phase, share)| share / phase.mean_stay).sum(),
            arrival_rate: (&shares * process.weighted(|frames| frames)).sum(),
            first_phase: WeightedIndex::new(shares.iter().copied()).ok(),
            phases,
            player: None,
        }
    }

    /// A row's traffic at `rate`, or at its own if that is NaN. An error says why the row is invalid.
    pub fn for_row(traffic: &TrafficParameters, points: &Points, row: usize, rate: f64) -> Result<Self, &'static str> {
        let Some(replay) = traffic.replay(points, row) else {
            return Ok(Self::new(&traffic.process(points, row, rate)?));
        };
        if replay.times.is_empty() {
            return Err("the trace was not read");
        }
        let arrival_rate = traffic.rate_or_own(points, row, rate);
        let stretch = replay.arrival_rate() / arrival_rate;
        Ok(Self {
            phases: Vec::new(),
            first_phase: None,
            player: Some(Player { replay: replay.clone(), stretch, loops: true }),
            event_rate: arrival_rate * replay.times.len() as f64 / replay.frames,
            arrival_rate,
        })
    }

    /// A time in which the phase changes several times, even the one that lasts longest.
    pub fn mixing_s(&self) -> f64 {
        const STAYS: f64 = 10.0;
        STAYS * self.phases.iter().map(|phase| phase.mean_visit).filter(|visit| visit.is_finite()).fold(0.0, f64::max)
    }

    pub fn plays_trace(&self) -> bool {
        self.player.is_some()
    }

    /// Has a trace played once from its start, in place of in a loop. Returns how long that takes.
    pub fn play_once(&mut self) -> Option<f64> {
        let Player { replay, stretch, loops } = self.player.as_mut()?;
        *loops = false;
        Some(replay.seconds() * *stretch)
    }

    /// A source that is stationary at time 0, at its first arrival.
    pub fn start(&self, horizon: f64, random: &mut Random) -> Source {
        if let Some(player) = &self.player {
            return player.start(horizon, random);
        }
        let phase = self.first_phase.as_ref().map_or(0, |shares| random.sample(shares) as u32);
        let mut source = Source { time: 0.0, frames: 0, phase };
        self.advance(&mut source, horizon, random);
        source
    }

    /// Moves a source to its next arrival. One that would come after `horizon` is put at infinity.
    #[inline]
    pub fn advance(&self, source: &mut Source, horizon: f64, random: &mut Random) {
        if let Some(player) = &self.player {
            return player.advance(source, horizon);
        }
        loop {
            let phase = &self.phases[source.phase as usize];
            source.time += phase.mean_stay * random.sample::<f64, _>(Exp1);
            if source.time.is_nan() || source.time >= horizon {
                source.time = f64::INFINITY;
                return;
            }
            let jump = phase.jumps[phase.choice.as_ref().map_or(0, |choice| random.sample(choice))];
            (source.phase, source.frames) = (jump.phase, jump.frames);
            if jump.frames > 0 {
                return;
            }
        }
    }
}

impl Player {
    fn start(&self, horizon: f64, random: &mut Random) -> Source {
        let Replay { recording, times, .. } = &*self.replay;
        let mut source = Source { time: 0.0, frames: recording.opening, phase: 0 };
        if self.loops {
            let now = random.random::<f64>() * self.replay.seconds();
            let next = times.partition_point(|&time| time <= now).min(times.len() - 1);
            (source.time, source.phase) = ((times[next] - now - recording.gaps[next]) * self.stretch, next as u32);
        }
        if self.loops || source.frames == 0 {
            self.advance(&mut source, horizon);
        }
        source.time = source.time.max(0.0);
        source
    }

    fn advance(&self, source: &mut Source, horizon: f64) {
        let recording = &self.replay.recording;
        let next = if self.loops && source.phase as usize == recording.gaps.len() { 0 } else { source.phase as usize };
        let time = recording.gaps.get(next).map(|gap| source.time + gap * self.stretch);
        match time.filter(|&time| time < horizon) {
            Some(time) => *source = Source { time, frames: recording.batches[next], phase: next as u32 + 1 },
            None => source.time = f64::INFINITY,
        }
    }
}
