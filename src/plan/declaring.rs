//! Finding a model, and having it declare itself.

use serde_json::Value as Json;

use crate::contract::{Declaration, Definition, Model, Setup};
use crate::error::{Error, Location, Result, unknown};
use crate::input::Entry;
use crate::models::MODELS;

pub(crate) fn find_model(name: &str) -> Result<&'static Definition> {
    find_among(&MODELS, name)
}

pub(super) fn find_among(models: &[&'static Definition], name: &str) -> Result<&'static Definition> {
    let found = models.iter().find(|model| model.name.eq_ignore_ascii_case(name.trim()));
    found.copied().ok_or_else(|| Error::input(unknown("model", name, models.iter().map(|model| model.name))))
}

pub(crate) fn declare(definition: &Definition, setup: &Setup) -> Result<(Box<dyn Model>, Declaration)> {
    let mut declaration = Declaration::default();
    let model = (definition.build)(setup, &mut declaration)?;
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
    let section = |&key: &&'static str| Some((key, Entry::from_json(key, resolved.get(key)?, source)));
    let sections: Vec<_> = definition.sections.iter().filter(|key| **key != "class").filter_map(section).collect();
    let fixed = resolved["parameters"].as_object().into_iter().flat_map(|parameters| parameters.keys());
    let setup = Setup {
        classes: class_names(resolved),
        sections: sections.iter().map(|(key, section)| (*key, section)).collect(),
        given: fixed.chain(varying).cloned().collect(),
        listing: true,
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
