//! A plan as data: its resolved sweep, its layout, and the fingerprint of both.

use serde::{Deserialize, Serialize};
use serde_json::{Map, Value as Json, json};
use sha2::{Digest, Sha256};

use super::grid::{Axis, Grid};
use super::rules::{Origin, Rules};
use super::values::value_json;
use crate::contract::{Column, Declaration, ParameterId, Points};

/// How the points are laid out, for those who read results without the sweep.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Layout {
    pub points: u64,
    /// `where` may have left points out.
    pub filtered: bool,
    /// Slowest first.
    pub axes: Vec<AxisLayout>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct AxisLayout {
    /// `grid`, `points`, `sample` or `saltelli`.
    pub kind: String,
    /// One name for each thing that varies on its own. Those that move together are joined by `+`.
    pub factors: Vec<String>,
    pub length: u64,
}

impl Layout {
    pub(super) fn new(grid: &Grid, declaration: &Declaration, has_points_file: bool, filtered: bool) -> Self {
        let joined =
            |ids: &Vec<ParameterId>| ids.iter().map(|&id| declaration[id].name.as_str()).collect::<Vec<_>>().join("+");
        let describe = |(index, axis): (usize, &Axis)| {
            let (kind, factors) = match axis {
                Axis::Sample(sample) => (if sample.is_saltelli() { "saltelli" } else { "sample" }, sample.factors()),
                Axis::Listed(_) => {
                    (if index == 0 && has_points_file { "points" } else { "grid" }, vec![axis.parameters()])
                }
            };
            AxisLayout { kind: kind.into(), factors: factors.iter().map(joined).collect(), length: axis.len() }
        };
        Self { points: grid.points, filtered, axes: grid.axes.iter().enumerate().map(describe).collect() }
    }
}

/// A plan's parameters, as its resolved sweep lists them.
#[derive(Default)]
pub(super) struct ResolvedParameters {
    /// The defaults in the model's order, and then what was given in the sweep's.
    pub all: Map<String, Json>,
    varying_defaults: Map<String, Json>,
    /// Values equal to their default are left out of the fingerprint, so that a later release can add parameters.
    pub essential: Map<String, Json>,
}

impl ResolvedParameters {
    /// `first` is the plan's first point.
    pub fn new(given: Vec<(ParameterId, Json)>, declaration: &Declaration, rules: &Rules, first: &Points) -> Self {
        let mut found = Self::default();
        for (id, parameter) in declaration.parameters.iter().enumerate() {
            let name = || parameter.name.clone();
            match (&rules.origins[id], &first.columns[id]) {
                (Origin::Default, _) if !rules.has_value[id] => None,
                (Origin::Default, Column::Constant(value)) if value.is_nan() => None,
                (Origin::Default, Column::Constant(value)) => {
                    found.all.insert(name(), value_json(&parameter.kind, *value))
                }
                (Origin::Default, _) => {
                    found.varying_defaults.insert(name(), declaration.describe_default(parameter).into())
                }
                _ => None,
            };
        }
        for (id, json) in given {
            let default = declaration[id].fallback.column(first);
            if !matches!((&first.columns[id.0], default), (Column::Constant(value), Column::Constant(default)) if *value == default)
            {
                found.essential.insert(declaration[id].name.clone(), json.clone());
            }
            found.all.insert(declaration[id].name.clone(), json);
        }
        found
    }

    /// Adds them to `sweep`, which has all else, and returns the fingerprint.
    pub fn complete(self, sweep: &mut Map<String, Json>, layout: &Layout) -> String {
        let mut identity = json!({ "sweep": sweep, "parameters": self.essential, "layout": layout });
        for (_, expressions) in identity["sweep"]
            .as_object_mut()
            .into_iter()
            .flatten()
            .filter(|(key, _)| ["where", "derived", "columns"].contains(&key.as_str()))
        {
            *expressions = expressions.to_string().replace(' ', "").into();
        }
        identity.sort_all_objects();
        sweep.insert("parameters".into(), self.all.into());
        if !self.varying_defaults.is_empty() {
            sweep.insert("varying_defaults".into(), self.varying_defaults.into());
        }
        hexadecimal(&Sha256::digest(identity.to_string()))
    }
}

pub(crate) fn hexadecimal(bytes: &[u8]) -> String {
    bytes.iter().map(|byte| format!("{byte:02x}")).collect()
}

/// Adds `zip` and `sample` to the resolved sweep.
pub(super) fn describe_design(resolved: &mut Map<String, Json>, grid: &Grid, layout: &Layout) {
    let factors_of = |kinds: &[&str]| -> Vec<Vec<&str>> {
        let axes = layout.axes.iter().filter(|axis| kinds.contains(&axis.kind.as_str()));
        axes.flat_map(|axis| &axis.factors).map(|factor| factor.split('+').collect()).collect()
    };
    let zipped: Vec<Vec<&str>> =
        factors_of(&["grid", "sample", "saltelli"]).into_iter().filter(|names| names.len() > 1).collect();
    if !zipped.is_empty() {
        resolved.insert("zip".into(), json!(zipped));
    }
    if let Some(Axis::Sample(sample)) = grid.axes.last() {
        resolved.entry("sample").or_insert(sample.to_json())["grid"] = json!(factors_of(&["grid"]).concat());
    }
}
