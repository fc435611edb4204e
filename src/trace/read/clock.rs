//! Timestamps as exact integers. An f64 holds the seconds since 1970 only to a quarter of a microsecond.

use chrono::{Datelike, FixedOffset, Month, NaiveDate};

/// A time in [`TICKS`] to the unit of its file.
pub(super) type Stamp = i128;

const TICK_DIGITS: usize = 18;
pub(super) const TICKS: i128 = 10i128.pow(TICK_DIGITS as u32);
/// Nanoseconds since 1970 fit, and no difference of two stamps overflows.
const LARGEST: f64 = 1e19;
pub(super) const DAY: Stamp = 86_400 * TICKS;

/// The stamp of `value`, with every digit of `text` if that is the same number in plain decimals.
pub(super) fn from_number(value: f64, text: Option<&str>) -> Option<Stamp> {
    if value.is_nan() || value.abs() > LARGEST {
        return None;
    }
    let is_same = |stamp: &Stamp| (*stamp as f64 / TICKS as f64 - value).abs() <= 1e-15 * value.abs();
    let rounded = || value.trunc() as i128 * TICKS + (value.fract() * TICKS as f64).round() as i128;
    Some(text.and_then(from_decimals).filter(is_same).unwrap_or_else(rounded))
}

fn from_decimals(text: &str) -> Option<Stamp> {
    let (whole, fraction) = text.split_once(['.', ',']).unwrap_or((text, "0"));
    let fraction = fraction.get(..fraction.len().min(TICK_DIGITS))?;
    let ticks = i128::from(fraction.parse::<u64>().ok()?) * 10i128.pow((TICK_DIGITS - fraction.len()) as u32);
    Some(i128::from(whole.parse::<u64>().ok()?) * TICKS + ticks)
}

/// A time of day, with what stands around it.
pub(super) struct Clock<'a> {
    /// Empty if there is none.
    pub date: &'a str,
    /// From the start of that date, less any offset from UTC.
    pub time: Stamp,
    /// A time zone's name, whose offset is not known. Empty if there is none.
    pub zone: &'a str,
}

fn is_blank(c: char) -> bool {
    c.is_whitespace() || c == ','
}

/// Reads `12:00:00.25`, with any date before it, and `PM`, an offset or a time zone after it.
pub(super) fn read(text: &str) -> Option<Clock<'_>> {
    let (before, after) = text.split_once(':')?;
    let date = before.trim_end_matches(|c: char| c.is_ascii_digit());
    let (minute, after) = after.split_once(':')?;
    let (second, rest) =
        after.split_at(after.find(|c: char| !c.is_ascii_digit() && c != '.' && c != ',').unwrap_or(after.len()));
    let (mut hour, minute): (u8, u8) = (before[date.len()..].parse().ok()?, minute.parse().ok()?);
    let (second, mut zone) = (from_decimals(second)?, rest.trim());
    if let Some(half) =
        zone.get(..2).and_then(|word| ["am", "pm"].iter().position(|half| half.eq_ignore_ascii_case(word)))
        && !zone[2..].starts_with(char::is_alphabetic)
    {
        (hour, zone) = (Some(hour).filter(|hour| (1..=12).contains(hour))? % 12 + 12 * half as u8, zone[2..].trim());
    }
    let mut minutes = i128::from(hour) * 60 + i128::from(minute);
    zone = ["UTC", "GMT", "Z"]
        .iter()
        .find_map(|utc| zone.to_uppercase().starts_with(utc).then(|| zone.get(utc.len()..)))
        .flatten()
        .unwrap_or(zone);
    if zone.starts_with(['+', '-']) {
        let offset: FixedOffset = zone.parse().or_else(|_| format!("{zone}00").parse()).ok()?;
        let is_whole = zone.len() <= "+01:00".len();
        (minutes, zone) = (is_whole.then_some(minutes - i128::from(offset.local_minus_utc() / 60))?, "");
    }
    let is_valid =
        hour < 24 && minute < 60 && second < 61 * TICKS && !zone.contains(|c: char| c.is_ascii_digit() || c == ':');
    let date =
        date.strip_suffix(['T', 't']).filter(|date| date.ends_with(|c: char| c.is_ascii_digit())).unwrap_or(date);
    is_valid.then(|| Clock { date: date.trim_matches(is_blank), time: minutes * 60 * TICKS + second, zone })
}

/// The days that a date may mean, from some fixed day: with the day before the month, and with it after.
pub(super) fn days(date: &str) -> [Option<i128>; 2] {
    let parts = || date.split(|c: char| !c.is_alphanumeric()).filter(|part| !part.is_empty());
    let named = parts().find_map(|part| part.get(..3)?.parse::<Month>().ok());
    let numbers: Vec<u32> = parts().filter_map(|part| part.parse::<u16>().ok().map(u32::from)).collect();
    let number = |year, month, day| Some(NaiveDate::from_ymd_opt(year as i32, month, day)?.num_days_from_ce().into());
    match (named.map(|month| month.number_from_month()), &numbers[..]) {
        (Some(month), &[year @ 32..=9999, day] | &[day, year]) => [number(year, month, day); 2],
        (None, &[year @ 32..=9999, month, day]) => [number(year, month, day); 2],
        (None, &[first, second, year]) => [number(year, second, first), number(year, first, second)],
        _ => [None; 2],
    }
}
