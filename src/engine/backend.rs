//! Solving one batch: which rows go to the GPU, which to the CPU, and which to neither.

use rayon::prelude::*;

use super::{Backend, Engine, Summary};
use crate::contract::{OutputId, Points, Results, Status};
use crate::error::{Error, Result};
use crate::gpu::{self, Gpu};
use crate::plan::Plan;

/// Opening a device and compiling a kernel take about a second. `auto` pays that for this much of a core's time.
const MIN_CORE_SECONDS: f64 = 5.0;
/// The host's work on a row, which no GPU takes off it, is a large part of a cheaper row's.
const MIN_ROW_MICROSECONDS: f64 = 0.5;
const MIN_POINTS: u64 = 4096;
/// The points whose cost stands for the plan's, and the trials of a usual search.
const COSTED_POINTS: u64 = 64;
const TRIALS_IN_SEARCH: f64 = 20.0;

/// What `auto` makes of a plan. It follows from the plan alone, so every shard and every rerun agrees.
pub(crate) struct Advice {
    pub wants_gpu: bool,
    pub reason: String,
}

impl Plan {
    pub(crate) fn advice(&self) -> Advice {
        let for_cpu = |reason: String| Advice { wants_gpu: false, reason };
        let Some(shader) = self.model.shader().filter(|_| self.has_shader()) else {
            return for_cpu("this case has no shader".into());
        };
        if self.points() < MIN_POINTS {
            return for_cpu(format!("it has under {MIN_POINTS} points, too few to keep a GPU busy"));
        }
        // Steps of the golden ratio do not fall in with any axis.
        let place = |step: u64| ((step as f64 * 0.618_033_988_749_895).fract() * self.points() as f64) as u64;
        let costed = (0..COSTED_POINTS).map(|step| self.batch(place(step)..place(step) + 1));
        let valid = costed.filter(|point| point.len() == 1 && self.faults(point).is_empty());
        let costs: Vec<f64> = valid.map(|point| shader.cpu_microseconds(&point, 0)).collect();
        let total = costs.iter().sum::<f64>() * self.search.as_ref().map_or(1.0, |_| TRIALS_IN_SEARCH);
        let seconds = 1e-6 * total / COSTED_POINTS as f64 * self.points() as f64;
        if seconds < MIN_CORE_SECONDS {
            for_cpu(format!("it is under {MIN_CORE_SECONDS} s of work for one core, too little to start a GPU for"))
        } else if total < MIN_ROW_MICROSECONDS * costs.len() as f64 {
            for_cpu("its rows are so quick to solve that a GPU would wait for the writing".into())
        } else {
            Advice {
                wants_gpu: true,
                reason: format!("it is about {seconds:.0} s of work for one core, and has a shader"),
            }
        }
    }
}

/// The GPU to run on, and what is to be said of the choice.
pub(super) fn choose_gpu(plan: &Plan, backend: Backend) -> Result<(Option<Gpu>, Option<String>)> {
    let has_shader = plan.has_shader();
    match backend {
        Backend::Auto if has_shader => {
            let Advice { wants_gpu: true, reason } = plan.advice() else { return Ok((None, None)) };
            Ok(match gpu::hardware_adapter().map(|adapter| Gpu::open(&adapter)) {
                Some(Ok(gpu)) => (Some(gpu), Some(format!("`auto` chose the GPU, in f32: {reason}"))),
                Some(Err(cause)) => (None, Some(format!("`auto` chose the CPU: {cause}"))),
                None => (None, None),
            })
        }
        Backend::Auto | Backend::Cpu => Ok((None, None)),
        #[cfg(not(feature = "gpu"))]
        Backend::Gpu if has_shader => Err(Error::left_out("gpu", "the GPU back end")),
        #[cfg(feature = "gpu")]
        Backend::Gpu if has_shader => match gpu::adapters().first() {
            Some(adapter) => Ok((Some(Gpu::open(adapter)?), None)),
            None => Err(Error::failure(
                "no GPU adapter was found. Install a Vulkan, Metal or DX12 driver (Debian's mesa-vulkan-drivers \
                 has a software one) and check `airsweep devices`, or use --backend cpu",
            )),
        },
        Backend::Gpu => Err(Error::input(format!(
            "there is no GPU shader for this case of `{}`; use --backend cpu or --backend auto",
            plan.model_name
        ))),
    }
}

