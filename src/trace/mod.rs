//! Packet traces: captures, tables and logs, read as batches of frames.

mod read;

use std::path::{Path, PathBuf};

pub use read::{TimeKind, TimeUnit, TraceOptions};

use crate::contract::Kind;
use crate::error::Result;
use crate::input::{Recording, to_significant_digits};

/// Lets the public enums of options be parsed from their words, as the command line and Python give them.
macro_rules! parse_by_name {
    ($name:ident, $what:literal) => {
        impl std::str::FromStr for $name {
            type Err = $crate::error::Error;

            fn from_str(word: &str) -> $crate::error::Result<Self> {
                let all = <Self as $crate::contract::Choice>::ALL;
                let found = all.iter().find(|(_, name)| name.eq_ignore_ascii_case(word.trim()));
                let unknown = || $crate::error::unknown($what, word, all.iter().map(|(_, name)| *name));
                found.map(|(value, _)| *value).ok_or_else(|| $crate::error::Error::input(unknown()))
            }
        }
    };
}
pub(crate) use parse_by_name;

/// The arrivals of a capture or of a list of times, as batches of frames.
///
/// ```
/// use airsweep::{TimeUnit, Trace, TraceOptions};
///
/// let trace = Trace::from_times(&[0.0, 40.0, 40.0, 250.0], &TraceOptions::default().unit(TimeUnit::Milliseconds))?;
/// assert_eq!((trace.packets(), trace.seconds()), (4, 0.25));
/// // The packet that starts the trace is not counted.
/// assert_eq!(trace.arrival_rate(), 12.0);
/// # Ok::<(), airsweep::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Trace {
    pub(crate) recording: Recording,
    /// The file that it was read from.
    pub(crate) source: Option<PathBuf>,
    packets: usize,
    pub(crate) sizes: Sizes,
    reading: String,
    notes: Vec<String>,
    warnings: Vec<String>,
}

/// What became of the packets' sizes.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Sizes {
    Absent,
    Unused,
    /// They became numbers of frames, each of which carries this much on average.
    Framed {
        payload_bits: f64,
    },
}

impl Trace {
    /// Reads a file, or standard input for `-`. `docs/guide/traces.md` lists the formats.
    pub fn read(path: impl AsRef<Path>, options: &TraceOptions) -> Result<Self> {
        let path = path.as_ref();
        Ok(Self { source: std::path::absolute(path).ok(), ..read::read(path, options)?.into_trace(options)? })
    }

    /// Takes timestamps, or the gaps between packets, as if they were the lines of a file.
    pub fn from_times(times: &[f64], options: &TraceOptions) -> Result<Self> {
        read::read_values(times, options)?.into_trace(options)
    }

    /// How many packets were read.
    pub fn packets(&self) -> usize {
        self.packets
    }

    /// The time from its start to its last packet.
    pub fn seconds(&self) -> f64 {
        self.recording.seconds()
    }

    /// Frames a second, without those of the instant at which it starts.
    pub fn arrival_rate(&self) -> f64 {
        self.recording.arrival_rate()
    }

    /// How the file was understood, such as "timestamps in seconds in column `time`".
    pub fn reading(&self) -> &str {
        &self.reading
    }

    /// What was left out or assumed as a matter of course.
    pub fn notes(&self) -> &[String] {
        &self.notes
    }

    /// What was mended, or looks wrong.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }
}

/// A number to `digits` significant digits.
pub(crate) fn rounded(value: f64, digits: usize) -> String {
    Kind::Real.show(to_significant_digits(value, digits))
}
