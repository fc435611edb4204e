//! One result column: its type, unit, and when it exists.

use super::{Kind, ParameterId};

/// About the most entries that a list has, given the largest value of each parameter that it asks for.
type ListLength = fn(&dyn Fn(&str) -> f64) -> f64;

#[derive(Clone, Debug)]
pub(crate) struct Output {
    pub name: String,
    pub about: String,
    pub unit: &'static str,
    pub kind: Kind,
    /// It may be null in a row whose status is `ok`.
    pub nullable: bool,
    /// It may be infinite in such a row. Conditions see that, and results hold a null.
    pub is_unbounded: bool,
    /// It is written only when `outputs` names it.
    pub is_on_request: bool,
    /// Only for a list.
    pub longest: ListLength,
    /// It exists only when each of these parameters has (true) or lacks (false) a value.
    pub conditions: Vec<(ParameterId, bool)>,
}

impl Output {
    pub fn new(name: &str, kind: Kind, unit: &'static str, about: &str) -> Self {
        let (name, about) = (name.into(), about.into());
        Self {
            name,
            about,
            unit,
            kind,
            nullable: false,
            is_unbounded: false,
            is_on_request: false,
            longest: |_| 100.0,
            conditions: Vec::new(),
        }
    }

    pub fn real(name: &str, unit: &'static str, about: &str) -> Self {
        Self::new(name, Kind::Real, unit, about)
    }

    pub fn list(name: &str, unit: &'static str, about: &str) -> Self {
        Self::new(name, Kind::List, unit, about).on_request()
    }

    /// For an output that is costly or rarely wanted.
    pub fn on_request(self) -> Self {
        Self { is_on_request: true, ..self }
    }

    /// For a list that may have far more than a hundred entries. Fewer rows are then held at a time.
    pub fn longest(self, longest: ListLength) -> Self {
        Self { longest, ..self }
    }

    pub fn nullable(self) -> Self {
        Self { nullable: true, ..self }
    }

    pub fn unbounded(self) -> Self {
        Self { is_unbounded: true, ..self.nullable() }
    }

    pub fn only_with(mut self, parameter: ParameterId) -> Self {
        self.conditions.push((parameter, true));
        self
    }

    pub fn only_without(mut self, parameter: ParameterId) -> Self {
        self.conditions.push((parameter, false));
        self
    }
}
