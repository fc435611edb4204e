//! A station's queue, as departures leave it. The twins are `shaders/dcf/queue_*.wgsl`.

use super::arrivals::Arrivals;
use super::series::{MIN_SUPPORT, Terms, latest_products, negligible};
use crate::models::dcf::backoff::{Backoff, Effort};
use crate::models::dcf::contention::Contention;
use crate::simd::{Real, Simd};

/// Unnormalised probabilities are kept below this, and a₀ above its inverse.
const RESCALE_AT: f64 = 1e100;
/// Below this ρ, the chances of the queue's lengths do not rise again once they have fallen.
const MAX_DRAINING: f64 = 0.99;
/// An η₀ below this changes no digit of F.
const NEVER: f64 = 1e-30;

/// Sums over η, the queue length left at departures. Only `empty` is set by a rough solve.
#[derive(Clone, Copy)]
pub(crate) struct Departures<S: Simd> {
    /// η₀
    pub empty: Real<S>,
    /// Σ η_k over k ≥ 1.
    pub busy: Real<S>,
    /// Σ (k − 1)·η_k over k ≥ 1.
    waiting: Real<S>,
    /// ℓ: the frames lost in a service.
    lost: Real<S>,
}

impl<S: Simd> Departures<S> {
    #[inline(always)]
    pub fn new(empty: Real<S>) -> Self {
        let zero = empty.constant(0.0);
        Self { empty, busy: zero, waiting: zero, lost: zero }
    }

    #[inline(always)]
    fn count(&mut self, length: usize, weight: Real<S>) {
        self.busy += weight;
        self.waiting = weight.mul_add((length - 1) as f64, self.waiting);
    }

    #[inline(always)]
    fn normalised(self) -> Self {
        let scale = 1.0 / (self.empty + self.busy);
        Self {
            empty: self.empty * scale,
            busy: self.busy * scale,
            waiting: self.waiting * scale,
            lost: self.lost * scale,
        }
    }

    /// Blocking, queue length, delay and wait. The time averages are P(k) = η_k/(1 + ℓ) and P(K) = ℓ/(1 + ℓ).
    #[inline(always)]
    pub fn measures(&self, buffer: usize, rate: Real<S>) -> [Real<S>; 4] {
        let admitted = 1.0 / (self.lost + 1.0);
        let waiting = self.lost.mul_add((buffer - 1) as f64, self.waiting);
        let present = waiting + self.busy + self.lost;
        let interval = 1.0 / rate;
        [
            (self.lost * admitted).min(1.0),
            (present * admitted).min(buffer as f64),
            present * interval,
            waiting * interval,
        ]
    }
}

/// A/(B + η₀/q), where `wakes` is q = 1 − e^(−λE).
#[inline(always)]
pub(crate) fn attempt_prob_of<S: Simd>(effort: &Effort<S>, empty: Real<S>, wakes: Real<S>) -> Real<S> {
    wakes / wakes.mul_add(effort.countdown + 1.0, empty * effort.frames_per_attempt)
}

/// What a queue's service depends on.
pub(crate) struct Station<'a, S: Simd> {
    pub rate: Real<S>,
    /// ρ
    pub utilisation: Real<S>,
    pub backoff: &'a Backoff<S>,
    pub contention: &'a Contention<S>,
}

pub(crate) trait StationQueue<S: Simd> {
    /// Takes the mean arrivals in a station's own success and collision, before it is solved.
    fn set_attempts(&mut self, _in_success: Real<S>, _in_collision: Real<S>) {}

    /// `FULL` gives all the sums to full relative precision; without it, η₀ alone to about 1e-13.
    fn solve<const FULL: bool>(&mut self, station: &Station<S>) -> Departures<S>;
}

/// M/M/1/K, where η_k ∝ ρ^k.
pub(crate) struct Exponential {
    pub buffer: usize,
}

impl<S: Simd> StationQueue<S> for Exponential {
    #[inline(always)]
    fn solve<const FULL: bool>(&mut self, station: &Station<S>) -> Departures<S> {
        // In overload the earlier sums shrink by 1/ρ at each step, in place of the weights growing.
        let (growth, shrinkage) = (station.utilisation.min(1.0), 1.0 / station.utilisation.max(1.0));
        let mut weight = growth.constant(1.0);
        let mut sums = Departures::new(weight);
        for length in 1..self.buffer {
            weight *= growth;
            sums.empty *= shrinkage;
            sums.busy *= shrinkage;
            sums.waiting *= shrinkage;
            sums.count(length, weight);
        }
        sums.lost = weight * station.utilisation;
        sums.normalised()
    }
}

