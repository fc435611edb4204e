//! A seeded sample of the rows of a result that can be simulated.

use arrow_array::cast::AsArray;
use arrow_array::{RecordBatch, UInt32Array};
use rand::SeedableRng;

use crate::error::{Error, Location, Result};
use crate::models::simulation::Random;
use crate::reader::ResultReader;

pub(super) struct CheckedRows {
    pub rows: RecordBatch,
    /// How many rows there were to choose from.
    pub eligible: usize,
}

/// The rows of a batch whose first columns hold the words of `conditions`.
fn eligible_rows(batch: &RecordBatch, conditions: &[(&str, &str)]) -> Result<Vec<u32>> {
    let mut rows: Vec<u32> = (0..batch.num_rows() as u32).collect();
    for (column, (name, word)) in batch.columns().iter().zip(conditions) {
        let words = column.as_string_opt::<i32>().ok_or_else(|| Error::input(format!("`{name}` is not text")))?;
        rows.retain(|&row| words.value(row as usize) == *word);
    }
    Ok(rows)
}

/// Up to `count` of the rows in which each column of `conditions` has its word, all as likely as each other.
pub(super) fn draw(
    stored: &ResultReader,
    conditions: &[(&str, &str)],
    columns: &[&str],
    (count, seed): (usize, u64),
    source: &Location,
) -> Result<CheckedRows> {
    let mut names: Vec<&str> = conditions.iter().map(|(name, _)| *name).collect();
    let mut eligible = 0;
    stored.read(&names, |batch| eligible_rows(&batch, conditions).map(|rows| eligible += rows.len()))?;
    if eligible == 0 {
        return Err(source.error("none of its rows is both `ok` and a case that can be simulated"));
    }
    let mut chosen =
        rand::seq::index::sample(&mut Random::seed_from_u64(seed), eligible, count.min(eligible)).into_vec();
    chosen.sort_unstable();

    names.extend(columns.iter().filter(|column| conditions.iter().all(|(name, _)| name != *column)));
    let (mut chosen, mut ranks, mut taken) = (chosen.into_iter().peekable(), 0.., Vec::new());
    stored.read(&names, |batch| {
        let mut rows = eligible_rows(&batch, conditions)?;
        rows.retain(|_| ranks.next().is_some_and(|rank| chosen.next_if_eq(&rank).is_some()));
        if !rows.is_empty() {
            taken.push(arrow_select::take::take_record_batch(&batch, &UInt32Array::from(rows)).map_err(Error::input)?);
        }
        Ok(())
    })?;
    let schema = taken.first().ok_or_else(|| source.error("it changed while it was being read"))?.schema();
    Ok(CheckedRows { rows: arrow_select::concat::concat_batches(&schema, &taken).map_err(Error::input)?, eligible })
}
