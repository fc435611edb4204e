//! Carrying out `[search]` for a batch: finding each row's value, solving it there, and confirming it.

mod confirm;
mod device;
mod edge;
mod rounds;
mod scan;
mod trials;

use device::Searched;
pub(super) use device::goal;
use rounds::{Searcher, judge};
use trials::Answer;

use super::backend::Purpose;
use super::{Engine, Summary};
use crate::contract::{Bound, Column, OutputId, Points, Results, Status};
use crate::error::Result;
use crate::expression::Expression;
use crate::plan::{Plan, Search};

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

/// Leaves the values that were found in `points`.
pub(super) fn run(
    engine: &Engine,
    search: &Search,
    points: &mut Points,
    summary: &mut Summary,
) -> Result<(Results, Found)> {
    let (answers, mut results) = match device::find(engine, search, points, summary) {
        Some(Searched { mut answers, mut results, unsent, doubtful }) => {
            let on_cpu = Engine::on_this_thread(engine.plan, engine.options)?;
            for (rows, engine) in [(unsent, engine), (doubtful, &on_cpu)] {
                let (own, solved) = step_from_host(engine, search, &points.take(&rows), summary)?;
                results.copy_rows(&rows, &solved);
                rows.iter().zip(own).for_each(|(&row, answer)| answers[row] = answer);
            }
            (answers, results)
        }
        None => step_from_host(engine, search, points, summary)?,
    };
    let if_ok = |row: usize, value: f64| if results.statuses[row] == Status::Ok { value } else { f64::NAN };
    let column =
        |value: fn(&Answer) -> f64| answers.iter().enumerate().map(|(row, answer)| if_ok(row, value(answer))).collect();
    let mut found = Found {
        binding_limits: column(|answer| answer.binding.map_or(0, |(limit, _)| limit) as f64),
        evaluations: answers.iter().map(|answer| answer.evaluations as f64).collect(),
        ..Found::nothing(engine.plan, points.len())
    };
    engine.plan.set_searched(points, search, Column::Varying(column(|answer| answer.value)));
    if let Some(confirm) = &search.confirm {
        for (row, answer) in answers.into_iter().enumerate() {
            if results.statuses[row] == Status::Ok {
                let figures = confirm::run(engine, (search, confirm), points.take(&[row]), answer, summary)?;
                found.confirmations.iter_mut().zip(figures.columns).for_each(|(column, value)| column[row] = value);
                if figures.tips_over {
                    results.clear_caution(row);
                    results.caution(row, confirm.tips_over);
                }
            }
        }
    }
    Ok((results, found))
}

fn step_from_host(
    engine: &Engine,
    search: &Search,
    points: &Points,
    summary: &mut Summary,
) -> Result<(Vec<Answer>, Results)> {
    let (mut answers, mut results) = Searcher::new(engine, search, points, Purpose::Trial).run(summary)?;

    // Trials work out only what the search looks at, so each answer is solved once more, in full.
    let solved: Vec<usize> = (0..points.len()).filter(|&row| results.statuses[row] == Status::Ok).collect();
    let in_full = |points: &Points| engine.solve(points, Purpose::Final, summary);
    let slipped = solve_at_answers(engine.plan, search, points, &answers, &solved, &mut results, in_full);
    if !slipped.is_empty() {
        let (again, best) = Searcher::new(engine, search, &points.take(&slipped), Purpose::Final).run(summary)?;
        results.copy_rows(&slipped, &best);
        slipped.iter().zip(again).for_each(|(&row, answer)| answers[row] = answer);
    }
    Ok((answers, results))
}

/// Solves `rows` at their answers, into `results`. Returns those that then break a limit: the last digits may differ
/// from the trial's, which matters on the very edge of one.
fn solve_at_answers(
    plan: &Plan,
    search: &Search,
    points: &Points,
    answers: &[Answer],
    rows: &[usize],
    results: &mut Results,
    solve: impl FnOnce(&Points) -> Results,
) -> Vec<usize> {
    let mut at_answers = points.take(rows);
    plan.set_searched(&mut at_answers, search, Column::Varying(rows.iter().map(|&row| answers[row].value).collect()));
    let solved = solve(&at_answers);
    results.copy_rows(rows, &solved);
    let verdicts = judge(search, &at_answers, &solved);
    rows.iter().zip(verdicts).filter(|(_, trial)| trial.broken != 0).map(|(&row, _)| row).collect()
}

/// The output that one of a search's variables stands for, unless it is a parameter.
fn output_of(plan: &Plan, variable: usize) -> Option<OutputId> {
    variable.checked_sub(plan.declaration.parameters.len()).map(OutputId)
}

/// A limit, if it compares an output with a constant or asks for a flag.
fn bound_on_output(plan: &Plan, limit: &Expression) -> Option<Bound<OutputId>> {
    let is_flag = |variable| output_of(plan, variable).is_some_and(|id| plan.declaration.outputs[id.0].kind.is_flag());
    let Bound { variable, is_upper, is_strict, value } = limit.as_bound(&is_flag)?;
    Some(Bound { variable: output_of(plan, variable)?, is_upper, is_strict, value })
}
