//! Loss and backlog where arrivals outrun the largest aggregate.
//!
//! What an aggregate leaves behind is a random walk between an empty buffer and a full one. Its law is geometric, as
//! in M/M/1/K, once its steps are measured in units of half their variance. The terms in 1.166 are Siegmund's, from
//! "Corrected diffusion approximations in certain random walk problems", for steps that overshoot the ends.

use super::number::{Lanes, Number, Time};

const OVERSHOOT: f64 = 1.166;
/// A load is kept this far from 1, where the formulas are 0/0.
const NEAREST: f64 = 1e-4;

/// Sizes are in full aggregates.
#[derive(Clone, Copy)]
pub(super) struct Walk<L> {
    /// What arrives in the time of one.
    pub load: Number<L>,
    /// The variance of that over its mean, from chance arrivals and from the length of that time.
    pub dispersion: Number<L>,
    /// The second part.
    pub unevenness: Number<L>,
    /// What the buffer holds beyond one.
    pub room: Number<L>,
}

impl<L: Lanes> Walk<L> {
    /// `bursts` is the size of those that come by chance, `scv` that of the time between aggregates, and `echo` the
    /// correlation of one such time with the next.
    #[inline(always)]
    pub fn new(load: Number<L>, bursts: Number<L>, scv: Number<L>, echo: Number<L>, room: Number<L>) -> Self {
        // A full buffer cuts the longest rounds' arrivals short.
        let (uncut, most) = (load.min(1.0) * scv * (1.0 + echo) / (1.0 - echo), 0.59 * (room + 1.0 - load).max(0.5));
        let unevenness = uncut * most / (uncut + most);
        Self { load, dispersion: (bursts + unevenness).max(1e-3), unevenness, room }
    }

    #[inline(always)]
    fn ratio(self) -> Number<L> {
        self.load.min(1.0 / self.load).max(1e-6).min(1.0 - NEAREST)
    }

    /// The shares that are lost and that are carried.
    #[inline(always)]
    pub fn shares(self) -> [Number<L>; 2] {
        let ratio = self.ratio();
        let places = (2.0 * self.room / self.dispersion + 2.0 * OVERSHOOT / self.dispersion.sqrt() - 1.0).max(0.32);
        let (full, not_full) = (0.0 - places * ratio.ln()).0.decay();
        let at_end = Number(full) * (1.0 - ratio);
        let per_state = 1.0 / (Number(not_full) + at_end);
        let served = 1.0 / self.load.max(1.0);
        [served.between(1.0, at_end * per_state), served * Number(not_full) * per_state]
    }

    /// The chance that an aggregate leaves something behind.
    #[inline(always)]
    pub fn overflow_prob(self) -> Number<L> {
        (0.81 * OVERSHOOT * (1.0 - self.load).max(0.0)
            / (self.load * self.dispersion.min(1.0 + self.unevenness) + 1e-12).sqrt())
        .decayed()
        .max(self.load.min(1.0) * (1.0 - 1.0 / (self.dispersion - self.unevenness).max(1.0)))
    }

    /// What it leaves, if that happens with `overflow_prob`.
    #[inline(always)]
    pub fn left_behind(self, overflow_prob: Number<L>) -> Time<L> {
        let (decay, unit) = (0.0 - self.ratio().ln(), 0.5 * self.dispersion);
        let places = self.room / unit + 1.0;
        let from_end = (unit * (places * shortfall(places * decay) - shortfall(decay))).max(0.0);
        let mean = ((self.load - 1.0) * (0.5 / NEAREST) + 0.5).share().between(from_end, self.room - from_end);
        let variance =
            (from_end * (from_end + unit)).min(self.room.squared() * (1.0 / 12.0) + self.room * unit * (1.0 / 6.0));
        let level = Time { mean, variance };
        // The more room, the likelier that it is a long stay away from empty.
        level.with_chance(overflow_prob)
    }
}

/// 1/x − 1/(e^x − 1)
#[inline(always)]
fn shortfall<L: Lanes>(x: Number<L>) -> Number<L> {
    let (left, gone) = x.max(0.1).0.decay();
    x.if_below(0.2, 0.5 - x * (1.0 / 12.0) + x * x * x * (1.0 / 720.0), 1.0 / x.max(0.1) - Number(left) / Number(gone))
}
