//! Runs with shaders that are wrong on purpose.

use std::cell::Cell;
use std::path::Path;

use arrow_array::RecordBatch;
use arrow_array::cast::AsArray;
use arrow_array::types::Float64Type;

use super::any_gpu;
use crate::contract::Program;
use crate::engine::Engine;
use crate::plan::Plan;
use crate::{Backend, Destination, Options, Summary, Sweep};

/// Two batches of a GPU's. Only the second has more than 256 stations.
const GRID: &str = "model = 'dcf-saturated'\noutputs = ['throughput_mbps']
    parameters = { stations = { from = 1, to = 300 }, window = { from = 16, to = 271 } }";
const SMALL_GRID: &str = "model = 'dcf-saturated'\noutputs = ['throughput_mbps']
    parameters = { stations = { from = 1, to = 40 }, window = { from = 16, to = 65 } }";
const SEARCH: &str = "model = 'dcf-poisson'\noutputs = ['delay_s']
    parameters = { stations = { from = 2, to = 30 }, buffer = 5, service = 'exponential' }
    search = { confirm = false, over = 'load', from = 0.01, to = 1, maximize = 'load', subject_to = 'LIMIT' }";

/// Where every kernel's outputs are ready, in a plain frame and in a search's.
const REPORT: &str = "var checked = marker;";
const JUDGE: &str = "var judged = Trial();";

fn plan(toml: &str) -> Plan {
    Sweep::from_toml(toml).unwrap().plan().unwrap()
}

fn on(backend: Backend) -> Options {
    Options::default().backend(backend).threads(1)
}

/// Some WGSL, and what is put after it in every kernel of the devices that this thread opens.
#[derive(Clone, Copy, Default)]
pub(in crate::gpu) struct Fault(Option<(&'static str, &'static str)>);

thread_local!(static FAULT: Cell<Fault> = Cell::default());

impl Fault {
    pub fn of_this_thread() -> Self {
        FAULT.get()
    }

    pub fn put_in(self, program: Program) -> Program {
        let Some((place, fault)) = self.0 else { return program };
        Program { source: program.source.replace(place, &format!("{place} {fault}")), ..program }
    }
}

/// False if there is no device to spoil.
fn spoil(place: &'static str, fault: &'static str) -> bool {
    FAULT.set(Fault(Some((place, fault))));
    any_gpu().is_some()
}

fn column(batch: &RecordBatch, name: &str) -> Vec<f64> {
    batch[name].as_primitive::<Float64Type>().values().to_vec()
}

/// The error of each row's `name` against a run on the CPU, and the summary.
fn errors(plan: &Plan, name: &str) -> (Vec<f64>, Summary) {
    let (batch, summary) = plan.collect(&on(Backend::Gpu)).unwrap();
    let expected = column(&plan.collect(&on(Backend::Cpu)).unwrap().0, name);
    (column(&batch, name).iter().zip(expected).map(|(own, right)| (own / right - 1.0).abs()).collect(), summary)
}

#[track_caller]
fn expect_takeover(summary: &Summary, cause: &str) {
    let text = summary.to_string();
    assert!(
        text.contains("the GPU failed, and the CPU took over: a row is out of bounds") && text.contains(cause),
        "{text}"
    );
}

#[test]
fn no_output_keeps_a_row_of_a_device_that_is_wrong_from_the_start() {
    const IS_WRITER: &str = "AIRSWEEP_TEST_WRITES";
    if !spoil(REPORT, "out.throughput_mbps *= 1.0003;") {
        return;
    }
    let (plan, folder) = (plan(SMALL_GRID), tempfile::tempdir().unwrap());
    let write = |destination: Destination| {
        let summary = plan.write(&destination, &on(Backend::Gpu)).unwrap();
        expect_takeover(&summary, "`throughput_mbps` is");
        assert_eq!(summary.solved_on().0, "cpu");
    };
    if std::env::var_os(IS_WRITER).is_some() {
        return write(Destination::new("-"));
    }
    let right = column(&plan.collect(&on(Backend::Cpu)).unwrap().0, "throughput_mbps");
    let expect_right = |found: Vec<f64>| {
        assert_eq!(found.len(), right.len());
        // A dataset that a GPU began is in f32.
        assert!(found.iter().zip(&right).all(|(own, right)| (own / right - 1.0).abs() < 1e-7));
    };

    // This test, in a process of its own, so that its standard output can be read.
    let mut writer = std::process::Command::new(std::env::current_exe().unwrap());
    let output = writer.args(["--exact", std::thread::current().name().unwrap()]).env(IS_WRITER, "1").output().unwrap();
    assert!(output.status.success());
    let text = String::from_utf8(output.stdout).unwrap();
    let mut lines = text.lines().filter(|line| line.contains(',')).map(|line| line.split(','));
    let place = lines.next().unwrap().position(|name| name == "throughput_mbps").unwrap();
    expect_right(lines.map(|mut cells| cells.nth(place).unwrap().parse().unwrap()).collect());

    let [file, dataset] = ["one.parquet", "dataset"].map(|name| folder.path().join(name));
    write(Destination::new(&file));
    expect_right(read(&file));

    write(Destination::new(&dataset).part_points(512));
    let mut parts: Vec<_> = std::fs::read_dir(&dataset).unwrap().map(|entry| entry.unwrap().path()).collect();
    parts.retain(|path| path.extension().is_some_and(|extension| extension == "parquet"));
    parts.sort();
    expect_right(parts.iter().flat_map(|part| read(part)).collect());
}

