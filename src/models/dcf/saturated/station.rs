//! A saturated station in a cell with classes.

use super::Variants;
use crate::contract::Points;
use crate::models::dcf::cell::{Cell, CellLanes, Cells};
use crate::models::dcf::classes::{Class, Member, Population, Report, Station, View};
use crate::models::dcf::contention::Contention;
use crate::simd::{Real, Scalar, scalar};

struct Backlogged {
    cell: Cell,
    lanes: CellLanes<Scalar>,
    didd: bool,
}

impl Population for Variants {
    fn cells(&self, class: &Class, points: &Points) -> Cells {
        self.corrected_cells(&class.cell, points)
    }

    fn station(&self, member: &Member) -> Result<Box<dyn Station>, &'static str> {
        match self.objection(&member.class.cell, member.points, member.row) {
            Some(objection) => Err(objection),
            None => Ok(Box::new(Backlogged {
                cell: *member.cells.of(member.row),
                lanes: member.lanes(),
                didd: self.is_didd(member.points, member.row),
            })),
        }
    }
}

impl Station for Backlogged {
    fn map(&mut self, contention: &Contention<Scalar>) -> [Real<Scalar>; 2] {
        [self.lanes.saturated(self.didd).effort(contention).saturated_attempt_prob(); 2]
    }

    fn report(&mut self, view: &View) -> Report {
        let (saturation, contention) = (self.lanes.saturated(self.didd), &view.contention);
        let (effort, [service_time, deviation]) = (saturation.effort(contention), saturation.service(contention));
        let throughput = self.lanes.throughput_mbps(view.attempt_prob, contention);
        let (collision_prob, frames) =
            (contention.attempt.collision_prob, scalar(f64::from(self.cell.aggregate_limit)));
        let values = vec![
            view.attempt_prob,
            collision_prob,
            effort.drop_prob,
            throughput,
            service_time,
            deviation,
            effort.drop_prob,
            frames,
        ];
        // A drop takes every frame of the attempt, and a success leaves those behind that were lost.
        let delivered = self.cell.frames_per_success();
        let served = effort.drop_prob.mul_add(frames - delivered, delivered) / service_time;
        Report { values, served, distribution: None }
    }
}
