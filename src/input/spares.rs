//! The columns of a table that hold no data: remarks, which may share a name or have none, and an index.

use std::collections::HashSet;

use super::number::is_quantity;
use super::table::{Cell, Table};
use crate::error::{Result, shortened};

/// What pandas calls the index of a file that it has saved and read again.
const PANDAS_INDEX: &str = "Unnamed: 0";

impl Table {
    fn is_remark(&self, column: usize, row: usize) -> bool {
        matches!(self.cell(column, row), Ok(Cell::Text(text)) if !is_quantity(text))
    }

    /// Whether a column holds remarks: nothing, or mostly text that is no number, with a unit or without.
    pub fn holds_remarks(&self, column: usize) -> bool {
        let filled = || (0..self.rows()).filter(|&row| !self.is_blank(column, row));
        2 * filled().filter(|&row| self.is_remark(column, row)).count() >= filled().count()
    }

    /// Whether the first column numbers the rows: from 0 in any order as pandas does, or from 1 as R does.
    fn starts_with_index(&self) -> bool {
        let place = |row| self.text(0, row)?.parse::<usize>().ok();
        let Some(places) = (0..self.rows()).map(place).collect::<Option<HashSet<_>>>() else { return false };
        places.len() == self.rows() && (places.contains(&0) || (0..self.rows()).all(|row| place(row) == Some(row + 1)))
    }

    /// Leaves out an index, and names unnamed remarks by their place. `hint` ends the error for unnamed numbers.
    pub(super) fn with_spares_named(mut self, is_known: &dyn Fn(&str) -> bool, hint: &str) -> Result<Self> {
        for column in (0..self.columns.len()).rev() {
            let name = self.columns[column].0.as_str();
            let may_be_index = column == 0 && (name.is_empty() || (name == PANDAS_INDEX && !is_known(name)));
            if name.is_empty() && (0..self.rows()).all(|row| self.is_blank(column, row)) {
                self.columns.remove(column);
            } else if may_be_index && self.columns.len() > 1 && self.starts_with_index() {
                self.notes.push(format!("{}: the first column numbers the rows, and is left out", self.header));
                self.columns.remove(column);
            } else if name.is_empty() && self.holds_remarks(column) {
                self.columns[column].0 = format!("column {}", column + 1);
            } else if name.is_empty() {
                let is_figure = |&row: &usize| !self.is_blank(column, row) && !self.is_remark(column, row);
                let row = (0..self.rows()).find(is_figure).unwrap_or(0);
                let text = self.text(column, row).unwrap_or_default();
                return Err(self.error(row, unnamed(text, hint)));
            }
        }
        self.check_names(&|column| !is_known(&self.columns[column].0) && self.holds_remarks(column))?;
        Ok(self)
    }

    /// Refuses two columns of one name, unless both are spare.
    pub fn check_names(&self, is_spare: &dyn Fn(usize) -> bool) -> Result<()> {
        let mut seen = std::collections::HashMap::new();
        for (column, (name, _)) in self.columns.iter().enumerate() {
            if seen.insert(name.to_ascii_lowercase(), column).is_some_and(|other| !is_spare(other) || !is_spare(column))
            {
                return Err(self.header.error(format!("there are two columns named `{}`", shortened(name))));
            }
        }
        Ok(())
    }
}

pub(super) fn unnamed(cell: &str, hint: &str) -> String {
    format!("`{}` stands in a column without a name{hint}", shortened(cell))
}
