//! The rows of totals that a spreadsheet has below its packets.

use super::columns::Columns;
use crate::input::Cell;

const WORDS: [&str; 18] = [
    "total", "totals", "subtotal", "grand", "sum", "summe", "gesamt", "somme", "totale", "totaal", "average", "avg",
    "mean", "median", "count", "min", "max", "stdev",
];
/// Among fewer rows, one may well be the sum of the others by chance.
const MIN_ROWS_TO_SUM: usize = 12;

pub(super) fn is_label(text: &str) -> bool {
    let first = text.split(|c: char| !c.is_alphabetic()).next().unwrap_or_default();
    WORDS.iter().any(|word| word.eq_ignore_ascii_case(first))
}

/// How many rows stand above the totals.
pub(super) fn rows_above(table: &dyn Columns, time: usize) -> usize {
    let width = table.names().len();
    let number =
        |column, row| if let Ok(Cell::Number(number)) = table.value(column, row) { Some(number) } else { None };
    let is_labelled = |column: usize, row: usize| {
        // A word that packets have too is a label of theirs.
        let is_new = |text| (0..row).all(|above| table.text(column, above) != Some(text));
        table.text(column, row).is_some_and(|text| is_label(text) && is_new(text))
    };
    let is_sum = |column: usize, row: usize| {
        let sum = || (0..row).map(|above| number(column, above)).sum::<Option<f64>>();
        number(column, row)
            .is_some_and(|total| total > 0.0 && sum().is_some_and(|sum| (sum - total).abs() <= 1e-6 * total))
    };
    let is_total = |row: usize| {
        let has_time = !matches!(table.value(time, row), Ok(Cell::Empty));
        (0..width).any(|column| is_labelled(column, row))
            || (row >= MIN_ROWS_TO_SUM && is_sum(time, row))
            || (!has_time && row > 1 && (0..width).any(|column| is_sum(column, row)))
    };
    table.rows() - (1..table.rows()).rev().take(WORDS.len()).take_while(|&row| is_total(row)).count()
}
