//! First-order and total Sobol indices, from a Saltelli sample or a full grid.

mod chart;
mod grid;
mod saltelli;

use std::collections::BTreeMap;

use arrow_array::cast::AsArray;
use arrow_schema::DataType;
pub(crate) use chart::chart;
use serde::Serialize;

use crate::error::{Error, Result};
use crate::reader::{ResultReader, numbers};

/// One parameter's share of an output's variance, with 95 % intervals.
#[derive(Serialize)]
pub(crate) struct Effect {
    pub parameter: String,
    pub first_order: f64,
    pub total: f64,
    pub first_order_low: f64,
    pub first_order_high: f64,
    pub total_low: f64,
    pub total_high: f64,
    pub rows_used: u64,
    /// Rows that failed or are absent, and those that cannot be used without them.
    pub rows_left_out: u64,
}

pub(crate) struct Sensitivity {
    pub output: String,
    /// Largest total first.
    pub effects: Vec<Effect>,
    pub warnings: Vec<String>,
}

/// An index and the half-width of its interval.
type Estimate = (f64, f64);

/// The first-order and total index of each factor, and the rows that they rest on.
struct Indices {
    factors: Vec<[Estimate; 2]>,
    rows_used: u64,
}

/// An output's values, shifted and scaled to about ±1 so that sums of their powers neither cancel nor overflow.
struct Values<'a> {
    stored: &'a ResultReader,
    name: &'a str,
    centre: f64,
    spread: f64,
}

impl Values<'_> {
    /// Gives `visit` each point that has a value, in order.
    fn for_each(&self, mut visit: impl FnMut(u64, f64)) -> Result<()> {
        self.stored.read(&["point", self.name], |batch| {
            for (point, value) in numbers(batch.column(0)).into_iter().zip(numbers(batch.column(1))) {
                if !value.is_nan() {
                    visit(point as u64, (value - self.centre) / self.spread);
                }
            }
            Ok(())
        })
    }
}

pub(crate) fn analyse(stored: &ResultReader, output: &str) -> Result<Sensitivity> {
    let (layout, field) = (&stored.footer()?.layout, stored.field(output)?);
    let output = field.name();
    if !matches!(field.data_type(), DataType::Float64 | DataType::Int64 | DataType::Boolean) {
        return Err(Error::input(format!("`{output}` is not a number")));
    }
    let axes: Vec<_> = layout.axes.iter().filter(|axis| axis.length > 1).collect();
    if axes.iter().any(|axis| axis.kind == "sample") {
        return Err(Error::input("Sobol indices need a full grid, or a sample with method = \"saltelli\""));
    } else if let [other, .., last] = axes[..]
        && last.kind == "saltelli"
    {
        let other = other.factors.join(", ");
        return Err(Error::input(format!(
            "the sample is repeated for each value of {other}; draw that too, or give it one value"
        )));
    }

    let (values, mut warnings) = survey(stored, output)?;
    let is_grid = axes.iter().all(|axis| axis.kind != "saltelli");
    let indices = match is_grid {
        true => grid::indices(&values, &axes.iter().map(|axis| axis.length).collect::<Vec<_>>())?,
        false => saltelli::indices(&values, axes[0].factors.len())?,
    };
    let rows_left_out = layout.points.saturating_sub(indices.rows_used);
    if layout.filtered && stored.row_count < layout.points {
        warnings.push("`where` left points out, so the parameters are no longer independent".into());
    }
    if rows_left_out > 0 {
        let rule = if is_grid { "" } else { " (a draw is left out whole if any of its rows is)" };
        warnings.push(format!(
            "the indices rest on {} of {} points{rule}, and describe only that region",
            indices.rows_used, layout.points
        ));
    }

    // A grid with holes is neither the whole population nor a sample of it, so it has no intervals.
    let widen = if is_grid && rows_left_out > 0 { f64::NAN } else { 0.0 };
    let factors = indices.factors.iter().map(|pair| pair.map(|(index, width)| (index, width + widen)));
    let names = axes.iter().flat_map(|axis| &axis.factors);
    let effect = |(name, [first, total]): (&String, [Estimate; 2])| Effect {
        parameter: name.clone(),
        first_order: first.0,
        total: total.0,
        first_order_low: first.0 - first.1,
        first_order_high: first.0 + first.1,
        total_low: total.0 - total.1,
        total_high: total.0 + total.1,
        rows_used: indices.rows_used,
        rows_left_out,
    };
    let mut effects: Vec<Effect> = names.zip(factors).map(effect).collect();
    effects.sort_by(|a, b| b.total.total_cmp(&a.total));
    Ok(Sensitivity { output: output.clone(), effects, warnings })
}

/// The first pass: the output's mean and range, and an account of the rows that lack it.
fn survey<'a>(stored: &'a ResultReader, name: &'a str) -> Result<(Values<'a>, Vec<String>)> {
    let (mut count, mut mean, mut lowest, mut highest) = (0.0, 0.0, f64::INFINITY, f64::NEG_INFINITY);
    let mut failed: BTreeMap<String, u64> = BTreeMap::new();
    stored.read(&[name, "status"], |batch| {
        let statuses =
            batch.column(1).as_string_opt::<i32>().ok_or_else(|| Error::input("the `status` column is not text"))?;
        for (row, value) in numbers(batch.column(0)).into_iter().enumerate() {
            if value.is_nan() {
                *failed.entry(statuses.value(row).to_owned()).or_default() += 1;
            } else {
                count += 1.0;
                mean += (value - mean) / count;
                (lowest, highest) = (lowest.min(value), highest.max(value));
            }
        }
        Ok(())
    })?;
    let reasons: Vec<String> = failed
        .iter()
        .map(|(status, rows)| format!("{rows} {}", if status == "ok" { "null" } else { status }))
        .collect();
    let failures = format!(
        "{} of {} rows failed or have no `{name}`: {}",
        failed.values().sum::<u64>(),
        stored.row_count,
        reasons.join(", ")
    );
    if count == 0.0 {
        return Err(Error::input(failures));
    } else if highest - lowest <= 1e-12 * highest.abs() {
        return Err(Error::input(format!("`{name}` does not vary, so there is no variance to share out")));
    }
    let warnings = stored.incomplete.clone().into_iter().chain((!failed.is_empty()).then_some(failures)).collect();
    Ok((Values { stored, name, centre: mean, spread: highest - lowest }, warnings))
}
