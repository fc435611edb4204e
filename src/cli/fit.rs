//! `airsweep fit`

use std::io::Write;
use std::path::{Path, PathBuf};

use clap::{ValueEnum, value_parser};

use super::arguments::ThreadArguments;
use super::console;
use crate::engine::Backend;
use crate::error::{Error, Result};
use crate::files::PendingFile;
use crate::models::traffic::process::LARGEST_FRAME_BATCH;
use crate::models::traffic::{Bmap, Descriptors};
use crate::trace::fit::{Fitter, MAX_PHASES, Settings, Structure};
use crate::trace::read::{self, Framing, Layout, Packets, Times, Unit};
use crate::trace::{Statistics, Trace};

/// Among fewer gaps, one may well be longer than the rest together.
const MIN_GAPS_TO_DOUBT: usize = 20;
/// A correlation below this is rounding.
const MIN_CORRELATION: f64 = 1e-12;

#[derive(Clone, Copy, PartialEq, ValueEnum)]
enum Kind {
    /// Any jumps, with batches
    Bmap,
    /// Any jumps, with one frame for each packet
    Map,
    /// Poisson arrivals at a rate that depends on the phase
    Mmpp,
}

#[derive(clap::Args)]
pub(super) struct Arguments {
    /// Numbers, CSV, Parquet, pcap or pcapng, gzipped or not; - for standard input
    trace: PathBuf,
    /// The number of phases
    #[arg(long, value_name = "M", value_parser = value_parser!(u32).range(1..=MAX_PHASES as i64))]
    phases: u32,
    /// The file to write, for a sweep to name as `file` under [traffic.NAME] [default: standard output]
    #[arg(short, long, value_name = "FIT.toml")]
    out: Option<PathBuf>,
    /// The kind of process
    #[arg(long, value_enum, default_value = "bmap", ignore_case = true)]
    kind: Kind,
    /// Count a packet as one frame for each N bytes or part of them
    #[arg(long, value_name = "N", value_parser = value_parser!(u32).range(1..))]
    frame_bytes: Option<u32>,
    /// Count a packet as 1 to B frames, by B equal bins up to the largest size
    #[arg(long, value_name = "B", conflicts_with = "frame_bytes")]
    #[arg(value_parser = value_parser!(u32).range(1..=LARGEST_FRAME_BATCH as i64))]
    size_bins: Option<u32>,
    /// What the times are [default: told from the column's name and values]
    #[arg(long, value_enum)]
    times: Option<Times>,
    /// The unit of the times [default: the one that the column's name ends in, or s]
    #[arg(long, value_enum)]
    unit: Option<Unit>,
    /// The column of the times: its name, or its position from 1
    #[arg(long, value_name = "COLUMN")]
    time_column: Option<String>,
    /// The column of the sizes in bytes
    #[arg(long, value_name = "COLUMN")]
    size_column: Option<String>,
    /// Use only the first N packets
    #[arg(long, value_name = "N", value_parser = value_parser!(u32).range(1..))]
    first: Option<u32>,
    /// How many first guesses to try
    #[arg(long, value_name = "N", default_value_t = 32, value_parser = value_parser!(u32).range(1..=1024))]
    starts: u32,
    /// The most steps of the last climb
    #[arg(long, value_name = "N", default_value_t = 2000, value_parser = value_parser!(u32).range(1..=100_000))]
    max_steps: u32,
    /// The seed of the first guesses
    #[arg(long, default_value_t = 1)]
    seed: u64,
    /// Also write the log-likelihood at each step of each start
    #[arg(long, value_name = "FILE.csv")]
    history: Option<PathBuf>,
    #[command(flatten)]
    threads: ThreadArguments,
    /// Replace files that exist
    #[arg(long)]
    overwrite: bool,
}

impl Arguments {
    fn framing(&self) -> Result<Framing> {
        let by_size = self.frame_bytes.map(Framing::Bytes).or(self.size_bins.map(Framing::Bins));
        if by_size.is_some() && self.kind != Kind::Bmap {
            Err(Error::input("packet sizes become batches, which only --kind bmap has"))
        } else if by_size.is_none() && self.size_column.is_some() {
            Err(Error::input("say how sizes become frames: --size-column needs --frame-bytes or --size-bins"))
        } else {
            Ok(by_size.unwrap_or(Framing::One))
        }
    }

    fn layout(&self, framing: Framing) -> Layout {
        Layout {
            times: self.times,
            unit: self.unit,
            time_column: self.time_column.clone(),
            size_column: self.size_column.clone(),
            with_sizes: framing != Framing::One,
            first: self.first.map(|first| first as usize),
        }
    }

