//! The best trade-offs of a result. One pass over the objectives finds their rows, and a second fetches those.

mod front;

use std::collections::HashMap;
use std::path::{Path, PathBuf};

use arrow_array::{RecordBatch, UInt64Array};
use front::Front;

use super::factors::is_result;
use super::source::Source;
use crate::contract::{Kind, Status};
use crate::error::{Error, Result};
use crate::files::refuse_replacing;
use crate::reader::ResultReader;
use crate::writer::write_table;

/// What `airsweep pareto` does: keeps the rows that no other beats. One row beats another if it is better in some
/// objective, and worse in none.
///
/// ```
/// use airsweep::{Destination, Options, Pareto, Sweep};
///
/// # let folder = tempfile::tempdir().unwrap();
/// # let path = folder.path().join("cells.parquet");
/// let plan = Sweep::for_model("dcf-saturated").set("stations", "5, 50")?.set("window", "16, 64, 256")?.plan()?;
/// plan.write(&Destination::new(&path), &Options::default())?;
/// // The best window for each number of stations.
/// let front = Pareto::new(&path).maximize("throughput_mbps").by("stations").run()?;
/// assert_eq!(front.rows.num_rows(), 2);
/// # Ok::<(), airsweep::Error>(())
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct Pareto {
    results: Vec<PathBuf>,
    objectives: Vec<Objective>,
    by: Vec<String>,
    filter: Option<String>,
}

/// What a [`Pareto`] found.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct ParetoFront {
    /// The rows with all their columns, in the order of the results.
    pub rows: RecordBatch,
    /// What they should be read with.
    pub warnings: Vec<String>,
    sources: Vec<PathBuf>,
}

#[derive(Clone, Debug)]
pub(super) enum Objective {
    Maximize(String),
    Minimize(String),
}

impl Pareto {
    /// For a result file, a dataset, or any table in CSV or Parquet.
    pub fn new(results: impl Into<PathBuf>) -> Self {
        Self { results: vec![results.into()], objectives: Vec::new(), by: Vec::new(), filter: None }
    }

    /// Takes the rows of another result too. The column `result` then says where each row is from.
    pub fn and(mut self, results: impl Into<PathBuf>) -> Self {
        self.results.push(results.into());
        self
    }

    /// Adds a column in which more is better.
    pub fn maximize(mut self, column: &str) -> Self {
        self.objectives.push(Objective::Maximize(column.into()));
        self
    }

    /// Adds a column in which less is better.
    pub fn minimize(mut self, column: &str) -> Self {
        self.objectives.push(Objective::Minimize(column.into()));
        self
    }

    /// Finds a front for each value of this column, and of any named before.
    pub fn by(mut self, column: &str) -> Self {
        self.by.push(column.into());
        self
    }

    /// Looks only at the rows that meet a condition.
    pub fn filter(self, condition: &str) -> Self {
        Self { filter: Some(condition.into()), ..self }
    }

    /// Reads the results. Memory goes with the size of the front, and not with theirs.
    pub fn run(&self) -> Result<ParetoFront> {
        if self.objectives.is_empty() {
            return Err(Error::input("a front needs an objective; pass --maximize or --minimize"));
        }
        let stored = ResultReader::open_all(&self.results)?;
        let (mut source, mut warnings) = (Source::new(&stored), stored.warnings());
        let by = self.by.iter().map(|name| source.add(name)).collect::<Result<Vec<_>>>()?;
        self.filter.iter().try_for_each(|filter| source.filter_by(filter))?;
        let best = best_rows(&mut source, &self.objectives, &by, &mut warnings)?;
        let rows = fetch(&stored, &best)?;
        let cautioned = rows.column_by_name("caution").map_or(0, |cautions| cautions.len() - cautions.null_count());
        warnings.extend(
            (cautioned > 0).then(|| format!("{cautioned} of the front's {} rows have a `caution`", best.len())),
        );
        Ok(ParetoFront { rows, warnings, sources: self.results.clone() })
    }
}

impl ParetoFront {
    /// Writes the rows to `NAME.parquet` or `NAME.csv`, or as CSV to standard output for `-`.
    pub fn save(&self, path: impl AsRef<Path>, overwrite: bool) -> Result<()> {
        refuse_replacing(path.as_ref(), &self.sources)?;
        write_table(&self.rows, path.as_ref(), overwrite)
    }
}

/// The places, in order, of the rows that none beats among those that agree in the series `by`.
pub(super) fn best_rows(
    source: &mut Source,
    objectives: &[Objective],
    by: &[usize],
    warnings: &mut Vec<String>,
) -> Result<Vec<u64>> {
    let signed = |objective: &Objective| {
        let (name, sign) = match objective {
            Objective::Maximize(name) => (name, -1.0),
            Objective::Minimize(name) => (name, 1.0),
        };
        let series = source.add(name)?;
        match source.series[series].kind {
            Kind::Choice(_) => Err(source.stored.no_number(name)),
            _ => Ok((series, sign)),
        }
    };
    let objectives = objectives.iter().map(signed).collect::<Result<Vec<(usize, f64)>>>()?;
    // A row that failed still has its parameters.
    let status = is_result(source.stored).then(|| source.add("status")).transpose()?;
    let (mut fronts, mut key) = (HashMap::<Vec<u64>, Front>::new(), Vec::new());
    let (mut rows, mut lacking) = (0u64, 0u64);
    source.for_each_numbered(|place, row| {
        rows += 1;
        let has_failed = status.is_some_and(|status| row[status] != f64::from(Status::Ok as u8));
        if has_failed || objectives.iter().any(|&(series, _)| row[series].is_nan()) {
            lacking += 1;
            return Ok(());
        }
        key.clear();
        key.extend(by.iter().map(|&series| (row[series] + 0.0).to_bits()));
        let point = objectives.iter().map(|&(series, sign)| sign * row[series]);
        match fronts.get_mut(&key) {
            Some(front) => front.add(place, point),
            None => fronts.entry(key.clone()).or_insert(Front::new(objectives.len())).add(place, point),
        }
        Ok(())
    })?;
    warnings.extend(
        (lacking > 0).then(|| format!("{lacking} of {rows} rows failed or lack an objective, and are on no front")),
    );
    warnings.extend((rows == 0).then(|| "no row is left to compare".into()));
    let mut best: Vec<u64> = fronts.into_values().flat_map(Front::into_rows).collect();
    best.sort_unstable();
    Ok(best)
}

/// `places` are in order.
fn fetch(stored: &ResultReader, mut places: &[u64]) -> Result<RecordBatch> {
    let names: Vec<&str> = stored.schema.fields().iter().map(|field| field.name().as_str()).collect();
    let (mut batches, mut first) = (Vec::new(), 0);
    stored.read(&names, |batch| {
        let within;
        let end = first + batch.num_rows() as u64;
        (within, places) = places.split_at(places.partition_point(|&place| place < end));
        let rows = UInt64Array::from_iter_values(within.iter().map(|place| place - first));
        batches.push(arrow_select::take::take_record_batch(&batch, &rows).map_err(Error::failure)?);
        first = end;
        Ok(())
    })?;
    arrow_select::concat::concat_batches(&stored.schema, &batches).map_err(Error::failure)
}
