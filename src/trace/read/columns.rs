//! Packets from columns, whose times may be numbers or times of day, and timestamps or gaps.

use super::clock::{self, Stamp, TICKS};
use super::{Packets, TimeKind, TimeUnit, TraceOptions, clock_column, names, totals};
use crate::error::{Error, Location, Result, shortened};
use crate::input::{Cell, Table};

/// Seconds since 1970 stay below this for a thousand years.
const MAX_EPOCH_SECONDS: f64 = 1e11;
/// Times of day that go up and down are gaps if all are below this.
const MAX_CLOCK_GAP: Stamp = 3600 * TICKS;

/// A table with a header, or lines of numbers.
pub(super) trait Columns {
    /// One for each column, and empty where there is no header.
    fn names(&self) -> Vec<&str>;
    /// What to call the place of the times, if it is not a column of the file.
    fn place(&self) -> Option<&'static str> {
        None
    }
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

pub(super) fn read(table: &dyn Columns, options: &TraceOptions, source: &Location) -> Result<Packets> {
    options.packets_of(table.rows(), source)?;
    let names = table.names();
    let (time, size) = names::choose(&names, find_by_values(table, &names), options, source)?;
    if names == ["", ""] && options.time_column.is_none() {
        check_bare_pair(table, totals::rows_above(table, time).min(options.most_packets()), 1 - time)?;
    }
    read_at(table, (time, size), options, source)
}

/// Of three columns without names or more, the only one with fractions or times of day.
fn find_by_values(table: &dyn Columns, names: &[&str]) -> Option<usize> {
    const ROWS: usize = 100;
    let could_be_time = |column: usize, row: usize| match table.value(column, row) {
        Ok(Cell::Number(number)) => number.fract() != 0.0,
        Ok(Cell::Text(text)) => clock::read(text).is_some(),
        _ => false,
    };
    let columns = (0..names.len()).filter(|_| names.len() > 2 && names[0].is_empty());
    let mut found = columns.filter(|&column| (0..table.rows().min(ROWS)).any(|row| could_be_time(column, row)));
    found.next().filter(|_| found.next().is_none())
}

/// With the times and the sizes in known columns.
pub(super) fn read_at(
    table: &dyn Columns,
    (time, size): (usize, Option<usize>),
    options: &TraceOptions,
    source: &Location,
) -> Result<Packets> {
    let above_totals = totals::rows_above(table, time);
    let rows = options.packets_of(above_totals, source)?;
    let sizes = match size {
        _ if !options.uses_sizes() => Vec::new(),
        Some(size) => (0..rows).map(|row| table.amount(size, row, "a size")).collect::<Result<_>>()?,
        None => return Err(source.error("no column of packet sizes was found; pass --size-column")),
    };
    let name = table.names()[time];
    let place = match table.place() {
        Some(place) => place.into(),
        None if name.is_empty() => format!("column {}", time + 1),
        None => format!("column `{}`", shortened(name)),
    };
    let times = Times { table, column: time, rows, place, options, source };
    let is_clock = matches!(table.value(time, 0)?, Cell::Text(text) if text.contains(':'));
    let mut packets = if is_clock { times.read_clocks(name, sizes)? } else { times.read_numbers(name, sizes)? };
    packets.has_sizes = size.is_some();
    match table.rows() - above_totals {
        0 => {}
        1 => packets.notes.push("the last row is a total, and was left out".into()),
        count => packets.notes.push(format!("the last {count} rows are totals, and were left out")),
    }
    Ok(packets)
}

struct Times<'a> {
    table: &'a dyn Columns,
    column: usize,
    rows: usize,
    place: String,
    options: &'a TraceOptions,
    source: &'a Location,
}

impl Times<'_> {
    fn read_clocks(&self, name: &str, sizes: Vec<f64>) -> Result<Packets> {
        let Self { place, options, .. } = self;
        let (mut stamps, is_dated) = clock_column::read(self.table, self.column, self.rows)?;
        if options.unit.is_some() || (is_dated && options.times == Some(TimeKind::Gaps)) {
            return Err(self
                .source
                .error(format!("the times in {place} are times of day; leave out --times and --unit")));
        } else if !is_dated {
            // `tcpdump -ttt` prints gaps in this form.
            let seconds: Vec<f64> = stamps.iter().map(|&stamp| stamp as f64 / TICKS as f64).collect();
            let are_short = stamps.iter().all(|stamp| (0..MAX_CLOCK_GAP).contains(stamp));
            let told = || tell_times(&seconds, names::meaning(name).0).filter(|_| are_short);
            if options.times.or_else(told) == Some(TimeKind::Gaps) {
                return Ok(Packets::from_gaps(
                    seconds,
                    sizes,
                    format!("gaps in hours, minutes and seconds in {place}"),
                ));
            }
            clock_column::run_over_midnight(&mut stamps);
        }
        Ok(Packets::from_stamps(stamps, TimeUnit::Seconds, sizes, format!("times of day in {place}")))
    }

    fn read_numbers(&self, name: &str, sizes: Vec<f64>) -> Result<Packets> {
        let Self { table, column, rows, ref place, options, source } = *self;
        let number = |row| match table.value(column, row)? {
            Cell::Number(number) if number.is_finite() => Ok(number),
            cell => Err(table.refuse(row, format!("a time must be a number, not {}", show(cell)))),
        };
        let values: Vec<f64> = (0..rows).map(number).collect::<Result<_>>()?;
        let (named_times, named_unit) = names::meaning(name);
        let times = options.times.or_else(|| tell_times(&values, named_times)).ok_or_else(|| {
            source.error(format!(
                "it is not clear whether the times in {place} are timestamps or the gaps between packets; pass \
                 --times timestamps or --times gaps"
            ))
        })?;
        let unit = options.unit.or(named_unit).unwrap_or(TimeUnit::Seconds);
        let reading = |what: &str| format!("{what} in {} in {place}", unit.in_words());
        let mut packets = if times == TimeKind::Gaps {
            let gaps = (0..rows).map(|row| Ok(table.amount(column, row, "a gap")? / unit.in_a_second()));
            Packets::from_gaps(gaps.collect::<Result<_>>()?, sizes, reading("gaps"))
        } else {
            let stamp = |(row, &value): (usize, &f64)| {
                let too_large = || table.refuse(row, format!("{value:e} is too large for a timestamp"));
                clock::from_number(value, table.text(column, row)).ok_or_else(too_large)
            };
            let stamps = values.iter().enumerate().map(stamp).collect::<Result<_>>()?;
            Packets::from_stamps(stamps, unit, sizes, reading("timestamps"))
        };
        if options.unit.or(named_unit).is_none() {
            packets.warnings.extend(doubt_seconds(&values).map(String::from));
        }
        Ok(packets)
    }
}

/// Why times that name no unit may not be seconds.
fn doubt_seconds(values: &[f64]) -> Option<&'static str> {
    if values[0] > MAX_EPOCH_SECONDS {
        Some("the times were taken as seconds, but are too large for seconds since 1970; pass --unit")
    } else if values.iter().all(|value| value.fract() == 0.0) {
        Some("the times are whole numbers, and were taken as seconds; pass --unit (Mahimahi's traces are in ms)")
    } else {
        None
    }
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
