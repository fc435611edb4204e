//! A station with Poisson arrivals in a cell with classes.

use super::Poisson;
use super::kernel::attempt_prob_of;
use super::queue::{self, Departures, Exact, Exponential, StationQueue};
use crate::models::dcf::backoff::Effort;
use crate::models::dcf::cell::CellLanes;
use crate::models::dcf::classes::{Member, Population, Report, Station, View};
use crate::models::dcf::columns::loss_prob;
use crate::models::dcf::contention::Contention;
use crate::models::traffic::arrivals::{Arrivals, FAINTEST_RATE};
use crate::simd::{Real, Scalar, scalar};

struct Buffered<Q> {
    cell: CellLanes<Scalar>,
    rate: Real<Scalar>,
    buffer: usize,
    queue: Q,
}

impl Population for Poisson {
    fn station(&self, member: &Member) -> Result<Box<dyn Station>, &'static str> {
        let (cell, rate, buffer) = (member.lanes(), scalar(member.rate.max(FAINTEST_RATE)), member.buffer());
        Ok(if self.is_exponential(buffer, member.points, member.row) {
            Box::new(Buffered { cell, rate, buffer, queue: Exponential { buffer } })
        } else {
            Box::new(Buffered { cell, rate, buffer, queue: Exact::new(buffer, vec![scalar(0.0); buffer - 1]) })
        })
    }
}

impl<Q: StationQueue<Scalar>> Buffered<Q> {
    fn solve(&mut self, contention: &Contention<Scalar>) -> (Effort<Scalar>, Departures<Scalar>) {
        let (rate, backoff) = (self.rate, &self.cell.backoff);
        let effort = backoff.effort(&contention.attempt);
        let utilisation = rate * effort.service_time(contention);
        self.queue.set_attempts(rate * contention.success, rate * contention.collision);
        (effort, self.queue.solve::<true>(&queue::Station { rate, utilisation, backoff, contention }))
    }
}

impl<Q: StationQueue<Scalar>> Station for Buffered<Q> {
    fn map(&mut self, contention: &Contention<Scalar>) -> [Real<Scalar>; 2] {
        let (effort, departures) = self.solve(contention);
        [
            attempt_prob_of(&effort, departures.empty, (self.rate * contention.mean_slot).decay().1),
            effort.saturated_attempt_prob(),
        ]
    }

    fn report(&mut self, view: &View) -> Report {
        let contention = &view.contention;
        let (effort, departures) = self.solve(contention);
        let [blocking_prob, queue_length, delay, wait] = departures.measures(self.buffer, self.rate);
        let values = [
            view.attempt_prob,
            contention.attempt.collision_prob,
            effort.drop_prob,
            self.cell.throughput_mbps(view.attempt_prob, contention),
            effort.service_time(contention),
            self.cell.backoff.service_deviation(contention),
            blocking_prob,
            loss_prob(blocking_prob, effort.drop_prob),
            queue_length,
            delay,
            wait,
        ];
        let values = values.map(|value| Arrivals::without_faint_traces(self.rate, value)).to_vec();
        Report { values, served: queue_length / delay, distribution: None }
    }
}
