//! Columns that are numbers already.

use std::borrow::Cow;

use super::columns::Columns;
use crate::error::{Error, Location, Result};
use crate::input::Cell;

pub(super) struct Vectors<'a> {
    /// Each with its name, and all of one length.
    pub columns: Vec<(String, Cow<'a, [f64]>)>,
    pub source: &'a Location,
}

impl Columns for Vectors<'_> {
    fn names(&self) -> Vec<&str> {
        self.columns.iter().map(|(name, _)| name.as_str()).collect()
    }

    fn rows(&self) -> usize {
        self.columns.first().map_or(0, |(_, values)| values.len())
    }

    fn text(&self, _: usize, _: usize) -> Option<&str> {
        None
    }

    fn value(&self, column: usize, row: usize) -> Result<Cell<'_>> {
        Ok(Cell::Number(self.columns[column].1[row]))
    }

    fn refuse(&self, row: usize, message: String) -> Error {
        self.source.error(format!("value {}: {message}", row + 1))
    }
}
