//! Lines of numbers that have no header, or only spaces between them.

use super::columns::{Columns, is_known};
use super::{TraceOptions, MAX_PACKETS};
use crate::error::{Error, Location, Result, shortened};
use crate::input::{Cell, DecimalMarks, SEPARATORS, split_lines};

pub(super) struct Numbers<'a> {
    /// Empty if there is no header.
    names: Vec<&'a str>,
    width: usize,
    /// The cells row by row, and where each starts and the last ends.
    cells: String,
    bounds: Vec<usize>,
    lines: Vec<usize>,
    marks: DecimalMarks,
    source: Location,
}

const MAX_CELLS: usize = 2 * MAX_PACKETS + 2;

fn starts_with_number(line: &str) -> bool {
    // A row whose first cell is empty is no title. The only `#` that is left is that of a spreadsheet's error.
    let cells = if numbers_its_columns(line) { line } else { line.trim_start_matches(SEPARATORS) };
    cells.trim_start_matches(['"', '+', '-', '−', '.']).starts_with(|c: char| c.is_ascii_digit() || c == '#')
}

/// `,0,1`: the header that pandas writes over an index and columns without names.
fn numbers_its_columns(line: &str) -> bool {
    line.strip_prefix(SEPARATORS)
        .is_some_and(|names| names.split(SEPARATORS).enumerate().all(|(column, name)| name.parse() == Ok(column)))
}

/// A spreadsheet's error, such as `#DIV/0!`, stands for a lost value and is no comment.
fn is_comment(line: &str) -> bool {
    let cell = line.split(SEPARATORS).next().unwrap_or_default();
    let is_error =
        cell == "#N/A" || (cell.ends_with(['!', '?']) && !cell.contains(|c: char| c == ' ' || c.is_lowercase()));
    line.starts_with(['#', '%']) && !is_error
}

/// The lines that hold something, with their numbers.
fn content(text: &str) -> impl Iterator<Item = (usize, &str)> + Clone {
    let is_blank = |line: &str| line.chars().all(|c| c.is_whitespace() || c == '"' || SEPARATORS.contains(&c));
    let lines = text.lines().enumerate().map(|(index, line)| (index + 1, line.trim()));
    lines.filter(move |(_, line)| !is_blank(line) && !is_comment(line))
}

fn words(line: &str) -> impl Iterator<Item = &str> {
    line.split_ascii_whitespace().map(|word| word.trim().trim_matches('"'))
}

/// What stands between the cells of `rows`, which have no header to show it.
fn find_separator<'a>(rows: impl Iterator<Item = (usize, &'a str)> + Clone, source: &Location) -> Result<char> {
    let any = |test: &dyn Fn(&str) -> bool| rows.clone().any(|(_, line)| test(line));
    let (number, first) = rows.clone().next().unwrap_or_default();
    if let Some(separator) = [';', '\t', '|'].into_iter().find(|&separator| first.contains(separator)) {
        return Ok(separator);
    } else if first.contains(':') {
        // A date and a time are one cell.
        return Ok(',');
    } else if first.contains(", ") || first.contains(" ,") || first.contains("\",") || first.ends_with(',') {
        return Ok(',');
    } else if first.contains(' ') || first.starts_with('"') || !any(&|line| line.contains(',')) {
        return Ok(' ');
    }
    let has_padded_decimals =
        |line: &str| line.split_once(',').is_some_and(|(_, rest)| rest.len() > 1 && rest.starts_with('0'));
    if any(&|line| line.contains('.') || line.matches(',').count() > 1) {
        Ok(',')
    } else if any(&|line| has_padded_decimals(line) || !line.contains(',')) {
        Ok(' ')
    } else {
        Err(source.on_line(number).error(format!(
            "`{}` could be two numbers, or one with a decimal comma; put a header such as `time,size` or `time` above it",
            shortened(first)
        )))
    }
}

impl<'a> Numbers<'a> {
    /// `None` if the text is a table with a header and separators.
    pub fn read(text: &'a str, options: &TraceOptions, source: &Location) -> Result<Option<Self>> {
        let rows = content(text).skip_while(|(_, line)| !starts_with_number(line)).take(options.most_packets());
        let Some((_, first)) = rows.clone().next() else { return Ok(None) };
        let above = content(text).map(|(_, line)| line).take_while(|line| !starts_with_number(line));
        let cells_in = |line: &str| line.split(SEPARATORS).filter(|cell| !cell.trim().is_empty()).count();
        let is_title = |line: &str| {
            cells_in(line) == 1 && !line.split(|c: char| !c.is_alphanumeric()).any(|word| is_known(word, options))
        };
        let spaced =
            |line: &'a str| (!line.contains(SEPARATORS) && !line.contains([':', '"', '(', '['])).then(|| words(line));

        let spaced_width = spaced(first).map_or(0, Iterator::count);
        let names: Vec<&str> = above.clone().last().and_then(spaced).into_iter().flatten().collect();
        let (names, separator) = match above.clone().next() {
            Some(_) if spaced_width > 1 && names.len() == spaced_width => (names, ' '),
            Some(_) if spaced_width.max(cells_in(first)) == 1 || !above.clone().all(is_title) => return Ok(None),
            // A title may start with a number too, and then words follow it.
            _ if first.split(|c: char| !c.is_alphabetic()).any(|word| word.len() > 1) && has_header(text) => {
                return Ok(None);
            }
            _ => (Vec::new(), find_separator(rows.clone(), source)?),
        };

        let (cells, bounds, lines, marks) = (String::new(), vec![0], Vec::new(), DecimalMarks::default());
        let mut numbers = Self { names, width: 0, cells, bounds, lines, marks, source: source.clone() };
        match separator {
            ' ' => rows.into_iter().try_for_each(|(number, line)| numbers.add_row(number, &mut words(line)))?,
            _ => split_lines(rows, separator, source, |number, cells| numbers.add_row(number, cells))?,
        }
        Ok(Some(numbers))
    }

    fn add_row(&mut self, line: usize, cells: &mut dyn Iterator<Item = &str>) -> Result<()> {
        let before = self.bounds.len();
        for cell in cells {
            self.marks.observe(cell);
            self.cells.push_str(cell);
            self.bounds.push(self.cells.len());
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

    fn cell(&self, column: usize, row: usize) -> &str {
        let place = row * self.width + column;
        &self.cells[self.bounds[place]..self.bounds[place + 1]]
    }
}

/// Whether a line near the top starts with a word.
fn has_header(text: &str) -> bool {
    content(text).take(50).any(|(_, line)| !starts_with_number(line))
}

impl Columns for Numbers<'_> {
    fn names(&self) -> Vec<&str> {
        (0..self.width).map(|column| self.names.get(column).copied().unwrap_or_default()).collect()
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
