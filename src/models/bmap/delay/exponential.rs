//! Exponential service by c servers. At the events of a Poisson process of rate c, a waiting frame moves up one
//! place, and one in service leaves with the chance 1/c. So its delay is a mixture of Erlang laws.

use crate::models::numerics::distribution::{Distribution, LEAST_SUMMED_TAIL, quantile_between};
use crate::models::numerics::poisson;

const CUT: f64 = 1e-12 * LEAST_SUMMED_TAIL;

pub(crate) struct ErlangMixture {
    servers: f64,
    /// The chance that a frame is still there after each number of events, until none can be waiting.
    staying: Vec<f64>,
    mean: f64,
}

impl ErlangMixture {
    /// `frames` has the rate of those that take each place in the queue, from the first, up to a common factor.
    pub fn new(frames: &[f64], servers: usize) -> Self {
        let (served, waiting) = frames.split_at(servers);
        let mut staying = vec![0.0; waiting.len() + 1];
        for (events, rate) in waiting.iter().enumerate().rev() {
            staying[events] = staying[events + 1] + rate;
        }
        let (servers, waits) = (servers as f64, staying.iter().sum::<f64>());
        let mut in_service: f64 = served.iter().sum();
        let total = in_service + staying[0];
        for (staying, starting) in staying.iter_mut().zip(waiting.iter().chain([&0.0])) {
            *staying = (*staying + in_service) / total;
            in_service = in_service * (1.0 - 1.0 / servers) + starting;
        }
        Self { servers, staying, mean: 1.0 + waits / total / servers }
    }

    fn beyond(&self, time: f64) -> f64 {
        let last = self.staying.len() - 1;
        // By Chernoff's bound, nothing that counts lies further out.
        if time > 2.0 * last as f64 / self.servers + 400.0 {
            return 0.0;
        }
        poisson::mean_of(self.servers * time, CUT, |events| match self.staying.get(events) {
            Some(&chance) => chance,
            None if self.servers == 1.0 => 0.0,
            None => self.staying[last] * (1.0 - 1.0 / self.servers).powf((events - last) as f64),
        })
    }
}

impl Distribution for ErlangMixture {
    fn tail(&mut self, time: f64) -> Option<f64> {
        Some(self.beyond(time).clamp(LEAST_SUMMED_TAIL, 1.0))
    }

    fn quantile(&mut self, level: f64) -> Option<f64> {
        Some(quantile_between(|time| self.beyond(time), level, [0.0, self.mean / (1.0 - level)]))
    }
}
