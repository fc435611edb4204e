//! Packets from columns: which of them hold the times and the sizes, and what kind of times they are.

use super::clock::{self, DAY, Stamp};
use super::{TraceOptions, Packets, TimeKind, TimeUnit};
use crate::error::{Error, Location, Result, shortened, unknown};
use crate::input::{Cell, Table};

/// Column names, best first, without their case, punctuation or unit. Wireshark's and tshark's are among them.
const STAMP_NAMES: [&str; 14] = [
    "time",
    "timestamp",
    "frametimeepoch",
    "frametimerelative",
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

/// A table with a header, or lines of numbers.
pub(super) trait Columns {
    /// One for each column, and empty where there is no header.
    fn names(&self) -> Vec<&str>;
    fn rows(&self) -> usize;
    /// The cell as it was typed, in a text file.
    fn text(&self, column: usize, row: usize) -> Option<&str>;
    fn value(&self, column: usize, row: usize) -> Result<Cell<'_>>;
    fn refuse(&self, row: usize, message: String) -> Error;

    /// A number of at least zero. `what` names it.
    fn amount(&self, column: usize, row: usize, what: &str) -> Result<f64> {
        match self.value(column, row)? {
            Cell::Number(number) if number >= 0.0 && number.is_finite() => Ok(number),
            cell => Err(self.refuse(row, format!("{what} must be a number of at least 0, not {}", show(cell)))),
        }
    }
}

impl Columns for Table {
    fn names(&self) -> Vec<&str> {
        self.columns.iter().map(|(name, _)| name.as_str()).collect()
    }

    fn rows(&self) -> usize {
        Table::rows(self)
    }

    fn text(&self, column: usize, row: usize) -> Option<&str> {
        if let Cell::Text(text) = self.raw_cell(column, row) { Some(text) } else { None }
    }

    fn value(&self, column: usize, row: usize) -> Result<Cell<'_>> {
        self.cell(column, row)
    }

    fn refuse(&self, row: usize, message: String) -> Error {
        self.error(row, message)
    }
}

fn show(cell: Cell<'_>) -> String {
    match cell {
        Cell::Empty => "an empty cell".into(),
        Cell::Number(number) => number.to_string(),
        Cell::Flag(flag) => flag.to_string(),
        Cell::Text(text) => format!("`{}`", shortened(text)),
    }
}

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
    let is_named =
        [&options.time_column, &options.size_column].into_iter().flatten().any(|named| named.eq_ignore_ascii_case(name));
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

/// The time column, and the size column if there is one.
fn choose(names: &[&str], options: &TraceOptions, source: &Location) -> Result<(usize, Option<usize>)> {
    let is_bare_pair = names == ["", ""];
    let named = |wanted: &Option<String>| wanted.as_deref().map(|wanted| find_named(names, wanted, source)).transpose();
    let size = named(&options.size_column)?.or_else(|| find_listed(names, &SIZE_NAMES));
    let (stamps, gaps) = (find_listed(names, &STAMP_NAMES), find_listed(names, &GAP_NAMES));
    let listed = if options.times == Some(TimeKind::Gaps) { gaps.or(stamps) } else { stamps.or(gaps) };
    let by_place = (0..names.len()).find(|&column| Some(column) != size).filter(|_| names.len() == 1 || is_bare_pair);
    let time = named(&options.time_column)?.or(listed).or(by_place).ok_or_else(|| {
        let columns = if names[0].is_empty() { format!("1 to {}", names.len()) } else { shortened(&names.join(", ")) };
        source.error(format!("which column holds the times? Pass --time-column with one of {columns}"))
    })?;
    Ok((time, size.or(is_bare_pair.then(|| 1 - time)).filter(|&size| size != time)))
}

