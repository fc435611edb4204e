//! The rows of a spreadsheet that are no packets: its totals, and the units under its header.

use super::clock;
use super::columns::Columns;
use crate::error::{Error, Result, shortened};
use crate::input::{Candidate, Cell, Label, Sheet, Statistic};

/// Among fewer rows, one may well be the sum of the others by chance.
const MIN_ROWS_TO_SUM: usize = 12;

/// A table without some of its rows.
pub(super) struct Without<'a> {
    table: &'a dyn Columns,
    /// For each row that is left out, how many above it are kept.
    kept_above: Vec<usize>,
}

impl<'a> Without<'a> {
    /// `rows` are in order.
    pub fn new(table: &'a dyn Columns, rows: &[usize]) -> Self {
        Self { table, kept_above: rows.iter().enumerate().map(|(earlier, row)| row - earlier).collect() }
    }

    fn original(&self, row: usize) -> usize {
        row + self.kept_above.partition_point(|&kept| kept <= row)
    }
}

impl Columns for Without<'_> {
    fn names(&self) -> Vec<&str> {
        self.table.names()
    }

    fn rows(&self) -> usize {
        self.table.rows() - self.kept_above.len()
    }

    fn text(&self, column: usize, row: usize) -> Option<&str> {
        self.table.text(column, self.original(row))
    }

    fn value(&self, column: usize, row: usize) -> Result<Cell<'_>> {
        self.table.value(column, self.original(row))
    }

    fn refuse(&self, row: usize, message: String) -> Error {
        self.table.refuse(self.original(row), message)
    }
}

/// The rows of totals, in order.
pub(super) fn find(table: &dyn Columns, time: usize) -> Vec<usize> {
    let (text, number) = (|column, row| table.text(column, row), |column, row| table.number(column, row));
    let sheet = Sheet { width: table.names().len(), rows: table.rows(), text: &text, number: &number };
    let is_no_packet = |&Candidate { row, label, is_at_foot, is_new, .. }: &Candidate<'_>| {
        let has_time = number(time, row).is_some() || text(time, row).and_then(clock::read).is_some();
        // `Max` may be a host, whose packet has a time of its own.
        let repeats_time =
            || (0..row).any(|above| (text(time, above), number(time, above)) == (text(time, row), number(time, row)));
        if has_time {
            is_at_foot && is_new && label.is_plain && (label.statistic != Statistic::Extreme || repeats_time())
        } else {
            is_at_foot || label.is_plain
        }
    };
    let is_unlabelled_sum = |row: usize| {
        if sheet.is_empty(time, row) {
            (0..sheet.width).any(|column| sheet.is_sum(column, row))
        } else {
            row >= MIN_ROWS_TO_SUM && sheet.is_sum(time, row)
        }
    };
    sheet.totals(&is_no_packet, &is_unlabelled_sum)
}

/// Says that `totals` were left out of `rows` rows.
pub(super) fn note(totals: &[usize], rows: usize) -> Option<String> {
    let are_last = totals.first()? + totals.len() == rows;
    Some(match (totals.len(), are_last) {
        (1, true) => "the last row is a total, and was left out".into(),
        (1, false) => "1 row is a total, and was left out".into(),
        (count, true) => format!("the last {count} rows are totals, and were left out"),
        (count, false) => format!("{count} rows are totals, and were left out"),
    })
}

/// The warning for a packet that is called a total.
pub(super) fn doubt(table: &dyn Columns, rows: usize) -> Option<String> {
    let width = table.names().len();
    (0..rows).find_map(|row| {
        let mut labels = (0..width).filter_map(|column| Label::read(table.text(column, row)?));
        let text = shortened(labels.find(|label| label.is_plain && label.is_suspect())?.text);
        Some(
            table.refuse(row, format!("`{text}` is read as a packet; delete the row if it sums up others")).to_string(),
        )
    })
}
