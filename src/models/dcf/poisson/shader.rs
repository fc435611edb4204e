//! Rows for `shaders/dcf/poisson.wgsl`.

use super::Poisson;
use crate::contract::{OutputId, Packer, Points, Program, Shader, Variant, unroll};
use crate::models::dcf::fixed_point::Branch;
use crate::models::dcf::wgsl::{LOOP_BUDGET, MAX_STAGES, cell_inputs, fixed_point_program};

/// Bounds on the length of a series. A row takes the first that holds its buffer.
const TERMS: [u32; 6] = [1, 2, 4, 9, 20, 50];
const MAX_UNROLLED: u32 = 9;
/// Beyond this, f32's rounding in ρ^K nears the tolerance.
const MAX_EXPONENTIAL_BUFFER: u32 = 256;

/// A variant is the series length (0 for exponential service), and bounds on the window's digits and the stages.
fn loop_iterations([terms, digits, stages, _]: Variant) -> usize {
    let queue = match terms {
        0 => MAX_EXPONENTIAL_BUFFER,
        1..=MAX_UNROLLED => digits + stages + 3 * 60,
        _ => (digits + 2 * stages + 4) * (terms * (terms + 1) / 2 + 8 * terms) + 3 * (terms + 60),
    };
    (queue + 4 * stages) as usize
}

impl Shader for Poisson {
    fn pack(&self, points: &Points, packer: &mut Packer) {
        let (cells, rates) = self.cells(points);
        for (run, cell) in cells.runs.iter().zip(&cells.cells) {
            let buffer = points.whole(self.offered.buffer, run.start) as u32;
            let terms = match self.is_exponential(buffer as usize, points, run.start) {
                true => (buffer <= MAX_EXPONENTIAL_BUFFER).then_some(0),
                false => TERMS.into_iter().find(|&terms| terms + 1 >= buffer),
            };
            let Some(terms) = terms else { continue };
            let rounded_up = |count: u32| count.max(8).next_power_of_two();
            let variant = [terms, rounded_up((cell.window as u32).ilog2()), rounded_up(cell.stages.last()), 0];
            if cell.stages.last() >= MAX_STAGES || loop_iterations(variant) > LOOP_BUDGET {
                continue;
            }
            let mut inputs = [0.0; 11];
            inputs[..8].copy_from_slice(&cell_inputs(cell));
            inputs[8] = f64::from(self.branch.read(points, run.start) == Branch::High);
            inputs[9] = f64::from(buffer);
            for row in run.clone().filter(|&row| rates[row] > 0.0) {
                inputs[10] = rates[row];
                packer.push(variant, row, &inputs);
            }
        }
    }

    fn program(&self, variant: Variant) -> Program {
        let queue = match variant[0] {
            0 => include_str!("../../../../shaders/dcf/queue_exponential.wgsl"),
            _ => concat!(
                include_str!("../../../../shaders/dcf/series.wgsl"),
                include_str!("../../../../shaders/dcf/arrivals.wgsl"),
                include_str!("../../../../shaders/dcf/queue_exact.wgsl"),
            ),
        };
        let kernel = include_str!("../../../../shaders/dcf/poisson.wgsl");
        // Long series are cut at run time, so one kernel that takes one step at a time serves for them all.
        let is_short = variant[0] <= MAX_UNROLLED;
        let (queue, terms, iterations) = match is_short {
            true => (unroll(queue, variant[0]), variant[0], loop_iterations(variant)),
            false => (queue.to_owned(), TERMS[TERMS.len() - 1], LOOP_BUDGET),
        };
        let source = format!("const TERMS = {terms}u;\nconst UNROLLED = {is_short};\n{queue}{kernel}");
        Program { driver_unrolls: false, ..fixed_point_program(&source, iterations) }
    }

    fn outputs(&self) -> Vec<OutputId> {
        [&self.columns.all()[..], &self.queue.all(), &[self.bistable]].concat()
    }

    #[cfg(test)]
    fn sample_variants(&self) -> Vec<Variant> {
        [0, 1, 9, 50].map(|terms| [terms, 8, 8, 0]).to_vec()
    }
}
