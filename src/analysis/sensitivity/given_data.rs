//! First-order indices from any rows: the variance of the output's mean given one factor.
//!
//! That mean is fitted by a line in each of about ∛n bins of the factor's rank, after Plischke, Borgonovo and Smith,
//! "Global sensitivity measures from given data". What the fit would explain of pure noise is taken off.

use std::collections::HashMap;

use arrow_array::Array;
use arrow_array::cast::AsArray;
use rand::{RngExt, SeedableRng};

use super::values::Values;
use super::{Estimate, Indices, Z_95};
use crate::error::{Error, Result};
use crate::input::numbers;
use crate::models::simulation::Random;

/// More rows are thinned at random to about this many, which bounds memory and leaves an error under 0.002.
const MAX_ROWS: u64 = 1 << 21;
pub(super) const MIN_ROWS: usize = 30;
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

/// Each of `factors` lists the columns that move together, and those that cannot be ranked are taken out. `block` is the rows
/// of a Saltelli draw, of which only the first and the last are independent: the others are made of those two.
pub(super) fn indices(
    values: &Values,
    factors: &mut Vec<Vec<String>>,
    block: u64,
    warnings: &mut Vec<String>,
) -> Result<Indices> {
    let is_independent = |point: u64| point.is_multiple_of(block) || point % block == block - 1;
    let first = [if block > 1 { "point" } else { values.name }, values.name];
    let names: Vec<&str> = first.into_iter().chain(factors.iter().flatten().map(String::as_str)).collect();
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
    let mut ranked: Vec<Levels> =
        factors.iter().map(|factor| Levels::of(rest.split_off(..factor.len()).unwrap_or_default())).collect();
    let names_rows = |levels: &Levels| levels.has_words && 2 * levels.count > outputs.len();
    for (factor, _) in factors.iter().zip(&ranked).filter(|(_, levels)| names_rows(levels)) {
        warnings.push(format!("`{}` is text that differs in most rows, so it is not ranked", factor.join("+")));
    }
    let is_ranked = |levels: &Levels| levels.count > 1 && !names_rows(levels);
    let mut verdicts = ranked.iter().map(is_ranked);
    factors.retain(|_| verdicts.next() == Some(true));
    ranked.retain(is_ranked);
    // Rows that a grid repeats are one draw. They show as a factor of many levels, which fixes another.
    let fixes_another = |one: &&Levels| ranked.iter().any(|other| !std::ptr::eq(*one, other) && one.fixes(other));
    let draws: Vec<&Levels> =
        ranked.iter().filter(|levels| levels.count > MIN_ROWS_IN_BIN).filter(fixes_another).collect();
    let estimate = |levels: &Levels| {
        let own_draws = draws.iter().filter(|draws| draws.fixes(levels)).max_by_key(|draws| draws.count);
        [first_order(levels, Draw::all(levels, own_draws.copied(), &outputs)), (f64::NAN, f64::NAN)]
    };
    Ok(Indices { factors: ranked.iter().map(estimate).collect(), rows_used: outputs.len() as u64 })
}

/// A factor's distinct values, numbered in order.
struct Levels {
    of_row: Vec<u32>,
    count: usize,
    has_words: bool,
}

impl Levels {
    fn of(members: &[Member]) -> Self {
        let compare = |&a: &usize, &b: &usize| {
            let mut orders = members.iter().map(|member| member.values[a].total_cmp(&member.values[b]));
            orders.find(|order| order.is_ne()).unwrap_or(std::cmp::Ordering::Equal)
        };
        let mut order: Vec<usize> = (0..members[0].values.len()).collect();
        order.sort_unstable_by(compare);
        let (mut of_row, mut count) = (vec![0; order.len()], 0);
        for level in order.chunk_by(|a, b| compare(a, b).is_eq()) {
            level.iter().for_each(|&row| of_row[row] = count as u32);
            count += 1;
        }
        Self { of_row, count, has_words: members.iter().any(|member| !member.words.is_empty()) }
    }

    /// Whether rows that agree in this factor agree in the other.
    fn fixes(&self, other: &Self) -> bool {
        let mut seen = vec![None; self.count];
        self.of_row.iter().zip(&other.of_row).all(|(&own, &theirs)| *seen[own as usize].get_or_insert(theirs) == theirs)
    }
}

