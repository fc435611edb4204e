//! Drawing the arrivals of a BMAP.

use rand::RngExt;
use rand::distr::weighted::WeightedIndex;
use rand_distr::Exp1;

use super::Random;
use crate::models::traffic::Bmap;

/// What ends a stay in a phase.
#[derive(Clone, Copy)]
struct Jump {
    phase: u32,
    frames: u32,
}

struct Phase {
    mean_stay: f64,
    jumps: Vec<Jump>,
    /// `None` where there is no choice to make.
    choice: Option<WeightedIndex<f64>>,
}

/// A process's tables, which all its sources share.
pub(crate) struct Sampler {
    phases: Vec<Phase>,
    first_phase: Option<WeightedIndex<f64>>,
    /// Arrivals and silent jumps a second, which is what drawing it costs.
    pub event_rate: f64,
    pub arrival_rate: f64,
}

/// One source's next arrival, and its phase after that.
#[derive(Clone, Copy)]
pub(crate) struct Source {
    pub time: f64,
    pub frames: u32,
    phase: u32,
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
            Phase { mean_stay, choice: WeightedIndex::new(rates).ok().filter(|_| jumps.len() > 1), jumps }
        };
        let phases: Vec<Phase> = (0..process.phases()).map(phase).collect();
        // Traffic scaled to a rate of zero has no jumps, and so no stationary phase.
        let shares = process.stationary().map(|share| if share.is_finite() { share } else { 0.0 });
        Self {
            event_rate: phases.iter().zip(&shares).map(|(phase, share)| share / phase.mean_stay).sum(),
            arrival_rate: (&shares * process.weighted(|frames| frames)).sum(),
            first_phase: WeightedIndex::new(shares.iter().copied()).ok(),
            phases,
        }
    }

    /// A source that is stationary at time 0, at its first arrival.
    pub fn start(&self, horizon: f64, random: &mut Random) -> Source {
        let phase = self.first_phase.as_ref().map_or(0, |shares| random.sample(shares) as u32);
        let mut source = Source { time: 0.0, frames: 0, phase };
        self.advance(&mut source, horizon, random);
        source
    }

    /// Moves a source to its next arrival. One that would come after `horizon` is put at infinity.
    #[inline]
    pub fn advance(&self, source: &mut Source, horizon: f64, random: &mut Random) {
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
