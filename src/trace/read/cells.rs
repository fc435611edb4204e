//! Cells of text that were picked from a file's lines.

use super::MAX_PACKETS;
use super::columns::Columns;
use super::heading::Heading;
use crate::error::{Error, Location, Result};
use crate::input::{Cell, DecimalMarks};

const MAX_CELLS: usize = 2 * MAX_PACKETS + 2;

pub(super) struct Cells {
    /// Empty if there is no header.
    names: Vec<String>,
    /// What to call the times' place, if it is not a column.
    place: Option<&'static str>,
    heading: Heading,
    width: usize,
    /// The cells row by row, and where each starts and the last ends.
    text: String,
    bounds: Vec<usize>,
    lines: Vec<usize>,
    marks: DecimalMarks,
    source: Location,
}

impl Cells {
    pub fn new(names: Vec<String>, place: Option<&'static str>, source: &Location) -> Self {
        let (text, bounds, lines, marks) = (String::new(), vec![0], Vec::new(), DecimalMarks::default());
        Self { names, place, heading: Heading::default(), width: 0, text, bounds, lines, marks, source: source.clone() }
    }

    pub fn add_row(&mut self, line: usize, cells: &mut dyn Iterator<Item = &str>) -> Result<()> {
        let before = self.bounds.len();
        for cell in cells {
            self.marks.observe(cell);
            self.text.push_str(cell);
            self.bounds.push(self.text.len());
        }
        let found = self.bounds.len() - before;
        if self.lines.is_empty() {
            self.width = found;
        } else if found != self.width {
            let message = format!("this row has {found} cells, but the first has {}", self.width);
            return Err(self.source.on_line(line).error(message));
        } else if self.bounds.len() > MAX_CELLS + 1 {
            return Err(self.source.error(format!("it has more than the limit of {MAX_CELLS} cells; pass --first N")));
        }
        self.lines.push(line);
        Ok(())
    }

    /// Takes what the lines above the first row say, unless there is a header.
    pub fn with_heading_in(mut self, text: &str) -> Self {
        if let Some(&first_row) = self.lines.first().filter(|_| self.names.iter().all(String::is_empty)) {
            self.heading = Heading::read(text, first_row, self.width);
        }
        self
    }

    fn cell(&self, column: usize, row: usize) -> &str {
        let place = row * self.width + column;
        &self.text[self.bounds[place]..self.bounds[place + 1]]
    }
}

impl Columns for Cells {
    fn names(&self) -> Vec<&str> {
        (0..self.width).map(|column| self.names.get(column).map_or("", String::as_str)).collect()
    }

    fn place(&self) -> Option<&'static str> {
        self.place
    }

    fn heading(&self) -> Option<&Heading> {
        Some(&self.heading)
    }

    fn rows(&self) -> usize {
        self.lines.len()
    }

    fn text(&self, column: usize, row: usize) -> Option<&str> {
        Some(self.cell(column, row))
    }

    fn value(&self, column: usize, row: usize) -> Result<Cell<'_>> {
        let text = self.cell(column, row);
        let number = self.marks.read(text).map_err(|ambiguity| self.refuse(row, ambiguity))?;
        Ok(number.map_or(if text.is_empty() { Cell::Empty } else { Cell::Text(text) }, Cell::Number))
    }

    fn refuse(&self, row: usize, message: String) -> Error {
        self.source.on_line(self.lines[row]).error(message)
    }
}
