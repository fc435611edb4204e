//! Random traffic, and a second way to solve its queues: the whole Markov chain, with Erlang service.

use std::collections::BTreeMap;

use airsweep::arrow_array::cast::AsArray;
use airsweep::arrow_array::types::Float64Type;
use rand::RngExt;

use crate::support::{Random, Rows, log_uniform};

/// D₀ … D_B.
pub struct Traffic(pub Vec<Vec<Vec<f64>>>);

impl Traffic {
    /// Sets the diagonal of D₀.
    pub fn new(mut d: Vec<Vec<Vec<f64>>>) -> Self {
        for phase in 0..d[0].len() {
            d[0][phase][phase] = 0.0;
            d[0][phase][phase] = -d.iter().flat_map(|matrix| &matrix[phase]).sum::<f64>();
        }
        Self(d)
    }

    /// Sparse, with a ring of phase changes whose rates are near `switching`. Some phases have no arrivals.
    pub fn random(random: &mut Random, phases: usize, largest_batch: usize, switching: f64) -> Self {
        let mut d = vec![vec![vec![0.0; phases]; phases]; largest_batch + 1];
        for from in 0..phases {
            let is_silent = from > 0 && random.random_bool(0.25);
            let pace = if is_silent { 0.0 } else { log_uniform(random, 0.1, 3.0) };
            for (frames, matrix) in d.iter_mut().enumerate() {
                for (to, rate) in matrix[from].iter_mut().enumerate() {
                    let is_ring = frames == 0 && to == (from + 1) % phases;
                    if to == from {
                        *rate = pace * log_uniform(random, 0.2, 1.0) / largest_batch.pow(2) as f64;
                    } else if is_ring || (random.random_bool(0.3) && (frames == 0 || !is_silent)) {
                        *rate = switching * log_uniform(random, 0.1, 1.0) / (frames * largest_batch + 1) as f64;
                    }
                }
            }
        }
        Self::new(d)
    }

    /// Its table in a sweep file.
    pub fn table(&self, name: &str) -> String {
        format!("\n[traffic.{name}]\nkind = 'bmap'\nd = {:?}\n", self.0)
    }

    /// The chance of each length and phase, with an Erlang service of this many stages.
    pub fn solve(&self, service_time: f64, stages: usize, buffer: usize) -> Solution<'_> {
        let phases = self.0[0].len();
        let state = |level: usize, stage, phase| {
            if level == 0 { phase } else { ((level - 1) * stages + stage + 1) * phases + phase }
        };
        let mut rates = vec![BTreeMap::<usize, f64>::new(); (buffer * stages + 1) * phases];
        for level in 0..=buffer {
            for (stage, from) in
                (0..if level == 0 { 1 } else { stages }).flat_map(|stage| (0..phases).map(move |from| (stage, from)))
            {
                let mut add = |to, rate| *rates[state(level, stage, from)].entry(to).or_default() += rate;
                for (frames, matrix) in self.0.iter().enumerate() {
                    for (to, &rate) in matrix[from].iter().enumerate().filter(|(_, rate)| **rate > 0.0) {
                        add(state(buffer.min(level + frames), stage, to), rate);
                    }
                }
                if level > 0 {
                    let next =
                        if stage + 1 < stages { state(level, stage + 1, from) } else { state(level - 1, 0, from) };
                    add(next, stages as f64 / service_time);
                }
            }
        }
        let weights = stationary(rates, (self.0.len() + 1) * stages * phases);
        let mut chances = vec![vec![0.0; phases]; buffer + 1];
        let mut departures = vec![0.0; buffer];
        for (index, weight) in weights.into_iter().enumerate() {
            let level = (index / phases).div_ceil(stages);
            chances[level][index % phases] += weight;
            if level > 0 && (index / phases).is_multiple_of(stages) {
                departures[level - 1] += weight;
            }
        }
        Solution { traffic: self, chances, departures }
    }
}

