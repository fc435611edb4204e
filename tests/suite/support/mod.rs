//! What the tests share.

pub mod cautions;
pub mod figures;
pub mod golden;
pub mod reference_cell;

use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::sync::OnceLock;

use airsweep::arrow_array::cast::AsArray;
use airsweep::arrow_array::types::{Float64Type, Int64Type};
use airsweep::arrow_array::{Array, RecordBatch};
use airsweep::arrow_schema::DataType;
use airsweep::{Backend, ErrorKind, Options, Summary, Sweep};
use rand::SeedableRng;

pub type Random = rand_xoshiro::Xoshiro256PlusPlus;

pub fn seeded(seed: u64) -> Random {
    Random::seed_from_u64(seed)
}

pub fn log_uniform(random: &mut Random, from: f64, to: f64) -> f64 {
    from * (to / from).powf(rand::RngExt::random(random))
}

pub fn repository(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(path)
}

pub fn cpu() -> Options {
    Options::default().backend(Backend::Cpu)
}

/// The CPU with each instruction set that this machine has, the widest first.
pub fn instruction_sets() -> Vec<Options> {
    let mut names = Vec::new();
    #[cfg(target_arch = "x86_64")]
    {
        names.extend(is_x86_feature_detected!("avx512vl").then_some("avx512"));
        names.extend((is_x86_feature_detected!("avx2") && is_x86_feature_detected!("fma")).then_some("avx2"));
    }
    names.extend(cfg!(target_arch = "aarch64").then_some("neon"));
    names.into_iter().chain(["scalar"]).map(|name| cpu().instruction_set(name)).collect()
}

/// Says, past the test harness's capture, that a test did not run. `requirement` names the variable that forbids it.
pub fn skip(requirement: &str, needs: &str) {
    assert!(std::env::var_os(requirement).is_none(), "{requirement} is set, and this test needs {needs}");
    let name = std::thread::current().name().unwrap_or_default().to_owned();
    std::io::stderr().write_all(format!("SKIPPED {name}: it needs {needs}\n").as_bytes()).unwrap();
}

/// `None`, aloud, on a machine with no adapter.
pub fn gpu() -> Option<Options> {
    static FOUND: OnceLock<bool> = OnceLock::new();
    if *FOUND.get_or_init(|| !Folder::new().run(&["devices"]).out.contains("gpu: none")) {
        return Some(Options::default().backend(Backend::Gpu));
    }
    skip("AIRSWEEP_REQUIRE_GPU", "a GPU adapter");
    None
}

pub struct Rows {
    pub batch: RecordBatch,
    pub summary: Summary,
}

impl Rows {
    pub fn of(sweep: &Sweep, options: &Options) -> Self {
        let plan = sweep.plan().unwrap_or_else(|error| panic!("{error}"));
        let (batch, summary) = plan.collect(options).unwrap_or_else(|error| panic!("{error}"));
        // The CPU's rows would hide the fault of a shader.
        assert!(summary.gpu_failure().is_none() && !summary.to_string().contains("refused a kernel"), "{summary}");
        Self { batch, summary }
    }

    pub fn len(&self) -> usize {
        self.batch.num_rows()
    }

    pub fn names(&self) -> Vec<&str> {
        self.batch.schema_ref().fields().iter().map(|field| field.name().as_str()).collect()
    }

    fn array(&self, name: &str) -> &dyn Array {
        self.batch.column_by_name(name).unwrap_or_else(|| panic!("no column {name} in {:?}", self.names()))
    }

    /// NaN for null, and 0 or 1 for a flag.
    pub fn get(&self, name: &str, row: usize) -> f64 {
        let array = self.array(name);
        match array.data_type() {
            _ if array.is_null(row) => f64::NAN,
            DataType::Int64 => array.as_primitive::<Int64Type>().value(row) as f64,
            DataType::Boolean => f64::from(u8::from(array.as_boolean().value(row))),
            _ => array.as_primitive::<Float64Type>().value(row),
        }
    }

    pub fn column(&self, name: &str) -> Vec<f64> {
        (0..self.len()).map(|row| self.get(name, row)).collect()
    }

    pub fn text(&self, name: &str, row: usize) -> &str {
        self.array(name).as_string::<i32>().value(row)
    }
}

/// Runs the text of a sweep file on the CPU.
pub fn solve(toml: &str) -> Rows {
    Rows::of(&Sweep::from_toml(toml).unwrap_or_else(|error| panic!("{error}")), &cpu())
}

/// Like `airsweep eval`: `settings` are NAME=VALUE, with spaces between them.
pub fn eval(model: &str, settings: &str) -> Rows {
    eval_with(model, settings, &cpu())
}

