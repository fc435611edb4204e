//! `airsweep bench`

use std::io::Write;
use std::path::{Path, PathBuf};
use std::time::Instant;

use super::console;
use crate::engine::{Backend, Engine, Options, samples};
use crate::error::{Error, Result};
use crate::gpu;
use crate::plan::{Plan, Sweep};
use crate::writer::{self, Destination};

/// A name, a sweep file, and a parameter that is set to other values.
type Case = (&'static str, &'static str, Option<(&'static str, &'static str)>);

/// Four grids, a sample, and a twentieth of a million searches.
const BUILT_IN: [Case; 6] = [
    ("poisson", include_str!("../../sweeps/poisson.toml"), None),
    ("bursty", include_str!("../../sweeps/bursty.toml"), None),
    ("queue", include_str!("../../sweeps/queue.toml"), None),
    ("coupled", include_str!("../../benches/sweeps/coupled.toml"), None),
    ("poisson-sobol", include_str!("../../benches/sweeps/poisson-sobol.toml"), None),
    (
        "poisson-searches",
        include_str!("../../benches/sweeps/poisson-searches.toml"),
        Some(("payload_bits", "{ from = 2160, to = 10000, step = 160 }")),
    ),
];
/// A case is repeated until it has had this long, and its best time is kept.
const SECONDS_FOR_A_CASE: f64 = 1.5;

#[derive(clap::Args)]
pub(super) struct Arguments {
    /// Sweep files to time [default: four grids, a sample and a set of searches]
    sweeps: Vec<PathBuf>,
    /// Time a software GPU too, which takes minutes and says nothing about a real one
    #[arg(long)]
    software_gpu: bool,
    /// Hold the GPU's rows against the CPU's, and time nothing
    #[arg(long)]
    errors_only: bool,
}

pub(super) fn run(arguments: &Arguments) -> Result<()> {
    let built_in = BUILT_IN.iter().filter(|_| arguments.sweeps.is_empty());
    let built_in = built_in.map(|(name, text, change)| {
        let mut sweep = Sweep::from_toml(text)?;
        if let Some((name, values)) = change {
            sweep.set(name, values)?;
        }
        Ok((name.to_string(), sweep.plan()?))
    });
    let own = arguments.sweeps.iter().map(|path| Ok((path.display().to_string(), Sweep::from_file(path)?.plan()?)));
    let plans: Vec<(String, Plan)> = built_in.chain(own).collect::<Result<_>>()?;

    let adapter = gpu::adapters().into_iter().next().filter(|adapter| adapter.is_hardware() || arguments.software_gpu);
    let caveat =
        if adapter.as_ref().is_some_and(|adapter| !adapter.is_hardware()) { ", software rendering" } else { "" };
    let on_gpu = |plan: &Plan| adapter.is_some() && plan.has_shader();
    let [cpu, gpu] = [Backend::Cpu, Backend::Gpu].map(|backend| Options::default().backend(backend));
    let folder = tempfile::tempdir().map_err(|cause| Error::io("make a temporary folder", &cause))?;
    let path = folder.path().join("bench.parquet");

    let (os, arch) = (std::env::consts::OS, std::env::consts::ARCH);
    console::print(&format!("airsweep {} on {os} {arch}\n", env!("CARGO_PKG_VERSION")))?;
    if adapter.is_some() {
        let samples = samples::sweeps().filter(|_| arguments.sweeps.is_empty()).map(|sweep| sweep?.plan());
        let samples: Vec<Plan> = samples.collect::<Result<_>>()?;
        let own = plans.iter().map(|(_, plan)| plan).filter(|_| !arguments.sweeps.is_empty());
        qualify(samples.iter().chain(own).filter(|plan| plan.has_shader()), &gpu)?;
    } else if arguments.errors_only {
        return Err(Error::failure("there is no GPU to check; see `airsweep devices`, or add --software-gpu"));
    }
    if arguments.errors_only {
        return Ok(());
    }
    print_header(&[
        "sweep",
        "device",
        "threads",
        "points/s",
        "to Parquet (s)",
        "compute alone (s)",
        "its bytes alone (s)",
    ])?;
    for (name, plan) in &plans {
        let cases = [(cpu.clone().threads(1), ""), (cpu.clone(), "")];
        for (options, caveat) in cases.into_iter().chain(on_gpu(plan).then(|| (gpu.clone(), caveat))) {
            let engine = Engine::new(plan, &options)?;
            let (device, threads, speeds) = (engine.device().1, engine.threads(), speeds(&engine, &path)?);
            console::print(&format!("| {name} | {device}{caveat} | {threads} | {speeds} |\n"))?;
        }
    }
    if plans.iter().any(|(_, plan)| on_gpu(plan)) {
        print_header(&[
            "sweep on the GPU",
            "steps a row",
            "workgroup busy",
            "bytes up",
            "bytes down",
            "host (µs a point)",
            "solved again",
            "most that any GPU could gain",
        ])?;
    }
    for (name, plan) in plans.iter().filter(|(_, plan)| on_gpu(plan)) {
        let [cpu, gpu] = [&cpu, &gpu].map(|options| options.clone().threads(1));
        let figures = shader_figures(&Engine::new(plan, &gpu)?, &Engine::new(plan, &cpu)?, &path)?;
        console::print(&format!("| {name} | {figures} |\n"))?;
    }
    Ok(())
}

