//! Compiling a kernel, and cutting its work into submissions that no driver takes for a hang.

use wgpu::{ErrorFilter, naga};

use super::cache::PipelineCache;
use super::device::{Compiled, Device, locked};
use super::frame::rows_in_workgroup;
use crate::contract::Program;

/// Over all of a submission's invocations. A GPU of 100 GFLOPS takes a third of a second, and Windows resets a device
/// after two.
const MAX_SUBMITTED_OPERATIONS: usize = 1 << 35;
/// The default limits on a dispatch and on a buffer.
const MAX_WORKGROUPS: usize = 65_535;
const MAX_BUFFER_BYTES: usize = 128 << 20;

/// How a job is cut up.
#[derive(Debug, PartialEq)]
pub(super) struct Portions {
    /// The rows of one dispatch.
    pub window_rows: usize,
    /// The dispatches of one submission.
    pub dispatches: usize,
}

impl Portions {
    pub fn of(program: &Program, state_bytes: usize, rows: usize) -> Self {
        let (together, for_row) = (rows_in_workgroup(program.lanes), program.lanes * program.operations.max(1));
        let fitting = (MAX_SUBMITTED_OPERATIONS / for_row).min(MAX_BUFFER_BYTES / state_bytes);
        let window_rows = rows.min((fitting / together).clamp(1, MAX_WORKGROUPS) * together);
        Self { window_rows, dispatches: (MAX_SUBMITTED_OPERATIONS / (for_row * window_rows)).max(1) }
    }
}

impl Device {
    /// `program` has its frame around it. `None` if the driver refuses it, as FXC does where a workgroup's memory steers
    /// the way to a barrier. That is no fault in the device's other kernels.
    pub fn compiled(&self, program: &Program) -> Option<Compiled> {
        let mut pipelines = locked(&self.pipelines);
        if let Some(compiled) = pipelines.get(&program.source) {
            return compiled.clone();
        }
        let scopes = [ErrorFilter::Validation, ErrorFilter::Internal].map(|kind| self.handle.push_error_scope(kind));
        let pipeline = self.compile(program);
        let errors: Vec<_> = scopes.into_iter().rev().filter_map(|scope| pollster::block_on(scope.pop())).collect();
        let outcome = errors.first().map_or_else(|| state_bytes(&program.source), |error| Err(error.to_string()));
        let outcome = outcome.inspect_err(|cause| drop(self.refusal.set(in_one_line(cause))));
        let compiled = outcome.ok().map(|state_bytes| Compiled { pipeline, state_bytes });
        pipelines.insert(program.source.clone(), compiled.clone());
        self.cache.iter().for_each(PipelineCache::save);
        self.note_progress();
        compiled
    }

    fn compile(&self, program: &Program) -> wgpu::ComputePipeline {
        let source = wgpu::ShaderSource::Wgsl(program.source.as_str().into());
        let checks = wgpu::ShaderRuntimeChecks {
            force_loop_bounding: !program.driver_unrolls,
            ..wgpu::ShaderRuntimeChecks::checked()
        };
        // SAFETY: every loop in `shaders/` has a counter that ends it. wgpu's own counters would keep drivers
        // from unrolling the loops, and so the arrays out of registers. Bounds checks stay on.
        #[allow(unsafe_code)]
        let module = unsafe {
            self.handle.create_shader_module_trusted(wgpu::ShaderModuleDescriptor { label: None, source }, checks)
        };
        let layout = self.handle.create_pipeline_layout(&wgpu::PipelineLayoutDescriptor {
            label: None,
            bind_group_layouts: &[Some(&self.layout)],
            immediate_size: 0,
        });
        self.handle.create_compute_pipeline(&wgpu::ComputePipelineDescriptor {
            label: None,
            layout: Some(&layout),
            module: &module,
            entry_point: Some("main"),
            compilation_options: wgpu::PipelineCompilationOptions {
                constants: &[("IS_SOFTWARE", self.is_software.into())],
                ..Default::default()
            },
            cache: self.cache.as_ref().map(|cache| &cache.handle),
        })
    }
}

fn state_bytes(source: &str) -> Result<usize, String> {
    let module = naga::front::wgsl::parse_str(source).map_err(|error| error.emit_to_string(source))?;
    let state = module.types.iter().find(|(_, found)| found.name.as_deref() == Some("Kept"));
    Ok(state.ok_or("the kernel has no `Kept`")?.1.inner.size(module.to_ctx()) as usize)
}

/// A compiler's message can run to pages.
fn in_one_line(message: &str) -> String {
    message.split_whitespace().take(40).collect::<Vec<_>>().join(" ")
}
