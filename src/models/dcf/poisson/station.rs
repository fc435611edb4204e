//! A station with Poisson arrivals in a cell with classes.

use super::Poisson;
use super::queue::{self, Departures, Exact, Exponential, StationQueue, attempt_prob_of};
use crate::models::dcf::cell::CellLanes;
use crate::models::dcf::classes::{Member, Method, OperatingPoint, Population, Report, Station};
use crate::models::dcf::columns::loss_prob;
use crate::models::dcf::contention::Contention;
use crate::models::traffic::arrivals::Arrivals;
use crate::simd::{Real, Simd, compiled};

struct Buffered<'a, S: Simd, Q> {
    member: &'a Member<'a>,
    cell: CellLanes<S>,
    rate: Real<S>,
    buffer: usize,
    queue: Q,
    /// As the last contention left them.
    departures: Departures<S>,
}

impl Population for Poisson {
    fn method(&self, member: &Member, row: usize) -> Result<Method, &'static str> {
        Ok(match self.is_exponential(member.buffer(row), member.points, row) {
            true => Method::Exponential,
            false => Method::Series { window_digits: (member.cells.of(row).window as u32).ilog2() },
        })
    }

    fn station<'a, S: Simd>(&'a self, simd: S, member: &'a Member, row: usize) -> Box<dyn Station<S> + 'a> {
        let (cell, rate, buffer) = (member.cells.gather(simd, &[row]), Real::splat(simd, 0.0), member.buffer(row));
        let departures = Departures::new(rate);
        if self.is_exponential(buffer, member.points, row) {
            Box::new(Buffered { member, cell, rate, buffer, queue: Exponential { buffer }, departures })
        } else {
            let queue = Exact::new(buffer, vec![rate; buffer - 1]);
            Box::new(Buffered { member, cell, rate, buffer, queue, departures })
        }
    }
}

impl<S: Simd, Q: StationQueue<S>> Station<S> for Buffered<'_, S, Q> {
    fn load(&mut self, rows: &[usize]) {
        let simd = self.rate.simd();
        compiled(
            simd,
            #[inline(always)]
            || {
                self.cell = self.member.cells.gather(simd, rows);
                self.rate = Real::gather(simd, rows, |row| self.member.rates[row]);
            },
        );
    }

    fn map(&mut self, contention: &Contention<S>) -> [Real<S>; 2] {
        compiled(
            self.rate.simd(),
            #[inline(always)]
            || {
                let (rate, backoff) = (self.rate, &self.cell.backoff);
                let effort = backoff.effort(&contention.attempt);
                let utilisation = rate * effort.service_time(contention);
                self.queue.set_attempts(rate * contention.success, rate * contention.collision);
                self.departures = self.queue.solve::<true>(&queue::Station { rate, utilisation, backoff, contention });
                let wakes = (rate * contention.mean_slot).decay().1;
                [attempt_prob_of(&effort, self.departures.empty, wakes), effort.saturated_attempt_prob()]
            },
        )
    }

    fn report(&mut self, &OperatingPoint { attempt_prob, ref contention }: &OperatingPoint<S>) -> Report<S> {
        compiled(
            self.rate.simd(),
            #[inline(always)]
            || {
                let effort = self.cell.backoff.effort(&contention.attempt);
                let [blocking_prob, queue_length, delay, wait] = self.departures.measures(self.buffer, self.rate);
                let mut values = vec![
                    attempt_prob,
                    contention.attempt.collision_prob,
                    effort.drop_prob,
                    self.cell.throughput_mbps(attempt_prob, contention),
                    effort.service_time(contention),
                    self.cell.backoff.service_deviation(contention),
                    blocking_prob,
                    loss_prob(blocking_prob, effort.drop_prob),
                    queue_length,
                    delay,
                    wait,
                ];
                for value in &mut values {
                    *value = Arrivals::without_faint_traces(self.rate, *value);
                }
                Report { values, served: queue_length / delay }
            },
        )
    }
}
