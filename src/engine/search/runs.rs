//! The simulations that confirm one row, and what each says of the conditions.

use std::collections::HashMap;
use std::rc::Rc;

use super::corners::for_each_corner;
use crate::contract::{Column, Kind, Points, Results, Status};
use crate::engine::Engine;
use crate::error::Result;
use crate::expression::{Expression, truth};
use crate::plan::{Confirm, Search, Simulation};

/// The frames in each replication of a long run, without `seconds`. A limit on a rare loss asks for more: enough to
/// lose so many frames at that limit.
const FRAMES: [f64; 2] = [5e4, 1e6];
const LOST_FRAMES: f64 = 100.0;
/// Even the longest run cannot show that a probability is below this.
pub(super) const RAREST_PROB: f64 = 1.0 / FRAMES[1];
/// The bit of a verdict for a simulation that could not be run.
const UNSOLVED: u64 = 1 << 62;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Run {
    Short,
    Long,
    /// A brief one from full buffers, which shows a cell that stays congested.
    Congested,
    /// The longest. It starts from full buffers, which have time to drain if a fortieth of the capacity is spare.
    Final,
}

/// One simulation, and what it says of the conditions, a bit for each.
pub(super) struct Outcome {
    pub results: Results,
    /// Those that the means break.
    pub broken: u64,
    /// Those that are broken somewhere within the intervals, and everywhere within them.
    pub in_doubt: u64,
    pub refuted: u64,
    /// The objective's lowest and highest, signed so that more is better. NaN if it is not simulated.
    pub merit: [f64; 2],
}

pub(super) struct Runs<'a> {
    model: &'a Engine<'a>,
    simulator: Engine<'a>,
    search: &'a Search,
    confirm: &'a Confirm,
    pub simulation: &'a Simulation,
    point: Points,
    outcomes: HashMap<(u64, Run), Rc<Outcome>>,
    /// Why a simulation could not be run.
    pub failure: Option<String>,
}

