//! Confirming one row of a search: simulations move the model's answer to where its conditions really hold.

use std::collections::HashMap;
use std::rc::Rc;

use super::edge::{Domain, Pace};
use super::trials::Answer;
use crate::contract::{Column, Kind, OutputId, Points, Results, Status};
use crate::engine::{Engine, Summary};
use crate::error::Result;
use crate::expression::{Expression, truth};
use crate::input::to_significant_digits;
use crate::plan::{Confirm, Search, SimulatedOutput};

/// A short run's share of `seconds`, or in a transient of the replications.
const SHORT: f64 = 0.125;
const ROUGHLY: Pace = Pace { first_step: 0.04, resolution: 0.02 };
const CLOSELY: Pace = Pace { first_step: 0.015, resolution: 0.005 };
/// A condition is judged at the corners of its outputs' intervals. Any further outputs move with the last of these.
const MAX_CORNER_OUTPUTS: usize = 10;
/// A buffer has not drained if it is empty for under this share of the time that it is from an empty start.
const MIN_DRAINED_SHARE: f64 = 0.25;
const START_DIGITS: usize = 5;
/// The bits of a verdict beyond those of the conditions.
const UNSOLVED: u64 = 1 << 62;
const WORSE: u64 = 1 << 63;

#[derive(Default)]
pub(super) struct Confirmed {
    /// The value, and the simulator's figures there. Empty if no value holds.
    pub columns: Vec<f64>,
    pub tips_over: bool,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Run {
    Short,
    Long,
    /// Once, from full buffers.
    Draining,
}

/// One simulation, and what it says of the conditions, a bit for each.
struct Outcome {
    results: Results,
    /// Those that the means break.
    broken: u64,
    /// Those that are broken somewhere within the intervals, and everywhere within them.
    in_doubt: u64,
    refuted: u64,
    /// The objective's lowest and highest, signed so that more is better. NaN if it is not simulated.
    merit: [f64; 2],
}

struct Confirmer<'a> {
    model: &'a Engine<'a>,
    simulator: Engine<'a>,
    search: &'a Search,
    confirm: &'a Confirm,
    point: Points,
    outcomes: HashMap<(u64, Run), Rc<Outcome>>,
    failure: Option<String>,
}

/// `point` is one row, at the model's `answer`.
pub(super) fn run(
    model: &Engine,
    (search, confirm): (&Search, &Confirm),
    point: Points,
    answer: Answer,
    summary: &mut Summary,
) -> Result<Confirmed> {
    let is_whole = model.plan.declaration[search.over].kind.is_whole();
    let Answer { value: answer, binding, only, .. } = answer;
    // The last digits of an answer differ between machines, and would lead to other simulations.
    let is_kept = is_whole || confirm.limits.is_empty() || answer == search.span.from || answer == search.span.to;
    let rounded = || to_significant_digits(answer, START_DIGITS).clamp(search.span.from, search.span.to);
    let answer = if is_kept { answer } else { rounded() };
    let domain = Domain { span: search.span, is_whole, only };
    let simulator = Engine::on_this_thread(&confirm.plan, model.options)?;
    let mut confirmer = Confirmer { model, simulator, search, confirm, point, outcomes: HashMap::new(), failure: None };

    let found = match binding {
        Some((_, better)) if confirm.written > 0 => confirmer.edge(&domain, answer, better)?,
        // At a peak that no condition holds back, the best value that holds is the nearest, on one side or the other.
        _ if confirmer.judge(answer, Run::Long)? == 0 => Some(answer),
        _ => {
            let sides = [confirmer.edge(&domain, answer, 1.0)?, confirmer.edge(&domain, answer, -1.0)?];
            let mut ranked = Vec::new();
            for value in sides.into_iter().flatten() {
                let merit = confirmer.simulate(value, Run::Long)?.merit[0];
                ranked.push((if merit.is_nan() { -(value - answer).abs() } else { merit }, value));
            }
            ranked.into_iter().max_by(|a, b| a.0.total_cmp(&b.0)).map(|(_, value)| value)
        }
    };
    let Some(value) = found else {
        let is_in_doubt = confirmer.outcomes.iter().any(|((_, run), outcome)| *run == Run::Long && outcome.broken == 0);
        summary.count_unconfirmed(is_in_doubt, confirmer.failure);
        return Ok(Confirmed::default());
    };
    let from_empty = confirmer.simulate(value, Run::Long)?;
    Ok(Confirmed {
        columns: [value].into_iter().chain(confirm.columns().map(|id| from_empty.results.get(id, 0))).collect(),
        tips_over: !confirm.is_transient && confirmer.stays_full(value, &from_empty)?,
    })
}

