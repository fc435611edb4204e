//! The rows of sums and means that a spreadsheet puts among its data. A label suggests one, and its figures decide.

use std::collections::HashSet;

use super::total_label::{Label, Statistic};
use super::{Cell, Table};
use crate::error::shortened;

/// Cells are saved as they were shown, so a total differs a little from their sum.
const ROUNDING: f64 = 5e-3;

/// The cells of a table or of a trace, by column and row.
pub(crate) struct Sheet<'a> {
    pub width: usize,
    pub rows: usize,
    pub text: &'a dyn Fn(usize, usize) -> Option<&'a str>,
    pub number: &'a dyn Fn(usize, usize) -> Option<f64>,
}

/// A row that is labelled like a total.
pub(crate) struct Candidate<'a> {
    pub row: usize,
    column: usize,
    pub label: Label<'a>,
    /// Only such rows and footnotes stand below it.
    pub is_at_foot: bool,
    /// No row of data above it has the same label.
    pub is_new: bool,
}

/// What is known of a column's numbers in some rows.
#[derive(Clone, Copy, Default)]
struct Tally {
    count: usize,
    sum: f64,
    first: f64,
    /// The farthest that any lies from the first.
    spread: f64,
}

impl Tally {
    fn add(&mut self, number: f64) {
        if self.count == 0 {
            self.first = number;
        }
        self.count += 1;
        self.sum += number;
        self.spread = self.spread.max((number - self.first).abs());
    }
}

impl<'a> Sheet<'a> {
    fn label(&self, row: usize) -> Option<(usize, Label<'a>)> {
        let labels = (0..self.width).filter_map(|column| Some((column, Label::read((self.text)(column, row)?)?)));
        labels.min_by_key(|(_, label)| !label.is_plain)
    }

    pub fn is_empty(&self, column: usize, row: usize) -> bool {
        (self.text)(column, row).map_or_else(|| (self.number)(column, row).is_none(), str::is_empty)
    }

    /// One cell of words, and nothing else.
    fn is_footnote(&self, row: usize) -> bool {
        let mut filled = (0..self.width).filter(|&column| !self.is_empty(column, row));
        let has_words = |column| {
            let is_worded = |text: &str| text.trim_start_matches(['*', '(', ' ']).starts_with(char::is_alphabetic);
            (self.text)(column, row).is_some_and(is_worded)
        };
        filled.next().is_some_and(has_words) && filled.next().is_none()
    }

    /// Whether a cell shows `value`, rounded to the cell's own decimals and give or take `slack`.
    fn shows(&self, column: usize, row: usize, value: f64, slack: f64) -> bool {
        let Some(shown) = (self.number)(column, row) else { return false };
        let text = (self.text)(column, row).map_or_else(|| shown.to_string(), String::from);
        let decimals = text.rsplit_once(['.', ',']).map_or(0, |(_, fraction)| fraction.len().min(20));
        let half_digit = if text.contains(['e', 'E']) { 0.0 } else { 0.500_001 / 10f64.powi(decimals as i32) };
        (shown - value).abs() <= slack.max(half_digit)
    }

    fn shows_sum(&self, column: usize, row: usize, tally: Tally) -> bool {
        self.shows(column, row, tally.sum, ROUNDING * tally.sum.abs())
    }

    /// Whether a cell is the sum of the unlabelled rows above it, and more than a repeat of one of them.
    pub fn is_sum(&self, column: usize, row: usize) -> bool {
        let Some(total) = (self.number)(column, row) else { return false };
        let mut tally = Tally::default();
        for number in (0..row).filter(|&row| self.label(row).is_none()).filter_map(|row| (self.number)(column, row)) {
            tally.add(number);
            if number >= total || tally.sum > 2.0 * total {
                return false;
            }
        }
        tally.count > 1 && self.shows_sum(column, row, tally)
    }

    /// Whether a column bears the label out, and none contradicts it.
    fn sums_up(&self, candidate: &Candidate<'_>, tallies: &[Tally]) -> bool {
        let Candidate { row, label, .. } = *candidate;
        // No row of data has a word where all the others have numbers.
        let most = tallies.iter().map(|tally| tally.count).max().unwrap_or(0);
        let mut is_borne_out = label.is_plain && most > 0 && tallies[candidate.column].count == most;
        for (column, &tally) in tallies.iter().enumerate() {
            if tally.count == 0 || (self.number)(column, row).is_none() {
                continue;
            }
            let is_mean = self.shows(column, row, tally.sum / tally.count as f64, ROUNDING * tally.spread);
            match label.statistic {
                Statistic::Sum if self.shows_sum(column, row, tally) => {
                    is_borne_out |= (self.number)(column, row) != Some(0.0) && (label.is_plain || tally.count > 1);
                }
                // A row of totals has the mean of what cannot be added up.
                Statistic::Sum if is_mean => {}
                // Any row has the mean of a constant column.
                Statistic::Mean if is_mean => is_borne_out |= tally.spread > 0.0,
                _ => return false,
            }
        }
        is_borne_out
    }

