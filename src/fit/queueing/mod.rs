//! Fitting a BMAP to the delay and loss that a trace causes in queues.
//!
//! The rate and the sizes of the batches are the trace's own. The rest is chosen by least squares on the
//! logarithms of the queueing curves. Many starts descend a little, and the best of them further.

mod chain;
mod curves;
mod descent;
mod passages;

use std::cell::Cell;

use nalgebra::DVector;
use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;
use rayon::prelude::*;

use self::chain::Regimes;
use self::curves::{BUFFERS, BatchLaw, Curves, LOADS};
use self::descent::{Descent, descend};
use super::{FitHistory, FitOptions, Found, ProcessKind, Progress};
use crate::error::{Error, Result};
use crate::input::Recording;
use crate::simd::InstructionSet;

/// A fit's cost grows as the fourth power of the phases, and more than these gain nothing on the curves.
const MAX_PHASES: usize = 16;
/// A miss in the logarithm of the loss counts this much beside one in that of the delay.
const LOSS_WEIGHT: f64 = 0.2;
/// A smaller loss is a few frames of a trace, so its logarithm says little.
const FAINT_LOSS: f64 = 0.003;
/// A phase with more batches than this in a mean gap between frames would make the queue models slow.
const MAX_BATCH_RATE: f64 = 100.0;
/// A pull on the unknowns, which settles those that the curves leave free.
const PULL: f64 = 0.003;
/// The most steps of each round. Each corrects anew for the sizes of the batches.
const STEPS: [usize; 4] = [4, 12, 40, 160];

pub(super) struct Fitter<'a> {
    trace: &'a Recording,
    settings: &'a FitOptions,
    /// The share of batches that have each size from 1.
    chances: Vec<f64>,
}

/// What the curves of a fit are held against.
struct Objective<'a> {
    target: DVector<f64>,
    exact: &'a BatchLaw,
    /// Geometric batches that give the counts the same variance.
    cheap: BatchLaw,
    /// No regime may outlast the trace.
    slowest_change: f64,
    instructions: InstructionSet,
}

fn logarithms(curves: &Curves) -> DVector<f64> {
    let both = |point: &curves::Point| [libm::log(point.delay), LOSS_WEIGHT * libm::log(point.blocking + FAINT_LOSS)];
    curves.iter().flatten().flat_map(both).collect::<Vec<_>>().into()
}

impl Objective<'_> {
    fn curves(&self, regimes: &Regimes, law: &BatchLaw) -> DVector<f64> {
        logarithms(&passages::curves_of(&regimes.chain(law.mean()), law, self.instructions))
    }

    /// Descends with the cheap batches, whose curves are corrected by how far they are off at the start.
    fn descend(&self, start: &Regimes, max_steps: usize, tick: &dyn Fn() -> bool) -> Option<Descent> {
        let target = &self.target + self.curves(start, &self.cheap) - self.curves(start, self.exact);
        let residuals = |logs: &[f64]| {
            let regimes = start.with_logs(logs.to_vec());
            let fastest = regimes.chain(self.exact.mean()).batches.iter().map(|(rate, _)| *rate).fold(0.0, f64::max);
            let too_fast = libm::log(fastest / self.exact.mean() / MAX_BATCH_RATE).max(0.0);
            let too_slow = regimes.changes().iter().map(|log| (self.slowest_change - log).max(0.0));
            let misses = self.curves(&regimes, &self.cheap) - &target;
            let all = misses.iter().copied().chain([too_fast]).chain(too_slow).chain(logs.iter().map(|log| PULL * log));
            DVector::from(all.collect::<Vec<_>>())
        };
        descend(&residuals, &start.logs, max_steps, tick)
    }
}

impl<'a> Fitter<'a> {
    /// `held` is `trace` in batches that a BMAP can hold.
    pub fn new(trace: &'a Recording, held: &Recording, settings: &'a FitOptions) -> Result<Self> {
        if settings.phases > MAX_PHASES {
            return Err(Error::input(format!(
                "a fit that matches the queueing has at most {MAX_PHASES} phases; for more, pass --match likelihood"
            )));
        }
        let mut counts = vec![0.0; held.largest_batch() as usize];
        held.batches.iter().for_each(|&batch| counts[batch as usize - 1] += 1.0);
        Ok(Self { trace, settings, chances: counts.iter().map(|count| count / held.batches.len() as f64).collect() })
    }

