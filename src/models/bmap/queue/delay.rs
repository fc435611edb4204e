//! The delay's distribution in BMAP/G/1, from the transform of the wait. Fixed service gives the distribution kinks
//! at the first whole times, which no inversion resolves, so those come from the lengths at which services start.

use std::f64::consts::TAU;

use num_complex::Complex64;

use super::moments::SolvedQueue;
use crate::models::bmap::delay::backlog::{Backlog, Starts, within_limits};
use crate::models::bmap::delay::fixed::FixedDelay;
use crate::models::bmap::delay::gamma::{SHORTEST_DELAY, blurred_from, complement, fading, harmonics_below};
use crate::models::bmap::service::{event_clock, event_steps, series, uniformised};
use crate::models::numerics::distribution::{Distribution, Inverted, LEAST_INVERTED_TAIL, NEARLY_FIXED, Transform};
use crate::models::numerics::matrix::{Matrix, scaled};
use crate::models::numerics::poisson::count_events;
use crate::simd::{Real, Simd, compiled};

const CUT: f64 = 1e-14;
/// The table of fixed service reaches over at most so many of the largest batches.
const TABLED_BATCHES: f64 = 10.0;
/// The rounding in an inverted tail is below this over 1 − ρ.
const NOISE: f64 = 1e-12;
/// Nearer than this to ρ = 1, that rounding would show in the quantiles.
const MIN_IDLE_PROB: f64 = 1e-8;

/// The transform of one queue's wait: (1 − ρ)s·g·[sI + D(H)]⁻¹·D̄(H)e/ρ. With gamma service, that of its delay.
struct Wait {
    phases: usize,
    /// D₀ … D_B, row by row.
    d: Vec<f64>,
    /// (1 − ρ)g/ρ
    idle: Vec<f64>,
    scv: f64,
    /// θ
    clock: f64,
    /// Room for the equations. A row has its entries, then their sum, then its right side.
    system: Vec<Complex64>,
}

impl Wait {
    fn largest_batch(&self) -> f64 {
        (self.d.len() / self.phases.pow(2) - 1) as f64
    }
}

impl Transform for Wait {
    fn at(&mut self, s: Complex64) -> Complex64 {
        let (phases, width, short) = (self.phases, self.phases + 2, complement(self.scv, s));
        let service = 1.0 - short;
        for (phase, row) in self.system.chunks_exact_mut(width).enumerate() {
            row.fill(Complex64::ZERO);
            let (mut batches, mut frames) = (0.0, Complex64::ZERO);
            for (size, rates) in self.d.chunks_exact(phases * phases).enumerate().rev() {
                let rates = &rates[phase * phases..][..phases];
                row.iter_mut().zip(rates).for_each(|(entry, rate)| *entry = *entry * service + rate);
                if size > 0 {
                    batches += rates.iter().sum::<f64>();
                    frames = frames * service + batches;
                }
            }
            (row[phases], row[phases + 1]) = (s - short * frames, frames);
        }
        // Each pivot comes from its row's sum, so that slow phases keep their digits.
        for pivot in 0..phases {
            let (row, below) = self.system[pivot * width..].split_at_mut(width);
            let inverse = (row[phases] - row[pivot + 1..phases].iter().sum::<Complex64>()).inv();
            row[pivot + 1..].iter_mut().for_each(|entry| *entry *= inverse);
            for other in below.chunks_exact_mut(width) {
                let factor = other[pivot];
                other.iter_mut().zip(&*row).skip(pivot + 1).for_each(|(entry, above)| *entry -= factor * above);
            }
        }
        let mut sum = Complex64::ZERO;
        for phase in (0..phases).rev() {
            let (row, below) = self.system[phase * width..].split_at_mut(width);
            for (later, solved) in (phase + 1..).zip(below.chunks_exact(width)) {
                let known = row[later] * solved[phases + 1];
                row[phases + 1] -= known;
            }
            sum += self.idle[phase] * row[phases + 1];
        }
        if self.scv == 0.0 { s * sum } else { s * sum * service }
    }

    /// A wait of t takes at least t/B batches, and each damps the frequency ω by θ/|θ + iω| or more.
    fn bandwidth(&self, time: f64) -> f64 {
        let by_arrivals = self.clock * (2.0 * self.largest_batch() * fading(time) / time).exp_m1().sqrt();
        harmonics_below(by_arrivals.min(blurred_from(self.scv, time)))
    }
}

pub(super) struct Delay {
    /// The start of the distribution, if service is fixed.
    table: Option<FixedDelay>,
    inverted: Inverted<Wait>,
    idle_prob: f64,
}

impl Distribution for Delay {
    fn tail(&mut self, time: f64) -> Option<f64> {
        let tail = match &mut self.table {
            Some(table) if time <= table.horizon() => table.tail(time),
            Some(_) => self.inverted.tail(time - 1.0),
            None => self.inverted.tail(time),
        };
        Some(tail?.max(LEAST_INVERTED_TAIL).max(NOISE / self.idle_prob)).filter(|_| self.idle_prob >= MIN_IDLE_PROB)
    }

