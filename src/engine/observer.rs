//! How a run reports on itself while it goes, and how it is stopped.

/// Follows a run from any of its threads. Give one to [`Options::observer`](crate::Options::observer).
///
/// ```
/// use std::sync::Arc;
/// use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
///
/// use airsweep::{ErrorKind, Observer, Options, Sweep};
///
/// struct Impatient(AtomicU64);
///
/// impl Observer for Impatient {
///     fn advance(&self, points: u64) {
///         self.0.fetch_add(points, Relaxed);
///     }
///
///     fn is_cancelled(&self) -> bool {
///         self.0.load(Relaxed) > 1000
///     }
/// }
///
/// let plan = Sweep::for_model("dcf-saturated").set("stations", "{ from = 1, to = 1000000 }")?.plan()?;
/// let options = Options::default().threads(1).observer(Arc::new(Impatient(AtomicU64::new(0))));
/// assert_eq!(plan.run(&options, drop).unwrap_err().kind(), ErrorKind::Cancelled);
/// # Ok::<(), airsweep::Error>(())
/// ```
pub trait Observer: Send + Sync {
    /// This much work is about to be done: points, for a sweep.
    fn begin(&self, _total: u64) {}

    /// This much more of it is done.
    fn advance(&self, _done: u64) {}

    /// Something that the user should know now.
    fn warn(&self, _message: &str) {}

    /// Asked between batches. Once it is true the run ends with [`ErrorKind::Cancelled`](crate::ErrorKind::Cancelled):
    /// a dataset keeps its finished parts, and a single file is not written.
    fn is_cancelled(&self) -> bool {
        false
    }
}

pub(super) struct Silent;

impl Observer for Silent {}
