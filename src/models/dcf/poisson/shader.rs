//! Rows for `shaders/dcf/poisson.wgsl`.

use super::Poisson;
use crate::contract::{
    Described, LOOP_BUDGET, OPERATIONS_FOR_A_WORD, OutputId, Packer, ParameterId, Points, Program, SAFE_IN_F32, Shader,
    Shared, Variant, constants, record, unroll,
};
use crate::models::dcf::cell::{Cell, Cells};
use crate::models::dcf::fixed_point::Branch;
use crate::models::dcf::wgsl::{CellInputs, MAX_STAGES, alike, fixed_point_program};

/// Bounds on the length of a series. A row takes the first that holds its buffer.
const TERMS: [u32; 6] = [1, 2, 4, 9, 20, 50];
/// Longer series get a workgroup of so many lanes.
const LONG_TERMS: u32 = 256;
const LONG_LANES: u32 = 64;
/// A Poisson count with a higher mean has no term below [`LONG_TERMS`] that f32 can hold.
const MAX_POISSON_MEAN: u32 = 600;
/// Windows with fewer binary digits share a kernel.
const MIN_DIGITS: u32 = 8;
const MAX_UNROLLED: u32 = 9;
/// Beyond this, f32's rounding in ρ^K nears the tolerance.
const MAX_EXPONENTIAL_BUFFER: u32 = 256;
/// The most terms past the cut that go into a Poisson count's tail.
const MAX_TAIL_TERMS: u32 = 60;
/// For a term of a product, or a level of the queue.
const TERM_OPERATIONS: usize = 16;

record! {
    /// What the rows of a run share. The described stations and window stand for the cell's.
    struct Run {
        cell: CellInputs,
        wants_high: bool,
        rate_at_full_load: f64,
        stations: Described,
        window: Described,
        buffer_size: Described,
        load: Described,
        arrival_rate: Described,
    }
}

record! {
    struct Row {
        run: Shared<Run>,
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
fn long_loop_iterations(cell: &Cell, digits: u32, buffer: u32) -> usize {
    /// The means of the Poisson counts double from one to the next, so few of them are long.
    const FOR_POISSON_COUNTS: u32 = 10_000;
    let stages = cell.stages.last();
    // The two recursions count as products.
    let products = digits + stages + stages.min(cell.stages.doublings) + 6;
    (products * (buffer.div_ceil(LONG_LANES) * (buffer + 16) + 64) + 8 * buffer + FOR_POISSON_COUNTS) as usize
}

/// The kernel for a cell, if it has one. `digits` is for its window, and `is_exponential` for the service.
fn variant_of(cell: &Cell, digits: u32, buffer: u32, is_exponential: bool) -> Option<Variant> {
    let terms = match is_exponential {
        true => (buffer <= MAX_EXPONENTIAL_BUFFER).then_some(0)?,
        false => TERMS.into_iter().chain([LONG_TERMS]).find(|&terms| terms + 1 >= buffer)?,
    };
    let rounded_up = |count: u32| count.max(8).next_power_of_two();
    let variant = [terms, rounded_up(digits), rounded_up(cell.stages.last()), 0];
    let (variant, iterations) = match terms {
        LONG_TERMS => ([terms, 0, 0, 0], long_loop_iterations(cell, digits, buffer)),
        _ => (variant, loop_iterations(variant)),
    };
    (cell.stages.last() < MAX_STAGES && iterations <= LOOP_BUDGET).then_some(variant)
}

impl Shader for Poisson {
    fn pack(&self, points: &Points, packer: &mut Packer) {
        let free =
            [self.cell.stations, self.cell.window, self.offered.buffer, self.offered.load, self.offered.arrival_rate];
        let [Some(stations), Some(window), Some(buffer_size), Some(load), Some(arrival_rate)] =
            free.map(|id| packer.describe(points, id))
        else {
            return;
        };
        // Short buffers that come mixed share one kernel, and so their rows one record.
        let least = if packer.is_scattered(points, self.offered.buffer) { MAX_UNROLLED + 1 } else { 1 };
        let shape = |row: usize| {
            let buffer = (points.get(self.offered.buffer, row) as u32).max(least);
            (buffer, (points.get(self.cell.window, row) as u32).max(1 << MIN_DIGITS).ilog2())
        };
        for (run, cell) in Cells::read(&self.cell, points, &free).allowed() {
            let wants_high = self.branch.read(points, run.start) == Branch::High;
            let (inputs, rate_at_full_load) = (CellInputs::of(cell), cell.rate_at_full_load());
            let shared =
                Run { cell: inputs, wants_high, rate_at_full_load, stations, window, buffer_size, load, arrival_rate };
            let Some(shared) = packer.share(&shared) else { continue };
            for (rows, (buffer, digits)) in alike(run.clone(), shape) {
                let is_exponential = self.is_exponential(buffer as usize, points, rows.start);
                if let Some(variant) = variant_of(cell, digits, buffer, is_exponential) {
                    packer.push_rows(variant, rows, &Row { run: shared });
                }
            }
        }
    }

