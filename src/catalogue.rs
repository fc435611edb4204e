//! The models, their parameters and their columns, as data.

use std::sync::Arc;

use serde::Serialize;

use crate::contract::{Declaration, Definition, Kind, Output, OwnModel, Parameter, PublicModel, Setup};
use crate::error::Result;
use crate::models::MODELS;
use crate::plan::{declare, find_among};

/// A model, as `airsweep models` shows it.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct ModelInfo {
    /// The value of a sweep's `model` key.
    pub name: &'static str,
    /// What it is, in a line.
    pub summary: &'static str,
    /// Classes, nodes and flows add their own, which a sweep's [`Plan`](crate::Plan) has.
    pub parameters: Vec<ParameterInfo>,
    /// Its outputs.
    pub columns: Vec<ColumnInfo>,
}

/// One parameter of a [`ModelInfo`].
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct ParameterInfo {
    /// Its key in a sweep.
    pub name: String,
    /// Empty for a pure number.
    pub unit: &'static str,
    /// Its default in words, or `required` or `optional`.
    pub default: String,
    /// The values that it takes, in words.
    pub values: String,
    /// What it is.
    pub meaning: String,
}

/// One output of a [`ModelInfo`].
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct ColumnInfo {
    /// Its name in results.
    pub name: String,
    /// Empty for a pure number.
    pub unit: &'static str,
    /// `real`, `integer`, `boolean`, `text` or `list`.
    pub kind: &'static str,
    /// It is written only when `outputs` names it.
    pub on_request: bool,
    /// What it is, and when it exists.
    pub meaning: String,
}

/// Every model.
///
/// ```
/// assert!(airsweep::models()?.iter().any(|model| model.name == "dcf-poisson"));
/// # Ok::<(), airsweep::Error>(())
/// ```
pub fn models() -> Result<Vec<ModelInfo>> {
    MODELS.iter().map(|definition| ModelInfo::of(definition, None)).collect()
}

impl ModelInfo {
    /// The model of this name.
    ///
    /// ```
    /// let cell = airsweep::ModelInfo::named("dcf-saturated")?;
    /// assert!(cell.columns.iter().any(|column| column.name == "throughput_mbps" && column.unit == "Mbit/s"));
    /// # Ok::<(), airsweep::Error>(())
    /// ```
    pub fn named(name: &str) -> Result<Self> {
        Self::among(&[], name)
    }

    /// The model of this name, which may be one of `own`.
    pub fn among(own: &[Arc<dyn PublicModel>], name: &str) -> Result<Self> {
        let (definition, own) = find_among(own, name)?;
        Self::of(definition, own)
    }

    fn of(definition: &Definition, own: Option<OwnModel>) -> Result<Self> {
        let name = own.as_ref().map_or(definition.name, |own| own.signature().name);
        let (_, model) = declare(definition, &Setup { listing: true, own, ..Setup::default() })?;
        let cautions: Vec<&str> = model.cautions.iter().map(|caution| caution.name).collect();
        let about = format!("why the model is likely to be far off there: {}", cautions.join(", "));
        let caution = Output::new("caution", Kind::choice(cautions.clone()), "", &about);
        let outputs = model.outputs.iter().chain((!cautions.is_empty()).then_some(&caution));
        Ok(Self {
            name,
            summary: definition.summary,
            parameters: model.parameters.iter().map(|parameter| parameter_info(&model, parameter)).collect(),
            columns: outputs.map(|output| column_info(&model, output)).collect(),
        })
    }
}

fn parameter_info(model: &Declaration, parameter: &Parameter) -> ParameterInfo {
    let need = |required| if required { "required" } else { "optional" };
    let group =
        model.alternatives.iter().find(|group| group.parameters.iter().any(|&id| model[id].name == parameter.name));
    let default = match (model.describe_default(parameter), group) {
        (_, Some(group)) => {
            let others =
                group.parameters.iter().map(|&id| model[id].name.as_str()).filter(|name| *name != parameter.name);
            format!("{}, or {}", need(group.required), others.collect::<Vec<_>>().join(" or "))
        }
        (default, None) if default.is_empty() => need(parameter.required).into(),
        (default, None) => default,
    };
    let (name, meaning) = (parameter.name.clone(), parameter.about.clone());
    ParameterInfo { name, unit: parameter.unit, default, values: parameter.domain(), meaning }
}

fn column_info(model: &Declaration, output: &Output) -> ColumnInfo {
    let kind = match output.kind {
        Kind::Real => "real",
        Kind::Integer | Kind::Limit => "integer",
        Kind::Flag => "boolean",
        Kind::Choice(_) | Kind::Path(_) => "text",
        Kind::List => "list",
    };
    let condition = |&(id, needed)| format!("; only {} {}", if needed { "with" } else { "without" }, model[id].name);
    let meaning = output.about.clone() + &output.conditions.iter().map(condition).collect::<String>();
    ColumnInfo { name: output.name.clone(), unit: output.unit, kind, on_request: output.is_on_request, meaning }
}
