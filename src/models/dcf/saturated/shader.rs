//! Rows for `shaders/dcf/saturated.wgsl`.

use super::Saturated;
use crate::contract::{OutputId, Packer, Points, Program, Shader, Variant, constants, record};
use crate::models::dcf::wgsl::{CellInputs, MAX_STAGES, STAGE_OPERATIONS, cell_source};

/// Enough to narrow any bracket to the last digit of f32.
const BISECTIONS: usize = 28;

record! {
    struct Row {
        cell: CellInputs,
        data_rate_mbps: f64,
        aggregate_mean: f64,
    }
}

impl Shader for Saturated {
    fn pack(&self, points: &Points, packer: &mut Packer) {
        let cells = self.cells(points);
        for (row, cell) in cells.allowed().flat_map(|(run, cell)| run.clone().map(move |row| (row, cell))) {
            if cell.stages.last() < MAX_STAGES && self.objection(points, row).is_none() {
                let inputs = Row {
                    cell: CellInputs::of(cell),
                    data_rate_mbps: cell.data_rate_mbps,
                    aggregate_mean: cell.aggregate_mean,
                };
                packer.push([u32::from(self.is_didd(points, row)), 0, 0, 0], row, &inputs);
            }
        }
    }

    fn program(&self, [didd, ..]: Variant) -> Program {
        let kernel = include_str!("../../../../shaders/dcf/saturated.wgsl");
        let source = constants!(DIDD = didd == 1, BISECTIONS) + &cell_source() + kernel;
        let operations = (BISECTIONS + 8) * MAX_STAGES as usize * STAGE_OPERATIONS;
        Program { operations, driver_unrolls: false, ..Program::new::<Row>(&source) }
    }

    fn cpu_microseconds(&self, _: &Points, _: usize) -> f64 {
        0.1
    }

    fn outputs(&self) -> Vec<OutputId> {
        [
            &self.columns.all()[..],
            &[self.loss_prob, self.aggregate_mean, self.optimal_attempt_prob],
            &self.optimal,
            &self.limit,
        ]
        .concat()
    }

    fn outputs_for_cautions(&self) -> Vec<OutputId> {
        self.cautions.columns()
    }

    #[cfg(test)]
    fn sample_variants(&self) -> Vec<Variant> {
        vec![[0; 4], [1, 0, 0, 0]]
    }
}