    fn settings(&self) -> Settings {
        Settings {
            phases: self.phases as usize,
            structure: if self.kind == Kind::Mmpp { Structure::Modulated } else { Structure::General },
            starts: self.starts as usize,
            most_steps: self.max_steps as usize,
            seed: self.seed,
        }
    }
}

pub(super) fn run(arguments: &Arguments) -> Result<()> {
    let framing = arguments.framing()?;
    let pool = arguments.threads.options(Backend::Cpu).thread_pool()?;
    let packets = read::read(&arguments.trace, &arguments.layout(framing))?;
    let trace = packets.to_trace(framing)?;
    tell_reading(&packets, &trace, framing, arguments.kind);
    let fitter = Fitter::new(&trace, arguments.settings())?;
    // Opened first, so that a name that is taken does not cost a long fit.
    let create = |path: &Path| PendingFile::create(path, arguments.overwrite);
    let out = arguments.out.as_deref().filter(|path| path.as_os_str() != "-").map(create).transpose()?;
    let history = arguments.history.as_deref().map(create).transpose()?;

    let bar = console::progress_bar(fitter.work(), "gaps");
    let fit = pool.install(|| fitter.run(&|gaps| bar.inc(gaps)));
    bar.finish_and_clear();
    let fit = fit?;
    if !fit.converged {
        console::warn(&format!(
            "the likelihood was still rising after {} steps; raise --max-steps",
            arguments.max_steps
        ));
    }

    let mut comparison = compare(&trace, &fit.process);
    if framing != Framing::One {
        let payload_bits = (8.0 * packets.counted_bytes() / trace.frames()).round();
        comparison += &format!("payload_bits = {payload_bits} keeps the trace's bit rate\n");
    }
    let definition = fit.traffic_file(trace.gaps.len(), &comparison);
    if let Some(file) = history {
        save(file, &fit.history_table())?;
    }
    let Some(file) = out else { return console::print(&definition) };
    save(file, &definition)?;
    console::print(&format!("{comparison}log_likelihood = {:.3}\n", fit.log_likelihood))
}

fn save(mut file: PendingFile, text: &str) -> Result<()> {
    file.write_all(text.as_bytes()).map_err(|cause| Error::io("write the fit", &cause))?;
    file.publish()
}

fn tell_reading(packets: &Packets, trace: &Trace, framing: Framing, kind: Kind) {
    let (count, seconds) = (packets.gaps.len(), console::rounded(trace.seconds(), 6));
    console::note(&format!("read {count} packets over {seconds} s, from {}", packets.reading));
    packets.warnings.iter().for_each(|warning| console::warn(warning));
    let longest = trace.gaps.iter().copied().fold(0.0, f64::max);
    if trace.gaps.len() >= MIN_GAPS_TO_DOUBT && longest > trace.seconds() / 2.0 {
        console::warn(&format!("one gap of {} s is most of the trace; is a time wrong?", console::rounded(longest, 6)));
    }
    if packets.has_sizes && framing == Framing::One && kind == Kind::Bmap {
        console::note("each packet counts as one frame; --frame-bytes or --size-bins would use the sizes");
    }
    if kind != Kind::Bmap && trace.largest_batch() > 1 {
        let batches = trace.batches.iter().filter(|&&batch| batch > 1).count();
        console::warn(&format!("at {batches} instants several packets arrive together, so the fit has batches too"));
    }
}

/// The trace's descriptors beside the fit's.
fn compare(trace: &Trace, process: &Bmap) -> String {
    let (seen, fitted) = (Statistics::of(trace), Descriptors::of(process));
    let correlation = if fitted.correlation(1).abs() < MIN_CORRELATION { 0.0 } else { fitted.correlation(1) };
    let figures = [
        ("arrival_rate", seen.arrival_rate, fitted.arrival_rate),
        ("batch_rate", seen.batch_rate, fitted.batch_rate),
        ("batch_mean", seen.batch_mean, fitted.batch_mean),
        ("interarrival_scv", seen.interarrival_scv, fitted.interarrival_scv),
        ("lag1_correlation", seen.lag1_correlation, correlation),
        ("idc_1s", seen.idc_1s, fitted.idc(1.0)),
        ("idc_limit", f64::NAN, fitted.idc_limit()),
        ("hurst", seen.hurst, f64::NAN),
    ];
    let show = |value: f64| if value.is_finite() { console::rounded(value, 5) } else { "-".into() };
    let rows = figures.map(|(name, seen, fitted)| vec![name.into(), show(seen), show(fitted)]);
    console::table(&[&[["descriptor", "trace", "fit"].map(String::from).to_vec()][..], &rows].concat())
}
