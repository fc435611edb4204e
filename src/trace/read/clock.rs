//! Timestamps as exact integers. An f64 holds the seconds since 1970 only to a quarter of a microsecond.

use toml::value::{Date, Datetime, Offset};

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

/// The seconds of `2024-01-31 12:00:00.25` or `12:00:00.25`, and whether it has a date.
pub(super) fn from_clock(text: &str) -> Option<(Stamp, bool)> {
    let Datetime { date, time, offset } = text.replace(',', ".").replace('/', "-").parse().ok()?;
    let time = time?;
    let offset_minutes = if let Some(Offset::Custom { minutes }) = offset { i128::from(minutes) } else { 0 };
    let minutes = i128::from(time.hour) * 60 + i128::from(time.minute) - offset_minutes;
    let seconds = minutes * 60 + i128::from(time.second?);
    let fraction = i128::from(time.nanosecond.unwrap_or(0)) * (TICKS / 1_000_000_000);
    Some((date.map_or(0, day_number) * DAY + seconds * TICKS + fraction, date.is_some()))
}

/// Days from some fixed day. Years are taken to start in March, which puts the leap day last.
fn day_number(date: Date) -> i128 {
    let year = i128::from(date.year) + 400 - i128::from(date.month < 3);
    let month = (i128::from(date.month) + 9) % 12;
    365 * year + year / 4 - year / 100 + year / 400 + (153 * month + 2) / 5 + i128::from(date.day)
}
