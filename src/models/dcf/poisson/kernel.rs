//! The map τ → A/(B + η₀/q) on lanes, and the outputs at its root. The twin is `shaders/dcf/poisson.wgsl`.

use super::Poisson;
use super::arrivals::MIN_DIVIDED_WINDOW;
use super::queue::{Departures, Exact, Exponential, Station, StationQueue, attempt_prob_of};
use super::sketch::Sketch;
use crate::contract::{Points, Results};
use crate::models::dcf::backoff::Effort;
use crate::models::dcf::cell::{CellLanes, Cells};
use crate::models::dcf::columns::loss_prob;
use crate::models::dcf::contention::Contention;
use crate::models::dcf::fixed_point::{
    Equation, Evaluation, Folds, Kernel, Problem, Root, Scalable, Sides, find_tipping_points, solve_runs,
};
use crate::models::traffic::arrivals::FAINTEST_RATE;
use crate::simd::{Real, Simd, WithSimd, compiled};

const MAX_SHORT_BUFFER: usize = 10;

/// How a station's queue is solved.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Method {
    Exponential,
    /// In arrays, so that their loops unroll.
    ShortSeries,
    LongSeries {
        window_digits: u32,
    },
}

pub(super) struct Solve<'a> {
    pub model: &'a Poisson,
    pub points: &'a Points,
    pub work: Work<'a>,
}

pub(super) enum Work<'a> {
    Outputs(&'a mut Results),
    /// As factors on the rows' loads.
    TippingPoints(&'a mut [f64]),
}

impl Work<'_> {
    fn carry_out<S: Simd>(&mut self, simd: S, kernel: &mut dyn Scalable<S>, problem: &Problem) {
        match self {
            Self::Outputs(results) => solve_runs(simd, kernel, problem, results),
            Self::TippingPoints(factors) => find_tipping_points(simd, kernel, problem, factors),
        }
    }
}

impl WithSimd for Solve<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let Self { model, points, mut work } = self;
        let (cells, rates) = model.cells(points);
        if let Work::Outputs(results) = &mut work {
            cells.fail_forbidden(results);
        }
        let shapes = cells.by_shape(|cell, row| {
            let buffer = points.whole(model.offered.buffer, row);
            // The plain fallback is not worth the time that short series take to compile.
            let method = if model.is_exponential(buffer, points, row) {
                Method::Exponential
            } else if S::F64_LANES > 1 && buffer <= MAX_SHORT_BUFFER && cell.window >= MIN_DIVIDED_WINDOW {
                Method::ShortSeries
            } else {
                Method::LongSeries { window_digits: (cell.window as u32).ilog2() }
            };
            (buffer, method, model.branch.read(points, row), cell.stages)
        });
        for ((buffer, method, branch, _), runs) in shapes {
            let (bistable, attempt_prob) = (model.bistable, Some(model.columns.attempt_prob));
            let problem = Problem { cells: &cells, runs: &runs, rates: &rates, branch, bistable, attempt_prob };
            let zero = Real::splat(simd, 0.0);
            macro_rules! solve_with {
                ($queue:expr) => {
                    work.carry_out(simd, &mut Stations::new(simd, model, &problem, buffer, $queue), &problem)
                };
            }
            if method == Method::Exponential {
                solve_with!(Exponential { buffer });
            } else if const { S::F64_LANES > 1 } && method == Method::ShortSeries {
                // Spare terms change nothing.
                match buffer - 1 {
                    1 => solve_with!(Exact::new(buffer, [zero; 1])),
                    2 => solve_with!(Exact::new(buffer, [zero; 2])),
                    3..=4 => solve_with!(Exact::new(buffer, [zero; 4])),
                    5..=6 => solve_with!(Exact::new(buffer, [zero; 6])),
                    _ => solve_with!(Exact::new(buffer, [zero; MAX_SHORT_BUFFER - 1])),
                }
            } else {
                solve_with!(Exact::new(buffer, vec![zero; buffer - 1]));
            }
        }
    }
}

/// What a full evaluation leaves behind.
struct Solution<S: Simd> {
    attempt_prob: Real<S>,
    contention: Contention<S>,
    effort: Effort<S>,
    departures: Departures<S>,
    /// (1 − η₀)/ρ
    busy_per_utilisation: Real<S>,
}

struct Stations<'a, S: Simd, Q> {
    model: &'a Poisson,
    cells: &'a Cells,
    rates: &'a [f64],
    buffer: usize,
    queue: Q,
    cell: CellLanes<S>,
    rate: Real<S>,
    solution: Option<Solution<S>>,
    sketch: Sketch<S>,
}

impl<'a, S: Simd, Q: StationQueue<S>> Stations<'a, S, Q> {
    fn new(simd: S, model: &'a Poisson, problem: &Problem<'a>, buffer: usize, queue: Q) -> Self {
        let cell = problem.cells.gather(simd, &[problem.runs[0].start]);
        Self {
            model,
            cells: problem.cells,
            rates: problem.rates,
            buffer,
            queue,
            cell,
            rate: Real::splat(simd, 0.0),
            solution: None,
            sketch: Sketch::new(simd),
        }
    }

