//! `dcf-poisson`: each station is an M/G/1/K queue (Xu, Gao, Xu and He).

mod arrivals;
mod counts;
mod kernel;
mod queue;
mod series;
mod shader;
mod sketch;
mod station;
mod trend;

use super::cautions::{CellCautions, QueueLimits};
use super::cell::Cells;
use super::classes::{Classes, Mixed};
use super::columns::{CellColumns, QueueColumns, declare_bistable};
use super::offered::{BranchParameter, OfferedParameters};
use super::parameters::CellParameters;
use crate::contract::{
    ChoiceId, Declaration, Definition, Model, OutputId, Parameter, ParameterId, Points, Results, Setup, Shader,
    Simulator, Trend, choices,
};
use crate::error::Result;
use crate::simd::InstructionSet;

pub(crate) const DEFINITION: Definition = Definition {
    name: "dcf-poisson",
    summary: "a Wi-Fi cell with Poisson arrivals and finite buffers",
    sections: &["class"],
    build,
};

choices! {
    enum Service { Exact = "exact", Exponential = "exponential" }
}

const SIMULATOR: Simulator = Simulator { model: "dcf-sim", assumes: &[("traffic", "poisson")], only: &[] };

struct Poisson {
    cell: CellParameters,
    offered: OfferedParameters,
    branch: BranchParameter,
    service: ChoiceId<Service>,
    columns: CellColumns,
    queue: QueueColumns,
    bistable: OutputId,
    cautions: CellCautions,
}

fn build(setup: &Setup, model: &mut Declaration) -> Result<Box<dyn Model>> {
    let cell = CellParameters::declare(model);
    let offered = OfferedParameters::declare(model);
    let about = "the service time's own distribution, or an exponential one with its mean";
    let poisson = Poisson {
        cell,
        offered,
        branch: BranchParameter::declare(model),
        service: model.choice(Parameter::choice_of::<Service>("service", about)),
        columns: CellColumns::declare(model),
        queue: QueueColumns::declare(model),
        bistable: declare_bistable(model),
        cautions: CellCautions::default(),
    };
    let classes = Classes::declare(setup, model, &cell, Some(&offered), None);
    classes.declare_rates(model, true);
    let limits = Some(QueueLimits::POISSON);
    if !classes.are_named() {
        return Ok(Box::new(Poisson { cautions: CellCautions::declare(model, &classes, limits), ..poisson }));
    }
    let totals = [&poisson.columns.totals()[..], &poisson.queue.totals()].concat();
    let branches = Some((poisson.branch, poisson.bistable));
    Ok(Box::new(Mixed::new(model, classes, totals, branches, poisson, SIMULATOR, limits)))
}

impl Poisson {
    fn cells(&self, points: &Points) -> (Cells, Vec<f64>) {
        let cells = Cells::read(&self.cell, points, &self.offered.loads());
        let rates = self.offered.arrival_rates(points, &cells);
        (cells, rates)
    }

    /// Without a waiting room only the mean service time matters, so the cheaper form serves for both.
    fn is_exponential(&self, buffer: usize, points: &Points, row: usize) -> bool {
        buffer == 1 || points.choice(self.service, row) == Service::Exponential
    }
}

impl Model for Poisson {
    fn solve(&self, instructions: InstructionSet, points: &Points, results: &mut Results) {
        instructions.dispatch(kernel::Solve { model: self, points, work: kernel::Work::Outputs(results) });
    }

    fn add_cautions(&self, points: &Points, results: &mut Results) {
        self.cautions.add(points, results);
    }

    fn revision(&self) -> u32 {
        2
    }

    fn check_sweep(&self, first: &Points) -> Result<(), String> {
        self.cell.check_sweep(first)
    }

    fn simulator(&self) -> Option<Simulator> {
        Some(SIMULATOR)
    }

    fn trend(&self, over: ParameterId) -> Option<&dyn Trend> {
        self.offered.loads().contains(&over).then_some(self)
    }

    fn shader(&self) -> Option<&dyn Shader> {
        Some(self)
    }
}
