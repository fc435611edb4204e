//! The values that a sweep gives one parameter. A range is never expanded: value i is computed from i.

use serde_json::{Value as Json, json};

use super::distribution::Distribution;
use crate::contract::{Kind, Parameter, ParameterId};
use crate::error::Result;
use crate::input::{Entry, Value, number_json};

pub(super) const LONGEST_AXIS: u64 = 1_000_000_000_000;
/// Rounded values have to be listed to drop their repeats.
const MAX_ROUNDED: u64 = 10_000_000;

#[derive(Clone, Copy, Debug)]
pub(crate) struct Span {
    pub from: f64,
    pub to: f64,
    pub logarithmic: bool,
}

impl Span {
    /// Reads `from`, `to` and `scale`, and checks them against the parameter.
    pub fn read(table: &Entry, parameter: &Parameter) -> Result<Self> {
        if !parameter.kind.is_numeric() {
            return Err(table.error(parameter.refusal("a range")));
        }
        let end = |key| {
            let entry = table.require(key)?;
            entry.number()?;
            single(entry, parameter)
        };
        let logarithmic = table.get("scale").map_or(Ok(0), |scale| scale.choice(&["linear", "log"]))? == 1;
        let span = Self { from: end("from")?, to: end("to")?, logarithmic };
        if logarithmic && span.from.min(span.to) <= 0.0 {
            return Err(table.error(format!("a log range of `{}` must lie above zero", parameter.name)));
        }
        Ok(span)
    }

    /// The value at `place` of the way, out of `places`.
    #[inline(always)]
    pub fn at(&self, place: f64, places: f64) -> f64 {
        let value = match self.logarithmic {
            _ if place == 0.0 => self.from,
            _ if place == places => self.to,
            true => {
                let (from, to) = (libm::log10(self.from), libm::log10(self.to));
                libm::pow(10.0, from + place * ((to - from) / places))
            }
            false => self.from + place * ((self.to - self.from) / places),
        };
        value.clamp(self.from.min(self.to), self.from.max(self.to))
    }

    pub fn to_json(self) -> Json {
        let scale = if self.logarithmic { "log" } else { "linear" };
        json!({ "from": number_json(self.from), "to": number_json(self.to), "scale": scale })
    }
}

/// Parameters that move together. Their values are equally many.
pub(super) struct Listed {
    pub columns: Vec<(ParameterId, Values)>,
    pub len: u64,
}

#[derive(Clone, Debug)]
pub(super) enum Values {
    List(Vec<f64>),
    /// (first + i·step)/divisor. With a power of ten as divisor, 0.1 + 2·0.1 is the 0.3 that one would type.
    Stepped {
        first: f64,
        step: f64,
        divisor: f64,
        len: u64,
    },
    Spaced {
        span: Span,
        len: u64,
    },
}

impl Values {
    pub fn len(&self) -> u64 {
        match self {
            Self::List(values) => values.len() as u64,
            Self::Stepped { len, .. } | Self::Spaced { len, .. } => *len,
        }
    }

    #[inline]
    pub fn get(&self, index: u64) -> f64 {
        match self {
            Self::List(values) => values[index as usize],
            Self::Stepped { first, step, divisor, .. } => (first + index as f64 * step) / divisor,
            Self::Spaced { span, len } => span.at(index as f64, (len - 1) as f64),
        }
    }

    fn stepped(span: Span, step: f64, table: &Entry, parameter: &Parameter) -> Result<Self> {
        let name = &parameter.name;
        let steps = (span.to - span.from) / step;
        if span.logarithmic {
            return Err(table.error(format!("a log range of `{name}` takes `count`, not `step`")));
        } else if step == 0.0 || steps < 0.0 {
            return Err(table.error(format!("a step of {step} never takes `{name}` from {} to {}", span.from, span.to)));
        } else if parameter.kind.is_whole() && step.fract() != 0.0 {
            return Err(table.error(format!("`{name}` is an integer, so its step cannot be {step}")));
        } else if steps >= LONGEST_AXIS as f64 {
            return Err(table.error(format!("`{name}` has more than the limit of {LONGEST_AXIS} values")));
        }
        Ok(match decimal_divisors([span.from, span.to, step]).next() {
            Some(divisor) => {
                let [first, last, step] = [span.from, span.to, step].map(|x| (x * divisor).round());
                Self::Stepped { first, step, divisor, len: ((last - first) as i64 / step as i64) as u64 + 1 }
            }
            // A step such as 1/3 lands on `to` only to rounding.
            None if (steps - steps.round()).abs() < 1e-9 => Self::Spaced { span, len: steps.round() as u64 + 1 },
            None => Self::Stepped { first: span.from, step, divisor: 1.0, len: steps as u64 + 1 },
        })
    }