    /// How many starts take part in each round, and for how many steps.
    fn rounds(&self) -> [(usize, usize); 4] {
        let FitOptions { starts, max_steps, .. } = *self.settings;
        let climbers = [starts, starts.div_ceil(4), starts.div_ceil(16), 1];
        std::array::from_fn(|round| (climbers[round], STEPS[round].min(max_steps)))
    }

    /// The steps, if no descent ends early.
    pub fn work(&self) -> u64 {
        self.rounds().iter().map(|(climbers, steps)| (climbers * steps) as u64).sum()
    }

    pub fn run(&self, instructions: InstructionSet, progress: &Progress) -> Result<Found> {
        let exact = BatchLaw::Listed(self.chances.clone());
        let squares: f64 = self.chances.iter().zip(1..).map(|(chance, size)| chance * f64::from(size * size)).sum();
        let dispersion = squares / exact.mean();
        let objective = Objective {
            target: logarithms(&curves::of_trace(self.trace, self.settings.seed, progress)?),
            exact: &exact,
            cheap: BatchLaw::Geometric((dispersion - 1.0) / (dispersion + 1.0)),
            slowest_change: -libm::log(self.trace.frames()),
            instructions,
        };
        let (mut field, mut histories, mut converged) = (self.first_guesses(), Vec::new(), false);
        for (round, (climbers, steps)) in self.rounds().into_iter().enumerate() {
            field.truncate(climbers);
            let run_one = |(start, regimes): &(usize, Regimes)| {
                let steps_left = Cell::new(steps);
                let descent = objective.descend(regimes, steps, &|| {
                    steps_left.set(steps_left.get() - 1);
                    progress(1).is_ok()
                });
                progress(steps_left.get() as u64).ok()?;
                descent.map(|descent| (*start, regimes.with_logs(descent.unknowns.clone()), descent))
            };
            let mut descents: Vec<_> = field.par_iter().with_max_len(1).filter_map(run_one).collect();
            progress(0)?;
            let misfit = |squares: &f64| (squares / (LOADS.len() * BUFFERS.len()) as f64).sqrt();
            histories.extend(descents.iter().map(|(start, _, descent)| FitHistory {
                round: round + 1,
                start: *start,
                gaps: self.trace.gaps.len(),
                values: descent.history.iter().map(misfit).collect(),
            }));
            let depth = |descent: &Descent| descent.history[descent.history.len() - 1];
            descents.sort_by(|(.., a), (.., b)| depth(a).total_cmp(&depth(b)));
            converged = descents.first().is_some_and(|(.., descent)| descent.converged);
            field = descents.into_iter().map(|(start, regimes, _)| (start, regimes)).collect();
        }
        let (_, best) = field.first().ok_or_else(|| Error::input("no first guess could be solved; raise --starts"))?;
        let process = best.chain(exact.mean()).process(&self.chances, exact.mean());
        Ok(Found {
            process: process.sped_up(self.trace.arrival_rate()),
            log_likelihood: None,
            // Beyond the last round's own limit there is nothing to gain.
            converged: converged || self.settings.max_steps >= STEPS[STEPS.len() - 1],
            histories,
        })
    }

    /// Most have a regime for each phase. One has a single regime, for traffic that is steady and regular.
    fn first_guesses(&self) -> Vec<(usize, Regimes)> {
        let mut random = Xoshiro256PlusPlus::seed_from_u64(self.settings.seed);
        let draw = |start: usize| {
            let joining = match start {
                _ if self.settings.kind == ProcessKind::Mmpp => 0.0,
                2 => 1.0,
                _ if start.is_multiple_of(3) => random.random_range(0.2..0.7),
                _ => 0.0,
            };
            (start, Regimes::draw(self.settings.phases, joining, &mut random))
        };
        (1..=self.settings.starts).map(draw).collect()
    }
}
