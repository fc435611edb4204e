//! Numbers as people and spreadsheets write them.

use super::text::as_typed;
use crate::error::shortened;

/// Which of `.` and `,` a file uses as its decimal mark, as far as its cells show.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct DecimalMarks {
    point: bool,
    comma: bool,
    /// Semicolons between cells hint at decimal commas, without proving them.
    comma_likely: bool,
}

/// A number with a decimal point and nothing else.
pub(crate) fn plain_number(text: &str) -> Option<f64> {
    let number = text.trim().parse().ok().or_else(|| as_typed(text)?.trim().parse().ok());
    number.filter(|number: &f64| number.is_finite())
}

/// Whether `text` could be an integer with `mark` between its thousands, like `12,000`.
fn is_grouped(text: &str, mark: char) -> bool {
    let mut groups = text.trim_start_matches(['-', '+']).split(mark);
    let digits = |group: &str| group.bytes().all(|byte| byte.is_ascii_digit());
    let leads =
        groups.next().is_some_and(|head| (1..=3).contains(&head.len()) && digits(head) && !head.starts_with('0'));
    leads && text.contains(mark) && groups.all(|group| group.len() == 3 && digits(group))
}

/// Reads `text` with `decimal` as its mark, and any usual separator between thousands.
fn read_with(text: &str, decimal: char) -> Option<f64> {
    let (whole, fraction) = text.split_once(decimal).unwrap_or((text, "0"));
    let separator =
        [',', '.', ' ', '\u{a0}', '\u{202f}', '\'', '’', '_'].into_iter().find(|&mark| whole.contains(mark));
    match separator {
        Some(mark) if is_grouped(whole, mark) => plain_number(&format!("{}.{fraction}", whole.replace(mark, ""))),
        Some(_) => None,
        None => plain_number(&text.replacen(decimal, ".", 1)),
    }
}

/// Whether `text` is a number and its unit, like `1500 B`, `10%` or `1,25 Mbit/s`.
pub(super) fn is_quantity(text: &str) -> bool {
    let text = text.trim_start_matches(['~', '≈', '<', '>', ' ']);
    let starts_unit = |c: char| c.is_alphabetic() || ['%', '°', '/'].contains(&c);
    let (number, unit) = text.split_at(text.find(starts_unit).unwrap_or(text.len()));
    let is_ordinal = ["st", "nd", "rd", "th"].contains(&unit);
    let is_unit = unit.chars().all(|c| starts_unit(c) || ['²', '.'].contains(&c)) && !is_ordinal;
    is_unit && ['.', ','].into_iter().any(|mark| read_with(number.trim(), mark).is_some())
}

impl DecimalMarks {
    pub fn expecting_commas(comma_likely: bool) -> Self {
        Self { comma_likely, ..Self::default() }
    }

    pub fn forget(&mut self) {
        *self = Self::expecting_commas(self.comma_likely);
    }

    /// Notes a cell that can be read in one way only.
    pub fn observe(&mut self, text: &str) {
        let proves =
            |mark, other| text.contains(mark) && read_with(text, other).is_none() && read_with(text, mark).is_some();
        self.point = self.point || proves('.', ',');
        self.comma = self.comma || proves(',', '.');
    }

    /// `Ok(None)` if it is no number, and an error if it could be two.
    pub fn read(self, text: &str) -> Result<Option<f64>, String> {
        let points_only = !self.comma && (self.point || !self.comma_likely);
        if let Some(number) = plain_number(text).filter(|_| points_only) {
            return Ok(Some(number));
        }
        match (read_with(text, '.'), read_with(text, ',')) {
            (Some(as_point), Some(as_comma)) if as_point != as_comma => match (self.point, self.comma) {
                (true, false) if !(self.comma_likely && text.contains(',')) => Ok(Some(as_point)),
                (false, true) if text.contains(',') => Ok(Some(as_comma)),
                _ => Err(format!(
                    "`{}` is ambiguous: it could be {as_point} or {as_comma}; write it without a thousands \
                     separator, or with another number of decimals",
                    shortened(text)
                )),
            },
            (as_point, as_comma) => Ok(as_point.or(as_comma)),
        }
    }
}

pub(crate) fn to_significant_digits(value: f64, digits: usize) -> f64 {
    format!("{value:.*e}", digits - 1).parse().unwrap_or(value)
}
