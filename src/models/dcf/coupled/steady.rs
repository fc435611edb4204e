//! The long-run averages, in one pass up the levels. The twin is `shaders/dcf/coupled/steady.wgsl`.
//!
//! The backlog falls by one at most, so the flow up across the cut below a level equals the flow down out of it, and
//! gives that level's weight from those below in positive terms.

use super::chains::{Chains, Times};
use super::table::{BLOCK, Level};
use crate::simd::{Mask, Real, Simd};

/// An exchange with more arrivals than this on average is left downwards with a chance below f64's rounding. So all
/// the levels below it have no weight, and how far their exchanges jump does not matter.
const MAX_MEAN_ARRIVALS: f64 = 36.0;
/// For each bound on an exchange's mean arrivals, the terms that leave out under 1e-11 of its Poisson series. At light
/// load tiny terms decide the loss, and the first count keeps eight digits of any loss above 1e-30.
const TERMS: [(f64, usize); 4] = [(3.0, 21), (8.0, 33), (18.0, 53), (f64::INFINITY, MAX_TERMS)];
pub(super) const MAX_TERMS: usize = 85;
/// The pass stops when all higher levels together would add less than this share to any sum,
const NEGLIGIBLE_SHARE: f64 = 1e-12;
/// or less than this to a probability.
const NEGLIGIBLE_PROB: f64 = 1e-36;
/// Flows are scaled back to 1 when they leave the range from its inverse to this.
const MAX_FLOW: f64 = 1e50;

const INVERSE_FACTORIALS: [f64; MAX_TERMS + 1] = {
    let mut inverses = [1.0; MAX_TERMS + 1];
    let mut k = 1;
    while k < inverses.len() {
        inverses[k] = inverses[k - 1] / k as f64;
        k += 1;
    }
    inverses
};

/// The length of the series for exchanges that see at most `mean_arrivals`: one more than a multiple of four.
pub(super) fn terms_for(mean_arrivals: f64) -> usize {
    TERMS.iter().find(|(most, _)| mean_arrivals <= *most).map_or(MAX_TERMS, |(_, terms)| *terms)
}

/// Sums over the states, weighted by their visits, up to a common factor.
#[derive(Clone, Copy)]
pub(super) struct Totals<S: Simd> {
    pub exchanges: Real<S>,
    /// The exchanges weighted by d, by 1 − d and by p/(1 − p).
    pub dropped: Real<S>,
    pub kept: Real<S>,
    pub collision_odds: Real<S>,
    /// The integral of the backlog over time.
    pub frame_seconds: Real<S>,
    /// Frames.
    pub refused: Real<S>,
}

struct Pass<'a, S: Simd> {
    chains: &'a Chains<'a, S>,
    /// At k, the flow of earlier exchanges whose arrivals would take the backlog to k above the present level.
    /// The last entry stays 0.
    peaks: &'a mut [Real<S>],
    totals: Totals<S>,
    /// Weights can fall by hundreds of orders of magnitude and rise again, so flows have a scale of their own. A flow
    /// of 1 counts for `unit` = 2^`depth` in the totals.
    depth: Real<S>,
    unit: Real<S>,
}

/// `peaks` is room for the series, one longer than [`terms_for`] says.
#[inline(always)]
pub(super) fn totals<S: Simd>(chains: &Chains<S>, peaks: &mut [Real<S>]) -> Totals<S> {
    let (zero, error_prob) = (chains.capacity.constant(0.0), chains.error_prob);
    let totals =
        Totals { exchanges: zero, dropped: zero, kept: zero, collision_odds: zero, frame_seconds: zero, refused: zero };
    let mut pass = Pass { chains, peaks, totals, depth: zero, unit: zero + 1.0 };
    let top = chains.top();
    let (mut block, mut beyond, mut from_gap) = ([top; BLOCK], zero, zero);
    let exchanges_per_frame = 1.0 / (1.0 - error_prob);
    let (mut active, mut backlog, mut weight) = (Mask::splat(zero.simd(), true), chains.floor(), zero);
    for first in (1..=chains.longest()).step_by(BLOCK) {
        chains.read(first, &mut block);
        // A chain that leaves out levels starts likewise, and has forgotten it before its weights count.
        if first == 1 {
            beyond = pass.leave_idle(&block[0]);
        }
        for level in &block {
            backlog += 1.0;
            let is_top = active & backlog.equals(chains.capacity);
            if is_top.any() {
                pass.totals.refused += is_top.select(pass.overflow() * pass.unit, 0.0);
                // A frame that leaves takes a full cell below its top again.
                beyond = is_top.select(beyond * error_prob, beyond);
            }
            let mut rising = active.select(pass.peaks[0].mul_add(error_prob, from_gap) + beyond, 0.0);
            active &= rising.gt(0.0);
            if (active & (rising.gt(MAX_FLOW) | rising.lt(1.0 / MAX_FLOW))).any() {
                rising = pass.rescale(rising);
            }

            let times = chains.times(level);
            let mut exchanges = Exchanges::new(&times, rising * exchanges_per_frame);
            beyond = pass.add_peaks(&mut exchanges);
            from_gap = exchanges.all * times.accepted_rate * times.gap;
            weight = pass.count(&exchanges, backlog, level, &times);
            active &= !is_top;
            if !active.any() {
                return pass.totals;
            }
        }
        let may_stop = active & pass.is_negligible(weight * (chains.capacity - backlog), &top);
        if may_stop.any() {
            active &= !(may_stop & chains.drain_from(first + BLOCK - 1, &block[BLOCK - 1]));
        }
    }
    pass.totals
}

