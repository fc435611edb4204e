//! Filling in what the axes leave open: defaults and derived parameters, in the order that they need.

use crate::contract::{Column, Declaration, Kind, ParameterId, Points, all_finite};
use std::rc::Rc;

use crate::error::{Error, Result};
use crate::expression::Expression;

/// Where a parameter's values come from.
#[derive(Clone)]
pub(super) enum Origin {
    Default,
    /// One value, or an axis, already checked.
    Given,
    /// A distribution, whose draws may be out of range.
    Unchecked,
    /// A `points` file, whose values may be out of range. Its blanks take the default.
    Table {
        has_blanks: bool,
    },
    Derived(Expression),
    Searched,
}

pub(super) struct Rules {
    pub origins: Vec<Origin>,
    /// Each parameter comes after those that it needs.
    order: Vec<ParameterId>,
    /// Whether each parameter has a value.
    pub has_value: Vec<bool>,
    /// Whether each parameter changes with the searched one.
    pub follows_search: Vec<bool>,
    /// The parameters that a blank cell could leave without a value that the point needs.
    needed: Vec<ParameterId>,
}

impl Rules {
    pub fn new(declaration: &Declaration, origins: Vec<Origin>) -> Result<Self> {
        let count = origins.len();
        let mut rules = Self {
            origins,
            order: Vec::new(),
            has_value: vec![false; count],
            follows_search: vec![false; count],
            needed: Vec::new(),
        };
        let mut placed = vec![false; count];
        for id in (0..count).map(ParameterId) {
            rules.place(declaration, id, &mut placed, &mut Vec::new())?;
        }
        if rules.has_blanks() {
            // A parameter that decides which columns there are must do so for every row.
            let conditions = || declaration.outputs.iter().flat_map(|output| &output.conditions);
            let is_needed =
                |&id: &ParameterId| declaration.is_needed(id) || conditions().any(|(other, _)| *other == id);
            rules.needed = (0..count).map(ParameterId).filter(|id| rules.has_value[id.0]).filter(is_needed).collect();
        }
        Ok(rules)
    }

    fn has_blanks(&self) -> bool {
        self.origins.iter().any(|origin| matches!(origin, Origin::Table { has_blanks: true }))
    }

    fn needs(&self, declaration: &Declaration, id: ParameterId) -> Vec<ParameterId> {
        match &self.origins[id.0] {
            Origin::Default | Origin::Table { has_blanks: true } => declaration[id].fallback.needs(),
            Origin::Derived(expression) => expression.variables.iter().copied().map(ParameterId).collect(),
            _ => Vec::new(),
        }
    }

    /// `path` holds the parameters that are waiting for this one.
    fn place(
        &mut self,
        declaration: &Declaration,
        id: ParameterId,
        placed: &mut [bool],
        path: &mut Vec<ParameterId>,
    ) -> Result<()> {
        const LONGEST_CHAIN: usize = 256;
        let name = &declaration[id].name;
        if placed[id.0] {
            return Ok(());
        } else if let Some(start) = path.iter().position(|&waiting| waiting == id) {
            let names: Vec<&str> = path[start..].iter().map(|&id| declaration[id].name.as_str()).collect();
            return Err(Error::input(format!("`{name}` is derived from itself: {} → {name}", names.join(" → "))));
        } else if path.len() > LONGEST_CHAIN {
            return Err(Error::input(format!("`{name}` ends a chain of more than {LONGEST_CHAIN} derived parameters")));
        }
        let needs = self.needs(declaration, id);
        path.push(id);
        needs.iter().try_for_each(|&needed| self.place(declaration, needed, placed, path))?;
        path.pop();

        let lacking = needs.iter().find(|needed| !self.has_value[needed.0]).map(|&needed| &declaration[needed].name);
        let follows = needs.iter().any(|needed| self.follows_search[needed.0]);
        self.has_value[id.0] = match (&self.origins[id.0], lacking) {
            (Origin::Default, _) => declaration[id].fallback.can_give_value(&self.has_value),
            (Origin::Derived(_), Some(lacking)) => {
                return Err(Error::input(format!("`{name}` is derived from `{lacking}`, which has no value")));
            }
            (Origin::Table { .. }, _) if follows => {
                return Err(Error::input(format!("`{name}` has blank cells, whose default is searched over")));
            }
            _ => true,
        };
        self.follows_search[id.0] = follows || matches!(self.origins[id.0], Origin::Searched);
        self.order.push(id);
        placed[id.0] = true;
        Ok(())
    }

