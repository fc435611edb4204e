//! `dcf-saturated`: every station always has a frame (Bianchi), and the best that any τ allows (Xu et al.).

mod kernel;
mod shader;
mod station;

use super::block_ack::mean_aggregate;
use super::cautions::CellCautions;
use super::cell::Cells;
use super::classes::{Classes, Mixed, Total};
use super::columns::{CellColumns, LOSS_ABOUT};
use super::parameters::CellParameters;
use super::radio::RadioReader;
use crate::contract::{
    ChoiceId, Declaration, Definition, Model, Output, OutputId, Parameter, ParameterId, Points, Results, Setup, Shader,
    Simulator, choices,
};
use crate::error::Result;
use crate::simd::InstructionSet;

pub(crate) const DEFINITION: Definition = Definition {
    name: "dcf-saturated",
    summary: "a Wi-Fi cell whose stations always have a frame to send",
    sections: &["class"],
    build,
};

const SIMULATOR: Simulator =
    Simulator { model: "dcf-sim", assumes: &[("traffic", "saturated")], only: &[("backoff", "beb")] };

choices! {
    pub(crate) enum BackoffRule { Beb = "beb", Didd = "didd" }
}

impl BackoffRule {
    pub fn parameter() -> Parameter {
        Parameter::choice_of::<Self>("backoff", "a success resets the window, or halves it")
    }
}

struct Saturated {
    cell: CellParameters,
    variants: Variants,
    columns: CellColumns,
    loss_prob: OutputId,
    aggregate_mean: OutputId,
    optimal_attempt_prob: OutputId,
    /// Throughput, load, service time and its deviation: at the best τ, and at the best τ as n → ∞.
    optimal: [OutputId; 4],
    limit: [OutputId; 4],
    cautions: CellCautions,
}

/// The departures from Bianchi's model that a sweep can ask for.
struct Variants {
    freezing: ParameterId,
    backoff: ChoiceId<BackoffRule>,
}

fn build(setup: &Setup, model: &mut Declaration) -> Result<Box<dyn Model>> {
    let cell = CellParameters::declare_aggregating(model);
    let freezing =
        Parameter::flag("freezing", "counters freeze while the channel is busy, as in ns-3's reference tables");
    let variants = Variants { freezing: model.parameter(freezing), backoff: model.choice(BackoffRule::parameter()) };
    let columns = CellColumns::declare(model);
    let loss_prob = model.output(Output::real("loss_prob", "", LOSS_ABOUT));
    let aggregate_mean = model.output(Output::real("aggregate_mean", "frames", "mean frames in an attempt"));
    let classes = Classes::declare(setup, model, &cell, None, None).with_any_aifs();
    if classes.are_named() {
        let totals =
            [&columns.totals()[..], &[(loss_prob, Total::OverServed), (aggregate_mean, Total::OverAttempts)]].concat();
        return Ok(Box::new(Mixed::new(model, classes, totals, None, variants, SIMULATOR, None)));
    }
    // The optimum's formula has no value when a collision is shorter than about half a slot.
    let optimal_attempt_prob =
        Output::real("optimal_attempt_prob", "", "the attempt probability with the highest throughput");
    let optimal_attempt_prob = model.output(optimal_attempt_prob.nullable());
    let mut best = |prefix: &str, place: &str| {
        let parts = [
            ("throughput_mbps", "Mbit/s", "throughput"),
            ("load", "", "throughput over the data rate"),
            ("service_time_s", "s", "mean service time"),
            ("service_time_std_s", "s", "its standard deviation"),
        ];
        parts.map(|(name, unit, about)| {
            model.output(Output::real(&format!("{prefix}_{name}"), unit, &format!("{about} {place}")).nullable())
        })
    };
    let (optimal, limit) = (best("optimal", "at the optimum"), best("limit", "at the optimum, for very many stations"));
    let cautions = CellCautions::declare(model, &classes, None);
    Ok(Box::new(Saturated {
        cell,
        variants,
        columns,
        loss_prob,
        aggregate_mean,
        optimal_attempt_prob,
        optimal,
        limit,
        cautions,
    }))
}

impl Saturated {
    fn is_didd(&self, points: &Points, row: usize) -> bool {
        self.variants.is_didd(points, row)
    }

    fn cells(&self, points: &Points) -> Cells {
        self.variants.corrected_cells(&self.cell, points)
    }

    fn objection(&self, points: &Points, row: usize) -> Option<&'static str> {
        self.variants.objection(&self.cell, points, row)
    }
}

impl Variants {
    fn is_didd(&self, points: &Points, row: usize) -> bool {
        points.choice(self.backoff, row) == BackoffRule::Didd
    }

    /// The cells, with aggregates as the BlockAck window leaves them, and the correction for freezing if it is asked for.
    fn corrected_cells(&self, cell: &CellParameters, points: &Points) -> Cells {
        let mut cells = Cells::read(cell, points, &[]);
        let (mut radios, mut last) = (RadioReader::new(cell, points), None);
        for (run, cell) in cells.runs.iter().zip(&mut cells.cells) {
            if cell.aggregate_limit > 1
                && cell.frame_error_prob > 0.0
                && let Ok((radio, _)) = radios.read(run.start)
            {
                let key @ (limit, window, lost) =
                    (radio.aggregate_limit, radio.block_ack_window, radio.frame_error_prob);
                last.take_if(|(known, _)| *known != key);
                cell.shorten_aggregates(
                    radio,
                    last.get_or_insert_with(|| (key, mean_aggregate(limit, window, lost))).1,
                );
            }
            if points.flag(self.freezing, run.start) && cell.window > 1.0 {
                let exchanges_per_success = cell.window / (cell.window - 1.0);
                cell.payload_bits *= exchanges_per_success;
                cell.timing.success = cell.timing.success * exchanges_per_success + cell.timing.slot;
            }
        }
        cells
    }

    fn objection(&self, cell: &CellParameters, points: &Points, row: usize) -> Option<&'static str> {
        if points.flag(self.freezing, row) && points.whole(cell.window, row) == 1 {
            Some("`freezing` needs a `window` of at least 2")
        } else if self.is_didd(points, row) && points.get(cell.retry_limit, row).is_finite() {
            Some("the `didd` backoff has no `retry_limit`")
        } else {
            None
        }
    }
}

impl Model for Saturated {
    fn solve(&self, instructions: InstructionSet, points: &Points, results: &mut Results) {
        instructions.dispatch(kernel::Solve { model: self, points, results });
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

    fn shader(&self) -> Option<&dyn Shader> {
        Some(self)
    }
}
