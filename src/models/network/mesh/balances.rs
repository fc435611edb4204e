//! The balances of a transient's instants. They differ little, so each starts from what the last ones have shown.

use super::influence::share;
use super::network::Network;
use crate::models::network::Solved;
use crate::models::network::diffusion::stepping::Budget;
use crate::models::numerics::anderson::Anderson;
use crate::models::numerics::secants::Secants;

/// Extrapolation magnifies the error of each instant's balance some hundred times.
const TOLERANCE: f64 = 1e-9;
/// More than one step of the integration takes.
const REMEMBERED_BALANCES: usize = 24;
const REMEMBERED_ROUNDS: usize = 30;
/// The mixture of a queue matters less to the other nodes than whether it is empty.
const MIXTURE_WEIGHT: f64 = 0.1;

/// For one topology and one set of rates.
pub(super) struct Balances {
    /// From the queues to the network's unknowns.
    known: Secants,
    anderson: Anderson,
}

impl Default for Balances {
    fn default() -> Self {
        Self { known: Secants::new(REMEMBERED_BALANCES), anderson: Anderson::new(REMEMBERED_ROUNDS) }
    }
}

impl Balances {
    /// See [`Network::balance`].
    pub fn find(&mut self, network: &mut Network, held: &[f64], budget: &mut Budget) -> Solved<()> {
        let (queues, unknowns) = (marks(network, held), network.unknowns.clone());
        if let Some([last, _]) = &self.known.last {
            let surplus: Vec<f64> = last.iter().zip(&queues).map(|(last, new)| last - new).collect();
            self.known.predict(&surplus, &mut network.unknowns);
        }
        if network.balance(held, TOLERANCE, &mut self.anderson, budget).is_err() {
            // A wild guess must not fail the point.
            (*self, network.unknowns) = (Self::default(), unknowns);
            network.balance(held, TOLERANCE, &mut self.anderson, budget)?;
        }
        self.known.record(&queues, &network.unknowns);
        Ok(())
    }
}

/// What a balance depends on: how often each queue is empty and full, and each hop's share of it.
fn marks(network: &Network, held: &[f64]) -> Vec<f64> {
    let topology = &network.topology;
    let hops = || (0..topology.hops.len()).map(|hop| (topology.sender(hop), held[hop].max(0.0)));
    let mut lengths = vec![0.0; network.stations.len()];
    hops().for_each(|(node, frames)| lengths[node] += frames);
    let ends = network.stations.iter().flat_map(|station| [station.occupancy.empty, station.occupancy.full]);
    ends.chain(hops().map(|(node, frames)| MIXTURE_WEIGHT * share(frames, lengths[node]))).collect()
}
