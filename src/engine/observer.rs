//! How a run reports on itself while it goes.

pub(crate) trait Observer: Sync {
    /// This many points are about to be solved.
    fn begin(&self, _points: u64) {}

    fn advance(&self, _points: u64) {}

    fn warn(&self, _message: &str) {}
}

pub(super) struct Silent;

impl Observer for Silent {}
