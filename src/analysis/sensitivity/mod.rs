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

use super::factors::{factors, is_result};
use crate::error::{Error, Result};
use crate::plan::{AxisLayout, Layout};
use crate::reader::ResultReader;

/// The normal distribution's 97.5th percentile.
const Z_95: f64 = 1.959_963_984_540_054;

/// How a [`Sensitivity`] estimates its indices.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum SensitivityMethod {
    /// By the design where the sweep has one and no row has failed, and otherwise from the given data.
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
    results: Vec<PathBuf>,
    output: String,
    inputs: Vec<String>,
    method: SensitivityMethod,
    logarithmic: bool,
}

/// What a [`Sensitivity`] found.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Ranking {
    /// The column whose variance is shared out.
    pub output: String,
    /// Whether it is the variance of that column's logarithm.
    pub logarithmic: bool,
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
    /// For the column `output` of a result file, a dataset, or any table in CSV or Parquet.
    pub fn new(results: impl Into<PathBuf>, output: &str) -> Self {
        let (results, method) = (vec![results.into()], SensitivityMethod::Auto);
        Self { results, output: output.into(), inputs: Vec::new(), method, logarithmic: false }
    }

    /// Takes the rows of another result too.
    pub fn and(mut self, results: impl Into<PathBuf>) -> Self {
        self.results.push(results.into());
        self
    }

    /// Ranks this column, and any named before, from the given data. By default those are the parameters that a sweep
    /// varied, or all the other columns of a table.
    pub fn input(mut self, column: &str) -> Self {
        self.inputs.push(column.into());
        self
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
        let stored = ResultReader::open_all(&self.results)?;
        let field = stored.field(&self.output)?;
        if !matches!(field.data_type(), DataType::Float64 | DataType::Int64 | DataType::Boolean) {
            return Err(stored.no_number(field.name()));
        }
        let mut warnings = stored.warnings();
        let values = Values::survey(&stored, field.name(), self.logarithmic, &mut warnings)?;
        let (method, (names, indices)) = self.estimate(&values, &mut warnings)?;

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
        Ok(Ranking { output: field.name().clone(), logarithmic: self.logarithmic, method, effects, warnings })
    }

    fn estimate(
        &self,
        values: &Values,
        warnings: &mut Vec<String>,
    ) -> Result<(SensitivityMethod, (Vec<String>, Indices))> {
        use SensitivityMethod::{Auto, Design, GivenData};
        let layout = values.stored.footer().map(|footer| &footer.layout);
        // A design with holes describes another region than the one that was solved.
        let has_holes = values.lacking > 0 || (saltelli_block(values.stored) > 1 && dependence(values).is_some());
        let is_small = values.stored.row_count - values.lacking < given_data::MIN_ROWS as u64;
        let refusal = match self.method {
            Design if !self.inputs.is_empty() => return Err(Error::input("--inputs is for --method given-data")),
            Design => return Ok((Design, by_design(values, warnings)?)),
            Auto if layout.is_err() || !self.inputs.is_empty() => None,
            Auto if has_holes && !is_small => Some(Error::input("total indices need every row")),
            Auto => match by_design(values, warnings) {
                Ok(found) => return Ok((Design, found)),
                Err(refusal) => Some(refusal),
            },
            GivenData => None,
        };
        warnings
            .extend(refusal.map(|refusal| format!("{refusal}; so these are first-order indices from the given data")));
        Ok((GivenData, from_given_data(values, &self.inputs, warnings)?))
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

/// The rows of each draw, if the results are Saltelli samples of one size, and otherwise 1.
fn saltelli_block(stored: &ResultReader) -> u64 {
    let block = |member: &ResultReader| {
        let last_axis = member.footer().ok().and_then(|footer| footer.layout.axes.last());
        last_axis.filter(|axis| axis.kind == "saltelli").map_or(1, |axis| axis.factors.len() as u64 + 2)
    };
    stored.members().iter().map(block).reduce(|one, other| if one == other { one } else { 1 }).unwrap_or(1)
}

fn from_given_data(values: &Values, inputs: &[String], warnings: &mut Vec<String>) -> Result<(Vec<String>, Indices)> {
    let stored = values.stored;
    let mut factors = if !inputs.is_empty() {
        inputs.iter().map(|name| Ok(vec![stored.field(name)?.name().clone()])).collect::<Result<_>>()?
    } else if is_result(stored) {
        factors(stored)
    } else {
        warnings.push("the table does not say which columns are inputs, so all are ranked; --inputs chooses".into());
        let names = stored.schema.fields().iter().map(|field| field.name().clone());
        names.filter(|name| name != values.name).map(|name| vec![name]).collect()
    };
    let indices = given_data::indices(values, &mut factors, saltelli_block(stored), warnings)?;
    if factors.is_empty() {
        return Err(Error::input("no column is a parameter that varies; name some with --inputs"));
    }
    warnings.extend(dependence(values));
    Ok((factors.iter().map(|columns| columns.join("+")).collect(), indices))
}

fn dependence(values: &Values) -> Option<String> {
    let layout = &values.stored.footer().ok()?.layout;
    let is_thinned = layout.filtered && values.stored.row_count < layout.points;
    is_thinned.then(|| "`where` left points out, so the parameters are no longer independent".into())
}
