//! `airsweep fit`

use std::io::Write;
use std::path::{Path, PathBuf};
use std::str::FromStr;

use clap::builder::{PossibleValuesParser, TypedValueParser};

use super::arguments::ThreadArguments;
use super::console;
use crate::contract::Choice;
use crate::error::{Error, Result};
use crate::files::{PendingFile, refuse_replacing};
use crate::{Backend, FitOptions, FitTarget, ProcessKind, TimeKind, TimeUnit, Trace, TraceOptions};

fn words<T: Choice + FromStr<Err = Error> + Send + Sync>() -> impl TypedValueParser<Value = T> {
    PossibleValuesParser::new(T::ALL.iter().map(|(_, word)| *word)).try_map(|word| word.parse::<T>())
}

#[derive(clap::Args)]
pub(super) struct Arguments {
    /// A capture, a table, a list of times, a MATLAB file, or text from tcpdump, tshark, ns-2 or ns-3; - for standard input
    trace: PathBuf,
    /// The number of phases, from 1 to 16, or to 32 with --match likelihood. Start with 6
    #[arg(long, value_name = "M")]
    phases: usize,
    /// The file to write, for a sweep to name as `file` under [traffic.NAME] [default: standard output]
    #[arg(short, long, value_name = "FIT.toml")]
    out: Option<PathBuf>,
    /// What to match: the delay and loss that the trace causes in queues, or the likelihood
    #[arg(long = "match", value_name = "WHAT", value_parser = words::<FitTarget>(), default_value = "queueing", ignore_case = true)]
    target: FitTarget,
    /// The kind of process: map has one frame for each packet, and in mmpp arrivals leave the phase as it is
    #[arg(long, value_parser = words::<ProcessKind>(), default_value = "bmap", ignore_case = true)]
    kind: ProcessKind,
    /// Count a packet as one frame for each N bytes or part of them
    #[arg(long, value_name = "N")]
    frame_bytes: Option<u32>,
    /// Count a packet as 1 to B frames, by B equal bins up to the largest size
    #[arg(long, value_name = "B", conflicts_with = "frame_bytes")]
    size_bins: Option<u32>,
    /// What the times are [default: told from the column's name and values]
    #[arg(long, value_parser = words::<TimeKind>())]
    times: Option<TimeKind>,
    /// The unit of the times [default: the one that the column's name ends in, or s if they have fractions]
    #[arg(long, value_parser = words::<TimeUnit>())]
    unit: Option<TimeUnit>,
    /// The column of the times: its name, or its position from 1
    #[arg(long, value_name = "COLUMN")]
    time_column: Option<String>,
    /// The column of the sizes in bytes
    #[arg(long, value_name = "COLUMN")]
    size_column: Option<String>,
    /// Count only a capture's packets from or to this IP address, network or MAC address
    #[arg(long, alias = "host")]
    address: Option<String>,
    /// Count only a capture's packets from this address
    #[arg(long, value_name = "ADDRESS", alias = "src")]
    source: Option<String>,
    /// Count only a capture's packets to this address
    #[arg(long, value_name = "ADDRESS", alias = "dst")]
    destination: Option<String>,
    /// Count only a capture's packets from or to this port
    #[arg(long)]
    port: Option<u16>,
    /// Count only a capture's packets of tcp, udp, icmp, sctp, arp, ipv4, ipv6 or an IP protocol's number
    #[arg(long, alias = "proto")]
    protocol: Option<String>,
    /// Count only the arrivals at one queue: FROM-TO in an ns-2 trace, and NODE-DEVICE in ns-3; or all
    #[arg(long)]
    queue: Option<String>,
    /// Use only the first N packets
    #[arg(long, value_name = "N")]
    first: Option<usize>,
    /// How many first guesses to try
    #[arg(long, value_name = "N", default_value_t = 32)]
    starts: usize,
    /// The most steps of the last climb
    #[arg(long, value_name = "N", default_value_t = 2000)]
    max_steps: usize,
    /// The seed of the first guesses
    #[arg(long, default_value_t = 1)]
    seed: u64,
    /// Also write the log-likelihood or the misfit at each step of each start
    #[arg(long, value_name = "FILE.csv")]
    history: Option<PathBuf>,
    /// Also draw the delays of the trace and of the fit, as SVG or PNG
    #[arg(long, value_name = "FILE")]
    plot: Option<PathBuf>,
    #[command(flatten)]
    threads: ThreadArguments,
    /// Replace files that exist
    #[arg(long)]
    overwrite: bool,
}

