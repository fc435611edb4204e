//! The kernels, with no output written: `cargo bench`, or `cargo bench -- NAME` for a few.

#[path = "generated/networks.rs"]
mod networks;

use std::path::Path;

use airsweep::{Backend, Options, Plan, Sweep};
use divan::Bencher;
use divan::counter::ItemsCount;

fn main() {
    divan::main();
}

fn time(bencher: Bencher, sweep: airsweep::Result<Sweep>, options: Options) {
    let plan: Plan = sweep.and_then(|sweep| sweep.plan()).expect("a benchmark's sweep is valid");
    let options = options.backend(Backend::Cpu);
    bencher
        .counter(ItemsCount::new(plan.points()))
        .bench_local(|| plan.run(&options, drop).expect("the CPU cannot fail"));
}

fn read(path: &str) -> airsweep::Result<Sweep> {
    Sweep::from_file(Path::new(env!("CARGO_MANIFEST_DIR")).join(format!("{path}.toml")))
}

/// On one thread, with the widest instruction set or the one that `AIRSWEEP_SIMD` names.
#[divan::bench(args = ["poisson", "bursty", "queue"], sample_count = 3, sample_size = 1)]
fn one_core(bencher: Bencher, name: &str) {
    time(bencher, read(&format!("sweeps/{name}")), Options::default().threads(1));
}

#[divan::bench(
    args = ["poisson-sobol", "poisson-searches", "multihop", "diffusion-queue", "diffusion-transient", "dcf-sim"],
    sample_count = 1,
    sample_size = 1
)]
fn all_cores(bencher: Bencher, name: &str) {
    time(bencher, read(&format!("benches/sweeps/{name}")), Options::default());
}

#[divan::bench(args = [50, 200, 800], sample_count = 3, sample_size = 1)]
fn bursty_by_buffer(bencher: Bencher, buffer: usize) {
    let sweep =
        read("sweeps/bursty").and_then(|mut sweep| sweep.set("buffer", buffer)?.set("stations", "5,20").cloned());
    time(bencher, sweep, Options::default());
}

#[divan::bench(sample_count = 5, sample_size = 1)]
fn large_mesh(bencher: Bencher) {
    time(bencher, Sweep::from_toml(&networks::large_mesh()), Options::default());
}

/// Planning is timed too, since it builds the tree.
#[divan::bench(args = [10_000, 40_000], sample_count = 5, sample_size = 1)]
fn large_lan(bencher: Bencher, clients: usize) {
    let sweep = Sweep::from_toml(&networks::large_lan(clients)).expect("the sweep is valid");
    bencher
        .bench_local(|| sweep.plan().and_then(|plan| plan.run(&Options::default(), drop)).expect("the sweep is valid"));
}
