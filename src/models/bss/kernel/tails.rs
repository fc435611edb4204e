//! A delay's mean and percentiles, from two moments of its wait.

use super::number::{Lanes, Number, TINY, Time};

#[derive(Clone, Copy)]
pub(super) struct Delay<L> {
    /// That of a burst's first packet that need not wait, and what the last packet's is more.
    pub least: Number<L>,
    pub spread: Number<L>,
    pub wait: Time<L>,
    /// The same for a packet that came at the very start of its round.
    pub longest_wait: Time<L>,
}

impl<L: Lanes> Delay<L> {
    #[inline(always)]
    pub fn mean(self) -> Number<L> {
        self.least + 0.5 * self.spread + self.wait.mean
    }

    /// What it exceeds with chance `tail`.
    #[inline(always)]
    pub fn exceeded(self, tail: f64) -> Number<L> {
        let (wait, longest) = (self.wait, self.longest_wait);
        let by_gamma = gamma_exceeded(wait, normal_exceeded(wait.mean.constant(tail)));
        // A share of a round that hardly varies has a shorter tail than a gamma: it ends near the longest rounds.
        let among_rounds = (tail * (1.25 + 0.32 / (longest.scv().sqrt() + 0.1))).min(0.4);
        let by_rounds = gamma_exceeded(longest, normal_exceeded(among_rounds)).max(longest.mean);
        let rests_on_rounds = (4.1 * (longest.mean - wait.mean) / (wait.mean + TINY)).share().squared();
        let beyond = (rests_on_rounds.between(by_gamma, by_gamma.min(by_rounds)) - wait.mean).max(0.0);
        self.mean() + (beyond.squared() + (self.spread * (0.5 - tail)).squared()).sqrt()
    }
}

/// Abramowitz and Stegun's 26.2.22.
#[inline(always)]
fn normal_exceeded<L: Lanes>(tail: Number<L>) -> Number<L> {
    let root = (-2.0 * tail.ln()).sqrt();
    root - (2.30753 + 0.27061 * root) / (1.0 + root * (0.99229 + 0.04481 * root))
}

/// A gamma's cube root is nearly normal (Wilson and Hilferty, "The distribution of chi-square").
#[inline(always)]
fn gamma_exceeded<L: Lanes>(time: Time<L>, normal: Number<L>) -> Number<L> {
    let variance = (time.scv() * (1.05 / 9.0)).min(1.0);
    time.mean * (1.0 - variance + normal * variance.sqrt()).max(0.0).powi(3)
}
