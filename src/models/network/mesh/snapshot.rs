//! A solved mesh, steady or at one time, and what a flow meets on its way through it.

use num_complex::Complex64;

use super::channel::Moments;
use super::influence::share;
use super::network::Network;
use super::queues::{NodeQueue, density};
use crate::models::network::diffusion::delay::passage_exponent;
use crate::models::network::diffusion::grid::Grid;
use crate::models::network::diffusion::steady::Steady;
use crate::models::network::{Failure, Solved};
use crate::models::numerics::distribution::{Distribution, Inverted};
use crate::models::numerics::exponentials::exp;

/// A quantile within this share of the least delay is that delay.
const RESOLUTION: f64 = 1e-5;
/// What a hop's mean has beyond so many deviations is a fixed delay, whose transform could not be inverted.
const MAX_DEVIATIONS: f64 = 50.0;

pub(super) struct Snapshot<'a> {
    pub network: &'a Network<'a>,
    /// Empty in the steady state.
    queues: &'a [NodeQueue],
    state: &'a [f64],
}

/// What becomes of a flow's frames.
#[derive(Clone, Copy, Default)]
pub(super) struct Journey {
    pub blocking_prob: f64,
    pub drop_prob: f64,
    pub loss_prob: f64,
    pub delay: f64,
}

/// The length that an admitted frame finds at a node, up to a factor.
enum Backlog {
    Steady(Steady),
    Masses(Vec<(f64, f64)>),
}

impl Backlog {
    fn transform(&self, kappa: Complex64) -> Complex64 {
        match self {
            Self::Steady(steady) => steady.transform(kappa),
            Self::Masses(masses) => masses.iter().map(|(length, mass)| mass * exp(-kappa * length)).sum(),
        }
    }
}

impl<'a> Snapshot<'a> {
    pub fn steady(network: &'a Network) -> Self {
        Self { network, queues: &[], state: &[] }
    }

    pub fn moving(network: &'a Network, queues: &'a [NodeQueue], state: &'a [f64]) -> Self {
        Self { network, queues, state }
    }

    fn density(&self, node: usize) -> Option<(&Grid, &[f64])> {
        density(self.queues, self.state, node)
    }

    pub fn sends(&self, node: usize) -> bool {
        !self.network.topology.outgoing[node].is_empty()
    }

    pub fn distribution(&self, node: usize) -> Solved<Vec<f64>> {
        let mut process = self.network.process(node);
        if !self.sends(node) {
            process.service_scv = 1.0;
        }
        self.density(node).map_or_else(|| Steady::of(&process).distribution(), |(grid, state)| grid.distribution(state))
    }

    pub fn wait(&self, node: usize) -> f64 {
        let station = &self.network.stations[node];
        station.occupancy.ahead() * station.service.mean
    }

    /// The delay through idle nodes on an idle channel, which ends before the last ACK.
    fn least_delay(&self, flow: usize) -> f64 {
        let radio = &self.network.case.radio;
        self.network.topology.route(flow).count() as f64 * radio.least_service() - radio.acknowledging
    }

    /// The mean delay beyond that, of the frames that arrive.
    fn excess_delay(&self, flow: usize) -> f64 {
        self.network
            .topology
            .route(flow)
            .map(|(link, node)| self.wait(node) + self.network.links[link].excess.mean)
            .sum()
    }

    pub fn journey(&self, flow: usize) -> Journey {
        if self.network.topology.strands[flow].hops.is_empty() {
            return Journey { loss_prob: 1.0, delay: f64::NAN, ..Journey::default() };
        }
        let (mut journey, mut left) = (Journey::default(), 1.0);
        for (link, node) in self.network.topology.route(flow) {
            let (occupancy, service) = (&self.network.stations[node].occupancy, &self.network.links[link].service);
            journey.blocking_prob += left * occupancy.full;
            journey.drop_prob += left * occupancy.admitted() * service.drop_prob;
            left *= occupancy.admitted() * service.delivery_prob;
        }
        Journey {
            loss_prob: (journey.blocking_prob + journey.drop_prob).min(1.0),
            delay: self.least_delay(flow) + self.excess_delay(flow),
            ..journey
        }
    }

    /// The end-to-end delay at each of the rising `levels`, with the hops taken as independent.
    pub fn delay_quantiles(&self, flow: usize, levels: &[f64]) -> Solved<Vec<f64>> {
        let (network, mut least, mut mean) = (self.network, self.least_delay(flow), 0.0);
        let hop = |(link, node): (usize, usize)| {
            let steady = || Backlog::Steady(Steady::of(&network.process(node)));
            let backlog =
                self.density(node).map_or_else(steady, |(grid, state)| Backlog::Masses(grid.point_masses(state)));
            let scale = 1.0 / backlog.transform(Complex64::ZERO).re;
            let (service, excess) = (&network.stations[node].service, network.links[link].excess);
            let own = Moments { mean: excess.mean.min(MAX_DEVIATIONS * excess.variance.sqrt()), ..excess };
            least += excess.mean - own.mean;
            mean += self.wait(node) + own.mean;
            (backlog, scale, Moments { mean: service.mean, variance: service.variance }, own)
        };
        let hops: Vec<_> = network.topology.route(flow).map(hop).collect();
        let exponent = |service: &Moments, s| passage_exponent(service.mean, share(service.variance, service.mean), s);
        let transform = |s: Complex64| {
            let (mut waits, mut services) = (Complex64::ONE, Complex64::ZERO);
            for (backlog, scale, others, own) in &hops {
                waits *= backlog.transform(exponent(others, s)) * scale;
                services += exponent(own, s);
            }
            waits * exp(-services)
        };
        let mut excess = Inverted::new(mean, RESOLUTION * least, transform);
        let too_sharp = || Failure::not_converged("the delay is too nearly constant for its quantiles to be found");
        levels.iter().map(|&level| Ok(least + excess.quantile(level).ok_or_else(too_sharp)?)).collect()
    }
}
