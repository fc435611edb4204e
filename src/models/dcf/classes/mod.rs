//! Cells with several classes of station. `docs/classes.md` has the equations.

mod parameters;

pub(crate) use parameters::Classes;
