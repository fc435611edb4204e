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

mod analysis;
mod cli;
mod contract;
mod engine;
mod error;
mod expression;
mod files;
mod gpu;
mod input;
mod models;
mod plan;
mod reader;
mod simd;
mod trace;
mod writer;

pub use arrow_array;
pub use arrow_schema;
#[doc(hidden)]
pub use cli::main as command_line;
pub use contract::Status;
pub use engine::{Backend, Options, Summary};
pub use error::{Error, ErrorKind, Result};
pub use plan::{Plan, Sweep};
pub use writer::Destination;
