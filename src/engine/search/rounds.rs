//! The rounds of a search: all the rows of a batch advance together, so that their trials fill the kernels' lanes.

use std::ops::Range;

use super::corners::for_each_corner;
use super::trials::{Answer, Trial, Trials};
use super::{ceilings, scan};
use crate::contract::{Column, Goal, Points, Results, Rising, Status, Trend};
use crate::engine::backend::Purpose;
use crate::engine::{Engine, Summary};
use crate::error::Result;
use crate::expression::truth;
use crate::plan::Search;

/// The relative gain in the objective that is not worth another trial, in f64.
const CPU_TOLERANCE: f64 = 3e-7;
/// The same in a search over a simulator, whose noise hides anything finer.
const SIMULATED_TOLERANCE: f64 = 5e-3;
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
    trend: Option<&'a dyn Trend>,
    rows: Vec<Trials>,
    /// Why a row has no answer yet. With [`Purpose::Final`], also the outputs of each row's best trial.
    best: Results,
    /// The rows and values that are to be tried next.
    waiting: (Vec<usize>, Vec<f64>),
}

impl<'a> Searcher<'a> {
    pub fn new(engine: &'a Engine<'a>, search: &'a Search, points: &'a Points, purpose: Purpose) -> Self {
        let is_whole = engine.plan.declaration[search.over].kind.is_whole();
        let tolerance = match search.tolerance {
            given if engine.gpu.is_some() => given.unwrap_or(0.0).max(Goal::TOLERANCE),
            Some(given) => given,
            None if engine.plan.declaration.plays_traces => SIMULATED_TOLERANCE,
            None => CPU_TOLERANCE,
        };
        let order = search.is_ordered().then_some(if search.maximizes { 1.0 } else { -1.0 });
        let rows = (0..points.len()).map(|_| Trials::new(search.span, is_whole, order, tolerance)).collect();
        let best = engine.empty_results(points.len(), Purpose::Final);
        let trend = engine.plan.model.trend(search.over).filter(|_| engine.plan.followers().is_empty());
        Self { engine, search, points, purpose, trend, rows, best, waiting: Default::default() }
    }

    pub fn run(mut self, summary: &mut Summary) -> Result<(Vec<Answer>, Results)> {
        let scarce = self.scan(summary)?;
        let has_gaps = scan::few_values(self.engine.plan, self.search).is_none();
        let mut active: Vec<usize> = (0..self.rows.len()).filter(|_| has_gaps).collect();
        for _ in 0..MAX_ROUNDS {
            self.aim(&active);
            active.clone_from(&self.waiting.0);
            if active.is_empty() {
                break;
            }
            self.try_waiting(summary)?;
        }
        for &row in active.iter().filter(|&&row| self.rows[row].next().is_some()) {
            self.best.fail(row, Status::NotConverged, "the search did not settle; is its objective noisy?");
        }
        let answer = |(trials, only): (&Trials, _)| Answer { only, ..trials.answer() };
        Ok((self.rows.iter().zip(scarce).map(answer).collect(), self.best))
    }

    /// Sets the next trial of each row that needs one.
    fn aim(&mut self, rows: &[usize]) {
        let mut suspects: (Vec<usize>, Vec<f64>) = Default::default();
        for (row, next) in rows.iter().filter_map(|&row| Some((row, self.rows[row].next()?))) {
            let list = if next.suspects_jump && self.trend.is_some() { &mut suspects } else { &mut self.waiting };
            list.extend([(row, next.value)]);
        }
        let (rows, values) = suspects;
        if let Some(trend) = self.trend.filter(|_| !rows.is_empty()) {
            let factors = trend.jumps(self.engine.instructions, &self.points_at(&rows, values.clone()));
            for ((&row, value), factor) in rows.iter().zip(values).zip(factors) {
                self.rows[row].jump = Some(value * factor);
            }
            self.aim(&rows);
        }
    }

    /// Tries each row's first values. Returns what [`Answer::only`] is to be.
    fn scan(&mut self, summary: &mut Summary) -> Result<Vec<Option<scan::Values>>> {
        let (scans, scarce): (Vec<_>, Vec<_>) =
            scan::first_values(self.engine.plan, self.search, self.points).into_iter().unzip();
        let (is_ordered, piece) = (self.search.is_ordered(), SCANNED_BATCHES * self.engine.batch_points() as usize);
        let goes_down = is_ordered && self.search.maximizes;
        let mut left: Vec<Range<usize>> = scans.iter().map(|scan| 0..scan.len()).collect();
        if goes_down {
            self.rule_out_high_values(&scans, &mut left, summary)?;
        }
        let (mut active, mut tried): (Vec<usize>, usize) = ((0..self.rows.len()).collect(), 0);
        while !active.is_empty() {
            let wave = match tried {
                _ if !is_ordered => usize::MAX,
                0 => 1,
                _ => WAVE.max(tried / 4),
            };
            let mut going_on = Vec::with_capacity(active.len());
            for row in active {
                let (trials, left, before) = (&self.rows[row], &mut left[row], self.waiting.0.len());
                let places = std::iter::from_fn(|| if goes_down { left.next_back() } else { left.next() });
                let values = places.map(|place| scans[row][place]).take_while(|&value| trials.could_gain_at(value));
                self.waiting
                    .extend(values.filter(|&value| !trials.has_tried(value)).take(wave).map(|value| (row, value)));
                going_on.extend((self.waiting.0.len() > before).then_some(row));
                if self.waiting.0.len() >= piece {
                    self.try_waiting(summary)?;
                }
            }
            self.try_waiting(summary)?;
            (active, tried) = (going_on, tried.saturating_add(wave));
        }
        self.rows.iter_mut().for_each(Trials::end_scan);
        Ok(scarce)
    }

