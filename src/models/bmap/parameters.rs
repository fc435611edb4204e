//! The parameters that the single queues share.

use crate::contract::{Declaration, Parameter, ParameterId, Points, Setup};
use crate::error::Result;
use crate::models::traffic::TrafficParameters;
use crate::models::traffic::arrivals::Arrivals;

#[derive(Clone)]
pub(crate) struct QueueParameters {
    pub traffic: TrafficParameters,
    pub arrival_rate: ParameterId,
    pub utilisation: ParameterId,
    pub service_time_s: ParameterId,
    pub service_scv: ParameterId,
}

impl QueueParameters {
    pub fn declare(setup: &Setup, model: &mut Declaration) -> Result<Self> {
        let traffic = TrafficParameters::declare(setup, model, "video", &[])?;
        let arrival_rate = Parameter::real("arrival_rate", "1/s", "frames offered").optional().known_as("lambda");
        let utilisation = Parameter::real("utilisation", "", "frames offered in a mean service time").optional();
        let service_time = Parameter::real("service_time_s", "s", "mean service time").at_least(1e-30).at_most(1e30);
        let about = "squared coefficient of variation of the service time: 0 fixed, 1 exponential, else gamma";
        let arrival_rate = model.parameter(arrival_rate);
        let utilisation = model.parameter(utilisation.known_as("utilization").known_as("rho").known_as("load"));
        traffic.declare_rates(model, &[arrival_rate, utilisation]);
        Ok(Self {
            traffic,
            arrival_rate,
            utilisation,
            service_time_s: model.parameter(service_time.converted_from("service_rate", f64::recip)),
            service_scv: model.parameter(Parameter::real("service_scv", "", about).default(1.0)),
        })
    }

    /// K, for a queue that has a limit.
    pub fn buffer() -> Parameter {
        let buffer = Parameter::integer("buffer", "frames", "room in the queue, the frame in service included");
        buffer.at_least(1.0).at_most(100_000.0).known_as("k").known_as("queue_size")
    }

    pub fn arrivals<'a>(&'a self, points: &'a Points) -> Arrivals<'a> {
        Arrivals::new(&self.traffic, points, (0..points.len()).map(|row| self.rate(points, row)).collect())
    }

    /// λ: as given, or else the traffic's own. NaN if there is neither.
    pub fn rate(&self, points: &Points, row: usize) -> f64 {
        match points.get(self.utilisation, row) {
            utilisation if utilisation.is_nan() => {
                self.traffic.rate_or_own(points, row, points.get(self.arrival_rate, row))
            }
            utilisation => utilisation / points.get(self.service_time_s, row),
        }
    }
}
