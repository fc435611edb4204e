//! A bursty station in a cell with classes.

use super::figures::{Costs, PowerParameters, Sender};
use crate::models::bmap::buffer::exponential::{Exponential, objection};
use crate::models::dcf::classes::{Member, Population, Report, Station, View};
use crate::models::dcf::contention::Contention;
use crate::models::traffic::Bmap;
use crate::models::traffic::arrivals::within_limits;
use crate::models::traffic::matrix::Matrix;
use crate::models::traffic::parameters::NEEDS_RATE;
use crate::models::traffic::storage::{WithScalarMatrix, with_scalar_phases};
use crate::simd::{Real, Scalar, scalar};

struct Buffered<M: Matrix<Scalar>> {
    sender: Sender<Scalar>,
    costs: Costs<Scalar>,
    queue: Exponential<Scalar, M>,
}

impl Population for PowerParameters {
    fn station(&self, member: &Member) -> Result<Box<dyn Station>, &'static str> {
        let Member { class, cells, points, row, rate } = *member;
        let (rate, buffer) = (within_limits(rate)?, member.buffer());
        let process = class.traffic.as_ref().ok_or(NEEDS_RATE)?.process(points, row, rate)?;
        if let Some(objection) = objection(process.size(), buffer) {
            return Err(objection);
        }
        let sender = Sender { cell: member.lanes(), rate: scalar(rate), buffer };
        let prices = self.costs(points, cells, row).map(scalar);
        let costs = Costs { prices, data: scalar(cells.of(row).timing.data) };
        Ok(with_scalar_phases(process.phases(), Parts { sender, costs, process }))
    }
}

struct Parts {
    sender: Sender<Scalar>,
    costs: Costs<Scalar>,
    process: Bmap,
}

impl WithScalarMatrix for Parts {
    type Output = Box<dyn Station>;

    fn with_scalar_matrix<M: Matrix<Scalar> + 'static>(self) -> Self::Output {
        let queue = Exponential::<Scalar, M>::fed_by(&self.process, self.sender.buffer);
        Box::new(Buffered { sender: self.sender, costs: self.costs, queue })
    }
}

impl<M: Matrix<Scalar>> Station for Buffered<M> {
    fn map(&mut self, contention: &Contention<Scalar>) -> [Real<Scalar>; 2] {
        self.sender.map(&mut self.queue, contention)
    }

    /// The queue is as the last call of `map` left it, under the same view.
    fn report(&mut self, view: &View) -> Report {
        let contention = &view.contention;
        let backlog = self.sender.backlog(&self.queue, contention);
        let effort = self.sender.cell.backoff.effort(&contention.attempt);
        Report {
            values: self.sender.figures(view.attempt_prob, contention, &backlog, &self.costs).to_vec(),
            served: backlog.occupancy.busy / effort.service_time(contention),
            distribution: Some(self.queue.levels.distribution(0)),
        }
    }
}