/// M/G/1/K with the backoff's own service time, for K ≥ 2.
pub(crate) struct Exact<S: Simd, T> {
    buffer: usize,
    arrivals: Arrivals<S, T>,
    /// P(at least k + 1 arrivals in a service).
    more_than: T,
    /// η_(k+1), unnormalised.
    lengths: T,
}

impl<S: Simd, T: Terms<S>> Exact<S, T> {
    /// `terms` is room for at least `buffer` − 1 terms.
    pub fn new(buffer: usize, terms: T) -> Self {
        Self { buffer, arrivals: Arrivals::new(&terms), more_than: terms.clone(), lengths: terms }
    }
}

/// P(N ≥ L) by subtraction. What is only rounding becomes zero, so that the series can end.
#[inline(always)]
fn rough_tail<S: Simd>(some: Real<S>, terms_from_one: &[Real<S>]) -> Real<S> {
    const ROUNDING: f64 = 4e-15;
    let mut tail = some;
    for &term in terms_from_one {
        tail = tail - term;
    }
    tail.gt(ROUNDING * some).select(tail, 0.0)
}

impl<S: Simd, T: Terms<S>> StationQueue<S> for Exact<S, T> {
    #[inline(always)]
    fn set_attempts(&mut self, in_success: Real<S>, in_collision: Real<S>) {
        self.arrivals.set_attempts(in_success, in_collision);
    }

    #[inline(always)]
    fn solve<const FULL: bool>(&mut self, station: &Station<S>) -> Departures<S> {
        let arrivals = self.arrivals.in_service::<FULL>(station.rate, station.backoff, station.contention);
        let (terms, more_than) = (arrivals.terms.as_ref(), self.more_than.as_mut());
        let cut = terms.len();
        more_than[cut - 1] = if FULL { arrivals.tail } else { rough_tail(arrivals.some, &terms[1..]) };
        for k in (1..cut).rev() {
            more_than[k - 1] = more_than[k] + terms[k];
        }
        let (more_than, lengths) = (self.more_than.as_ref(), self.lengths.as_mut());
        let jumps = &more_than[..self.more_than.support::<FULL>()];

        // η_(k+1)·a₀ = η₀·ā_(k+1) + Σ_j η_j·ā_(k−j+2): what crosses a level upwards comes back down.
        let levels = cut.min(self.buffer - 1);
        let per_descent = 1.0 / terms[0].max(1.0 / RESCALE_AT);
        let mut empty = per_descent.constant(1.0);
        // An array's loop unrolls only if it is bounded by the array's length.
        for k in 0..cut {
            if k == levels {
                break;
            }
            lengths[k] = latest_products(&lengths[..k], jumps, empty * more_than[k]) * per_descent;
            let huge = lengths[k].gt(RESCALE_AT);
            if huge.any() {
                let scale = huge.select(1.0 / lengths[k], 1.0);
                empty *= scale;
                for length in &mut lengths[..=k] {
                    *length *= scale;
                }
            }
            if !T::IS_SHORT && k % MIN_SUPPORT == MIN_SUPPORT - 1 {
                let has_died_out = lengths[k].lt(negligible(FULL) * empty) & station.utilisation.lt(MAX_DRAINING);
                let is_never_empty = empty.lt(NEVER * lengths[k]);
                if (if FULL { has_died_out } else { has_died_out | is_never_empty }).all() {
                    lengths[k + 1..].fill(empty.constant(0.0));
                    break;
                }
            }
        }

        let mut sums = Departures::new(empty);
        for (k, &weight) in lengths[..levels].iter().enumerate() {
            sums.count(k + 1, weight);
        }
        if FULL {
            // ℓ = Σ_j η_j·E[(arrivals − K + max(j, 1))⁺], with `beyond` the mean excess over `room`.
            let mut beyond = arrivals.excess;
            for room in (1..=cut).rev() {
                if room <= levels {
                    let weight = if room == levels { empty + lengths[0] } else { lengths[levels - room] };
                    sums.lost = weight.mul_add(beyond, sums.lost);
                }
                beyond += more_than[room - 1];
            }
        }
        sums.normalised()
    }
}
