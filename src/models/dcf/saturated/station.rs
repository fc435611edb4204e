//! A saturated station in a cell with classes.

use super::Variants;
use crate::contract::Points;
use crate::models::dcf::cell::{CellLanes, Cells};
use crate::models::dcf::classes::{Class, Member, Population, Report, Station, View};
use crate::models::dcf::contention::Contention;
use crate::simd::{Real, Scalar};

struct Backlogged {
    cell: CellLanes<Scalar>,
    didd: bool,
}

impl Population for Variants {
    fn cells(&self, class: &Class, points: &Points) -> Cells {
        self.corrected_cells(&class.cell, points)
    }

    fn station(&self, member: &Member) -> Result<Box<dyn Station>, &'static str> {
        match self.objection(&member.class.cell, member.points, member.row) {
            Some(objection) => Err(objection),
            None => Ok(Box::new(Backlogged { cell: member.lanes(), didd: self.is_didd(member.points, member.row) })),
        }
    }
}

impl Station for Backlogged {
    fn map(&mut self, contention: &Contention<Scalar>) -> [Real<Scalar>; 2] {
        [self.cell.saturated(self.didd).effort(contention).saturated_attempt_prob(); 2]
    }

    fn report(&mut self, view: &View) -> Report {
        let (saturation, contention) = (self.cell.saturated(self.didd), &view.contention);
        let (effort, [service_time, deviation]) = (saturation.effort(contention), saturation.service(contention));
        let throughput = self.cell.throughput_mbps(view.attempt_prob, contention);
        let values =
            vec![view.attempt_prob, contention.collision_prob, effort.drop_prob, throughput, service_time, deviation];
        Report { values, served: 1.0 / service_time, distribution: None }
    }
}