    fn counted(span: Span, count: &Entry, parameter: &Parameter) -> Result<Self> {
        let is_whole = parameter.kind.is_whole();
        let spaced = Self::Spaced { span, len: count.integer(1..=if is_whole { MAX_ROUNDED } else { LONGEST_AXIS })? };
        if !is_whole {
            let len = spaced.len();
            let even_steps = |divisor: f64| {
                let [first, last] = [span.from, span.to].map(|x| (x * divisor).round());
                let step = (last - first) / (len - 1) as f64;
                ((last - first) % (len - 1) as f64 == 0.0).then_some(Self::Stepped { first, step, divisor, len })
            };
            return Ok(decimal_divisors([span.from, span.to])
                .filter(|_| !span.logarithmic)
                .find_map(even_steps)
                .unwrap_or(spaced));
        }
        let mut rounded: Vec<f64> = (0..spaced.len()).map(|index| spaced.get(index).round()).collect();
        rounded.dedup();
        Ok(Self::List(rounded))
    }
}

/// The powers of ten that make whole numbers of all the values.
fn decimal_divisors<const N: usize>(values: [f64; N]) -> impl Iterator<Item = f64> {
    let is_exact =
        move |divisor: &f64| values.iter().all(|x| (x * divisor).round() / divisor == *x && (x * divisor).abs() < 1e15);
    (0..=18).map(|digits| 10u64.pow(digits) as f64).filter(is_exact)
}

pub(super) enum Setting {
    Single(f64),
    Many(Values),
    /// `from` and `to` alone, for a sample to draw from.
    Span(Span),
    Distribution(Distribution),
}

impl Setting {
    /// The setting, and its plain form for the footer. A span is kept only if it is `drawn`.
    pub fn read(entry: &Entry, parameter: &Parameter, drawn: bool) -> Result<(Self, Json)> {
        let listed = |values: Vec<f64>| {
            let json = values.iter().map(|&value| value_json(&parameter.kind, value)).collect();
            Ok((Self::Many(Values::List(values)), json))
        };
        match (&entry.value, &parameter.kind) {
            (Value::List(items), _) if items.is_empty() => {
                Err(entry.error(format!("the list of `{}` is empty", parameter.name)))
            }
            (Value::List(items), _) => listed(items.iter().map(|item| single(item, parameter)).collect::<Result<_>>()?),
            (Value::Text(text), Kind::Choice(names)) if text.trim() == "*" => {
                listed((0..names.len()).map(|index| index as f64).collect())
            }
            (Value::Table(_), _) if entry.get("distribution").is_some() => match drawn {
                true => Distribution::read(entry, parameter).map(|(law, json)| (Self::Distribution(law), json)),
                false => Err(entry.error(format!(
                    "`{}` has a distribution, so a [sample] must draw it, and it cannot be zipped or in `grid`",
                    parameter.name
                ))),
            },
            (Value::Table(_), _) => Self::read_range(entry, parameter, drawn),
            _ => single(entry, parameter).map(|value| (Self::Single(value), value_json(&parameter.kind, value))),
        }
    }

    fn read_range(table: &Entry, parameter: &Parameter, drawn: bool) -> Result<(Self, Json)> {
        table.allow_only(&["from", "to", "step", "count", "scale"])?;
        let span = Span::read(table, parameter)?;
        let mut json = span.to_json();
        let name = &parameter.name;
        let step = match (table.get("step"), table.get("count")) {
            (Some(_), Some(_)) => {
                return Err(table.error(format!("the range of `{name}` takes `step` or `count`, not both")));
            }
            (None, Some(count)) => {
                json["count"] = number_json(count.number()?);
                return Ok((Self::Many(Values::counted(span, count, parameter)?), json));
            }
            (None, None) if drawn && span.from <= span.to => return Ok((Self::Span(span), json)),
            (None, None) if drawn => return Err(table.error(format!("the range of `{name}` has `from` above `to`"))),
            (None, None) if parameter.kind.is_whole() && !span.logarithmic => 1.0,
            (None, None) if span.logarithmic => {
                return Err(table.error(format!("the log range of `{name}` needs `count`")));
            }
            (None, None) => return Err(table.error(format!("the range of `{name}` needs `step` or `count`"))),
            (Some(step), None) => step.number()?,
        };
        json["step"] = number_json(step);
        Ok((Self::Many(Values::stepped(span, step, table, parameter)?), json))
    }
}

/// One value, checked against the parameter's type and limits.
fn single(entry: &Entry, parameter: &Parameter) -> Result<f64> {
    let number = entry.number().ok().filter(|_| parameter.kind.is_numeric());
    let value = match (&entry.value, number) {
        (_, Some(number)) if parameter.accepts(number) => Ok(number + 0.0),
        (_, Some(number)) => Err(parameter.refusal(&Kind::Real.show(number))),
        (Value::Text(word), _) => parameter.value_of_word(word),
        (Value::Flag(flag), _) => parameter.value_of_word(&flag.to_string()),
        (Value::Number(number), _) => parameter.value_of_word(&number.to_string()),
        (Value::List(_), _) => Err(parameter.refusal("a list within a list")),
        (Value::Table(_) | Value::Trace { .. }, _) => Err(parameter.refusal("a table")),
    };
    value.map_err(|message| entry.error(message))
}

pub(crate) fn value_json(kind: &Kind, value: f64) -> Json {
    match kind {
        Kind::Flag => (value != 0.0).into(),
        _ if kind.is_numeric() && value.is_finite() => number_json(value),
        _ => kind.show(value).into(),
    }
}
