//! Lines of numbers that are no CSV table: they have no header, or only spaces between them.

use super::columns::{Columns, is_known};
use super::{Layout, MOST_PACKETS};
use crate::error::{Error, Location, Result, shortened};
use crate::input::{Cell, DecimalMarks};

pub(super) struct Numbers<'a> {
    /// Empty if there is no header.
    names: Vec<&'a str>,
    width: usize,
    /// Row by row.
    cells: Vec<&'a str>,
    lines: Vec<usize>,
    marks: DecimalMarks,
    source: Location,
}

const MOST_CELLS: usize = 2 * MOST_PACKETS + 2;
const SEPARATORS: [char; 4] = [';', '\t', ',', '|'];

fn starts_with_number(line: &str) -> bool {
    // The only `#` that is left is that of a spreadsheet's error.
    line.trim_start_matches(['"', '+', '-', '−', '.']).starts_with(|c: char| c.is_ascii_digit() || c == '#')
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

/// The cells of a line, without any empty ones at its end. A separator of `' '` stands for any spaces.
fn split(line: &str, separator: char) -> impl Iterator<Item = &str> {
    let separates = move |c: char| c == separator || (separator == ' ' && c.is_ascii_whitespace());
    let cells = line.trim_end_matches(|c: char| separates(c) || c.is_whitespace()).split(separates);
    cells.filter(move |cell| separator != ' ' || !cell.is_empty()).map(|cell| cell.trim().trim_matches('"').trim())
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
    pub fn read(text: &'a str, layout: &Layout, source: &Location) -> Result<Option<Self>> {
        let rows = content(text).skip_while(|(_, line)| !starts_with_number(line)).take(layout.most_packets());
        let Some((_, first)) = rows.clone().next() else { return Ok(None) };
        let above = content(text).map(|(_, line)| line).take_while(|line| !starts_with_number(line));
        let cells_in = |line: &str| line.split(SEPARATORS).filter(|cell| !cell.trim().is_empty()).count();
        let is_title = |line: &str| {
            cells_in(line) == 1 && !line.split(|c: char| !c.is_alphanumeric()).any(|word| is_known(word, layout))
        };
        let spaced = |line: &'a str| {
            (!line.contains(SEPARATORS) && !line.contains([':', '"', '(', '['])).then(|| split(line, ' '))
        };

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
        let width = split(first, separator).count();

        let (mut cells, mut lines, mut marks) = (Vec::new(), Vec::new(), DecimalMarks::default());
        for (number, line) in rows {
            let before = cells.len();
            cells.extend(split(line, separator).inspect(|cell| marks.observe(cell)));
            if cells.len() - before != width {
                let found = cells.len() - before;
                return Err(source
                    .on_line(number)
                    .error(format!("this row has {found} cells, but the first has {width}")));
            }
            if cells.len() > MOST_CELLS {
                return Err(source.error(format!("it has more than the limit of {MOST_CELLS} cells; pass --first N")));
            }
            lines.push(number);
        }
        Ok(Some(Self { names, width, cells, lines, marks, source: source.clone() }))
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
        Some(self.cells[row * self.width + column])
    }

    fn value(&self, column: usize, row: usize) -> Result<Cell<'_>> {
        let text = self.cells[row * self.width + column];
        let number = self.marks.read(text).map_err(|ambiguity| self.refuse(row, ambiguity))?;
        Ok(number.map_or(if text.is_empty() { Cell::Empty } else { Cell::Text(text) }, Cell::Number))
    }

    fn refuse(&self, row: usize, message: String) -> Error {
        self.source.on_line(self.lines[row]).error(message)
    }
}
