//! The simulator's side of a confirmed search: its plan, and how its columns stand to the model's.

use serde_json::Value as Json;

use super::twin::Twin;
use super::{Computed, Plan, Search};
use crate::contract::{Declaration, Model, OutputId, ParameterId, Simulator};
use crate::error::{Location, Result};
use crate::expression::Expression;

/// The simulator's parameters that each run sets.
const RUN: [&str; 5] = ["seconds", "frames", "warm_up_buffers", "replications", "start"];

pub(crate) struct Simulation {
    pub simulator: Simulator,
    /// See [`Twin::is_transient`].
    pub is_transient: bool,
    pub usual_replications: u64,
    /// The simulator's plan, whose one point is to be filled in.
    pub plan: Box<Plan>,
    /// Each varying parameter of the model, and the simulator's of that name.
    pub inputs: Vec<(ParameterId, ParameterId)>,
    /// Those of [`RUN`].
    pub run: [ParameterId; RUN.len()],
    /// The outputs of the conditions, and after those `written` the objective's.
    pub outputs: Vec<SimulatedOutput>,
    pub written: usize,
    /// The user's own columns that those conditions use, which the results repeat with their intervals.
    pub computed: Vec<Computed>,
    /// The conditions that can be simulated, and the others in words.
    pub limits: Vec<Expression>,
    pub skipped: Vec<String>,
    pub simulates_objective: bool,
    /// The lowest ceiling that a condition puts on a probability, or 1.
    pub rarest_prob: f64,
}

#[derive(Clone, Copy)]
pub(crate) struct SimulatedOutput {
    pub modelled: OutputId,
    pub value: OutputId,
    pub interval: Option<OutputId>,
}

/// The analytical side of a search.
pub(super) struct Searched<'a> {
    pub model: &'a dyn Model,
    pub declaration: &'a Declaration,
    /// The resolved sweep, with its sections and parameters.
    pub study: &'a Json,
    pub varying: &'a [ParameterId],
    /// Those that change with the searched parameter.
    pub followers: Vec<ParameterId>,
    pub search: &'a Search,
    pub computed: &'a [Computed],
}

impl Simulation {
    pub(super) fn new(
        simulator: Simulator,
        searched: &Searched,
        seed: u64,
        seconds: Option<f64>,
        source: &Location,
    ) -> Result<Self> {
        let Searched { declaration, search, .. } = searched;
        let name = |id: &ParameterId| declaration[*id].name.clone();
        let varying: Vec<String> = searched.varying.iter().map(name).collect();
        let mut twin = Twin::new(simulator, searched.study, &varying, source)?;
        let moved: Vec<String> = searched.followers.iter().chain([&search.over]).map(name).collect();
        if !moved.iter().any(|name| twin.varying.contains(name)) {
            return Err(source.error(format!("{} has no `{}` to confirm", simulator.model, name(&search.over))));
        }
        twin.sweep.searched = Some(moved);
        twin.sweep.set("seed", seed)?;
        let names: Vec<&str> = RUN.into_iter().chain(twin.varying.iter().map(String::as_str)).collect();
        let (plan, ids) = twin.sweep.open_plan(&names)?;
        if let Some(seconds) = seconds.filter(|&seconds| !plan.declaration[ids[0]].accepts(seconds)) {
            return Err(source.error(plan.declaration[ids[0]].refusal(&seconds.to_string())));
        }
        let own = twin.varying.iter().filter_map(|name| declaration.find_parameter(name));

        let find = |name: &str| plan.present.iter().copied().find(|id| plan.declaration.outputs[id.0].name == name);
        let output_of = |variable: usize| variable.checked_sub(declaration.parameters.len());
        let outputs_of = |expression: &Expression| -> Option<Vec<SimulatedOutput>> {
            let simulated = |id: usize| {
                let name = &declaration.outputs[id].name;
                Some(SimulatedOutput {
                    modelled: OutputId(id),
                    value: find(name)?,
                    interval: find(&format!("{name}_ci95")),
                })
            };
            expression.variables.iter().copied().filter_map(output_of).map(simulated).collect()
        };
        let is_simulated =
            |variable: usize| output_of(variable).is_none_or(|id| find(&declaration.outputs[id].name).is_some());
        let limits: Vec<Expression> =
            search.limits.iter().filter_map(|limit| limit.known_part(&is_simulated)).collect();
        let skipped = search.limits.iter().filter(|limit| outputs_of(limit).is_none()).map(|limit| {
            let extent = if limit.known_part(&is_simulated).is_some() { "a part of " } else { "" };
            format!("{extent}`{}`", limit.text)
        });
        let is_prob = |variable| output_of(variable).is_some_and(|id| declaration.outputs[id].name.ends_with("_prob"));
        let bounds = limits.iter().filter_map(|limit| limit.as_bound(&|_| false));
        let ceilings = bounds.filter(|bound| bound.is_upper && is_prob(bound.variable));
        let rarest_prob = ceilings.map(|bound| bound.value).fold(1.0, f64::min);

        let mut outputs = Vec::<SimulatedOutput>::new();
        let mut add_outputs_of = |expressions: &[Expression]| {
            for output in expressions.iter().filter_map(outputs_of).flatten() {
                if outputs.iter().all(|other| other.modelled != output.modelled) {
                    outputs.push(output);
                }
            }
            outputs.len()
        };
        let written = add_outputs_of(&limits);
        add_outputs_of(std::slice::from_ref(&search.objective));
        let is_repeated = |column: &&Computed| {
            let is_used = |limit: &Expression| limit.shorthands.contains(&column.name) && outputs_of(limit).is_some();
            column.kind.is_numeric() && search.limits.iter().any(is_used) && written > 0
        };
        Ok(Self {
            computed: searched.computed.iter().filter(is_repeated).cloned().collect(),
            simulator,
            is_transient: twin.is_transient,
            usual_replications: twin.usual_replications().into(),
            inputs: own.zip(ids[RUN.len()..].iter().copied()).collect(),
            run: std::array::from_fn(|place| ids[place]),
            outputs,
            written,
            limits,
            skipped: skipped.collect(),
            simulates_objective: outputs_of(&search.objective).is_some(),
            rarest_prob,
            plan: Box::new(plan),
        })
    }

    /// The simulator's columns that the results repeat, in order.
    pub fn columns(&self) -> impl Iterator<Item = OutputId> {
        self.outputs[..self.written].iter().flat_map(|output| [Some(output.value), output.interval]).flatten()
    }
}
