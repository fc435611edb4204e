//! The `[traffic.NAME]` tables that name a trace.

use std::path::Path;
use std::sync::Arc;

use sha2::{Digest, Sha256};

use super::describe::hexadecimal;
use crate::error::{Error, Result, shortened};
use crate::input::{Entry, Recording, Value};
use crate::trace::{Trace, TraceOptions};

/// The options of `airsweep fit` that say how a file is read.
const OPTIONS: [&str; 13] = [
    "first",
    "times",
    "unit",
    "time_column",
    "size_column",
    "frame_bytes",
    "size_bins",
    "address",
    "source",
    "destination",
    "port",
    "protocol",
    "queue",
];

pub(super) fn is_trace(table: &Entry) -> bool {
    table.get("kind").is_some_and(|kind| kind.text().is_ok_and(|kind| kind.eq_ignore_ascii_case("trace")))
}

fn options_of(table: &Entry) -> Result<TraceOptions> {
    table.allow_only(&[&["kind", "file"][..], &OPTIONS].concat())?;
    let mut options = TraceOptions::default();
    for entry in table.entries()? {
        // A position or a protocol may be given as a number.
        let word = || match entry.value {
            Value::Number(number) => Ok(number.to_string()),
            _ => entry.text().map(String::from),
        };
        let (count, placed) = (|| entry.integer(1..=u32::MAX.into()), |error: Error| error.at(&entry.location));
        options = match entry.key.to_ascii_lowercase().as_str() {
            "first" => options.first(count()? as usize),
            "times" => options.times(word()?.parse().map_err(placed)?),
            "unit" => options.unit(word()?.parse().map_err(placed)?),
            "time_column" => options.time_column(word()?),
            "size_column" => options.size_column(word()?),
            "frame_bytes" => options.frame_bytes(count()? as u32),
            "size_bins" => options.size_bins(count()? as u32),
            "address" => options.address(word()?),
            "source" => options.source(word()?),
            "destination" => options.destination(word()?),
            "port" => options.port(entry.integer(0..=u16::MAX.into())? as u16),
            "protocol" => options.protocol(word()?),
            "queue" => options.queue(word()?),
            _ => options,
        };
    }
    Ok(options)
}

/// A message of `airsweep fit`, with its flags spelled as the table's keys.
fn with_keys(message: &str) -> String {
    let spell = |text: String, key: &&str| text.replace(&format!("--{}", key.replace('_', "-")), &format!("`{key}`"));
    OPTIONS.iter().fold(message.to_owned(), spell).replace("pass `", "set `").replace("Pass `", "Set `")
}

/// Of the arrivals alone, so that the same packets give the same plan from a file of any name or format.
fn digest(recording: &Recording) -> String {
    let mut hash = Sha256::new_with_prefix(recording.opening.to_le_bytes());
    for (gap, batch) in recording.gaps.iter().zip(&recording.batches) {
        hash.update(gap.to_le_bytes());
        hash.update(batch.to_le_bytes());
    }
    hexadecimal(&hash.finalize())
}

/// Reads the trace at `path`, and gives its table with `contents` in place of `file`.
pub(super) fn read_trace(table: &Entry, path: &Path, notes: &mut Vec<String>) -> Result<Entry> {
    let (options, file) = (options_of(table)?, table.require("file")?);
    let about = |message: &str| file.error(format!("traffic `{}`: {}", shortened(&table.key), with_keys(message)));
    let trace = Trace::read(path, &options).map_err(|error| Error::new(error.kind(), about(&error.to_string())))?;
    if trace.recording.gaps.is_empty() {
        return Err(about("all its packets come at one instant, so it has no rate"));
    }
    notes.extend(trace.notes().iter().chain(trace.warnings()).map(|note| about(note).to_string()));
    let contents = Entry {
        key: "contents".into(),
        value: Value::Trace { digest: digest(&trace.recording), recording: Arc::new(trace.recording) },
        ..file.clone()
    };
    let others = table.entries()?.iter().filter(|entry| !entry.is("file")).cloned();
    Ok(Entry { value: Value::Table(others.chain([contents]).collect()), ..table.clone() })
}
