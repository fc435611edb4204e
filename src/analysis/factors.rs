//! Which columns of a result are what its sweep varied.

use std::sync::LazyLock;

use crate::contract::{Declaration, Parameter, Setup};
use crate::reader::{RESULT, ResultReader};

static DECLARATIONS: LazyLock<Vec<Declaration>> = LazyLock::new(|| {
    let listing = Setup { listing: true, ..Setup::default() };
    let models = crate::models::MODELS.iter().filter_map(|model| crate::plan::declare(model, &listing).ok());
    models.map(|(_, declaration)| declaration).collect()
});

/// The parameters of every model.
pub(super) static ALL_PARAMETERS: LazyLock<Vec<Parameter>> =
    LazyLock::new(|| DECLARATIONS.iter().flat_map(|model| model.parameters.clone()).collect());

/// Whether a column holds this parameter, the cell's or a class's.
pub(super) fn is_named(column: &str, parameter: &Parameter) -> bool {
    has_name(column, &parameter.name)
}

fn has_name(column: &str, name: &str) -> bool {
    column.strip_suffix(name).is_some_and(|class| class.is_empty() || class.ends_with('_'))
}

/// Whether airsweep made the rows, though they may have lost their footer.
pub(super) fn is_result(stored: &ResultReader) -> bool {
    stored.members().iter().all(|member| ["point", "status"].iter().all(|name| member.field(name).is_ok()))
}

/// The columns that were varied, with those that move together in one list. Another program's table does not say.
pub(super) fn factors(stored: &ResultReader) -> Vec<Vec<String>> {
    let members = if is_result(stored) { stored.members() } else { &[] };
    let differs = |name: &String| members.iter().any(|member| member.constant(name) != members[0].constant(name));
    let mut between: Vec<String> =
        stored.schema.fields().iter().map(|field| field.name().clone()).filter(differs).collect();
    if between.is_empty() && members.len() > 1 {
        between.push(RESULT.into());
    }
    let mut factors: Vec<Vec<String>> = Vec::new();
    for factor in members.iter().flat_map(factors_of_one).chain(between.into_iter().map(|name| vec![name])) {
        if factor.iter().any(|name| !factors.iter().flatten().any(|other| other == name)) {
            factors.push(factor);
        }
    }
    factors
}

fn factors_of_one(stored: &ResultReader) -> Vec<Vec<String>> {
    let Ok(footer) = stored.footer() else {
        // A CSV file does not say, but its parameters and variables stand before the first output of any model.
        let is_parameter = |name: &str| ALL_PARAMETERS.iter().any(|parameter| is_named(name, parameter));
        let outputs = || DECLARATIONS.iter().flat_map(|model| &model.outputs);
        let is_output = |name: &str| !is_parameter(name) && outputs().any(|output| has_name(name, &output.name));
        let fields = stored.schema.fields();
        let after_parameters =
            || fields.iter().rposition(|field| is_parameter(field.name())).map_or(0, |last| last + 1);
        let before =
            &fields[..fields.iter().position(|field| is_output(field.name())).unwrap_or_else(after_parameters)];
        let inputs = before.iter().filter(|field| is_parameter(field.name()) || field.data_type().is_numeric());
        return inputs.filter(|field| field.name() != "point").map(|field| vec![field.name().clone()]).collect();
    };
    let of_axis = |axis: &crate::plan::AxisLayout| -> Vec<Vec<String>> {
        let joined = axis.factors.iter().map(|factor| {
            factor.split('+').filter(|name| stored.field(name).is_ok()).map(String::from).collect::<Vec<_>>()
        });
        if axis.kind == "points" { joined.flatten().map(|name| vec![name]).collect() } else { joined.collect() }
    };
    footer.layout.axes.iter().flat_map(of_axis).collect()
}
