//! First-order indices from any rows: the variance of the output's mean given one factor.
//!
//! That mean is fitted by a line in each of about ∛n bins of the factor's rank, after Plischke, Borgonovo and Smith,
//! "Global sensitivity measures from given data". What the fit would explain of pure noise is taken off.

use std::collections::HashMap;

use arrow_array::Array;
use arrow_array::cast::AsArray;
use rand::{RngExt, SeedableRng};

use super::{Estimate, Indices, Values, Z_95};
use crate::error::{Error, Result};
use crate::input::numbers;
use crate::models::simulation::Random;

/// More rows are thinned at random to about this many, which bounds memory and leaves an error under 0.002.
const MAX_ROWS: u64 = 1 << 21;
const MIN_ROWS: usize = 30;
/// A factor with no more values than this gets a mean for each, as a choice does, if each has rows enough.
const MAX_LEVELS: usize = 64;
const MIN_ROWS_IN_BIN: usize = 8;

/// A factor's column. Text is numbered as it is met, and null counts as the highest value.
#[derive(Default)]
struct Member {
    values: Vec<f64>,
    words: HashMap<String, f64>,
}

impl Member {
    fn extend(&mut self, column: &dyn Array, rows: &[usize]) {
        let Some(text) = column.as_string_opt::<i32>() else {
            let values = numbers(column);
            return self
                .values
                .extend(rows.iter().map(|&row| if values[row].is_nan() { f64::INFINITY } else { values[row] }));
        };
        for &row in rows {
            let next = self.words.len() as f64;
            self.values.push(*self.words.entry(text.value(row).into()).or_insert(next));
        }
    }
}

/// Each of `factors` lists the columns that move together. Only the points that `is_independent` keeps are used.
pub(super) fn indices(
    values: &Values,
    factors: &[Vec<String>],
    is_independent: impl Fn(u64) -> bool,
) -> Result<Indices> {
    let names: Vec<&str> =
        ["point", values.name].into_iter().chain(factors.iter().flatten().map(String::as_str)).collect();
    let mut members: Vec<Member> = names[2..].iter().map(|_| Member::default()).collect();
    let (mut outputs, mut random) = (Vec::new(), Random::seed_from_u64(1));
    let kept_share = (MAX_ROWS as f64 / values.stored.row_count as f64).min(1.0);
    values.stored.read(&names, |batch| {
        let (points, found) = (numbers(batch.column(0)), values.of(batch.column(1)));
        let is_used =
            |&row: &usize| !found[row].is_nan() && is_independent(points[row] as u64) && random.random_bool(kept_share);
        let rows: Vec<usize> = (0..batch.num_rows()).filter(is_used).collect();
        outputs.extend(rows.iter().map(|&row| found[row]));
        members.iter_mut().zip(&batch.columns()[2..]).for_each(|(member, column)| member.extend(column, &rows));
        Ok(())
    })?;
    if outputs.len() < MIN_ROWS {
        return Err(Error::input(format!("only {} rows can be used, and an estimate needs {MIN_ROWS}", outputs.len())));
    }
    let mean = outputs.iter().sum::<f64>() / outputs.len() as f64;
    outputs.iter_mut().for_each(|output| *output -= mean);
    let mut rest = &members[..];
    let estimate = |factor: &Vec<String>| {
        let own = rest.split_off(..factor.len()).unwrap_or_default();
        [first_order(own, &outputs), (f64::NAN, f64::NAN)]
    };
    Ok(Indices { factors: factors.iter().map(estimate).collect(), rows_used: outputs.len() as u64 })
}

/// `outputs` have the mean 0.
fn first_order(members: &[Member], outputs: &[f64]) -> Estimate {
    let compare = |&a: &usize, &b: &usize| {
        let mut orders = members.iter().map(|member| member.values[a].total_cmp(&member.values[b]));
        orders.find(|order| order.is_ne()).unwrap_or(std::cmp::Ordering::Equal)
    };
    let mut order: Vec<usize> = (0..outputs.len()).collect();
    order.sort_unstable_by(compare);
    let levels: Vec<&[usize]> = order.chunk_by(|a, b| compare(a, b).is_eq()).collect();
    let is_discrete = levels.len() <= MAX_LEVELS.min(order.len() / MIN_ROWS_IN_BIN)
        || members.iter().any(|member| !member.words.is_empty());
    let bin_rows = if is_discrete { 1 } else { ((order.len() as f64).powf(2.0 / 3.0) as usize).max(MIN_ROWS_IN_BIN) };

    // Each row of a bin as (rank, output), where equal values share their middle rank.
    let (mut fit, mut bin, mut placed) = (Fit::default(), Vec::new(), 0);
    for level in levels {
        let rank = placed as f64 + level.len() as f64 / 2.0;
        bin.extend(level.iter().map(|&row| (rank, outputs[row])));
        placed += level.len();
        if (bin.len() >= bin_rows && order.len() - placed >= bin_rows / 2) || placed == order.len() {
            fit.add_bin(&bin);
            bin.clear();
        }
    }
    fit.estimate()
}

#[derive(Default)]
struct Fit {
    /// For each row, the square that the fit explains and the whole square.
    squares: Vec<(f64, f64)>,
    /// What it would explain if the factor had no effect.
    noise: f64,
}

impl Fit {
    fn add_bin(&mut self, rows: &[(f64, f64)]) {
        let count = rows.len() as f64;
        let sum = |term: &dyn Fn(f64, f64) -> f64| rows.iter().map(|&(rank, output)| term(rank, output)).sum::<f64>();
        let (centre, mean) = (sum(&|rank, _| rank) / count, sum(&|_, output| output) / count);
        let has_slope = rows[0].0 != rows[rows.len() - 1].0;
        let spread = if has_slope { sum(&|rank, _| (rank - centre).powi(2)) } else { f64::INFINITY };
        let slope = sum(&|rank, output| (rank - centre) * (output - mean)) / spread;
        for &(rank, output) in rows {
            let (residual, leverage) =
                (output - mean - slope * (rank - centre), 1.0 / count + (rank - centre).powi(2) / spread);
            self.squares.push((output * output - residual * residual, output * output));
            // A row that alone decides its fit is no evidence of an effect.
            self.noise +=
                if leverage < 1.0 - 1e-9 { residual * residual * leverage / (1.0 - leverage) } else { output * output };
        }
    }

    /// The interval is the delta method's, for independent rows.
    fn estimate(&self) -> Estimate {
        let (explained, whole) = self.squares.iter().fold((0.0, 0.0), |sums, row| (sums.0 + row.0, sums.1 + row.1));
        let index = ((explained - self.noise) / whole).clamp(0.0, 1.0);
        let scatter: f64 = self.squares.iter().map(|(explained, whole)| (explained - index * whole).powi(2)).sum();
        (index, Z_95 * scatter.sqrt() / whole)
    }
}
