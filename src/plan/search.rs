//! `[search]`, as the sweep file states it. The engine carries it out.

use serde_json::Value as Json;

use super::values::Span;
use crate::contract::{Declaration, ParameterId};
use crate::error::Result;
use crate::expression::{Expression, Variable};
use crate::input::{Entry, number_json};

const DEFAULT_SCAN: u64 = 31;
const MAX_SCAN: u64 = 100_000;
const MIN_TOLERANCE: f64 = 1e-10;
const MAX_LIMITS: usize = 32;

/// Its expressions' variables are the parameters, and after them the outputs.
pub(crate) struct Search {
    pub over: ParameterId,
    pub span: Span,
    /// How many values the first scan tries.
    pub scan: usize,
    pub objective: Expression,
    pub maximizes: bool,
    pub limits: Vec<Expression>,
    /// The relative gain that is not worth another trial, if the sweep says.
    pub tolerance: Option<f64>,
    /// Each simulated output that a limit uses, with its 95 % interval.
    pub intervals: Vec<(usize, usize)>,
}

impl Search {
    /// The parameter that the table searches over.
    pub(super) fn over(table: &Entry) -> Result<&Entry> {
        let goal = ["maximize", "minimize", "subject_to", "confirm"];
        table.allow_only(&[&["over", "from", "to", "scale", "scan", "tolerance"][..], &goal].concat())?;
        table.require("over")
    }

    pub(super) fn read(
        table: &Entry,
        over: ParameterId,
        declaration: &Declaration,
        variables: &[Variable],
    ) -> Result<Self> {
        let span = Span::read(table, &declaration[over])?;
        if span.from >= span.to {
            return Err(table.error("`search` needs `from` below `to`"));
        }
        let parse = |entry: &Entry| Expression::parse(entry.text()?, variables, None, &entry.location);
        let (objective, maximizes) = match (table.get("maximize"), table.get("minimize")) {
            (Some(objective), None) => (parse(objective)?, true),
            (None, Some(objective)) => (parse(objective)?, false),
            _ => return Err(table.error("`search` needs exactly one of `maximize` and `minimize`")),
        };
        let limits = table.get("subject_to").map_or(&[][..], Entry::items);
        if limits.len() > MAX_LIMITS {
            return Err(table.error(format!("`subject_to` has more than the limit of {MAX_LIMITS} conditions")));
        }
        let scan = table.get("scan").map_or(Ok(DEFAULT_SCAN), |scan| scan.integer(2..=MAX_SCAN))? as usize;
        let read_tolerance = |entry: &Entry| match entry.number()? {
            tolerance if (MIN_TOLERANCE..1.0).contains(&tolerance) => Ok(tolerance),
            _ => Err(entry.error(format!("`tolerance` is relative, from {MIN_TOLERANCE:e} to below 1"))),
        };
        let tolerance = table.get("tolerance").map(read_tolerance).transpose()?;
        let limits: Vec<Expression> = limits.iter().map(parse).collect::<Result<_>>()?;
        let with_interval = |&figure: &usize| {
            let name = format!("{}_ci95", variables[figure].name);
            Some((figure, variables.iter().position(|variable| variable.name == name)?))
        };
        let intervals = limits.iter().flat_map(|limit| &limit.variables).filter_map(with_interval).collect();
        Ok(Self { over, span, scan, objective, maximizes, limits, tolerance, intervals })
    }

    /// Whether the value is its own objective, so that nothing behind a feasible one can be better.
    pub fn is_ordered(&self) -> bool {
        self.objective.is_variable(self.over.0)
    }

    /// The values of `binding_limit`: no limit, either end of the range, unsolvable points, and the user's limits.
    pub fn binding_names(&self) -> Vec<String> {
        let own = self.limits.iter().map(|limit| limit.text.as_str());
        ["none", "from", "to", "status"].into_iter().chain(own).map(String::from).collect()
    }

    pub(super) fn to_json(&self, declaration: &Declaration) -> Json {
        let mut json = self.span.to_json();
        json["over"] = declaration[self.over].name.as_str().into();
        json["scan"] = self.scan.into();
        json[if self.maximizes { "maximize" } else { "minimize" }] = self.objective.text.as_str().into();
        json["subject_to"] = self.limits.iter().map(|limit| limit.text.as_str()).collect();
        if let Some(tolerance) = self.tolerance {
            json["tolerance"] = number_json(tolerance);
        }
        json
    }
}