/// State reduction, for a chain whose moves span at most `band` states.
fn stationary(mut rates: Vec<BTreeMap<usize, f64>>, band: usize) -> Vec<f64> {
    let mut pivots = vec![0.0; rates.len()];
    for last in (1..rates.len()).rev() {
        let down: Vec<(usize, f64)> = rates[last].range(..last).map(|(&to, &rate)| (to, rate)).collect();
        pivots[last] = down.iter().map(|(_, rate)| rate).sum();
        for row in &mut rates[last.saturating_sub(band)..last] {
            if let Some(&up) = row.get(&last) {
                down.iter().for_each(|&(to, rate)| *row.entry(to).or_default() += up * rate / pivots[last]);
            }
        }
    }
    let mut weights = vec![1.0];
    for (next, pivot) in pivots.iter().enumerate().skip(1) {
        let inflow =
            (next.saturating_sub(band)..next).map(|from| weights[from] * rates[from].get(&next).unwrap_or(&0.0));
        weights.push(inflow.sum::<f64>() / pivot);
        if weights[next] > 1e100 {
            weights.iter_mut().for_each(|weight| *weight *= 1e-100);
        }
    }
    let total: f64 = weights.iter().sum();
    weights.iter().map(|weight| weight / total).collect()
}

pub struct Solution<'a> {
    traffic: &'a Traffic,
    chances: Vec<Vec<f64>>,
    /// In proportion to the departures that leave each length behind.
    pub departures: Vec<f64>,
}

impl Solution<'_> {
    pub fn lengths(&self) -> Vec<f64> {
        self.chances.iter().map(|phases| phases.iter().sum()).collect()
    }

    /// The mean rate of `count(room, frames)` over the arriving batches.
    fn flow(&self, count: impl Fn(usize, usize) -> usize) -> f64 {
        let mut total = 0.0;
        for (room, phases) in self.chances.iter().rev().enumerate() {
            for (frames, matrix) in self.traffic.0.iter().enumerate().skip(1) {
                let batches: f64 =
                    phases.iter().zip(matrix).map(|(chance, row)| chance * row.iter().sum::<f64>()).sum();
                total += batches * count(room, frames) as f64;
            }
        }
        total
    }

    pub fn rate(&self) -> f64 {
        self.flow(|_, frames| frames)
    }

    pub fn blocking(&self) -> f64 {
        self.flow(|room, frames| frames.saturating_sub(room)) / self.rate()
    }

    /// Najjari's (4.20).
    pub fn full_on_arrival(&self) -> f64 {
        let events = |phases: &Vec<f64>| {
            -phases.iter().enumerate().map(|(i, chance)| chance * self.traffic.0[0][i][i]).sum::<f64>()
        };
        events(self.chances.last().unwrap()) / self.chances.iter().map(events).sum::<f64>()
    }
}

/// The mean and deviation of a count with these weights.
pub fn moments(weights: &[f64]) -> (f64, f64) {
    let total: f64 = weights.iter().sum();
    let mean_of = |value: &dyn Fn(f64) -> f64| {
        weights.iter().enumerate().map(|(n, weight)| value(n as f64) * weight / total).sum::<f64>()
    };
    let mean = mean_of(&|n| n);
    (mean, mean_of(&|n| (n - mean).powi(2)).sqrt())
}

pub fn list(rows: &Rows, name: &str, row: usize) -> Vec<f64> {
    rows.batch[name].as_list::<i32>().value(row).as_primitive::<Float64Type>().values().to_vec()
}

/// Checks columns of a row against expected values, to the accuracy that the CPU promises.
#[track_caller]
pub fn expect(rows: &Rows, row: usize, expected: &[(&str, f64)]) {
    for &(name, value) in expected {
        let found = rows.get(name, row);
        assert!(
            crate::support::agree(found, value, 1e-8, 1e-60),
            "row {row}: {name} is {found:e}, not {value:e}\n{}",
            rows.summary
        );
    }
}

/// The three-phase process of the other tools' figures, with its arrivals split over batches.
pub fn published(shares: &[f64]) -> Traffic {
    let silent = vec![vec![0.0, 0.3, 0.2], vec![0.4, 0.0, 0.6], vec![0.5, 0.5, 0.0]];
    let batch = |share: &f64| vec![vec![*share, 0.0, 0.0], vec![0.0, 3.0 * share, 0.0], vec![0.0, 0.0, 9.0 * share]];
    Traffic::new([silent].into_iter().chain(shares.iter().map(batch)).collect())
}
