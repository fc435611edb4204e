//! A column of times of day, with their dates or without.

use super::clock::{self, Clock, DAY, Stamp};
use crate::error::{Result, shortened};
use crate::input::Table;

/// The column of dates that goes with a column of times, unless it has one date throughout.
pub(super) fn find_dates(table: &Table, time: usize, rows: usize) -> Option<usize> {
    let names = table.names();
    let is_named = |name: &&str| {
        let is_date = |word: &str| ["date", "day", "datum"].iter().any(|date| date.eq_ignore_ascii_case(word));
        name.split(|c: char| !c.is_alphabetic()).any(is_date)
    };
    let holds_date =
        |column: &usize| table.text(*column, 0).is_some_and(|text| clock::days(date_in(text)) != [None; 2]);
    let before = time.checked_sub(1).filter(holds_date);
    let column = before.or_else(|| names.iter().position(is_named)).filter(|&column| column != time)?;
    (1..rows).any(|row| table.text(column, row) != table.text(column, 0)).then_some(column)
}

/// Without the midnight that a spreadsheet may add to it.
fn date_in(text: &str) -> &str {
    clock::read(text).map_or(text, |clock| clock.date)
}

/// Each row's time, and whether they have dates, of their own or in `date_column`. Those without are all on one day.
pub(super) fn read(
    table: &Table,
    column: usize,
    date_column: Option<usize>,
    rows: usize,
) -> Result<(Vec<Stamp>, bool)> {
    let text = |row| table.text(column, row).unwrap_or_default();
    let date = |row| date_column.map(|column| table.text(column, row).unwrap_or_default());
    let unreadable = |row| {
        let forms = "every time must be like 2024-01-31 12:00:00.25, or every one like 12:00:00.25, or a number";
        let (text, forms) = date(row).map_or((text(row), forms), |date| (date, "every date must be like 2024-01-31"));
        table.error(row, format!("`{}` cannot be read: {forms}", shortened(text)))
    };
    let clock_in =
        |row| clock::read(text(row)).map(|clock| Clock { date: date(row).map_or(clock.date, date_in), ..clock });
    let first = clock_in(0).ok_or_else(|| unreadable(0))?;
    // Each date, with the row at which it starts, and which of the two orders of day and month all dates allow.
    let (mut stamps, mut dates, mut orders) = (Vec::new(), Vec::<(usize, &str, [Option<i128>; 2])>::new(), [true; 2]);
    for row in 0..rows {
        let clock = clock_in(row).filter(|clock| clock.date.is_empty() == first.date.is_empty());
        let clock = clock.ok_or_else(|| unreadable(row))?;
        if !clock.zone.eq_ignore_ascii_case(first.zone) {
            let zones = format!("from `{}` to `{}`", shortened(first.zone), shortened(clock.zone));
            return Err(table.error(row, format!("the time zone changes {zones}; write the times in UTC")));
        } else if !clock.date.is_empty() && dates.last().is_none_or(|(_, date, _)| *date != clock.date) {
            let days = clock::days(clock.date);
            orders = [0, 1].map(|order| orders[order] && days[order].is_some());
            dates.push((row, clock.date, days));
            if orders == [false; 2] {
                return Err(unreadable(row));
            }
        }
        stamps.push(clock.time);
    }
    let since_first = |days: &[Option<i128>; 2], order: usize| Some(days[order]? - dates[0].2[order]?);
    for (index, (row, date, days)) in dates.iter().enumerate() {
        if orders == [true; 2] && since_first(days, 0) != since_first(days, 1) {
            let date = shortened(date);
            return Err(
                table.error(*row, format!("`{date}` could have the day or the month first; write it like 2024-01-31"))
            );
        }
        let end = dates.get(index + 1).map_or(rows, |(next, ..)| *next);
        let day = since_first(days, usize::from(!orders[0])).unwrap_or(0);
        stamps[*row..end].iter_mut().for_each(|stamp| *stamp += day * DAY);
    }
    Ok((stamps, !dates.is_empty()))
}

/// Puts each time of day on the day that brings it nearest to the one before.
pub(super) fn run_over_midnight(stamps: &mut [Stamp]) {
    for row in 1..stamps.len() {
        stamps[row] += (stamps[row - 1] - stamps[row] + DAY / 2).div_euclid(DAY) * DAY;
    }
}
