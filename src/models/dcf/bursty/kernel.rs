//! The map τ → (1 − P₀)·A/B on lanes. The twin is `shaders/dcf/bursty.wgsl`.

use std::collections::BTreeMap;
use std::ops::Range;

use super::Bursty;
use super::figures::{Backlog, Sender};
use crate::contract::{Points, Results, Status};
use crate::models::bmap::buffer::exponential::{Exponential, objection};
use crate::models::dcf::cell::Cells;
use crate::models::dcf::fixed_point::{Equation, Evaluation, Folds, Kernel, Problem, solve_runs};
use crate::models::numerics::matrix::Matrix;
use crate::models::numerics::storage::{WithMatrix, with_phases};
use crate::models::traffic::arrivals::Arrivals;
use crate::models::traffic::process::Size;
use crate::simd::{InstructionSet, Real, Simd, compiled};

pub(super) fn solve(model: &Bursty, instructions: InstructionSet, points: &Points, results: &mut Results) {
    let (cells, arrivals) = &model.read(points);
    let mut shapes: BTreeMap<_, Vec<Range<usize>>> = BTreeMap::new();
    cells.fail_forbidden(results);
    for run in cells.allowed().flat_map(|(run, _)| arrivals.smooth_runs(run.clone())) {
        let (row, buffer) = (run.start, points.whole(model.offered.buffer, run.start));
        match arrivals.size(row).and_then(|size| objection(size, buffer).map_or(Ok(size), Err)) {
            Ok(size) => {
                shapes
                    .entry((size, buffer, model.branch.read(points, row), cells.of(row).stages))
                    .or_default()
                    .push(run);
            }
            Err(reason) => run.for_each(|row| results.fail(row, Status::Invalid, reason)),
        }
    }
    for ((size, buffer, branch, _), runs) in shapes {
        let problem = Problem {
            cells,
            runs: &runs,
            rates: &arrivals.rates,
            branch,
            bistable: model.bistable,
            attempt_prob: None,
        };
        let batch = Batch { model, points, cells, arrivals };
        with_phases(instructions, size.phases, Group { batch, size, buffer, problem, results });
    }
}

#[derive(Clone, Copy)]
struct Batch<'a> {
    model: &'a Bursty,
    points: &'a Points,
    cells: &'a Cells,
    arrivals: &'a Arrivals<'a>,
}

/// Rows that one kernel can take.
struct Group<'a> {
    batch: Batch<'a>,
    size: Size,
    buffer: usize,
    problem: Problem<'a>,
    results: &'a mut Results,
}

impl WithMatrix for Group<'_> {
    type Output = ();

    fn with_matrix<S: Simd, M: Matrix<S>>(self, simd: S) {
        let Self { batch, size, buffer, problem, results } = self;
        let zero = Real::splat(simd, 0.0);
        let sender = Sender { cell: batch.cells.gather(simd, &[problem.runs[0].start]), rate: zero, buffer };
        let queue = Exponential::<S, M>::new(simd, size, buffer);
        solve_runs(simd, &mut Stations { batch, sender, queue, intensity: zero }, &problem, results);
    }
}

struct Stations<'a, S: Simd, M: Matrix<S>> {
    batch: Batch<'a>,
    sender: Sender<S>,
    queue: Exponential<S, M>,
    /// The last that was evaluated.
    intensity: Real<S>,
}

impl<S: Simd, M: Matrix<S>> Equation<S> for Stations<'_, S, M> {
    #[inline(never)]
    fn evaluate(&mut self, intensity: Real<S>) -> Evaluation<S> {
        compiled(
            intensity.simd(),
            #[inline(always)]
            || {
                self.intensity = intensity;
                let (attempt_prob, contention) = self.sender.cell.channel.contend(intensity);
                let [mapped, ceiling] = self.sender.map(&mut self.queue, &contention);
                Evaluation { intensity, attempt_prob, gap: mapped - attempt_prob, ceiling }
            },
        )
    }
}

impl<S: Simd, M: Matrix<S>> Kernel<S> for Stations<'_, S, M> {
    fn load(&mut self, rows: &[usize]) -> Folds<S> {
        let simd = self.intensity.simd();
        compiled(
            simd,
            #[inline(always)]
            || {
                self.sender.cell = self.batch.cells.gather(simd, rows);
                self.sender.rate = self.batch.arrivals.gather(simd, rows, &mut self.queue.admission.d);
                self.queue.admission.update();
                Folds { channel: self.sender.cell.channel, window: self.sender.cell.backoff.window }
            },
        )
    }

    fn evaluate_fully(&mut self, intensity: Real<S>) -> Evaluation<S> {
        self.evaluate(intensity)
    }

    fn store(&mut self, rows: &[usize], results: &mut Results) {
        let backlog = compiled(
            self.intensity.simd(),
            #[inline(always)]
            || self.sender.backlog(&self.queue, &self.sender.cell.channel.contend(self.intensity).1),
        );
        self.batch.store(&self.sender, self.intensity, &backlog, rows, results);
        let distribution = self.batch.model.distribution;
        if results.wants(distribution) {
            for (lane, &row) in rows.iter().enumerate() {
                results.set_list(distribution, row, self.queue.levels.distribution(lane));
            }
        }
    }
}

impl Batch<'_> {
    #[inline(never)]
    fn store<S: Simd>(
        self,
        sender: &Sender<S>,
        intensity: Real<S>,
        backlog: &Backlog<S>,
        rows: &[usize],
        results: &mut Results,
    ) {
        let simd = intensity.simd();
        compiled(
            simd,
            #[inline(always)]
            || {
                let (attempt_prob, contention) = sender.cell.channel.contend(intensity);
                let costs = self.model.powers.gather(simd, self.points, self.cells, rows);
                for (&column, values) in
                    self.model.columns.iter().zip(sender.figures(attempt_prob, &contention, backlog, &costs))
                {
                    results.scatter(column, rows, values);
                }
            },
        );
    }
}