/// Prints each kernel's worst error. It is an error if one is out of bounds, or if the device fails.
fn qualify<'a>(plans: impl Iterator<Item = &'a Plan>, options: &Options) -> Result<()> {
    let mut faulty = 0;
    for (number, plan) in plans.enumerate() {
        if number == 0 {
            print_header(&["kernel", "rows", "worst error, of its bound", "where"])?;
        }
        let (findings, summary) = Engine::new(plan, options)?.audit_every_row()?;
        for ((variant, searches), found) in &findings {
            let (model, frame) = (&plan.model_name, if *searches { " in a search" } else { "" });
            let (rows, percent, place) = (found.rows, 100.0 * found.share, &found.description);
            console::print(&format!("| {model} {variant:?}{frame} | {rows} | {percent:.1} % | {place} |\n"))?;
            faulty += usize::from(!found.is_within_bounds());
        }
        if let Some(failure) = summary.gpu_failure() {
            return Err(Error::failure(format!("the GPU failed: {failure}")));
        } else if let Some(remark) = summary.gpu_refusal().or(findings.is_empty().then_some("it vouched for no row")) {
            console::print(&format!("| {} | 0 | | {remark} |\n", plan.model_name))?;
        }
    }
    match faulty {
        0 => Ok(()),
        _ => Err(Error::failure(format!("{faulty} of this GPU's kernels are out of bounds; use --backend cpu"))),
    }
}

fn print_header(names: &[&str]) -> Result<()> {
    console::print(&format!("\n| {} |\n{}|\n", names.join(" | "), "|---".repeat(names.len())))
}

/// `path` is removed before each try, so that no try pays for replacing it.
fn best_time(path: &Path, mut work: impl FnMut() -> Result<()>) -> Result<f64> {
    let (started, mut best) = (Instant::now(), f64::INFINITY);
    while started.elapsed().as_secs_f64() < SECONDS_FOR_A_CASE {
        let _ = std::fs::remove_file(path);
        let start = Instant::now();
        work()?;
        best = best.min(start.elapsed().as_secs_f64());
    }
    Ok(best)
}

/// The last four cells of a row of the first table.
fn speeds(engine: &Engine, path: &Path) -> Result<String> {
    let points = engine.plan.points();
    if engine.is_on_gpu() {
        // A first pass compiles the shaders.
        engine.for_each_batch(drop)?;
    }
    let alone = best_time(path, || engine.for_each_batch(drop).map(drop))?;
    let whole = best_time(path, || writer::write_file(engine, &Destination::new(path)).map(drop))?;

    let failed = |cause| Error::io(format!("write {}", path.display()), &cause);
    let (bytes, block) = (path.metadata().map_err(failed)?.len() as usize, vec![1; 256 << 10]);
    let write_bytes = |mut file: std::fs::File| {
        (0..bytes).step_by(block.len()).try_for_each(|done| file.write_all(&block[..block.len().min(bytes - done)]))
    };
    let raw = best_time(path, || std::fs::File::create(path).and_then(write_bytes).map_err(failed))?;
    Ok(format!("{} | {whole:.3} | {alone:.3} | {raw:.3}", console::rounded(points as f64 / whole, 3)))
}

/// The rest of a row of the second table. The engines have one thread each, so the time that the GPU's does not wait is
/// the host's. A run cannot take less than that, however fast the device.
fn shader_figures(on_gpu: &Engine, on_cpu: &Engine, path: &Path) -> Result<String> {
    let write = |engine| writer::write_file(engine, &Destination::new(path));
    let cpu_seconds = best_time(path, || write(on_cpu).map(drop))?;
    let solved_again = 100.0 * on_gpu.for_each_batch(drop)?.share_solved_again();
    let (mut usage, mut host_seconds) = (on_gpu.take_gpu_usage(), f64::INFINITY);
    best_time(path, || {
        let started = Instant::now();
        write(on_gpu)?;
        usage = on_gpu.take_gpu_usage();
        host_seconds = host_seconds.min(started.elapsed().saturating_sub(usage.waited).as_secs_f64());
        Ok(())
    })?;
    if usage.rows == 0 {
        return Ok(format!(" | | | | | {solved_again:.2} % | "));
    }
    let points = on_gpu.plan.points() as f64;
    let (steps, busy) = (usage.steps_for_a_row(), 100.0 * usage.occupancy());
    let [up, down] = [usage.bytes_up, usage.bytes_down].map(|bytes| bytes as f64 / points);
    let (host, ceiling) = (1e6 * host_seconds / points, cpu_seconds / host_seconds);
    Ok(format!("{steps:.1} | {busy:.0} % | {up:.1} | {down:.0} | {host:.2} | {solved_again:.2} % | {ceiling:.1} times"))
}
