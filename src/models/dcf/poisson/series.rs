//! Distributions of a count, as power series cut at L terms. The twin is `shaders/dcf/series.wgsl`.
//!
//! With `TAILS`, a series also carries the mass and the mean excess beyond its cut. They are built from
//! positive terms only, so a blocking probability of 1e-40 keeps its digits.

use crate::simd::{Real, Simd};

/// Room for the terms: an array, whose loops unroll, or a `Vec`, whose loops end where the terms no longer count.
pub(crate) trait Terms<S: Simd>: AsRef<[Real<S>]> + AsMut<[Real<S>]> + Clone {
    const IS_SHORT: bool;

    /// How many terms count. The first few always do, since at a light load they are all tiny.
    #[inline(always)]
    fn support<const TAILS: bool>(&self) -> usize {
        let terms = self.as_ref();
        let mut end = terms.len();
        while !Self::IS_SHORT && end > MIN_SUPPORT && terms[end - 1].lt(negligible(TAILS)).all() {
            end -= 1;
        }
        end
    }
}

impl<S: Simd, const LENGTH: usize> Terms<S> for [Real<S>; LENGTH] {
    const IS_SHORT: bool = true;
}

impl<S: Simd> Terms<S> for Vec<Real<S>> {
    const IS_SHORT: bool = false;
}

pub(super) const MIN_SUPPORT: usize = 8;

/// A smaller chance changes no result above 1e-60, or without tails no digit of η₀.
#[inline(always)]
pub(super) const fn negligible(tails: bool) -> f64 {
    if tails { 1e-80 } else { 1e-19 }
}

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
    pub fn tails_of_sum(&self, other: &Self) -> (Real<S>, Real<S>) {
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
        let (own, theirs) = (self.terms.support::<TAILS>(), other.terms.support::<TAILS>());
        let (terms, factors) = (self.terms.as_mut(), other.terms.as_ref());
        self.some = terms[0].mul_add(if SOMETIMES { 0.5 * other.some } else { other.some }, self.some);
        let unmoved = if SOMETIMES { factors[0] + 1.0 } else { factors[0] };
        for k in (0..terms.len().min(own + theirs - 1)).rev() {
            let (first, end) = if T::IS_SHORT { (0, k) } else { ((k + 1).saturating_sub(theirs), k.min(own)) };
            let sum = convolution(&terms[first..end], &factors[k + 1 - end..=k - first], terms[k] * unmoved);
            terms[k] = if SOMETIMES { 0.5 * sum } else { sum };
        }
    }

    /// Adds `other` again and again, each time with chance `again`, which is 1 − `done`.
    #[inline(always)]
    pub fn add_repeatedly<const TAILS: bool>(&mut self, other: &Self, again: Real<S>, done: Real<S>) {
        // Z = done·X + again·Z·Y. The terms hold Z/done until the end, so that done = 0 divides nothing.
        let per_exit = 1.0 / again.mul_add(other.some, done);
        let (terms, factors) = (self.terms.as_mut(), &other.terms.as_ref()[..other.terms.support::<TAILS>()]);
        for k in 0..terms.len() {
            let carried = latest_products(&terms[..k], factors, again.constant(0.0));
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

    /// Undoes [`Self::add`]. That subtracts, so `other` must be the much smaller part of the count.
    #[inline(always)]
    pub fn remove<const TAILS: bool>(&mut self, other: &Self) {
        let (terms, factors) = (self.terms.as_mut(), other.terms.as_ref());
        let per_unmoved = -1.0 / factors[0];
        for k in 0..terms.len() {
            let term = convolution(&terms[..k], &factors[1..=k], -terms[k]) * per_unmoved;
            terms[k] = if TAILS { term.max(0.0) } else { term };
        }
        self.some = self.some - terms[0] * other.some;
        if TAILS {
            let (tail, excess, other_mean) = self.overflow_by(other);
            self.tail = (self.tail - tail).max(0.0);
            self.excess = (self.excess - self.tail.mul_add(other_mean, excess)).max(0.0);
        }
    }
}

/// `start + Σ earlier[j]·factors[k − j]` over j < k, where `earlier` has k terms and the missing factors are zero.
#[inline(always)]
pub(super) fn latest_products<S: Simd>(earlier: &[Real<S>], factors: &[Real<S>], start: Real<S>) -> Real<S> {
    let count = earlier.len().min(factors.len() - 1);
    convolution(&earlier[earlier.len() - count..], &factors[1..=count], start)
}

/// `start + Σ rising[i]·falling[last − i]`.
#[inline(always)]
fn convolution<S: Simd>(rising: &[Real<S>], falling: &[Real<S>], start: Real<S>) -> Real<S> {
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
