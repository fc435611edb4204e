//! Rows for `shaders/dcf/saturated.wgsl`.

use super::Saturated;
use crate::contract::{OutputId, Packer, Points, Program, Shader, Variant};
use crate::models::dcf::wgsl::{CELL, MAX_STAGES, cell_inputs};

impl Shader for Saturated {
    fn pack(&self, points: &Points, packer: &mut Packer) {
        let cells = self.cells(points);
        for row in 0..points.len() {
            let cell = cells.of(row);
            if cell.stages.last() < MAX_STAGES && self.objection(points, row).is_none() {
                let mut inputs = [cell.data_rate_mbps; 9];
                inputs[..8].copy_from_slice(&cell_inputs(cell));
                packer.push([u32::from(self.is_didd(points, row)), 0, 0, 0], row, &inputs);
            }
        }
    }

    fn program(&self, [didd, ..]: Variant) -> Program {
        let kernel = include_str!("../../../../shaders/dcf/saturated.wgsl");
        Program {
            source: format!("const DIDD = {};\n{CELL}{kernel}", didd == 1),
            state_words: 1,
            dispatches: 1,
            driver_unrolls: false,
        }
    }

    fn outputs(&self) -> Vec<OutputId> {
        [&self.columns.all()[..], &[self.optimal_attempt_prob], &self.optimal, &self.limit].concat()
    }

    #[cfg(test)]
    fn sample_variants(&self) -> Vec<Variant> {
        vec![[0; 4], [1, 0, 0, 0]]
    }
}
