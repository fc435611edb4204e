//! `airsweep generate`

use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};

use flate2::Compression;
use flate2::write::GzEncoder;
use rand::SeedableRng;

use super::console;
use crate::contract::{Column, Declaration, Fallback, Points, Setup};
use crate::error::{Error, Location, Result};
use crate::files::PendingFile;
use crate::input::{self, Entry, Value};
use crate::models::simulation::{Random, Sampler};
use crate::models::traffic::{Bmap, TrafficParameters};
use crate::plan::Sweep;

const DEFAULT_FRAMES: u64 = 100_000;
/// The most frames and silent jumps that a trace may be expected to take.
const MAX_EVENTS: f64 = 1e10;

#[derive(clap::Args)]
pub(super) struct Arguments {
    /// poisson, video, voice, a name that --sweep defines, or a file such as `airsweep fit` writes
    traffic: String,
    /// A sweep file whose [traffic.NAME] tables to use
    #[arg(long, value_name = "SWEEP.toml")]
    sweep: Option<PathBuf>,
    /// Frames a second [default: the rate of traffic that was typed in or fitted]
    #[arg(long, value_name = "RATE", alias = "rate")]
    arrival_rate: Option<f64>,
    /// The largest batch of batch-modulated traffic
    #[arg(long, value_name = "B")]
    max_batch: Option<f64>,
    /// A batch size's chance over that of one frame fewer, in batch-modulated traffic
    #[arg(long, value_name = "Q")]
    batch_ratio: Option<f64>,
    /// Stop after the batch that reaches this many frames [default: 100000]
    #[arg(long, value_name = "N", alias = "count")]
    frames: Option<u64>,
    /// Stop at this time instead
    #[arg(long, value_name = "S", conflicts_with = "frames")]
    seconds: Option<f64>,
    /// The seed of the random numbers
    #[arg(long, default_value_t = 1)]
    seed: u64,
    /// The CSV file to write, gzipped if it ends in .gz [default: standard output]
    #[arg(short, long, value_name = "FILE")]
    out: Option<PathBuf>,
    /// Replace the file if it exists
    #[arg(long)]
    overwrite: bool,
}

impl Arguments {
    /// The `traffic` section to read, and the name of the traffic in it or built in.
    fn section(&self) -> Result<(Option<Entry>, &str)> {
        if let Some(path) = &self.sweep {
            // A plan has the files that its tables name read in.
            let (plan, source) = (Sweep::from_file(path)?.plan()?, Location::new(&path.display().to_string()));
            let section = plan.resolved.get("traffic").map(|json| Entry::from_json("traffic", json, &source));
            return Ok((section, &self.traffic));
        } else if !self.traffic.contains(['.', '/', '\\']) {
            return Ok((None, &self.traffic));
        }
        let document = input::read_document(Path::new(&self.traffic))?;
        if document.get("model").is_some() {
            return Err(document.error("this is a sweep; give the traffic's name, and the sweep as --sweep"));
        }
        let location = document.location.clone();
        let tables = vec![Entry { key: self.traffic.clone(), ..document }];
        Ok((Some(Entry { key: "traffic".into(), value: Value::Table(tables), location }), &self.traffic))
    }

    fn process(&self) -> Result<Bmap> {
        let (section, name) = self.section()?;
        let setup =
            Setup { sections: section.iter().map(|section| ("traffic", section)).collect(), ..Setup::default() };
        let mut model = Declaration::default();
        let ids = TrafficParameters::declare(&setup, &mut model, "poisson", &[])?;
        model.warnings.iter().for_each(|warning| console::warn(warning));

        let mut point = Points { indices: vec![0], columns: vec![Column::Constant(f64::NAN); model.parameters.len()] };
        let choice = model[ids.traffic].value_of_word(name).map_err(Error::input)?;
        for (id, given) in
            [(ids.traffic, Some(choice)), (ids.max_batch, self.max_batch), (ids.batch_ratio, self.batch_ratio)]
        {
            let default = if let Fallback::Value(default) = model[id].fallback { default } else { f64::NAN };
            let value = given.unwrap_or(default);
            if !model[id].accepts(value) {
                return Err(Error::input(model[id].refusal(&value.to_string())));
            }
            point.columns[id.0] = Column::Constant(value);
        }
        let given_rate = self.arrival_rate.map(|rate| in_range("--arrival-rate", rate)).transpose()?;
        let rate = ids.rate_or_own(&point, 0, given_rate.unwrap_or(f64::NAN));
        if rate.is_nan() {
            return Err(Error::input(format!("the traffic `{name}` has no rate of its own; pass --arrival-rate")));
        }
        ids.process(&point, 0, rate).map_err(Error::input)
    }
}

fn in_range(option: &str, value: f64) -> Result<f64> {
    let refusal = || Error::input(format!("{option} must be above 0, from 1e-100 to 1e100, not {value:?}"));
    Some(value).filter(|value| (1e-100..=1e100).contains(value)).ok_or_else(refusal)
}

struct Generator {
    sampler: Sampler,
    horizon: f64,
    frames: u64,
    seed: u64,
}

impl Generator {
    /// One line for each frame, so the frames of a batch have equal timestamps.
    fn write(&self, out: impl Write) -> io::Result<()> {
        let mut out = BufWriter::with_capacity(1 << 16, out);
        let (mut random, mut digits) = (Random::seed_from_u64(self.seed), zmij::Buffer::new());
        let (mut source, mut left) = (self.sampler.start(self.horizon, &mut random), self.frames);
        out.write_all(b"time_s\n")?;
        while left > 0 && source.time.is_finite() {
            let time = digits.format_finite(source.time);
            for _ in 0..source.frames {
                out.write_all(time.as_bytes())?;
                out.write_all(b"\n")?;
            }
            left = left.saturating_sub(source.frames.into());
            self.sampler.advance(&mut source, self.horizon, &mut random);
        }
        out.flush()
    }
}

pub(super) fn run(arguments: &Arguments) -> Result<()> {
    let sampler = Sampler::new(&arguments.process()?);
    let (horizon, frames) = match arguments.seconds {
        Some(seconds) => (in_range("--seconds", seconds)?, u64::MAX),
        None => (f64::INFINITY, arguments.frames.unwrap_or(DEFAULT_FRAMES)),
    };
    let events = horizon.min(frames as f64 / sampler.arrival_rate) * sampler.event_rate.max(sampler.arrival_rate);
    if events > MAX_EVENTS {
        return Err(Error::input(format!(
            "that would take about {events:.1e} frames and changes of phase, above the limit of {MAX_EVENTS:e}"
        )));
    }
    let generator = Generator { sampler, horizon, frames, seed: arguments.seed };
    let Some(path) = arguments.out.as_deref().filter(|path| path.as_os_str() != "-") else {
        return generator.write(io::stdout().lock()).map_err(|cause| Error::io("write standard output", &cause));
    };
    let mut file = PendingFile::create(path, arguments.overwrite)?;
    let written = if path.extension().is_some_and(|ending| ending.eq_ignore_ascii_case("gz")) {
        let mut encoder = GzEncoder::new(&mut file, Compression::fast());
        generator.write(&mut encoder).and_then(|()| encoder.try_finish())
    } else {
        generator.write(&mut file)
    };
    written.map_err(|cause| Error::io(format!("write {}", path.display()), &cause))?;
    file.publish()
}