fn read(path: &Path) -> Vec<f64> {
    let file = std::fs::File::open(path).unwrap();
    let reader = parquet::arrow::arrow_reader::ParquetRecordBatchReader::try_new(file, 4096).unwrap();
    let widened = |batch: RecordBatch| arrow_cast::cast(&batch["throughput_mbps"], &arrow_schema::DataType::Float64);
    reader.flat_map(|batch| widened(batch.unwrap()).unwrap().as_primitive::<Float64Type>().values().to_vec()).collect()
}

#[test]
fn a_device_that_goes_wrong_later_keeps_only_the_batches_that_passed() {
    let plan = plan(GRID);
    let fault = "if cell.stations > 256.0 { out.throughput_mbps *= 2.0; }";
    if !spoil(REPORT, fault) {
        return;
    }
    let (errors, summary) = errors(&plan, "throughput_mbps");
    expect_takeover(&summary, "its earlier batches passed their checks");
    let (first, second) = errors.split_at(65_536);
    assert!(first.iter().all(|&error| error < 1e-4) && second.iter().all(|&error| error < 1e-12));
    assert_eq!(summary.solved_again_on_cpu(), second.len() as u64);
}

#[test]
fn a_wrong_search_is_done_again_on_the_cpu() {
    let (on_device, from_host) = ("delay_s <= 0.005", "2 * delay_s <= 0.01");
    let cases = [
        (on_device, JUDGE, "out.delay_s *= 0.99;", "`delay_s` is"),
        // The outputs are right in these two, and only the steps are wrong.
        (on_device, "fn aim() -> bool {", "if !is_scanning() { return false; }", "passed over"),
        (on_device, "*judged = found;", "(*judged).broken = 1u;", "passed over"),
        (on_device, "*judged = found;", "(*judged).broken = 0u;", "not allowed"),
        (from_host, REPORT, "out.delay_s *= 0.99;", "`delay_s` is"),
    ];
    for (limit, place, fault, cause) in cases {
        let plan = plan(&SEARCH.replace("LIMIT", limit));
        if !spoil(place, fault) {
            return;
        }
        let (errors, summary) = errors(&plan, "load");
        expect_takeover(&summary, cause);
        assert!(!summary.used_gpu() && errors.iter().all(|&error| error < 3e-5), "{fault}: {errors:?}");
    }
}

#[test]
fn checking_every_row_finds_a_single_wrong_one() {
    let plan = plan(SMALL_GRID);
    let fault = "if batch_row == 777u { out.throughput_mbps *= 1.0005; }";
    if !spoil(REPORT, fault) {
        return;
    }
    let worst = Engine::new(&plan, &on(Backend::Gpu)).unwrap().audit_every_row().unwrap().0.pop_first().unwrap().1;
    assert!(worst.rows == 2000 && (worst.share - 5.0).abs() < 0.1 && worst.description.contains("at point 777,"));
}

#[test]
fn a_kernel_that_the_driver_refuses_leaves_its_rows_to_the_cpu() {
    let plan = plan(SMALL_GRID);
    // The WGSL is valid, but no device has workgroups so large.
    if !spoil("@workgroup_size(WORKGROUP_SIZE", "* 1000u") {
        return;
    }
    let (errors, summary) = errors(&plan, "throughput_mbps");
    assert!(summary.gpu_failure().is_none() && summary.notes()[0].contains("refused a kernel"), "{summary}");
    assert!(errors.iter().all(|&error| error < 1e-12));
}
