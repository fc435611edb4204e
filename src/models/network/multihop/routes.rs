//! How far frames travel, and the load that this puts on a node.

use crate::error::Result;
use crate::input::Entry;
use crate::models::network::sections::amount;

pub(super) const MAX_HOPS: usize = 1000;

/// c_l, the chance that a frame travels l hops.
#[derive(Clone, Copy)]
pub(super) enum Hops<'a> {
    UpTo(usize),
    Weighted(&'a [f64]),
}

/// The section `hop_weights`, scaled to sum to 1.
pub(super) fn read_weights(entry: &Entry) -> Result<Vec<f64>> {
    let weights = entry.items().iter().map(amount).collect::<Result<Vec<_>>>()?;
    let total: f64 = weights.iter().sum();
    if !total.is_normal() || weights.len() > MAX_HOPS {
        return Err(entry.error(format!("`hop_weights` needs up to {MAX_HOPS} weights, with a finite sum above 0")));
    }
    Ok(weights.iter().map(|weight| weight / total).collect())
}

impl Hops<'_> {
    /// Each l with its c_l.
    fn chances(self) -> impl Iterator<Item = (f64, f64)> {
        let (longest, weights) = match self {
            Self::UpTo(longest) => (longest, &[][..]),
            Self::Weighted(weights) => (weights.len(), weights),
        };
        let even = 1.0 / longest as f64;
        (0..longest).map(move |place| (place as f64 + 1.0, weights.get(place).copied().unwrap_or(even)))
    }

    /// H
    pub fn mean(self) -> f64 {
        match self {
            Self::UpTo(longest) => (longest as f64 + 1.0) / 2.0,
            Self::Weighted(_) => self.chances().map(|(hops, chance)| hops * chance).sum(),
        }
    }

    /// The root of q = G(1 − Σ c_l·q^l). The equation is convex, so Newton's steps fall from G straight to it.
    pub fn published_forward_prob(self, choice_prob: f64) -> f64 {
        let mut root = choice_prob;
        loop {
            let (mut power, mut ended, mut slope) = (1.0, 0.0, 0.0);
            for (hops, chance) in self.chances() {
                slope += hops * chance * power;
                power *= root;
                ended += chance * power;
                if power < 1e-18 {
                    break;
                }
            }
            let step = (root - choice_prob * (1.0 - ended)) / (1.0 + choice_prob * slope);
            root -= step;
            if step <= 1e-9 * root {
                return root;
            }
        }
    }
}
