//! The numerical methods that several models share. None of them knows what it is used for.

pub(crate) mod anderson;
pub(crate) mod distribution;
pub(crate) mod exponentials;
pub(crate) mod inversion;
pub(crate) mod matrix;
pub(crate) mod poisson;
pub(crate) mod root;
pub(crate) mod secants;
pub(crate) mod storage;
