//! A saturated station in a cell with classes.

use super::Variants;
use crate::contract::Points;
use crate::models::dcf::cell::{CellLanes, Cells};
use crate::models::dcf::classes::{Class, Member, Method, OperatingPoint, Population, Report, Station};
use crate::models::dcf::contention::Contention;
use crate::simd::{Real, Simd, compiled};

struct Backlogged<'a, S: Simd> {
    cells: &'a Cells,
    cell: CellLanes<S>,
    /// In an attempt, and of those the ones that a success delivers.
    frames: [Real<S>; 2],
    didd: bool,
}

impl Population for Variants {
    fn cells(&self, class: &Class, points: &Points) -> Cells {
        self.corrected_cells(&class.cell, points)
    }

    fn method(&self, member: &Member, row: usize) -> Result<Method, &'static str> {
        let method = Method::Saturated { didd: self.is_didd(member.points, row) };
        self.objection(&member.class.cell, member.points, row).map_or(Ok(method), Err)
    }

    fn station<'a, S: Simd>(&'a self, simd: S, member: &'a Member, row: usize) -> Box<dyn Station<S> + 'a> {
        let (cells, frames) = (&member.cells, [Real::splat(simd, 1.0); 2]);
        Box::new(Backlogged { cells, cell: cells.gather(simd, &[row]), frames, didd: self.is_didd(member.points, row) })
    }
}

impl<S: Simd> Station<S> for Backlogged<'_, S> {
    fn load(&mut self, rows: &[usize]) {
        let simd = self.frames[0].simd();
        compiled(
            simd,
            #[inline(always)]
            || {
                self.cell = self.cells.gather(simd, rows);
                self.frames[0] = Real::gather(simd, rows, |row| self.cells.of(row).aggregate_mean);
                self.frames[1] = Real::gather(simd, rows, |row| self.cells.of(row).frames_per_success());
            },
        );
    }

    fn map(&mut self, contention: &Contention<S>) -> [Real<S>; 2] {
        compiled(
            contention.success.simd(),
            #[inline(always)]
            || [self.cell.saturated(self.didd).effort(contention).saturated_attempt_prob(); 2],
        )
    }

    fn report(&mut self, &OperatingPoint { attempt_prob, ref contention }: &OperatingPoint<S>) -> Report<S> {
        compiled(
            attempt_prob.simd(),
            #[inline(always)]
            || {
                let (saturation, [frames, delivered]) = (self.cell.saturated(self.didd), self.frames);
                let (drop_prob, [service_time, deviation]) =
                    (saturation.effort(contention).drop_prob, saturation.service(contention));
                let (collision_prob, throughput) =
                    (contention.attempt.collision_prob, self.cell.throughput_mbps(attempt_prob, contention));
                Report {
                    values: vec![
                        attempt_prob,
                        collision_prob,
                        drop_prob,
                        throughput,
                        service_time,
                        deviation,
                        drop_prob,
                        frames,
                    ],
                    // A drop takes every frame of the attempt, and a success leaves those behind that were lost.
                    served: drop_prob.mul_add(frames - delivered, delivered) / service_time,
                }
            },
        )
    }
}