impl<'a> Runs<'a> {
    /// `point` is one row.
    pub fn new(
        model: &'a Engine,
        (search, confirm, simulation): (&'a Search, &'a Confirm, &'a Simulation),
        point: Points,
    ) -> Result<Self> {
        let simulator = Engine::on_this_thread(&simulation.plan, model.options)?;
        Ok(Self { model, simulator, search, confirm, simulation, point, outcomes: HashMap::new(), failure: None })
    }

    /// Whether some value kept the limits on average, in a run that counts.
    pub fn has_seen_means_hold(&self) -> bool {
        let is_final = |value| self.outcomes.contains_key(&(value, Run::Final));
        let counts = |&(value, run): &(u64, Run)| run == Run::Final || (run == Run::Long && !is_final(value));
        self.outcomes.iter().any(|(key, outcome)| counts(key) && outcome.broken == 0)
    }

    pub fn simulate(&mut self, value: f64, run: Run) -> Result<Rc<Outcome>> {
        // A transient starts empty, and lasts until its `time_s`.
        let run = if self.simulation.is_transient && run == Run::Final { Run::Long } else { run };
        if let Some(known) = self.outcomes.get(&(value.to_bits(), run)) {
            return Ok(known.clone());
        }
        self.model.options.check_cancelled()?;
        self.model.plan.set_searched(&mut self.point, self.search, Column::Constant(value));
        let figures = self.simulation.outputs.iter().flat_map(|output| [Some(output.value), output.interval]);
        let mut results =
            Results::new(&self.simulation.plan.declaration.outputs, &Vec::from_iter(figures.flatten()), 1);
        match self.simulated_point(run) {
            Ok(point) => self.simulator.solve_into(&point, &mut results),
            Err(reason) => results.fail(0, Status::Invalid, &reason),
        }
        if results.statuses[0] != Status::Ok && matches!(run, Run::Long | Run::Final) {
            self.failure.get_or_insert_with(|| results.reason(0).into());
        }
        let outcome = Rc::new(self.assess(results));
        self.outcomes.insert((value.to_bits(), run), outcome.clone());
        Ok(outcome)
    }

    /// `value`, and what the results repeat of a run there.
    pub fn figures(&mut self, value: f64, run: Run) -> Result<Vec<f64>> {
        let outcome = self.simulate(value, run)?;
        self.model.plan.set_searched(&mut self.point, self.search, Column::Constant(value));
        let mut figures = vec![value];
        figures.extend(self.simulation.columns().map(|id| outcome.results.get(id, 0)));
        for column in &self.simulation.computed {
            let values = self.at_corners(&column.expression, &outcome.results);
            figures
                .extend([values[0], values.iter().map(|corner| (corner - values[0]).abs()).fold(f64::NAN, f64::max)]);
        }
        Ok(figures)
    }

    fn simulated_point(&self, run: Run) -> Result<Points, String> {
        let (model, Simulation { plan, simulator, .. }) = (self.model.plan, self.simulation);
        let word_of = |id| model.declaration[id].kind.show(self.point.get(id, 0));
        for &(name, only) in simulator.only {
            if model.declaration.find_parameter(name).is_some_and(|id| word_of(id) != only) {
                return Err(format!("{} has only the {name} `{only}`", simulator.model));
            }
        }
        let usual = self.confirm.replications as f64;
        let (length, warm_up_buffers, replications, start) = match run {
            Run::Short if self.simulation.is_transient => (1.0, 0.0, (usual / 8.0).floor().max(2.0), "empty"),
            Run::Short => (0.125, 0.0, usual, "empty"),
            Run::Long => (1.0, 0.0, usual, "empty"),
            Run::Congested => (0.25, 2.0, 3.0, "full"),
            Run::Final => (3.0, 40.0, usual, "full"),
        };
        let seconds = self.confirm.seconds.unwrap_or(f64::NAN);
        let frames = (LOST_FRAMES / self.simulation.rarest_prob).clamp(FRAMES[0], FRAMES[1]);
        let [.., start_id] = self.simulation.run;
        let start = plan.declaration[start_id].value_of_word(start)?;
        let run = [length * seconds, length * frames, warm_up_buffers, replications, start];
        let mut values: Vec<_> = self.simulation.run.into_iter().zip(run).collect();
        for &(own, simulated) in &self.simulation.inputs {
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
        for (number, limit) in self.simulation.limits.iter().enumerate() {
            let verdicts: Vec<Option<bool>> = self.at_corners(limit, &results).into_iter().map(truth).collect();
            broken |= u64::from(verdicts[0] != Some(true)) << number;
            in_doubt |= u64::from(verdicts.iter().any(|verdict| *verdict != Some(true))) << number;
            refuted |= u64::from(verdicts.iter().all(|verdict| *verdict == Some(false))) << number;
        }
        let merits = match self.simulation.simulates_objective {
            true => self.at_corners(&self.search.objective, &results),
            false => Vec::new(),
        };
        let signed = || merits.iter().map(|&merit| if self.search.maximizes { merit } else { -merit });
        let merit = [signed().fold(f64::NAN, f64::min), signed().fold(f64::NAN, f64::max)];
        Outcome { results, broken, in_doubt, refuted, merit }
    }

    /// An expression at the simulated means, and then at each corner of their 95 % intervals.
    fn at_corners(&self, expression: &Expression, results: &Results) -> Vec<f64> {
        let parameters = self.point.columns.len();
        let output_of =
            |variable| self.simulation.outputs.iter().find(|output| parameters + output.modelled.0 == variable);
        let mean = |variable: usize| match output_of(variable) {
            Some(output) => Column::Constant(results.get(output.value, 0)),
            None => Column::Constant(self.point.columns[variable].get(0)),
        };
        let half_width = |variable| Some(vec![results.get(output_of(variable)?.interval?, 0)]);
        let mut values = vec![expression.evaluate(1, &mean).get(0)];
        for_each_corner(expression, &mean, &half_width, |fetch| values.push(expression.evaluate(1, fetch).get(0)));
        values
    }
}
