//! One parameter: its type, limits, unit and default.

use std::sync::Arc;

use super::{Choice, Fallback};
use crate::error::{shortened, unknown};

/// The largest integer below which f64 holds them all.
const LARGEST_INTEGER: f64 = (1u64 << 53) as f64;

/// The type of a parameter or an output.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Kind {
    Real,
    Integer,
    /// An integer, or `none`.
    Limit,
    Flag,
    Choice(Arc<[String]>),
    /// A list of reals. Outputs only.
    List,
    /// A list of places among these names, written as text: `a > b > c`. Outputs only.
    Path(Arc<[String]>),
}

impl Kind {
    pub fn choice(names: impl IntoIterator<Item = impl Into<String>>) -> Self {
        Self::Choice(names.into_iter().map(Into::into).collect())
    }

    pub fn is_whole(&self) -> bool {
        matches!(self, Self::Integer | Self::Limit)
    }

    pub fn is_flag(&self) -> bool {
        *self == Self::Flag
    }

    /// Whether a row holds a list, and not one number.
    pub fn is_list(&self) -> bool {
        matches!(self, Self::List | Self::Path(_))
    }

    pub fn is_numeric(&self) -> bool {
        self.is_whole() || *self == Self::Real
    }

    /// A value as a sweep file would spell it.
    pub fn show(&self, value: f64) -> String {
        match self {
            _ if value.is_nan() => "null".into(),
            Self::Limit if value == f64::INFINITY => "none".into(),
            Self::Flag => (value != 0.0).to_string(),
            Self::Choice(names) => names.get(value as usize).cloned().unwrap_or_else(|| value.to_string()),
            _ if value != 0.0 && !(1e-6..1e16).contains(&value.abs()) => format!("{value:e}"),
            _ => value.to_string(),
        }
    }
}

/// A name from other tools that users try for this parameter, and how its value converts.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Alias {
    pub name: &'static str,
    pub convert: fn(f64) -> f64,
}

#[derive(Clone, Debug)]
pub(crate) struct Parameter {
    pub name: String,
    pub about: String,
    pub unit: &'static str,
    pub kind: Kind,
    pub fallback: Fallback,
    pub required: bool,
    pub aliases: Vec<Alias>,
    /// If there are any, the model finds every other value invalid. A search tries these alone.
    pub few_values: &'static [f64],
    /// For those who name a choice that it lacks.
    advice: Option<&'static str>,
    lowest: f64,
    lowest_allowed: bool,
    highest: f64,
}

impl Parameter {
    /// Required, and not negative, until a builder method says otherwise.
    fn new(name: &str, kind: Kind, unit: &'static str, about: &str) -> Self {
        Self {
            name: name.into(),
            about: about.into(),
            unit,
            highest: if kind.is_whole() { LARGEST_INTEGER } else { f64::MAX },
            kind,
            fallback: Fallback::Unset,
            required: true,
            aliases: Vec::new(),
            few_values: &[],
            advice: None,
            lowest: 0.0,
            lowest_allowed: true,
        }
    }

    pub fn real(name: &str, unit: &'static str, about: &str) -> Self {
        Self::new(name, Kind::Real, unit, about)
    }

    pub fn integer(name: &str, unit: &'static str, about: &str) -> Self {
        Self::new(name, Kind::Integer, unit, about)
    }

    /// An integer that is `none` by default.
    pub fn limit(name: &str, unit: &'static str, about: &str) -> Self {
        Self::new(name, Kind::Limit, unit, about).default(f64::INFINITY)
    }

    /// False by default.
    pub fn flag(name: &str, about: &str) -> Self {
        Self::new(name, Kind::Flag, "", about).default(0.0)
    }

    /// The first name is the default.
    pub fn choice(name: &str, names: impl IntoIterator<Item = impl Into<String>>, about: &str) -> Self {
        Self::new(name, Kind::choice(names), "", about).default(0.0)
    }

    /// The first value is the default.
    pub fn choice_of<T: Choice>(name: &str, about: &str) -> Self {
        Self::choice(name, T::ALL.iter().map(|(_, word)| *word), about)
    }

    pub fn default(self, value: f64) -> Self {
        self.falls_back(Fallback::Value(value))
    }

    pub fn optional(self) -> Self {
        self.falls_back(Fallback::Unset)
    }

