//! How the plan in a footer differs from the one in hand, in words.

use serde_json::Value as Json;

use super::Footer;
use crate::error::shortened;
use crate::plan::Plan;

const MAX_LISTED: usize = 5;

/// Whether a plan has the points, settings and columns of a stored one. It may have more parameters, at their defaults.
pub(super) fn is_same(stored: &Footer, plan: &Plan) -> bool {
    stored.layout == plan.layout && list(stored, plan).is_empty()
}

fn list(stored: &Footer, plan: &Plan) -> Vec<String> {
    let (mut found, mut here) = (Vec::new(), plan.resolved.clone());
    if stored.sweep["model"] != here["model"] {
        compare("model", &stored.sweep["model"], &here["model"], &mut found);
        return found;
    }
    if let Some(parameters) = here["parameters"].as_object_mut() {
        parameters.retain(|name, _| plan.essential.contains(name) || !stored.sweep["parameters"][name].is_null());
    }
    compare("", &stored.sweep, &here, &mut found);
    found
}

pub(crate) fn differences(stored: &Footer, plan: &Plan) -> String {
    let found = list(stored, plan);
    match found.len() {
        0 if stored.fingerprint == plan.fingerprint => "it is cut into other parts or partitions".into(),
        0 => "its parameters are in another order".into(),
        count if count > MAX_LISTED => {
            format!("{}; and {} more", found[..MAX_LISTED].join("; "), count - MAX_LISTED)
        }
        _ => found.join("; "),
    }
}

fn compare(path: &str, there: &Json, here: &Json, found: &mut Vec<String>) {
    match (there, here) {
        _ if there == here => {}
        // These follow from the rest, and their wording may change.
        _ if path.starts_with("varying_defaults") => {}
        (Json::String(old), Json::String(new))
            if (path == "where" || path.starts_with("derived.") || path.starts_with("columns."))
                && old.replace(' ', "") == new.replace(' ', "") => {}
        _ if path == "points.sha256" => found.push("the contents of the `points` file differ".into()),
        (Json::Object(old), Json::Object(new)) => {
            // The columns follow from everything else, so they come last.
            let mut keys: Vec<&String> = old.keys().chain(new.keys().filter(|key| !old.contains_key(*key))).collect();
            keys.sort_by_key(|key| *key == "outputs");
            for key in keys {
                let inner = if path.is_empty() || path == "parameters" { key.clone() } else { format!("{path}.{key}") };
                compare(&inner, &there[key], &here[key], found);
            }
        }
        _ => {
            let show =
                |value: &Json| if value.is_null() { "not set".to_owned() } else { shortened(&value.to_string()) };
            found.push(format!("`{path}` is {} there and {} here", show(there), show(here)));
        }
    }
}
