//! Fitting a BMAP to a trace by expectation-maximisation with uniformisation (after Klemm, Lindemann and Lohmann).
//!
//! Many starts climb a little on a part of the trace. The best of them climb further on a larger part, and the
//! best of those to the top, on all of it.

mod climb;
mod exponentials;
mod objective;
mod observations;
mod passes;
mod rates;
mod rows;
mod starts;

use std::sync::atomic::{AtomicUsize, Ordering};

use nalgebra::DMatrix;
use rand::SeedableRng;
use rand_xoshiro::Xoshiro256PlusPlus;
use rayon::prelude::*;

use self::climb::{Climb, climb};
use self::objective::{Objective, Start};
use self::observations::Observations;
use self::rates::{Rates, Structure};
use self::starts::Starts;
use super::{FitHistory, FitOptions, Found, ProcessKind, Progress};
use crate::error::{Error, Result};
use crate::input::Recording;
use crate::models::traffic::Bmap;
use crate::simd::InstructionSet;

/// The most for gaps × phases³, which is what a step costs.
const MAX_STEP_WORK: f64 = 5e9;
/// The most for that, summed over every step that the settings allow.
const MAX_WORK: f64 = 5e13;
/// Fewer phases than this cost no less.
const CHEAPEST_PHASES: usize = 4;

struct Round {
    climbers: usize,
    gaps: usize,
    steps: usize,
}

pub(super) struct Fitter<'a> {
    trace: &'a Recording,
    settings: &'a FitOptions,
    /// The batch sizes that occur. The others' matrices are zero.
    sizes: Vec<u32>,
    rounds: [Round; 3],
}

impl<'a> Fitter<'a> {
    pub fn new(trace: &'a Recording, settings: &'a FitOptions) -> Result<Self> {
        let (gaps, phases) = (trace.gaps.len(), settings.phases);
        let round = |climbers: usize, part: usize, steps: usize| Round {
            climbers,
            // A part that is nearly the whole saves nothing.
            gaps: if gaps < part + part / 2 { gaps } else { part },
            steps: steps.min(settings.max_steps),
        };
        let rounds = [
            round(settings.starts, (gaps / 16).clamp(2048, 16_384), 30),
            round(settings.starts.div_ceil(4), (gaps / 4).clamp(4096, 131_072), 60),
            round(settings.starts.div_ceil(16), gaps, settings.max_steps),
        ];
        let fitter = Self { trace, settings, sizes: sizes_in(trace), rounds };

        let gap_work = phases.max(CHEAPEST_PHASES).pow(3) as f64;
        if gaps as f64 * gap_work > MAX_STEP_WORK {
            let most = (MAX_STEP_WORK / gap_work) as u64;
            Err(Error::input(format!(
                "a fit of {phases} phases takes at most {most} gaps, and the trace has {gaps}; pass --first N, or fewer phases"
            )))
        } else if fitter.work() as f64 * gap_work > MAX_WORK {
            Err(Error::input(format!(
                "starts × steps × gaps × phases³ is beyond the limit of {MAX_WORK:e}; lower --starts or --max-steps"
            )))
        } else {
            Ok(fitter)
        }
    }

    /// The gaps that the steps pass over, if no climb ends early.
    pub fn work(&self) -> u64 {
        self.rounds.iter().map(|round| round.climbers as u64 * round.steps as u64 * round.gaps as u64).sum()
    }