    /// Fills in the other parameters. It can be repeated after the searched one has changed.
    pub fn complete(&self, declaration: &Declaration, points: &mut Points) {
        for &id in &self.order {
            let fallback = || declaration[id].fallback.column(points);
            points.columns[id.0] = match &self.origins[id.0] {
                Origin::Default => fallback(),
                Origin::Table { has_blanks: true } => {
                    if match &points.columns[id.0] {
                        Column::Constant(value) => !value.is_nan(),
                        Column::Varying(values) => all_finite(values),
                    } {
                        continue;
                    }
                    let (given, default) = (&points.columns[id.0], fallback());
                    let value =
                        |row| Some(given.get(row)).filter(|value| !value.is_nan()).unwrap_or_else(|| default.get(row));
                    Column::Varying((0..points.len()).map(value).collect())
                }
                Origin::Derived(expression) => {
                    let column = expression.evaluate(points.len(), &|variable| points.columns[variable].clone());
                    snapped(column, &declaration[id].kind)
                }
                _ => continue,
            };
        }
    }

    /// The parameters that change with the searched one, but for itself.
    pub fn followers(&self) -> impl Iterator<Item = ParameterId> {
        let follows = |id: &ParameterId| self.follows_search[id.0] && !matches!(self.origins[id.0], Origin::Searched);
        self.order.iter().copied().filter(follows)
    }

    /// What a follower depends on besides the searched parameter, directly or through other followers.
    pub fn inputs_of(&self, declaration: &Declaration, follower: ParameterId) -> Vec<ParameterId> {
        let mut is_needed = vec![false; self.origins.len()];
        is_needed[follower.0] = true;
        for &id in self.order.iter().rev().filter(|id| self.follows_search[id.0]) {
            if is_needed[id.0] {
                self.needs(declaration, id).iter().for_each(|needed| is_needed[needed.0] = true);
            }
        }
        (0..is_needed.len()).filter(|&id| is_needed[id] && !self.follows_search[id]).map(ParameterId).collect()
    }

    /// The rows that cannot be solved for their values, in order, each with the first reason.
    pub fn faults(&self, declaration: &Declaration, points: &Points) -> Vec<(usize, Rc<str>)> {
        let mut faults = Vec::new();
        for &id in &self.order {
            let parameter = &declaration[id];
            let may_be_blank = match self.origins[id.0] {
                Origin::Table { has_blanks } => has_blanks,
                Origin::Derived(_) | Origin::Unchecked => false,
                _ => continue,
            };
            let is_refused = |value: f64| !(parameter.accepts(value) || (may_be_blank && value.is_nan()));
            let reason = || format!("`{}` must be {}", parameter.name, parameter.domain());
            blame(&mut faults, rows_where(points, id, is_refused), reason);
        }
        for &id in &self.needed {
            let reason = || format!("`{}` is blank, and has no default", declaration[id].name);
            blame(&mut faults, rows_where(points, id, f64::is_nan), reason);
        }
        for alternatives in declaration.alternatives.iter().filter(|_| self.has_blanks()) {
            let given =
                |row: usize| alternatives.parameters.iter().filter(|&&id| !points.get(id, row).is_nan()).count();
            let fault = |row: usize| Some((row, alternatives.fault(declaration, given(row))?.into()));
            faults.extend((0..points.len()).filter_map(fault));
        }
        faults.sort_by_key(|(row, _)| *row);
        faults.dedup_by_key(|(row, _)| *row);
        faults
    }
}

fn rows_where(points: &Points, id: ParameterId, holds: impl Fn(f64) -> bool) -> Vec<usize> {
    match &points.columns[id.0] {
        Column::Constant(value) => (0..if holds(*value) { points.len() } else { 0 }).collect(),
        Column::Varying(values) => (0..values.len()).filter(|&row| holds(values[row])).collect(),
    }
}

fn blame(faults: &mut Vec<(usize, Rc<str>)>, rows: Vec<usize>, reason: impl Fn() -> String) {
    if !rows.is_empty() {
        let reason = Rc::<str>::from(reason());
        faults.extend(rows.into_iter().map(|row| (row, reason.clone())));
    }
}

/// An integer derived through reals, as by `log2`, may miss by rounding.
fn snapped(column: Column, kind: &Kind) -> Column {
    let snap = |value: f64| {
        if (value - value.round()).abs() <= 1e-12 * value.abs().max(1.0) { value.round() + 0.0 } else { value }
    };
    match column {
        Column::Constant(value) if kind.is_whole() => Column::Constant(snap(value)),
        Column::Varying(values) if kind.is_whole() => Column::Varying(values.into_iter().map(snap).collect()),
        column => column,
    }
}
