//! A column of times, which may be numbers or times of day, and timestamps or gaps.

use arrow_array::cast::AsArray;
use arrow_array::types::Int64Type;

use super::clock::{self, Stamp, TICKS};
use super::clock_column;
use super::options::{TimeKind, TimeUnit, TraceOptions};
use super::packets::Packets;
use super::units::Unit;
use crate::error::{Result, shortened};
use crate::input::{Cell, Table};

/// Seconds since 1970 stay below this for a thousand years.
const MAX_EPOCH_SECONDS: f64 = 1e11;
/// Times of day that go up and down are gaps if all are below this.
const MAX_CLOCK_GAP: Stamp = 3600 * TICKS;

pub(super) struct Times<'a> {
    pub table: &'a Table,
    pub column: usize,
    pub rows: usize,
    pub place: String,
    /// What the file says of them, and for the unit, the options.
    pub kind: Option<TimeKind>,
    pub unit: Option<Unit>,
    pub options: &'a TraceOptions,
}

fn show(cell: Cell<'_>) -> String {
    match cell {
        Cell::Empty => "an empty cell".into(),
        Cell::Number(number) => number.to_string(),
        Cell::Flag(flag) => flag.to_string(),
        Cell::Text(text) => format!("`{}`", shortened(text)),
    }
}

/// A number of at least zero. `what` names it.
pub(super) fn amount(table: &Table, column: usize, row: usize, what: &str) -> Result<f64> {
    match table.cell(column, row)? {
        Cell::Number(number) if number >= 0.0 && number.is_finite() => Ok(number),
        cell => Err(table.error(row, format!("{what} must be a number of at least 0, not {}", show(cell)))),
    }
}

