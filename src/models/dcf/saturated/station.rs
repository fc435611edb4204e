//! A saturated station in a cell with classes.

use super::Variants;
use crate::model::Points;
use crate::models::dcf::backoff::Effort;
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

impl Backlogged {
    fn effort(&self, contention: &Contention<Scalar>) -> Effort<Scalar> {
        let (backoff, p, clear) = (&self.cell.backoff, contention.collision_prob, contention.clear_prob);
        if self.didd { backoff.didd_effort(p, clear) } else { backoff.effort(p, clear) }
    }
}

impl Station for Backlogged {
    fn map(&mut self, contention: &Contention<Scalar>) -> [Real<Scalar>; 2] {
        [self.effort(contention).saturated_attempt_prob(); 2]
    }

    fn report(&mut self, view: &View) -> Report {
        let (backoff, contention) = (&self.cell.backoff, &view.contention);
        let effort = self.effort(contention);
        let service_time = effort.service_time(contention);
        let deviation =
            if self.didd { backoff.didd_service_deviation(contention) } else { backoff.service_deviation(contention) };
        let throughput = self.cell.throughput_mbps(view.attempt_prob, contention);
        let values =
            vec![view.attempt_prob, contention.collision_prob, effort.drop_prob, throughput, service_time, deviation];
        Report { values, served: 1.0 / service_time, distribution: None }
    }
}
