//! Which of the columns without names holds the times, by their values.

use std::net::IpAddr;

use super::clock;
use super::columns::{Columns, show};
use crate::error::Result;
use crate::input::Cell;

/// The rows that show what a column holds.
const ROWS: usize = 100;
/// Among fewer packets, the sizes may well rise by chance.
const MIN_ROWS_TO_RISE: usize = 8;
const CHOOSE: &str = "pass --time-column 1 or 2";

/// Of three columns or more, the only one with fractions or times of day.
pub(super) fn find_by_values(table: &dyn Columns, names: &[&str]) -> Option<usize> {
    let could_be_time = |column: usize, row: usize| match table.value(column, row) {
        Ok(Cell::Number(number)) => number.fract() != 0.0,
        Ok(Cell::Text(text)) => clock::read(text).is_some(),
        _ => false,
    };
    let columns = (0..names.len()).filter(|_| names.len() > 2 && names[0].is_empty());
    let mut found = columns.filter(|&column| (0..table.rows().min(ROWS)).any(|row| could_be_time(column, row)));
    found.next().filter(|_| found.next().is_none())
}

/// A MAC or IP address.
pub(super) fn is_address(text: &str) -> bool {
    let is_byte = |part: &str| part.len() == 2 && part.bytes().all(|digit| digit.is_ascii_hexdigit());
    (text.len() == 17 && text.split([':', '-']).all(is_byte)) || text.parse::<IpAddr>().is_ok()
}

/// Whether a column holds addresses or names, and so neither times nor sizes.
pub(super) fn holds_words(table: &dyn Columns, column: usize) -> bool {
    let is_word = |text: &str| {
        let is_name = text.starts_with(char::is_alphabetic) && clock::read(text).is_none();
        text.is_empty() || is_name || is_address(text)
    };
    (0..table.rows().min(ROWS)).all(|row| table.text(column, row).is_some_and(is_word))
}

fn is_counter(values: &[f64]) -> bool {
    values.len() >= MIN_ROWS_TO_RISE && values.windows(2).all(|pair| pair[1] == pair[0] + 1.0)
}

/// As timestamps do, and sizes do not.
fn rises(values: &[f64]) -> bool {
    let steps = values.windows(2).filter(|pair| pair[1] > pair[0]).count();
    values.is_sorted() && steps >= MIN_ROWS_TO_RISE.max(values.len() / 2)
}

/// Two columns are a time and a size, unless the second may be the time itself. Gives a warning if that is in doubt.
pub(super) fn check_pair(table: &dyn Columns, rows: usize, size: usize) -> Result<Option<String>> {
    let mut sizes = Vec::with_capacity(rows);
    for row in 0..rows {
        match table.value(size, row)? {
            Cell::Number(bytes) if bytes >= 0.0 && bytes.fract() == 0.0 => sizes.push(bytes),
            cell => return Err(table.refuse(row, format!("{} is not a size in bytes; {CHOOSE}", show(cell)))),
        }
    }
    let whole = |row| table.number(1 - size, row).filter(|time| time.fract() == 0.0);
    let Some(times) = (0..rows).map(whole).collect::<Option<Vec<f64>>>() else { return Ok(None) };
    let largest = |values: &[f64]| values.iter().copied().fold(0.0, f64::max);
    let in_order = || times.iter().zip(&sizes).is_sorted();
    if largest(&sizes) > 65_535.0 && rows >= MIN_ROWS_TO_RISE && !rises(&sizes) && !rises(&times) && in_order() {
        return Err(table.refuse(0, "these look like seconds and their fractions; join them into one number".into()));
    }
    let may_be_sizes = times.iter().all(|&time| time >= 40.0) && (500.0..=65_535.0).contains(&largest(&times));
    let is_swapped = if rises(&sizes) && !is_counter(&sizes) {
        is_counter(&times) || !rises(&times)
    } else {
        may_be_sizes && !times.is_sorted() && largest(&sizes) > 65_535.0
    };
    if is_swapped {
        return Err(table.refuse(0, format!("column {} looks more like times than sizes; {CHOOSE}", size + 1)));
    }
    let doubt = || format!("column {} counts up by one, and may number the packets; {CHOOSE}", 2 - size);
    Ok(is_counter(&times).then(doubt))
}
