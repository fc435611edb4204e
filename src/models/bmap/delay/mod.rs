//! The distribution of an admitted frame's delay. A mean service is the unit of time, and
//! `docs/models/delays.md` derives each method.

pub(super) mod backlog;
pub(super) mod exponential;
pub(super) mod fixed;
pub(super) mod gamma;
