//! The engine: solves a plan's points in batches, on every core or on a GPU, and hands them on in order.

mod arrays;
mod audit;
mod backend;
mod evaluator;
mod observer;
mod options;
mod pipeline;
#[cfg(any(test, feature = "cli"))]
pub(crate) mod samples;
mod search;
mod sizes;
mod summary;

use std::ops::Range;
use std::sync::OnceLock;

use arrow_array::{ArrayRef, RecordBatch};
#[cfg(feature = "cli")]
pub(crate) use backend::Advice;
use backend::Purpose;
pub use evaluator::Evaluator;
pub use observer::Observer;
pub use options::{Backend, Options};
pub use summary::Summary;

use crate::contract::{Goal, Kind, Pattern, Points, Status};
use crate::error::{Error, Result};
use crate::gpu::{Gpu, Usage};
use crate::plan::Plan;
use crate::simd::InstructionSet;

pub(crate) struct Engine<'a> {
    pub plan: &'a Plan,
    instructions: InstructionSet,
    gpu: Option<Gpu>,
    /// How the parameters are described to the GPU.
    patterns: Vec<Pattern>,
    /// The search, if the GPU can take its steps.
    goal: Option<Goal>,
    /// Only where every row of the GPU's is checked.
    findings: Option<audit::Findings>,
    /// The points whose answers are confirmed, where only some are.
    confirmed_points: OnceLock<Vec<u64>>,
    /// For each column whose values are all the same: those of a whole batch, made once.
    constants: Vec<OnceLock<ArrayRef>>,
    /// What the summary says of the choice of back end.
    choice: Option<String>,
    /// `None` where the work is too little to pay for starting threads.
    pool: Option<rayon::ThreadPool>,
    pub options: &'a Options,
    pub observer: &'a dyn Observer,
}

impl<'a> Engine<'a> {
    pub fn new(plan: &'a Plan, options: &'a Options) -> Result<Self> {
        let mut engine = Self::on_this_thread(plan, options)?;
        (engine.gpu, engine.choice) = backend::choose_gpu(plan, options.backend)?;
        if engine.gpu.is_some() {
            engine.patterns = plan.patterns();
            engine.goal = search::goal(plan);
        }
        options.thread_count()?;
        // A model that asks for small batches is slow, and may start parallel work of its own.
        let is_little = plan.points() <= *plan.model.batch_points().start() as u64 && plan.search.is_none();
        if !is_little || *plan.model.batch_points().start() == 1 || engine.gpu.is_some() {
            engine.pool = Some(options.thread_pool()?);
        }
        Ok(engine)
    }

    /// On the CPU, and with no threads of its own.
    fn on_this_thread(plan: &'a Plan, options: &'a Options) -> Result<Self> {
        Ok(Self {
            plan,
            instructions: options.instructions()?,
            gpu: None,
            patterns: Vec::new(),
            goal: None,
            findings: None,
            confirmed_points: OnceLock::new(),
            constants: vec![OnceLock::new(); plan.columns.len()],
            choice: None,
            pool: None,
            options,
            observer: options.watcher(),
        })
    }

    pub fn threads(&self) -> usize {
        self.pool.as_ref().map_or(1, rayon::ThreadPool::current_num_threads)
    }

    /// The back end and its device, as footers name them.
    pub fn device(&self) -> (&'static str, &str) {
        self.gpu.as_ref().map_or(("cpu", self.instructions.name()), |gpu| ("gpu", &gpu.name))
    }

