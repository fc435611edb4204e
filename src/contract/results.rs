//! A batch of results, column by column, with a status for each row.

use std::sync::Arc;

use super::{CautionId, Output, OutputId};
use crate::error::Error;
use crate::simd::{Real, Simd, vectorised};

/// What became of a point.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Status {
    /// It was solved.
    Ok,
    /// Its parameters are out of range, or do not go together.
    Invalid,
    /// It has no steady state, or a result is beyond f64.
    Unstable,
    /// No value in the search's range meets its limits.
    Infeasible,
    /// The solver did not reach its accuracy.
    NotConverged,
}

impl Status {
    pub(crate) const ALL: [Self; 5] = [Self::Ok, Self::Invalid, Self::Unstable, Self::Infeasible, Self::NotConverged];

    /// Its spelling in the `status` column.
    pub fn name(self) -> &'static str {
        match self {
            Self::Ok => "ok",
            Self::Invalid => "invalid",
            Self::Unstable => "unstable",
            Self::Infeasible => "infeasible",
            Self::NotConverged => "not-converged",
        }
    }
}

pub(crate) struct Results {
    /// One for each declared output. Empty for lists.
    pub scalars: Vec<Vec<f64>>,
    /// One for each declared output. Empty unless it is a list that the sweep asks for.
    pub lists: Vec<Vec<Option<Vec<f64>>>>,
    pub statuses: Vec<Status>,
    /// Empty while no row has one.
    pub cautions: Vec<Option<CautionId>>,
    /// Which outputs the sweep writes, or its search looks at.
    pub wanted: Vec<OutputId>,
    /// The rows are a search's trials. They get no cautions, and whatever is not wanted may be left out.
    pub is_trial: bool,
    /// The rows hold a GPU's outputs for values just beyond their own, which a solver may start from.
    pub is_rough: bool,
    /// Why the whole run cannot go on.
    pub stop: Option<Error>,
    /// Why rows failed. Empty while none has.
    reasons: Vec<Option<Arc<str>>>,
    last_reason: Option<Arc<str>>,
}

impl Results {
    /// All rows `ok` and null, with room for the lists in `wanted`.
    pub fn new(outputs: &[Output], wanted: &[OutputId], rows: usize) -> Self {
        let is_list = |output: &Output| output.kind.is_list();
        let list_rows = |(id, output)| if is_list(output) && wanted.contains(&OutputId(id)) { rows } else { 0 };
        Self {
            scalars: outputs.iter().map(|output| vec![f64::NAN; if is_list(output) { 0 } else { rows }]).collect(),
            lists: outputs.iter().enumerate().map(|output| vec![None; list_rows(output)]).collect(),
            statuses: vec![Status::Ok; rows],
            cautions: Vec::new(),
            wanted: wanted.to_vec(),
            is_trial: false,
            is_rough: false,
            stop: None,
            reasons: Vec::new(),
            last_reason: None,
        }
    }

    #[inline]
    pub fn set(&mut self, output: OutputId, row: usize, value: f64) {
        self.scalars[output.0][row] = value;
    }

    #[inline]
    pub fn get(&self, output: OutputId, row: usize) -> f64 {
        self.scalars[output.0][row]
    }

    /// Lane i goes to `rows[i]`.
    #[inline(always)]
    pub fn scatter<S: Simd>(&mut self, output: OutputId, rows: &[usize], values: Real<S>) {
        let column = &mut self.scalars[output.0];
        for (&row, &value) in rows.iter().zip(values.lanes()) {
            column[row] = value;
        }
    }

    /// Whether the sweep asks for this output. A list, or a nullable output on request, need only be computed then.
    pub fn wants(&self, output: OutputId) -> bool {
        self.wanted.contains(&output)
    }

    /// Whether an output that is always there must be set.
    #[inline(always)]
    pub fn needs(&self, output: OutputId) -> bool {
        !self.is_trial || self.wants(output)
    }

    /// Gives a solved row a caution, unless it has one.
    #[inline]
    pub fn caution(&mut self, row: usize, caution: CautionId) {
        if self.statuses[row] == Status::Ok {
            self.cautions.resize(self.statuses.len(), None);
            self.cautions[row].get_or_insert(caution);
        }
    }

