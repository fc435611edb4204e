//! The parameters that the single queues share.

use crate::contract::{Declaration, Parameter, ParameterId, Points, Setup};
use crate::error::Result;
use crate::models::traffic::TrafficParameters;
use crate::models::traffic::arrivals::Arrivals;

const MAX_BUFFER: f64 = 100_000.0;

#[derive(Clone)]
pub(crate) struct QueueParameters {
    pub traffic: TrafficParameters,
    pub arrival_rate: ParameterId,
    pub utilisation: ParameterId,
    pub service_time_s: ParameterId,
    pub service_scv: ParameterId,
    servers: Option<ParameterId>,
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
            servers: None,
        })
    }

    /// K and c, for a queue that has a limit. Returns K.
    pub fn declare_buffer(&mut self, model: &mut Declaration) -> ParameterId {
        let buffer = Parameter::integer("buffer", "frames", "room in the queue, the frames in service included");
        let buffer = model.parameter(buffer.at_least(1.0).at_most(MAX_BUFFER).known_as("k").known_as("queue_size"));
        let servers = Parameter::integer("servers", "", "servers that take frames from the one queue");
        self.servers = Some(model.parameter(servers.at_least(1.0).at_most(MAX_BUFFER).default(1.0).known_as("c")));
        model.parameters[self.utilisation.0].about += ", for each server";
        buffer
    }

    pub fn servers(&self, points: &Points, row: usize) -> usize {
        self.servers.map_or(1, |servers| points.whole(servers, row))
    }

    /// c, or why a `buffer` of this size cannot have so many.
    pub fn servers_within(&self, points: &Points, row: usize, buffer: usize) -> Result<usize, &'static str> {
        let servers = Some(self.servers(points, row)).filter(|&servers| servers <= buffer);
        servers.ok_or("`buffer` counts the frames in service too, so it must be at least `servers`")
    }

    /// The parameters that make the queue busier.
    pub fn loads(&self) -> [ParameterId; 2] {
        [self.arrival_rate, self.utilisation]
    }

    /// The rows in which more load makes the queue longer at every moment.
    pub fn growing_rows(&self, points: &Points) -> Vec<bool> {
        (0..points.len()).map(|row| self.traffic.only_grows(points, row)).collect()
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
            utilisation => utilisation * self.servers(points, row) as f64 / points.get(self.service_time_s, row),
        }
    }
}
