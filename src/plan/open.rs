//! A plan with some parameters left open, so that it can take one set of points after another.

use std::sync::Arc;

use arrow_array::{ArrayRef, Float64Array, RecordBatch};

use super::grid::{Axis, Grid};
use super::values::{Listed, Values};
use super::{Plan, Sweep, declare_with, find_among};
use crate::contract::{Column, ParameterId, Points};
use crate::error::{Error, Result};

impl Sweep {
    /// Plans it with a blank row of `names` as its `points`. Gives their parameters too.
    pub(crate) fn open_plan(&self, names: &[&str]) -> Result<(Plan, Vec<ParameterId>)> {
        let blank = |name: &&str| (name.to_string(), Arc::new(Float64Array::new_null(1)) as ArrayRef);
        let mut sweep = Self {
            open: names.iter().map(ToString::to_string).collect(),
            is_unchecked: !names.is_empty(),
            omits_constants: true,
            ..self.clone()
        };
        sweep.overrides.retain(|setting| !names.iter().any(|name| setting.is(name)));
        if !names.is_empty() {
            sweep.points(&RecordBatch::try_from_iter(names.iter().map(blank)).map_err(Error::input)?)?;
        }
        // A column of a table that is no parameter would be taken for remarks.
        let plan = sweep.plan().map_err(|error| self.unknown_among(names).unwrap_or(error))?;
        let find = |name: &&str| {
            plan.declaration
                .find_parameter(name)
                .ok_or_else(|| Error::input(plan.declaration.unknown_parameter(name, None)))
        };
        let ids = names.iter().map(find).collect::<Result<_>>()?;
        Ok((Plan { table: None, ..plan }, ids))
    }

    fn unknown_among(&self, names: &[&str]) -> Option<Error> {
        let model = find_among(&self.models, self.document.get("model")?.text().ok()?).ok()?;
        let (_, declaration) = declare_with(model, &self.document.to_json(), &[], &self.document.location).ok()?;
        let stranger = names.iter().find(|name| declaration.find_parameter(name).is_none())?;
        Some(Error::input(declaration.unknown_parameter(stranger, None)))
    }
}

impl Plan {
    /// Gives the open parameters `rows` points.
    pub(crate) fn fill(&mut self, columns: Vec<(ParameterId, Column)>, rows: u64) -> Result<()> {
        if columns.is_empty() {
            return Ok(());
        }
        let mut listed = Listed { columns: Vec::new(), len: rows };
        for (id, column) in columns {
            match column {
                Column::Constant(value) => self.grid.constants[id.0] = value,
                Column::Varying(values) => listed.columns.push((id, Values::List(values))),
            }
        }
        self.grid.axes[0] = Axis::Listed(listed);
        self.grid.points = Grid::count(&self.grid.axes)?;
        if rows == 0 {
            return Ok(());
        }
        let first = self.unfiltered(0..1);
        if self.faults(&first).is_empty() { self.model.check_sweep(&first).map_err(Error::input) } else { Ok(()) }
    }

    /// The one point at which the open parameters have these values.
    pub(crate) fn point_with(&self, values: impl Iterator<Item = (ParameterId, f64)>) -> Points {
        let mut point = self.grid.points(0..1);
        values.for_each(|(id, value)| point.columns[id.0] = Column::Constant(value));
        self.rules.complete(&self.declaration, &mut point);
        point
    }
}
