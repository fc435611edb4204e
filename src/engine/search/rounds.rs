//! The rounds of a search: all the rows of a batch advance together, so that their trials fill the kernels' lanes.

use super::scan;
use super::trials::{Answer, Trial, Trials};
use crate::contract::{Column, Goal, Points, Results, Status};
use crate::engine::backend::Purpose;
use crate::engine::{Engine, Summary};
use crate::error::Result;
use crate::expression::truth;
use crate::plan::Search;

/// The relative gain in the objective that is not worth another trial, in f64.
const CPU_TOLERANCE: f64 = 3e-7;
/// Ends a search whose objective is noise, or has more peaks than a search can follow.
const MAX_ROUNDS: usize = 400;
/// The first scan is solved in pieces of this many times a batch's rows, which bounds its memory.
const SCANNED_BATCHES: usize = 8;
/// A scan that can stop at its first feasible value tries one, and then this many at a time, or a quarter of them.
const WAVE: usize = 6;

pub(super) const NOTHING_FEASIBLE: &str = "no value that was tried could be solved within the limits";

pub(super) struct Searcher<'a> {
    engine: &'a Engine<'a>,
    search: &'a Search,
    points: &'a Points,
    purpose: Purpose,
    rows: Vec<Trials>,
    /// Why a row has no answer yet. With [`Purpose::Final`], also the outputs of each row's best trial.
    best: Results,
    /// The rows and values that are to be tried next.
    waiting: (Vec<usize>, Vec<f64>),
}

impl<'a> Searcher<'a> {
    pub fn new(engine: &'a Engine<'a>, search: &'a Search, points: &'a Points, purpose: Purpose) -> Self {
        let is_whole = engine.plan.declaration[search.over].kind.is_whole();
        let tolerance = if engine.gpu.is_some() { Goal::TOLERANCE } else { CPU_TOLERANCE };
        let order = search.is_ordered().then_some(if search.maximizes { 1.0 } else { -1.0 });
        let rows = (0..points.len()).map(|_| Trials::new(search.span, is_whole, order, tolerance)).collect();
        let best = engine.empty_results(points.len(), Purpose::Final);
        Self { engine, search, points, purpose, rows, best, waiting: Default::default() }
    }

    pub fn run(mut self, summary: &mut Summary) -> Result<(Vec<Answer>, Results)> {
        let scarce = self.scan(summary)?;
        let mut active: Vec<usize> = (0..self.rows.len()).collect();
        for _ in 0..MAX_ROUNDS {
            self.waiting.extend(active.iter().filter_map(|&row| Some((row, self.rows[row].next_value()?))));
            active.clone_from(&self.waiting.0);
            if active.is_empty() {
                break;
            }
            self.try_waiting(summary)?;
        }
        for &row in active.iter().filter(|&&row| self.rows[row].next_value().is_some()) {
            self.best.fail(row, Status::NotConverged, "the search did not settle; is its objective noisy?");
        }
        let answer = |(trials, only): (&Trials, _)| Answer { only, ..trials.answer() };
        Ok((self.rows.iter().zip(scarce).map(answer).collect(), self.best))
    }

    /// Tries each row's first values. Returns what [`Answer::only`] is to be.
    fn scan(&mut self, summary: &mut Summary) -> Result<Vec<Option<scan::Values>>> {
        let (scans, scarce): (Vec<_>, Vec<_>) =
            scan::first_values(self.engine.plan, self.search, self.points).into_iter().unzip();
        let (is_ordered, piece) = (self.search.is_ordered(), SCANNED_BATCHES * self.engine.batch_points() as usize);
        let (mut active, mut tried): (Vec<usize>, usize) = ((0..self.rows.len()).collect(), 0);
        while !active.is_empty() {
            let wave = match tried {
                _ if !is_ordered => usize::MAX,
                0 => 1,
                _ => WAVE.max(tried / 4),
            };
            for &row in &active {
                let (scan, left) = (&scans[row], scans[row].len() - tried);
                let value =
                    |step| scan[if is_ordered && self.search.maximizes { left - 1 - step } else { tried + step }];
                self.waiting.extend((0..wave.min(left)).map(|step| (row, value(step))));
                if self.waiting.0.len() >= piece {
                    self.try_waiting(summary)?;
                }
            }
            self.try_waiting(summary)?;
            tried = tried.saturating_add(wave);
            active.retain(|&row| tried < scans[row].len() && !self.rows[row].is_feasible());
        }
        self.rows.iter_mut().for_each(Trials::end_scan);
        Ok(scarce)
    }

    fn try_waiting(&mut self, summary: &mut Summary) -> Result<()> {
        let (rows, values) = std::mem::take(&mut self.waiting);
        self.engine.options.check_cancelled()?;
        let mut points = self.points.take(&rows);
        self.engine.plan.set_searched(&mut points, self.search, Column::Varying(values));
        let results = self.engine.solve(&points, self.purpose, summary);
        for (index, (row, trial)) in rows.into_iter().zip(judge(self.search, &points, &results)).enumerate() {
            let (trials, status) = (&mut self.rows[row], results.statuses[index]);
            if trials.add(trial) {
                match self.purpose {
                    Purpose::Final => self.best.copy_row(row, &results, index),
                    Purpose::Trial => self.best.statuses[row] = Status::Ok,
                }
            } else if !trials.is_feasible() {
                // A point that is invalid at every value is invalid, not infeasible.
                if status == Status::Invalid && trials.evaluations == 1 {
                    self.best.fail_in_part(row, status, results.reason(index));
                } else if status != Status::Invalid && self.best.statuses[row] != Status::Infeasible {
                    self.best.fail_in_part(row, Status::Infeasible, NOTHING_FEASIBLE);
                }
            }
        }
        Ok(())
    }
}

/// What solved rows are worth to a search.
pub(super) fn judge(search: &Search, points: &Points, results: &Results) -> Vec<Trial> {
    let fetch = |variable: usize| match variable.checked_sub(points.columns.len()) {
        None => points.columns[variable].clone(),
        Some(output) => Column::Varying(results.scalars[output].clone()),
    };
    let objective = search.objective.evaluate(points.len(), &fetch);
    let trial = |row: usize| {
        let (value, merit) =
            (points.get(search.over, row), if search.maximizes { objective.get(row) } else { -objective.get(row) });
        let is_solved = results.statuses[row] == Status::Ok && merit.is_finite();
        if is_solved { Trial { value, merit, broken: 0, excess: -1.0 } } else { Trial::unsolved(value) }
    };
    let mut trials: Vec<Trial> = (0..points.len()).map(trial).collect();
    for (number, limit) in search.limits.iter().enumerate() {
        let (verdicts, sides) = (limit.evaluate(points.len(), &fetch), limit.ordered_sides(points.len(), &fetch));
        for (row, trial) in trials.iter_mut().enumerate().filter(|(_, trial)| !trial.merit.is_nan()) {
            let is_broken = truth(verdicts.get(row)) != Some(true);
            trial.broken |= u64::from(is_broken) << (number + 1);
            let excess =
                sides.as_ref().map_or(f64::NAN, |[lesser, greater]| relative_excess(lesser.get(row), greater.get(row)));
            if excess > trial.excess || (is_broken && excess.is_nan()) {
                trial.excess = excess;
            }
        }
    }
    trials
}

/// From −1 to 1. It stays smooth where a delay or a loss grows without bound.
fn relative_excess(value: f64, bound: f64) -> f64 {
    (value - bound) / (value.abs() + bound.abs())
}
