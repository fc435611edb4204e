//! The sweep that simulates the points of an analytical one.

use serde_json::{Value as Json, json};

use super::Sweep;
use super::declaring::{declare_for, find_model};
use crate::contract::{Declaration, Simulator};
use crate::error::{Location, Result};
use crate::input::Entry;

pub(crate) struct Twin {
    /// It has the values that all the points share.
    pub sweep: Sweep,
    /// The parameters that each point must add.
    pub varying: Vec<String>,
    pub declaration: Declaration,
    /// Its runs end at `time_s`, whatever their `seconds`.
    pub is_transient: bool,
}

impl Twin {
    /// `resolved` is the analytical sweep, in which the parameters `varying` differ from point to point.
    pub fn new(simulator: Simulator, resolved: &Json, varying: &[String], source: &Location) -> Result<Self> {
        // A variable may have the name of a simulator's parameter, and is none.
        let mut resolved = resolved.clone();
        let variables = resolved.as_object_mut().and_then(|sweep| sweep.shift_remove("variables")).unwrap_or_default();
        let mut fixed = resolved["parameters"].as_object().cloned().unwrap_or_default();
        fixed.retain(|name, _| !varying.contains(name));
        for (name, only) in simulator.only {
            if let Some(other) = fixed.get(*name).and_then(Json::as_str).filter(|value| value != only) {
                return Err(source.error(format!("{} has only the {name} `{only}`, not `{other}`", simulator.model)));
            }
        }
        // What the simulator lacks is a choice within a formula, such as its branch, and no property of the system.
        let definition = find_model(simulator.model)?;
        let (_, declaration) = declare_for(definition, &resolved, varying, source)?;
        let is_known = |name: &String| declaration.find_parameter(name).is_some() && variables[name].is_null();
        fixed.retain(|name, _| is_known(name));
        fixed.extend(simulator.assumes.iter().map(|&(name, value)| (name.into(), value.into())));
        let is_transient =
            fixed.get("time_s").is_some_and(|time| !time.is_null()) || varying.iter().any(|name| name == "time_s");
        let mut document = json!({ "model": simulator.model, "parameters": fixed });
        for (section, tables) in definition.sections.iter().filter_map(|key| Some((key, resolved.get(key)?))) {
            document[section] = tables.clone();
        }
        let sweep = Sweep::from_document(Entry::from_json("", &document, source));
        Ok(Self {
            sweep,
            varying: varying.iter().filter(|name| is_known(name)).cloned().collect(),
            declaration,
            is_transient,
        })
    }

    /// A run sees only a few frames around one instant, so a transient takes many.
    pub fn usual_replications(&self) -> u32 {
        if self.is_transient { 200 } else { 5 }
    }
}

/// The models that have a simulator, in words.
pub(crate) fn models_with_simulators() -> String {
    let has_one = |model: &&&crate::contract::Definition| {
        declare_for(model, &Json::Null, &[], &Location::new("")).is_ok_and(|(model, _)| model.simulator().is_some())
    };
    crate::models::MODELS.iter().filter(has_one).map(|model| model.name).collect::<Vec<_>>().join(", ")
}
