//! `airsweep bench`

use std::io::Write;
use std::path::{Path, PathBuf};
use std::time::Instant;

use super::{console, example};
use crate::engine::{Backend, Engine, Options};
use crate::error::{Error, Result};
use crate::gpu;
use crate::output::{self, Destination};
use crate::plan::{Plan, Sweep};

const BUILT_IN: [&str; 3] = ["poisson", "bursty", "queue"];
/// A case is repeated until it has had this long, and its best time is kept.
const SECONDS_FOR_A_CASE: f64 = 1.5;

#[derive(clap::Args)]
pub(super) struct Arguments {
    /// Sweep files to time [default: the examples poisson, bursty and queue]
    sweeps: Vec<PathBuf>,
    /// Time a software GPU too, which takes minutes and says nothing about a real one
    #[arg(long)]
    software_gpu: bool,
}

pub(super) fn run(arguments: &Arguments) -> Result<()> {
    let built_in = BUILT_IN.iter().filter(|_| arguments.sweeps.is_empty());
    let built_in = built_in.map(|name| Ok((name.to_string(), Sweep::from_toml(example::text_of(name)?)?.plan()?)));
    let own = arguments.sweeps.iter().map(|path| Ok((path.display().to_string(), Sweep::from_file(path)?.plan()?)));
    let plans: Vec<(String, Plan)> = built_in.chain(own).collect::<Result<_>>()?;

    let cpu = Options::default().backend(Backend::Cpu);
    let mut cases = vec![(cpu.clone().threads(1), ""), (cpu, "")];
    let adapter = gpu::adapters().into_iter().next().filter(|adapter| adapter.is_hardware() || arguments.software_gpu);
    let caveat = |adapter: gpu::Adapter| if adapter.is_hardware() { "" } else { ", software rendering" };
    cases.extend(adapter.map(|adapter| (Options::default().backend(Backend::Gpu), caveat(adapter))));

    let folder = tempfile::tempdir().map_err(|cause| Error::io("make a temporary folder", &cause))?;
    let (os, arch) = (std::env::consts::OS, std::env::consts::ARCH);
    console::print(&format!("airsweep {} on {os} {arch}\n\n", env!("CARGO_PKG_VERSION")))?;
    console::print(
        "| sweep | device | threads | points/s | to Parquet (s) | compute alone (s) | its bytes alone (s) | solved again |\n",
    )?;
    console::print("|---|---|---|---|---|---|---|---|\n")?;
    for (name, plan) in &plans {
        for (options, caveat) in
            cases.iter().filter(|(options, _)| options.backend != Backend::Gpu || plan.has_shader())
        {
            let engine = Engine::new(plan, options)?;
            let figures = measure(&engine, &folder.path().join("bench.parquet"))?;
            console::print(&format!(
                "| {name} | {}{caveat} | {} | {figures} |\n",
                engine.device().1,
                engine.threads()
            ))?;
        }
    }
    Ok(())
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

/// The last five cells of a row.
fn measure(engine: &Engine, path: &Path) -> Result<String> {
    let points = engine.plan.points();
    let compute = || engine.stream(engine.groups(0..points), |_, _| Ok(()), |_, ()| Ok(()));
    // On a GPU, a first pass compiles the shaders.
    let solved_again = if engine.device().0 == "gpu" {
        format!("{:.2} %", 100.0 * compute()?.share_solved_again())
    } else {
        String::new()
    };
    let alone = best_time(path, || compute().map(drop))?;
    let whole = best_time(path, || output::write(engine, &Destination::new(path)).map(drop))?;

    let failed = |cause| Error::io(format!("write {}", path.display()), &cause);
    let (bytes, block) = (path.metadata().map_err(failed)?.len() as usize, vec![1; 256 << 10]);
    let write_bytes = |mut file: std::fs::File| {
        (0..bytes).step_by(block.len()).try_for_each(|done| file.write_all(&block[..block.len().min(bytes - done)]))
    };
    let raw = best_time(path, || std::fs::File::create(path).and_then(write_bytes).map_err(failed))?;
    Ok(format!("{} | {whole:.3} | {alone:.3} | {raw:.3} | {solved_again}", console::rounded(points as f64 / whole, 3)))
}
