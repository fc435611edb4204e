//! Rows for `shaders/bmap/exponential.wgsl` and `general.wgsl`: the steady state.

use super::Buffer;
use crate::contract::{LOOP_BUDGET, OutputId, Packer, Points, Program, Shader, Variant, constants, record};
use crate::models::bmap::wgsl::{
    MIN_UTILISATION, Traffic, TrafficTables, batch_operations, fits, level_operations, matrices,
};

/// The sizes of a workgroup. General service takes the first that has a lane for each place in the buffer.
const LANES: [u32; 4] = [16, 64, 128, 256];
/// In a variant, this stands for exponential service, which needs no workgroup.
const ONE_LANE: u32 = 1;
/// The default limit on a workgroup's memory, less room for the frame and for one descent.
const MAX_TABLE_BYTES: u32 = 15 << 10;
/// With more events than this in a service, the queue's sums could leave f32's range.
const MAX_EVENTS_IN_SERVICE: f64 = 1e9;

record! {
    struct Row {
        utilisation: f64,
        service_time: f64,
        service_scv: f64,
        buffer_size: u32,
        /// A mean service is its unit of time.
        traffic: Traffic,
    }
}

/// Whether a workgroup has the memory for a matrix in each lane.
fn has_room([phases, _, lanes, _]: Variant) -> bool {
    let vector_bytes = match phases {
        ..=2 => 8,
        3..=4 => 16,
        _ => 32,
    };
    lanes * phases * vector_bytes <= MAX_TABLE_BYTES
}

impl Shader for Buffer {
    fn pack(&self, points: &Points, packer: &mut Packer) {
        let arrivals = self.queue.arrivals(points);
        let mut tables = TrafficTables::new(&arrivals);
        for row in 0..points.len() {
            let Ok(size) = arrivals.size(row) else { continue };
            let buffer_size = points.whole(self.buffer, row) as u32;
            let Some(lanes) = LANES.into_iter().find(|&lanes| lanes >= buffer_size) else { continue };
            let (service_time, service_scv) =
                (points.get(self.queue.service_time_s, row), points.get(self.queue.service_scv, row));
            let lanes = if service_scv == 1.0 { ONE_LANE } else { lanes };
            let variant = [size.phases as u32, size.largest_batch as u32, lanes, 0];
            let utilisation = arrivals.rates[row] * service_time;
            if fits(size)
                && self.queue.servers(points, row) == 1
                && has_room(variant)
                && utilisation >= MIN_UTILISATION
                && let Some(traffic) = tables.traffic(row, service_time, packer)
            {
                packer.push(variant, row, &Row { utilisation, service_time, service_scv, buffer_size, traffic });
            }
        }
    }

    fn program(&self, [phases, largest_batch, lanes, _]: Variant) -> Program {
        let common = concat!(
            include_str!("../../../../shaders/bmap/buffer.wgsl"),
            include_str!("../../../../shaders/bmap/measures.wgsl"),
        );
        let common = matrices(phases, largest_batch) + &constants!(MAX_EVENTS_IN_SERVICE) + common;
        let for_level = level_operations(phases, largest_batch);
        if lanes == ONE_LANE {
            let source = common + include_str!("../../../../shaders/bmap/exponential.wgsl");
            return Program { operations: LANES[3] as usize * for_level, ..Program::new::<Row>(&source) };
        }
        let kernel = concat!(
            include_str!("../../../../shaders/bmap/service.wgsl"),
            include_str!("../../../../shaders/bmap/general.wgsl"),
        );
        // Half the budget is for the series, and half for the levels.
        let (terms, lanes) = (LOOP_BUDGET / 2 / (largest_batch as usize + 4), lanes as usize);
        let operations = terms * batch_operations(phases, largest_batch, 0) + lanes * for_level;
        let source = common + &constants!(MAX_TERMS_IN_BUFFER = terms) + kernel;
        Program { lanes, dispatches: 2, operations, ..Program::new::<Row>(&source) }
    }

    fn cpu_microseconds(&self, points: &Points, row: usize) -> f64 {
        let (size, buffer) = (self.queue.arrivals(points).size(row), points.get(self.buffer, row));
        let for_level = if points.get(self.queue.service_scv, row) == 1.0 { 0.002 } else { 0.0001 * (buffer + 50.0) };
        let size =
            size.ok().filter(|&size| fits(size) && self.queue.servers(points, row) == 1 && buffer <= LANES[3].into());
        size.map_or(0.0, |size| for_level * buffer * size.phases.pow(2) as f64)
    }

    fn outputs(&self) -> Vec<OutputId> {
        [&[self.empty_prob, self.full_prob], &self.measures[..]].concat()
    }

    #[cfg(test)]
    fn sample_variants(&self) -> Vec<Variant> {
        vec![[1, 1, 16, 0], [2, 2, ONE_LANE, 0], [3, 3, 256, 0], [4, 1, 128, 0], [5, 1, ONE_LANE, 0], [6, 2, 64, 0]]
    }

    #[cfg(test)]
    fn largest_variants(&self) -> Vec<Variant> {
        let both_kinds = |[phases, largest_batch]: [u32; 2]| {
            let with = |lanes| [phases, largest_batch, lanes, 0];
            LANES.map(with).into_iter().rfind(|&variant| has_room(variant)).into_iter().chain([with(ONE_LANE)])
        };
        crate::models::bmap::wgsl::largest_sizes().flat_map(both_kinds).collect()
    }
}
