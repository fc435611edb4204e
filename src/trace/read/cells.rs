//! Cells of text that are picked from a file's lines, and become a table.

use std::sync::Arc;

use arrow_array::ArrayRef;
use arrow_array::builder::StringBuilder;

use super::options::MAX_PACKETS;
use crate::error::{Location, Result};
use crate::input::{DecimalMarks, Table};

const MAX_CELLS: usize = 2 * MAX_PACKETS + 2;
const MAX_COLUMNS: usize = 10_000;

pub(super) struct Cells {
    /// Empty if there is no header.
    names: Vec<String>,
    columns: Vec<StringBuilder>,
    lines: Vec<usize>,
    source: Location,
}

impl Cells {
    pub fn new(names: Vec<String>, source: &Location) -> Self {
        Self { names, columns: Vec::new(), lines: Vec::new(), source: source.clone() }
    }

    pub fn rows(&self) -> usize {
        self.lines.len()
    }

    pub fn add_row(&mut self, line: usize, cells: &mut dyn Iterator<Item = &str>) -> Result<()> {
        let mut found = 0;
        for cell in cells {
            if self.lines.is_empty() && found < MAX_COLUMNS {
                self.columns.push(StringBuilder::with_capacity(0, 0));
            }
            if let Some(column) = self.columns.get_mut(found) {
                column.append_option(Some(cell).filter(|cell| !cell.is_empty()));
            }
            found += 1;
        }
        let fault = match self.columns.len() {
            _ if found > MAX_COLUMNS => format!("this row has more than the limit of {MAX_COLUMNS} cells"),
            width if found != width => format!("this row has {found} cells, but the first has {width}"),
            width if width * self.lines.len() > MAX_CELLS => format!("the limit is {MAX_CELLS} cells; pass --first N"),
            _ => {
                self.lines.push(line);
                return Ok(());
            }
        };
        Err(self.source.on_line(line).error(fault))
    }

    pub fn into_table(self) -> Table {
        let names = self.names.into_iter().chain(std::iter::repeat(String::new()));
        let columns = names.zip(self.columns).map(|(name, mut cells)| (name, Arc::new(cells.finish()) as ArrayRef));
        Table::new(columns.collect(), self.source, self.lines, DecimalMarks::default())
    }
}

/// Columns that are numbers already, all of one length.
pub(super) fn table_of_numbers(columns: Vec<(String, Vec<f64>)>, source: &Location) -> Table {
    let array = |values: Vec<f64>| Arc::new(arrow_array::Float64Array::from(values)) as ArrayRef;
    let columns = columns.into_iter().map(|(name, values)| (name, array(values)));
    let mut table = Table::new(columns.collect(), source.clone(), Vec::new(), DecimalMarks::default());
    table.row_word = "value";
    table
}