/// One independent observation: a row, or the rows that repeat it.
#[derive(Clone, Copy, Default)]
struct Draw {
    level: u32,
    rows: f64,
    sum: f64,
    squares: f64,
}

impl Draw {
    /// In order of level. Without `draws`, each row is one. `outputs` have the mean 0.
    fn all(levels: &Levels, draws: Option<&Levels>, outputs: &[f64]) -> Vec<Self> {
        let mut all = vec![Self::default(); draws.map_or(outputs.len(), |draws| draws.count)];
        for (row, output) in outputs.iter().enumerate() {
            let draw = &mut all[draws.map_or(row, |draws| draws.of_row[row] as usize)];
            let Self { rows, sum, squares, .. } = *draw;
            *draw = Self {
                level: levels.of_row[row],
                rows: rows + 1.0,
                sum: sum + output,
                squares: squares + output * output,
            };
        }
        all.sort_by_key(|draw| draw.level);
        all
    }

    fn mean(&self) -> f64 {
        self.sum / self.rows
    }
}

fn first_order(levels: &Levels, draws: Vec<Draw>) -> Estimate {
    let is_discrete = levels.count <= MAX_LEVELS.min(draws.len() / MIN_ROWS_IN_BIN) || levels.has_words;
    let bin_size = if is_discrete { 1 } else { ((draws.len() as f64).powf(2.0 / 3.0) as usize).max(MIN_ROWS_IN_BIN) };

    // Each draw of a bin with its rank, where equal values share their middle one.
    let (mut fit, mut bin, mut placed) = (Fit::default(), Vec::new(), 0);
    for level in draws.chunk_by(|a, b| a.level == b.level) {
        let rank = placed as f64 + level.len() as f64 / 2.0;
        bin.extend(level.iter().map(|&draw| (rank, draw)));
        placed += level.len();
        if (bin.len() >= bin_size && draws.len() - placed >= bin_size / 2) || placed == draws.len() {
            fit.add_bin(&bin);
            bin.clear();
        }
    }
    fit.estimate()
}

#[derive(Default)]
struct Fit {
    /// For each draw, the square that the fit explains and the whole square.
    squares: Vec<(f64, f64)>,
    /// What it would explain if the factor had no effect.
    noise: f64,
}

impl Fit {
    fn add_bin(&mut self, draws: &[(f64, Draw)]) {
        let sum = |term: &dyn Fn(f64, f64) -> f64| {
            draws.iter().map(|(rank, draw)| draw.rows * term(*rank, draw.mean())).sum::<f64>()
        };
        let count = sum(&|_, _| 1.0);
        let (centre, mean) = (sum(&|rank, _| rank) / count, sum(&|_, output| output) / count);
        let has_slope = draws[0].0 != draws[draws.len() - 1].0;
        let spread = if has_slope { sum(&|rank, _| (rank - centre).powi(2)) } else { f64::INFINITY };
        let slope = sum(&|rank, output| (rank - centre) * (output - mean)) / spread;
        for (rank, draw) in draws {
            let residual = draw.rows * (draw.mean() - mean - slope * (rank - centre)).powi(2);
            let (square, leverage) =
                (draw.sum * draw.mean(), draw.rows * (1.0 / count + (rank - centre).powi(2) / spread));
            self.squares.push((square - residual, draw.squares));
            // A draw that alone decides its fit is no evidence of an effect.
            self.noise += if leverage < 1.0 - 1e-9 { residual * leverage / (1.0 - leverage) } else { square };
        }
    }

    /// The interval is the delta method's, for independent draws.
    fn estimate(&self) -> Estimate {
        let (explained, whole) = self.squares.iter().fold((0.0, 0.0), |sums, row| (sums.0 + row.0, sums.1 + row.1));
        let index = ((explained - self.noise) / whole).clamp(0.0, 1.0);
        let scatter: f64 = self.squares.iter().map(|(explained, whole)| (explained - index * whole).powi(2)).sum();
        (index, Z_95 * scatter.sqrt() / whole)
    }
}
