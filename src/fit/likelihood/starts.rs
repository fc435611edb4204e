//! Seeded first guesses. The likelihood has many summits, and which one a climb reaches depends on its start.
//!
//! A guess is a set of Erlang branches, each with its mean at another quantile of the gaps, over a faint background
//! of every other jump. Chains of phases are what fits gaps more regular than exponential ones, and a climb rarely
//! finds them unless it starts with them.

use rand::RngExt;
use rand_xoshiro::Xoshiro256PlusPlus as Random;

use super::rates::{Rates, Structure};

/// How many of a trace's gaps its quantiles are taken from.
const MAX_GAPS: usize = 100_000;

pub(super) struct Starts {
    phases: usize,
    structure: Structure,
    sorted_gaps: Vec<f64>,
    /// The share of batches that have each size.
    size_shares: Vec<f64>,
}

/// A phase's place in its branch.
struct Stage {
    branch: usize,
    is_first: bool,
    is_last: bool,
    rate: f64,
}

fn log_uniform(random: &mut Random, from: f64, to: f64) -> f64 {
    from * libm::pow(to / from, random.random())
}

impl Starts {
    /// The gaps are taken in `unit` seconds.
    pub fn new(phases: usize, structure: Structure, gaps: &[f64], unit: f64, size_shares: Vec<f64>) -> Self {
        let mut sorted_gaps: Vec<f64> =
            gaps.iter().step_by(gaps.len().div_ceil(MAX_GAPS)).map(|gap| gap / unit).collect();
        sorted_gaps.sort_unstable_by(f64::total_cmp);
        Self { phases, structure, sorted_gaps, size_shares }
    }

    fn stages(&self, random: &mut Random) -> Vec<Stage> {
        let chance_to_chain = if self.structure == Structure::General { random.random_range(0.0..0.8) } else { 0.0 };
        let mut lengths = vec![1];
        for _ in 1..self.phases {
            match lengths.last_mut().filter(|_| random.random_bool(chance_to_chain)) {
                Some(length) => *length += 1,
                None => lengths.push(1),
            }
        }
        let branches = lengths.len() as f64;
        let mut stages = Vec::new();
        for (branch, &length) in lengths.iter().enumerate() {
            let mut quantile = (branch as f64 + random.random::<f64>()) / branches;
            // The rare long gaps need a branch, however few they are.
            if branch > 0 && branch + 1 == lengths.len() {
                quantile = 1.0 - log_uniform(random, 0.005, 1.0 / branches);
            }
            let rate = f64::from(length) / self.sorted_gaps[(quantile * (self.sorted_gaps.len() - 1) as f64) as usize];
            let stage = |place| Stage { branch, is_first: place == 0, is_last: place + 1 == length, rate };
            stages.extend((0..length).map(stage));
        }
        stages
    }

    pub fn draw(&self, random: &mut Random) -> Rates {
        let (phases, stages) = (self.phases, self.stages(random));
        let background = log_uniform(random, 0.003, 0.3) / phases as f64;
        let switching = log_uniform(random, 0.03, 1.0);
        let weights = Rates::from_fn(phases, 1 + self.size_shares.len(), |place @ (k, i, j)| {
            let (from, to) = (&stages[i], &stages[j]);
            let backbone = match k {
                0 if !from.is_last && j == i + 1 => 1.0,
                1.. if from.is_last && to.is_first && to.branch == from.branch => 1.0,
                1.. if from.is_last && to.is_first => switching,
                _ => 0.0,
            };
            let share = if k == 0 { 1.0 } else { self.size_shares[k - 1] };
            if self.structure.allows(place) {
                (backbone + background) * share * log_uniform(random, 0.5, 2.0)
            } else {
                0.0
            }
        });
        let totals = weights.leaving();
        Rates::from_fn(phases, weights.matrices(), |(k, i, j)| weights.get(k, i, j) * stages[i].rate / totals[i])
    }
}
