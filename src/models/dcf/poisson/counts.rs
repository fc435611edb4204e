//! The series of a Poisson count, and of the count in a time that is uniform.

use super::series::{Series, Terms, negligible};
use crate::models::numerics::poisson::set_first_chances;
use crate::simd::{Real, Simd};

impl<S: Simd, T: Terms<S>> Series<S, T> {
    /// With `TAILS`, returns E[(N − L)(N − L − 1)/2; N > L] over the mean, for [`Self::make_uniform`].
    #[inline(always)]
    pub fn set_poisson<const TAILS: bool>(&mut self, mean: Real<S>) -> Real<S> {
        let (none, some) = mean.decay();
        self.set_poisson_terms::<TAILS>(mean, none, some);
        if TAILS { self.set_poisson_tails(mean) } else { mean }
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
        self.set_poisson_terms::<TAILS>(mean, none, some);
    }

    /// Turns the Poisson count in a time into the count in a uniform share of that time, whose terms are
    /// P(N > k)/mean. `pairs` is what [`Self::set_poisson`] returned.
    #[inline(always)]
    pub fn make_uniform<const TAILS: bool>(&mut self, mean: Real<S>, pairs: Real<S>) {
        /// Below this mean, 1 − P(N > 0)/mean loses more than a digit.
        const SMALL_MEAN: f64 = 0.1;
        /// 1/(k + 2)!
        const TAYLOR: [f64; 9] = [
            1.0 / 2.0,
            1.0 / 6.0,
            1.0 / 24.0,
            1.0 / 120.0,
            1.0 / 720.0,
            1.0 / 5040.0,
            1.0 / 40_320.0,
            1.0 / 362_880.0,
            1.0 / 3_628_800.0,
        ];
        let (terms, per_mean) = (self.terms.as_mut(), 1.0 / mean);
        if TAILS {
            let mut more_than = self.tail;
            (self.tail, self.excess) = (self.excess * per_mean, pairs);
            self.some = self.tail;
            for (k, term) in terms.iter_mut().enumerate().rev() {
                more_than += std::mem::replace(term, more_than * per_mean);
                if k > 0 {
                    self.some += *term;
                }
            }
            return;
        }
        // By subtraction, each term is right to the rounding in P(N ≥ 1).
        let (is_small, mut series) = (mean.lt(SMALL_MEAN), mean.constant(0.0));
        for coefficient in TAYLOR.into_iter().rev() {
            series = mean * (coefficient - series);
        }
        terms[0] = self.some * per_mean;
        for k in 1..terms.len() {
            let rest = terms[k - 1] - terms[k] * per_mean;
            terms[k] = if k == 1 { is_small.select(self.some - series, rest) } else { rest };
        }
        self.some = is_small.select(series, 1.0 - terms[0]);
    }

    #[inline(always)]
    fn set_poisson_terms<const TAILS: bool>(&mut self, mean: Real<S>, none: Real<S>, some: Real<S>) {
        self.some = some;
        set_first_chances(self.terms.as_mut(), mean, none, (!T::IS_SHORT).then_some(negligible(TAILS)));
    }

    #[inline(always)]
    fn set_poisson_tails(&mut self, mean: Real<S>) -> Real<S> {
        /// A tail this heavy loses few digits to subtraction, and would be slow to sum.
        const HEAVY: f64 = 0.05;
        let terms = self.terms.as_ref();
        let cut = terms.len() as f64;
        let zero = mean.constant(0.0);
        let (mut below, mut shortfall, mut short_pairs) = (zero, zero, zero);
        for &term in terms {
            below += term;
            shortfall += below;
            short_pairs += shortfall;
        }
        let heavy = below.lt(1.0 - HEAVY) & mean.gt(0.5);

        let mut term = heavy.select(0.0, terms[terms.len() - 1] * mean * (1.0 / cut));
        let (mut tail, mut excess, mut pairs, mut steps) = (term, zero, zero, 0.0);
        while (term * mean).gt(0.25 * f64::EPSILON * excess.min(pairs)).any() {
            for _ in 0..2 {
                steps += 1.0;
                term *= mean * (1.0 / (cut + steps));
                tail += term;
                excess = term.mul_add(steps, excess);
                pairs = term.mul_add(0.5 * steps * (steps - 1.0), pairs);
            }
        }
        let (over, per_mean) = (mean - cut, 1.0 / mean);
        self.tail = heavy.select(1.0 - below, tail);
        self.excess = heavy.select(over + shortfall, excess);
        heavy.select((0.5 * over).mul_add(over * per_mean, (0.5 * cut - short_pairs) * per_mean), pairs * per_mean)
    }
}
