//! The planner: turns a sweep into points, any one of which can be computed from its index.

mod builder;
mod columns;
mod computed;
mod confirm;
mod declaring;
mod describe;
mod distribution;
mod grid;
mod keys;
mod open;
mod points_file;
mod points_table;
mod rules;
mod sample;
mod search;
mod sections;
mod sequences;
mod settings;
mod simulation;
mod sweep;
mod traces;
mod twin;
mod values;
mod variables;

use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;
use std::path::PathBuf;
use std::rc::Rc;

use arrow_schema::SchemaRef;
pub(crate) use columns::{ResultColumn, Source, list_item};
pub(crate) use confirm::Confirm;
pub(crate) use declaring::{declare, declare_for, declare_with, find_among, find_model, revision};
pub(crate) use describe::{AxisLayout, Layout, hexadecimal};
pub(crate) use search::Search;
pub(crate) use simulation::Simulation;
pub use sweep::Sweep;
pub(crate) use twin::{Twin, models_with_simulators};
pub(crate) use values::{Span, value_json};

pub(crate) use computed::Computed;

use crate::contract::{Column, Declaration, Model, OutputId, ParameterId, Pattern, Points};
use crate::expression::{Expression, truth};
use crate::input::Table;

/// A checked sweep, ready to run.
pub struct Plan {
    pub(crate) model_name: &'static str,
    pub(crate) model: Box<dyn Model>,
    pub(crate) declaration: Declaration,
    grid: grid::Grid,
    rules: rules::Rules,
    filter: Option<Expression>,
    pub(crate) search: Option<Search>,
    pub(crate) confirm: Option<Confirm>,
    /// The model's outputs that exist in this sweep, written or not.
    pub(crate) present: Vec<OutputId>,
    pub(crate) columns: Vec<ResultColumn>,
    schema: SchemaRef,
    /// The sweep with all its defaults, and with the files that its model reads inlined.
    pub(crate) resolved: serde_json::Value,
    pub(crate) layout: Layout,
    pub(crate) fingerprint: String,
    /// That of its results: see [`revision`].
    pub(crate) revision: u32,
    /// The parameters that it sets to something other than their defaults.
    pub(crate) essential: Vec<String>,
    /// What it was made from.
    pub(crate) sweep: Sweep,
    /// What the fingerprint cannot tell apart in the labels, if there are any.
    pub(crate) labels_digest: Option<String>,
    /// Where the files are that `resolved` holds only a digest of: `points`, and `traffic.NAME` for a trace.
    pub(crate) input_files: BTreeMap<String, PathBuf>,
    /// Every file that it was made from. No output may replace one.
    pub(crate) sources: Vec<PathBuf>,
    /// The most entries that the lists of one row have together, once that is known.
    pub(crate) list_entries: std::sync::OnceLock<u64>,
    /// Where the rows of `points` stand.
    table: Option<Table>,
}

impl Plan {
    /// The name of its model.
    pub fn model(&self) -> &str {
        self.model_name
    }

    /// How many points it has, counting any that `where` leaves out.
    pub fn points(&self) -> u64 {
        self.grid.points
    }

    /// How many rows it gives, unless that depends on what `where` keeps.
    pub fn rows(&self) -> Option<u64> {
        self.filter.is_none().then(|| self.points())
    }

    /// The columns of its results. A field's `unit` metadata holds its unit, if it has one.
    pub fn schema(&self) -> SchemaRef {
        self.schema.clone()
    }

    /// What was mended or assumed while reading the sweep.
    pub fn warnings(&self) -> &[String] {
        &self.declaration.warnings
    }

    /// The points of `range`. A searched parameter is at the start of its range.
    pub(crate) fn unfiltered(&self, range: Range<u64>) -> Points {
        let mut points = self.grid.points(range);
        match &self.search {
            Some(search) => self.set_searched(&mut points, search, Column::Constant(search.span.from)),
            None => self.rules.complete(&self.declaration, &mut points),
        }
        points
    }

    /// How each parameter follows from a point's index.
    pub(crate) fn patterns(&self) -> Vec<Pattern> {
        let own = self.grid.patterns().into_iter().zip(&self.rules.origins);
        own.map(|(pattern, origin)| if matches!(origin, rules::Origin::Given) { pattern } else { Pattern::Irregular })
            .collect()
    }

    /// The points of `range` that `where` keeps.
    pub(crate) fn batch(&self, range: Range<u64>) -> Points {
        let points = self.unfiltered(range);
        let Some(filter) = &self.filter else { return points };
        let verdicts = filter.evaluate(points.len(), &|variable| points.columns[variable].clone());
        // Only a definite no leaves a point out. One with a bad value stays, to be reported.
        let kept: Vec<usize> = (0..points.len()).filter(|&row| truth(verdicts.get(row)) != Some(false)).collect();
        points.take(&kept)
    }

    pub(crate) fn set_searched(&self, points: &mut Points, search: &Search, values: Column) {
        points.columns[search.over.0] = values;
        self.rules.complete(&self.declaration, points);
    }

    pub(crate) fn follows_search(&self, parameter: ParameterId) -> bool {
        self.rules.follows_search[parameter.0]
    }

