//! Rows for `shaders/dcf/poisson.wgsl`.

use super::Poisson;
use crate::contract::{
    LOOP_BUDGET, OutputId, Packer, Points, Program, Shader, Shared, Variant, constants, record, unroll,
};
use crate::models::dcf::cell::Cell;
use crate::models::dcf::fixed_point::Branch;
use crate::models::dcf::wgsl::{CellInputs, MAX_STAGES, fixed_point_program};

/// Bounds on the length of a series. A row takes the first that holds its buffer.
const TERMS: [u32; 6] = [1, 2, 4, 9, 20, 50];
/// Longer series get a workgroup of so many lanes.
const LONG_TERMS: u32 = 256;
const LONG_LANES: u32 = 64;
/// A Poisson count with a higher mean has no term below [`LONG_TERMS`] that f32 can hold.
const MAX_POISSON_MEAN: u32 = 600;
const MAX_UNROLLED: u32 = 9;
/// Beyond this, f32's rounding in ρ^K nears the tolerance.
const MAX_EXPONENTIAL_BUFFER: u32 = 256;
/// The most terms past the cut that go into a Poisson count's tail.
const MAX_TAIL_TERMS: u32 = 60;

record! {
    /// What the rows of a run of loads share.
    struct Run {
        cell: CellInputs,
        wants_high: bool,
        buffer_size: u32,
    }
}

record! {
    struct Row {
        run: Shared<Run>,
        rate: f64,
    }
}

/// A variant is the series length (0 for exponential service), and bounds on the window's digits and the stages.
fn loop_iterations([terms, digits, stages, _]: Variant) -> usize {
    let queue = match terms {
        0 => MAX_EXPONENTIAL_BUFFER,
        1..=MAX_UNROLLED => digits + stages + 3 * MAX_TAIL_TERMS,
        _ => (digits + 2 * stages + 4) * (terms * (terms + 1) / 2 + 8 * terms) + 3 * (terms + MAX_TAIL_TERMS),
    };
    (queue + 4 * stages) as usize
}

/// One evaluation by a workgroup, in each of its lanes.
fn long_loop_iterations(cell: &Cell, buffer: u32) -> usize {
    /// The means of the Poisson counts double from one to the next, so few of them are long.
    const FOR_POISSON_COUNTS: u32 = 10_000;
    let (digits, stages) = ((cell.window as u32).ilog2(), cell.stages.last());
    // The two recursions count as products.
    let products = digits + stages + stages.min(cell.stages.doublings) + 6;
    (products * (buffer.div_ceil(LONG_LANES) * (buffer + 16) + 64) + 8 * buffer + FOR_POISSON_COUNTS) as usize
}

/// The kernel for a cell, if it has one. `is_exponential` is for the service.
fn variant_of(cell: &Cell, buffer: u32, is_exponential: bool) -> Option<Variant> {
    let terms = match is_exponential {
        true => (buffer <= MAX_EXPONENTIAL_BUFFER).then_some(0)?,
        false => TERMS.into_iter().chain([LONG_TERMS]).find(|&terms| terms + 1 >= buffer)?,
    };
    let rounded_up = |count: u32| count.max(8).next_power_of_two();
    let variant = [terms, rounded_up((cell.window as u32).ilog2()), rounded_up(cell.stages.last()), 0];
    let (variant, iterations) = match terms {
        LONG_TERMS => ([terms, 0, 0, 0], long_loop_iterations(cell, buffer)),
        _ => (variant, loop_iterations(variant)),
    };
    (cell.stages.last() < MAX_STAGES && iterations <= LOOP_BUDGET).then_some(variant)
}

impl Shader for Poisson {
    fn pack(&self, points: &Points, packer: &mut Packer) {
        let (cells, rates) = self.cells(points);
        for (run, cell) in cells.allowed() {
            let buffer = points.whole(self.offered.buffer, run.start) as u32;
            let is_exponential = self.is_exponential(buffer as usize, points, run.start);
            let Some(variant) = variant_of(cell, buffer, is_exponential) else { continue };
            let wants_high = self.branch.read(points, run.start) == Branch::High;
            let Some(shared) = packer.share(&Run { cell: CellInputs::of(cell), wants_high, buffer_size: buffer })
            else {
                continue;
            };
            for row in run.clone().filter(|&row| rates[row] > 0.0) {
                packer.push(variant, row, &Row { run: shared, rate: rates[row] });
            }
        }
    }

    fn program(&self, variant @ [terms, ..]: Variant) -> Program {
        let kernel = include_str!("../../../../shaders/dcf/poisson.wgsl");
        if terms == LONG_TERMS {
            let queue = concat!(
                include_str!("../../../../shaders/dcf/long_series.wgsl"),
                include_str!("../../../../shaders/dcf/arrivals.wgsl"),
                include_str!("../../../../shaders/dcf/long_queue.wgsl"),
            );
            let source = constants!(TERMS = terms, CAN_LOSE_TERMS = false, MAX_POISSON_MEAN) + queue + kernel;
            let program = fixed_point_program::<Row>(&source, LOOP_BUDGET);
            return Program { lanes: LONG_LANES as usize, driver_unrolls: false, ..program };
        }
        let queue = match terms {
            0 => include_str!("../../../../shaders/dcf/queue_exponential.wgsl"),
            _ => concat!(
                include_str!("../../../../shaders/dcf/series.wgsl"),
                include_str!("../../../../shaders/dcf/arrivals.wgsl"),
                include_str!("../../../../shaders/dcf/queue_exact.wgsl"),
            ),
        };
        // Longer series are cut at run time, so one kernel that takes one step at a time serves for them all.
        let is_short = terms <= MAX_UNROLLED;
        let (queue, terms, iterations) = match is_short {
            true => (unroll(queue, terms), terms, loop_iterations(variant)),
            false => (queue.to_owned(), TERMS[TERMS.len() - 1], LOOP_BUDGET),
        };
        let source = constants!(TERMS = terms, UNROLLED = is_short, CAN_LOSE_TERMS = !is_short, MAX_TAIL_TERMS)
            + &queue
            + kernel;
        Program { driver_unrolls: false, ..fixed_point_program::<Row>(&source, iterations) }
    }

    fn outputs(&self) -> Vec<OutputId> {
        [&self.columns.all()[..], &self.queue.all(), &[self.bistable]].concat()
    }

    #[cfg(test)]
    fn sample_variants(&self) -> Vec<Variant> {
        [0, 1, 9, 50, LONG_TERMS].map(|terms| [terms, 8, 8, 0]).to_vec()
    }
}
