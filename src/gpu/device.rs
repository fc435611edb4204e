//! An open device, its compiled kernels, and what happens when it is lost.

use std::collections::HashMap;
use std::sync::{Arc, Mutex, MutexGuard, OnceLock, PoisonError};

use super::dispatch::Kernel;
use super::{Adapter, Usage};
use crate::contract::{Packer, Points, Results, Shader};
use crate::error::{Error, Result, contain_panic};

pub(crate) struct Gpu {
    pub name: String,
    pub(super) device: wgpu::Device,
    pub(super) queue: wgpu::Queue,
    pub(super) layout: wgpu::BindGroupLayout,
    /// By source text, which several variants may share.
    pipelines: Mutex<HashMap<String, wgpu::ComputePipeline>>,
    /// Why the device can no longer be trusted.
    failure: Arc<OnceLock<String>>,
    usage: Mutex<Usage>,
}

impl Gpu {
    pub fn open(adapter: &Adapter) -> Result<Self> {
        let name = format!("{} ({})", adapter.info.name, adapter.info.backend);
        let descriptor =
            wgpu::DeviceDescriptor { required_limits: wgpu::Limits::downlevel_defaults(), ..Default::default() };
        let (device, queue) = pollster::block_on(adapter.handle.request_device(&descriptor))
            .map_err(|cause| Error::failure(format!("cannot open {name}: {cause}; try --backend cpu")))?;
        let failure = Arc::new(OnceLock::new());
        let (on_loss, on_error) = (failure.clone(), failure.clone());
        device.set_device_lost_callback(move |reason, message| {
            drop(on_loss.set(format!("it was lost ({reason:?}) {message}")))
        });
        device.on_uncaptured_error(Arc::new(move |error: wgpu::Error| drop(on_error.set(error.to_string()))));

        let storage = |read_only| wgpu::BufferBindingType::Storage { read_only };
        let entry = |(binding, ty)| wgpu::BindGroupLayoutEntry {
            binding,
            visibility: wgpu::ShaderStages::COMPUTE,
            ty: wgpu::BindingType::Buffer { ty, has_dynamic_offset: false, min_binding_size: None },
            count: None,
        };
        let entries: Vec<_> = (0..)
            .zip([wgpu::BufferBindingType::Uniform, storage(true), storage(false), storage(false)])
            .map(entry)
            .collect();
        let layout =
            device.create_bind_group_layout(&wgpu::BindGroupLayoutDescriptor { label: None, entries: &entries });
        Ok(Self { name, device, queue, layout, pipelines: Mutex::default(), failure, usage: Mutex::default() })
    }

    pub fn failure(&self) -> Option<&str> {
        self.failure.get().map(String::as_str)
    }

    pub fn usage(&self) -> MutexGuard<'_, Usage> {
        self.usage.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Solves what it can. Returns the other rows, in order: all of them, once the device has failed.
    pub fn solve(&self, shader: &dyn Shader, points: &Points, results: &mut Results) -> Vec<usize> {
        let mut solved = vec![false; points.len()];
        if self.failure().is_none()
            && let Err(cause) =
                contain_panic(|| self.run(shader, points, results, &mut solved)).and_then(|outcome| outcome)
        {
            self.failure.get_or_init(|| cause);
        }
        let has_failed = self.failure().is_some();
        (0..points.len()).filter(|&row| has_failed || !solved[row]).collect()
    }

    /// Everything is submitted before anything is awaited, so uploads and read-backs overlap the dispatches.
    fn run(
        &self,
        shader: &dyn Shader,
        points: &Points,
        results: &mut Results,
        solved: &mut [bool],
    ) -> Result<(), String> {
        let mut packer = Packer::default();
        shader.pack(points, &mut packer);
        let outputs = shader.outputs();
        let mut submitted = Vec::new();
        for job in packer.jobs {
            let (program, inputs) = (shader.program(job.variant), job.inputs.len() / job.rows);
            let pipeline =
                self.pipeline(super::complete_source(&program, inputs, outputs.len()), program.driver_unrolls);
            submitted.push(self.submit(&Kernel { pipeline, program, outputs: outputs.len() }, job));
        }
        submitted.into_iter().try_for_each(|work| self.collect(work, &outputs, results, solved))
    }

    fn pipeline(&self, source: String, driver_unrolls: bool) -> wgpu::ComputePipeline {
        let mut pipelines = self.pipelines.lock().unwrap_or_else(PoisonError::into_inner);
        pipelines.entry(source).or_insert_with_key(|source| self.compile(source, driver_unrolls)).clone()
    }

    fn compile(&self, source: &str, driver_unrolls: bool) -> wgpu::ComputePipeline {
        let descriptor = wgpu::ShaderModuleDescriptor { label: None, source: wgpu::ShaderSource::Wgsl(source.into()) };
        let checks =
            wgpu::ShaderRuntimeChecks { force_loop_bounding: !driver_unrolls, ..wgpu::ShaderRuntimeChecks::checked() };
        // SAFETY: every loop in `shaders/` has a counter that ends it. wgpu's own counters would keep drivers
        // from unrolling the loops, and so the arrays out of registers. Bounds checks stay on.
        #[allow(unsafe_code)]
        let module = unsafe { self.device.create_shader_module_trusted(descriptor, checks) };
        let layout = self.device.create_pipeline_layout(&wgpu::PipelineLayoutDescriptor {
            label: None,
            bind_group_layouts: &[Some(&self.layout)],
            immediate_size: 0,
        });
        self.device.create_compute_pipeline(&wgpu::ComputePipelineDescriptor {
            label: None,
            layout: Some(&layout),
            module: &module,
            entry_point: Some("main"),
            compilation_options: wgpu::PipelineCompilationOptions::default(),
            cache: None,
        })
    }
}
