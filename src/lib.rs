//! Analytical models of Wi-Fi and queues, evaluated over huge parameter grids.
//!
//! A [`Sweep`] says what to evaluate. Its [`Plan`] gives the results as Arrow batches, or writes them to
//! Parquet or CSV.
//!
//! ```
//! use airsweep::arrow_array::{cast::AsArray, types::Float64Type};
//! use airsweep::{Options, Sweep};
//!
//! let sweep = Sweep::from_toml(
//!     r#"
//!     model = "dcf-poisson"
//!
//!     [parameters]
//!     stations = 20
//!     buffer = 10
//!     load = { from = 0.1, to = 0.3, count = 3 }
//!     "#,
//! )?;
//! let (rows, _summary) = sweep.plan()?.collect(&Options::default())?;
//! let throughput = rows["throughput_mbps"].as_primitive::<Float64Type>();
//! // A light load gets through whole: a tenth of 11 Mbit/s.
//! assert!((throughput.value(0) - 1.1).abs() < 1e-3);
//! # Ok::<(), airsweep::Error>(())
//! ```
//!
//! | to | use |
//! |---|---|
//! | list the models | [`models`], [`ModelInfo`] |
//! | evaluate columns of points | [`Evaluator`] |
//! | read a trace and fit traffic to it, or draw one | [`Trace`], [`Trace::fit`], [`Generator`] |
//! | sweep a model of one's own | [`Model`], [`Sweep::model`], [`command_line_with`] |
//! | follow or cancel a run | [`Observer`] |
//! | look into stored results | [`Verification`], [`Check`], [`Sensitivity`], [`Pareto`], [`Sweep::open`] |
//!
//! The cargo features `cli`, `gpu`, `s3` and `plot` are on by default.

// Parts that only a feature's code calls are not worth gating one by one.
#![cfg_attr(
    not(all(feature = "cli", feature = "gpu", feature = "s3", feature = "plot")),
    allow(dead_code, unused_imports)
)]

mod analysis;
mod catalogue;
#[cfg(feature = "cli")]
mod cli;
#[cfg(feature = "cli")]
mod cluster;
mod contract;
mod engine;
mod error;
mod expression;
mod files;
mod fit;
mod generate;
#[cfg_attr(not(feature = "gpu"), path = "gpu/absent.rs")]
mod gpu;
mod input;
mod models;
mod plan;
mod reader;
mod simd;
mod spelling;
mod trace;
mod writer;

pub use analysis::check::{Check, CheckReport, Comparison, Miss};
pub use analysis::pareto::{Pareto, ParetoFront};
#[cfg(feature = "plot")]
pub use analysis::plot::Plot;
pub use analysis::sensitivity::{Effect, Ranking, Sensitivity, SensitivityMethod};
pub use arrow_array;
pub use arrow_schema;
pub use catalogue::{ColumnInfo, ModelInfo, ParameterInfo, models};
#[cfg(feature = "cli")]
pub use cli::main_with_models as command_line_with;
#[cfg(feature = "cli")]
#[doc(hidden)]
pub use cli::{main as command_line, main_with as embedded_command_line};
pub use contract::{Inputs, ModelError, Outputs, PublicModel as Model, Signature, Status};
pub use engine::{Backend, Evaluator, Observer, Options, Summary};
pub use error::{Error, ErrorKind, Result};
#[doc(hidden)]
pub use files::discard_pending_files;
pub use fit::{Descriptor, Fit, FitHistory, FitOptions, FitTarget, ProcessKind, QueueTrial};
pub use generate::Generator;
pub use plan::{Plan, Sweep};
pub use reader::Verification;
pub use trace::{TimeKind, TimeUnit, Trace, TraceOptions};
pub use writer::Destination;

/// Runs the example in the guide.
#[cfg(doctest)]
#[doc = include_str!("../docs/guide/library.md")]
struct Guide;
