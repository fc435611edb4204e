//! Leaving a search's steps to the GPU, where its objective and conditions are plain enough.

use super::audit::Auditor;
use super::rounds::NOTHING_FEASIBLE;
use super::trials::Answer;
use super::{bound_on_output, ceilings, output_of, scan, solve_at_answers};
use crate::contract::{Bound, Column, Ending, Goal, Outcome, OutputId, Points, Results, SAFE_IN_F32, Status};
use crate::engine::backend::Purpose;
use crate::engine::{Engine, Summary};
use crate::plan::{Plan, Search};

/// How far an answer that the CPU must solve again is moved back from its limit, relatively. It covers f32's rounding.
const STEP_BACK: f64 = 3e-6;
/// Up to here, neighbouring integers differ by more than the device's tolerance.
const MAX_WHOLE: f64 = 1e4;

/// `None` if the host must take the steps.
pub(in crate::engine) fn goal(plan: &Plan) -> Option<Goal> {
    let search = plan.search.as_ref()?;
    let is_searchable = plan.model.shader()?.searchable().contains(&search.over) && plan.followers().is_empty();
    let has_range = search.span.from >= 0.0 && SAFE_IN_F32.contains(&search.span.to);
    if !is_searchable || !has_range || search.scan > Goal::MAX_SCAN {
        return None;
    }
    let objective = match search.objective.variables[..] {
        _ if search.is_ordered() => None,
        [only] if search.objective.is_variable(only) => Some(output_of(plan, only)?),
        _ => return None,
    };
    // The device takes a tiny probability for zero.
    let is_resolved = |bound: &Bound<OutputId>| {
        plan.declaration.outputs[bound.variable.0].kind.is_flag() || SAFE_IN_F32.contains(&bound.value.abs())
    };
    let limits = search.limits.iter().map(|limit| bound_on_output(plan, limit).filter(is_resolved));
    let mut scan = scan::even_steps(plan, search);
    let wants_most = objective.is_none() && search.maximizes;
    let peaking = if wants_most { plan.model.peaking_outputs(search.over) } else { Vec::new() };
    let ceilings = ceilings(plan, search, &peaking).fold(0, |bits, number| bits | 1 << number);
    let is_whole = plan.declaration[search.over].kind.is_whole();
    if (is_whole && search.span.to > MAX_WHOLE) || !scan.is_sorted_by(|low, high| high - low > 1e-4 * high) {
        return None;
    } else if wants_most && ceilings == 0 {
        scan.reverse();
    }
    Some(Goal {
        over: search.over,
        is_whole,
        scan,
        ceilings,
        objective,
        maximizes: search.maximizes,
        limits: limits.collect::<Option<_>>()?,
    })
}

/// What is known of each row after the device's turn.
pub(super) struct Searched {
    pub answers: Vec<Answer>,
    pub results: Results,
    /// The rows that are still to be searched: those that the device never had, and those that it could not settle.
    pub unsent: Vec<usize>,
    pub doubtful: Vec<usize>,
}

/// `None` if the host must take all the steps.
pub(super) fn find(engine: &Engine, search: &Search, points: &Points, summary: &mut Summary) -> Option<Searched> {
    let (gpu, goal, plan) = (engine.gpu.as_ref()?, engine.goal.as_ref()?, engine.plan);
    let valid = plan.valid_rows(points);
    // A shader picks its kernel by the values that it sees, and the highest needs the most.
    let mut sent = points.take(&valid);
    sent.columns[search.over.0] = Column::Constant(search.span.to);
    let mut results = engine.empty_results(valid.len(), Purpose::Final);
    let on_cpu = Engine::on_this_thread(plan, engine.options).ok()?;
    let (mut endings, served) = gpu.search(&engine.task(&results)?, goal, &sent, &mut results);
    let auditor = Auditor { engine: &on_cpu, search, goal, points: &sent, endings: &endings, results: &results };
    engine.audit(&served, &sent, |rows| auditor.examine(rows));
    if gpu.failure().is_some() {
        return None;
    }
    if valid.len() < points.len() {
        let (mut all_results, mut all) =
            (engine.empty_results(points.len(), Purpose::Final), vec![Ending::default(); points.len()]);
        all_results.copy_rows(&valid, &results);
        valid.iter().zip(endings).for_each(|(&row, ending)| all[row] = ending);
        (results, endings) = (all_results, all);
    }

    let rows_that = |outcome| (0..points.len()).filter(|&row| endings[row].outcome == outcome).collect::<Vec<_>>();
    let [rough, unsent, mut doubtful] = [Outcome::Rough, Outcome::Unsent, Outcome::Doubtful].map(rows_that);
    rows_that(Outcome::Infeasible).into_iter().for_each(|row| results.fail(row, Status::Infeasible, NOTHING_FEASIBLE));
    let answers: Vec<Answer> = endings.iter().map(|ending| answer(search, ending)).collect();
    let mut polished = engine.empty_results(rough.len(), Purpose::Final);
    rough.iter().enumerate().for_each(|(place, &row)| polished.copy_row(place, &results, row));
    polished.is_rough = true;
    let exactly = |points: &Points| {
        engine.solve_into(points, &mut polished);
        polished
    };
    doubtful.extend(solve_at_answers(plan, search, points, &answers, &rough, &mut results, exactly));
    let evaluations: usize = endings.iter().map(|ending| ending.evaluations).sum();
    let solved_again = rough.len() + doubtful.len();
    summary.count_gpu_rows(evaluations + solved_again, solved_again, gpu.failure());
    Some(Searched { answers, results, unsent, doubtful })
}

fn answer(search: &Search, ending: &Ending) -> Answer {
    let span = search.span;
    let end = Answer::ends(span).into_iter().find(|(end, _)| *end as f32 == ending.value as f32);
    let value = match (end, ending.binding) {
        _ if ending.outcome == Outcome::Infeasible => f64::NAN,
        (Some((end, _)), _) => end,
        (_, Some((_, side))) if ending.outcome == Outcome::Rough => ending.value * (1.0 - side * STEP_BACK),
        _ => ending.value,
    };
    let limit = ending.binding.map(|(number, side)| (Answer::FIRST_LIMIT + number, side));
    let binding = limit.or(end.map(|(_, binding)| binding));
    Answer { value: value.clamp(span.from, span.to), binding, evaluations: ending.evaluations, only: None }
}
