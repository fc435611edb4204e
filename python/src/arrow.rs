//! Arrow's PyCapsule interface, by which tables cross to and from other libraries without a copy.

use std::ffi::CStr;

use airsweep::arrow_array::ffi_stream::{ArrowArrayStreamReader, FFI_ArrowArrayStream};
use airsweep::arrow_array::{RecordBatch, RecordBatchIterator, RecordBatchReader};
use airsweep::arrow_schema::ffi::FFI_ArrowSchema;
use airsweep::arrow_schema::{ArrowError, Schema};
use pyo3::prelude::*;
use pyo3::types::{PyCapsule, PyIterator};

use crate::errors::{bad_input, guarded};
use crate::table::Table;

const STREAM: &CStr = c"arrow_array_stream";

pub fn schema_capsule<'py>(py: Python<'py>, schema: &Schema) -> PyResult<Bound<'py, PyCapsule>> {
    PyCapsule::new_with_value(py, FFI_ArrowSchema::try_from(schema).map_err(bad_input)?, c"arrow_schema")
}

pub fn stream_capsule(py: Python<'_>, rows: impl RecordBatchReader + Send + 'static) -> PyResult<Bound<'_, PyCapsule>> {
    PyCapsule::new_with_value(py, FFI_ArrowArrayStream::new(Box::new(rows)), STREAM)
}

/// A stream with the columns of `like`, which takes a table of one batch from `tables` whenever it is asked for more.
#[pyfunction]
pub fn export_stream<'py>(like: &Table, tables: Bound<'py, PyIterator>) -> PyResult<Bound<'py, PyCapsule>> {
    stream_capsule(tables.py(), RecordBatchIterator::new(Pulled(Some(tables.unbind())), like.schema.clone()))
}

/// Readers call it from any thread, with or without the interpreter.
struct Pulled(Option<Py<PyIterator>>);

impl Iterator for Pulled {
    type Item = Result<RecordBatch, ArrowError>;

    fn next(&mut self) -> Option<Self::Item> {
        let pull = |py: Python<'_>| {
            let table = self.0.as_ref()?.bind(py).clone().next()?;
            let batch = table.and_then(|table| Ok(table.cast::<Table>()?.get().batches.first().cloned()));
            batch.map_err(|error| error.to_string()).transpose()
        };
        let next = Python::try_attach(pull).unwrap_or_else(|| Some(Err("Python is shutting down".into())));
        // The message crosses as a C string.
        next.map(|batch| batch.map_err(|message| ArrowError::ExternalError(message.replace('\0', " ").into())))
    }
}

impl Drop for Pulled {
    /// Stops the run now, and not whenever this module is next called.
    fn drop(&mut self) {
        Python::try_attach(|_| drop(self.0.take()));
    }
}

/// Reads a whole stream.
pub fn import_stream(capsule: &Bound<'_, PyCapsule>) -> PyResult<RecordBatch> {
    let pointer = capsule.pointer_checked(Some(STREAM))?;
    // SAFETY: by the interface, a capsule of this name holds an `ArrowArrayStream`, which its reader moves out.
    #[allow(unsafe_code)]
    let stream = unsafe { FFI_ArrowArrayStream::from_raw(pointer.as_ptr().cast()) };
    let read = || {
        let reader = ArrowArrayStreamReader::try_new(stream)?;
        let schema = reader.schema();
        arrow_select::concat::concat_batches(&schema, &reader.collect::<Result<Vec<_>, _>>()?)
    };
    // The other library may need the interpreter on threads of its own.
    let rows = capsule.py().detach(|| guarded(|| Ok(read())))?;
    rows.map_err(|cause| bad_input(format!("cannot read `points` as a table: {cause}")))
}
