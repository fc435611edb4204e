//! The columns of a plan's results.

use std::collections::HashMap;
use std::sync::Arc;

use arrow_array::ArrayRef;
use arrow_schema::{DataType, Field, Schema, SchemaRef};

use super::computed::Computed;
use super::confirm::Confirm;
use super::search::Search;
use crate::contract::{Declaration, Kind, OutputId, ParameterId, Status};
use crate::error::{Error, Result, unknown};
use crate::expression::Expression;
use crate::input::Entry;

#[derive(Clone)]
pub(crate) enum Source {
    Point,
    Parameter(ParameterId),
    /// A column of the `points` file.
    Label(ArrayRef),
    Output(OutputId),
    /// Its variables are the parameters, the outputs, and then the columns of a confirmation.
    Computed(Expression),
    Caution,
    BindingLimit,
    Evaluations,
    /// The confirmed value, and after it the simulator's figures there.
    Confirmation(usize),
    Status,
}

#[derive(Clone)]
pub(crate) struct ResultColumn {
    pub name: String,
    /// A label's type is its array's instead.
    pub kind: Kind,
    pub unit: &'static str,
    pub source: Source,
}

/// What a plan could write.
pub(super) struct Candidates<'a> {
    pub declaration: &'a Declaration,
    pub parameters: Vec<ParameterId>,
    pub computed: &'a [Computed],
    /// Whether each parameter has a value.
    pub has_value: &'a [bool],
    pub labels: Vec<(String, ArrayRef)>,
    /// The outputs that exist in this sweep.
    pub present: &'a [OutputId],
    pub search: Option<&'a Search>,
    pub confirmed: Vec<ResultColumn>,
}

impl Candidates<'_> {
    fn parameter(&self, id: ParameterId) -> ResultColumn {
        let parameter = &self.declaration[id];
        ResultColumn {
            name: parameter.name.clone(),
            kind: parameter.kind.clone(),
            unit: parameter.unit,
            source: Source::Parameter(id),
        }
    }

    fn output(&self, id: OutputId) -> ResultColumn {
        let output = &self.declaration.outputs[id.0];
        ResultColumn {
            name: output.name.clone(),
            kind: output.kind.clone(),
            unit: output.unit,
            source: Source::Output(id),
        }
    }

    /// The output that an entry of `outputs` names, or else the parameter.
    fn named(&self, outputs: &[ResultColumn], entry: &Entry) -> Result<ResultColumn> {
        let name = entry.text()?;
        match (find(outputs, name), self.declaration.find_parameter(name)) {
            (Some(output), _) => Ok(output.clone()),
            (None, Some(id)) if self.has_value[id.0] => Ok(self.parameter(id)),
            (None, Some(_)) => Err(entry
                .error(format!("`{name}` is a parameter that this sweep does not give, so it has no values to write"))),
            (None, None) => {
                Err(entry.error(unknown("output", name, outputs.iter().map(|output| output.name.as_str()))))
            }
        }
    }

    /// `wanted` is the sweep's `outputs` key. `stored` names every column instead.
    pub fn choose(self, wanted: Option<&Entry>, stored: Option<&[String]>) -> Result<Vec<ResultColumn>> {
        let plain = |name: &str, kind, source| ResultColumn { name: name.into(), kind, unit: "", source };
        let mut columns = vec![plain("point", Kind::Integer, Source::Point)];
        columns.extend(self.labels.iter().map(|(name, array)| plain(name, Kind::Real, Source::Label(array.clone()))));
        columns.extend(self.parameters.iter().map(|&id| self.parameter(id)));
        let mut last = Vec::new();
        if let Some(search) = self.search {
            last.extend(self.confirmed.iter().cloned());
            last.push(plain("binding_limit", Kind::choice(search.binding_names()), Source::BindingLimit));
            last.push(plain("evaluations", Kind::Integer, Source::Evaluations));
        }
        last.push(plain("status", Kind::choice(Status::ALL.map(Status::name)), Source::Status));

        let cautions = Kind::choice(self.declaration.cautions.iter().map(|caution| caution.name));
        let mut outputs: Vec<(ResultColumn, bool)> =
            self.present.iter().map(|&id| (self.output(id), !self.declaration.outputs[id.0].is_on_request)).collect();
        let own =
            |column: &Computed| plain(&column.name, column.kind.clone(), Source::Computed(column.expression.clone()));
        let computed: Vec<ResultColumn> = self.computed.iter().map(own).collect();
        outputs.extend(computed.iter().map(|column| (column.clone(), false)));
        let caution = plain("caution", cautions, Source::Caution);
        outputs.push((caution.clone(), false));
        // An output may repeat a parameter, for the sweeps that give it in another way.
        let is_parameter = |name: &str| self.parameters.iter().any(|&id| self.declaration[id].name == name);
        let defaults = outputs.iter().filter(|(output, is_default)| *is_default && !is_parameter(&output.name));
        let defaults: Vec<ResultColumn> = defaults.map(|(output, _)| output.clone()).collect();
        let outputs: Vec<ResultColumn> = outputs.into_iter().map(|(output, _)| output).collect();

        if let Some(names) = stored {
            let known = [columns, last, outputs].concat();
            let column = |name: &String| {
                let parameter = || self.declaration.find_parameter(name).map(|id| self.parameter(id));
                find(&known, name)
                    .cloned()
                    .or_else(parameter)
                    .ok_or_else(|| Error::input(format!("there is no column `{name}`")))
            };
            return names.iter().map(column).collect();
        }
        let first_output = columns.len();
        for entry in wanted.map_or(&[][..], Entry::items) {
            let name = entry.text()?;
            if name.trim() == "*" {
                let is_new = |output: &&ResultColumn| find(&columns[first_output..], &output.name).is_none();
                columns.extend(defaults.iter().filter(is_new).cloned().collect::<Vec<_>>());
            } else if find(&columns, name).or_else(|| find(&last, name)).is_none() {
                columns.push(self.named(&outputs, entry)?);
            }
        }
        columns.extend(defaults.into_iter().filter(|_| wanted.is_none()));
        // These are written whatever `outputs` says.
        for column in computed.into_iter().chain((!self.declaration.cautions.is_empty()).then_some(caution)) {
            if find(&columns[first_output..], &column.name).is_none() {
                columns.push(column);
            }
        }
        columns.extend(last);
        let mut seen = std::collections::HashSet::new();
        match columns.iter().find(|column| !seen.insert(column.name.to_ascii_lowercase())) {
            Some(twice) => Err(Error::input(format!(
                "two result columns would be named `{}`; rename the label, class or column",
                twice.name
            ))),
            None => Ok(columns),
        }
    }
}

