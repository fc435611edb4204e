//! The GPU back end: finds a device through wgpu, and runs a model's shaders on it. `docs/internals/gpu.md` explains it.

mod adapters;
mod aliases;
mod cache;
mod device;
mod dispatch;
mod frame;
mod kernel;
mod marker;
mod search;
mod served;
mod solver;
mod usage;

pub(crate) use adapters::{Adapter, adapters, hardware_adapter};
pub(crate) use frame::Task;
pub(crate) use served::{Kernel, Served};
pub(crate) use solver::Gpu;
pub(crate) use usage::Usage;

#[cfg(test)]
mod tests;
