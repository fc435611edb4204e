//! Packets from columns: which of them hold the times and the sizes, and which rows are packets.

use arrow_schema::DataType;

use super::heading::Heading;
use super::options::{TimeKind, TimeUnit, TraceOptions};
use super::packets::Packets;
use super::times::{Times, amount};
use super::units::Unit;
use super::{names, unnamed};
use crate::error::{Location, Result, shortened};
use crate::input::{Table, is_one_of};

/// Where a table's packets stand, and what the file says of their times outside its header.
#[derive(Default)]
pub(super) struct Layout {
    pub time: usize,
    pub size: Option<usize>,
    /// What to call the place of the times, if it is not a column of the file.
    pub place: Option<&'static str>,
    pub kind: Option<TimeKind>,
    pub unit: Option<Unit>,
}

impl Layout {
    /// A time in seconds and a size, as they are picked from a program's lines.
    pub fn picked_from(place: &'static str) -> Self {
        Self { time: 0, size: Some(1), place: Some(place), kind: None, unit: Some(TimeUnit::Seconds.into()) }
    }

    /// `heading` is what stands above a table that has no header.
    pub fn of(table: &Table, heading: &Heading, options: &TraceOptions, source: &Location) -> Result<Self> {
        options.packets_of(table.rows(), source)?;
        let (names, headings) = (table.names(), heading.names.iter().map(String::as_str).collect::<Vec<_>>());
        // Prose may have the word `time` anywhere, so only a comment that names both columns places them.
        let headed = names::find_time(&headings, options.times).zip(names::find_size(&headings));
        let shown = headed.map_or_else(|| (unnamed::find_time(table), None), |(time, size)| (Some(time), Some(size)));
        let (time, size) = names::choose(&names, shown, options, source)?;
        let (kind, unit) = names::meaning(headings.get(time).unwrap_or(&""));
        Ok(Self {
            time,
            size: size.filter(|&size| !names[size].is_empty() || !unnamed::holds_words(table, size)),
            place: None,
            // Comments say `time` of gaps too.
            kind: kind.filter(|&kind| kind == TimeKind::Gaps),
            unit: unit.or(heading.unit),
        })
    }
}

pub(super) fn read(mut table: Table, layout: Layout, options: &TraceOptions, source: &Location) -> Result<Packets> {
    let Layout { time, size, .. } = layout;
    options.packets_of(table.rows(), source)?;
    let name = table.columns[time].0.clone();
    let ((mut kind, mut unit), mut given_unit) = (names::meaning(&name), options.unit.map(Unit::from));
    if let Some(given) = unit_in_first_row(&table, time, size.filter(|_| options.uses_sizes()))? {
        table.drop_row(0);
        unit = Some(given);
    }
    let place = match layout.place {
        Some(place) => place.into(),
        None if name.is_empty() => format!("column {}", time + 1),
        None => format!("column `{}`", shortened(&name)),
    };
    if let Some((_, stored)) = table.in_seconds.iter().find(|(other, _)| *other == name) {
        kind = if let DataType::Timestamp(..) = stored { Some(TimeKind::Timestamps) } else { kind };
        given_unit = Some(TimeUnit::Seconds.into());
    }
    if options.most_packets() >= table.rows() {
        table.drop_total_row(&|_| true)?;
        refuse_statistic(&table, time)?;
    }
    let rows = options.packets_of(table.rows(), source)?;
    refuse_counts(&table, time, rows)?;
    let sizes = match size {
        _ if !options.uses_sizes() => Vec::new(),
        Some(size) => (0..rows).map(|row| amount(&table, size, row, "a size")).collect::<Result<_>>()?,
        None => return Err(source.error("no column of packet sizes was found; pass --size-column")),
    };
    let (kind, unit) = (kind.or(layout.kind), given_unit.or(unit).or(layout.unit));
    let mut packets = Times { table: &table, column: time, rows, place, kind, unit, options }.read(sizes)?;
    if let Some((row, fault)) = packets.stray() {
        return Err(table.error(row, fault));
    }
    packets.has_sizes = size.is_some();
    packets.notes = table.notes;
    Ok(packets)
}

/// A last row such as `Mean` has a time, but is no packet. `Max` may be a host, whose packet has a time of its own.
fn refuse_statistic(table: &Table, time: usize) -> Result<()> {
    let last = table.rows() - 1;
    let is_new = |column: usize| (0..last).all(|row| table.raw_cell(column, row) != table.raw_cell(column, last));
    let is_statistic = |column: usize, label: &str| {
        let is_extreme = is_one_of(label, &["min", "max", "minimum", "maximum"]) && !is_new(time);
        (is_extreme || is_one_of(label, &["average", "avg", "mean", "median", "count", "stdev", "std"]))
            && is_new(column)
    };
    match (0..table.columns.len())
        .find_map(|column| table.text(column, last).filter(|label| is_statistic(column, label)))
    {
        Some(label) => Err(table.error(last, format!("the row `{label}` seems to sum up others; delete such rows"))),
        None => Ok(()),
    }
}

/// A table of the packets in each interval looks like evenly spaced packets.
fn refuse_counts(table: &Table, time: usize, rows: usize) -> Result<()> {
    let numbers = |column| (0..rows).map(|row| table.number(column, row)).collect::<Option<Vec<f64>>>();
    let Some((counts, name)) = table.names().into_iter().enumerate().find(|(_, name)| names::is_count(name)) else {
        return Ok(());
    };
    let is_even = |times: Vec<f64>| times.array_windows().all(|[a, b, c]| ((c - b) / (b - a) - 1.0).abs() < 1e-3);
    let numbers_rows = |counts: Vec<f64>| {
        counts.array_windows().all(|[a, b]| b - a == 1.0) || counts.iter().all(|&count| count == 1.0)
    };
    if rows > 2 && numbers(time).is_some_and(is_even) && numbers(counts).is_some_and(|counts| !numbers_rows(counts)) {
        let message = format!(
            "`{}` counts the packets in each interval, and a trace needs a row for each packet",
            shortened(name)
        );
        return Err(table.error(0, message));
    }
    Ok(())
}

/// The times' unit, if the first row is one of units.
fn unit_in_first_row(table: &Table, time: usize, size: Option<usize>) -> Result<Option<Unit>> {
    let names = table.names();
    let Some(unit) = (table.rows() > 1).then(|| table.text(time, 0)).flatten().and_then(Unit::read) else {
        return Ok(None);
    };
    let size_unit = size.and_then(|size| table.text(size, 0)).unwrap_or_default().trim_matches(['(', ')', '[', ']']);
    if (0..names.len()).any(|column| table.number(column, 0).is_some()) {
        Ok(None)
    } else if names::meaning(names[time]).1.is_some_and(|named| named != unit) {
        Err(table.error(0, format!("`{}` is given in {}; correct one", shortened(names[time]), unit.in_words)))
    } else if !["", "-", "B"].contains(&size_unit) && !size_unit.to_lowercase().starts_with("byte") {
        Err(table.error(0, format!("the sizes are given in `{}`, but must be in bytes", shortened(size_unit))))
    } else {
        Ok(Some(unit))
    }
}
