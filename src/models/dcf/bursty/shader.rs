//! Rows for `shaders/dcf/bursty.wgsl`.

use super::Bursty;
use crate::contract::{OutputId, Packer, Points, Program, Shader, Variant};
use crate::models::bmap::wgsl::{fits, matrices};
use crate::models::dcf::fixed_point::Branch;
use crate::models::dcf::wgsl::{LOOP_BUDGET, MAX_STAGES, cell_inputs, fixed_point_program};

/// The bounds on the buffer that are compiled. Beyond the last, f32's rounding in ρ^K nears the tolerance.
const BUFFERS: [u32; 2] = [64, 160];

/// A variant is the phases, the largest batch, and a bound on the buffer. Loops over one vector's entries unroll.
fn loop_iterations([phases, largest_batch, buffer, _]: Variant) -> usize {
    let for_level = (largest_batch + 2) * (3 * phases + 4) + 2 * phases * phases;
    ((buffer + 2) * for_level + 4 * MAX_STAGES) as usize
}

impl Shader for Bursty {
    fn pack(&self, points: &Points, packer: &mut Packer) {
        let ((cells, arrivals), mut inputs) = (self.read(points), Vec::new());
        for (run, cell) in cells.runs.iter().zip(&cells.cells) {
            let buffer = points.whole(self.offered.buffer, run.start) as u32;
            let prices = self.powers.costs(points, &cells, run.start);
            let Some(bound) = BUFFERS.into_iter().find(|&bound| bound >= buffer) else { continue };
            // Rows with null energies are left to the CPU, since a kernel has no null.
            if cell.stages.last() >= MAX_STAGES || prices[0].is_nan() {
                continue;
            }
            let high = f64::from(self.branch.read(points, run.start) == Branch::High);
            let shared = [&cell_inputs(cell)[..], &[high, f64::from(buffer), cell.timing.data], &prices].concat();
            for row in run.clone() {
                let Ok(size) = arrivals.size(row) else { continue };
                let variant = [size.phases as u32, size.largest_batch as u32, bound, 0];
                if fits(size) && loop_iterations(variant) <= LOOP_BUDGET {
                    inputs.clone_from(&shared);
                    inputs.push(arrivals.rates[row]);
                    arrivals.flatten(row, 1.0, &mut inputs);
                    packer.push(variant, row, &inputs);
                }
            }
        }
    }

    fn program(&self, variant: Variant) -> Program {
        let kernel = concat!(
            include_str!("../../../../shaders/bmap/buffer.wgsl"),
            include_str!("../../../../shaders/dcf/bursty.wgsl"),
        );
        fixed_point_program(&(matrices(variant[0], variant[1]) + kernel), loop_iterations(variant))
    }

    fn outputs(&self) -> Vec<OutputId> {
        [&self.columns[..], &[self.bistable]].concat()
    }

    #[cfg(test)]
    fn sample_variants(&self) -> Vec<Variant> {
        vec![[1, 1, 64, 0], [3, 3, 64, 0], [6, 2, 160, 0]]
    }
}