    fn add_row(&self, row: usize, tallies: &mut [&mut Vec<Tally>]) {
        for column in 0..self.width {
            if let Some(number) = (self.number)(column, row) {
                tallies.iter_mut().for_each(|tallies| tallies[column].add(number));
            }
        }
    }

    /// The rows of totals and the footnotes under them, in order. `is_no_data` tells a labelled one whatever its
    /// figures, and `is_unlabelled_sum` is asked about the last row above the foot.
    pub fn totals(
        &self,
        is_no_data: &dyn Fn(&Candidate<'_>) -> bool,
        is_unlabelled_sum: &dyn Fn(usize) -> bool,
    ) -> Vec<usize> {
        // The data may have such a label throughout.
        let is_like_first = |text| self.label(0).is_some_and(|(_, first)| first.text == text);
        let is_data = |&row: &usize| {
            self.label(row).map_or_else(|| !self.is_footnote(row), |(_, label)| is_like_first(label.text))
        };
        let Some(last) = (0..self.rows).rfind(is_data) else { return Vec::new() };
        let foot = last + usize::from(self.label(last).is_some() || !is_unlabelled_sum(last));
        if (0..self.rows).all(|row| self.label(row).is_none()) {
            return if foot == last { (last..self.rows).collect() } else { Vec::new() };
        }
        let fresh = || vec![Tally::default(); self.width];
        let (mut unlabelled, mut above, mut group) = (fresh(), fresh(), fresh());
        (0..foot).filter(|&row| self.label(row).is_none()).for_each(|row| self.add_row(row, &mut [&mut unlabelled]));

        let (mut totals, mut names) = (Vec::<usize>::new(), HashSet::new());
        for row in 0..self.rows {
            let (is_at_foot, is_on_top) = (row >= foot, row == totals.len());
            let follows_total = totals.last().is_some_and(|&total| total + 1 == row);
            let label = self.label(row);
            let is_total = label.map_or(row == last && is_at_foot, |(column, label)| {
                let candidate = Candidate { row, column, label, is_at_foot, is_new: !names.contains(label.text) };
                let may_stand_here = label.statistic == Statistic::Sum || is_at_foot || follows_total;
                let is_borne_out = || {
                    self.sums_up(&candidate, &group)
                        || self.sums_up(&candidate, &above)
                        || ((is_at_foot || is_on_top) && self.sums_up(&candidate, &unlabelled))
                };
                let goes_with_total = is_at_foot && follows_total && label.is_plain;
                is_no_data(&candidate) || (candidate.is_new && (goes_with_total || (may_stand_here && is_borne_out())))
            });
            if is_total || (is_at_foot && follows_total && self.is_footnote(row)) {
                totals.push(row);
                group = fresh();
            } else {
                names.extend(label.map(|(_, label)| label.text));
                self.add_row(row, &mut [&mut above, &mut group]);
            }
        }
        totals
    }
}

impl Table {
    /// Leaves out the rows of totals, each with a note, and returns whether there were any. A sum without a label is
    /// told by its blank in a column that `names_rows`.
    pub fn drop_total_rows(&mut self, names_rows: &dyn Fn(usize, &str) -> bool) -> bool {
        let text = |column, row| if let Cell::Text(text) = self.raw_cell(column, row) { Some(text) } else { None };
        let number = |column, row| match self.cell(column, row) {
            Ok(Cell::Number(number)) if number.is_finite() => Some(number),
            _ => None,
        };
        let sheet = Sheet { width: self.columns.len(), rows: self.rows(), text: &text, number: &number };
        let is_unlabelled_sum = |row: usize| {
            let lacks_name = |column: usize| {
                names_rows(column, &self.columns[column].0)
                    && sheet.is_empty(column, row)
                    && (0..row).all(|above| !sheet.is_empty(column, above))
            };
            let mut figures = (0..sheet.width).filter(|&column| !self.is_blank(column, row)).peekable();
            (0..sheet.width).any(lacks_name)
                && figures.peek().is_some()
                && figures.all(|column| sheet.is_sum(column, row))
        };
        let totals = sheet.totals(&|_| false, &is_unlabelled_sum);
        let note = |&row: &usize| {
            let what = match sheet.label(row) {
                Some((_, label)) => format!("the row `{}` sums up others", shortened(label.text)),
                None if sheet.is_footnote(row) => "this row is a footnote to the totals".into(),
                None => "this row has no name and sums up the others".into(),
            };
            self.error(row, format!("{what}, and is left out")).to_string()
        };
        let notes: Vec<String> = totals.iter().map(note).collect();
        self.notes.extend(notes);
        self.drop_rows(&totals);
        !totals.is_empty()
    }
}
