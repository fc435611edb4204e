//! A model as a function of arrays.

use std::sync::{Arc, Mutex};
use std::time::Instant;

use airsweep::Options;
use airsweep::arrow_array::Datum;
use airsweep::arrow_schema::FieldRef;
use pyo3::prelude::*;

use crate::columns::Column;
use crate::errors::guarded;
use crate::gather::Gathered;
use crate::job::{Job, lock};
use crate::settings::Settings;
use crate::summary;
use crate::sweep::Sweep;

#[pyclass(frozen, module = "airsweep._native")]
pub struct Evaluator {
    inner: Arc<Mutex<airsweep::Evaluator>>,
    /// The columns that are given back, each with its place in a batch.
    outputs: Vec<(usize, FieldRef)>,
    #[pyo3(get)]
    warnings: Vec<String>,
}

fn data(columns: &[Column]) -> Vec<&dyn Datum> {
    columns.iter().map(|column| column as &dyn Datum).collect()
}

/// An array for each output, and the summary.
type Evaluated = (Vec<Gathered>, String);

impl Evaluator {
    /// Makes the arrays, and gives the work that fills them.
    fn prepare(
        &self,
        py: Python<'_>,
        columns: Vec<Column>,
    ) -> PyResult<impl FnOnce(&Options) -> airsweep::Result<Evaluated> + Send + use<>> {
        let rows = columns.iter().map(Datum::get).find(|(_, is_scalar)| !is_scalar).map_or(1, |(array, _)| array.len());
        let arrays = self.outputs.iter().map(|(_, field)| Gathered::new(py, field, rows));
        let mut arrays = arrays.collect::<PyResult<Vec<_>>>()?;
        let (inner, places) = (self.inner.clone(), Vec::from_iter(self.outputs.iter().map(|(place, _)| *place)));
        Ok(move |options: &Options| {
            let summary = lock(&inner).run(&data(&columns), options, |batch| {
                arrays.iter_mut().zip(&places).for_each(|(array, &place)| array.add(batch.column(place)));
            })?;
            Ok((arrays, summary::to_json(&summary)))
        })
    }
}

#[pymethods]
impl Evaluator {
    /// Leaves the parameters `names` open. The columns `unwanted` are not given back.
    #[new]
    fn new(py: Python<'_>, sweep: &Sweep, names: Vec<String>, unwanted: Vec<String>) -> PyResult<Self> {
        let names: Vec<&str> = names.iter().map(String::as_str).collect();
        let inner = py.detach(|| guarded(|| airsweep::Evaluator::new(&sweep.0, &names)))?;
        let is_wanted = |field: &FieldRef| !unwanted.iter().any(|name| name.eq_ignore_ascii_case(field.name()));
        let outputs =
            inner.schema().fields().iter().cloned().enumerate().filter(|(_, field)| is_wanted(field)).collect();
        Ok(Self { outputs, warnings: inner.warnings().to_vec(), inner: Arc::new(Mutex::new(inner)) })
    }

    #[getter]
    fn outputs(&self) -> Vec<&str> {
        self.outputs.iter().map(|(_, field)| field.name().as_str()).collect()
    }

    /// On this thread, which is then deaf to Ctrl-C.
    fn run(&self, py: Python<'_>, columns: Vec<Column>, settings: Settings<'_>) -> PyResult<Evaluated> {
        let (work, options) = (self.prepare(py, columns)?, settings.options()?);
        py.detach(|| guarded(|| work(&options)))
    }

    /// A job whose value is that of `run`.
    fn start(&self, py: Python<'_>, columns: Vec<Column>, settings: Settings<'_>) -> PyResult<Job> {
        let work = self.prepare(py, columns)?;
        Job::start(settings.options()?, |context| work(&context.options))
    }

    /// The seconds that the library alone takes to solve the rows, and to keep them or not. For the benchmark.
    fn time_library(&self, py: Python<'_>, columns: Vec<Column>, settings: Settings<'_>, keep: bool) -> PyResult<f64> {
        let options = settings.options()?;
        let timed = || {
            let (mut inner, started) = (lock(&self.inner), Instant::now());
            let _rows = match keep {
                true => Some(inner.collect(&data(&columns), &options)?),
                false => inner.run(&data(&columns), &options, drop).map(|_| None)?,
            };
            Ok(started.elapsed().as_secs_f64())
        };
        py.detach(|| guarded(timed))
    }
}
