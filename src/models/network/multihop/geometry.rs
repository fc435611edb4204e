//! What follows from the node count and the range alone.

use std::collections::HashMap;
use std::f64::consts::PI;
use std::sync::RwLock;

use crate::models::network::{Failure, Solved};

#[derive(Clone, Copy)]
pub(super) struct Geometry {
    /// N
    pub nodes: f64,
    /// R, with the cube's side as the unit.
    pub range: f64,
}

impl Geometry {
    /// v
    fn heard_share(self) -> f64 {
        4.0 * PI / 3.0 * self.range.powi(3)
    }

    /// (N − 1)v
    pub fn neighbours(self) -> f64 {
        (self.nodes - 1.0) * self.heard_share()
    }

    /// A random network is as likely as not to be whole at ln N neighbours if it has no edges. In a cube, the nodes at
    /// edges and corners hear fewer, and it takes about this many more.
    pub fn is_likely_in_pieces(self) -> bool {
        const NEIGHBOURS_FOR_EDGES: f64 = 5.5;
        self.neighbours() < self.nodes.ln() + NEIGHBOURS_FOR_EDGES
    }

    /// I: the neighbours and the hidden nodes, at least one.
    pub fn interferers(self) -> Solved<f64> {
        let share = 49.0 * PI / 24.0 * self.range.powi(3);
        if share >= 1.0 {
            return Err(Failure::invalid("`range_m` must be under 0.538 of the cube root of `volume_m3`"));
        } else if self.neighbours() < 1.0 {
            return Err(Failure::invalid("a node has under one neighbour on average; raise `range_m` or `nodes`"));
        }
        Ok(((self.nodes - 1.0) * share).floor())
    }

    /// The harmonic mean of the distances to the L neighbours, in (27).
    ///
    /// With t_j = Γ(⅓)Γ(j + 1)/Γ(j + ⅓), the sum of Γ(k)/Γ(k + ⅓) up to j telescopes to 3(t_j − 1)/(2Γ(⅓)).
    pub fn hop_distance(self) -> f64 {
        let count = self.neighbours().floor();
        let log_t = libm::lgamma(1.0 / 3.0) + libm::lgamma(count + 1.0) - libm::lgamma(count + 1.0 / 3.0);
        self.range * 2.0 * count / ((3.0 * count + 1.0) * -(-log_t).exp_m1())
    }

    /// G, (9), as a single sum.
    ///
    /// The sum over k is J_(j−1)/(3(t_j − 1)/2), where J_n = ∫₀¹ w^(−⅔)(1 − v′w)^n dw. Integrating by parts gives
    /// (n + ⅓)J_n = (1 − v′)^n + n·J_(n−1).
    fn choice_prob(self, nearer_share: f64) -> f64 {
        const RESCALE_AT: f64 = 1e200;
        let share = self.heard_share();
        let odds = share / (1.0 - share);
        let (mut integral, mut t, mut none_nearer) = (3.0, 3.0, 1.0);
        // The binomial weights are known up to a factor, since the first can underflow.
        let (mut weight, mut total, mut sum) = (1.0, 1.0, 1.0);
        let mut others = 1.0;
        while others <= self.nodes - 2.0 && weight > 1e-18 * total {
            weight *= odds * (self.nodes - 1.0 - others) / others;
            none_nearer = if none_nearer < 1e-100 { 0.0 } else { none_nearer * (1.0 - nearer_share) };
            let step = 1.0 / (others + 1.0 / 3.0);
            integral = (none_nearer + others * integral) * step;
            t *= (others + 1.0) * step;
            total += weight;
            sum += weight * integral / (1.5 * (t - 1.0));
            if total > RESCALE_AT {
                [weight, total, sum] = [weight, total, sum].map(|value| value / RESCALE_AT);
            }
            others += 1.0;
        }
        share * sum / total
    }
}

/// G for each node count and range of a sweep, shared by its batches.
#[derive(Default)]
pub(super) struct ChoiceProbs(RwLock<HashMap<[u64; 2], f64>>);

impl ChoiceProbs {
    /// With fewer neighbours, the sum is quicker than the lock.
    const MIN_NEIGHBOURS: f64 = 32.0;
    const MAX_KEPT: usize = 1 << 16;

    pub fn get(&self, geometry: Geometry) -> Solved<f64> {
        let nearer_share = (72.0 * geometry.range / 35.0).powi(3);
        if nearer_share >= 1.0 {
            return Err(Failure::invalid(
                "with routing = \"published\", `range_m` must be under 35/72 of the cube root of `volume_m3`",
            ));
        } else if geometry.neighbours() < Self::MIN_NEIGHBOURS {
            return Ok(geometry.choice_prob(nearer_share));
        }
        let key = [geometry.nodes, geometry.range].map(f64::to_bits);
        let look_up = self.0.read().map(|kept| (kept.get(&key).copied(), kept.len() < Self::MAX_KEPT));
        let (known, has_room) = look_up.unwrap_or((None, false));
        let value = known.unwrap_or_else(|| geometry.choice_prob(nearer_share));
        if known.is_none()
            && has_room
            && let Ok(mut kept) = self.0.write()
        {
            kept.insert(key, value);
        }
        Ok(value)
    }
}