    fn quantile(&mut self, level: f64) -> Option<f64> {
        let time = match &mut self.table {
            Some(table) => {
                table.quantile(level).or_else(|| Some(table.horizon().max(1.0 + self.inverted.quantile(level)?)))
            }
            None => self.inverted.quantile(level),
        };
        time.filter(|_| self.idle_prob >= MIN_IDLE_PROB)
    }
}

impl<S: Simd, M: Matrix<S>> SolvedQueue<'_, S, M> {
    /// The delay in each of the first `queues` lanes, whose mean waits are known.
    #[inline(never)]
    pub fn delays(&self, queues: usize, mean_wait: Real<S>) -> Result<Vec<Delay>, &'static str> {
        let (idle, clock, backlogs) = compiled(
            self.scv.simd(),
            #[inline(always)]
            || {
                let (idle, clock) = (scaled(self.rates.stationary(), 1.0 - self.utilisation), event_clock(self.d));
                let any_fixed = self.scv.le(NEARLY_FIXED).any();
                let backlogs = if any_fixed { self.backlogs(queues, &idle, clock) } else { Ok(Vec::new()) };
                (idle, clock, backlogs)
            },
        );
        let (phases, mut backlogs) = (self.g.phases(), backlogs?.into_iter());
        let delay = |lane: usize| {
            let [utilisation, scv, clock, wait] =
                [self.utilisation, self.scv, clock, mean_wait].map(|values| values.lanes()[lane]);
            let table = backlogs.next().filter(|_| scv <= NEARLY_FIXED).map(|backlog| {
                let unlisted = (utilisation - backlog.total()).max(0.0);
                FixedDelay::new(backlog, unlisted, CUT)
            });
            let (scv, mean, resolution) = match &table {
                Some(table) => (0.0, wait.max(SHORTEST_DELAY), table.horizon() - 1.0),
                None => (scv, wait + 1.0, SHORTEST_DELAY),
            };
            let mut d = Vec::with_capacity(self.d.len() * phases * phases);
            for rates in self.d {
                d.extend((0..phases * phases).map(|entry| rates.at(entry / phases, entry % phases).lanes()[lane]));
            }
            let idle = idle.as_ref().iter().map(|share| share.lanes()[lane] / utilisation).collect();
            let wait = Wait { phases, d, idle, scv, clock, system: vec![Complex64::ZERO; phases * (phases + 2)] };
            Delay { table, inverted: Inverted::new(mean, resolution, wait), idle_prob: 1.0 - utilisation }
        };
        Ok((0..queues).map(delay).collect())
    }

    /// With fixed service, by Ramaswami's recursion: U(z)(I − Ā(z)) = (1 − ρ)g·D̄(z), term by term.
    #[inline(always)]
    fn backlogs(&self, queues: usize, idle: &M::Vector, clock: Real<S>) -> Result<Vec<Backlog>, &'static str> {
        // As far as `Wait::bandwidth` holds a harmonic.
        let fastest = clock.lanes().iter().fold(0.0, |most, &clock| f64::max(most, clock));
        let batches = (2.0 * fading(1.0) / (TAU / fastest).powi(2).ln_1p()).min(TABLED_BATCHES);
        let levels = (batches * (self.d.len() - 1) as f64) as usize + 2;
        let mut chances = Vec::new();
        count_events(clock, clock.constant(0.0), 1, CUT, &mut chances);
        within_limits(self.d, queues, levels, chances.len())?;

        let (zero, per_clock) = (self.g.zeroed(), 1.0 / clock);
        let mut ahead = self.d[1..].to_vec();
        for frames in (1..ahead.len()).rev() {
            ahead[frames - 1] = ahead[frames].mul_add(self.g, &ahead[frames - 1]);
        }
        // Horner's rule, as for the moments.
        let (steps, returning) = (event_steps(self.d, clock), uniformised(self.rates, per_clock));
        let (mut tail, mut factor) = (zero.clone(), vec![zero.clone(); levels]);
        for (events, &chance) in chances[1..].iter().rev().enumerate() {
            tail = tail.times(&returning).plus_diagonal(chance * per_clock);
            for level in (0..levels.min((events + 1) * ahead.len())).rev() {
                let mut term = if level < ahead.len() { ahead[level].times(&tail) } else { zero.clone() };
                for (step, lower) in steps.iter().zip(factor[..=level].iter().rev()) {
                    term = step.mul_add(lower, &term);
                }
                factor[level] = term;
            }
        }
        let mut descents = series(&steps[0], &chances).row_sums();
        for descent in descents.as_mut() {
            *descent = descent.max(1e-100);
        }
        let (visits, mut starts) = (factor[0].sojourns(descents), Vec::with_capacity(levels));
        for level in 0..levels {
            let mut inflow = if level < ahead.len() { ahead[level].after(idle) } else { zero.vector(0.0) };
            for (start, rise) in starts.iter().rev().zip(&factor[1..]) {
                inflow = rise.after_add(start, inflow);
            }
            starts.push(visits.after(&inflow));
        }
        Ok(Starts { d: self.d, idle, starts: &starts, clock, chances: &chances }.backlogs(queues))
    }
}