/// What rows are solved for.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Purpose {
    /// To be written.
    Final,
    /// For a search to look at.
    Trial,
}

impl Engine<'_> {
    pub(super) fn empty_results(&self, rows: usize, purpose: Purpose) -> Results {
        let wanted = if purpose == Purpose::Trial { self.plan.searched_outputs() } else { self.plan.wanted() };
        let mut results = Results::new(&self.plan.declaration.outputs, &wanted, rows);
        results.is_trial = purpose == Purpose::Trial;
        results
    }

    pub(super) fn solve(&self, points: &Points, purpose: Purpose, summary: &mut Summary) -> Results {
        let faults = self.plan.faults(points);
        if faults.is_empty() {
            return self.solve_valid(points, purpose, summary);
        }
        let mut results = self.empty_results(points.len(), purpose);
        faults.iter().for_each(|(row, reason)| results.fail(*row, Status::Invalid, reason));
        let valid: Vec<usize> = (0..points.len()).filter(|&row| results.statuses[row] == Status::Ok).collect();
        results.copy_rows(&valid, &self.solve_valid(&points.take(&valid), purpose, summary));
        results
    }

    fn solve_valid(&self, points: &Points, purpose: Purpose, summary: &mut Summary) -> Results {
        let on_cpu = |points: &Points| self.solve_on_cpu(points, purpose);
        let Some(gpu) = &self.gpu else {
            if summary.stop.is_some() {
                return self.empty_results(points.len(), purpose);
            }
            let mut results = on_cpu(points);
            summary.stop = results.stop.take();
            return results;
        };
        let mut results = self.empty_results(points.len(), purpose);
        let Some(task) = self.task(&results) else { return on_cpu(points) };
        let (mut left, served) = gpu.solve(&task, points, &mut results);
        self.audit(&served, points, |rows| self.compare_with_cpu(&points.take(rows), &results, rows));
        if gpu.failure().is_some() {
            left = (0..points.len()).collect();
        }
        summary.count_gpu_rows(points.len(), left.len(), gpu.failure());
        let pieces = left.par_chunks(self.plan.batch_points() as usize);
        for (rows, solved) in pieces.map(|rows| (rows, on_cpu(&points.take(rows)))).collect::<Vec<_>>() {
            results.copy_rows(rows, &solved);
        }
        results
    }

    /// What a GPU needs to fill `results`.
    pub(super) fn task(&self, results: &Results) -> Option<gpu::Task<'_>> {
        Some(gpu::Task::new(self.plan.model.shader()?, &self.plan.declaration, &results.wanted, &self.patterns))
    }

    /// For points without faults.
    pub(super) fn solve_on_cpu(&self, points: &Points, purpose: Purpose) -> Results {
        let mut results = self.empty_results(points.len(), purpose);
        self.solve_into(points, &mut results);
        results
    }

    /// On the CPU, for points without faults.
    pub(super) fn solve_into(&self, points: &Points, results: &mut Results) {
        if points.len() > 0 {
            self.plan.model.solve(self.instructions, points, results);
            // A trial may leave out what it is not asked for. What it has found to be infinite still fails it.
            let has_infinity =
                |id: OutputId| results.scalars[id.0].iter().fold(false, |any, value| any | value.is_infinite());
            let checked: Vec<_> =
                self.plan.present.iter().copied().filter(|&id| results.needs(id) || has_infinity(id)).collect();
            results.reject_non_finite(&self.plan.declaration.outputs, &checked);
        }
    }
}
