//! Filling in what the axes leave open: defaults and derived parameters, in the order that they need.

use crate::contract::{Column, Declaration, Kind, Parameter, ParameterId, Points};
use crate::error::{Error, Result};
use crate::expression::Expression;

/// Where a parameter's values come from.
pub(super) enum Origin {
    Default,
    /// One value, or an axis, already checked.
    Given,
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
}

impl Rules {
    pub fn new(declaration: &Declaration, origins: Vec<Origin>) -> Result<Self> {
        let count = origins.len();
        let mut rules =
            Self { origins, order: Vec::new(), has_value: vec![false; count], follows_search: vec![false; count] };
        let mut placed = vec![false; count];
        for id in (0..count).map(ParameterId) {
            rules.place(declaration, id, &mut placed, &mut Vec::new())?;
        }
        Ok(rules)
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

    /// The rows with a value that its parameter does not take, each with the first such parameter.
    pub fn faults<'a>(&self, declaration: &'a Declaration, points: &Points) -> Vec<(usize, &'a Parameter)> {
        let mut faults = Vec::new();
        for &id in
            self.order.iter().filter(|id| matches!(self.origins[id.0], Origin::Table { .. } | Origin::Derived(_)))
        {
            let may_be_blank = matches!(self.origins[id.0], Origin::Table { .. }) && !declaration[id].required;
            let is_fine = |value: f64| declaration[id].accepts(value) || (may_be_blank && value.is_nan());
            let refused = (0..points.len()).filter(|&row| !is_fine(points.get(id, row)));
            faults.extend(refused.map(|row| (row, &declaration[id])));
        }
        faults.sort_by_key(|(row, _)| *row);
        faults.dedup_by_key(|(row, _)| *row);
        faults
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
