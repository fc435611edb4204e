//! `dcf-bursty`: each station is a BMAP/M/1/K queue (Najjari, chapters 4 and 5). `docs/models/bursty.md` has the equations.

mod classes_shader;
mod figures;
mod kernel;
mod shader;
mod station;
mod trend;

use std::ops::RangeInclusive;

use self::figures::{FIGURES, PowerParameters};
use super::cautions::{CellCautions, QueueLimits};
use super::cell::Cells;
use super::classes::{Classes, Mixed, Total};
use super::columns::{CellColumns, QueueColumns, declare_bistable};
use super::offered::{BranchParameter, OfferedParameters};
use super::parameters::CellParameters;
use crate::contract::{
    Declaration, Definition, Model, Output, OutputId, ParameterId, Points, Results, Setup, Shader, Simulator, Trend,
};
use crate::error::Result;
use crate::models::bmap::buffer::distribution_output;
use crate::models::traffic::TrafficParameters;
use crate::models::traffic::arrivals::Arrivals;
use crate::simd::InstructionSet;

pub(crate) const DEFINITION: Definition = Definition {
    name: "dcf-bursty",
    summary: "a Wi-Fi cell with bursty arrivals and finite buffers, and its energy",
    sections: &["traffic", "class"],
    build,
};

const SIMULATOR: Simulator = Simulator { model: "dcf-sim", assumes: &[], only: &[] };

struct Bursty {
    cell: CellParameters,
    offered: OfferedParameters,
    traffic: TrafficParameters,
    branch: BranchParameter,
    powers: PowerParameters,
    /// In the order of [`figures::Sender::figures`].
    columns: [OutputId; FIGURES],
    bistable: OutputId,
    distribution: OutputId,
    cautions: CellCautions,
}

fn build(setup: &Setup, model: &mut Declaration) -> Result<Box<dyn Model>> {
    let cell = CellParameters::declare(model);
    let offered = OfferedParameters::declare(model);
    let traffic = TrafficParameters::declare(setup, model, "video", &[])?;
    let (branch, powers) = (BranchParameter::declare(model), PowerParameters::declare(model, &cell));
    let classes = Classes::declare(setup, model, &cell, Some(&offered), Some(&traffic));
    classes.declare_rates(model, !traffic.any_has_own_rate());

    let mut totals = [&CellColumns::declare(model).totals()[..], &QueueColumns::declare(model).totals()].concat();
    let about = "the probability that the buffer is full, weighted by each phase's rate of events";
    totals.push((model.output(Output::real("full_on_arrival_prob", "", about)), Total::OverOffered));
    let energies = [
        ("energy_success_j", "the successful exchange"),
        ("energy_collision_j", "the station's own attempts that collide or are lost to errors"),
        ("energy_backoff_j", "listening during backoff"),
        ("energy_empty_j", "listening with an empty queue"),
        ("energy_per_frame_j", "all four parts"),
    ];
    for (name, part) in energies {
        let about = format!("a station's energy for each frame delivered, under basic access: {part}");
        totals.push((model.output(Output::real(name, "J", &about).nullable()), Total::OverDelivered));
    }
    let bistable = declare_bistable(model);

    let limits = Some(QueueLimits::BURSTY);
    if classes.are_named() {
        let mixed = Mixed::new(model, classes, totals, Some((branch, bistable)), powers, SIMULATOR, limits);
        return Ok(Box::new(mixed.with_distributions(model, &distribution_output())));
    }
    let (columns, distribution) = (std::array::from_fn(|index| totals[index].0), model.output(distribution_output()));
    let cautions = CellCautions::declare(model, &classes, limits);
    Ok(Box::new(Bursty { cell, offered, traffic, branch, powers, columns, bistable, distribution, cautions }))
}

impl Bursty {
    fn read<'a>(&'a self, points: &'a Points) -> (Cells, Arrivals<'a>) {
        let cells = Cells::read(&self.cell, points, &self.offered.loads());
        let arrivals = Arrivals::new(&self.traffic, points, self.offered.arrival_rates(points, &cells));
        (cells, arrivals)
    }
}

impl Model for Bursty {
    fn solve(&self, instructions: InstructionSet, points: &Points, results: &mut Results) {
        kernel::solve(self, instructions, points, results);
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

    fn batch_points(&self) -> RangeInclusive<usize> {
        self.traffic.batch_points()
    }
}
