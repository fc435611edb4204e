//! An axis: linear, logarithmic or of names. Its coordinates are already logarithms, or indices of names.

use std::ops::Range;

use plotters::coord::ranged1d::{KeyPointHint, NoDefaultFormatting, Ranged, ValueFormatter};

use crate::error::shortened;
use crate::input::to_significant_digits;

const ABOUT_TICKS: f64 = 6.0;

#[derive(Clone)]
enum Ticks {
    Linear { whole: bool },
    Logarithmic,
    Names(Vec<String>),
}

#[derive(Clone)]
pub(crate) struct Scale {
    pub from: f64,
    pub to: f64,
    ticks: Ticks,
    /// The ticks show the values times this.
    factor: f64,
    /// Where the ticks stand, if not at round values.
    places: Vec<f64>,
}

impl Scale {
    /// A range too narrow to draw is widened.
    fn new(from: f64, to: f64, ticks: Ticks) -> Self {
        let size = from.abs().max(to.abs());
        let room = if to - from > 1e-9 * size {
            0.0
        } else if size > 1e-300 {
            0.05 * size
        } else {
            1.0
        };
        Self { from: from - room, to: to + room, ticks, factor: 1.0, places: Vec::new() }
    }

    pub fn linear(from: f64, to: f64) -> Self {
        Self::new(from, to, Ticks::Linear { whole: false })
    }

    pub fn integers(from: f64, to: f64) -> Self {
        Self::new(from, to, Ticks::Linear { whole: true })
    }

    pub fn logarithmic(from: f64, to: f64) -> Self {
        Self::new(from, to, Ticks::Logarithmic)
    }

    pub fn categories(names: Vec<String>) -> Self {
        Self::new(-0.5, names.len() as f64 - 0.5, Ticks::Names(names))
    }

    pub fn between(&self, from: f64, to: f64) -> Self {
        Self { from, to, ..self.clone() }
    }

    pub fn times(self, factor: f64) -> Self {
        Self { factor, ..self }
    }

    pub fn with_ticks_at(self, places: Vec<f64>) -> Self {
        Self { places, ..self }
    }

    pub fn padded(&self, share: f64) -> Self {
        let room = share * (self.to - self.from);
        self.between(self.from - room, self.to + room)
    }

    /// How far along a coordinate is, from 0 to 1.
    pub fn share(&self, coordinate: f64) -> f64 {
        (coordinate - self.from) / (self.to - self.from)
    }

    pub fn at(&self, share: f64) -> f64 {
        self.from + share * (self.to - self.from)
    }

    pub fn bin(&self, coordinate: f64, bins: usize) -> usize {
        ((self.share(coordinate) * bins as f64) as usize).min(bins - 1)
    }
}

/// The multiples of 1, 2 or 5 times a power of ten that give a handful of ticks.
fn round_values(from: f64, to: f64, least_step: f64) -> Vec<f64> {
    let rough = (to - from) / ABOUT_TICKS;
    let power = 10f64.powf(rough.log10().floor());
    let step = [1.0, 2.0, 5.0]
        .into_iter()
        .map(|digit| digit * power)
        .find(|&step| step >= 0.75 * rough)
        .unwrap_or(10.0 * power)
        .max(least_step);
    ((from / step).ceil() as i64..=(to / step + 1e-9).floor() as i64)
        .take(20)
        .map(|multiple| multiple as f64 * step)
        .collect()
}

pub(super) fn number_text(value: f64) -> String {
    let value = to_significant_digits(value, 10);
    if value == 0.0 || (1e-4..1e6).contains(&value.abs()) { (value + 0.0).to_string() } else { format!("{value:e}") }
}

impl Ranged for Scale {
    type FormatOption = NoDefaultFormatting;
    type ValueType = f64;

    fn map(&self, coordinate: &f64, (start, end): (i32, i32)) -> i32 {
        start + (self.share(*coordinate).clamp(0.0, 1.0) * f64::from(end - start)).round() as i32
    }

    fn key_points<Hint: KeyPointHint>(&self, _: Hint) -> Vec<f64> {
        let decades = self.to - self.from;
        match &self.ticks {
            Ticks::Linear { .. } | Ticks::Logarithmic if !self.places.is_empty() => self.places.clone(),
            Ticks::Linear { whole } => round_values(self.from, self.to, f64::from(*whole)),
            Ticks::Names(names) => {
                (0..names.len()).step_by(names.len().div_ceil(50).max(1)).map(|index| index as f64).collect()
            }
            Ticks::Logarithmic if decades > 3.0 => round_values(self.from, self.to, 1.0),
            Ticks::Logarithmic if decades < 1.0 => {
                round_values(10f64.powf(self.from), 10f64.powf(self.to), 0.0).into_iter().map(f64::log10).collect()
            }
            Ticks::Logarithmic => {
                let all = (0..5).flat_map(|decade| {
                    [1f64, 2.0, 5.0].map(|digit| self.from.floor() + f64::from(decade) + digit.log10())
                });
                all.filter(|tick| (self.from - 1e-9..=self.to + 1e-9).contains(tick)).collect()
            }
        }
    }

    fn range(&self) -> Range<f64> {
        self.from..self.to
    }
}

impl ValueFormatter<f64> for Scale {
    fn format_ext(&self, coordinate: &f64) -> String {
        // A value that was swept may have more digits than there is room for.
        let digits = |value: f64| {
            if self.places.is_empty() || (value - value.round()).abs() < 1e-9 * value.abs() { 10 } else { 3 }
        };
        let text = |value: f64| number_text(to_significant_digits(value * self.factor, digits(value * self.factor)));
        match &self.ticks {
            Ticks::Linear { .. } => text(*coordinate),
            Ticks::Logarithmic => text(10f64.powf(*coordinate)),
            Ticks::Names(names) => names.get(*coordinate as usize).map_or(String::new(), |name| shortened(name)),
        }
    }
}
