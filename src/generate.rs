//! Drawing a trace from traffic.

use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};

use flate2::Compression;
use flate2::write::GzEncoder;
use rand::SeedableRng;

use crate::contract::{Column, Declaration, Fallback, Points, Setup};
use crate::engine::Options;
use crate::error::{Error, Location, Result};
use crate::files::{PendingFile, refuse_replacing};
use crate::input::{self, Entry, Value};
use crate::models::simulation::{Random, Sampler};
use crate::models::traffic::TrafficParameters;
use crate::plan::Sweep;

const DEFAULT_FRAMES: u64 = 100_000;
/// The most frames and silent jumps that a trace may be expected to take.
const MAX_EVENTS: f64 = 1e10;
/// The most frames that are handed over in memory.
const MAX_HELD_FRAMES: f64 = 1e8;
/// The observer hears of this many frames at a time.
const REPORTED_FRAMES: u64 = 1 << 16;

#[derive(Clone, Copy, Debug)]
enum Length {
    Frames(u64),
    Seconds(f64),
}

/// Draws a trace from traffic. The source starts in its stationary phase at time 0.
///
/// ```
/// use airsweep::{Generator, Options};
///
/// let times = Generator::new("poisson").arrival_rate(1000.0).seconds(10.0).times(&Options::default())?;
/// assert!((9500..10_500).contains(&times.len()));
/// # Ok::<(), airsweep::Error>(())
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct Generator {
    traffic: String,
    sweep: Option<PathBuf>,
    arrival_rate: Option<f64>,
    max_batch: Option<f64>,
    batch_ratio: Option<f64>,
    length: Length,
    seed: u64,
    overwrite: bool,
}

impl Generator {
    /// `traffic` is `poisson`, `video`, `voice`, a name that [`Self::sweep`] defines, or the path of a fit's file.
    pub fn new(traffic: impl Into<String>) -> Self {
        Self {
            traffic: traffic.into(),
            sweep: None,
            arrival_rate: None,
            max_batch: None,
            batch_ratio: None,
            length: Length::Frames(DEFAULT_FRAMES),
            seed: 1,
            overwrite: false,
        }
    }

    /// Uses the `[traffic.NAME]` tables of this sweep file.
    pub fn sweep(self, path: impl Into<PathBuf>) -> Self {
        Self { sweep: Some(path.into()), ..self }
    }

    /// Scales the traffic to this many frames a second. Traffic that was typed in or fitted has a rate of its own.
    pub fn arrival_rate(self, rate: f64) -> Self {
        Self { arrival_rate: Some(rate), ..self }
    }

    /// Sets the largest batch of batch-modulated traffic.
    pub fn max_batch(self, frames: u32) -> Self {
        Self { max_batch: Some(frames.into()), ..self }
    }

    /// Sets a batch size's chance over that of one frame fewer, in batch-modulated traffic.
    pub fn batch_ratio(self, ratio: f64) -> Self {
        Self { batch_ratio: Some(ratio), ..self }
    }

    /// Stops after the batch that reaches this many frames, in place of 100,000.
    pub fn frames(self, frames: u64) -> Self {
        Self { length: Length::Frames(frames), ..self }
    }

    /// Stops at this time instead.
    pub fn seconds(self, seconds: f64) -> Self {
        Self { length: Length::Seconds(seconds), ..self }
    }

    /// Seeds the random numbers.
    pub fn seed(self, seed: u64) -> Self {
        Self { seed, ..self }
    }

    /// Lets [`Self::write`] replace a file.
    pub fn overwrite(self, overwrite: bool) -> Self {
        Self { overwrite, ..self }
    }

    /// Each frame's time in seconds. The observer of `options` hears of the progress and of any warnings.
    pub fn times(&self, options: &Options) -> Result<Vec<f64>> {
        let (drawing, mut times) = (self.prepare(options)?, Vec::new());
        if drawing.expected_frames() > MAX_HELD_FRAMES {
            return Err(Error::input(format!("at most {MAX_HELD_FRAMES:e} frames are held in memory; write a file")));
        }
        drawing.for_each_batch(&mut |time, frames| {
            times.extend(std::iter::repeat_n(time, frames as usize));
            Ok(())
        })?;
        Ok(times)
    }

    /// Writes those times as the CSV column `time_s`: gzipped if `path` ends in `.gz`, and to standard output for `-`.
    pub fn write(&self, path: impl AsRef<Path>, options: &Options) -> Result<()> {
        let (path, drawing) = (path.as_ref(), self.prepare(options)?);
        if path.as_os_str() == "-" {
            return drawing.write(&mut io::stdout().lock(), &|cause| Error::io("write standard output", &cause));
        }
        let failed = |cause| Error::io(format!("write {}", path.display()), &cause);
        let sources = match &self.sweep {
            Some(sweep) => Sweep::from_file(sweep)?.plan()?.sources,
            None => Vec::from_iter(self.is_file().then(|| PathBuf::from(&self.traffic))),
        };
        refuse_replacing(path, sources)?;
        let mut file = PendingFile::create(path, self.overwrite)?;
        if path.extension().is_some_and(|ending| ending.eq_ignore_ascii_case("gz")) {
            let mut encoder = GzEncoder::new(&mut file, Compression::fast());
            drawing.write(&mut encoder, &failed)?;
            encoder.try_finish().map_err(failed)?;
        } else {
            drawing.write(&mut file, &failed)?;
        }
        file.publish()
    }

