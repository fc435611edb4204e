//! Solving and encoding slices in parallel, and consuming them in order, with few in memory at once.
//!
//! There is no writer thread. Whichever worker finishes the slice that is due consumes it, and starts another.

use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Mutex, MutexGuard, PoisonError};

use arrow_array::RecordBatch;
use rayon::ScopeFifo;
use rayon::prelude::*;

use super::sizes::cut;
use super::{Engine, Summary};
use crate::error::{Error, Result};

type Prepare<'a, T> = &'a (dyn Fn(Vec<RecordBatch>) -> Result<T> + Sync);
type Consume<'a, T> = &'a mut (dyn FnMut(Range<u64>, T, &Summary) -> Result<()> + Send);

struct Backlog<'a, T> {
    slices: &'a mut (dyn Iterator<Item = (usize, Range<u64>)> + Send),
    consumed: usize,
    finished: BTreeMap<usize, Result<(Range<u64>, T, Summary)>>,
    /// Taken out by the worker that is consuming.
    consume: Option<Consume<'a, T>>,
    outcome: Result<Summary>,
}

struct Pipeline<'a, T> {
    engine: &'a Engine<'a>,
    prepare: Prepare<'a, T>,
    backlog: Mutex<Backlog<'a, T>>,
    failed: AtomicBool,
}

impl Engine<'_> {
    /// Solves each slice of points and gives its rows to `prepare`, on any thread. `consume` gets them in order,
    /// with their summary.
    pub fn stream<T: Send>(
        &self,
        slices: impl Iterator<Item = Range<u64>> + Send,
        prepare: impl Fn(Vec<RecordBatch>) -> Result<T> + Sync,
        mut consume: impl FnMut(Range<u64>, T, &Summary) -> Result<()> + Send,
    ) -> Result<Summary> {
        let Some(pool) = &self.pool else {
            let mut summary = Summary::default();
            for range in slices {
                let (batch, counted) = self.solve_within_batch(range.clone())?;
                consume(range, prepare(Vec::from_iter(Some(batch).filter(|batch| batch.num_rows() > 0)))?, &counted)?;
                summary.append(counted);
            }
            return Ok(summary.concluded(self));
        };
        let backlog = Backlog {
            slices: &mut slices.enumerate(),
            consumed: 0,
            finished: BTreeMap::new(),
            consume: Some(&mut consume),
            outcome: Ok(Summary::default()),
        };
        let pipeline =
            Pipeline { engine: self, prepare: &prepare, backlog: Mutex::new(backlog), failed: AtomicBool::new(false) };
        pool.scope_fifo(|scope| {
            for _ in 0..self.slices_in_flight() {
                pipeline.start_next(scope);
            }
        });
        pipeline
            .backlog
            .into_inner()
            .unwrap_or_else(PoisonError::into_inner)
            .outcome
            .map(|summary| summary.concluded(self))
    }
}

impl<'a, T: Send> Pipeline<'a, T> {
    fn lock(&self) -> MutexGuard<'_, Backlog<'a, T>> {
        self.backlog.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// A task takes its slice only when it runs, so slices start in order whichever thread queued it.
    fn start_next<'scope>(&'scope self, scope: &ScopeFifo<'scope>) {
        scope.spawn_fifo(move |scope| {
            let Some((number, range)) = self.lock().slices.next() else { return };
            let slice = self.solve(range);
            self.lock().finished.insert(number, slice);
            self.consume_what_is_due(scope);
        });
    }

    fn solve(&self, range: Range<u64>) -> Result<(Range<u64>, T, Summary)> {
        let pieces: Vec<Range<u64>> = cut(range.clone(), self.engine.batch_points()).collect();
        let solve = |piece| match self.failed.load(Ordering::Relaxed) {
            true => Err(Error::failure("the run has already failed")),
            false => self.engine.solve_within_batch(piece),
        };
        let (mut batches, mut summary) = (Vec::new(), Summary::default());
        for (batch, counted) in pieces.into_par_iter().with_max_len(1).map(solve).collect::<Result<Vec<_>>>()? {
            batches.extend(Some(batch).filter(|batch| batch.num_rows() > 0));
            summary.append(counted);
        }
        Ok((range, (self.prepare)(batches)?, summary))
    }

    fn consume_what_is_due<'scope>(&'scope self, scope: &ScopeFifo<'scope>) {
        let mut backlog = self.lock();
        let Some(consume) = backlog.consume.take() else { return };
        loop {
            let due = backlog.consumed;
            let Some(slice) = backlog.finished.remove(&due) else { break };
            drop(backlog);
            self.start_next(scope);
            let counted =
                slice.and_then(|(range, prepared, summary)| consume(range, prepared, &summary).map(|()| summary));
            backlog = self.lock();
            backlog.consumed += 1;
            match (counted, &mut backlog.outcome) {
                (Ok(counted), Ok(summary)) => summary.append(counted),
                (error, outcome) => {
                    // The consumer is not put back, so nothing more is consumed or started.
                    *outcome = error;
                    self.failed.store(true, Ordering::Relaxed);
                    return;
                }
            }
        }
        backlog.consume = Some(consume);
    }
}
