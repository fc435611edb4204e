//! Rows for `shaders/bmap/queue.wgsl`.

use super::Unlimited;
use crate::contract::{OutputId, Packer, Points, Program, Shader, Variant, constants, record};
use crate::models::bmap::wgsl::{
    MIN_UTILISATION, Traffic, TrafficTables, batch_operations, fits, matrices, product_operations,
};

/// Each dispatch is one of them.
const MAX_NEWTON_STEPS: usize = 24;
/// With more, the matrices of the moments outgrow any GPU's registers.
const MAX_PHASES: usize = 4;
/// Of a series over a service.
const MAX_TERMS: usize = 256;
/// The last dispatch evaluates the map up to ten times. For the moments it takes as many products again, and five more.
const EVALUATIONS: usize = 25;

record! {
    struct Row {
        utilisation: f64,
        /// 1 − ρ, to its own precision.
        idle_prob: f64,
        service_time: f64,
        service_scv: f64,
        /// A mean service is its unit of time.
        traffic: Traffic,
    }
}

impl Shader for Unlimited {
    fn pack(&self, points: &Points, packer: &mut Packer) {
        let arrivals = self.queue.arrivals(points);
        let mut tables = TrafficTables::new(&arrivals);
        for row in 0..points.len() {
            let Ok(size) = self.size(points, &arrivals, row) else { continue };
            let (utilisation, service_time) =
                (self.utilisation(points, &arrivals, row), points.get(self.queue.service_time_s, row));
            if fits(size)
                && size.phases <= MAX_PHASES
                && utilisation >= MIN_UTILISATION
                && let Some(traffic) = tables.traffic(row, service_time, packer)
            {
                let service_scv = points.get(self.queue.service_scv, row);
                let inputs = Row { utilisation, idle_prob: 1.0 - utilisation, service_time, service_scv, traffic };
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
        let source = matrices(phases, largest_batch) + &constants!(MAX_TERMS) + kernel;
        let for_map = MAX_TERMS * product_operations(phases) + batch_operations(phases, largest_batch, 0);
        Program { dispatches: MAX_NEWTON_STEPS, operations: EVALUATIONS * for_map, ..Program::new::<Row>(&source) }
    }

    fn cpu_microseconds(&self, points: &Points, row: usize) -> f64 {
        let size = self.queue.arrivals(points).size(row).ok().filter(|&size| fits(size) && size.phases <= MAX_PHASES);
        size.map_or(0.0, |size| 0.1 * size.phases.pow(3) as f64)
    }

    fn outputs(&self) -> Vec<OutputId> {
        self.columns.to_vec()
    }

    #[cfg(test)]
    fn sample_variants(&self) -> Vec<Variant> {
        vec![[1, 1, 0, 0], [3, 3, 0, 0], [4, 3, 0, 0]]
    }

    #[cfg(test)]
    fn largest_variants(&self) -> Vec<Variant> {
        let sizes = crate::models::bmap::wgsl::largest_sizes().filter(|&[phases, _]| phases as usize <= MAX_PHASES);
        sizes.map(|[phases, largest_batch]| [phases, largest_batch, 0, 0]).collect()
    }
}
