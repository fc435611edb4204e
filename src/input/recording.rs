//! A trace's arrivals, without the file that they came from.

/// Batches of frames, one after another.
#[derive(Clone, Debug, Default)]
pub(crate) struct Recording {
    /// The frames of the instant at which it starts. No rate counts them.
    pub opening: u32,
    /// The seconds before each later batch. All are above zero.
    pub gaps: Vec<f64>,
    /// The frames in each of those batches.
    pub batches: Vec<u32>,
}

impl Recording {
    pub fn seconds(&self) -> f64 {
        self.gaps.iter().sum()
    }

    pub fn frames(&self) -> f64 {
        self.batches.iter().map(|&batch| f64::from(batch)).sum()
    }

    pub fn arrival_rate(&self) -> f64 {
        self.frames() / self.seconds()
    }

    pub fn largest_batch(&self) -> u32 {
        self.batches.iter().copied().max().unwrap_or(0)
    }
}

/// An arrival within this share of a service of its end is at the same instant, and only rounding parts the two.
pub(crate) const TIE_SHARE: f64 = 1e-6;
