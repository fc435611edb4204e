//! Confirming one row of a search: simulations move the model's answer to where its conditions really hold.

use super::Confirmations;
use super::edge::{Domain, Pace};
use super::runs::{RAREST_PROB, Run, Runs};
use super::trials::Answer;
use crate::contract::Points;
use crate::engine::Engine;
use crate::error::Result;
use crate::input::to_significant_digits;
use crate::plan::{Confirm, Search};

const ROUGHLY: Pace = Pace { first_step: 0.04, resolution: 0.02 };
const CLOSELY: Pace = Pace { first_step: 0.015, resolution: 0.008 };
const FINALLY: Pace = Pace { first_step: 0.01, resolution: 0.0125 };
const START_DIGITS: usize = 5;
/// The bit of a verdict for a value that holds, and gains nothing.
const WORSE: u64 = 1 << 63;

/// `point` is one row. `answer` is the model's or, where it has none, the value that came nearest.
///
/// Gives the confirmed value and the simulator's figures there, or nothing if no value holds.
pub(super) fn run(
    model: &Engine,
    (search, confirm): (&Search, &Confirm),
    point: Points,
    (answer, is_feasible): (Answer, bool),
    tally: &mut Confirmations,
) -> Result<Vec<f64>> {
    let Some(simulation) = confirm.simulation.as_ref().filter(|simulation| simulation.written > 0) else {
        return Ok(Vec::from_iter(is_feasible.then_some(answer.value)));
    };
    let mut runs = Runs::new(model, (search, confirm, simulation), point)?;
    if model.plan.model.is_exact() {
        return if is_feasible { runs.figures(answer.value, Run::Long) } else { Ok(Vec::new()) };
    }

    let (span, is_whole) = (search.span, model.plan.declaration[search.over].kind.is_whole());
    // The last digits of an answer differ between machines, and would lead to other simulations.
    let is_kept = is_whole || answer.value == span.from || answer.value == span.to;
    let rounded = || to_significant_digits(answer.value, START_DIGITS).clamp(span.from, span.to);
    let (start, domain) =
        (if is_kept { answer.value } else { rounded() }, Domain { span, is_whole, only: answer.only });
    let is_too_rare = confirm.seconds.is_none() && simulation.rarest_prob < RAREST_PROB;
    let found = match answer.binding {
        _ if is_too_rare => None,
        Some((_, better)) if is_feasible => edge(&mut runs, &domain, start, better)?,
        Some((_, better)) => match nearest(&mut runs, &domain, start)? {
            Some(holding) => edge(&mut runs, &domain, holding, better)?.or(Some(holding)),
            None => None,
        },
        None => nearest(&mut runs, &domain, start)?,
    };
    tally.simulated += 1;
    let Some(value) = found else {
        tally.unconfirmed += 1;
        tally.in_doubt += u64::from(is_too_rare || runs.has_seen_means_hold());
        tally.failure = tally.failure.take().or(runs.failure);
        return Ok(Vec::new());
    };
    tally.errors.extend(Some(answer.value / value - 1.0).filter(|error| is_feasible && error.is_finite()));
    runs.figures(value, Run::Final)
}

/// The best value that holds around a peak that no condition holds back: the nearest, on one side or the other.
fn nearest(runs: &mut Runs, domain: &Domain, start: f64) -> Result<Option<f64>> {
    if judge(runs, start, Run::Final)? == 0 {
        return Ok(Some(start));
    }
    let mut ranked = Vec::new();
    for value in [edge(runs, domain, start, 1.0)?, edge(runs, domain, start, -1.0)?].into_iter().flatten() {
        let merit = runs.simulate(value, Run::Final)?.merit[0];
        ranked.push((if merit.is_nan() { -(value - start).abs() } else { merit }, value));
    }
    Ok(ranked.into_iter().max_by(|a, b| a.0.total_cmp(&b.0)).map(|(_, value)| value))
}

/// Short runs find the edge roughly, and long ones settle it. The final run can only move it back.
fn edge(runs: &mut Runs, domain: &Domain, start: f64, better: f64) -> Result<Option<f64>> {
    let mut edge_by = |run: Run, start: f64, pace: Pace| {
        let mut best_merit = f64::NEG_INFINITY;
        domain.edge(start, better, pace, &mut |value| {
            let is_ahead = better * (value - start) > 0.0;
            let broken = if is_ahead && run == Run::Final { WORSE } else { judge(runs, value, run)? };
            if broken != 0 {
                return Ok(broken);
            }
            // Past the objective's own peak there is nothing to gain, though the conditions may hold.
            let [lowest, highest] = runs.simulate(value, run)?.merit;
            best_merit = best_merit.max(lowest);
            Ok(if highest < best_merit && is_ahead { WORSE } else { 0 })
        })
    };
    let settled = match edge_by(Run::Short, start, ROUGHLY)? {
        Some(rough) => edge_by(Run::Long, rough, CLOSELY)?,
        // Runs may be too short to say anything. Where they did, the same steps cost nothing more.
        None => edge_by(Run::Long, start, Pace { first_step: ROUGHLY.first_step, ..CLOSELY })?,
    };
    settled.map_or(Ok(None), |settled| edge_by(Run::Final, settled, FINALLY))
}

/// A short run is judged by its means. A longer one must hold with confidence, and is spared if a short one is clear.
fn judge(runs: &mut Runs, value: f64, run: Run) -> Result<u64> {
    let short = runs.simulate(value, Run::Short)?;
    if run == Run::Short || short.refuted != 0 {
        return Ok(short.broken);
    } else if !runs.simulation.is_transient {
        // A simulator's only caution is that its buffers were still draining.
        let congested = runs.simulate(value, Run::Congested)?;
        if congested.refuted != 0 && congested.results.caution_of(0).is_none() {
            return Ok(congested.refuted);
        }
    }
    Ok(runs.simulate(value, run)?.in_doubt)
}