    pub(crate) fn is_derived(&self, parameter: ParameterId) -> bool {
        matches!(self.rules.origins[parameter.0], rules::Origin::Derived(_))
    }

    /// Each parameter that is derived from the searched one, and what else it depends on.
    pub(crate) fn followers(&self) -> Vec<(ParameterId, Vec<ParameterId>)> {
        self.rules.followers().map(|id| (id, self.rules.inputs_of(&self.declaration, id))).collect()
    }

    /// The rows with a value out of range or missing, in order, and the reason.
    pub(crate) fn faults(&self, points: &Points) -> Vec<(usize, Rc<str>)> {
        self.rules.faults(&self.declaration, points)
    }

    /// The other rows.
    pub(crate) fn valid_rows(&self, points: &Points) -> Vec<usize> {
        let mut faulty = self.faults(points).into_iter().map(|(row, _)| row).peekable();
        (0..points.len()).filter(|row| faulty.next_if_eq(row).is_none()).collect()
    }

    /// The row of the `points` file that each point comes from.
    pub(crate) fn table_rows(&self, points: &Points) -> Vec<u64> {
        let stride = self.grid.first_stride();
        points.indices.iter().map(|index| index / stride).collect()
    }

    /// The distinct values of a parameter. A plan too large to go through is walked along each axis from its start.
    pub(crate) fn values_taken(&self, id: ParameterId) -> Vec<f64> {
        const MAX_LOOKED_AT: u64 = 1 << 16;
        let mut ranges: Vec<Range<u64>> =
            Vec::from_iter((self.points() <= 16 * MAX_LOOKED_AT).then(|| 0..self.points()));
        let mut stride = 1;
        for axis in self.grid.axes.iter().rev().filter(|_| self.points() > 16 * MAX_LOOKED_AT) {
            // A parameter on an axis of its own is all there; one that follows others may be on any.
            if axis.parameters().contains(&id) || !matches!(self.rules.origins[id.0], rules::Origin::Given) {
                ranges.extend((0..axis.len().min(MAX_LOOKED_AT)).map(|index| index * stride..index * stride + 1));
            }
            stride *= axis.len();
        }
        let mut bits = BTreeSet::new();
        for range in ranges {
            let points = self.batch(range);
            bits.extend((0..points.len()).map(|row| points.get(id, row).to_bits()));
        }
        bits.into_iter().map(f64::from_bits).collect()
    }

    /// A message about a point, with its place in the `points` file if there is one.
    pub(crate) fn placed(&self, point: u64, message: &str) -> String {
        let row = (point / self.grid.first_stride()) as usize;
        self.table.as_ref().map_or_else(|| message.into(), |table| table.error(row, message).to_string())
    }

    /// The outputs that are written, and those that a search looks at.
    pub(crate) fn wanted(&self) -> Vec<OutputId> {
        let (first, count) = (self.declaration.parameters.len(), self.declaration.outputs.len());
        let output = |variable: &usize| variable.checked_sub(first).filter(|&id| id < count).map(OutputId);
        let written = |column: &ResultColumn| match &column.source {
            Source::Output(id) => vec![*id],
            Source::Computed(expression) => expression.variables.iter().filter_map(output).collect(),
            _ => Vec::new(),
        };
        self.columns.iter().flat_map(written).chain(self.searched_outputs()).collect()
    }

    pub(crate) fn searched_outputs(&self) -> Vec<OutputId> {
        let expressions = self.search.iter().flat_map(|search| search.limits.iter().chain([&search.objective]));
        let variables = expressions.flat_map(|expression| &expression.variables);
        let intervals = self.search.iter().flat_map(|search| &search.intervals).map(|(_, interval)| interval);
        let outputs = variables.chain(intervals).filter_map(|id| id.checked_sub(self.declaration.parameters.len()));
        outputs.map(OutputId).collect()
    }

    /// Whether the sweep leaves a parameter at its default.
    pub(crate) fn leaves_unset(&self, name: &str) -> bool {
        self.declaration
            .find_parameter(name)
            .is_some_and(|id| matches!(self.rules.origins[id.0], rules::Origin::Default))
    }

    /// Whether each row takes simulations of its own.
    pub(crate) fn simulates_every_row(&self) -> bool {
        let is_every_row = |confirm: &Confirm| confirm.rows.is_none_or(|rows| self.points() <= rows);
        self.confirm.as_ref().is_some_and(|confirm| confirm.simulation.is_some() && is_every_row(confirm))
    }

    /// Up to `count` points that `where` keeps, spread over the plan, in order.
    pub(crate) fn spread(&self, count: usize) -> Vec<u64> {
        const MAX_LOOKED_AT: u64 = 1 << 18;
        // Steps of the golden ratio fall in with no axis, and three for each point leave none out.
        let (points, mut seen) = (self.points(), BTreeSet::new());
        let place = |step: u64| ((step as f64 * 0.618_033_988_749_895).fract() * points as f64) as u64;
        let walk = (0..(3 * points).min(MAX_LOOKED_AT)).map(place).filter(|&point| seen.insert(point));
        let is_kept = |&point: &u64| self.filter.is_none() || self.batch(point..point + 1).len() == 1;
        let mut chosen: Vec<u64> = walk.filter(is_kept).take(count).collect();
        chosen.sort_unstable();
        chosen
    }
}
