//! AMD's compiler in Mesa's RADV, which makes a device that compiles but runs nothing. wgpu cannot open that one.
#![allow(unsafe_code)]

use std::collections::HashMap;

use ash::khr::pipeline_executable_properties as properties;
use ash::vk;

pub(super) struct NullDevice {
    _loader: ash::Entry,
    device: ash::Device,
    properties: properties::Device,
    layout: vk::PipelineLayout,
}

impl NullDevice {
    /// It exists only where `RADV_FORCE_FAMILY` names a chip.
    pub fn open() -> Option<Self> {
        // SAFETY: each call gets live handles and structures that outlast it. Nothing is destroyed before the process ends.
        unsafe {
            let loader = ash::Entry::load().ok()?;
            let application = vk::ApplicationInfo::default().api_version(vk::API_VERSION_1_3);
            let instance =
                loader.create_instance(&vk::InstanceCreateInfo::default().application_info(&application), None).ok()?;
            let is_null = |&found: &vk::PhysicalDevice| {
                let about = instance.get_physical_device_properties(found);
                about.device_name_as_c_str().is_ok_and(|name| name.to_bytes().starts_with(b"Null hardware"))
            };
            let physical = instance.enumerate_physical_devices().ok()?.into_iter().find(is_null)?;
            let queues = [vk::DeviceQueueCreateInfo::default().queue_priorities(&[1.0])];
            let extensions = [properties::NAME.as_ptr()];
            let mut feature =
                vk::PhysicalDevicePipelineExecutablePropertiesFeaturesKHR::default().pipeline_executable_info(true);
            let wanted = vk::DeviceCreateInfo::default().queue_create_infos(&queues);
            let wanted = wanted.enabled_extension_names(&extensions).push_next(&mut feature);
            let device = instance.create_device(physical, &wanted, None).unwrap();

            let bindings = [0, 1, 2, 3].map(|place| {
                let kind =
                    if place == 0 { vk::DescriptorType::UNIFORM_BUFFER } else { vk::DescriptorType::STORAGE_BUFFER };
                let binding = vk::DescriptorSetLayoutBinding::default().binding(place).descriptor_type(kind);
                binding.descriptor_count(1).stage_flags(vk::ShaderStageFlags::COMPUTE)
            });
            let set = vk::DescriptorSetLayoutCreateInfo::default().bindings(&bindings);
            let sets = [device.create_descriptor_set_layout(&set, None).unwrap()];
            let layout = vk::PipelineLayoutCreateInfo::default().set_layouts(&sets);
            let layout = device.create_pipeline_layout(&layout, None).unwrap();
            Some(Self { _loader: loader, properties: properties::Device::new(&instance, &device), device, layout })
        }
    }

    /// What the compiler says of a kernel, by its own names for the figures.
    pub fn compile(&self, spirv: &[u32]) -> HashMap<String, u64> {
        // SAFETY: as in `open`. naga has validated the module, and the figures that are read are all integers.
        unsafe {
            let module = self.device.create_shader_module(&vk::ShaderModuleCreateInfo::default().code(spirv), None);
            let stage = vk::PipelineShaderStageCreateInfo::default().stage(vk::ShaderStageFlags::COMPUTE);
            let wanted = vk::ComputePipelineCreateInfo::default()
                .flags(vk::PipelineCreateFlags::CAPTURE_STATISTICS_KHR)
                .stage(stage.module(module.unwrap()).name(c"main"))
                .layout(self.layout);
            let pipeline = self.device.create_compute_pipelines(vk::PipelineCache::null(), &[wanted], None).unwrap()[0];
            let executable = vk::PipelineExecutableInfoKHR::default().pipeline(pipeline);
            let figures = self.properties.get_pipeline_executable_statistics(&executable).unwrap();
            let whole = figures.iter().filter(|own| own.format == vk::PipelineExecutableStatisticFormatKHR::UINT64);
            whole.map(|own| (own.name_as_c_str().unwrap().to_string_lossy().into_owned(), own.value.u64)).collect()
        }
    }
}
