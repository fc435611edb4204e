//! Sobol indices: each parameter's share of an output's variance.

#[cfg(feature = "plot")]
mod chart;
mod given_data;
mod grid;
mod saltelli;
mod values;

use std::path::PathBuf;

use arrow_schema::DataType;
use serde::Serialize;
use values::Values;

use super::factors::factors;
use crate::error::{Error, Result};
use crate::plan::{AxisLayout, Layout};
use crate::reader::ResultReader;

/// The normal distribution's 97.5th percentile.
const Z_95: f64 = 1.959_963_984_540_054;

/// How a [`Sensitivity`] estimates its indices.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum SensitivityMethod {
    /// By the design where the sweep has one, and otherwise from the given data.
    #[default]
    Auto,
    /// First-order and total indices, from a full grid or a Saltelli sample.
    Design,
    /// First-order indices alone, from any rows.
    GivenData,
}

/// What `airsweep sensitivity` does: ranks the parameters' effects on an output.
///
/// ```
/// use airsweep::{Destination, Options, Sensitivity, Sweep};
///
/// # let folder = tempfile::tempdir().unwrap();
/// # let path = folder.path().join("cells.parquet");
/// let plan = Sweep::for_model("dcf-saturated").set("stations", "5, 50")?.set("sifs_us", "10, 11")?.plan()?;
/// plan.write(&Destination::new(&path), &Options::default())?;
/// let ranking = Sensitivity::new(&path, "service_time_s").log(true).run()?;
/// assert_eq!(ranking.effects[0].parameter, "stations");
/// # Ok::<(), airsweep::Error>(())
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct Sensitivity {
    results: PathBuf,
    output: String,
    method: SensitivityMethod,
    logarithmic: bool,
}

/// What a [`Sensitivity`] found.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Ranking {
    /// The column whose variance is shared out.
    pub output: String,
    /// The method that was used.
    pub method: SensitivityMethod,
    /// The largest first.
    pub effects: Vec<Effect>,
    /// What the figures should be read with.
    pub warnings: Vec<String>,
}

/// One parameter's share of an output's variance, with 95 % intervals. What cannot be estimated is NaN.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Effect {
    /// Parameters that move together are joined by `+`.
    pub parameter: String,
    /// The share that it explains alone.
    pub first_order: f64,
    /// The share that it takes part in.
    pub total: f64,
    /// The lower end of the interval of `first_order`.
    pub first_order_low: f64,
    /// Its upper end.
    pub first_order_high: f64,
    /// The lower end of the interval of `total`.
    pub total_low: f64,
    /// Its upper end.
    pub total_high: f64,
    /// The rows that the indices rest on.
    pub rows_used: u64,
    /// Rows that failed or are absent, and those that the method has no use for.
    pub rows_left_out: u64,
}

/// An index and the half-width of its interval.
type Estimate = (f64, f64);

/// The first-order and total index of each factor, and the rows that they rest on.
struct Indices {
    factors: Vec<[Estimate; 2]>,
    rows_used: u64,
}

impl Sensitivity {
    /// For the column `output` of a result file or dataset.
    pub fn new(results: impl Into<PathBuf>, output: &str) -> Self {
        Self { results: results.into(), output: output.into(), method: SensitivityMethod::Auto, logarithmic: false }
    }

    /// Chooses the method.
    pub fn method(self, method: SensitivityMethod) -> Self {
        Self { method, ..self }
    }

    /// Takes the output's logarithm, which keeps a few large rows from deciding everything.
    pub fn log(self, logarithmic: bool) -> Self {
        Self { logarithmic, ..self }
    }

