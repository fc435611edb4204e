//! Rows and columns, as a CSV or Parquet file holds them.

use arrow_array::cast::AsArray;
use arrow_array::types::{Float64Type, Int64Type};
use arrow_array::{Array, ArrayRef, BooleanArray};
use arrow_schema::DataType;

use super::number::DecimalMarks;
use crate::error::{Error, Location, Result};

/// How much is asked of the columns that are not known.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Spares {
    /// Each has a name of its own, unless it holds remarks or numbers the rows.
    Checked,
    /// As in a trace: they may share a name or have none, and a last one named `Info` may hold separators, which tshark
    /// does not quote. Timestamps become seconds, and not text.
    Ignored,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Cell<'a> {
    Empty,
    Number(f64),
    Flag(bool),
    Text(&'a str),
}

impl Cell<'_> {
    /// Whether it is empty, or spells out that its value is missing.
    pub fn is_blank(self) -> bool {
        const MISSING: [&str; 7] = ["nan", "na", "n/a", "#n/a", "<na>", "null", "-"];
        match self {
            Self::Empty => true,
            Self::Number(number) => number.is_nan(),
            Self::Flag(_) => false,
            // A spreadsheet's errors are like `#DIV/0!` and `#NAME?`.
            Self::Text(text) if text.starts_with('#') && text.ends_with(['!', '?']) && !text.contains(' ') => true,
            Self::Text(text) => MISSING.iter().any(|missing| missing.eq_ignore_ascii_case(text)),
        }
    }
}

/// Each column is Int64, Float64, Boolean or Utf8. Those of a CSV file are all Utf8.
#[derive(Clone)]
pub(crate) struct Table {
    pub columns: Vec<(String, ArrayRef)>,
    /// Where the column names stand.
    pub header: Location,
    /// Each row's line in a text file. In any other, its number as stored, once rows have been left out.
    lines: Vec<usize>,
    is_text: bool,
    /// What a message calls a row that has no line.
    pub row_word: &'static str,
    marks: DecimalMarks,
    /// The columns that were stored as durations or timestamps and now hold seconds, each with the type that it had.
    pub in_seconds: Vec<(String, DataType)>,
    /// What was assumed or left out in reading it.
    pub notes: Vec<String>,
}

impl Table {
    /// `lines` is empty unless the columns come from a text file.
    pub fn new(columns: Vec<(String, ArrayRef)>, header: Location, lines: Vec<usize>, marks: DecimalMarks) -> Self {
        let (is_text, in_seconds, notes) = (!lines.is_empty(), Vec::new(), Vec::new());
        Self { columns, header, is_text, row_word: "row", lines, marks, in_seconds, notes }.with_numbers_in(&|_| true)
    }

    pub fn names(&self) -> Vec<&str> {
        self.columns.iter().map(|(name, _)| name.as_str()).collect()
    }

    /// Tells the decimal mark from these columns alone. A label such as `2.4` says nothing about it.
    pub fn with_numbers_in(mut self, holds_numbers: &dyn Fn(&str) -> bool) -> Self {
        self.marks.forget();
        let texts = self
            .columns
            .iter()
            .filter(|(name, _)| holds_numbers(name))
            .filter_map(|(_, array)| array.as_string_opt::<i32>());
        texts.flatten().flatten().for_each(|cell| self.marks.observe(cell));
        self
    }

    pub fn rows(&self) -> usize {
        self.columns.first().map_or(0, |(_, array)| array.len())
    }

    /// The cell as it is stored: text stays text.
    pub fn raw_cell(&self, column: usize, row: usize) -> Cell<'_> {
        let array = &self.columns[column].1;
        match array.data_type() {
            _ if array.is_null(row) => Cell::Empty,
            DataType::Int64 => Cell::Number(array.as_primitive::<Int64Type>().value(row) as f64),
            DataType::Float64 => Cell::Number(array.as_primitive::<Float64Type>().value(row)),
            DataType::Boolean => Cell::Flag(array.as_boolean().value(row)),
            _ => Cell::Text(array.as_string::<i32>().value(row)),
        }
    }

    /// The cell, with text read as a number where it is one.
    pub fn cell(&self, column: usize, row: usize) -> Result<Cell<'_>> {
        match self.raw_cell(column, row) {
            Cell::Text(text) => match self.marks.read(text) {
                Ok(number) => Ok(number.map_or(Cell::Text(text), Cell::Number)),
                Err(ambiguity) => Err(self.error(row, format!("in `{}`, {ambiguity}", self.columns[column].0))),
            },
            cell => Ok(cell),
        }
    }

    /// The cell as it was typed, if it is text.
    pub fn text(&self, column: usize, row: usize) -> Option<&str> {
        if let Cell::Text(text) = self.raw_cell(column, row) { Some(text) } else { None }
    }

    pub fn number(&self, column: usize, row: usize) -> Option<f64> {
        if let Ok(Cell::Number(number)) = self.cell(column, row) { number.is_finite().then_some(number) } else { None }
    }

    pub fn is_blank(&self, column: usize, row: usize) -> bool {
        self.raw_cell(column, row).is_blank()
    }

    pub fn drop_row(&mut self, dropped: usize) {
        let is_kept = |row: &usize| *row != dropped;
        let kept = BooleanArray::from((0..self.rows()).map(|row| is_kept(&row)).collect::<Vec<_>>());
        self.lines = (0..self.rows()).filter(is_kept).map(|row| self.line(row)).collect();
        for (_, array) in &mut self.columns {
            *array = arrow_select::filter::filter(array, &kept).expect("the mask is as long as the column");
        }
    }

    pub fn line(&self, row: usize) -> usize {
        self.lines.get(row).copied().unwrap_or(row + 1)
    }

    /// Where its rows stand, without their cells.
    pub fn outline(&self) -> Self {
        Self { columns: Vec::new(), ..self.clone() }
    }

    pub fn location(&self, row: usize) -> Location {
        self.lines
            .get(row)
            .filter(|_| self.is_text)
            .map_or_else(|| self.header.clone(), |&line| self.header.on_line(line))
    }

    pub fn error(&self, row: usize, message: impl std::fmt::Display) -> Error {
        let place = if self.is_text { String::new() } else { format!("{} {}: ", self.row_word, self.line(row)) };
        self.location(row).error(format!("{place}{message}"))
    }
}
