//! The output whose variance is shared out: its values, and what a first pass over them shows.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BinaryHeap};

use arrow_array::Array;
use arrow_array::cast::AsArray;

use crate::analysis::factors::is_result;
use crate::error::{Error, Result};
use crate::input::numbers;
use crate::reader::ResultReader;

/// A logarithm is suggested when the largest row in so many holds over half of the variance.
const TAIL_ONE_IN: u64 = 20;
/// No more of the largest rows than this are held in memory.
const MAX_TAIL_ROWS: u64 = 1 << 20;

/// An output's values, shifted and scaled to about ±1 so that sums of their powers neither cancel nor overflow.
pub(super) struct Values<'a> {
    pub stored: &'a ResultReader,
    pub name: &'a str,
    /// How many rows have no value.
    pub lacking: u64,
    logarithmic: bool,
    centre: f64,
    spread: f64,
}

impl<'a> Values<'a> {
    /// The first pass: the output's mean and range. Rows that lack it, and a heavy tail, go into `warnings`.
    pub fn survey(
        stored: &'a ResultReader,
        name: &'a str,
        logarithmic: bool,
        warnings: &mut Vec<String>,
    ) -> Result<Self> {
        let mut values = Self { stored, name, lacking: 0, logarithmic, centre: 0.0, spread: 1.0 };
        let (mut count, mut mean, mut squares, mut lowest, mut highest) =
            (0.0, 0.0, 0.0, f64::INFINITY, f64::NEG_INFINITY);
        let mut failed: BTreeMap<String, u64> = BTreeMap::new();
        let tail_rows = if logarithmic { 0 } else { (stored.row_count / TAIL_ONE_IN).min(MAX_TAIL_ROWS) as usize };
        let mut tail = BinaryHeap::new();
        stored.read(&[name, if is_result(stored) { "status" } else { name }], |batch| {
            let statuses = batch.column(1).as_string_opt::<i32>();
            for (row, value) in values.of(batch.column(0)).into_iter().enumerate() {
                if value.is_nan() {
                    let is_null = batch.column(0).is_null(row);
                    let reason = match statuses.map_or("ok", |statuses| statuses.value(row)) {
                        _ if !is_null && logarithmic => "not above zero",
                        "ok" => "null",
                        status => status,
                    };
                    *failed.entry(reason.to_owned()).or_default() += 1;
                    continue;
                }
                count += 1.0;
                let step = value - mean;
                mean += step / count;
                squares += step * (value - mean);
                (lowest, highest) = (lowest.min(value), highest.max(value));
                // The bits of positive numbers sort as the numbers do.
                let rank = Reverse(value.max(0.0).to_bits());
                if tail.len() < tail_rows {
                    tail.push(rank);
                } else if let Some(mut least) = tail.peek_mut().filter(|least| rank < **least) {
                    *least = rank;
                }
            }
            Ok(())
        })?;
        let reasons: Vec<String> = failed.iter().map(|(reason, rows)| format!("{rows} {reason}")).collect();
        let (lacking, rows) = (failed.values().sum::<u64>(), stored.row_count);
        let failures = format!("{lacking} of {rows} rows failed or have no `{name}`: {}", reasons.join(", "));
        if count == 0.0 {
            return Err(Error::input(failures));
        } else if highest - lowest <= 1e-12 * highest.abs() {
            return Err(Error::input(format!("`{name}` does not vary, so there is no variance to share out")));
        }
        warnings.extend((lacking > 0).then_some(failures));

        let largest = tail.into_sorted_vec().into_iter().take((count / TAIL_ONE_IN as f64) as usize);
        let (few, held) = largest
            .fold((0, 0.0), |(few, held), Reverse(bits)| (few + 1, held + (f64::from_bits(bits) - mean).powi(2)));
        if lowest > 0.0 && held > squares / 2.0 {
            warnings.push(format!(
                "the {few} largest of {count} rows hold {:.0} % of the variance of `{name}`, so the indices mostly \
                 describe those; --log weighs the rows more evenly",
                100.0 * held / squares
            ));
        }
        (values.lacking, values.centre, values.spread) = (lacking, mean, highest - lowest);
        Ok(values)
    }

    /// A column of the output, scaled. NaN where a row has no value.
    pub fn of(&self, column: &dyn Array) -> Vec<f64> {
        let logarithm = |value: f64| if value > 0.0 { value.ln() } else { f64::NAN };
        let scaled = |value: f64| (if self.logarithmic { logarithm(value) } else { value } - self.centre) / self.spread;
        numbers(column).into_iter().map(|value| if value.is_finite() { scaled(value) } else { f64::NAN }).collect()
    }

    /// Gives `visit` each point that has a value, in order.
    pub fn for_each(&self, mut visit: impl FnMut(u64, f64)) -> Result<()> {
        self.stored.read(&["point", self.name], |batch| {
            let rows = numbers(batch.column(0)).into_iter().zip(self.of(batch.column(1)));
            rows.filter(|(_, value)| !value.is_nan()).for_each(|(point, value)| visit(point as u64, value));
            Ok(())
        })
    }
}
