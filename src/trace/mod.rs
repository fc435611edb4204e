//! Packet traces: reading them, describing them, and fitting traffic to them.

pub(crate) mod fit;
pub(crate) mod read;
mod statistics;

pub(crate) use statistics::Statistics;

/// A trace as an arrival process. It starts at an arrival, which is not counted.
pub(crate) struct Trace {
    /// The seconds before each batch. All are above zero.
    pub gaps: Vec<f64>,
    /// The frames in each batch.
    pub batches: Vec<u32>,
}

impl Trace {
    pub fn seconds(&self) -> f64 {
        self.gaps.iter().sum()
    }

    pub fn frames(&self) -> f64 {
        self.batches.iter().map(|&batch| f64::from(batch)).sum()
    }

    pub fn largest_batch(&self) -> u32 {
        self.batches.iter().copied().max().unwrap_or(0)
    }
}