pub fn eval_with(model: &str, settings: &str, options: &Options) -> Rows {
    let mut sweep = Sweep::for_model(model);
    for (name, value) in settings.split_whitespace().map(|setting| setting.split_once('=').unwrap()) {
        sweep.set(name, value).unwrap();
    }
    Rows::of(&sweep, options)
}

/// Runs a sweep over a `points` file with the given CSV text.
pub fn solve_points(toml: &str, csv: &str, options: &Options) -> Rows {
    let folder = Folder::new();
    folder.write("points.csv", csv);
    let sweep = Sweep::from_file(folder.write("sweep.toml", format!("points = 'points.csv'\n{toml}")));
    Rows::of(&sweep.unwrap_or_else(|error| panic!("{error}")), options)
}

/// The message with which a sweep is refused as bad input.
pub fn refusal(toml: &str) -> String {
    let error =
        Sweep::from_toml(toml).and_then(|sweep| sweep.plan()).err().unwrap_or_else(|| panic!("accepted:\n{toml}"));
    assert_eq!(error.kind(), ErrorKind::BadInput);
    error.to_string()
}

/// Equal to a relative tolerance, or both below `floor`.
pub fn agree(found: f64, expected: f64, tolerance: f64, floor: f64) -> bool {
    (found - expected).abs() <= tolerance * expected.abs() || (found.abs() < floor && expected.abs() < floor)
}

#[track_caller]
pub fn assert_close(found: f64, expected: f64, tolerance: f64) {
    assert!(agree(found, expected, tolerance, 0.0), "{found} is not within {tolerance:e} of {expected}");
}

#[track_caller]
pub fn assert_mentions(text: &str, parts: &[&str]) {
    for part in parts {
        assert!(text.contains(part), "`{part}` is not in: {text}");
    }
}

/// A temporary folder to run the command in.
pub struct Folder(tempfile::TempDir);

pub struct Outcome {
    pub code: Option<i32>,
    pub out: String,
    pub err: String,
}

impl Outcome {
    pub fn of(command: &mut Command) -> Self {
        let output = command.output().unwrap();
        let text = |bytes: &[u8]| String::from_utf8_lossy(bytes).into_owned();
        Self { code: output.status.code(), out: text(&output.stdout), err: text(&output.stderr) }
    }

    /// Checks the exit status.
    #[track_caller]
    pub fn exits(self, code: i32) -> Self {
        assert_eq!(self.code, Some(code), "{}{}", self.out, self.err);
        self
    }
}

impl Folder {
    pub fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, contents: impl AsRef<[u8]>) -> PathBuf {
        std::fs::write(self.path(name), contents).unwrap();
        self.path(name)
    }

    pub fn command(&self, arguments: &[&str]) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_airsweep"));
        command.args(arguments).current_dir(self.0.path());
        command
    }

    pub fn run(&self, arguments: &[&str]) -> Outcome {
        Outcome::of(&mut self.command(arguments))
    }
}

/// How many cases a property test tries. `AIRSWEEP_TEST_SCALE` multiplies it, for a longer hunt.
pub fn cases(usual: usize) -> usize {
    usual * std::env::var("AIRSWEEP_TEST_SCALE").map_or(1, |scale| scale.parse().unwrap())
}

/// The names of the files below a folder, hidden ones too, in order.
pub fn files_below(folder: &Path) -> Vec<String> {
    let mut names = Vec::new();
    for entry in std::fs::read_dir(folder).into_iter().flatten().map(Result::unwrap) {
        let name = entry.file_name().into_string().unwrap();
        match entry.path().is_dir() {
            true => names.extend(files_below(&entry.path()).iter().map(|inner| format!("{name}/{inner}"))),
            false => names.push(name),
        }
    }
    names.sort();
    names
}

/// A Parquet file, or the parts of a dataset one after another, and the last footer.
pub fn read_parquet(path: &Path) -> (RecordBatch, std::collections::HashMap<String, String>) {
    let parts = files_below(path).into_iter().filter(|name| name.ends_with(".parquet")).map(|name| path.join(name));
    let (mut batches, mut schema) = (Vec::new(), None);
    for file in if path.is_dir() { parts.collect() } else { vec![path.to_owned()] } {
        let reader =
            parquet::arrow::arrow_reader::ParquetRecordBatchReaderBuilder::try_new(std::fs::File::open(file).unwrap())
                .unwrap();
        schema = Some(reader.schema().clone());
        batches.extend(reader.build().unwrap().map(Result::unwrap));
    }
    let schema = schema.expect("there are no Parquet files");
    let bare = std::sync::Arc::new(airsweep::arrow_schema::Schema::new(schema.fields().clone()));
    (arrow_select::concat::concat_batches(&bare, &batches).unwrap(), schema.metadata().clone().into_iter().collect())
}
