//! `airsweep._native`: the library, as the Python package calls it. `_native.pyi` describes what is here.

mod analysis;
mod arrow;
mod columns;
mod errors;
mod evaluator;
mod gather;
mod job;
mod model;
mod settings;
mod summary;
mod sweep;
mod table;

use std::ffi::OsString;

use pyo3::prelude::*;

/// Runs the `airsweep` command, which takes over the process's signals. Gives its exit status.
#[pyfunction]
fn command_line(py: Python<'_>, arguments: Vec<OsString>, launcher: Vec<String>) -> u8 {
    py.detach(|| airsweep::embedded_command_line(arguments, Some(launcher)))
}

/// Removes the hidden files of writes that are still under way. Nothing can be written afterwards.
#[pyfunction]
fn discard_pending_files() {
    airsweep::discard_pending_files();
}

#[pymodule]
mod _native {
    use pyo3::prelude::*;

    #[pymodule_export]
    use super::{
        analysis::{check, fit, models, pareto, sensitivity, verify},
        arrow::export_stream,
        command_line, discard_pending_files,
        evaluator::Evaluator,
        job::Job,
        model::Model,
        sweep::{Plan, Sweep, check_options},
        table::Table,
    };

    #[pymodule_init]
    fn init(module: &Bound<'_, PyModule>) -> PyResult<()> {
        // Every panic becomes an exception, and the library catches some on damaged files. The hook is this module's own.
        std::panic::set_hook(Box::new(|_| {}));
        module.add("VERSION", env!("CARGO_PKG_VERSION"))
    }
}
