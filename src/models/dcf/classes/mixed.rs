//! Any cell model with classes, as a model of its own.

use std::ops::RangeInclusive;

use super::batch::Batch;
use super::totals::ClassColumns;
use super::{Class, Classes, Population, Total};
use crate::contract::{
    Declaration, Model, Output, OutputId, ParameterId, Points, Results, Rising, Shader, Simulator, Trend,
};
use crate::models::dcf::cautions::{CellCautions, QueueLimits};
use crate::models::dcf::cell::Cell;
use crate::models::dcf::offered::BranchParameter;
use crate::simd::InstructionSet;

/// A saturated class sends less as the others send more, so collisions and delays can fall with the load.
const RISING: [&str; 3] = ["blocking_prob", "loss_prob", "queue_length"];

pub(crate) struct Mixed<P> {
    pub population: P,
    classes: Classes,
    columns: ClassColumns,
    /// The branch wanted and the `bistable` column, unless the stations are saturated.
    branches: Option<(BranchParameter, OutputId)>,
    simulator: Simulator,
    pub cautions: CellCautions,
    /// The columns that can be said to rise with the load.
    rising: Vec<OutputId>,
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
        let rises = |&index: &usize| RISING.contains(&model.outputs[shared[index].0].name.as_str());
        let in_all = |index: usize| columns.own.iter().chain([&shared]).map(move |ids| ids[index]);
        let rising = (0..shared.len()).filter(rises).flat_map(in_all).collect();
        Self { population, classes, columns, branches, simulator, cautions, rising }
    }

    /// Declares each class's copy of a list that the stations report.
    pub fn with_distributions(mut self, model: &mut Declaration, list: &Output) -> Self {
        for class in &self.classes.members {
            let own = Output { name: format!("{}_{}", class.name, list.name), ..list.clone() };
            self.columns.distributions.push(model.output(own));
        }
        self
    }

    pub fn batch<'a>(&'a self, points: &'a Points) -> Batch<'a, P> {
        Batch::new(&self.population, &self.classes, &self.columns, self.branches, points)
    }

    pub fn classes(&self) -> usize {
        self.classes.members.len()
    }

    /// The cell's, each class's, and then `bistable`.
    pub fn scalar_columns(&self) -> Vec<OutputId> {
        let totals = self.columns.totals.iter().map(|&(column, _)| column);
        totals.chain(self.columns.own.concat()).chain(self.branches.map(|(_, bistable)| bistable)).collect()
    }

    pub fn totals_in_wgsl(&self) -> String {
        self.columns.in_wgsl()
    }
}

impl<P: Population> Trend for Mixed<P> {
    fn rising(&self, points: &Points) -> Vec<Rising> {
        let holds = |row| {
            let grows = |class: &Class| class.traffic.as_ref().is_none_or(|traffic| traffic.only_grows(points, row));
            let drops_none = |cells: Vec<Cell>| cells.iter().all(|cell| cell.stages.retry_limit.is_none());
            self.classes.members.iter().all(grows) && self.classes.cells(points, row).is_ok_and(drops_none)
        };
        vec![Rising { outputs: self.rising.clone(), rows: (0..points.len()).map(holds).collect() }]
    }
}

impl<P: Population> Model for Mixed<P> {
    fn solve(&self, instructions: InstructionSet, points: &Points, results: &mut Results) {
        self.batch(points).solve(instructions, results);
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

    fn trend(&self, over: ParameterId) -> Option<&dyn Trend> {
        self.classes.members[0].offered.is_some_and(|offered| offered.load == over).then_some(self)
    }

    fn shader(&self) -> Option<&dyn Shader> {
        P::shader(self)
    }

    fn batch_points(&self) -> RangeInclusive<usize> {
        8..=2048
    }
}
