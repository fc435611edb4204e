//! Rows for `shaders/bmap/queue.wgsl`.

use super::Unlimited;
use crate::contract::{OutputId, Packer, Points, Program, Shader, Variant};
use crate::models::bmap::wgsl::{fits, matrices};

/// Below this, the second moments near the end of f32's range.
const MIN_UTILISATION: f64 = 1e-9;

impl Shader for Unlimited {
    fn pack(&self, points: &Points, packer: &mut Packer) {
        let (arrivals, mut inputs) = (self.arrivals(points), Vec::new());
        for row in 0..points.len() {
            let Ok(size) = self.size(points, &arrivals, row) else { continue };
            let (utilisation, service_time) =
                (self.utilisation(points, &arrivals, row), points.get(self.queue.service_time_s, row));
            if fits(size) && utilisation >= MIN_UTILISATION {
                inputs.clear();
                inputs.extend([utilisation, 1.0 - utilisation, service_time, points.get(self.queue.service_scv, row)]);
                arrivals.flatten(row, service_time, &mut inputs);
                packer.push([size.phases as u32, size.largest_batch as u32, 0, 0], row, &inputs);
            }
        }
    }

    fn program(&self, [phases, largest_batch, ..]: Variant) -> Program {
        let kernel = concat!(
            include_str!("../../../../shaders/bmap/service.wgsl"),
            include_str!("../../../../shaders/bmap/passage.wgsl"),
            include_str!("../../../../shaders/bmap/moments.wgsl"),
            include_str!("../../../../shaders/bmap/queue.wgsl"),
        );
        // `State` is a matrix, whose rows take up to 8 words, and two more. Each dispatch is one Newton step.
        Program {
            source: matrices(phases, largest_batch) + kernel,
            state_words: 8 * (phases as usize + 1),
            dispatches: 24,
            driver_unrolls: true,
        }
    }

    fn outputs(&self) -> Vec<OutputId> {
        self.columns.to_vec()
    }

    #[cfg(test)]
    fn sample_variants(&self) -> Vec<Variant> {
        vec![[1, 1, 0, 0], [3, 3, 0, 0], [6, 2, 0, 0]]
    }
}
