//! A model's GPU kernels, as plain data: WGSL text, and rows of f32.

use std::collections::BTreeMap;

use super::{OutputId, Points};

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

/// The rows for one kernel, and their inputs one after another.
#[derive(Default)]
pub(crate) struct Job {
    pub rows: Vec<usize>,
    pub inputs: Vec<f32>,
}

#[derive(Default)]
pub(crate) struct Packer {
    pub jobs: BTreeMap<Variant, Job>,
}

impl Packer {
    /// Inputs outside this range could leave f32's range once multiplied together.
    const SAFE: std::ops::RangeInclusive<f64> = 1e-18..=1e12;

    /// Adds a row, unless f32 cannot carry its inputs. All rows of a variant have as many inputs.
    pub fn push(&mut self, variant: Variant, row: usize, inputs: &[f64]) {
        if inputs.iter().all(|&input| input == 0.0 || Self::SAFE.contains(&input.abs())) {
            let job = self.jobs.entry(variant).or_default();
            job.rows.push(row);
            job.inputs.extend(inputs.iter().map(|&input| input as f32));
        }
    }
}
