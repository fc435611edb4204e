//! Finds a sweep's table of points, and reads it as far as is possible before the model is declared.

use super::Sweep;
use super::declaring::declare;
use super::sections::Files;
use crate::contract::{Definition, Setup};
use crate::error::Result;
use crate::input::{self, Entry};

/// Adds the parameters among its columns to those that `setup` has as given.
pub(super) fn read_points_table(
    labels: &[Entry],
    sweep: &Sweep,
    definition: &Definition,
    setup: &mut Setup,
    files: &mut Files,
) -> Result<Option<input::Table>> {
    let file = sweep.document.get("points");
    if file.is_none() && sweep.table.is_none() {
        let stray =
            labels.first().map(|label| label.error("`labels` names columns of a `points` file, and there is none"));
        return stray.map_or(Ok(None), Err);
    }
    // The header is found by the names in it, so the parameters are needed before it is known which are given.
    setup.listing = true;
    let declared = declare(definition, setup);
    setup.listing = false;
    let (_, declaration) = declared?;
    let is_label =
        |name: &str| labels.iter().any(|label| label.text().is_ok_and(|label| label.eq_ignore_ascii_case(name)));
    let is_parameter = |name: &str| declaration.find_parameter(name).is_some();
    let mut table = match (&sweep.table, file) {
        (Some(table), _) => table.clone(),
        (None, None) => return Ok(None),
        (None, Some(file)) => {
            input::read_table(&files.recorded_path("points", file)?, &|name| is_parameter(name) || is_label(name))
                .map_err(|error| error.at(&file.location))?
        }
    }
    .with_numbers_in(&is_parameter);
    let numeric = |name: &str| declaration.find_parameter(name).filter(|&id| declaration[id].kind.is_numeric());
    // `Load %` is no name of `load`, but is meant as one.
    let meant = |name: &str| numeric(name).or_else(|| numeric(&input::snake_case(name)).filter(|_| !is_label(name)));
    table.check_units(&|name| meant(name).map(|id| declaration[id].unit))?;
    table.drop_total_row(&|name| !is_parameter(name))?;
    let is_set = |name: &str| is_parameter(name) && sweep.overrides.iter().any(|setting| setting.is(name));
    if table.columns.iter().any(|(name, _)| !is_set(name)) {
        table.columns.retain(|(name, _)| !is_set(name));
    }
    setup.given.extend(table.columns.iter().map(|(name, _)| name.clone()).filter(|name| is_parameter(name)));
    Ok(Some(table.with_numbers_in(&is_parameter)))
}