    /// A value that breaks an upper bound on a rising output rules out all those above it. So halving finds where
    /// the scan need begin. Outputs that may fall again are followed upwards instead, to their first crossing.
    fn rule_out_high_values(
        &mut self,
        scans: &[scan::Values],
        left: &mut [Range<usize>],
        summary: &mut Summary,
    ) -> Result<()> {
        let plan = self.engine.plan;
        let valid = plan.valid_rows(self.points);
        let rising = match self.trend {
            Some(trend) => trend.rising(&self.points.take(&valid)),
            None => {
                vec![Rising { outputs: plan.model.peaking_outputs(self.search.over), rows: vec![true; valid.len()] }]
            }
        };
        let mut of_row = vec![0; self.points.len()];
        for Rising { outputs, rows } in rising {
            let bits = ceilings(plan, self.search, &outputs).fold(0, |bits, number| bits | Trial::bit_of(number));
            valid.iter().zip(rows).filter(|(_, holds)| *holds).for_each(|(&row, _)| of_row[row] |= bits);
        }
        let halves = self.trend.is_some();
        let next = |low: usize, end: usize| if halves { low.midpoint(end) } else { low };
        // Each row, and the lowest place in its scan that may still be the first to be ruled out.
        let mut open: Vec<(usize, usize)> =
            valid.into_iter().filter(|&row| of_row[row] != 0).map(|row| (row, 0)).collect();
        while !open.is_empty() {
            self.waiting.extend(open.iter().map(|&(row, low)| (row, scans[row][next(low, left[row].end)])));
            for ((row, low), trial) in open.iter_mut().zip(self.try_waiting(summary)?) {
                // A null, as of a flow with no clients yet, says nothing of higher values.
                match next(*low, left[*row].end) {
                    middle if trial.broken & of_row[*row] != 0 && (halves || !trial.excess.is_nan()) => {
                        left[*row].end = middle
                    }
                    middle => *low = middle + 1,
                }
            }
            open.retain(|&(row, low)| low < left[row].end);
        }
        Ok(())
    }

    fn points_at(&self, rows: &[usize], values: Vec<f64>) -> Points {
        let mut points = self.points.take(rows);
        self.engine.plan.set_searched(&mut points, self.search, Column::Varying(values));
        points
    }

    fn try_waiting(&mut self, summary: &mut Summary) -> Result<Vec<Trial>> {
        let (rows, values) = std::mem::take(&mut self.waiting);
        self.engine.options.check_cancelled()?;
        if rows.is_empty() {
            return Ok(Vec::new());
        }
        let points = self.points_at(&rows, values);
        let results = self.engine.solve(&points, self.purpose, summary);
        let judged = judge(self.search, &points, &results);
        for (index, (row, &trial)) in rows.into_iter().zip(&judged).enumerate() {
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
        Ok(judged)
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
        // A limit that names an interval has allowed for it already.
        let half_width = |variable: usize| {
            let &(_, interval) = search.intervals.iter().find(|(figure, _)| *figure == variable)?;
            (!limit.variables.contains(&interval)).then(|| fetch(interval).into_values(points.len()))
        };
        for_each_corner(limit, &fetch, &half_width, |fetch| {
            let (verdicts, sides) = (limit.evaluate(points.len(), fetch), limit.ordered_sides(points.len(), fetch));
            for (row, trial) in trials.iter_mut().enumerate().filter(|(_, trial)| !trial.merit.is_nan()) {
                let is_broken = truth(verdicts.get(row)) != Some(true);
                trial.broken |= if is_broken { Trial::bit_of(number) } else { 0 };
                let excess = sides
                    .as_ref()
                    .map_or(f64::NAN, |[lesser, greater]| relative_excess(lesser.get(row), greater.get(row)));
                if excess > trial.excess || (is_broken && excess.is_nan()) {
                    trial.excess = excess;
                }
            }
        });
    }
    trials
}

/// From −1 to 1. It stays smooth where a delay or a loss grows without bound.
fn relative_excess(value: f64, bound: f64) -> f64 {
    (value - bound) / (value.abs() + bound.abs())
}
