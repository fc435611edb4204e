//! `airsweep devices`

use super::console;
use crate::error::Result;
use crate::simd::InstructionSet;

pub(super) fn run() -> Result<()> {
    let sets: Vec<&str> = InstructionSet::available().into_iter().map(InstructionSet::name).collect();
    let text =
        format!("cpu: {}; instruction sets {}\n", console::threads(rayon::current_num_threads()), sets.join(", "));
    console::print(&(text + &gpu_lines()))
}

#[cfg(not(feature = "gpu"))]
fn gpu_lines() -> String {
    format!("gpu: none; {}\n", crate::Error::left_out("gpu", "finding one"))
}

#[cfg(feature = "gpu")]
fn gpu_lines() -> String {
    let (adapters, mut text) = (crate::gpu::adapters(), String::new());
    for adapter in &adapters {
        let (info, caveat) = (&adapter.info, if adapter.is_hardware() { "" } else { "; used only with --backend gpu" });
        text += &format!(
            "gpu: {} ({}, {}, {} {}){caveat}\n",
            info.name,
            adapter.kind(),
            info.backend,
            info.driver,
            info.driver_info
        );
    }
    if adapters.is_empty() {
        text += "gpu: none was found; it takes a Vulkan, Metal or DX12 driver\n";
    }
    text
}
