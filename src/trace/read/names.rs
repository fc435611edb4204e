//! Which columns hold the times and the sizes, by their names or their places.

use super::{TimeKind, TimeUnit, TraceOptions};
use crate::error::{Location, Result, shortened, unknown};

/// Column names, best first, without their case, punctuation or unit. Wireshark's and tshark's are among them.
const STAMP_NAMES: [&str; 16] = [
    "time",
    "timestamp",
    "frametimeepoch",
    "frametimerelative",
    "frametime",
    "frametimeutc",
    "wscoltime",
    "arrivaltime",
    "arrival",
    "timeepoch",
    "epoch",
    "relativetime",
    "datetime",
    "ts",
    "t",
    "seconds",
];
const GAP_NAMES: [&str; 11] = [
    "interarrival",
    "interarrivaltime",
    "iat",
    "gap",
    "interval",
    "frametimedeltadisplayed",
    "frametimedelta",
    "timedelta",
    "deltatime",
    "delta",
    "dt",
];
const SIZE_NAMES: [&str; 11] = [
    "size",
    "length",
    "framelen",
    "len",
    "bytes",
    "packetsize",
    "packetlength",
    "pktsize",
    "pktlen",
    "framesize",
    "framelength",
];
const UNIT_WORDS: [(TimeUnit, &[&str]); 4] = [
    (TimeUnit::Seconds, &["s", "sec", "secs", "seconds"]),
    (TimeUnit::Milliseconds, &["ms", "msec", "millis", "milliseconds"]),
    (TimeUnit::Microseconds, &["us", "µs", "μs", "usec", "micros", "microseconds"]),
    (TimeUnit::Nanoseconds, &["ns", "nsec", "nanos", "nanoseconds"]),
];

/// A column's name as the lists spell it, and the unit of time that it ends in.
fn stem(name: &str) -> (String, Option<TimeUnit>) {
    let name = name.to_lowercase();
    let mut words: Vec<&str> = name.split(|c: char| !c.is_alphanumeric()).filter(|word| !word.is_empty()).collect();
    let last = words.last().copied().filter(|_| words.len() > 1).unwrap_or_default();
    let unit = UNIT_WORDS.iter().find(|(_, spellings)| spellings.contains(&last)).map(|(unit, _)| *unit);
    if unit.is_some() || last == "bytes" {
        words.pop();
    }
    (words.concat(), unit)
}

pub(super) fn is_known(name: &str, options: &TraceOptions) -> bool {
    let is_named = [&options.time_column, &options.size_column]
        .into_iter()
        .flatten()
        .any(|named| named.eq_ignore_ascii_case(name));
    is_named || [&STAMP_NAMES[..], &GAP_NAMES, &SIZE_NAMES].concat().contains(&stem(name).0.as_str())
}

fn find_listed(names: &[&str], list: &[&str]) -> Option<usize> {
    list.iter().find_map(|listed| names.iter().position(|name| stem(name).0 == *listed))
}

/// The column that the user gave, by its name or by its position.
fn find_named(names: &[&str], wanted: &str, source: &Location) -> Result<usize> {
    let by_name = names.iter().position(|name| name.eq_ignore_ascii_case(wanted.trim()));
    let by_position = || wanted.parse::<usize>().ok()?.checked_sub(1).filter(|&column| column < names.len());
    by_name.or_else(by_position).ok_or_else(|| match names[0] {
        "" => source.error(format!("it has no header, so a column is a number from 1 to {}", names.len())),
        _ => source.error(unknown("column", wanted, names.iter().copied())),
    })
}

/// The time column, and the size column if there is one. `by_values` is where the values show the times to be.
pub(super) fn choose(
    names: &[&str],
    by_values: Option<usize>,
    options: &TraceOptions,
    source: &Location,
) -> Result<(usize, Option<usize>)> {
    let is_bare_pair = names == ["", ""];
    let named = |wanted: &Option<String>| wanted.as_deref().map(|wanted| find_named(names, wanted, source)).transpose();
    let size = named(&options.size_column)?.or_else(|| find_listed(names, &SIZE_NAMES));
    let (stamps, gaps) = (find_listed(names, &STAMP_NAMES), find_listed(names, &GAP_NAMES));
    let listed = if options.times == Some(TimeKind::Gaps) { gaps.or(stamps) } else { stamps.or(gaps) };
    let by_place = (0..names.len()).find(|&column| Some(column) != size).filter(|_| names.len() == 1 || is_bare_pair);
    let time = named(&options.time_column)?.or(listed).or(by_place).or(by_values).ok_or_else(|| {
        let columns = if names[0].is_empty() { format!("1 to {}", names.len()) } else { shortened(&names.join(", ")) };
        source.error(format!("which column holds the times? Pass --time-column with one of {columns}"))
    })?;
    let size = size.or(is_bare_pair.then(|| 1 - time)).filter(|&size| size != time);
    let used = [
        (Some(time), &options.time_column, "time"),
        (size.filter(|_| options.uses_sizes()), &options.size_column, "size"),
    ];
    for (column, given, what) in used {
        let Some(name) = column.map(|column| names[column]).filter(|name| !name.is_empty()) else { continue };
        let is_by_position = given.as_ref().is_some_and(|given| !given.trim().eq_ignore_ascii_case(name));
        if !is_by_position && names.iter().filter(|other| other.eq_ignore_ascii_case(name)).count() > 1 {
            let name = shortened(name);
            return Err(
                source.error(format!("there are two columns named `{name}`; pass --{what}-column with a position"))
            );
        }
    }
    Ok((time, size))
}

/// What a column's name says of its times.
pub(super) fn meaning(name: &str) -> (Option<TimeKind>, Option<TimeUnit>) {
    let (name, unit) = stem(name);
    let lists = [(TimeKind::Gaps, &GAP_NAMES[..]), (TimeKind::Timestamps, &STAMP_NAMES)];
    (lists.into_iter().find(|(_, list)| list.contains(&name.as_str())).map(|(kind, _)| kind), unit)
}
