//! What is asked of a fit.

use crate::contract::choices;
use crate::error::{Error, Result};
use crate::trace::parse_by_name;

pub(super) const MAX_PHASES: usize = 32;
const MAX_STARTS: usize = 1024;
const MAX_STEPS: usize = 100_000;

choices! {
    /// The kind of process to fit.
    #[non_exhaustive]
    pub enum ProcessKind {
        /// Any jumps, with batches.
        Bmap = "bmap",
        /// Any jumps, with one frame for each packet.
        Map = "map",
        /// Poisson arrivals at a rate that depends on the phase.
        Mmpp = "mmpp",
    }
}
parse_by_name!(ProcessKind, "kind of process");

choices! {
    /// What a fit makes alike in the trace and the traffic.
    #[derive(serde::Serialize)]
    #[serde(rename_all = "lowercase")]
    #[non_exhaustive]
    pub enum FitTarget {
        /// The gaps and batches as they follow each other: the trace is made as likely as it can be.
        Likelihood = "likelihood",
        /// The rate, the sizes of the batches, and the delay and loss in queues of many loads and buffers.
        Queueing = "queueing",
    }
}
parse_by_name!(FitTarget, "target of a fit");

/// How a [`Trace`](crate::Trace) is fitted.
#[derive(Clone, Debug)]
#[must_use]
pub struct FitOptions {
    pub(super) phases: usize,
    pub(super) kind: ProcessKind,
    pub(super) target: FitTarget,
    pub(super) starts: usize,
    pub(super) max_steps: usize,
    pub(super) seed: u64,
}

impl FitOptions {
    /// A BMAP that matches the queueing, of 1 to 16 phases. One that matches the likelihood may have 32.
    pub fn new(phases: usize) -> Self {
        Self { phases, kind: ProcessKind::Bmap, target: FitTarget::Queueing, starts: 32, max_steps: 2000, seed: 1 }
    }

    /// Chooses the kind of process.
    pub fn kind(self, kind: ProcessKind) -> Self {
        Self { kind, ..self }
    }

    /// Chooses what the fit matches, in place of the queueing.
    pub fn matching(self, target: FitTarget) -> Self {
        Self { target, ..self }
    }

    /// Tries this many first guesses, in place of 32.
    pub fn starts(self, starts: usize) -> Self {
        Self { starts, ..self }
    }

    /// Lets the last climb take this many steps, in place of 2000.
    pub fn max_steps(self, max_steps: usize) -> Self {
        Self { max_steps, ..self }
    }

    /// Seeds the first guesses.
    pub fn seed(self, seed: u64) -> Self {
        Self { seed, ..self }
    }

    pub(super) fn check(&self) -> Result<()> {
        let counts = [
            ("--phases", self.phases, MAX_PHASES),
            ("--starts", self.starts, MAX_STARTS),
            ("--max-steps", self.max_steps, MAX_STEPS),
        ];
        match counts.into_iter().find(|(_, count, most)| !(1..=*most).contains(count)) {
            Some((name, count, most)) => Err(Error::input(format!("{name} must be from 1 to {most}, not {count}"))),
            None => Ok(()),
        }
    }
}
