//! The row of sums that a spreadsheet puts under a table.

use super::{Cell, Table};

const WORDS: [&str; 9] = ["total", "totals", "subtotal", "grand total", "sum", "average", "mean", "gesamt", "summe"];
/// Sums are saved as they were shown, and so rounded.
const ROUNDING: f64 = 5e-3;

impl Table {
    /// The first cell of a row that calls it a total, and its column.
    pub fn total_word(&self, row: usize) -> Option<(usize, &str)> {
        (0..self.columns.len()).find_map(|column| {
            let Cell::Text(text) = self.raw_cell(column, row) else { return None };
            WORDS
                .iter()
                .any(|word| text.trim_end_matches([':', ' ']).eq_ignore_ascii_case(word))
                .then_some((column, text))
        })
    }

    /// Leaves out a last row that is called a total and is one, with a note. Returns whether it did.
    pub fn drop_total_row(&mut self) -> bool {
        let Some(last) = self.rows().checked_sub(1).filter(|&last| last > 0) else { return false };
        let Some((named_in, word)) = self.total_word(last) else { return false };
        let number =
            |column, row| if let Ok(Cell::Number(number)) = self.cell(column, row) { Some(number) } else { None };
        let sums_up = |column: usize| {
            let above: Vec<f64> = (0..last).filter_map(|row| number(column, row)).collect();
            let (total, sum) = (number(column, last)?, above.iter().sum::<f64>());
            let is_near = |value: f64| (total - value).abs() <= ROUNDING * value.abs();
            let is_mean = ["average", "mean"].iter().any(|mean| word.to_lowercase().starts_with(mean));
            Some(is_near(if is_mean { sum / above.len() as f64 } else { sum }))
        };
        let verdicts: Vec<bool> = (0..self.columns.len()).filter_map(sums_up).collect();
        let stands_among_numbers = (0..last).all(|row| number(named_in, row).is_some());
        let is_total = verdicts.contains(&true) || (stands_among_numbers && verdicts.is_empty());
        if is_total {
            self.notes
                .push(self.error(last, format!("the row `{word}` sums up the others, and is left out")).to_string());
            self.drop_last_row();
        }
        is_total
    }
}
