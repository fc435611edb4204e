//! The library's errors and panics as Python exceptions.

use std::error::Error;
use std::panic::{AssertUnwindSafe, catch_unwind};

use airsweep::ErrorKind;
use pyo3::exceptions::{PyBrokenPipeError, PyOSError, PyRuntimeError, PyValueError};
use pyo3::prelude::*;

pub fn exception(error: airsweep::Error) -> PyErr {
    // A model's own exception keeps its type and its traceback.
    if let Some(own) = error.source().and_then(|cause| cause.downcast_ref::<PyErr>())
        && let Some(own) = Python::try_attach(|py| own.clone_ref(py))
    {
        return own;
    }
    match error.kind() {
        ErrorKind::BadInput => bad_input(error),
        ErrorKind::ClosedPipe => PyBrokenPipeError::new_err(error.to_string()),
        _ => PyOSError::new_err(error.to_string()),
    }
}

pub fn bad_input(message: impl ToString) -> PyErr {
    PyValueError::new_err(message.to_string())
}

/// Calls the library. Any thread may use it.
pub fn guarded<T>(work: impl FnOnce() -> airsweep::Result<T>) -> PyResult<T> {
    let outcome = catch_unwind(AssertUnwindSafe(work)).map_err(|panic| {
        let cause = panic.downcast_ref::<String>().map(String::as_str).or_else(|| panic.downcast_ref().copied());
        PyRuntimeError::new_err(format!("this is a bug in airsweep: {}", cause.unwrap_or("no cause was given")))
    });
    outcome?.map_err(exception)
}
