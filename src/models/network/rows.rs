//! Tidy rows: one solution of a network serves the rows of all its nodes and flows.

use std::collections::HashMap;
use std::ops::RangeInclusive;

use crate::contract::{
    Column, Declaration, Kind, LARGEST_BATCH, Output, OutputId, Parameter, ParameterId, Points, Results, Setup,
};

/// The rows that differ only in the `free` parameters, wherever in the batch they stand.
pub(crate) fn alike(points: &Points, free: &[ParameterId]) -> Vec<Vec<usize>> {
    let varying: Vec<&Column> = (points.columns.iter().enumerate())
        .filter(|(id, column)| matches!(column, Column::Varying(_)) && !free.contains(&ParameterId(*id)))
        .map(|(_, column)| column)
        .collect();
    let mut groups: Vec<Vec<usize>> = Vec::new();
    let mut places = HashMap::new();
    for run in points.runs(free) {
        let key: Vec<u64> = varying.iter().map(|column| column.get(run.start).to_bits()).collect();
        let place = *places.entry(key).or_insert(groups.len());
        groups.resize_with(places.len(), Vec::new);
        groups[place].extend(run);
    }
    groups
}

/// A choice among names from the sweep. A model that is only being listed has none.
pub(super) fn choice_of(names: &[String]) -> Kind {
    if names.is_empty() { Kind::choice(["a name from the sweep"]) } else { Kind::choice(names) }
}

/// An optional parameter, such as `node`, that says which one a row is about.
#[derive(Clone, Copy)]
pub(crate) struct Subject {
    pub parameter: ParameterId,
    name: &'static str,
    /// The most rows that it makes of one network.
    pub rows: usize,
}

impl Subject {
    pub fn declare(setup: &Setup, model: &mut Declaration, name: &'static str, names: &[String]) -> Self {
        let about = format!("adds the columns of this {name}; \"*\" gives a row for each");
        let mut parameter = Parameter::flag(name, &about).optional();
        parameter.kind = choice_of(names);
        Self { parameter: model.parameter(parameter), name, rows: if setup.is_given(name) { names.len() } else { 1 } }
    }

    /// `SUBJECT_name`, which exists only when the subject is given.
    pub fn own(&self, output: Output) -> Output {
        Output { name: format!("{}_{}", self.name, output.name), ..output }.only_with(self.parameter)
    }

    pub fn output(&self, model: &mut Declaration, output: Output) -> OutputId {
        model.output(self.own(output))
    }

    pub fn of(&self, points: &Points, row: usize) -> Option<usize> {
        Some(points.get(self.parameter, row)).filter(|place| !place.is_nan()).map(|place| place as usize)
    }
}

/// Batch sizes that keep the rows of one solution together.
pub(super) fn batches_of(rows_per_solution: usize) -> RangeInclusive<usize> {
    const MAX_SOLUTIONS: usize = 64;
    let fewest = rows_per_solution.min(LARGEST_BATCH).next_power_of_two();
    fewest..=(fewest * MAX_SOLUTIONS).min(LARGEST_BATCH)
}

pub(super) fn store<const N: usize>(results: &mut Results, row: usize, outputs: [OutputId; N], values: [f64; N]) {
    for (output, value) in outputs.into_iter().zip(values) {
        results.set(output, row, value);
    }
}

/// The place and value of the largest, the first among equals. Nulls are passed over.
pub(crate) fn largest(values: impl Iterator<Item = f64>) -> Option<(usize, f64)> {
    values
        .enumerate()
        .filter(|(_, value)| !value.is_nan())
        .reduce(|best, next| if next.1 > best.1 { next } else { best })
}

/// What [`largest`] found, as a name column and a value column.
pub(super) fn named(found: Option<(usize, f64)>) -> [f64; 2] {
    found.map_or([f64::NAN; 2], |(place, value)| [place as f64, value])
}
