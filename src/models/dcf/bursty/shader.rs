//! Rows for `shaders/dcf/bursty.wgsl`.

use super::Bursty;
use super::figures::FIGURES;
use crate::contract::{LOOP_BUDGET, OutputId, Packer, Points, Program, Shader, Shared, Variant, constants, record};
use crate::models::bmap::wgsl::{Traffic, TrafficTables, fits, level_operations, matrices};
use crate::models::dcf::cell::Cell;
use crate::models::dcf::fixed_point::Branch;
use crate::models::dcf::wgsl::{CellInputs, MAX_STAGES, fixed_point_program};
use crate::models::traffic::process::Size;

/// The bounds on the buffer that are compiled. Beyond the last, f32's rounding in ρ^K nears the tolerance.
pub(super) const BUFFERS: [u32; 2] = [64, 160];

record! {
    /// What the rows of a run of loads share.
    pub(super) struct Run {
        cell: CellInputs,
        wants_high: bool,
        buffer_size: u32,
        data_airtime: f64,
        success_j: f64,
        sending_j: f64,
        overhear_w: f64,
        idle_w: f64,
    }
}

record! {
    pub(super) struct Station {
        pub run: Shared<Run>,
        pub rate: f64,
        pub traffic: Traffic,
    }
}

/// A variant is the phases, the largest batch, and a bound on the buffer. Loops over one vector's entries unroll.
pub(super) fn loop_iterations([phases, largest_batch, buffer, _]: Variant) -> usize {
    let for_level = (largest_batch + 2) * (3 * phases + 4) + 2 * phases * phases;
    ((buffer + 2) * for_level + 4 * MAX_STAGES) as usize
}

pub(super) fn operations([phases, largest_batch, buffer, _]: Variant) -> usize {
    (buffer as usize + 2) * level_operations(phases, largest_batch)
}

pub(super) fn cpu_microseconds(size: Size, buffer: f64) -> f64 {
    0.3 + 0.01 * buffer * size.phases.pow(2) as f64
}

pub(super) fn station_source([phases, largest_batch, ..]: Variant) -> String {
    let station = concat!(
        include_str!("../../../../shaders/bmap/buffer.wgsl"),
        include_str!("../../../../shaders/dcf/bursty_station.wgsl"),
    );
    constants!(FIGURES) + &matrices(phases, largest_batch) + station
}

/// Rows without energies have NaN for their `costs`, which leaves them to the CPU.
pub(super) fn share_run(
    cell: &Cell,
    buffer_size: u32,
    wants_high: bool,
    costs: [f64; 4],
    packer: &mut Packer,
) -> Option<Shared<Run>> {
    let ([success_j, sending_j, overhear_w, idle_w], data_airtime) = (costs, cell.timing.data);
    let run = Run {
        cell: CellInputs::of(cell),
        wants_high,
        buffer_size,
        data_airtime,
        success_j,
        sending_j,
        overhear_w,
        idle_w,
    };
    packer.share(&run).filter(|_| cell.stages.last() < MAX_STAGES)
}

impl Shader for Bursty {
    fn pack(&self, points: &Points, packer: &mut Packer) {
        let (cells, arrivals) = self.read(points);
        let mut tables = TrafficTables::new(&arrivals);
        for (run, cell) in cells.allowed() {
            let buffer = points.whole(self.offered.buffer, run.start) as u32;
            let Some(bound) = BUFFERS.into_iter().find(|&bound| bound >= buffer) else { continue };
            let wants_high = self.branch.read(points, run.start) == Branch::High;
            let costs = self.powers.costs(points, &cells, run.start);
            let Some(shared) = share_run(cell, buffer, wants_high, costs, packer) else { continue };
            for row in run.clone() {
                let Ok(size) = arrivals.size(row) else { continue };
                let variant = [size.phases as u32, size.largest_batch as u32, bound, 0];
                if fits(size)
                    && loop_iterations(variant) <= LOOP_BUDGET
                    && let Some(traffic) = tables.traffic(row, 1.0, packer)
                {
                    packer.push(variant, row, &Station { run: shared, rate: arrivals.rates[row], traffic });
                }
            }
        }
    }

    fn program(&self, variant: Variant) -> Program {
        let kernel = station_source(variant) + include_str!("../../../../shaders/dcf/bursty.wgsl");
        fixed_point_program::<Station>(&kernel, loop_iterations(variant) + FIGURES, operations(variant))
    }

    fn cpu_microseconds(&self, points: &Points, row: usize) -> f64 {
        let (size, buffer) = (self.read(points).1.size(row), points.get(self.offered.buffer, row));
        let size = size.ok().filter(|&size| fits(size) && buffer <= BUFFERS[1].into());
        size.map_or(0.0, |size| cpu_microseconds(size, buffer))
    }

    fn outputs(&self) -> Vec<OutputId> {
        [&self.columns[..], &[self.bistable]].concat()
    }

    fn outputs_for_cautions(&self) -> Vec<OutputId> {
        self.cautions.columns()
    }

    #[cfg(test)]
    fn sample_variants(&self) -> Vec<Variant> {
        vec![[1, 1, 64, 0], [3, 3, 64, 0], [6, 2, 160, 0]]
    }

    #[cfg(test)]
    fn largest_variants(&self) -> Vec<Variant> {
        let sizes = crate::models::bmap::wgsl::largest_sizes();
        sizes.map(|[phases, largest_batch]| [phases, largest_batch, BUFFERS[0], 0]).collect()
    }
}