/// The flow of one level's exchanges, which each see a Poisson count of arrivals.
struct Exchanges<S: Simd> {
    /// Cut at [`MAX_MEAN_ARRIVALS`].
    mean_arrivals: Real<S>,
    /// What was cut from that mean.
    surplus: Real<S>,
    without_arrivals: Real<S>,
    /// The sum of the series, so that no exponential is needed.
    all: Real<S>,
}

impl<S: Simd> Exchanges<S> {
    /// So far, `all` holds the first term alone.
    #[inline(always)]
    fn new(times: &Times<S>, without_arrivals: Real<S>) -> Self {
        let whole_mean = times.accepted_rate * times.exchange;
        let mean_arrivals = whole_mean.min(MAX_MEAN_ARRIVALS);
        Self { mean_arrivals, surplus: whole_mean - mean_arrivals, without_arrivals, all: without_arrivals }
    }

    /// The flow times the arrivals held on average, when only `room` of them fit: E[i(1 − (i + 1)/(2(j + 1)))].
    #[inline(always)]
    fn held(&self, room: Real<S>, terms: usize) -> Real<S> {
        let (mut power, mut turned_away, mut excess) = (self.without_arrivals, room.constant(0.0), -room);
        for inverse in &INVERSE_FACTORIALS[2..=terms] {
            power *= self.mean_arrivals;
            excess += 1.0;
            turned_away = (power * *inverse).mul_add(excess.max(0.0) * (excess + 1.0), turned_away);
        }
        let whole_mean = self.mean_arrivals + self.surplus;
        let fitting = room.min(whole_mean);
        let when_swamped = self.all * fitting * (1.0 - 0.5 * (fitting + 1.0) / whole_mean);
        self.surplus.gt(0.0).select(when_swamped, 0.5 * (self.all * self.mean_arrivals - turned_away))
    }
}

