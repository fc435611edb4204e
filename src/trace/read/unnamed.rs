//! Which column holds the times where no name says so, by its type or its values.

use std::net::IpAddr;

use super::clock;
use crate::input::{Cell, Table};

/// The rows that show what a column holds.
const ROWS: usize = 100;

fn only(mut columns: impl Iterator<Item = usize>) -> Option<usize> {
    columns.next().filter(|_| columns.next().is_none())
}

/// `None` unless one column alone can be the times.
pub(super) fn find_time(table: &Table) -> Option<usize> {
    let (names, rows) = (table.names(), 0..table.rows().min(ROWS));
    let is_clock = |column: usize| table.text(column, 0).and_then(clock::read).is_some();
    if names.iter().any(|name| !name.is_empty()) {
        let is_typed = |column: usize| table.in_seconds.iter().any(|(name, _)| name == names[column]);
        return only((0..names.len()).filter(|&column| is_typed(column) || is_clock(column)));
    }
    let has_fractions = |column: &usize| {
        let is_fraction = |row| matches!(table.cell(*column, row), Ok(Cell::Number(number)) if number.fract() != 0.0);
        is_clock(*column) || rows.clone().any(is_fraction)
    };
    // Of a pair, the first may be gaps. Among more, fractions that go up and down may be anything.
    let is_placed = |&column: &usize| match names.len() {
        2 => column == 0,
        _ => rows.clone().filter_map(|row| table.number(column, row)).is_sorted(),
    };
    only((0..names.len()).filter(|&column| is_clock(column)))
        .or_else(|| only((0..names.len()).filter(|&column| !holds_words(table, column))))
        .or_else(|| only((0..names.len()).filter(has_fractions)).filter(is_placed))
}

/// A MAC or IP address.
pub(super) fn is_address(text: &str) -> bool {
    let is_byte = |part: &str| part.len() == 2 && part.bytes().all(|digit| digit.is_ascii_hexdigit());
    (text.len() == 17 && text.split([':', '-']).all(is_byte)) || text.parse::<IpAddr>().is_ok()
}

/// Whether a column holds addresses or names, and so neither times nor sizes.
pub(super) fn holds_words(table: &Table, column: usize) -> bool {
    let is_word = |text: &str| {
        let is_name = text.starts_with(char::is_alphabetic) && clock::read(text).is_none();
        is_name || is_address(text)
    };
    (0..table.rows().min(ROWS)).all(|row| table.is_blank(column, row) || table.text(column, row).is_some_and(is_word))
}