    /// Reads the results and estimates the indices.
    pub fn run(&self) -> Result<Ranking> {
        let stored = ResultReader::open(&self.results)?;
        let field = stored.field(&self.output)?;
        if !matches!(field.data_type(), DataType::Float64 | DataType::Int64 | DataType::Boolean) {
            return Err(Error::input(format!("`{}` is not a number", field.name())));
        }
        let mut warnings = stored.warnings();
        let values = Values::survey(&stored, field.name(), self.logarithmic, &mut warnings)?;
        let designed = (self.method != SensitivityMethod::GivenData).then(|| by_design(&values, &mut warnings));
        let (method, (names, indices)) = match designed {
            Some(Ok(found)) => (SensitivityMethod::Design, found),
            Some(Err(refusal)) if self.method == SensitivityMethod::Design => return Err(refusal),
            refusal => {
                let fallen_back = |refusal| format!("{refusal}; so these are first-order indices from the given data");
                warnings.extend(refusal.and_then(Result::err).map(fallen_back));
                (SensitivityMethod::GivenData, from_given_data(&values, &mut warnings)?)
            }
        };

        let points = stored.footer().map_or(stored.row_count, |footer| footer.layout.points);
        let effect = |(parameter, [first, total]): (String, [Estimate; 2])| Effect {
            parameter,
            first_order: first.0,
            total: total.0,
            first_order_low: first.0 - first.1,
            first_order_high: first.0 + first.1,
            total_low: total.0 - total.1,
            total_high: total.0 + total.1,
            rows_used: indices.rows_used,
            rows_left_out: points.saturating_sub(indices.rows_used),
        };
        let mut effects: Vec<Effect> = names.into_iter().zip(indices.factors.clone()).map(effect).collect();
        let size = |effect: &Effect| if effect.total.is_nan() { effect.first_order } else { effect.total };
        effects.sort_by(|a, b| size(b).total_cmp(&size(a)));
        Ok(Ranking { output: field.name().clone(), method, effects, warnings })
    }
}

fn varied_axes(layout: &Layout) -> Vec<&AxisLayout> {
    layout.axes.iter().filter(|axis| axis.length > 1).collect()
}

fn by_design(values: &Values, warnings: &mut Vec<String>) -> Result<(Vec<String>, Indices)> {
    let layout = &values.stored.footer()?.layout;
    let axes = varied_axes(layout);
    if axes.iter().any(|axis| axis.kind == "sample") {
        return Err(Error::input("total indices need a full grid, or a sample with method = \"saltelli\""));
    } else if let [other, .., last] = axes[..]
        && last.kind == "saltelli"
    {
        let other = other.factors.join(", ");
        return Err(Error::input(format!(
            "the sample is repeated for each value of {other}, which total indices need drawn too"
        )));
    }
    let is_grid = axes.iter().all(|axis| axis.kind != "saltelli");
    let mut indices = match is_grid {
        true => grid::indices(values, &axes.iter().map(|axis| axis.length).collect::<Vec<_>>())?,
        false => saltelli::indices(values, axes[0].factors.len())?,
    };
    warnings.extend(dependence(values));
    if indices.rows_used < layout.points {
        let rule = if is_grid { "" } else { " (a draw is left out whole if any of its rows is)" };
        warnings.push(format!(
            "the indices rest on {} of {} points{rule}, and describe only that region; --method given-data describes \
             all the rows that were solved",
            indices.rows_used, layout.points
        ));
        // A grid with holes is neither the whole population nor a sample of it, so it has no intervals.
        indices.factors.iter_mut().flatten().filter(|_| is_grid).for_each(|(_, width)| *width = f64::NAN);
    }
    if axes.iter().any(|axis| axis.kind == "points" && axis.factors[0].contains('+')) {
        warnings.push("the columns of `points` count as one factor; --method given-data tells them apart".into());
    }
    Ok((axes.iter().flat_map(|axis| &axis.factors).cloned().collect(), indices))
}

fn from_given_data(values: &Values, warnings: &mut Vec<String>) -> Result<(Vec<String>, Indices)> {
    let mut factors = factors(values.stored);
    factors.retain(|columns| !columns.is_empty());
    if factors.is_empty() {
        return Err(Error::input("no column is a parameter that varies"));
    }
    // Of a Saltelli draw only the first and last rows are independent: the others are made of those two.
    let last_axis = values.stored.footer().ok().and_then(|footer| footer.layout.axes.last());
    let block = last_axis.filter(|axis| axis.kind == "saltelli").map_or(1, |axis| axis.factors.len() as u64 + 2);
    let indices = given_data::indices(values, &factors, |point| point % block == 0 || point % block == block - 1)?;
    warnings.extend(dependence(values));
    Ok((factors.iter().map(|columns| columns.join("+")).collect(), indices))
}

fn dependence(values: &Values) -> Option<String> {
    let layout = &values.stored.footer().ok()?.layout;
    let is_thinned = layout.filtered && values.stored.row_count < layout.points;
    is_thinned.then(|| "`where` left points out, so the parameters are no longer independent".into())
}