impl Confirmer<'_> {
    /// Short runs find the edge roughly, and long ones settle it.
    fn edge(&mut self, domain: &Domain, start: f64, better: f64) -> Result<Option<f64>> {
        let mut edge_by = |run: Run, start: f64, pace: Pace| {
            let mut best_merit = f64::NEG_INFINITY;
            domain.edge(start, better, pace, &mut |value| {
                let broken = self.judge(value, run)?;
                if broken != 0 {
                    return Ok(broken);
                }
                // Past the objective's own peak there is nothing to gain, though the conditions may hold.
                let [lowest, highest] = self.simulate(value, run)?.merit;
                best_merit = best_merit.max(lowest);
                Ok(if highest < best_merit && better * (value - start) > 0.0 { WORSE } else { 0 })
            })
        };
        match edge_by(Run::Short, start, ROUGHLY)? {
            Some(rough) => edge_by(Run::Long, rough, CLOSELY),
            // Runs may be too short to say anything. Where they did, the same steps cost nothing more.
            None => edge_by(Run::Long, start, Pace { first_step: ROUGHLY.first_step, ..CLOSELY }),
        }
    }

    /// A short run is judged by its means. A long one must hold with confidence, and is spared if a short one is clear.
    fn judge(&mut self, value: f64, run: Run) -> Result<u64> {
        let short = self.simulate(value, Run::Short)?;
        Ok(match run {
            Run::Short => short.broken,
            _ if short.refuted != 0 => short.broken,
            _ => self.simulate(value, Run::Long)?.in_doubt,
        })
    }

    fn stays_full(&mut self, value: f64, from_empty: &Outcome) -> Result<bool> {
        let from_full = self.simulate(value, Run::Draining)?;
        let is_stuck =
            |&id: &OutputId| from_full.results.get(id, 0) < MIN_DRAINED_SHARE * from_empty.results.get(id, 0);
        Ok(self.empty_probs().iter().any(is_stuck))
    }

    fn empty_probs(&self) -> Vec<OutputId> {
        let plan = &self.confirm.plan;
        plan.present.iter().copied().filter(|id| plan.declaration.outputs[id.0].name.ends_with("empty_prob")).collect()
    }

    fn simulate(&mut self, value: f64, run: Run) -> Result<Rc<Outcome>> {
        if let Some(known) = self.outcomes.get(&(value.to_bits(), run)) {
            return Ok(known.clone());
        }
        self.model.options.check_cancelled()?;
        self.model.plan.set_searched(&mut self.point, self.search, Column::Constant(value));
        let mut wanted = self.empty_probs();
        wanted.extend(self.confirm.outputs.iter().flat_map(|output| [Some(output.value), output.interval]).flatten());
        let mut results = Results::new(&self.confirm.plan.declaration.outputs, &wanted, 1);
        match self.simulated_point(run) {
            Ok(point) => self.simulator.solve_into(&point, &mut results),
            Err(reason) => results.fail(0, Status::Invalid, &reason),
        }
        if results.statuses[0] != Status::Ok && run == Run::Long {
            self.failure.get_or_insert_with(|| results.reason(0).into());
        }
        let outcome = Rc::new(self.assess(results));
        self.outcomes.insert((value.to_bits(), run), outcome.clone());
        Ok(outcome)
    }

    fn simulated_point(&self, run: Run) -> Result<Points, String> {
        let (model, Confirm { plan, simulator, .. }) = (self.model.plan, self.confirm);
        let word_of = |id| model.declaration[id].kind.show(self.point.get(id, 0));
        for &(name, only) in simulator.only {
            if model.declaration.find_parameter(name).is_some_and(|id| word_of(id) != only) {
                return Err(format!("{} has only the {name} `{only}`", simulator.model));
            }
        }
        let (seconds, replications, start) = match run {
            Run::Short if self.confirm.is_transient => {
                (self.confirm.seconds, ((SHORT * self.confirm.replications as f64) as u64).max(2), "empty")
            }
            Run::Short => (SHORT * self.confirm.seconds, self.confirm.replications, "empty"),
            Run::Long => (self.confirm.seconds, self.confirm.replications, "empty"),
            Run::Draining => (self.confirm.seconds, 1, "full"),
        };
        let run = [seconds, replications as f64, plan.declaration[self.confirm.run[2]].value_of_word(start)?];
        let mut values: Vec<_> = self.confirm.run.into_iter().zip(run).collect();
        for &(own, simulated) in &self.confirm.inputs {
            let value = self.point.get(own, 0);
            // The two may list their choices in different orders.
            let is_choice = matches!(model.declaration[own].kind, Kind::Choice(_)) && !value.is_nan();
            values.push((
                simulated,
                if is_choice { plan.declaration[simulated].value_of_word(&word_of(own))? } else { value },
            ));
        }
        let point = plan.point_with(values.into_iter());
        let fault = model.faults(&self.point).into_iter().chain(plan.faults(&point)).next();
        fault.map_or(Ok(point), |(_, reason)| Err(reason.to_string()))
    }

    fn assess(&self, results: Results) -> Outcome {
        if results.statuses[0] != Status::Ok {
            return Outcome { results, broken: UNSOLVED, in_doubt: UNSOLVED, refuted: 0, merit: [f64::NAN; 2] };
        }
        let (mut broken, mut in_doubt, mut refuted) = (0, 0, 0);
        for (number, limit) in self.confirm.limits.iter().enumerate() {
            let verdicts: Vec<Option<bool>> = self.at_corners(limit, &results).into_iter().map(truth).collect();
            broken |= u64::from(verdicts[0] != Some(true)) << number;
            in_doubt |= u64::from(verdicts.iter().any(|verdict| *verdict != Some(true))) << number;
            refuted |= u64::from(verdicts.iter().all(|verdict| *verdict == Some(false))) << number;
        }
        let merits = if self.confirm.simulates_objective {
            self.at_corners(&self.search.objective, &results)
        } else {
            Vec::new()
        };
        let signed = || merits.iter().map(|&merit| if self.search.maximizes { merit } else { -merit });
        let merit = [signed().fold(f64::NAN, f64::min), signed().fold(f64::NAN, f64::max)];
        Outcome { results, broken, in_doubt, refuted, merit }
    }

    /// An expression at the simulated means, and then at each corner of their 95 % intervals.
    fn at_corners(&self, expression: &Expression, results: &Results) -> Vec<f64> {
        let parameters = self.point.columns.len();
        let is_used = |output: &&SimulatedOutput| expression.variables.contains(&(parameters + output.modelled.0));
        let used: Vec<_> = self.confirm.outputs.iter().filter(is_used).collect();
        let corners = 1 << used.len().min(MAX_CORNER_OUTPUTS);
        let fetch = |variable: usize| match used.iter().position(|output| parameters + output.modelled.0 == variable) {
            None => Column::Constant(self.point.columns[variable].get(0)),
            Some(place) => {
                let (mean, bit) = (results.get(used[place].value, 0), place.min(MAX_CORNER_OUTPUTS - 1));
                let half = used[place].interval.map_or(0.0, |interval| results.get(interval, 0));
                let corner = |corner: usize| if corner >> bit & 1 == 0 { mean - half } else { mean + half };
                Column::Varying([mean].into_iter().chain((0..corners).map(corner)).collect())
            }
        };
        expression.evaluate(1 + corners, &fetch).into_values(1 + corners)
    }
}
