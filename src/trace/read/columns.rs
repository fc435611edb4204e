//! Packets from columns: which of them hold the times and the sizes, and which rows are packets.

use super::heading::Heading;
use super::times::Times;
use super::totals::{self, Without};
use super::units::Unit;
use super::{Packets, TimeKind, TraceOptions, names, unnamed};
use crate::error::{Error, Location, Result, shortened};
use crate::input::{Cell, Table};

/// A table with a header, or lines of numbers.
pub(super) trait Columns {
    /// One for each column, and empty where there is no header.
    fn names(&self) -> Vec<&str>;
    /// What to call the place of the times, if it is not a column of the file.
    fn place(&self) -> Option<&'static str> {
        None
    }
    fn heading(&self) -> Option<&Heading> {
        None
    }
    fn rows(&self) -> usize;
    /// The cell as it was typed, in a text file.
    fn text(&self, column: usize, row: usize) -> Option<&str>;
    fn value(&self, column: usize, row: usize) -> Result<Cell<'_>>;
    fn refuse(&self, row: usize, message: String) -> Error;

    fn number(&self, column: usize, row: usize) -> Option<f64> {
        if let Ok(Cell::Number(number)) = self.value(column, row) { Some(number) } else { None }
    }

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

pub(super) fn show(cell: Cell<'_>) -> String {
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
    let headings: Vec<&str> = table.heading().iter().flat_map(|heading| &heading.names).map(String::as_str).collect();
    let is_pair = names == ["", ""];
    let words = (0..2).find(|&column| is_pair && unnamed::holds_words(table, column));
    // Prose may have the word `time` anywhere, so only a comment that names both columns places them.
    let (headed, headed_size) = names::find_time(&headings, options.times).zip(names::find_size(&headings)).unzip();
    let shown = headed.or(words.map(|words| 1 - words)).or_else(|| unnamed::find_by_values(table, &names));
    let (time, size) = names::choose(&names, (shown, headed_size), options, source)?;
    let is_guess = is_pair && shown.is_none() && options.time_column.is_none();
    read_checked(table, (time, size.filter(|&size| Some(size) != words)), is_guess, options, source)
}

/// With the times and the sizes in known columns.
pub(super) fn read_at(
    table: &dyn Columns,
    (time, size): (usize, Option<usize>),
    options: &TraceOptions,
    source: &Location,
) -> Result<Packets> {
    read_checked(table, (time, size), false, options, source)
}

/// `is_guess` if only their places tell the two columns apart.
fn read_checked(
    whole: &dyn Columns,
    (time, size): (usize, Option<usize>),
    is_guess: bool,
    options: &TraceOptions,
    source: &Location,
) -> Result<Packets> {
    let name = whole.names()[time];
    let unit_row = unit_in_first_row(whole, time, size.filter(|_| options.uses_sizes()))?;
    let below_units = Without::new(whole, if unit_row.is_some() { &[0] } else { &[] });
    let totals = totals::find(&below_units, time);
    let table: &dyn Columns = &Without::new(&below_units, &totals);
    let rows = options.packets_of(table.rows(), source)?;
    refuse_counts(table, time, rows)?;
    let doubt = if is_guess { unnamed::check_pair(table, rows, 1 - time)? } else { None };
    let sizes = match size {
        _ if !options.uses_sizes() => Vec::new(),
        Some(size) => (0..rows).map(|row| table.amount(size, row, "a size")).collect::<Result<_>>()?,
        None => return Err(source.error("no column of packet sizes was found; pass --size-column")),
    };
    let place = match whole.place() {
        Some(place) => place.into(),
        None if name.is_empty() => format!("column {}", time + 1),
        None => format!("column `{}`", shortened(name)),
    };
    let (kind, unit) = meaning(whole, time);
    let times = Times { table, column: time, rows, place, kind, unit: unit_row.or(unit), options, source };
    let mut packets = times.read(sizes)?;
    packets.has_sizes = size.is_some();
    packets.notes.extend(totals::note(&totals, below_units.rows()));
    packets.warnings.extend(doubt.into_iter().chain(totals::doubt(table, rows)));
    Ok(packets)
}

/// A table of the packets in each interval looks like evenly spaced packets.
fn refuse_counts(table: &dyn Columns, time: usize, rows: usize) -> Result<()> {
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
        return Err(table.refuse(0, message));
    }
    Ok(())
}

/// What the header says of the times, or else the lines above them.
fn meaning(table: &dyn Columns, time: usize) -> (Option<TimeKind>, Option<Unit>) {
    match (table.names()[time], table.heading()) {
        ("", Some(heading)) => {
            let (kind, unit) = names::meaning(heading.names.get(time).map_or("", String::as_str));
            // Comments say `time` of gaps too.
            (kind.filter(|&kind| kind == TimeKind::Gaps), unit.or(heading.unit))
        }
        (name, _) => names::meaning(name),
    }
}

/// The times' unit, if the first row is one of units.
fn unit_in_first_row(table: &dyn Columns, time: usize, size: Option<usize>) -> Result<Option<Unit>> {
    let names = table.names();
    let Some(unit) = (table.rows() > 1).then(|| table.text(time, 0)).flatten().and_then(Unit::read) else {
        return Ok(None);
    };
    let size_unit = size.and_then(|size| table.text(size, 0)).unwrap_or_default().trim_matches(['(', ')', '[', ']']);
    if (0..names.len()).any(|column| table.number(column, 0).is_some()) {
        Ok(None)
    } else if names::meaning(names[time]).1.is_some_and(|named| named != unit) {
        Err(table.refuse(0, format!("`{}` is given in {}; correct one", shortened(names[time]), unit.in_words)))
    } else if !["", "-", "B"].contains(&size_unit) && !size_unit.to_lowercase().starts_with("byte") {
        Err(table.refuse(0, format!("the sizes are given in `{}`, but must be in bytes", shortened(size_unit))))
    } else {
        Ok(Some(unit))
    }
}
