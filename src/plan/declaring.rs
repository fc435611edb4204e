//! Finding a model, and having it declare itself.

use serde_json::Value as Json;

use super::variables::Variables;
use crate::contract::{Declaration, Definition, Model, OwnModel, Setup};
use crate::error::{Error, Location, Result, unknown};
use crate::input::Entry;
use crate::models::{MODELS, own};

pub(crate) fn find_model(name: &str) -> Result<&'static Definition> {
    Ok(find_among(&[], name)?.0)
}

/// A model that is built in, or else one of `own`.
pub(crate) fn find_among(own: &[OwnModel], name: &str) -> Result<(&'static Definition, Option<OwnModel>)> {
    let is_it = |other: &str| other.eq_ignore_ascii_case(name.trim());
    match (MODELS.iter().find(|model| is_it(model.name)), own.iter().rfind(|model| is_it(model.signature().name))) {
        (Some(_), Some(_)) => {
            Err(Error::input(format!("`{name}` is built in, so a model of one's own needs another name")))
        }
        (Some(definition), None) => Ok((definition, None)),
        (None, Some(model)) => Ok((&own::DEFINITION, Some(model.clone()))),
        (None, None) => {
            let names = MODELS.iter().map(|model| model.name).chain(own.iter().map(|model| model.signature().name));
            Err(Error::input(unknown("model", name, names.collect::<Vec<_>>())))
        }
    }
}

pub(crate) fn declare(definition: &Definition, setup: &Setup) -> Result<(Box<dyn Model>, Declaration)> {
    let mut declaration = Declaration::default();
    let model = (definition.build)(setup, &mut declaration)?;
    for variable in &setup.variables {
        let is_output = declaration.outputs.iter().any(|output| output.name.eq_ignore_ascii_case(&variable.name));
        let advice = match declaration.find_parameter(&variable.name) {
            Some(_) => "a parameter of the model, so it goes under [parameters]",
            None if is_output => "an output of the model; choose another name for the variable",
            None => {
                declaration.parameter(variable.clone());
                continue;
            }
        };
        return Err(Error::input(format!("`{}` is {advice}", variable.name)));
    }
    let mut seen = std::collections::HashSet::new();
    match declaration.parameters.iter().find(|parameter| !seen.insert(parameter.name.to_ascii_lowercase())) {
        Some(twice) => Err(Error::input(format!(
            "a name in the sweep makes a second parameter called `{}`; choose another",
            twice.name
        ))),
        None => Ok((model, declaration)),
    }
}

/// Declares a model for the classes and sections of a resolved sweep, which has the parameters `varying` too.
pub(crate) fn declare_for(
    definition: &Definition,
    resolved: &Json,
    varying: &[String],
    source: &Location,
) -> Result<(Box<dyn Model>, Declaration)> {
    declare_with((definition, None), resolved, varying, source)
}

/// As [`declare_for`], for what [`find_among`] gives.
pub(crate) fn declare_with(
    (definition, own): (&Definition, Option<OwnModel>),
    resolved: &Json,
    varying: &[String],
    source: &Location,
) -> Result<(Box<dyn Model>, Declaration)> {
    let variables = resolved.get("variables").map(|table| Entry::from_json("variables", table, source));
    let section = |&key: &&'static str| Some((key, Entry::from_json(key, resolved.get(key)?, source)));
    let sections: Vec<_> = definition.sections.iter().filter(|key| **key != "class").filter_map(section).collect();
    let fixed = resolved["parameters"].as_object().into_iter().flat_map(|parameters| parameters.keys());
    let setup = Setup {
        classes: class_names(resolved),
        sections: sections.iter().map(|(key, section)| (*key, section)).collect(),
        given: fixed.chain(varying).cloned().collect(),
        listing: true,
        variables: Variables::read(variables.as_ref())?.parameters,
        own,
        ..Setup::default()
    };
    declare(definition, &setup)
}

fn class_names(resolved: &Json) -> Vec<String> {
    let classes = resolved["class"].as_array().into_iter().flatten();
    classes.filter_map(|class| class["name"].as_str()).map(String::from).collect()
}

/// The revision of a model's results. Those of a confirmed search are also corrected when its simulator is.
pub(crate) fn revision(model: &dyn Model, is_confirmed: bool) -> u32 {
    let of_simulator = model.simulator().filter(|_| is_confirmed).and_then(|simulator| {
        Some(declare_for(find_model(simulator.model).ok()?, &Json::Null, &[], &Location::new("")).ok()?.0.revision())
    });
    model.revision() + of_simulator.map_or(0, |revision| revision - 1)
}
