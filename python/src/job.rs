//! Work on a thread of its own. Python's thread only waits for it, and so stays free to answer Ctrl-C.

use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicU64};
use std::sync::mpsc::{Receiver, RecvTimeoutError, SyncSender, sync_channel};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use airsweep::arrow_array::RecordBatch;
use airsweep::{Observer, Options};
use pyo3::IntoPyObjectExt;
use pyo3::exceptions::PyRuntimeError;
use pyo3::prelude::*;

use crate::errors::guarded;
use crate::table::Table;

/// How far a run may get ahead of its reader.
const BATCHES_AHEAD: usize = 8;
/// As much as the library gives its own threads.
const STACK_BYTES: usize = 8 << 20;

/// Makes a job's value into an object, on the thread that waits for it.
type Finish = Box<dyn FnOnce(Python<'_>) -> PyResult<Py<PyAny>> + Send>;

enum Message {
    Rows(RecordBatch),
    Done(PyResult<Finish>),
}

pub fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

#[derive(Default)]
struct State {
    total: AtomicU64,
    done: AtomicU64,
    warnings: Mutex<Vec<String>>,
    cancelled: AtomicBool,
}

impl Observer for State {
    fn begin(&self, total: u64) {
        self.total.store(total, Relaxed);
        self.done.store(0, Relaxed);
    }

    fn advance(&self, done: u64) {
        self.done.fetch_add(done, Relaxed);
    }

    fn warn(&self, message: &str) {
        lock(&self.warnings).push(message.into());
    }

    fn is_cancelled(&self) -> bool {
        self.cancelled.load(Relaxed)
    }
}

/// What the work is given.
pub struct Context {
    pub options: Options,
    state: Arc<State>,
    sender: SyncSender<Message>,
}

impl Context {
    /// Waits while the reader is behind.
    pub fn send(&self, rows: RecordBatch) {
        if !self.state.is_cancelled() {
            // A reader that has gone has also cancelled the run.
            let _ = self.sender.send(Message::Rows(rows));
        }
    }

    pub fn warn_of(&self, warnings: &[String]) {
        warnings.iter().for_each(|warning| self.state.warn(warning));
    }
}

#[pyclass(frozen, module = "airsweep._native")]
pub struct Job {
    state: Arc<State>,
    receiver: Mutex<Receiver<Message>>,
}

impl Job {
    pub fn start<T>(
        options: Options,
        work: impl FnOnce(&Context) -> airsweep::Result<T> + Send + 'static,
    ) -> PyResult<Self>
    where
        T: for<'py> IntoPyObject<'py> + Send + 'static,
    {
        let (state, (sender, receiver)) = (Arc::new(State::default()), sync_channel(BATCHES_AHEAD));
        let context = Context { options: options.observer(state.clone()), state: state.clone(), sender };
        std::thread::Builder::new().name("airsweep".into()).stack_size(STACK_BYTES).spawn(move || {
            let outcome = guarded(|| work(&context)).map(|value| Box::new(|py: Python<'_>| value.into_py_any(py)) as _);
            let _ = context.sender.send(Message::Done(outcome));
        })?;
        Ok(Self { state, receiver: Mutex::new(receiver) })
    }
}

#[pymethods]
impl Job {
    /// Waits for news. Gives whether the job is done, and then its value; or else its next rows, if there are any.
    fn poll(&self, py: Python<'_>, milliseconds: u64) -> PyResult<(bool, Py<PyAny>)> {
        match py.detach(|| lock(&self.receiver).recv_timeout(Duration::from_millis(milliseconds))) {
            Ok(Message::Rows(rows)) => Ok((false, Table::new(rows.schema(), vec![rows]).into_py_any(py)?)),
            Ok(Message::Done(finish)) => Ok((true, finish?(py)?)),
            Err(RecvTimeoutError::Timeout) => Ok((false, py.None())),
            Err(RecvTimeoutError::Disconnected) => Err(PyRuntimeError::new_err("the job has already ended")),
        }
    }

    /// The work that is done, and all of it.
    fn progress(&self) -> (u64, u64) {
        (self.state.done.load(Relaxed), self.state.total.load(Relaxed))
    }

    fn take_warnings(&self) -> Vec<String> {
        std::mem::take(&mut lock(&self.state.warnings))
    }

    /// Asks the job to stop after the batches that it is solving. Gives whether it has ended within this time.
    fn cancel(&self, py: Python<'_>, milliseconds: u64) -> bool {
        self.state.cancelled.store(true, Relaxed);
        let deadline = Instant::now() + Duration::from_millis(milliseconds);
        py.detach(|| {
            loop {
                match lock(&self.receiver).recv_timeout(deadline.saturating_duration_since(Instant::now())) {
                    Ok(Message::Rows(_)) => {}
                    Ok(Message::Done(_)) | Err(RecvTimeoutError::Disconnected) => return true,
                    Err(RecvTimeoutError::Timeout) => return false,
                }
            }
        })
    }
}

impl Drop for Job {
    fn drop(&mut self) {
        self.state.cancelled.store(true, Relaxed);
    }
}