    fn is_file(&self) -> bool {
        self.traffic.contains(['.', '/', '\\'])
    }

    /// The `traffic` section to read, if the traffic is not built in.
    fn section(&self) -> Result<Option<Entry>> {
        if let Some(path) = &self.sweep {
            // A plan has the files that its tables name read in.
            let (plan, source) = (Sweep::from_file(path)?.plan()?, Location::new(&path.display().to_string()));
            return Ok(plan.resolved.get("traffic").map(|json| Entry::from_json("traffic", json, &source)));
        } else if !self.is_file() {
            return Ok(None);
        }
        let document = input::read_document(Path::new(&self.traffic))?;
        if document.get("model").is_some() {
            return Err(document.error("this is a sweep; give the traffic's name, and the sweep as --sweep"));
        }
        let location = document.location.clone();
        let tables = vec![Entry { key: self.traffic.clone(), ..document }];
        Ok(Some(Entry { key: "traffic".into(), value: Value::Table(tables), location }))
    }

    fn sampler(&self, options: &Options) -> Result<Sampler> {
        let (section, name) = (self.section()?, &self.traffic);
        let setup =
            Setup { sections: section.iter().map(|section| ("traffic", section)).collect(), ..Setup::default() };
        let mut model = Declaration::default();
        let ids = TrafficParameters::declare(&setup, &mut model, "poisson", &[])?;
        model.warnings.iter().for_each(|warning| options.watcher().warn(warning));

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
        if ids.replay(&point, 0).is_some() {
            return Err(Error::input(format!(
                "the traffic `{name}` is a trace already; `airsweep fit` makes traffic to draw from"
            )));
        }
        let given_rate = self.arrival_rate.map(|rate| in_range("--arrival-rate", rate)).transpose()?;
        let rate = ids.rate_or_own(&point, 0, given_rate.unwrap_or(f64::NAN));
        if rate.is_nan() {
            return Err(Error::input(format!("the traffic `{name}` has no rate of its own; pass --arrival-rate")));
        }
        Ok(Sampler::new(&ids.process(&point, 0, rate).map_err(Error::input)?))
    }

    fn prepare<'a>(&self, options: &'a Options) -> Result<Drawing<'a>> {
        let sampler = self.sampler(options)?;
        let (horizon, frames) = match self.length {
            Length::Seconds(seconds) => (in_range("--seconds", seconds)?, u64::MAX),
            Length::Frames(frames) => (f64::INFINITY, frames),
        };
        let events = horizon.min(frames as f64 / sampler.arrival_rate) * sampler.event_rate.max(sampler.arrival_rate);
        if events > MAX_EVENTS {
            return Err(Error::input(format!(
                "that would take about {events:.1e} frames and changes of phase, above the limit of {MAX_EVENTS:e}"
            )));
        }
        Ok(Drawing { sampler, horizon, frames, seed: self.seed, options })
    }
}

fn in_range(option: &str, value: f64) -> Result<f64> {
    let refusal = || Error::input(format!("{option} must be above 0, from 1e-100 to 1e100, not {value:?}"));
    Some(value).filter(|value| (1e-100..=1e100).contains(value)).ok_or_else(refusal)
}

/// A generator that has been checked.
struct Drawing<'a> {
    sampler: Sampler,
    horizon: f64,
    frames: u64,
    seed: u64,
    options: &'a Options,
}

impl Drawing<'_> {
    fn expected_frames(&self) -> f64 {
        (self.horizon * self.sampler.arrival_rate).min(self.frames as f64)
    }

    fn for_each_batch(&self, visit: &mut dyn FnMut(f64, u32) -> Result<()>) -> Result<()> {
        self.options.watcher().begin(self.expected_frames() as u64);
        let mut random = Random::seed_from_u64(self.seed);
        let (mut source, mut drawn, mut reported) = (self.sampler.start(self.horizon, &mut random), 0, 0);
        while drawn < self.frames && source.time.is_finite() {
            visit(source.time, source.frames)?;
            drawn += u64::from(source.frames);
            if drawn - reported >= REPORTED_FRAMES {
                self.options.watcher().advance(drawn - std::mem::replace(&mut reported, drawn));
                self.options.check_cancelled()?;
            }
            self.sampler.advance(&mut source, self.horizon, &mut random);
        }
        self.options.watcher().advance(drawn - reported);
        Ok(())
    }

    /// One line for each frame, so the frames of a batch have equal timestamps.
    fn write(&self, out: &mut dyn Write, failed: &dyn Fn(io::Error) -> Error) -> Result<()> {
        let (mut out, mut digits) = (BufWriter::with_capacity(1 << 16, out), zmij::Buffer::new());
        out.write_all(b"time_s\n").map_err(failed)?;
        self.for_each_batch(&mut |time, frames| {
            let time = digits.format_finite(time).as_bytes();
            (0..frames).try_for_each(|_| out.write_all(time).and_then(|()| out.write_all(b"\n"))).map_err(failed)
        })?;
        out.flush().map_err(failed)
    }
}
