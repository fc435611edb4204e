//! The top-level keys of a sweep, and what is said of one that is out of place.

use super::declaring::{declare, find_among};
use crate::contract::{Definition, OwnModel, Setup};
use crate::error::Result;
use crate::input::Entry;
use crate::models::MODELS;

const KEYS: [&str; 12] = [
    "model",
    "parameters",
    "points",
    "labels",
    "zip",
    "where",
    "outputs",
    "derived",
    "sample",
    "search",
    "variables",
    "columns",
];

/// The model, once the keys around it are known to be in their places.
pub(super) fn read_definition(document: &Entry, own: &[OwnModel]) -> Result<(&'static Definition, Option<OwnModel>)> {
    let tables = document.entries()?.iter().filter(|table| {
        ["parameters", "derived", "sample", "search", "variables", "columns"].iter().any(|key| table.is(key))
    });
    let strays = tables.flat_map(|table| KEYS[..7].iter().filter_map(|key| table.get(key)));
    if let Some(stray) = strays.into_iter().find(|stray| !stray.is("points") || stray.text().is_ok()) {
        return Err(stray.error(format!("`{}` must stand above the first table", stray.key)));
    }
    let Some(name) = document.get("model") else {
        let all_sections: Vec<&str> = MODELS.iter().flat_map(|model| model.sections).chain(&KEYS).copied().collect();
        document.allow_only(&all_sections)?;
        return Err(document.error("the sweep needs a model, such as model = \"dcf-poisson\""));
    };
    let (definition, own) = find_among(own, name.text()?).map_err(|error| error.at(&name.location))?;
    let keys = [&KEYS, definition.sections].concat();
    if let Some(entry) = document.entries()?.iter().find(|entry| !keys.iter().any(|key| entry.is(key))) {
        let (_, declaration) = declare(definition, &Setup { listing: true, own: own.clone(), ..Setup::default() })?;
        if declaration.find_parameter(&entry.key).is_some() {
            return Err(entry.error(format!("`{}` is a parameter, so it goes under [parameters]", entry.key)));
        } else if MODELS.iter().flat_map(|model| model.sections).any(|key| entry.is(key)) {
            return Err(entry.error(format!("the model `{}` takes no `{}`", name.text()?, entry.key)));
        }
    }
    document.allow_only(&keys)?;
    Ok((definition, own))
}