    /// `progress` is told of each share of [`Self::work`] that is done or saved.
    pub fn run(&self, instructions: InstructionSet, progress: &Progress) -> Result<Found> {
        let (phases, structure) = (self.settings.phases, self.structure());
        let unit = self.trace.seconds() / self.trace.gaps.len() as f64;
        let in_seconds = |log_likelihood: f64, gaps: usize| log_likelihood - gaps as f64 * libm::log(unit);
        let passes = passes::for_phases(phases, instructions);
        let mut field = self.first_guesses(unit);
        let (mut histories, mut best) = (Vec::new(), None);
        for (number, round) in self.rounds.iter().enumerate() {
            let sample = Observations::new(self.trace, round.gaps, unit, &self.sizes, phases);
            let objective = Objective { sample: &sample, passes: &*passes, structure, phases };
            field.truncate(round.climbers);
            let run_one = |(start, rates): &(usize, Rates)| {
                let steps_left = AtomicUsize::new(round.steps);
                let climbed = climb(&objective, rates, round.steps, &|| {
                    steps_left.fetch_sub(1, Ordering::Relaxed);
                    progress(round.gaps as u64).is_ok()
                });
                progress((steps_left.into_inner() * round.gaps) as u64).ok()?;
                Some((*start, climbed?))
            };
            let mut climbs: Vec<(usize, Climb)> = field.par_iter().with_max_len(1).filter_map(run_one).collect();
            progress(0)?;
            histories.extend(climbs.iter().map(|(start, climb)| FitHistory {
                round: number + 1,
                start: *start,
                gaps: sample.length,
                values: climb.history.iter().map(|&value| in_seconds(value, sample.length)).collect(),
            }));
            climbs.sort_by(|(_, a), (_, b)| b.height().total_cmp(&a.height()));
            best = climbs.first().map(|(_, climb)| climb.clone());
            field = climbs.into_iter().map(|(start, climb)| (start, climb.rates)).collect();
        }
        let best =
            best.ok_or_else(|| Error::input("the trace's gaps span too many orders of magnitude to be fitted"))?;
        Ok(Found {
            process: self.process(&best.rates, unit),
            log_likelihood: Some(in_seconds(best.height(), self.trace.gaps.len())),
            converged: best.converged,
            histories,
        })
    }

    fn structure(&self) -> Structure {
        if self.settings.kind == ProcessKind::Mmpp { Structure::Modulated } else { Structure::General }
    }

    fn first_guesses(&self, unit: f64) -> Vec<(usize, Rates)> {
        let FitOptions { phases, starts, seed, .. } = *self.settings;
        let mut shares = vec![0.0; self.sizes.len()];
        for batch in &self.trace.batches {
            shares[self.sizes.partition_point(|size| size < batch)] += 1.0 / self.trace.batches.len() as f64;
        }
        let guesses = Starts::new(phases, self.structure(), &self.trace.gaps, unit, shares);
        let mut random = Xoshiro256PlusPlus::seed_from_u64(seed);
        (1..=starts).map(|start| (start, guesses.draw(&mut random))).collect()
    }

    fn process(&self, rates: &Rates, unit: f64) -> Bmap {
        let phases = rates.phases;
        let mut matrices = vec![DMatrix::zeros(phases, phases); self.trace.largest_batch() as usize + 1];
        for (k, size) in std::iter::once(&0).chain(&self.sizes).enumerate() {
            matrices[*size as usize] = rates.sum_of(k..k + 1) / unit;
        }
        Bmap::new(matrices)
    }
}

fn sizes_in(trace: &Recording) -> Vec<u32> {
    (1..=trace.largest_batch()).filter(|size| trace.batches.contains(size)).collect()
}

/// The log-likelihood of a process that has every size of batch in the trace.
pub(super) fn of_process(trace: &Recording, process: &Bmap, instructions: InstructionSet) -> f64 {
    let (gaps, phases, sizes) = (trace.gaps.len(), process.phases(), sizes_in(trace));
    let unit = trace.seconds() / gaps as f64;
    let rates = Rates::from_fn(phases, 1 + sizes.len(), |(k, i, j)| match k {
        0 if i == j => 0.0,
        0 => process.d[0][(i, j)] * unit,
        _ => process.d[sizes[k - 1] as usize][(i, j)] * unit,
    });
    let (sample, start) = (Observations::new(trace, gaps, unit, &sizes, phases), Start::new(&rates).after_arrival);
    let sums = passes::for_phases(phases, instructions).run(&sample, &rates, start.as_slice());
    sums.log_likelihood - gaps as f64 * libm::log(unit)
}
