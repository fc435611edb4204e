//! The processes that a queueing fit chooses from: a row of regimes, each with its own rate of batches.
//!
//! A regime changes only to its neighbours. A regime of one phase brings Poisson arrivals, and one of several phases
//! brings Erlang gaps, for traffic that is more regular. The unit of time is the mean gap between frames.

use nalgebra::DMatrix;
use rand::RngExt;
use rand_distr::StandardNormal;
use rand_xoshiro::Xoshiro256PlusPlus as Random;

use crate::models::traffic::Bmap;

/// A process of one frame in a unit of time.
pub(super) struct Chain {
    /// The rates of the jumps that bring nothing.
    pub silent: DMatrix<f64>,
    /// Each phase's rate of frames, and the phase after a batch.
    pub batches: Vec<(f64, usize)>,
}

impl Chain {
    pub fn phases(&self) -> usize {
        self.batches.len()
    }

    /// With `chances` for the sizes of a batch from 1, whose mean is `batch_mean`.
    pub fn process(&self, chances: &[f64], batch_mean: f64) -> Bmap {
        let arrivals = DMatrix::from_fn(self.phases(), self.phases(), |from, to| match self.batches[from] {
            (rate, next) if next == to => rate / batch_mean,
            _ => 0.0,
        });
        Bmap::new([self.silent.clone()].into_iter().chain(chances.iter().map(|&chance| &arrivals * chance)).collect())
    }
}

#[derive(Clone)]
pub(super) struct Regimes {
    /// The phases of each.
    lengths: Vec<usize>,
    /// The unknowns: the logarithm of each regime's rate, and then of each pair's rates of change up and down.
    pub logs: Vec<f64>,
}

impl Regimes {
    /// A first guess, in which a phase joins the regime of the one before with the chance `joining`.
    pub fn draw(phases: usize, joining: f64, random: &mut Random) -> Self {
        let mut lengths = vec![1];
        for _ in 1..phases {
            match lengths.last_mut().filter(|_| random.random_bool(joining)) {
                Some(length) => *length += 1,
                None => lengths.push(1),
            }
        }
        let spread = random.random_range(0.3..2.0);
        let mut logs: Vec<f64> = lengths.iter().map(|_| spread * random.sample::<f64, _>(StandardNormal)).collect();
        logs.sort_by(f64::total_cmp);
        for _ in 1..lengths.len() {
            let pace = random.random_range(-8.0..-2.0);
            logs.extend([pace + random.random_range(-1.5..0.5), pace + random.random_range(-0.5..1.5)]);
        }
        Self { lengths, logs }
    }

    pub fn with_logs(&self, logs: Vec<f64>) -> Self {
        Self { lengths: self.lengths.clone(), logs }
    }

    pub fn changes(&self) -> &[f64] {
        &self.logs[self.lengths.len()..]
    }

    /// For batches of `batch_mean` frames.
    pub fn chain(&self, batch_mean: f64) -> Chain {
        // A regime's rate is relative to the mean, so that it does not move the rates of change.
        let mut weights = vec![1.0];
        for pair in self.changes().chunks_exact(2) {
            weights.push(weights[weights.len() - 1] * libm::exp(pair[0] - pair[1]));
        }
        let weighted: f64 = weights.iter().zip(&self.logs).map(|(weight, &log)| weight * libm::exp(log)).sum();
        let mean = weighted / weights.iter().sum::<f64>();

        let phases = self.lengths.iter().sum();
        let (mut chain, mut first) = (Chain { silent: DMatrix::zeros(phases, phases), batches: Vec::new() }, 0);
        for (regime, &length) in self.lengths.iter().enumerate() {
            let stage_rate = length as f64 * libm::exp(self.logs[regime]) / mean;
            for phase in first..first + length {
                let is_last = phase + 1 == first + length;
                chain.batches.push((if is_last { stage_rate } else { 0.0 }, first));
                if !is_last {
                    chain.silent[(phase, phase + 1)] = stage_rate / batch_mean;
                }
                if regime + 1 < self.lengths.len() {
                    chain.silent[(phase, first + length)] = libm::exp(self.changes()[2 * regime]);
                }
                if regime > 0 {
                    chain.silent[(phase, first - self.lengths[regime - 1])] = libm::exp(self.changes()[2 * regime - 1]);
                }
            }
            first += length;
        }
        // A change of regime breaks off an Erlang gap, which loses a little of the rate.
        let speed = 1.0 / (batch_mean * chain.process(&[1.0], batch_mean).rate());
        chain.silent *= speed;
        chain.batches.iter_mut().for_each(|(rate, _)| *rate *= speed);
        chain
    }
}
