//! Solving one batch: which rows go to the GPU, which to the CPU, and which to neither.

use rayon::prelude::*;

use super::{Backend, Engine, Summary};
use crate::contract::{Points, Results, Status};
use crate::error::{Error, Result};
use crate::gpu::{self, Gpu};
use crate::plan::Plan;

pub(super) fn choose_gpu(plan: &Plan, backend: Backend) -> Result<Option<Gpu>> {
    let has_shader = plan.has_shader();
    match backend {
        Backend::Auto if has_shader => Ok(gpu::hardware_adapter().and_then(|adapter| Gpu::open(&adapter).ok())),
        Backend::Auto | Backend::Cpu => Ok(None),
        #[cfg(not(feature = "gpu"))]
        Backend::Gpu if has_shader => Err(Error::left_out("gpu", "the GPU back end")),
        #[cfg(feature = "gpu")]
        Backend::Gpu if has_shader => match gpu::adapters().first() {
            Some(adapter) => Gpu::open(adapter).map(Some),
            None => Err(Error::failure(
                "no GPU adapter was found. Install a Vulkan, Metal or DX12 driver (Debian's mesa-vulkan-drivers \
                 has a software one) and check `airsweep devices`, or use --backend cpu",
            )),
        },
        Backend::Gpu => Err(Error::input(format!(
            "there is no GPU shader for this case of `{}`; use --backend cpu or --backend auto",
            plan.definition.name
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
        let on_cpu = |points: &Points| {
            let mut results = self.empty_results(points.len(), purpose);
            self.solve_into(points, &mut results);
            results
        };
        let (Some(gpu), Some(shader)) = (&self.gpu, self.plan.model.shader()) else { return on_cpu(points) };
        let mut results = self.empty_results(points.len(), purpose);
        let left = gpu.solve(&gpu::Task::new(shader, &self.plan.declaration, &results.wanted), points, &mut results);
        summary.count_gpu_rows(points.len(), left.len(), gpu.failure());
        let pieces = left.par_chunks(self.plan.batch_points() as usize);
        for (rows, solved) in pieces.map(|rows| (rows, on_cpu(&points.take(rows)))).collect::<Vec<_>>() {
            results.copy_rows(rows, &solved);
        }
        results
    }

    /// On the CPU, for points without faults.
    pub(super) fn solve_into(&self, points: &Points, results: &mut Results) {
        if points.len() > 0 {
            self.plan.model.solve(self.instructions, points, results);
            let checked = if results.is_trial { &results.wanted.clone() } else { &self.plan.present };
            results.reject_non_finite(&self.plan.declaration.outputs, checked);
        }
    }
}
