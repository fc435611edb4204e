//! How a plan is run.

use std::panic::AssertUnwindSafe;
use std::sync::Arc;

use super::observer::{Observer, Silent};
use crate::error::{Error, ErrorKind, Result};
use crate::simd::InstructionSet;

const MAX_THREADS: usize = 1024;

/// Where points are solved.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Backend {
    /// A hardware GPU if there is one and the plan is enough work to pay for it, and otherwise the CPU.
    #[default]
    Auto,
    /// The CPU, in f64.
    Cpu,
    /// Any GPU adapter, a software one too, in f32. The rows that it cannot vouch for go to the CPU.
    Gpu,
}

/// How a plan is run. Start from [`Options::default`].
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct Options {
    pub(crate) backend: Backend,
    threads: Option<usize>,
    instruction_set: Option<String>,
    observer: Option<Watcher>,
}

/// The wrapper keeps [`Options`] unwind-safe, which programs may rely on.
struct Watcher(AssertUnwindSafe<Arc<dyn Observer>>);

impl Clone for Watcher {
    fn clone(&self) -> Self {
        Self(AssertUnwindSafe(self.0.clone()))
    }
}

impl std::fmt::Debug for Watcher {
    fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        out.write_str("Observer")
    }
}

impl Options {
    /// Chooses the back end.
    pub fn backend(self, backend: Backend) -> Self {
        Self { backend, ..self }
    }

    /// Uses this many threads, in place of one for each core.
    pub fn threads(self, threads: usize) -> Self {
        Self { threads: Some(threads), ..self }
    }

    /// Uses `avx512`, `avx2`, `neon` or `scalar`, in place of `AIRSWEEP_SIMD` or the widest that there is.
    pub fn instruction_set(self, name: &str) -> Self {
        Self { instruction_set: Some(name.into()), ..self }
    }

    /// Reports progress and warnings to `observer`, which can also cancel the run.
    pub fn observer(self, observer: Arc<dyn Observer>) -> Self {
        Self { observer: Some(Watcher(AssertUnwindSafe(observer))), ..self }
    }

    pub(crate) fn watcher(&self) -> &dyn Observer {
        self.observer.as_ref().map_or(&Silent, |watcher| &**watcher.0)
    }

    pub(crate) fn check_cancelled(&self) -> Result<()> {
        if self.watcher().is_cancelled() {
            Err(Error::new(ErrorKind::Cancelled, "the run was cancelled"))
        } else {
            Ok(())
        }
    }

    pub(crate) fn instructions(&self) -> Result<InstructionSet> {
        let from_environment = || std::env::var("AIRSWEEP_SIMD").ok().filter(|name| !name.is_empty());
        InstructionSet::choose(self.instruction_set.clone().or_else(from_environment).as_deref())
    }

    /// 0 for one for each core.
    pub(super) fn thread_count(&self) -> Result<usize> {
        if let Some(threads) = self.threads.filter(|threads| !(1..=MAX_THREADS).contains(threads)) {
            return Err(Error::input(format!("the number of threads must be from 1 to {MAX_THREADS}, not {threads}")));
        }
        Ok(self.threads.unwrap_or(0))
    }

    pub(crate) fn thread_pool(&self) -> Result<rayon::ThreadPool> {
        let builder = rayon::ThreadPoolBuilder::new().num_threads(self.thread_count()?).stack_size(8 << 20);
        builder.build().map_err(|cause| Error::failure(format!("cannot start threads: {cause}")))
    }
}
