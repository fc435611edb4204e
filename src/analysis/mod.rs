//! Answers drawn from stored results, in bounded memory.

#[cfg(feature = "plot")]
pub(crate) mod canvas;
pub(crate) mod check;
mod factors;
pub(crate) mod pareto;
#[cfg(feature = "plot")]
pub(crate) mod plot;
#[cfg(feature = "plot")]
pub(crate) mod scale;
pub(crate) mod sensitivity;
mod source;
