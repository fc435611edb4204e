//! Any cell model with classes, as a model of its own.

use std::ops::RangeInclusive;

use super::batch::Batch;
use super::totals::ClassColumns;
use super::{Classes, Population, Total};
use crate::contract::{Declaration, Model, Output, OutputId, Points, Results, Simulator};
use crate::models::dcf::cautions::{CellCautions, QueueLimits};
use crate::models::dcf::offered::BranchParameter;
use crate::simd::InstructionSet;

pub(crate) struct Mixed<P> {
    population: P,
    classes: Classes,
    columns: ClassColumns,
    /// The branch wanted and the `bistable` column, unless the stations are saturated.
    branches: Option<(BranchParameter, OutputId)>,
    simulator: Simulator,
    cautions: CellCautions,
}

impl<P: Population> Mixed<P> {
    pub fn new(
        model: &mut Declaration,
        classes: Classes,
        totals: Vec<(OutputId, Total)>,
        branches: Option<(BranchParameter, OutputId)>,
        population: P,
        simulator: Simulator,
        limits: Option<QueueLimits>,
    ) -> Self {
        let shared: Vec<OutputId> = totals.iter().map(|(column, _)| *column).collect();
        let columns = ClassColumns { totals, own: classes.declare_columns(model, &shared), distributions: Vec::new() };
        let cautions = CellCautions::declare(model, &classes, limits);
        Self { population, classes, columns, branches, simulator, cautions }
    }

    /// Declares each class's copy of a list that the stations report.
    pub fn with_distributions(mut self, model: &mut Declaration, list: &Output) -> Self {
        for class in &self.classes.members {
            let own = Output { name: format!("{}_{}", class.name, list.name), ..list.clone() };
            self.columns.distributions.push(model.output(own));
        }
        self
    }
}

impl<P: Population> Model for Mixed<P> {
    fn solve(&self, instructions: InstructionSet, points: &Points, results: &mut Results) {
        Batch::new(&self.population, &self.classes, &self.columns, self.branches, points).solve(instructions, results);
    }

    fn add_cautions(&self, points: &Points, results: &mut Results) {
        self.cautions.add(points, results);
    }

    fn revision(&self) -> u32 {
        2
    }

    fn check_sweep(&self, first: &Points) -> Result<(), String> {
        self.classes.check_sweep(first)
    }

    fn simulator(&self) -> Option<Simulator> {
        Some(self.simulator)
    }

    fn batch_points(&self) -> RangeInclusive<usize> {
        8..=2048
    }
}
