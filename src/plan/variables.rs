//! `[variables]`: the user's own inputs, which are parameters that no model reads.

use serde_json::{Map, Value as Json, json};

use crate::contract::Parameter;
use crate::error::Result;
use crate::input::{Entry, Value, number_json};

/// The keys of a variable's table that say what it is, and not which values it takes.
const DECLARING: [&str; 2] = ["integer", "default"];
const RESERVED: [&str; 13] = [
    "and",
    "or",
    "not",
    "if",
    "true",
    "false",
    "none",
    "pi",
    "point",
    "status",
    "caution",
    "binding_limit",
    "evaluations",
];

#[derive(Default)]
pub(super) struct Variables {
    pub parameters: Vec<Parameter>,
    /// Their values, as `[parameters]` would give them.
    pub settings: Vec<Entry>,
    /// What they are, for the resolved sweep. It lists their values among the parameters.
    pub json: Map<String, Json>,
}

impl Variables {
    pub fn read(table: Option<&Entry>) -> Result<Self> {
        let mut found = Self::default();
        for entry in table.map_or(Ok(&[][..]), Entry::entries)? {
            check_name(entry)?;
            let is_integer = match entry.get("integer") {
                None => false,
                Some(Entry { value: Value::Flag(flag), .. }) => *flag,
                Some(other) => return Err(other.mismatch("true or false")),
            };
            let about = "a variable of the sweep";
            let declare = if is_integer { Parameter::integer } else { Parameter::real };
            let parameter = declare(&entry.key, "", about).at_least(f64::MIN);
            let default = entry.get("default").map(Entry::number).transpose()?;
            let mut json = json!({ "integer": is_integer });
            if let Some(default) = default {
                json["default"] = number_json(default);
            }
            found.json.insert(entry.key.clone(), json);
            found.parameters.push(default.into_iter().fold(parameter, Parameter::default));
            let mut setting = entry.clone();
            if let Value::Table(keys) = &mut setting.value {
                keys.retain(|key| !DECLARING.iter().any(|declaring| key.is(declaring)));
            }
            found
                .settings
                .extend((!matches!(&setting.value, Value::Table(keys) if keys.is_empty())).then_some(setting));
        }
        Ok(found)
    }
}

/// A name of the user's own must be one that an expression can use.
pub(super) fn check_name(entry: &Entry) -> Result<()> {
    let name = &entry.key;
    let is_word = name.starts_with(|first: char| first.is_ascii_alphabetic())
        && name.chars().all(|letter| letter.is_ascii_alphanumeric() || letter == '_');
    if !is_word {
        Err(entry.error(format!("`{name}` must start with a letter, and hold only letters, digits and `_`")))
    } else if RESERVED.iter().any(|word| entry.is(word)) {
        Err(entry.error(format!("`{name}` has a meaning of its own; choose another name")))
    } else {
        Ok(())
    }
}