    fn program(&self, variant @ [terms, ..]: Variant) -> Program {
        let rates = constants!(MIN_RATE = *SAFE_IN_F32.start(), MAX_RATE = *SAFE_IN_F32.end());
        let kernel = &(rates + include_str!("../../../../shaders/dcf/poisson.wgsl"));
        if terms == LONG_TERMS {
            let queue = concat!(
                include_str!("../../../../shaders/dcf/long_series.wgsl"),
                include_str!("../../../../shaders/dcf/arrivals.wgsl"),
                include_str!("../../../../shaders/dcf/long_queue.wgsl"),
            );
            let source = constants!(TERMS = terms, CAN_LOSE_TERMS = false, MAX_POISSON_MEAN) + queue + kernel;
            let program = fixed_point_program::<Row>(&source, LOOP_BUDGET, LOOP_BUDGET * TERM_OPERATIONS);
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
        let [_, digits, stages, _] = variant;
        let operations = match is_short {
            true => (loop_iterations(variant) + ((digits + 2 * stages + 4) * terms * terms) as usize) * TERM_OPERATIONS,
            false => loop_iterations(variant) * (TERM_OPERATIONS + 2 * OPERATIONS_FOR_A_WORD),
        };
        let (queue, terms, iterations) = match is_short {
            true => (unroll(queue, terms), terms, loop_iterations(variant)),
            false => (queue.to_owned(), TERMS[TERMS.len() - 1], LOOP_BUDGET),
        };
        let source = constants!(TERMS = terms, UNROLLED = is_short, CAN_LOSE_TERMS = !is_short, MAX_TAIL_TERMS)
            + &queue
            + kernel;
        Program { driver_unrolls: false, ..fixed_point_program::<Row>(&source, iterations, operations) }
    }

    fn cpu_microseconds(&self, points: &Points, row: usize) -> f64 {
        let buffer = points.whole(self.offered.buffer, row);
        match self.is_exponential(buffer, points, row) {
            true => 0.1,
            false if buffer > LONG_TERMS as usize + 1 => 0.0,
            false => 0.1 * buffer as f64,
        }
    }

    fn searchable(&self) -> Vec<ParameterId> {
        self.offered.loads().to_vec()
    }

    fn outputs(&self) -> Vec<OutputId> {
        [&self.columns.all()[..], &self.queue.all(), &[self.bistable]].concat()
    }

    fn outputs_for_cautions(&self) -> Vec<OutputId> {
        self.cautions.columns()
    }

    #[cfg(test)]
    fn sample_variants(&self) -> Vec<Variant> {
        [0, 1, 9, 50, LONG_TERMS].map(|terms| [terms, 8, 8, 0]).to_vec()
    }

    #[cfg(test)]
    fn largest_variants(&self) -> Vec<Variant> {
        vec![[2, 8, 8, 0], [4, 8, 8, 0]]
    }
}
