//! Every kernel through a real GPU's compiler. `RADV_FORCE_FAMILY=navi21` turns it on, for this test alone: the others
//! would take the device that it makes for a card.

use naga::back::spv;
use naga::proc::{BoundsCheckPolicies, BoundsCheckPolicy};

use super::compilers::{SampleKernel, in_each_frame, kernels};
use super::radv::NullDevice;
use super::skip;
use crate::Sweep;
use crate::contract::Packer;

const MAX_SPILLED_REGISTERS: u64 = 200;
/// The compiler gives the memory of a whole wave.
const INVOCATIONS_IN_WAVE: u64 = 64;

/// What this process has used. Linux counts it in hundredths.
fn processor_seconds() -> f64 {
    let status = std::fs::read_to_string("/proc/self/stat").unwrap();
    let after_name = status.rsplit(") ").next().unwrap().split(' ');
    after_name.skip(11).take(2).map(|ticks| ticks.parse::<f64>().unwrap() / 100.0).sum()
}

/// As wgpu writes it for this driver.
fn spirv(kernel: &SampleKernel) -> Vec<u32> {
    let options = spv::Options {
        lang_version: (1, 3),
        zero_initialize_workgroup_memory: spv::ZeroInitializeWorkgroupMemoryMode::Native,
        force_loop_bounding: !kernel.driver_unrolls,
        bounds_check_policies: BoundsCheckPolicies { index: BoundsCheckPolicy::Restrict, ..Default::default() },
        ..Default::default()
    };
    spv::write_vec(&kernel.module, &kernel.info, &options, None).unwrap()
}

/// The kernels of a sweep's first point. Those of `bss` grow with the sweep's groups and flows.
fn of_sweep(name: &str, sweep: Sweep) -> Vec<SampleKernel> {
    let plan = sweep.plan().unwrap();
    let Some(shader) = plan.model.shader() else { return Vec::new() };
    let mut packer = Packer::default();
    shader.pack(&plan.batch(0..1), &mut packer);
    in_each_frame(name, shader, &plan.declaration, packer.jobs[0].variant)
}

#[test]
fn every_kernel_suits_a_radeon() {
    let Some(device) = NullDevice::open() else { return skip("RADV_FORCE_FAMILY", "RADV's null device") };
    println!("| kernel | compiles in (s) | vector registers | spilled | scratch (bytes) | code (KiB) |");
    let mut faults = Vec::new();
    // `AIRSWEEP_TEST_SWEEP` names a sweep file to try in place of all these.
    let all = match std::env::var_os("AIRSWEEP_TEST_SWEEP") {
        Some(path) => of_sweep("its own", Sweep::from_file(path).unwrap()),
        None => {
            let mut all = kernels(|shader| [shader.sample_variants(), shader.largest_variants()].concat());
            let hall = Sweep::from_file("benches/sweeps/hall.toml").unwrap();
            let mut richest = hall.clone();
            let features = [("phy", "80211be"), ("links", "2"), ("ofdma_users", "4"), ("far_frame_error_prob", "0.1")];
            for (name, value) in
                features.into_iter().chain([("call_access_category", "video"), ("stream_access_category", "video")])
            {
                richest.set(name, value).unwrap();
            }
            all.extend([of_sweep("hall", hall), of_sweep("hall with every feature", richest)].into_iter().flatten());
            all
        }
    };
    for kernel in all {
        let (spirv, started) = (spirv(&kernel), processor_seconds());
        let (figures, seconds) = (device.compile(&spirv), processor_seconds() - started);
        let [registers, spilled, scratch, code] =
            ["VGPRs", "Spilled VGPRs", "Scratch size", "Code size"].map(|name| figures[name]);
        let (name, scratch, code) = (kernel.name, scratch / INVOCATIONS_IN_WAVE, code.div_ceil(1024));
        println!("| {name} | {seconds:.1} | {registers} | {spilled} | {scratch} | {code} |");
        // The seconds are not judged: one kernel's vary threefold on one machine.
        if spilled > MAX_SPILLED_REGISTERS {
            faults.push(name);
        }
    }
    assert!(faults.is_empty(), "these spill too much: {faults:?}");
}
