//! Carrying out `[search]`: all the rows of a batch advance together, one trial each for each round.

mod confirm;
mod edge;
mod scan;
mod trials;

use trials::{Trial, Trials};

use super::{Engine, Summary};
use crate::contract::{Column, Points, Results, Status};
use crate::error::Result;
use crate::expression::{Expression, truth};
use crate::plan::{Plan, Search};

/// The relative gain in the objective that is not worth another trial, in f64 and in f32.
const CPU_TOLERANCE: f64 = 3e-7;
const GPU_TOLERANCE: f64 = 1e-5;
/// Ends a search whose objective is noise, or has more peaks than a search can follow.
const MAX_ROUNDS: usize = 400;
/// The first scan is solved in pieces of this many times a batch's rows, which bounds its memory.
const SCANNED_BATCHES: usize = 8;

/// The columns that a search adds.
#[derive(Default)]
pub(super) struct Found {
    pub binding_limits: Vec<f64>,
    pub evaluations: Vec<f64>,
    pub confirmations: Vec<Vec<f64>>,
}

impl Found {
    /// All null.
    pub fn nothing(plan: &Plan, rows: usize) -> Self {
        let confirm = plan.search.as_ref().and_then(|search| search.confirm.as_ref());
        let (nulls, confirmations) = (vec![f64::NAN; rows], confirm.map_or(0, |confirm| 1 + confirm.columns().count()));
        Self { confirmations: vec![nulls.clone(); confirmations], binding_limits: nulls.clone(), evaluations: nulls }
    }
}

struct Searcher<'a> {
    engine: &'a Engine<'a>,
    search: &'a Search,
    points: &'a Points,
    rows: Vec<Trials>,
    /// The outputs of each row's best trial. Until it has one, the reason why not.
    best: Results,
}

/// Leaves the values that were found in `points`.
pub(super) fn run(
    engine: &Engine,
    search: &Search,
    points: &mut Points,
    summary: &mut Summary,
) -> Result<(Results, Found)> {
    let is_whole = engine.plan.declaration[search.over].kind.is_whole();
    let scans = scan::first_values(engine.plan, search, points);
    let tolerance = if engine.gpu.is_some() { GPU_TOLERANCE } else { CPU_TOLERANCE };
    let rows = scans.iter().map(|scan| Trials::new(is_whole, tolerance, scan.len())).collect();
    let mut searcher = Searcher { engine, search, points, rows, best: engine.empty_results(points.len()) };
    let mut waiting: (Vec<usize>, Vec<f64>) = Default::default();
    for (row, scan) in scans.iter().enumerate() {
        waiting.extend(scan.iter().map(|&value| (row, value)));
        if waiting.0.len() >= SCANNED_BATCHES * engine.batch_points() as usize || row + 1 == scans.len() {
            searcher.try_values(std::mem::take(&mut waiting), summary);
        }
    }
    let mut active: Vec<usize> = (0..points.len()).collect();
    for _ in 0..MAX_ROUNDS {
        let next: (Vec<usize>, Vec<f64>) =
            active.iter().filter_map(|&row| Some((row, searcher.rows[row].next_value()?))).unzip();
        active.clone_from(&next.0);
        if active.is_empty() {
            break;
        }
        searcher.try_values(next, summary);
    }

    let Searcher { rows, mut best, .. } = searcher;
    for &row in active.iter().filter(|&&row| rows[row].next_value().is_some()) {
        best.fail(row, Status::NotConverged, "the search did not settle; is its objective noisy?");
    }
    let if_ok = |row: usize, value: f64| if best.statuses[row] == Status::Ok { value } else { f64::NAN };
    let mut found = Found {
        binding_limits: rows
            .iter()
            .enumerate()
            .map(|(row, trials)| if_ok(row, trials.binding_limit() as f64))
            .collect(),
        evaluations: rows.iter().map(|trials| trials.len() as f64).collect(),
        ..Found::nothing(engine.plan, points.len())
    };
    let values = rows.iter().enumerate().map(|(row, trials)| if_ok(row, trials.best_value())).collect();
    engine.plan.set_searched(points, search, Column::Varying(values));
    if let Some(confirm) = &search.confirm {
        for (row, trials) in rows.iter().enumerate() {
            if best.statuses[row] == Status::Ok {
                let figures = confirm::run(engine, (search, confirm), points.take(&[row]), trials, summary)?;
                found.confirmations.iter_mut().zip(figures.columns).for_each(|(column, value)| column[row] = value);
                if figures.tips_over {
                    best.clear_caution(row);
                    best.caution(row, confirm.tips_over);
                }
            }
        }
    }
    Ok((best, found))
}

impl Searcher<'_> {
    fn try_values(&mut self, (rows, values): (Vec<usize>, Vec<f64>), summary: &mut Summary) {
        let mut points = self.points.take(&rows);
        self.engine.plan.set_searched(&mut points, self.search, Column::Varying(values));
        let results = self.engine.solve(&points, summary);
        let fetch = |variable: usize| match variable.checked_sub(points.columns.len()) {
            None => points.columns[variable].clone(),
            Some(output) => Column::Varying(results.scalars[output].clone()),
        };
        let evaluate = |expression: &Expression| expression.evaluate(rows.len(), &fetch);
        let objective = evaluate(&self.search.objective);
        let limits: Vec<Column> = self.search.limits.iter().map(evaluate).collect();

        for (index, &row) in rows.iter().enumerate() {
            let merit = if self.search.maximizes { objective.get(index) } else { -objective.get(index) };
            let status = results.statuses[index];
            let trial = match status == Status::Ok && merit.is_finite() {
                true => {
                    let is_broken = |limit: &Column| u64::from(truth(limit.get(index)) != Some(true));
                    let broken =
                        limits.iter().enumerate().map(|(number, limit)| is_broken(limit) << (number + 1)).sum();
                    Trial { value: points.get(self.search.over, index), merit, broken }
                }
                false => Trial::unsolved(points.get(self.search.over, index)),
            };
            let trials = &mut self.rows[row];
            if trials.add(trial) {
                self.best.copy_row(row, &results, index);
            } else if trials.best_value().is_nan() {
                // A point that is invalid at every value is invalid, not infeasible.
                if status == Status::Invalid && trials.len() == 1 {
                    self.best.fail(row, status, results.reason(index));
                } else if status != Status::Invalid && self.best.statuses[row] != Status::Infeasible {
                    self.best.fail(
                        row,
                        Status::Infeasible,
                        "no value that was tried could be solved within the limits",
                    );
                }
            }
        }
    }
}
