//! Networks beyond one cell.

pub(crate) mod diagram;
mod diffusion;
mod ethernet;
mod lan;
mod markovian;
pub(crate) mod mesh;
mod multihop;
pub(crate) mod rows;
pub(crate) mod sections;
mod wlan;

use crate::contract::{Definition, Results, Status};

pub(super) const MODELS: &[&Definition] = &[
    &multihop::DEFINITION,
    &diffusion::DEFINITION,
    &mesh::DEFINITION,
    &ethernet::DEFINITION,
    &wlan::DEFINITION,
    &lan::DEFINITION,
];

pub(crate) const BITS_PER_MBIT: f64 = 1e6;
/// The most entries in a distribution. The engine holds about a thousand rows of them at a time.
pub(crate) const LONGEST_LIST: usize = 1 << 17;

/// Why a point has no results.
#[derive(Clone, Debug)]
struct Failure {
    status: Status,
    reason: String,
}

type Solved<T> = Result<T, Failure>;

impl Failure {
    fn invalid(reason: impl Into<String>) -> Self {
        Self { status: Status::Invalid, reason: reason.into() }
    }

    fn unstable(reason: impl Into<String>) -> Self {
        Self { status: Status::Unstable, reason: reason.into() }
    }

    fn not_converged(reason: impl Into<String>) -> Self {
        Self { status: Status::NotConverged, reason: reason.into() }
    }

    fn fail(&self, row: usize, results: &mut Results) {
        results.fail(row, self.status, &self.reason);
    }

    /// Keeps the outputs that were set.
    fn fail_in_part(&self, row: usize, results: &mut Results) {
        results.fail_in_part(row, self.status, &self.reason);
    }
}