/// The parameters that vary, with each one that is `set` to one value at its place in the sweep. So two runs that vary
/// different ones have the same columns.
pub(super) fn in_order(mut varying: Vec<ParameterId>, set: &[ParameterId]) -> Vec<ParameterId> {
    let mut place = varying.iter().position(|id| set.contains(id)).unwrap_or(varying.len());
    for id in set {
        match varying.iter().position(|other| other == id) {
            Some(found) => place = place.max(found + 1),
            None => {
                varying.insert(place, *id);
                place += 1;
            }
        }
    }
    varying
}

/// The confirmed value, and then the simulator's figures there.
pub(super) fn of_confirmation(declaration: &Declaration, search: &Search, confirm: &Confirm) -> Vec<ResultColumn> {
    let over = &declaration[search.over];
    let mut figures = vec![(format!("confirmed_{}", over.name), over.kind.clone(), over.unit)];
    if let Some(simulation) = &confirm.simulation {
        let outputs = simulation.columns().map(|id| &simulation.plan.declaration.outputs[id.0]);
        figures.extend(outputs.map(|output| (format!("simulated_{}", output.name), output.kind.clone(), output.unit)));
        for Computed { name, .. } in &simulation.computed {
            figures.extend(["", "_ci95"].map(|ending| (format!("simulated_{name}{ending}"), Kind::Real, "")));
        }
    }
    let column = |(place, (name, kind, unit))| ResultColumn { name, kind, unit, source: Source::Confirmation(place) };
    figures.into_iter().enumerate().map(column).collect()
}

fn find<'a>(columns: &'a [ResultColumn], name: &str) -> Option<&'a ResultColumn> {
    columns.iter().find(|column| column.name.eq_ignore_ascii_case(name))
}

pub(crate) fn list_item() -> Arc<Field> {
    Arc::new(Field::new("element", DataType::Float64, false))
}

pub(super) fn schema(columns: &[ResultColumn]) -> SchemaRef {
    let field = |column: &ResultColumn| {
        let data_type = match (&column.source, &column.kind) {
            (Source::Label(array), _) => array.data_type().clone(),
            (_, Kind::Real) => DataType::Float64,
            (_, Kind::Integer | Kind::Limit) => DataType::Int64,
            (_, Kind::Flag) => DataType::Boolean,
            (_, Kind::Choice(_) | Kind::Path(_)) => DataType::Utf8,
            (_, Kind::List) => DataType::List(list_item()),
        };
        let unit = Some(column.unit).filter(|unit| !unit.is_empty()).map(|unit| ("unit".to_owned(), unit.to_owned()));
        Field::new(&column.name, data_type, !matches!(column.source, Source::Point | Source::Status))
            .with_metadata(HashMap::from_iter(unit))
    };
    Arc::new(Schema::new(columns.iter().map(field).collect::<Vec<_>>()))
}
