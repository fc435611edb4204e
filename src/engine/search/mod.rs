//! Carrying out `[search]` for a batch: finding each row's value, solving it there, and confirming it.

mod audit;
mod confirm;
mod confirmations;
mod corners;
mod device;
mod edge;
mod infeasible;
mod rounds;
mod runs;
mod scan;
mod trials;

use std::ops::Range;

pub(super) use confirmations::Confirmations;
use device::Searched;
pub(super) use device::goal;
use rounds::{NOTHING_FEASIBLE, Searcher, judge};
use trials::Answer;

use super::backend::Purpose;
use super::{Engine, Summary};
use crate::contract::{Bound, Column, OutputId, Points, Results, Status};
use crate::error::Result;
use crate::expression::Expression;
use crate::plan::{Confirm, Plan, Search, Simulation};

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
        let figures = |simulation: &Simulation| simulation.columns().count() + 2 * simulation.computed.len();
        let columns = |confirm: &Confirm| 1 + confirm.simulation.as_ref().map_or(0, figures);
        let (nulls, confirmations) = (vec![f64::NAN; rows], plan.confirm.as_ref().map_or(0, columns));
        Self { confirmations: vec![nulls.clone(); confirmations], binding_limits: nulls.clone(), evaluations: nulls }
    }
}

/// Leaves the values that were found in `points`. Only points in `kept` are confirmed.
pub(super) fn run(
    engine: &Engine,
    search: &Search,
    points: &mut Points,
    kept: &Range<u64>,
    summary: &mut Summary,
) -> Result<(Results, Found)> {
    let (mut answers, mut results) = match device::find(engine, search, points, summary) {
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
    let mut values = column(|answer| answer.value);

    let infeasible: Vec<usize> = (0..points.len()).filter(|&row| results.statuses[row] == Status::Infeasible).collect();
    let on_cpu = Engine::on_this_thread(engine.plan, engine.options)?;
    for (&row, miss) in infeasible.iter().zip(infeasible::diagnose(&on_cpu, search, points, &infeasible, summary)) {
        found.binding_limits[row] = miss.binding() as f64;
        (answers[row].value, answers[row].binding) = (miss.nearest, Some((miss.binding(), miss.better)));
        if let Some(limit) = miss.limit {
            let reason = format!("{NOTHING_FEASIBLE}: `{}` fails", search.limits[limit].text);
            results.fail(row, Status::Infeasible, &reason);
        }
    }

    if let Some(confirm) = &engine.plan.confirm {
        let spread = confirm.rows.map(|rows| engine.confirmed_points.get_or_init(|| engine.plan.spread(rows as usize)));
        let is_chosen = |point: &u64| kept.contains(point) && spread.is_none_or(|all| all.binary_search(point).is_ok());
        for (row, answer) in answers.into_iter().enumerate().filter(|(row, _)| is_chosen(&points.indices[*row])) {
            let is_feasible = results.statuses[row] == Status::Ok;
            if !is_feasible && results.statuses[row] != Status::Infeasible {
                continue;
            }
            let (mut point, tally) = (points.take(&[row]), &mut summary.confirmations);
            let figures = confirm::run(engine, (search, confirm), point.clone(), (answer, is_feasible), tally)?;
            found.confirmations.iter_mut().zip(&figures).for_each(|(column, value)| column[row] = *value);
            let caution = match (confirm.cautions, figures.first()) {
                (Some(cautions), None) if is_feasible => cautions.unconfirmed,
                (Some(cautions), Some(&value)) if !is_feasible => {
                    engine.plan.set_searched(&mut point, search, Column::Constant(value));
                    let modelled = on_cpu.solve(&point, Purpose::Final, summary);
                    match modelled.statuses[0] {
                        Status::Ok => results.copy_row(row, &modelled, 0),
                        _ => results.statuses[row] = Status::Ok,
                    }
                    values[row] = value;
                    cautions.simulated_only
                }
                _ => continue,
            };
            results.clear_caution(row);
            results.caution(row, caution);
        }
    }
    engine.plan.set_searched(points, search, Column::Varying(values));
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

/// The numbers of the limits that are upper bounds on one of `outputs`.
fn ceilings(plan: &Plan, search: &Search, outputs: &[OutputId]) -> impl Iterator<Item = usize> {
    let is_ceiling =
        |limit| bound_on_output(plan, limit).is_some_and(|bound| bound.is_upper && outputs.contains(&bound.variable));
    (0..search.limits.len()).filter(move |&number| is_ceiling(&search.limits[number]))
}