    #[inline(always)]
    fn map<const FULL: bool>(&mut self, intensity: Real<S>) -> Evaluation<S> {
        let (rate, backoff) = (self.rate, &self.cell.backoff);
        let (attempt_prob, contention) = self.cell.channel.contend(intensity);
        let effort = backoff.effort(&contention.attempt);
        let utilisation = rate * effort.service_time(&contention);
        let departures = self.queue.solve::<FULL>(&Station { rate, utilisation, backoff, contention: &contention });
        let mapped = attempt_prob_of(&effort, departures.empty, (rate * contention.mean_slot).decay().1);
        if FULL {
            self.solution = Some(Solution {
                attempt_prob,
                contention,
                effort,
                departures,
                busy_per_utilisation: departures.busy / utilisation,
            });
        }
        Evaluation { intensity, attempt_prob, gap: mapped - attempt_prob, ceiling: effort.saturated_attempt_prob() }
    }
}

impl<S: Simd, Q: StationQueue<S>> Equation<S> for Stations<'_, S, Q> {
    fn evaluate(&mut self, intensity: Real<S>) -> Evaluation<S> {
        compiled(
            intensity.simd(),
            #[inline(always)]
            || self.map::<false>(intensity),
        )
    }
}

impl<S: Simd, Q: StationQueue<S>> Scalable<S> for Stations<'_, S, Q> {
    #[inline(never)]
    fn set_rate(&mut self, rate: Real<S>) {
        compiled(
            rate.simd(),
            #[inline(always)]
            || {
                let durations = &self.cell.channel.durations;
                self.rate = rate;
                self.queue.set_attempts(rate * durations.success, rate * durations.collision);
            },
        );
    }
}

impl<S: Simd, Q: StationQueue<S>> Kernel<S> for Stations<'_, S, Q> {
    fn can_guess(&self) -> bool {
        true
    }

    fn load(&mut self, rows: &[usize]) -> Folds<S> {
        let simd = self.rate.simd();
        compiled(
            simd,
            #[inline(always)]
            || {
                self.cell = self.cells.gather(simd, rows);
                self.set_rate(Real::gather(simd, rows, |row| self.rates[row]).max(FAINTEST_RATE));
                Folds { channel: self.cell.channel, window: self.cell.backoff.window }
            },
        )
    }

    fn guess(&mut self, folds: &Folds<S>) -> Option<Root<S>> {
        Some(self.sketch.draw(&self.cell, self.rate, self.buffer, folds))
    }

    fn clear_sides(&self, root: Real<S>) -> Option<Sides<S>> {
        Some(self.sketch.clear_sides(root, self.solution.as_ref()?.busy_per_utilisation))
    }

    fn evaluate_fully(&mut self, intensity: Real<S>) -> Evaluation<S> {
        compiled(
            intensity.simd(),
            #[inline(always)]
            || self.map::<true>(intensity),
        )
    }

    fn store(&mut self, rows: &[usize], results: &mut Results) {
        if let Some(solution) = &self.solution {
            store(self.model, &self.cell, self.buffer, self.rate, solution, rows, results);
        }
    }
}

fn store<S: Simd>(
    model: &Poisson,
    cell: &CellLanes<S>,
    buffer: usize,
    rate: Real<S>,
    solution: &Solution<S>,
    rows: &[usize],
    results: &mut Results,
) {
    compiled(
        rate.simd(),
        #[inline(always)]
        || {
            let Solution { attempt_prob, contention, effort, departures, .. } = solution;
            let [blocking_prob, queue_length, delay, wait] = departures.measures(buffer, rate);
            let (columns, queue) = (&model.columns, &model.queue);
            results.scatter(columns.service_time_s, rows, effort.service_time(contention));
            if results.needs(columns.service_time_std_s) {
                results.scatter(columns.service_time_std_s, rows, cell.backoff.service_deviation(contention));
            }
            results.scatter(queue.delay_s, rows, delay);
            let zero_when_idle = [
                (columns.attempt_prob, *attempt_prob),
                (columns.collision_prob, contention.attempt.collision_prob),
                (columns.drop_prob, effort.drop_prob),
                (columns.throughput_mbps, cell.throughput_mbps(*attempt_prob, contention)),
                (queue.blocking_prob, blocking_prob),
                (queue.loss_prob, loss_prob(blocking_prob, effort.drop_prob)),
                (queue.queue_length, queue_length),
                (queue.wait_s, wait),
            ];
            for (column, value) in zero_when_idle {
                if results.needs(column) {
                    results.scatter(column, rows, rate.gt(FAINTEST_RATE).select(value, 0.0));
                }
            }
        },
    );
}
