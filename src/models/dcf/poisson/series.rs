//! Distributions of a count, as power series cut at L terms. The twin is `shaders/dcf/series.wgsl`.
//!
//! With `TAILS`, a series also carries the mass and the mean excess beyond its cut. They are built from
//! positive terms only, so a blocking probability of 1e-40 keeps its digits.

use crate::simd::{Real, Simd};

/// Above this mean e^-x nears underflow, though later Poisson terms need not be small.
const LARGE_MEAN: f64 = 600.0;

/// Room for the terms: an array, whose loops unroll, or a `Vec`.
pub(crate) trait Terms<S: Simd>: AsRef<[Real<S>]> + AsMut<[Real<S>]> + Clone {}

impl<S: Simd, T: AsRef<[Real<S>]> + AsMut<[Real<S>]> + Clone> Terms<S> for T {}

#[derive(Clone)]
pub(super) struct Series<S: Simd, T> {
    /// P(N = k) for k < L.
    pub terms: T,
    /// P(N ≥ 1), which 1 − P(N = 0) would lose at light load.
    pub some: Real<S>,
    /// P(N ≥ L)
    pub tail: Real<S>,
    /// E[(N − L)⁺]
    pub excess: Real<S>,
}

impl<S: Simd, T: Terms<S>> Series<S, T> {
    pub fn new(terms: T) -> Self {
        let first = terms.as_ref()[0];
        Self { terms, some: first, tail: first, excess: first }
    }

    /// N = 0 with chance `mass`.
    #[inline(always)]
    pub fn set_none(&mut self, mass: Real<S>) {
        let zero = mass.constant(0.0);
        self.terms.as_mut().fill(zero);
        self.terms.as_mut()[0] = mass;
        (self.some, self.tail, self.excess) = (zero, zero, zero);
    }

    #[inline(always)]
    pub fn copy_from(&mut self, other: &Self) {
        for (term, &from) in self.terms.as_mut().iter_mut().zip(other.terms.as_ref()) {
            *term = from;
        }
        (self.some, self.tail, self.excess) = (other.some, other.tail, other.excess);
    }

    /// `self` becomes `keep·self + weight·other`.
    #[inline(always)]
    pub fn mix<const TAILS: bool>(&mut self, keep: Real<S>, weight: Real<S>, other: &Self) {
        for (term, &from) in self.terms.as_mut().iter_mut().zip(other.terms.as_ref()) {
            *term = weight.mul_add(from, keep * *term);
        }
        self.some = weight.mul_add(other.some, keep * self.some);
        if TAILS {
            self.tail = weight.mul_add(other.tail, keep * self.tail);
            self.excess = weight.mul_add(other.excess, keep * self.excess);
        }
    }

    /// The tail and excess that adding `other` brings to the counts below the cut, and `other`'s mean.
    #[inline(always)]
    fn overflow_by(&self, other: &Self) -> (Real<S>, Real<S>, Real<S>) {
        let (mut at_least, mut beyond) = (other.tail, other.excess);
        let (mut tail, mut excess) = (at_least.constant(0.0), at_least.constant(0.0));
        for (&term, &other_term) in self.terms.as_ref().iter().zip(other.terms.as_ref().iter().rev()) {
            tail = term.mul_add(at_least, tail);
            excess = term.mul_add(beyond, excess);
            beyond += at_least;
            at_least += other_term;
        }
        (tail, excess, beyond)
    }

    /// The tail and excess of the sum of the two counts. `other` has mass 1.
    #[inline(always)]
    fn tails_of_sum(&self, other: &Self) -> (Real<S>, Real<S>) {
        let (tail, excess, other_mean) = self.overflow_by(other);
        (self.tail + tail, self.tail.mul_add(other_mean, self.excess + excess))
    }

    /// Adds an independent count, always or (`SOMETIMES`) with chance one half. `other` has mass 1.
    #[inline(always)]
    pub fn add<const TAILS: bool, const SOMETIMES: bool>(&mut self, other: &Self) {
        if TAILS {
            let (tail, excess) = self.tails_of_sum(other);
            self.tail = if SOMETIMES { 0.5 * (self.tail + tail) } else { tail };
            self.excess = if SOMETIMES { 0.5 * (self.excess + excess) } else { excess };
        }
        let (terms, factors) = (self.terms.as_mut(), other.terms.as_ref());
        self.some = terms[0].mul_add(if SOMETIMES { 0.5 * other.some } else { other.some }, self.some);
        let unmoved = if SOMETIMES { factors[0] + 1.0 } else { factors[0] };
        for k in (0..terms.len()).rev() {
            let sum = convolution(&terms[..k], &factors[1..=k], terms[k] * unmoved);
            terms[k] = if SOMETIMES { 0.5 * sum } else { sum };
        }
    }

