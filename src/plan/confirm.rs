//! `confirm` in `[search]`: which simulator, and how its columns stand to the model's. The engine carries it out.

use serde_json::{Value as Json, json};

use super::rules::Rules;
use super::twin::{Twin, models_with_simulators};
use super::{Plan, Search};
use crate::contract::{Caution, CautionId, Declaration, Model, OutputId, ParameterId, Simulator};
use crate::error::Result;
use crate::expression::Expression;
use crate::input::{Entry, Value, number_json};

pub(crate) struct Confirm {
    pub seconds: f64,
    pub replications: u64,
    seed: u64,
    pub simulator: Simulator,
    /// See [`Twin::is_transient`].
    pub is_transient: bool,
    /// The simulator's plan, whose one point is to be filled in.
    pub plan: Box<Plan>,
    /// Each varying parameter of the model, and the simulator's of that name.
    pub inputs: Vec<(ParameterId, ParameterId)>,
    /// The simulator's `seconds`, `replications` and `start`.
    pub run: [ParameterId; 3],
    /// The outputs of the conditions, and after those `written` the objective's.
    pub outputs: Vec<SimulatedOutput>,
    pub written: usize,
    /// The conditions that can be simulated, and the others in words.
    pub limits: Vec<Expression>,
    pub skipped: Vec<String>,
    pub simulates_objective: bool,
    pub tips_over: CautionId,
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
    pub rules: &'a Rules,
    pub varying: &'a [ParameterId],
    pub search: &'a Search,
}

impl Confirm {
    pub const TIPS_OVER: Caution = Caution {
        name: "tips-over",
        advice: "the confirmed value holds from empty buffers, but full ones did not drain there, so a long run can tip \
                 over; leave a margin, shorten the buffers, or look at `congestion_time_s` of dcf-coupled",
    };

    pub(super) fn is_asked_for(search: &Entry) -> bool {
        search.get("confirm").is_some_and(|confirm| !matches!(confirm.value, Value::Flag(false)))
    }

    /// `table` is `[search]`, and `resolved` the sweep with its sections and parameters.
    pub(super) fn read(table: &Entry, resolved: &Json, searched: &Searched, tips_over: CautionId) -> Result<Self> {
        let (entry, Searched { declaration, search, .. }) = (table.require("confirm")?, searched);
        match entry.value {
            Value::Flag(_) => {}
            Value::Table(_) => entry.allow_only(&["seconds", "replications", "seed"])?,
            _ => return Err(entry.mismatch("true, false, or a table of seconds, replications and seed")),
        }
        let seconds = entry.get("seconds").map_or(Ok(100.0), Entry::number)?;
        // An interval takes two runs.
        let replications = entry.get("replications").map(|count| count.integer(2..=10_000)).transpose()?;
        let seed = entry.get("seed").map_or(Ok(1), |seed| seed.integer(0..=1 << 53))?;
        let simulator = searched.model.simulator().ok_or_else(|| {
            let (model, known) = (resolved["model"].as_str().unwrap_or_default(), models_with_simulators());
            entry.error(format!(
                "`confirm` needs a simulator, and this case of `{model}` has none; these have one: {known}"
            ))
        })?;

        let name = |id: &ParameterId| declaration[*id].name.clone();
        let varying: Vec<String> = searched.varying.iter().map(name).collect();
        let mut twin = Twin::new(simulator, resolved, &varying, &entry.location)?;
        if !twin.varying.contains(&name(&search.over)) {
            return Err(entry.error(format!("{} has no `{}` to confirm", simulator.model, name(&search.over))));
        }
        let followers = searched.rules.followers().chain([search.over]);
        twin.sweep.searched = Some(followers.map(|id| name(&id)).collect());
        twin.sweep.set("seed", seed)?;
        let run = ["seconds", "replications", "start"];
        let names: Vec<&str> = run.into_iter().chain(twin.varying.iter().map(String::as_str)).collect();
        let (plan, ids) = twin.sweep.open_plan(&names)?;
        if !plan.declaration[ids[0]].accepts(seconds) {
            return Err(entry.error(plan.declaration[ids[0]].refusal(&seconds.to_string())));
        }
        let own = twin.varying.iter().filter_map(|name| declaration.find_parameter(name));

        let find = |name: &str| plan.present.iter().copied().find(|id| plan.declaration.outputs[id.0].name == name);
        let outputs_of = |expression: &Expression| -> Option<Vec<SimulatedOutput>> {
            let used =
                expression.variables.iter().filter_map(|variable| variable.checked_sub(declaration.parameters.len()));
            let simulated = |id: usize| {
                let name = &declaration.outputs[id].name;
                Some(SimulatedOutput {
                    modelled: OutputId(id),
                    value: find(name)?,
                    interval: find(&format!("{name}_ci95")),
                })
            };
            used.map(simulated).collect()
        };
        let is_simulated = |variable: usize| {
            let output = variable.checked_sub(declaration.parameters.len());
            output.is_none_or(|id| find(&declaration.outputs[id].name).is_some())
        };
        let limits: Vec<Expression> =
            search.limits.iter().filter_map(|limit| limit.known_part(&is_simulated)).collect();
        let skipped = search.limits.iter().filter(|limit| outputs_of(limit).is_none()).map(|limit| {
            let extent = if limit.known_part(&is_simulated).is_some() { "a part of " } else { "" };
            format!("{extent}`{}`", limit.text)
        });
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
        Ok(Self {
            seconds,
            replications: replications.unwrap_or(twin.usual_replications().into()),
            seed,
            simulator,
            is_transient: twin.is_transient,
            inputs: own.zip(ids[run.len()..].iter().copied()).collect(),
            run: [ids[0], ids[1], ids[2]],
            outputs,
            written,
            limits,
            skipped: skipped.collect(),
            simulates_objective: outputs_of(&search.objective).is_some(),
            tips_over,
            plan: Box::new(plan),
        })
    }

    /// The simulator's columns that the results repeat, in order.
    pub fn columns(&self) -> impl Iterator<Item = OutputId> {
        self.outputs[..self.written].iter().flat_map(|output| [Some(output.value), output.interval]).flatten()
    }

    pub(super) fn to_json(&self) -> Json {
        json!({ "seconds": number_json(self.seconds), "replications": self.replications, "seed": self.seed })
    }
}