impl Arguments {
    fn reading(&self) -> TraceOptions {
        let mut reading = self.times.into_iter().fold(TraceOptions::default(), TraceOptions::times);
        reading = self.unit.into_iter().fold(reading, TraceOptions::unit);
        reading = self.time_column.iter().fold(reading, TraceOptions::time_column);
        reading = self.size_column.iter().fold(reading, TraceOptions::size_column);
        reading = self.frame_bytes.into_iter().fold(reading, TraceOptions::frame_bytes);
        reading = self.size_bins.into_iter().fold(reading, TraceOptions::size_bins);
        reading = self.address.iter().fold(reading, TraceOptions::address);
        reading = self.source.iter().fold(reading, TraceOptions::source);
        reading = self.destination.iter().fold(reading, TraceOptions::destination);
        reading = self.protocol.iter().fold(reading, TraceOptions::protocol);
        reading = self.queue.iter().fold(reading, TraceOptions::queue);
        reading = self.port.into_iter().fold(reading, TraceOptions::port);
        self.first.into_iter().fold(reading, TraceOptions::first)
    }

    fn settings(&self) -> FitOptions {
        FitOptions::new(self.phases)
            .matching(self.target)
            .kind(self.kind)
            .starts(self.starts)
            .max_steps(self.max_steps)
            .seed(self.seed)
    }
}

pub(super) fn run(arguments: &Arguments) -> Result<()> {
    #[cfg(feature = "plot")]
    arguments.plot.as_deref().map(crate::analysis::canvas::is_png).transpose()?;
    #[cfg(not(feature = "plot"))]
    arguments.plot.iter().try_for_each(|_| Err(Error::left_out("plot", "--plot")))?;
    let trace = Trace::read(&arguments.trace, &arguments.reading())?;
    let seconds = console::rounded(trace.seconds(), 6);
    console::note(&format!("read {} packets over {seconds} s, from {}", trace.packets(), trace.reading()));
    tell(trace.notes(), trace.warnings());
    // Opened first, so that a name that is taken does not cost a long fit.
    let create = |path: &Path| {
        refuse_replacing(path, [&arguments.trace]).and_then(|()| PendingFile::create(path, arguments.overwrite))
    };
    let out = arguments.out.as_deref().filter(|path| path.as_os_str() != "-").map(create).transpose()?;
    let history = arguments.history.as_deref().map(create).transpose()?;
    #[cfg(feature = "plot")]
    let picture = arguments.plot.as_deref().map(create).transpose()?;

    let options = arguments
        .threads
        .options(Backend::Cpu)
        .observer(console::progress(if arguments.target == FitTarget::Queueing { "steps" } else { "gaps" }));
    let fit = trace.fit(&arguments.settings(), &options)?;
    drop(options);
    tell(&fit.notes[trace.notes().len()..], &fit.warnings[trace.warnings().len()..]);
    if let Some(file) = history {
        save(file, fit.history_csv().as_bytes())?;
    }
    #[cfg(feature = "plot")]
    if let Some((file, path)) = picture.zip(arguments.plot.as_ref()) {
        save(file, &fit.picture(path)?)?;
    }
    let Some(file) = out else { return console::print(&fit.to_toml()) };
    save(file, fit.to_toml().as_bytes())?;
    console::print(&format!("{}\nlog_likelihood = {:.3}\n", fit.comparison(), fit.log_likelihood))
}

fn tell(notes: &[String], warnings: &[String]) {
    notes.iter().for_each(|note| console::note(note));
    console::warn_of(warnings);
}

fn save(mut file: PendingFile, contents: &[u8]) -> Result<()> {
    file.write_all(contents).map_err(|cause| Error::io("write the fit", &cause))?;
    file.publish()
}
