//! Which columns of a result are what its sweep varied.

use std::sync::LazyLock;

use crate::contract::{Parameter, Setup};
use crate::reader::ResultReader;

/// The parameters of every model.
pub(super) static ALL_PARAMETERS: LazyLock<Vec<Parameter>> = LazyLock::new(|| {
    let listing = Setup { listing: true, ..Setup::default() };
    let models = crate::models::MODELS.iter().filter_map(|model| crate::plan::declare(model, &listing).ok());
    models.flat_map(|(_, declaration)| declaration.parameters).collect()
});

/// Whether a column holds this parameter, the cell's or a class's.
pub(super) fn is_named(column: &str, parameter: &Parameter) -> bool {
    column.strip_suffix(&parameter.name).is_some_and(|class| class.is_empty() || class.ends_with('_'))
}

/// The columns that were varied, with those that move together in one list.
pub(super) fn factors(stored: &ResultReader) -> Vec<Vec<String>> {
    let Ok(footer) = stored.footer() else {
        // A CSV file does not say, so whatever names a parameter of some model is taken for one.
        let is_parameter = |name: &String| ALL_PARAMETERS.iter().any(|parameter| is_named(name, parameter));
        let names = stored.schema.fields().iter().map(|field| field.name().clone());
        return names.skip_while(|name| !is_parameter(name)).take_while(is_parameter).map(|name| vec![name]).collect();
    };
    let of_axis = |axis: &crate::plan::AxisLayout| -> Vec<Vec<String>> {
        let joined = axis.factors.iter().map(|factor| {
            factor.split('+').filter(|name| stored.field(name).is_ok()).map(String::from).collect::<Vec<_>>()
        });
        if axis.kind == "points" { joined.flatten().map(|name| vec![name]).collect() } else { joined.collect() }
    };
    footer.layout.axes.iter().flat_map(of_axis).collect()
}
