//! `bss`: an access point and its clients, solved for their means.

use std::collections::HashMap;

use super::cautions::BssCautions;
use super::cell::{Bss, Flow};
use super::columns::Columns;
use super::kernel::figures::{ChannelFigures, FlowFigures, Report};
use super::lanes::{NOT_SETTLED, PIECE_ROWS, Rows};
use super::parameters::{BssParameters, SECTIONS, Sources};
use super::structure::Structure;
use crate::contract::{
    Declaration, Definition, Model, Output, OutputId, ParameterId, Points, Results, Setup, Shader, Simulator, Status,
};
use crate::error::Result;
use crate::simd::InstructionSet;

pub(super) const DEFINITION: Definition = Definition {
    name: "bss",
    summary: "an access point, its clients at their own rates, and their flows both ways",
    sections: SECTIONS,
    build,
};

pub(super) struct AccessPoint {
    pub ids: BssParameters,
    pub columns: Columns<OutputId>,
    /// The column of each of the kernel's figures.
    pub figures: Vec<OutputId>,
    pub cautions: BssCautions,
}

fn build(setup: &Setup, model: &mut Declaration) -> Result<Box<dyn Model>> {
    let ids = BssParameters::declare(setup, model, Sources::Plain)?;
    let columns = Columns::declare(&ids.tables, model, Declaration::output);
    let mut on_request = |name, about| model.output(Output::real(name, "", about).on_request());
    let channel = ChannelFigures {
        throughput_mbps: columns.throughput_mbps,
        channel_utilisation: columns.channel_utilisation,
        collision_prob: on_request("collision_prob", "the probability that an attempt collides, where it is highest"),
        queue_load: on_request("queue_load", "what a queue is offered over what it can send, at most; without TCP"),
    };
    let of_flows = columns.flows.iter().flat_map(|flow| {
        [flow.throughput_mbps, flow.loss_prob, flow.delay_s, flow.delay_p95_s, flow.delay_p99_s, flow.aggregate_mean]
    });
    let shares = columns.groups.iter().map(|group| group.airtime_share);
    let figures = channel.list().into_iter().chain(of_flows).chain(shares).collect();
    Ok(Box::new(AccessPoint { ids, columns, figures, cautions: BssCautions::declare(model, channel) }))
}

/// With its [`unused_flows`].
type Shape = (Structure, u64);

/// Cells that wait to be solved, by their shape.
#[derive(Default)]
pub(crate) struct Batch {
    places: HashMap<Shape, usize>,
    latest: usize,
    /// With a cell that stands for all, what each is known by, and their inputs.
    alike: Vec<(Shape, Bss, Vec<usize>, Vec<f64>)>,
}

/// A bit for each flow without clients, which the passes need not carry. If all are so, they stay.
fn unused_flows(cell: &Bss) -> u64 {
    let is_unused = |flow: &Flow| flow.groups.iter().all(|group| cell.groups[group].count == 0);
    let unused = cell.flows.iter().rev().fold(0, |bits, flow| bits << 1 | u64::from(is_unused(flow)));
    if unused.count_ones() as usize == cell.flows.len() { 0 } else { unused }
}

impl Batch {
    /// All the cells of a batch have as many groups, and the same groups in each flow.
    pub fn add(&mut self, key: usize, cell: &Bss) {
        let unused = unused_flows(cell);
        let fits = |((structure, own), ..): &(Shape, _, _, _)| *own == unused && structure.fits(cell);
        if !self.alike.get(self.latest).is_some_and(fits) {
            self.latest = *self.places.entry((Structure::of(cell), unused)).or_insert(self.alike.len());
            if self.latest == self.alike.len() {
                self.alike.push(((Structure::of(cell), unused), cell.clone(), Vec::new(), Vec::new()));
            }
        }
        let (_, _, keys, inputs) = &mut self.alike[self.latest];
        keys.push(key);
        cell.list_inputs(inputs);
    }

    /// `store` gets each cell's key and its [`Report::Flows`], or `None` if it did not settle.
    pub fn solve(self, instructions: InstructionSet, mut store: impl FnMut(usize, Option<&[f64]>)) {
        for ((structure, unused), cell, keys, inputs) in self.alike {
            let groups_of =
                |(place, flow): (usize, &Flow)| flow.groups.iter().filter(|_| unused >> place & 1 == 0).collect();
            let layout = &structure.layout(cell.groups.len(), cell.flows.iter().enumerate().map(groups_of));
            let store = &mut |place: usize, figures: Option<&[f64]>| store(keys[place], figures);
            Rows { layout, report: Report::Flows, inputs: &inputs, store }.solve(instructions);
        }
    }
}

impl AccessPoint {
    fn store(&self, row: usize, figures: &[f64], results: &mut Results) {
        for (&column, &figure) in self.figures.iter().zip(figures) {
            results.set(column, row, figure);
        }
        for start in (0..self.columns.flows.len()).map(Report::of_flow) {
            if FlowFigures::read(&figures[start..]).delay_s == 0.0 {
                let of_packets = &self.figures[start + 1..start + FlowFigures::<f64>::LEN];
                of_packets.iter().for_each(|&column| results.set(column, row, f64::NAN));
            }
        }
    }
}

impl Model for AccessPoint {
    fn solve(&self, instructions: InstructionSet, points: &Points, results: &mut Results) {
        let shared = self.ids.shared_groups(points);
        for first in (0..points.len()).step_by(PIECE_ROWS) {
            let mut batch = Batch::default();
            for row in first..points.len().min(first + PIECE_ROWS) {
                match self.ids.read_with(points, row, &shared) {
                    Ok(cell) => {
                        self.columns.store_mcs(&cell, row, results);
                        batch.add(row, &cell);
                    }
                    Err(objection) => results.fail(row, Status::Invalid, &objection.reason),
                }
            }
            batch.solve(instructions, |row, figures| match figures {
                Some(figures) => self.store(row, figures, results),
                None => results.fail(row, Status::NotConverged, NOT_SETTLED),
            });
        }
    }

    fn add_cautions(&self, points: &Points, results: &mut Results) {
        self.cautions.add(&self.ids, &self.columns, points, results);
    }

    fn check_sweep(&self, first: &Points) -> Result<(), String> {
        self.ids.check_sweep(first)
    }

    fn simulator(&self) -> Option<Simulator> {
        Some(Simulator { model: "bss-sim", assumes: &[], only: &[] })
    }

    fn peaking_outputs(&self, over: ParameterId) -> Vec<OutputId> {
        let adds_load = over == self.ids.access_points
            || self.ids.groups.iter().any(|group| group.count == over)
            || self.ids.flows.iter().any(|flow| flow.rate_mbps == over);
        let flows = self.columns.flows.iter().filter(|_| adds_load);
        flows.flat_map(|flow| [flow.loss_prob, flow.delay_s, flow.delay_p95_s, flow.delay_p99_s]).collect()
    }

    fn shader(&self) -> Option<&dyn Shader> {
        self.fits_a_shader().then_some(self)
    }

    fn batch_points(&self) -> std::ops::RangeInclusive<usize> {
        // A pass takes time as the square of the groups.
        if self.ids.groups.len() > 16 { 8..=256 } else { 64..=PIECE_ROWS }
    }
}
