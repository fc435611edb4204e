//! Rows in memory, in the batches in which they were solved.

use airsweep::arrow_array::cast::AsArray;
use airsweep::arrow_array::types::Int64Type;
use airsweep::arrow_array::{RecordBatch, RecordBatchIterator};
use airsweep::arrow_schema::{DataType, SchemaRef};
use pyo3::exceptions::PyKeyError;
use pyo3::prelude::*;
use pyo3::types::PyCapsule;

use crate::arrow;
use crate::gather::{Gathered, array_of};

#[pyclass(frozen, module = "airsweep._native")]
pub struct Table {
    pub schema: SchemaRef,
    pub batches: Vec<RecordBatch>,
}

impl Table {
    pub fn new(schema: SchemaRef, batches: Vec<RecordBatch>) -> Self {
        Self { schema, batches }
    }
}

#[pymethods]
impl Table {
    #[getter]
    fn rows(&self) -> usize {
        self.batches.iter().map(RecordBatch::num_rows).sum()
    }

    /// Each column's name, its unit, and its kind as `airsweep models` spells it.
    fn fields(&self) -> Vec<(String, String, &'static str)> {
        let fields = self.schema.fields().iter().map(|field| {
            let kind = match field.data_type() {
                DataType::Float64 => "real",
                DataType::Int64 => "integer",
                DataType::Boolean => "boolean",
                DataType::List(_) => "list",
                _ => "text",
            };
            (field.name().clone(), field.metadata().get("unit").cloned().unwrap_or_default(), kind)
        });
        fields.collect()
    }

    /// A column as a NumPy array. Integers and flags keep their type unless they have nulls.
    fn column<'py>(&self, py: Python<'py>, name: &str) -> PyResult<Bound<'py, PyAny>> {
        let (index, field) = self.schema.column_with_name(name).ok_or_else(|| PyKeyError::new_err(name.to_owned()))?;
        let pieces = || self.batches.iter().map(|batch| batch.column(index));
        let is_full = pieces().all(|piece| piece.null_count() == 0);
        if is_full && *field.data_type() == DataType::Int64 {
            let integers: Vec<&[i64]> = pieces().map(|piece| &piece.as_primitive::<Int64Type>().values()[..]).collect();
            return array_of(py, &integers.concat(), "int64");
        }
        let mut gathered = Gathered::new(py, field, self.rows())?;
        pieces().for_each(|piece| gathered.add(piece));
        let array = gathered.into_pyobject(py)?;
        if is_full && *field.data_type() == DataType::Boolean {
            array.call_method1("astype", ("bool",))
        } else {
            Ok(array)
        }
    }

    /// The first rows.
    fn head(&self, mut rows: usize) -> Self {
        let first = self.batches.iter().map_while(|batch| {
            let taken = rows.min(batch.num_rows());
            rows -= taken;
            (taken > 0).then(|| batch.slice(0, taken))
        });
        Self::new(self.schema.clone(), first.collect())
    }

    /// A table for each batch.
    fn split(&self) -> Vec<Self> {
        self.batches.iter().map(|batch| Self::new(self.schema.clone(), vec![batch.clone()])).collect()
    }

    /// Its rows, and then those of others with the same columns.
    fn join(&self, others: Vec<PyRef<'_, Self>>) -> Self {
        let batches = self.batches.iter().chain(others.iter().flat_map(|other| &other.batches));
        Self::new(self.schema.clone(), batches.cloned().collect())
    }

    fn export_schema<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyCapsule>> {
        arrow::schema_capsule(py, &self.schema)
    }

    fn export_stream<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyCapsule>> {
        arrow::stream_capsule(
            py,
            RecordBatchIterator::new(self.batches.clone().into_iter().map(Ok), self.schema.clone()),
        )
    }
}
