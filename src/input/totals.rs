//! A spreadsheet's rows of sums. One at the foot is left out, and any other stops the reading.

use std::collections::HashSet;

use arrow_array::cast::AsArray;

use super::table::{Cell, Table};
use crate::error::{Result, shortened};

/// A label of just one of the first two lets a last row be left out.
const WORDS: [&str; 11] =
    ["total", "sum", "totals", "subtotal", "summe", "gesamt", "gesamtergebnis", "somme", "totale", "totaal", "suma"];
/// Fractions are saved as they were shown, so a total differs a little from their sum.
const ROUNDING: f64 = 5e-3;
/// Each distinct label costs a pass over the table.
const MAX_LABELS: usize = 64;
/// Among fewer rows, one may well be the sum of the others by chance.
const MIN_ROWS_TO_SUM: usize = 12;

/// Whether `text` is just one of `known`, perhaps with a colon or marks of emphasis.
pub(crate) fn is_one_of(text: &str, known: &[&str]) -> bool {
    let word = text.trim_matches(|c: char| !c.is_alphanumeric());
    known.iter().any(|known| known.eq_ignore_ascii_case(word))
}

pub(crate) fn names_a_sum(text: &str) -> bool {
    // Nearly every cell of a long table fails the first test, which is far cheaper.
    text.bytes().any(|byte| matches!(byte, b'm' | b'M' | b'l' | b'L'))
        && text
            .split(|c: char| !c.is_alphabetic())
            .any(|word| WORDS.iter().any(|known| known.eq_ignore_ascii_case(word)))
}

impl Table {
    /// For each number of `row`, whether it is its column's sum over `others`, give or take a share of any fractions.
    /// With `may_stop`, the sums end as soon as all of them fit.
    fn sums(&self, row: usize, others: impl Iterator<Item = usize>, rounding: f64, may_stop: bool) -> Vec<bool> {
        let shown = |column| {
            let text = self.text(column, row).filter(|text| !text.contains(['e', 'E']))?;
            Some(text.rsplit_once(['.', ',']).map_or(0, |(_, fraction)| fraction.len().min(20) as i32))
        };
        // Each number with its column, how far a sum may be from it, and the sum.
        let start = |column| {
            let half_digit = shown(column).map_or(0.0, |decimals| 0.500_001 / 10f64.powi(decimals));
            self.number(column, row).map(|total| (column, total, half_digit.max(1e-12 * total.abs()), 0.0))
        };
        let mut cells: Vec<(usize, f64, f64, f64)> = (0..self.columns.len()).filter_map(start).collect();
        let fits = |&(_, total, slack, sum): &(usize, f64, f64, f64)| (total - sum).abs() <= slack;
        for (count, other) in others.enumerate() {
            for (column, total, slack, sum) in &mut cells {
                let number = self.number(*column, other).unwrap_or(0.0);
                *sum += number;
                *slack = if number.fract() == 0.0 { *slack } else { slack.max(rounding * total.abs()) };
            }
            let is_past = |&(_, total, slack, sum): &(usize, f64, f64, f64)| sum.abs() > 2.0 * total.abs() + slack;
            if may_stop && count > 0 && (cells.iter().all(fits) || cells.iter().any(is_past)) {
                break;
            }
        }
        cells.iter().filter(|cell| cell.1 != 0.0 || !fits(cell)).map(fits).collect()
    }

    /// The first row of each label that has a word for a sum, and the last row if it has one.
    fn labelled_like_sums(&self) -> Vec<(usize, &str)> {
        let (mut found, mut seen) = (Vec::new(), HashSet::new());
        for texts in self.columns.iter().filter_map(|(_, array)| array.as_string_opt::<i32>()) {
            let labels =
                texts.iter().enumerate().filter_map(|(row, text)| Some((row, text.filter(|text| names_a_sum(text))?)));
            found.extend(
                labels.filter(|&(row, text)| row + 1 == self.rows() || (seen.len() < MAX_LABELS && seen.insert(text))),
            );
        }
        found.sort_unstable();
        found
    }

    /// Leaves out a last row that is labelled just `Total` or `Sum` and holds the columns' sums, and refuses any other
    /// row of sums. A last row may also show itself by its blank in a column that `is_label`.
    pub fn drop_total_row(&mut self, is_label: &dyn Fn(&str) -> bool) -> Result<()> {
        let Some(last) = self.rows().checked_sub(1).filter(|&last| last > 0) else { return Ok(()) };
        let all = |sums: &[bool]| !sums.is_empty() && !sums.contains(&false);
        let mut notes = Vec::new();
        for (row, label) in self.labelled_like_sums() {
            let (above, shown) = (self.sums(row, 0..row, ROUNDING, false), shortened(label));
            if row == last && is_one_of(label, &WORDS[..2]) && all(&above) {
                self.notes.push(
                    self.error(row, format!("the row `{shown}` sums up the others, and is left out")).to_string(),
                );
                self.drop_row(row);
                return Ok(());
            }
            // A subtotal sums the rows just above it, and a total may stand apart from its rows, or over them.
            let runs = [
                self.sums(row, (0..row).rev(), ROUNDING, true),
                self.sums(row, 0..row, ROUNDING, true),
                self.sums(row, row + 1..=last, ROUNDING, true),
            ];
            // A row of totals has the mean of what cannot be added up.
            let is_bare = is_one_of(label, &WORDS);
            if all(&above) || runs.iter().any(|run| all(run)) || (is_bare && row > 1 && above.contains(&true)) {
                let advice = "delete it, or rename it if it is data";
                return Err(self.error(row, format!("the row `{shown}` seems to sum up others; {advice}")));
            } else if is_bare && notes.is_empty() {
                notes.push(self.error(row, format!("the row `{shown}` sums up no others, so it is data")).to_string());
            }
        }
        self.notes.extend(notes);
        let columns = || 0..self.columns.len();
        let lacks_label = columns().any(|column| {
            is_label(&self.columns[column].0)
                && self.raw_cell(column, last) == Cell::Empty
                && self.text(column, 0).is_some()
        });
        let has_words = columns().any(|column| matches!(self.cell(column, last), Ok(Cell::Text(_))));
        let least = if lacks_label { 2 } else { MIN_ROWS_TO_SUM };
        if !has_words
            && last >= least
            && all(&self.sums(last, 0..last, 0.0, true))
            && all(&self.sums(last, 0..last, 0.0, false))
        {
            return Err(self.error(last, "this last row sums up the others; delete it, or move it up if it is data"));
        }
        Ok(())
    }
}
