//! A model's GPU kernels, as plain data: WGSL text, and rows of f32.

use std::ops::{Range, RangeInclusive};

use super::{OutputId, Points};
use crate::simd::vectorised;

/// The constants that one compiled kernel is specialised for. Their meaning is the model's own.
pub(crate) type Variant = [u32; 4];

/// One kernel. `source` defines `fn advance() -> u32`, which `shaders/common/rows.wgsl` describes.
pub(crate) struct Program {
    pub source: String,
    /// The f32 words that a row carries from one dispatch to the next.
    pub state_words: usize,
    /// Enough dispatches for any row that the kernel should finish.
    pub dispatches: usize,
    /// Whether the driver may unroll loops. Without that, kernels with long ones compile many times faster.
    pub driver_unrolls: bool,
}

pub(crate) trait Shader: Sync {
    /// Hands over each row that a kernel can take. The others go to the CPU.
    fn pack(&self, points: &Points, packer: &mut Packer);

    fn program(&self, variant: Variant) -> Program;

    /// The outputs that the kernels write, in their order: all the scalar ones.
    fn outputs(&self) -> Vec<OutputId>;

    /// Variants that between them use all of the model's WGSL, for the test that translates it.
    #[cfg(test)]
    fn sample_variants(&self) -> Vec<Variant>;
}

/// Enough to fill a large GPU, and few enough to keep a dispatch short and its buffers within default limits.
const MAX_ROWS: usize = 32_768;
/// Inputs outside this range could leave f32's range once multiplied together.
const SAFE: RangeInclusive<f64> = 1e-18..=1e12;

/// One upload: rows for one kernel, and their inputs one after another.
pub(crate) struct Job {
    pub variant: Variant,
    /// The rows, as stretches of neighbours.
    pub stretches: Vec<Range<usize>>,
    pub rows: usize,
    pub inputs: Vec<f32>,
}

#[derive(Default)]
pub(crate) struct Packer {
    pub jobs: Vec<Job>,
    /// The job that took the last row, and so most likely takes the next.
    latest: usize,
}

impl Packer {
    /// Adds a row, unless f32 cannot carry its inputs. All rows of a variant have as many inputs.
    #[inline]
    pub fn push(&mut self, variant: Variant, row: usize, inputs: &[f64]) {
        let is_safe = |size: f64| (size == 0.0) | SAFE.contains(&size);
        if !vectorised(
            #[inline(always)]
            || inputs.iter().fold(true, |all, input| all & is_safe(input.abs())),
        ) {
            return;
        }
        let job = self.job_for(variant);
        match job.stretches.last_mut() {
            Some(stretch) if stretch.end == row => stretch.end += 1,
            _ => job.stretches.push(row..row + 1),
        }
        job.rows += 1;
        job.inputs.extend(inputs.iter().map(|&input| input as f32));
    }

    #[inline]
    fn job_for(&mut self, variant: Variant) -> &mut Job {
        let has_room = |job: &Job| job.variant == variant && job.rows < MAX_ROWS;
        if !self.jobs.get(self.latest).is_some_and(has_room) {
            self.latest = self.jobs.iter().position(has_room).unwrap_or(self.jobs.len());
            if self.latest == self.jobs.len() {
                self.jobs.push(Job { variant, stretches: Vec::new(), rows: 0, inputs: Vec::new() });
            }
        }
        &mut self.jobs[self.latest]
    }
}
