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

/// Adds the parameters to `sweep`, defaults and all, and returns the fingerprint. `first` is the first point.
///
/// Values equal to their default are left out of the fingerprint, so that a later release can add parameters.
pub(super) fn resolve(
    sweep: &mut Map<String, Json>,
    given: Vec<(ParameterId, Json)>,
    declaration: &Declaration,
    rules: &Rules,
    first: &Points,
    layout: &Layout,
) -> String {
    let (mut parameters, mut varying_defaults, mut essential) = (Map::new(), Map::new(), Map::new());
    for (id, parameter) in declaration.parameters.iter().enumerate() {
        match (&rules.origins[id], &first.columns[id]) {
            (Origin::Default, _) if !rules.has_value[id] => None,
            (Origin::Default, Column::Constant(value)) if value.is_nan() => None,
            (Origin::Default, Column::Constant(value)) => {
                parameters.insert(parameter.name.clone(), value_json(&parameter.kind, *value))
            }
            (Origin::Default, _) => {
                varying_defaults.insert(parameter.name.clone(), declaration.describe_default(parameter).into())
            }
            _ => None,
        };
    }
    for (id, json) in given {
        let default = declaration[id].fallback.column(first);
        if !matches!((&first.columns[id.0], default), (Column::Constant(value), Column::Constant(default)) if *value == default)
        {
            essential.insert(declaration[id].name.clone(), json.clone());
        }
        parameters.insert(declaration[id].name.clone(), json);
    }

    let mut identity = json!({ "sweep": sweep, "parameters": essential, "layout": layout });
    for (_, expressions) in
        identity["sweep"].as_object_mut().into_iter().flatten().filter(|(key, _)| *key == "where" || *key == "derived")
    {
        *expressions = expressions.to_string().replace(' ', "").into();
    }
    identity.sort_all_objects();
    sweep.insert("parameters".into(), parameters.into());
    if !varying_defaults.is_empty() {
        sweep.insert("varying_defaults".into(), varying_defaults.into());
    }
    hexadecimal(&Sha256::digest(identity.to_string()))
}

pub(crate) fn hexadecimal(bytes: &[u8]) -> String {
    bytes.iter().map(|byte| format!("{byte:02x}")).collect()
}