impl Times<'_> {
    pub fn read(&self, sizes: Vec<f64>) -> Result<Packets> {
        let is_clock = matches!(self.table.cell(self.column, 0)?, Cell::Text(text) if text.contains(':'));
        if is_clock { self.read_clocks(sizes) } else { self.read_numbers(sizes) }
    }

    fn read_clocks(&self, sizes: Vec<f64>) -> Result<Packets> {
        let Self { table, column, rows, ref place, options, .. } = *self;
        let (mut stamps, is_dated) = clock_column::read(table, column, None, rows)?;
        let mut reading = format!("times of day in {place}");
        if options.unit.is_some() || (is_dated && options.times == Some(TimeKind::Gaps)) {
            return Err(table
                .header
                .error(format!("the times in {place} are times of day; leave out --times and --unit")));
        } else if !is_dated {
            // `tcpdump -ttt` prints gaps in this form.
            let seconds: Vec<f64> = stamps.iter().map(|&stamp| stamp as f64 / TICKS as f64).collect();
            let are_short = stamps.iter().all(|stamp| (0..MAX_CLOCK_GAP).contains(stamp));
            let told = || tell_times(&seconds, self.kind).filter(|_| are_short);
            if options.times.or_else(told) == Some(TimeKind::Gaps) {
                return Ok(Packets::from_gaps(
                    seconds,
                    sizes,
                    format!("gaps in hours, minutes and seconds in {place}"),
                ));
            }
            clock_column::run_over_midnight(&mut stamps);
            if let Some(dates) = clock_column::find_dates(table, column, rows)
                && let (dated, true) = clock_column::read(table, column, Some(dates), rows)?
            {
                let name = Some(table.names()[dates]).filter(|name| !name.is_empty());
                let name = name.map_or_else(|| (dates + 1).to_string(), |name| format!("`{}`", shortened(name)));
                (stamps, reading) = (dated, format!("{reading}, and dates in column {name}"));
            }
        }
        Ok(Packets::from_stamps(stamps, TimeUnit::Seconds, sizes, reading))
    }

    /// Whether the first time is a mark for zero: Wireshark's reference, or the gap that no packet precedes.
    fn starts_with_mark(&self) -> Result<bool> {
        let are_gaps = self.options.times.or(self.kind) == Some(TimeKind::Gaps);
        Ok(match self.table.cell(self.column, 0)? {
            Cell::Text("*REF*") => true,
            cell => are_gaps && cell.is_blank(),
        })
    }

    fn read_numbers(&self, sizes: Vec<f64>) -> Result<Packets> {
        let Self { table, column, rows, ref place, options, .. } = *self;
        let starts_with_mark = self.starts_with_mark()?;
        let number = |row| match table.cell(column, row)? {
            _ if row == 0 && starts_with_mark => Ok(0.0),
            Cell::Number(number) if number.is_finite() => Ok(number),
            cell => Err(table.error(row, format!("a time must be a number, not {}", show(cell)))),
        };
        let values: Vec<f64> = (0..rows).map(number).collect::<Result<_>>()?;
        let times = options.times.or_else(|| tell_times(&values, self.kind)).ok_or_else(|| {
            let row = (1..rows).find(|&row| values[row] < values[row - 1]).unwrap_or(0);
            let advice = "correct this one, or pass --times timestamps or --times gaps";
            table.error(row, format!("the times in {place} first fall here, and may be timestamps or gaps; {advice}"))
        })?;
        let takes_time = times == TimeKind::Gaps || values.iter().any(|&value| value != values[0]);
        if let Some(doubt) = doubt_seconds(&values).filter(|_| self.unit.is_none() && takes_time) {
            return Err(table.header.error(format!("the times in {place} name no unit, and {doubt}; pass --unit")));
        }
        let unit = self.unit.unwrap_or(TimeUnit::Seconds.into());
        let reading = |what: &str| format!("{what} in {} in {place}", unit.in_words);
        let mut packets = if times == TimeKind::Gaps {
            let gap =
                |row: usize| if values[row] < 0.0 { amount(table, column, row, "a gap") } else { Ok(values[row]) };
            let gaps = (0..rows).map(|row| Ok(gap(row)? / unit.base.in_a_second()));
            Packets::from_gaps(gaps.collect::<Result<_>>()?, sizes, reading("gaps"))
        } else {
            let integers = table.columns[column].1.as_primitive_opt::<Int64Type>();
            let stamp = |(row, &value): (usize, &f64)| {
                let too_large = || table.error(row, format!("{value:e} is too large for a timestamp"));
                let exact = integers.map(|integers| i128::from(integers.value(row)) * TICKS);
                exact.or_else(|| clock::from_number(value, table.text(column, row))).ok_or_else(too_large)
            };
            let stamps = values.iter().enumerate().map(stamp).collect::<Result<_>>()?;
            Packets::from_stamps(stamps, unit.base, sizes, reading("timestamps"))
        };
        packets.gaps.iter_mut().for_each(|gap| *gap *= unit.multiple);
        Ok(packets)
    }
}

/// Why times that name no unit may not be seconds.
fn doubt_seconds(values: &[f64]) -> Option<&'static str> {
    if values[values.len() - 1] > MAX_EPOCH_SECONDS {
        Some("are too large for seconds since 1970")
    } else if values.iter().all(|value| value.fract() == 0.0) {
        Some("are whole numbers, as milliseconds are in Mahimahi's traces")
    } else {
        None
    }
}

/// Timestamps rise, but for the odd packet out of order. Gaps fall about as often as they rise.
fn tell_times(values: &[f64], by_name: Option<TimeKind>) -> Option<TimeKind> {
    let count = |test: fn(&[f64]) -> bool| values.windows(2).filter(|pair| test(pair)).count() as f64;
    let (falls, changes) = (count(|pair| pair[1] < pair[0]), count(|pair| pair[1] != pair[0]));
    // Slowly drifting gaps also rise most of the time, but they come back down again.
    let travel: f64 = values.windows(2).map(|pair| (pair[1] - pair[0]).abs()).sum();
    let advances = travel <= 2.0 * (values[values.len() - 1] - values[0]);
    // Timestamps since 1970 may be in any order.
    let are_dates = values.iter().all(|&value| value > 1e9);
    match by_name {
        Some(TimeKind::Gaps) => by_name,
        _ if changes == 0.0 => by_name.or(Some(TimeKind::Gaps)),
        _ if falls <= 0.1 * changes && advances => Some(TimeKind::Timestamps),
        None if (0.25..=0.75).contains(&(falls / changes)) && !advances && !are_dates => Some(TimeKind::Gaps),
        _ => None,
    }
}