    pub fn instruction_set(&self) -> &'static str {
        self.instructions.name()
    }

    pub fn is_on_gpu(&self) -> bool {
        self.gpu.is_some()
    }

    /// What the GPU has done since this was last asked.
    pub fn take_gpu_usage(&self) -> Usage {
        self.gpu.as_ref().map(|gpu| std::mem::take(&mut *gpu.usage())).unwrap_or_default()
    }

    /// Solves the batch that holds `range`, and keeps the rows in `range`.
    fn solve_within_batch(&self, range: Range<u64>) -> Result<(RecordBatch, Summary)> {
        self.options.check_cancelled()?;
        let size = self.batch_points();
        let start = range.start / size * size;
        // A GPU shares nothing between rows, so it need not solve those that are not kept.
        let batch = if self.gpu.is_some() || !self.plan.model.shares_work() {
            range.clone()
        } else {
            start..self.plan.points().min(start + size)
        };
        self.solve_range(batch, range.clone()).inspect(|_| self.observer.advance(range.end - range.start))
    }

    /// Solves every point, and gives the rows to `consume` in order.
    pub fn for_each_batch(&self, mut consume: impl FnMut(RecordBatch) + Send) -> Result<Summary> {
        self.observer.begin(self.plan.points());
        self.stream(self.slices(0..self.plan.points()), Ok, |_, batches, _| {
            batches.into_iter().for_each(&mut consume);
            Ok(())
        })
    }

    /// The rows of some points, with null outputs.
    pub fn unsolved(&self, points: Points) -> Result<RecordBatch> {
        let (results, found) =
            (self.empty_results(points.len(), Purpose::Final), search::Found::nothing(self.plan, points.len()));
        arrays::record_batch(self, points, results, found).map_err(Error::failure)
    }

    /// Solves `range` as one batch, and keeps the rows in `kept`.
    pub fn solve_range(&self, range: Range<u64>, kept: Range<u64>) -> Result<(RecordBatch, Summary)> {
        let mut points = self.plan.batch(range.clone());
        let mut summary = Summary::default();
        let (mut results, found) = match &self.plan.search {
            Some(search) => search::run(self, search, &mut points, &kept, &mut summary)?,
            None => (self.solve(&points, Purpose::Final, &mut summary), search::Found::default()),
        };
        if let Some(error) = summary.stop.take() {
            return Err(error);
        }
        // A search's earlier rounds may have come from a device that has since been found out.
        if summary.used_gpu() && self.gpu.as_ref().is_some_and(|gpu| gpu.failure().is_some()) {
            return self.solve_range(range, kept);
        }
        self.plan.model.add_cautions(&points, &mut results);
        let [first, end] = [kept.start, kept.end].map(|bound| points.indices.partition_point(|&index| index < bound));
        summary.count_rows(self.plan, &points, &results, first..end);
        let batch = arrays::record_batch(self, points, results, found).map_err(Error::failure)?;
        Ok((batch.slice(first, end - first), summary))
    }
}

impl Plan {
    /// A document about one point, for the models that write one: `lan` gives the paper's NDML report.
    ///
    /// ```
    /// let plan = airsweep::Sweep::from_file("sweeps/lan.toml")?.plan()?;
    /// assert!(plan.report(0)?.contains("<ndml"));
    /// # Ok::<(), airsweep::Error>(())
    /// ```
    pub fn report(&self, point: u64) -> Result<String> {
        let found = (point < self.points()).then(|| self.batch(point..point + 1)).filter(|found| found.len() == 1);
        let mut found = found.ok_or_else(|| Error::input(format!("the sweep has no point {point}")))?;
        if let Some(search) = &self.search {
            let options = Options::default();
            let engine = Engine::on_this_thread(self, &options)?;
            let (results, _) = search::run(&engine, search, &mut found, &(0..0), &mut Summary::default())?;
            if results.statuses[0] != Status::Ok {
                return Err(Error::input(format!("at point {point}, the search found nothing: {}", results.reason(0))));
            }
        }
        if let Some((_, reason)) = self.faults(&found).first() {
            return Err(Error::input(format!("at point {point}, {reason}")));
        }
        self.model.report(&found).unwrap_or_else(|| Err(Error::input("this model has no report; only `lan` has one")))
    }

    pub(crate) fn has_lists(&self) -> bool {
        self.columns.iter().any(|column| column.kind == Kind::List)
    }

    pub(crate) fn has_shader(&self) -> bool {
        self.model
            .shader()
            .map(|shader| shader.outputs())
            .is_some_and(|set| self.wanted().iter().all(|id| set.contains(id)))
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
    pub fn run(&self, options: &Options, consume: impl FnMut(RecordBatch) + Send) -> Result<Summary> {
        Engine::new(self, options)?.for_each_batch(consume)
    }

    /// Solves every point, and returns all the rows as one batch. For plans that fit in memory.
    pub fn collect(&self, options: &Options) -> Result<(RecordBatch, Summary)> {
        let mut batches = Vec::new();
        let summary = self.run(options, |batch| batches.push(batch))?;
        Ok((arrow_select::concat::concat_batches(&self.schema(), &batches).map_err(Error::failure)?, summary))
    }
}
