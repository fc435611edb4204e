//! One result column: its type, unit, and when it exists.

use super::{Kind, ParameterId};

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
