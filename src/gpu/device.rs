//! An open device, and what is known of its health.

use std::collections::HashMap;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, OnceLock, PoisonError};

use super::cache::PipelineCache;
use super::{Adapter, Usage};

#[derive(Clone)]
pub(super) struct Compiled {
    pub pipeline: wgpu::ComputePipeline,
    /// The size of what a row keeps between dispatches.
    pub state_bytes: usize,
}

pub(super) struct Device {
    pub handle: wgpu::Device,
    pub queue: wgpu::Queue,
    pub layout: wgpu::BindGroupLayout,
    pub is_software: bool,
    /// By source text, which several variants may share. `None` for one that the driver refused.
    pub pipelines: Mutex<HashMap<String, Option<Compiled>>>,
    /// What the driver said of the first of those.
    pub refusal: OnceLock<String>,
    pub cache: Option<PipelineCache>,
    /// Why the device can no longer be trusted.
    pub failure: Arc<OnceLock<String>>,
    /// Counts what has been compiled, submitted or finished. It stands still on a device that hangs.
    progress: AtomicU64,
    usage: Mutex<Usage>,
}

impl Device {
    pub fn open(adapter: &Adapter) -> Result<Self, wgpu::RequestDeviceError> {
        let descriptor = wgpu::DeviceDescriptor {
            required_features: adapter.handle.features() & wgpu::Features::PIPELINE_CACHE,
            required_limits: wgpu::Limits::downlevel_defaults(),
            ..Default::default()
        };
        let (handle, queue) = pollster::block_on(adapter.handle.request_device(&descriptor))?;
        let failure = Arc::new(OnceLock::new());
        let (on_loss, on_error) = (failure.clone(), failure.clone());
        handle.set_device_lost_callback(move |reason, message| {
            drop(on_loss.set(format!("it was lost ({reason:?}) {message}")))
        });
        handle.on_uncaptured_error(Arc::new(move |error: wgpu::Error| drop(on_error.set(error.to_string()))));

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
            handle.create_bind_group_layout(&wgpu::BindGroupLayoutDescriptor { label: None, entries: &entries });
        let (pipelines, refusal, progress, usage) = Default::default();
        let cache = PipelineCache::open(&handle, &adapter.info);
        let is_software = !adapter.is_hardware();
        Ok(Self { handle, queue, layout, is_software, pipelines, refusal, cache, failure, progress, usage })
    }

    pub fn usage(&self) -> MutexGuard<'_, Usage> {
        locked(&self.usage)
    }

    pub fn note_progress(&self) {
        self.progress.fetch_add(1, Ordering::Relaxed);
    }

    pub fn progress(&self) -> u64 {
        self.progress.load(Ordering::Relaxed)
    }
}

pub(super) fn locked<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
