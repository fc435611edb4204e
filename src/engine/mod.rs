//! The engine: solves a plan's points in batches, on every core or on a GPU, and hands them on in order.

mod arrays;
mod backend;
mod observer;
mod options;
mod pipeline;
mod search;
mod summary;

use std::ops::Range;

use arrow_array::RecordBatch;
pub(crate) use observer::Observer;
pub use options::{Backend, Options};
pub use summary::Summary;

use crate::error::{Error, Result};
use crate::gpu::Gpu;
use crate::model::Kind;
use crate::plan::Plan;
use crate::simd::InstructionSet;

/// The points in a row group, which is also what one thread takes on at a time.
const GROUP_POINTS: u64 = 65_536;
/// Lists can make a row a thousand times as large.
const GROUP_POINTS_WITH_LISTS: u64 = 1024;

pub(crate) struct Engine<'a> {
    pub plan: &'a Plan,
    instructions: InstructionSet,
    gpu: Option<Gpu>,
    pool: rayon::ThreadPool,
    pub observer: &'a dyn Observer,
}

impl<'a> Engine<'a> {
    pub fn new(plan: &'a Plan, options: &Options) -> Result<Self> {
        Ok(Self {
            plan,
            instructions: options.instructions()?,
            gpu: backend::choose_gpu(plan, options.backend)?,
            pool: options.thread_pool()?,
            observer: &observer::Silent,
        })
    }

    pub fn observed_by(self, observer: &'a dyn Observer) -> Self {
        Self { observer, ..self }
    }

    pub fn threads(&self) -> usize {
        self.pool.current_num_threads()
    }

    /// The back end and its device, as footers name them.
    pub fn device(&self) -> (&'static str, &str) {
        self.gpu.as_ref().map_or(("cpu", self.instructions.name()), |gpu| ("gpu", &gpu.name))
    }

    /// Kernels share work within a batch, which shows in the last digits. So batches start at multiples of a
    /// size that depends on the plan alone, and never on threads, shards or parts.
    pub fn batch_points(&self) -> u64 {
        match self.gpu {
            Some(_) if self.plan.search.is_none() => self.group_points(),
            Some(_) => self.plan.batch_points() * 32,
            None => self.plan.batch_points(),
        }
    }

    pub fn group_points(&self) -> u64 {
        if self.plan.has_lists() { GROUP_POINTS_WITH_LISTS } else { GROUP_POINTS }
    }

    /// `range`, cut into row groups.
    pub fn groups(&self, range: Range<u64>) -> impl Iterator<Item = Range<u64>> + Send + use<> {
        cut(range, self.group_points())
    }

    /// Solves the batch that holds `range`, and keeps the rows in `range`.
    fn solve_within_batch(&self, range: Range<u64>) -> Result<(RecordBatch, Summary)> {
        let size = self.batch_points();
        let start = range.start / size * size;
        // A GPU shares nothing between rows, so it need not solve those that are not kept.
        let batch = if self.gpu.is_some() { range.clone() } else { start..self.plan.points().min(start + size) };
        self.solve_range(batch, range.clone()).inspect(|_| self.observer.advance(range.end - range.start))
    }

    /// The row of one point, unsolved, whether or not `where` keeps it.
    pub fn inputs_of(&self, point: u64) -> Result<RecordBatch> {
        let unsolved = search::Found { binding_limits: vec![f64::NAN], evaluations: vec![f64::NAN] };
        let points = self.plan.unfiltered(point..point + 1);
        arrays::record_batch(self.plan, points, self.empty_results(1), unsolved).map_err(Error::failure)
    }

    /// Solves `range` as one batch, and keeps the rows in `kept`.
    pub fn solve_range(&self, range: Range<u64>, kept: Range<u64>) -> Result<(RecordBatch, Summary)> {
        let mut points = self.plan.batch(range);
        let mut summary = Summary::default();
        let (results, found) = match &self.plan.search {
            Some(search) => search::run(self, search, &mut points, &mut summary),
            None => (self.solve(&points, &mut summary), search::Found::default()),
        };
        let [first, end] = [kept.start, kept.end].map(|bound| points.indices.partition_point(|&index| index < bound));
        summary.count_rows(self.plan, &points, &results, first..end);
        let batch = arrays::record_batch(self.plan, points, results, found).map_err(Error::failure)?;
        Ok((batch.slice(first, end - first), summary))
    }
}

/// `range`, cut at the multiples of `size`.
pub(crate) fn cut(range: Range<u64>, size: u64) -> impl Iterator<Item = Range<u64>> + Send + use<> {
    let pieces = range.start / size..range.end.div_ceil(size);
    pieces
        .map(move |piece| range.start.max(piece * size)..range.end.min((piece + 1) * size))
        .filter(|piece| !piece.is_empty())
}

impl Plan {
    pub(crate) fn has_lists(&self) -> bool {
        self.columns.iter().any(|column| column.kind == Kind::List)
    }

    pub(crate) fn has_shader(&self) -> bool {
        self.model.shader().is_some() && !self.has_lists()
    }

    /// The size of a batch on the CPU: a power of two, small enough that a small plan still fills the cores.
    pub(crate) fn batch_points(&self) -> u64 {
        const FEWEST_BATCHES: u64 = 32;
        let sizes = self.model.batch_points();
        let first_scan = self.search.as_ref().map_or(1, |search| search.scan.next_power_of_two().div_ceil(2) as u64);
        let most = (*sizes.end() as u64 / first_scan).max(1).min(if self.has_lists() {
            GROUP_POINTS_WITH_LISTS / 4
        } else {
            u64::MAX
        });
        (self.points() / FEWEST_BATCHES).next_power_of_two().max(*sizes.start() as u64).min(most)
    }

    /// Solves every point, and gives the rows to `consume` in plan order, with bounded memory.
    ///
    /// ```
    /// use airsweep::{Options, Status, Sweep};
    ///
    /// let plan = Sweep::for_model("dcf-saturated").set("stations", "{ from = 1, to = 500 }")?.plan()?;
    /// let mut rows = 0;
    /// let summary = plan.run(&Options::default(), |batch| rows += batch.num_rows())?;
    /// assert_eq!((rows, summary.count(Status::Ok)), (500, 500));
    /// # Ok::<(), airsweep::Error>(())
    /// ```
    pub fn run(&self, options: &Options, mut consume: impl FnMut(RecordBatch) + Send) -> Result<Summary> {
        let engine = Engine::new(self, options)?;
        engine.stream(
            engine.groups(0..self.points()),
            |_, batches| Ok(batches),
            |_, batches| {
                batches.into_iter().for_each(&mut consume);
                Ok(())
            },
        )
    }

    /// Solves every point, and returns all the rows as one batch. For plans that fit in memory.
    pub fn collect(&self, options: &Options) -> Result<(RecordBatch, Summary)> {
        let mut batches = Vec::new();
        let summary = self.run(options, |batch| batches.push(batch))?;
        Ok((arrow_select::concat::concat_batches(&self.schema(), &batches).map_err(Error::failure)?, summary))
    }
}
