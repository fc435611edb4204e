//! The row of units that a spreadsheet has under its header.

use super::{Cell, Table};
use crate::error::Result;

/// A unit in one spelling: `[µs]` is `us`, and `Mbit/s` is `mbps`.
fn spelling(unit: &str) -> String {
    let bare = unit.trim_matches(['(', ')', '[', ']', ' ']).to_lowercase().replace(['µ', 'μ'], "u");
    let short = bare.replace("bit/s", "bps").replace("b/s", "bps").replace("seconds", "s").replace("sec", "s");
    if short.len() > 4 || short == "bits" { short.trim_end_matches('s').into() } else { short }
}

/// What stands for the unit of a plain number.
fn is_dash(text: &str) -> bool {
    text.trim_matches(['(', ')', '[', ']', ' ']).chars().all(|c| ['-', '–', '—', '−'].contains(&c))
}

impl Table {
    /// As [`Self::drop_units_row`], for columns whose names end in their units.
    pub fn drop_named_units_row(&mut self) -> Result<()> {
        const UNITS: [&str; 9] = ["s", "ms", "us", "ns", "m", "mbps", "mhz", "bits", "bytes"];
        let ends_in =
            |name: &str, unit: &str| name.rsplit(['_', ' ']).next().is_some_and(|end| end.eq_ignore_ascii_case(unit));
        self.drop_units_row(&|name| UNITS.into_iter().find(|unit| ends_in(name, unit)))
    }

    /// Leaves out a first row that has only units above the numbers. `unit_of` gives a numeric column's own unit. Any
    /// other is an error, since nothing is converted.
    pub fn drop_units_row<'a>(&mut self, unit_of: &dyn Fn(&str) -> Option<&'a str>) -> Result<()> {
        let numeric = (0..self.columns.len()).filter_map(|column| Some((column, unit_of(&self.columns[column].0)?)));
        if self.rows() < 2 {
            return Ok(());
        }
        let has_dash = |column| matches!(self.raw_cell(column, 0), Cell::Text(text) if is_dash(text));
        let filled: Vec<_> = numeric.filter(|&(column, _)| !self.is_blank(column, 0) && !has_dash(column)).collect();
        let columns = || 0..self.columns.len();
        let has_only_dashes = columns().any(has_dash)
            && columns().all(|column| has_dash(column) || self.raw_cell(column, 0) == Cell::Empty);
        let as_text = |&(column, unit): &(usize, &'a str)| match self.cell(column, 0) {
            Ok(Cell::Text(text)) => Some((column, text, unit, spelling(text) == spelling(unit))),
            _ => None,
        };
        let Some(units) = filled.iter().map(as_text).collect::<Option<Vec<_>>>() else { return Ok(()) };
        if !has_only_dashes && !units.iter().any(|(.., is_own)| *is_own) {
            return Ok(());
        } else if let Some((column, text, unit, _)) = units.iter().find(|(.., is_own)| !is_own) {
            let (name, unit) = (&self.columns[*column].0, if unit.is_empty() { "plain numbers" } else { unit });
            return Err(self.error(0, format!("`{name}` is given in `{text}`, but must be in {unit}; convert it")));
        }
        self.notes.push(self.error(0, "this row holds units, and is left out").to_string());
        self.drop_rows(&[0]);
        Ok(())
    }
}
