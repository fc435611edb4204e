//! Results in a CSV file, which does not say what its columns hold.

use std::path::Path;
use std::sync::Arc;

use arrow_array::{ArrayRef, BooleanArray, Float64Array, RecordBatch};

use crate::error::{Error, Result};
use crate::input::{self, Cell};

/// A column becomes numbers or flags if all its cells are.
pub(super) fn read(path: &Path) -> Result<RecordBatch> {
    let table = input::read_table(path, &|name| name == "point" || name == "status")?;
    table.check_names(&|_| false)?;
    let number = |cell: &Cell| if let Cell::Number(number) = cell { Some(*number) } else { None };
    let flag = |cell: &Cell| if let Cell::Text(text) = cell { text.parse::<bool>().ok() } else { None };
    let mut columns = Vec::new();
    for (column, (name, text)) in table.columns.iter().enumerate() {
        let cells = (0..table.rows()).map(|row| table.cell(column, row)).collect::<Result<Vec<Cell>>>()?;
        let filled = || cells.iter().filter(|cell| **cell != Cell::Empty);
        let array: ArrayRef = if filled().all(|cell| number(cell).is_some()) {
            Arc::new(cells.iter().map(number).collect::<Float64Array>())
        } else if filled().all(|cell| flag(cell).is_some()) {
            Arc::new(cells.iter().map(flag).collect::<BooleanArray>())
        } else {
            text.clone()
        };
        columns.push((name, array, true));
    }
    RecordBatch::try_from_iter_with_nullable(columns).map_err(Error::input)
}
