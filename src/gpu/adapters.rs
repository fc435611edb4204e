//! The GPUs that this machine has.

use wgpu::DeviceType;

pub(crate) struct Adapter {
    pub(super) handle: wgpu::Adapter,
    pub info: wgpu::AdapterInfo,
}

impl Adapter {
    pub fn is_hardware(&self) -> bool {
        matches!(self.info.device_type, DeviceType::DiscreteGpu | DeviceType::IntegratedGpu | DeviceType::VirtualGpu)
    }

    pub fn kind(&self) -> &'static str {
        match self.info.device_type {
            DeviceType::DiscreteGpu => "discrete",
            DeviceType::IntegratedGpu => "integrated",
            DeviceType::VirtualGpu => "virtual",
            DeviceType::Cpu => "software",
            DeviceType::Other => "unknown",
        }
    }
}

/// Best first. `WGPU_BACKEND` and `WGPU_ADAPTER_NAME` narrow the choice, as in other wgpu programs.
pub(crate) fn adapters() -> Vec<Adapter> {
    let descriptor = wgpu::InstanceDescriptor::new_without_display_handle_from_env();
    let backends = descriptor.backends;
    let handles = pollster::block_on(wgpu::Instance::new(descriptor).enumerate_adapters(backends));
    let wanted = std::env::var("WGPU_ADAPTER_NAME").unwrap_or_default().to_lowercase();
    let all = handles.into_iter().map(|handle| Adapter { info: handle.get_info(), handle });
    let mut found: Vec<Adapter> = all.filter(|adapter| adapter.info.name.to_lowercase().contains(&wanted)).collect();
    found.sort_by_key(|adapter| (!adapter.is_hardware(), adapter.info.device_type != DeviceType::DiscreteGpu));
    found
}

pub(crate) fn hardware_adapter() -> Option<Adapter> {
    // Loading the Vulkan drivers takes as long as a small sweep, and on Linux a GPU always has a device node.
    let nodes = ["/dev/dri", "/dev/nvidiactl", "/dev/dxg", "/dev/mali0", "/dev/kgsl-3d0", "/dev/nvmap"];
    if cfg!(target_os = "linux") && !nodes.iter().any(|node| std::path::Path::new(node).exists()) {
        return None;
    }
    adapters().into_iter().find(Adapter::is_hardware)
}
