//! The kernels, with no output written, and the Parquet encoder: `cargo bench`, or `cargo bench -- NAME` for a few.

#[path = "generated/networks.rs"]
mod networks;

use std::path::Path;

use airsweep::{Backend, Destination, Options, Plan, Sweep};
use divan::Bencher;
use divan::counter::ItemsCount;
use parquet::arrow::ArrowWriter;
use parquet::basic::Compression;
use parquet::file::properties::{EnabledStatistics, WriterProperties};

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

/// A grid and a sample, solved and written on one thread. What a way of writing costs is its time less that of `nothing`.
#[divan::bench_group(sample_count = 5, sample_size = 1)]
mod encoding {
    use super::*;

    const WAYS: [&str; 5] = ["nothing", "own", "crate, Snappy", "crate, plain", "crate, small dictionaries"];

    #[divan::bench(args = WAYS)]
    fn grid(bencher: Bencher, way: &str) {
        write(bencher, "sweeps/poisson", way);
    }

    #[divan::bench(args = WAYS)]
    fn sample(bencher: Bencher, way: &str) {
        write(bencher, "benches/sweeps/poisson-sobol", way);
    }

    fn write(bencher: Bencher, sweep: &str, way: &str) {
        let plan = read(sweep).and_then(|sweep| sweep.plan()).expect("the sweep is valid");
        let options = Options::default().backend(Backend::Cpu).threads(1);
        let folder = tempfile::tempdir().expect("there is a temporary folder");
        let path = folder.path().join("out.parquet");
        bencher.with_inputs(|| drop(std::fs::remove_file(&path))).bench_local_values(|()| match way {
            "nothing" => drop(plan.run(&options, drop).expect("the CPU cannot fail")),
            "own" => drop(plan.write(&Destination::new(&path), &options).expect("the folder takes the file")),
            _ => with_crate(&plan, &options, &path, way).expect("the folder takes the file"),
        });
        if let Ok(file) = path.metadata() {
            print!("{:.1} MB ", file.len() as f64 / 1e6);
        }
    }

    /// With the row groups and the statistics of airsweep's own files.
    fn with_crate(plan: &Plan, options: &Options, path: &Path, way: &str) -> Result<(), Box<dyn std::error::Error>> {
        let alike = WriterProperties::builder()
            .set_max_row_group_row_count(Some(65_536))
            .set_statistics_enabled(EnabledStatistics::Chunk);
        let properties = match way {
            "crate, Snappy" => alike.set_compression(Compression::SNAPPY),
            "crate, plain" => alike.set_dictionary_enabled(false),
            _ => alike.set_dictionary_page_size_limit(16 << 10),
        };
        let mut writer = ArrowWriter::try_new(std::fs::File::create(path)?, plan.schema(), Some(properties.build()))?;
        plan.run(options, |batch| writer.write(&batch).expect("the batch has the plan's schema"))?;
        Ok(writer.into_inner()?.sync_all()?)
    }
}