    /// Adds `other` again and again, each time with chance `again`, which is 1 − `done`.
    #[inline(always)]
    pub fn add_repeatedly<const TAILS: bool>(&mut self, other: &Self, again: Real<S>, done: Real<S>) {
        // Z = done·X + again·Z·Y. The terms hold Z/done until the end, so that done = 0 divides nothing.
        let per_exit = 1.0 / again.mul_add(other.some, done);
        let (terms, factors) = (self.terms.as_mut(), other.terms.as_ref());
        for k in 0..terms.len() {
            let carried = convolution(&terms[..k], &factors[1..=k], again.constant(0.0));
            terms[k] = again.mul_add(carried, terms[k]) * per_exit;
        }
        self.some = done.mul_add(self.some, again * other.some) * per_exit;
        if TAILS {
            let (tail, excess, other_mean) = self.overflow_by(other);
            self.tail = again.mul_add(tail, self.tail);
            self.excess = again.mul_add(self.tail.mul_add(other_mean / done, excess), self.excess);
        }
        for term in self.terms.as_mut() {
            *term *= done;
        }
    }

    #[inline(always)]
    pub fn set_poisson<const TAILS: bool>(&mut self, mean: Real<S>) {
        let (none, some) = mean.decay();
        self.set_poisson_terms(mean, none, some);
        if TAILS {
            self.set_poisson_tails(mean);
        }
    }

    /// Makes this Poisson count its sum with another, or with a copy of itself; `mean` is the sum's.
    #[inline(always)]
    pub fn add_poisson<const TAILS: bool>(&mut self, other: Option<&Self>, mean: Real<S>) {
        let other = other.unwrap_or(self);
        let none = self.terms.as_ref()[0];
        let some = none.mul_add(other.some, self.some);
        // Squaring a number near 1 doubles its error each time; its complement does not suffer so.
        let none = some.lt(0.5).select(1.0 - some, none * other.terms.as_ref()[0]);
        if TAILS {
            (self.tail, self.excess) = self.tails_of_sum(other);
        }
        self.set_poisson_terms(mean, none, some);
    }

    #[inline(always)]
    fn set_poisson_terms(&mut self, mean: Real<S>, none: Real<S>, some: Real<S>) {
        self.some = some;
        let terms = self.terms.as_mut();
        terms[0] = none;
        for k in 1..terms.len() {
            terms[k] = terms[k - 1] * (mean * (1.0 / k as f64));
        }
        // Short series end long before such a mean's terms rise from nothing.
        if terms.len() > 64 && mean.gt(LARGE_MEAN).any() {
            let log_mean = mean.map(f64::ln);
            for (k, term) in terms.iter_mut().enumerate() {
                let surprise = mean - log_mean * k as f64 + libm::lgamma(k as f64 + 1.0);
                *term = mean.gt(LARGE_MEAN).select(surprise.decay().0, *term);
            }
        }
    }

    #[inline(always)]
    fn set_poisson_tails(&mut self, mean: Real<S>) {
        /// A tail this heavy loses under two digits to subtraction, and would be slow to sum.
        const HEAVY: f64 = 0.05;
        let terms = self.terms.as_ref();
        let cut = terms.len() as f64;
        let zero = mean.constant(0.0);
        let (mut below, mut shortfall) = (zero, zero);
        for &term in terms {
            below += term;
            shortfall += below;
        }
        let heavy = below.lt(1.0 - HEAVY);

        let mut term = heavy.select(0.0, terms[terms.len() - 1] * mean * (1.0 / cut));
        let (mut tail, mut excess, mut steps) = (term, zero, 0.0);
        while (term * mean).gt(0.25 * f64::EPSILON * excess).any() {
            for _ in 0..2 {
                steps += 1.0;
                term *= mean * (1.0 / (cut + steps));
                tail += term;
                excess = term.mul_add(steps, excess);
            }
        }
        self.tail = heavy.select(1.0 - below, tail);
        self.excess = heavy.select(mean - cut + shortfall, excess);
    }
}

/// `start + Σ rising[i]·falling[last − i]`.
#[inline(always)]
pub(super) fn convolution<S: Simd>(rising: &[Real<S>], falling: &[Real<S>], start: Real<S>) -> Real<S> {
    /// From here on, one chain of multiply-adds would wait on its own latency.
    const LONG: usize = 16;
    let mut sum = start;
    let mut done = 0;
    if rising.len() >= LONG {
        let mut partial = [start.constant(0.0); 4];
        for (up, down) in rising.chunks_exact(4).zip(falling.rchunks_exact(4)) {
            for chain in 0..4 {
                partial[chain] = up[chain].mul_add(down[3 - chain], partial[chain]);
            }
        }
        sum += (partial[0] + partial[1]) + (partial[2] + partial[3]);
        done = rising.len() / 4 * 4;
    }
    for (&up, &down) in rising[done..].iter().zip(falling[..falling.len() - done].iter().rev()) {
        sum = up.mul_add(down, sum);
    }
    sum
}
