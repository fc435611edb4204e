//! An access point and its clients: what `bss` and `bss-sim` share.

pub(crate) mod cell;
pub(crate) mod columns;
pub(crate) mod exchange;
pub(crate) mod parameters;
mod reader;
mod signal;
mod tables;
