//! The GPU back end: finds a device through wgpu, and runs a model's shaders on it.

mod adapters;
mod device;
mod dispatch;
mod usage;

pub(crate) use adapters::{Adapter, adapters, hardware_adapter};
pub(crate) use device::Gpu;
pub(crate) use usage::Usage;

use crate::contract::Program;

/// A program with the frame of `shaders/common` around it.
fn complete_source(program: &Program, inputs: usize, outputs: usize) -> String {
    let common =
        concat!(include_str!("../../shaders/common/rows.wgsl"), include_str!("../../shaders/common/math.wgsl"));
    format!("const INPUTS = {inputs}u;\nconst OUTPUTS = {outputs}u;\n{common}{}", program.source)
}

#[cfg(test)]
mod tests;
