//! Sweeps and their plans.

use std::path::PathBuf;
use std::sync::Arc;

use airsweep::Destination;
use airsweep::arrow_array::RecordBatch;
use pyo3::prelude::*;
use pyo3::types::PyCapsule;

use crate::columns::Column;
use crate::errors::{bad_input, guarded};
use crate::job::Job;
use crate::model::{Model, shared};
use crate::settings::Settings;
use crate::table::Table;
use crate::{arrow, summary};

#[pyclass(module = "airsweep._native")]
pub struct Sweep(pub airsweep::Sweep);

#[pymethods]
impl Sweep {
    #[staticmethod]
    fn open(
        py: Python<'_>,
        path: PathBuf,
        files: Vec<(String, PathBuf)>,
        models: Vec<PyRef<'_, Model>>,
    ) -> PyResult<Self> {
        let models = shared(&models);
        py.detach(|| guarded(|| airsweep::Sweep::open_with(path, &files, &models))).map(Self)
    }

    #[staticmethod]
    fn from_json(text: &str) -> PyResult<Self> {
        guarded(|| airsweep::Sweep::from_json(text)).map(Self)
    }

    #[staticmethod]
    fn for_model(name: &str) -> Self {
        Self(airsweep::Sweep::for_model(name))
    }

    fn set(&mut self, name: &str, value: &str) -> PyResult<()> {
        guarded(|| self.0.set(name, value).map(drop))
    }

    fn add_models(&mut self, models: Vec<PyRef<'_, Model>>) {
        for model in shared(&models) {
            self.0.model(model);
        }
    }

    fn relative_to(&mut self, folder: PathBuf) {
        self.0.relative_to(folder);
    }

    fn outputs(&mut self, names: Vec<String>) {
        self.0.outputs(&names);
    }

    fn points_from_columns(&mut self, columns: Vec<(String, Column)>) -> PyResult<()> {
        let rows = RecordBatch::try_from_iter(columns.into_iter().map(|(name, column)| (name, column.array)));
        let rows = rows.map_err(|_| bad_input("`points` must have one column or more, all of one length"))?;
        guarded(|| self.0.points(&rows).map(drop))
    }

    fn points_from_stream(&mut self, stream: &Bound<'_, PyCapsule>) -> PyResult<()> {
        let rows = arrow::import_stream(stream)?;
        guarded(|| self.0.points(&rows).map(drop))
    }

    fn plan(&self, py: Python<'_>) -> PyResult<Plan> {
        py.detach(|| guarded(|| self.0.plan())).map(|plan| Plan(Arc::new(plan)))
    }
}

#[pyclass(frozen, module = "airsweep._native")]
pub struct Plan(Arc<airsweep::Plan>);

#[pymethods]
impl Plan {
    #[getter]
    fn points(&self) -> u64 {
        self.0.points()
    }

    #[getter]
    fn model(&self) -> &str {
        self.0.model()
    }

    #[getter]
    fn rows(&self) -> Option<u64> {
        self.0.rows()
    }

    #[getter]
    fn warnings(&self) -> Vec<String> {
        self.0.warnings().to_vec()
    }

    /// Its columns, with no rows.
    fn empty(&self) -> Table {
        Table::new(self.0.schema(), Vec::new())
    }

    /// A job whose value is all the rows and the summary.
    fn collect(&self, settings: Settings<'_>) -> PyResult<Job> {
        let plan = self.0.clone();
        Job::start(settings.options()?, move |context| {
            let mut batches = Vec::new();
            let summary = plan.run(&context.options, |rows| batches.push(rows))?;
            Ok((Table::new(plan.schema(), batches), summary::to_json(&summary)))
        })
    }

    /// A job that gives the rows as they are solved, and whose value is the summary.
    fn stream(&self, settings: Settings<'_>) -> PyResult<Job> {
        let plan = self.0.clone();
        Job::start(settings.options()?, move |context| {
            Ok(summary::to_json(&plan.run(&context.options, |rows| context.send(rows))?))
        })
    }

    /// A job whose value is the summary.
    fn write(&self, settings: Settings<'_>) -> PyResult<Job> {
        let out = destination(&settings)?;
        let plan = self.0.clone();
        Job::start(settings.options()?, move |context| Ok(summary::to_json(&plan.write(&out, &context.options)?)))
    }

    fn shards_with_work(&self, py: Python<'_>, settings: Settings<'_>, count: u64) -> PyResult<Vec<u64>> {
        let (out, options) = (destination(&settings)?, settings.options()?);
        py.detach(|| guarded(|| self.0.shards_with_work(&out, count, &options)))
    }
}

fn destination(settings: &Settings<'_>) -> PyResult<Destination> {
    let mut out = Destination::new(settings.require::<PathBuf>("out")?);
    out = settings.apply(out, "overwrite", Destination::overwrite)?;
    out = settings.apply(out, "shard", |out, (index, count): (u64, u64)| out.shard(index, count))?;
    out = settings.apply(out, "part_points", Destination::part_points)?;
    for name in settings.get::<Vec<String>>("partition_by")?.unwrap_or_default() {
        out = out.partition_by(&name);
    }
    Ok(out)
}

/// Refuses a bad `backend` or `threads` now, for a run that starts later.
#[pyfunction]
pub fn check_options(settings: Settings<'_>) -> PyResult<()> {
    settings.options().map(drop)
}