impl<S: Simd> Pass<'_, S> {
    /// Counts the exchanges that follow an idle time. Returns the flow of their peaks above level 1.
    #[inline(always)]
    fn leave_idle(&mut self, level: &Level<Real<S>>) -> Real<S> {
        let (zero, one, times) = (self.depth, self.unit, self.chains.first_times(level));
        let mut exchanges = Exchanges::new(&times, one);
        let (mut power, mut beyond, terms) = (one, zero, self.peaks.len() - 1);
        (self.peaks[0], self.peaks[terms]) = (one, zero);
        for (count, peak) in self.peaks[..terms].iter_mut().enumerate().skip(1) {
            power *= exchanges.mean_arrivals;
            *peak = power * INVERSE_FACTORIALS[count];
            beyond += *peak;
        }
        exchanges.all += beyond;
        self.count(&exchanges, one, level, &times);
        beyond
    }

    /// Adds this level's exchanges, and moves up one level. Returns the flow of the peaks above that.
    #[inline(always)]
    fn add_peaks(&mut self, exchanges: &mut Exchanges<S>) -> Real<S> {
        let (mean, none) = (exchanges.mean_arrivals, exchanges.without_arrivals);
        self.peaks[0] = none.mul_add(mean, self.peaks[1]);
        // Four chains of products and sums, since one would wait on its own latency.
        let square = mean * mean;
        let fourth = square * square;
        let mut powers = [square * none, square * mean * none, fourth * none, fourth * mean * none];
        let (mut beyond, mut several) = ([mean.constant(0.0); 4], [mean.constant(0.0); 4]);
        for group in 0..self.peaks.len().min(MAX_TERMS) / 4 {
            let (peaks, inverses) = (&mut self.peaks[4 * group + 1..][..5], &INVERSE_FACTORIALS[4 * group + 2..][..4]);
            for chain in 0..4 {
                peaks[chain] = powers[chain].mul_add(inverses[chain], peaks[chain + 1]);
                several[chain] = powers[chain].mul_add(inverses[chain], several[chain]);
                beyond[chain] += peaks[chain];
                powers[chain] *= fourth;
            }
        }
        exchanges.all = none.mul_add(mean, none) + ((several[0] + several[1]) + (several[2] + several[3]));
        (beyond[0] + beyond[1]) + (beyond[2] + beyond[3])
    }

    /// Adds the exchanges and the gaps before them to the totals, and returns their weight there.
    #[inline(always)]
    fn count(
        &mut self,
        exchanges: &Exchanges<S>,
        backlog: Real<S>,
        level: &Level<Real<S>>,
        times: &Times<S>,
    ) -> Real<S> {
        let (room, terms) = (self.chains.capacity - backlog, self.peaks.len() - 1);
        let held = match (room.lt(terms as f64) & room.ge(0.0)).any() {
            true => exchanges.held(room.max(0.0), terms),
            false => 0.5 * (exchanges.all * exchanges.mean_arrivals),
        };
        let (totals, weight) = (&mut self.totals, exchanges.all * self.unit);
        let seconds = weight * (times.exchange + times.gap);
        totals.exchanges += weight;
        totals.dropped = weight.mul_add(level.drop_prob, totals.dropped);
        totals.kept = weight.mul_add(level.kept_prob, totals.kept);
        totals.collision_odds = weight.mul_add(level.collision_odds, totals.collision_odds);
        totals.frame_seconds += seconds.mul_add(backlog, held * self.unit * times.exchange);
        totals.refused += seconds.mul_add(self.chains.offered_rate * level.full_prob, weight * exchanges.surplus);
        weight
    }

    /// At the top level, the flow of the arrivals that did not fit.
    #[inline(always)]
    fn overflow(&self) -> Real<S> {
        let mut overflow = self.unit.constant(0.0);
        for (excess, peak) in self.peaks.iter().enumerate().skip(1) {
            overflow = peak.mul_add(excess as f64, overflow);
        }
        overflow
    }

    /// Scales the flows so that `rising` is about 1. Powers of two round nothing, so no lane feels another's call.
    #[inline(always)]
    fn rescale(&mut self, rising: Real<S>) -> Real<S> {
        let exponent =
            rising.map(|flow| if flow > 0.0 { f64::from(libm::ilogb(flow).clamp(-1000, 1000)) } else { 0.0 });
        let factor = (-exponent).map(power_of_two);
        for peak in self.peaks.iter_mut() {
            *peak *= factor;
        }
        let depth = self.depth + exponent;
        let shrink = (-depth).min(0.0).map(power_of_two);
        let Totals { exchanges, dropped, kept, collision_odds, frame_seconds, refused } = &mut self.totals;
        for total in [exchanges, dropped, kept, collision_odds, frame_seconds, refused] {
            *total *= shrink;
        }
        self.depth = depth.min(0.0);
        self.unit = self.depth.map(power_of_two);
        rising * factor
    }

    /// Whether `weight` more exchanges would change no sum, even with the figures of the `top` level.
    #[inline(always)]
    fn is_negligible(&self, weight: Real<S>, top: &Level<Real<S>>) -> Mask<S> {
        let Totals { exchanges, dropped, collision_odds, refused, .. } = self.totals;
        let floor = exchanges * NEGLIGIBLE_PROB;
        weight.le(refused.min(exchanges).mul_add(NEGLIGIBLE_SHARE, floor))
            & (weight * top.drop_prob).le(dropped.mul_add(NEGLIGIBLE_SHARE, floor))
            & (weight * top.collision_odds).le(collision_odds.mul_add(NEGLIGIBLE_SHARE, floor))
    }
}

/// For a whole exponent up to 1023. Below the range of normal numbers it is 0.
#[inline(always)]
fn power_of_two(exponent: f64) -> f64 {
    f64::from_bits(((exponent + 1023.0).max(0.0) as u64) << 52)
}
