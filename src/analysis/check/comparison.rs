//! How far a model's figures are from a simulation's.

use arrow_array::RecordBatch;
use serde::Serialize;
use serde_json::{Map, Value as Json};

use crate::input::{Cell, Table, number_json, numbers};

/// How many of the worst rows are shown for each output.
const WORST_SHOWN: usize = 3;

/// How far one output is from the simulation, over the rows of a [`Check`](crate::Check).
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Comparison {
    /// The column.
    pub output: String,
    /// An error is the model less the simulation: over the simulation if this is true, and else as it is.
    pub relative: bool,
    /// The rows that have it on both sides.
    pub rows: usize,
    /// The median of the errors' sizes.
    pub median_error: f64,
    /// The largest error, with its sign.
    pub worst_error: f64,
    /// Half the simulation's own interval, on the scale of the errors.
    pub median_ci95: f64,
    /// The few rows that are furthest off, the worst first.
    pub worst: Vec<Miss>,
}

/// One row of a [`Comparison`].
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Miss {
    /// Its index in the plan.
    pub point: u64,
    /// The parameters that vary.
    pub(crate) parameters: Map<String, Json>,
    /// The model's value.
    pub model: f64,
    /// The simulation's value.
    pub simulation: f64,
    /// Half the simulation's 95 % interval.
    pub ci95: f64,
    /// As [`Comparison::relative`] says.
    pub error: f64,
    /// The simulation had not settled.
    pub drifting: bool,
    /// The model has another branch there.
    pub bistable: bool,
}

pub(super) struct Pairs<'a> {
    pub sample: &'a RecordBatch,
    pub parameters: &'a Table,
    /// A row for each of the sample's, or one for them all.
    pub simulated: &'a RecordBatch,
}

fn median(values: impl Iterator<Item = f64>) -> f64 {
    let mut values: Vec<f64> = values.filter(|value| !value.is_nan()).collect();
    values.sort_unstable_by(f64::total_cmp);
    if values.is_empty() { f64::NAN } else { (values[(values.len() - 1) / 2] + values[values.len() / 2]) / 2.0 }
}

impl Pairs<'_> {
    /// A column with one value for each row of the sample. NaN if there is no such column.
    pub fn column(&self, batch: &RecordBatch, name: &str) -> Vec<f64> {
        let values = batch.column_by_name(name).map_or(vec![f64::NAN], |array| numbers(array));
        values.into_iter().cycle().take(self.sample.num_rows()).collect()
    }

    fn parameters_of(&self, row: usize) -> Map<String, Json> {
        let value = |column| match self.parameters.raw_cell(column, row) {
            Cell::Empty => Json::Null,
            Cell::Number(number) => number_json(number),
            Cell::Flag(flag) => flag.into(),
            Cell::Text(text) => text.parse().map_or(text.into(), number_json),
        };
        self.parameters.columns.iter().enumerate().map(|(column, (name, _))| (name.clone(), value(column))).collect()
    }

    /// `None` if no row has the output on both sides.
    pub fn compare(&self, output: &str, relative: bool) -> Option<Comparison> {
        let [model, points, bistable] = [output, "point", "bistable"].map(|name| self.column(self.sample, name));
        let [simulation, ci95, drifting] =
            [output, &format!("{output}_ci95"), "drifting"].map(|name| self.column(self.simulated, name));
        let scale = |row: usize| if relative { simulation[row] } else { 1.0 };
        let error = |row: usize| (model[row] - simulation[row]) / scale(row);
        let mut rows: Vec<usize> = (0..model.len()).filter(|&row| error(row).is_finite()).collect();
        rows.sort_by(|&a, &b| error(b).abs().total_cmp(&error(a).abs()));
        let miss = |&row: &usize| Miss {
            point: points[row] as u64,
            parameters: self.parameters_of(row),
            model: model[row],
            simulation: simulation[row],
            ci95: ci95[row],
            error: error(row),
            drifting: drifting[row] == 1.0,
            bistable: bistable[row] == 1.0,
        };
        Some(Comparison {
            output: output.into(),
            relative,
            rows: rows.len(),
            worst_error: error(*rows.first()?),
            median_error: median(rows.iter().map(|&row| error(row).abs())),
            median_ci95: median(rows.iter().map(|&row| ci95[row] / scale(row))),
            worst: rows.iter().take(WORST_SHOWN).map(miss).collect(),
        })
    }
}
