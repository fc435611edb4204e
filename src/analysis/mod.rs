//! Answers drawn from stored results, in bounded memory.

mod canvas;
pub(crate) mod plot;
mod scale;
pub(crate) mod sensitivity;