    /// As [`Self::caution`] for every row at once. Those that failed must have none.
    pub fn add_cautions(&mut self, cautions: impl Iterator<Item = Option<CautionId>>) {
        match self.cautions.is_empty() {
            true => self.cautions.extend(cautions),
            false => self.cautions.iter_mut().zip(cautions).for_each(|(held, found)| *held = held.or(found)),
        }
    }

    pub fn caution_of(&self, row: usize) -> Option<CautionId> {
        self.cautions.get(row).copied().flatten()
    }

    pub fn clear_caution(&mut self, row: usize) {
        self.cautions.get_mut(row).map(Option::take);
    }

    pub fn set_list(&mut self, list: OutputId, row: usize, values: Vec<f64>) {
        if let Some(slot) = self.lists[list.0].get_mut(row) {
            *slot = Some(values);
        }
    }

    /// Gives a row a status and makes all its outputs null.
    pub fn fail(&mut self, row: usize, status: Status, reason: &str) {
        self.scalars.iter_mut().filter_map(|column| column.get_mut(row)).for_each(|value| *value = f64::NAN);
        self.lists.iter_mut().filter_map(|column| column.get_mut(row)).for_each(|list| *list = None);
        self.fail_in_part(row, status, reason);
    }

    /// Gives a row a status, and keeps the outputs that were set: those that still mean something.
    pub fn fail_in_part(&mut self, row: usize, status: Status, reason: &str) {
        if self.last_reason.as_deref() != Some(reason) {
            self.last_reason = Some(reason.into());
        }
        self.reasons.resize(self.statuses.len(), None);
        self.reasons[row] = self.last_reason.clone();
        self.statuses[row] = status;
        self.clear_caution(row);
    }

    pub fn all_ok(&self) -> bool {
        self.statuses.iter().fold(true, |all, &status| all & (status == Status::Ok))
    }

    pub fn reason(&self, row: usize) -> &str {
        self.reasons.get(row).and_then(Option::as_deref).unwrap_or_default()
    }

    /// Copies one row from results for the same outputs.
    pub fn copy_row(&mut self, row: usize, source: &Self, source_row: usize) {
        for (column, from) in self.scalars.iter_mut().zip(&source.scalars).filter(|(_, from)| !from.is_empty()) {
            column[row] = from[source_row];
        }
        for (column, from) in self.lists.iter_mut().zip(&source.lists).filter(|(_, from)| !from.is_empty()) {
            column[row].clone_from(&from[source_row]);
        }
        match source.statuses[source_row] {
            Status::Ok => self.statuses[row] = Status::Ok,
            status => self.fail_in_part(row, status, source.reason(source_row)),
        }
        self.clear_caution(row);
        if let Some(caution) = source.caution_of(source_row) {
            self.caution(row, caution);
        }
    }

    /// Row i of `source` goes to `rows[i]`.
    pub fn copy_rows(&mut self, rows: &[usize], source: &Self) {
        for (source_row, &row) in rows.iter().enumerate() {
            self.copy_row(row, source, source_row);
        }
    }

    /// The last guard against a wrong number: an `ok` row with an output that is not finite becomes `unstable`.
    pub fn reject_non_finite(&mut self, outputs: &[Output], present: &[OutputId]) {
        for &OutputId(id) in present {
            if outputs[id].is_unbounded || (all_finite(&self.scalars[id]) && self.lists[id].is_empty()) {
                continue;
            }
            let reason = format!("`{}` is beyond the range of f64", outputs[id].name);
            for row in 0..self.statuses.len() {
                let is_bad = |value: &f64| value.is_infinite() || (value.is_nan() && !outputs[id].nullable);
                let bad_list = self.lists[id].get(row).and_then(Option::as_deref).is_some_and(|list| !all_finite(list));
                if self.statuses[row] == Status::Ok && (bad_list || self.scalars[id].get(row).is_some_and(is_bad)) {
                    self.fail(row, Status::Unstable, &reason);
                } else if bad_list {
                    self.lists[id][row] = None;
                }
            }
        }
    }
}

pub(crate) fn all_finite(values: &[f64]) -> bool {
    // Without an early exit, the loop vectorises.
    vectorised(
        #[inline(always)]
        || values.iter().map(|value| value.abs().to_bits()).fold(0, u64::max) < f64::INFINITY.to_bits(),
    )
}