pub(super) fn read(table: &dyn Columns, options: &TraceOptions, source: &Location) -> Result<Packets> {
    let rows = options.packets_of(table.rows(), source)?;
    let names = table.names();
    let (time, size) = choose(&names, options, source)?;
    if names == ["", ""] && options.time_column.is_none() {
        check_bare_pair(table, rows, 1 - time)?;
    }
    let sizes = match size {
        _ if !options.uses_sizes() => Vec::new(),
        Some(size) => (0..rows).map(|row| table.amount(size, row, "a size")).collect::<Result<_>>()?,
        None => return Err(source.error("no column of packet sizes was found; pass --size-column")),
    };
    let column = if names[time].is_empty() { (time + 1).to_string() } else { format!("`{}`", shortened(names[time])) };
    let (name, named_unit) = stem(names[time]);

    if matches!(table.value(time, 0)?, Cell::Text(text) if text.contains(':')) {
        if options.unit.is_some() || options.times == Some(TimeKind::Gaps) {
            return Err(source.error(format!("column {column} holds times of day; leave out --times and --unit")));
        }
        let reading = format!("times of day in column {column}");
        return Ok(Packets::from_stamps(clock_stamps(table, time, rows)?, TimeUnit::Seconds, sizes, size.is_some(), reading));
    }

    let number = |row| match table.value(time, row)? {
        Cell::Number(number) if number.is_finite() => Ok(number),
        cell => Err(table.refuse(row, format!("a time must be a number, not {}", show(cell)))),
    };
    let values: Vec<f64> = (0..rows).map(number).collect::<Result<_>>()?;
    let named_times = match name.as_str() {
        name if GAP_NAMES.contains(&name) => Some(TimeKind::Gaps),
        name => STAMP_NAMES.contains(&name).then_some(TimeKind::Timestamps),
    };
    let times = options.times.or_else(|| tell_times(&values, named_times)).ok_or_else(|| {
        source.error(format!(
            "it is not clear whether column {column} holds timestamps or the gaps between packets; pass --times \
             timestamps or --times gaps"
        ))
    })?;
    let unit = options.unit.or(named_unit).unwrap_or(TimeUnit::Seconds);
    let reading = |what: &str| format!("{what} in {} in column {column}", unit.in_words());
    if times == TimeKind::Gaps {
        let gaps = (0..rows).map(|row| Ok(table.amount(time, row, "a gap")? / unit.in_a_second()));
        return Ok(Packets::from_gaps(gaps.collect::<Result<_>>()?, sizes, size.is_some(), reading("gaps")));
    }
    let stamp = |(row, &value): (usize, &f64)| {
        let too_large = || table.refuse(row, format!("{value:e} is too large for a timestamp"));
        clock::from_number(value, table.text(time, row)).ok_or_else(too_large)
    };
    let stamps = values.iter().enumerate().map(stamp).collect::<Result<_>>()?;
    Ok(Packets::from_stamps(stamps, unit, sizes, size.is_some(), reading("timestamps")))
}

/// Two columns without names are a time and a size, unless the second cannot be bytes: it may be the time itself.
fn check_bare_pair(table: &dyn Columns, rows: usize, size: usize) -> Result<()> {
    for row in 0..rows {
        let cell = table.value(size, row)?;
        if !matches!(cell, Cell::Number(bytes) if bytes >= 0.0 && bytes.fract() == 0.0) {
            let cell = show(cell);
            return Err(table.refuse(row, format!("{cell} is not a size in bytes; pass --time-column 1 or 2")));
        }
    }
    Ok(())
}

/// Timestamps rise, but for the odd packet out of order. Gaps fall about as often as they rise.
fn tell_times(values: &[f64], by_name: Option<TimeKind>) -> Option<TimeKind> {
    let count = |test: fn(&[f64]) -> bool| values.windows(2).filter(|pair| test(pair)).count() as f64;
    let (falls, changes) = (count(|pair| pair[1] < pair[0]), count(|pair| pair[1] != pair[0]));
    // Slowly drifting gaps also rise most of the time, but they come back down again.
    let travel: f64 = values.windows(2).map(|pair| (pair[1] - pair[0]).abs()).sum();
    let advances = travel <= 2.0 * (values[values.len() - 1] - values[0]);
    match by_name {
        Some(TimeKind::Gaps) => by_name,
        _ if changes == 0.0 => by_name.or(Some(TimeKind::Gaps)),
        _ if falls <= 0.1 * changes && advances => Some(TimeKind::Timestamps),
        None if (0.25..=0.75).contains(&(falls / changes)) && !advances => Some(TimeKind::Gaps),
        _ => None,
    }
}

fn clock_stamps(table: &dyn Columns, column: usize, rows: usize) -> Result<Vec<Stamp>> {
    let (mut stamps, mut first_is_dated) = (Vec::<Stamp>::new(), None);
    for row in 0..rows {
        let text = table.text(column, row).unwrap_or_default();
        let read = clock::from_clock(text).filter(|(_, is_dated)| is_dated == first_is_dated.get_or_insert(*is_dated));
        let (mut stamp, is_dated) = read.ok_or_else(|| {
            let forms = "every time must be like 2024-01-31 12:00:00.25, or every one like 12:00:00.25, or a number";
            table.refuse(row, format!("`{}` cannot be read: {forms}", shortened(text)))
        })?;
        // A time of day belongs to the day that puts it nearest to the packet before.
        if let (Some(before), false) = (stamps.last(), is_dated) {
            stamp += (before - stamp + DAY / 2).div_euclid(DAY) * DAY;
        }
        stamps.push(stamp);
    }
    Ok(stamps)
}