    pub fn falls_back(self, fallback: Fallback) -> Self {
        Self { fallback, required: false, ..self }
    }

    pub fn above(self, lowest: f64) -> Self {
        Self { lowest, lowest_allowed: false, ..self }
    }

    pub fn at_least(self, lowest: f64) -> Self {
        Self { lowest, lowest_allowed: true, ..self }
    }

    pub fn at_most(self, highest: f64) -> Self {
        Self { highest, ..self }
    }

    /// In rising order.
    pub fn among(self, few_values: &'static [f64]) -> Self {
        Self { few_values, ..self }
    }

    /// Adds `advice` to the error for a choice that it lacks.
    pub fn advising(self, advice: &'static str) -> Self {
        Self { advice: Some(advice), ..self }
    }

    /// Makes the error for `name` point here.
    pub fn known_as(self, name: &'static str) -> Self {
        self.converted_from(name, |value| value)
    }

    /// Makes the error for `name = x` suggest this parameter with `convert(x)`.
    pub fn converted_from(mut self, name: &'static str, convert: fn(f64) -> f64) -> Self {
        self.aliases.push(Alias { name, convert });
        self
    }

    pub fn accepts(&self, value: f64) -> bool {
        let in_range = (value > self.lowest || (self.lowest_allowed && value == self.lowest)) && value <= self.highest;
        match &self.kind {
            Kind::Real | Kind::List | Kind::Path(_) => in_range,
            Kind::Integer => in_range && value.fract() == 0.0 && value >= -LARGEST_INTEGER,
            Kind::Limit => value == f64::INFINITY || (in_range && value.fract() == 0.0),
            Kind::Flag => value == 0.0 || value == 1.0,
            Kind::Choice(names) => value.fract() == 0.0 && (0.0..names.len() as f64).contains(&value),
        }
    }

    /// The values that it takes, in words.
    pub fn domain(&self) -> String {
        let (lowest, highest) = (Kind::Real.show(self.lowest), Kind::Real.show(self.highest));
        let range = match (self.lowest_allowed, self.highest < LARGEST_INTEGER) {
            (_, false) if self.lowest == f64::MIN => String::new(),
            (true, true) => format!(" from {lowest} to {highest}"),
            (true, false) => format!(" of at least {lowest}"),
            (false, true) => format!(" above {lowest}, up to {highest}"),
            (false, false) => format!(" above {lowest}"),
        };
        match &self.kind {
            Kind::Real | Kind::List | Kind::Path(_) => format!("a number{range}"),
            Kind::Integer => format!("an integer{range}"),
            Kind::Limit => format!("an integer{range}, or none"),
            Kind::Flag => "true or false".into(),
            Kind::Choice(names) => names.join(", "),
        }
    }

    pub fn refusal(&self, value: &str) -> String {
        format!("`{}` must be {}, not {}", self.name, self.domain(), shortened(value))
    }

    /// The value of a word such as `none`, `true` or a choice's name.
    pub fn value_of_word(&self, word: &str) -> Result<f64, String> {
        let word = word.trim();
        let is_any = |spellings: &[&str]| spellings.iter().any(|spelling| spelling.eq_ignore_ascii_case(word));
        match &self.kind {
            Kind::Limit if is_any(&["none"]) => Ok(f64::INFINITY),
            Kind::Flag if is_any(&["true", "yes", "1"]) => Ok(1.0),
            Kind::Flag if is_any(&["false", "no", "0"]) => Ok(0.0),
            Kind::Choice(names) => {
                let exact = names.iter().position(|name| name == word);
                let index = exact.or_else(|| names.iter().position(|name| name.eq_ignore_ascii_case(word)));
                let what = format!("`{}`:", self.name);
                let advice = self.advice.map(|advice| format!(" ({advice})")).unwrap_or_default();
                let refusal = || unknown(&what, word, names.iter().map(String::as_str)) + &advice;
                index.map(|index| index as f64).ok_or_else(refusal)
            }
            _ if word.starts_with(|c: char| c.is_ascii_digit()) && (word.contains("..") || word.contains(':')) => {
                Err(self.refusal(&format!("`{word}`")) + "; a range is written { from = 1, to = 9, step = 2 }")
            }
            _ => Err(self.refusal(&format!("`{word}`"))),
        }
    }
}
