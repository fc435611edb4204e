//! The numbers that the kernel is written over: SIMD lanes on the CPU, and expressions that become WGSL.

use std::ops::{Add, AddAssign, Div, Mul, MulAssign, Sub};

/// Guards a quotient. Its square is still a normal f32.
pub(crate) const TINY: f64 = 1e-18;

pub(crate) trait Lanes: Copy {
    fn constant(self, value: f64) -> Self;
    fn add(self, other: Self) -> Self;
    fn sub(self, other: Self) -> Self;
    fn mul(self, other: Self) -> Self;
    fn div(self, other: Self) -> Self;
    fn min(self, other: Self) -> Self;
    fn max(self, other: Self) -> Self;
    /// Fused where the processor can.
    fn mul_add(self, factor: Self, term: Self) -> Self;
    fn sqrt(self) -> Self;
    fn floor(self) -> Self;
    /// e^-x and 1 − e^-x, for x ≥ 0.
    fn decay(self) -> (Self, Self);
    fn if_below(self, bound: Self, then: Self, otherwise: Self) -> Self;
    /// Does `work` in a function of its own.
    fn apart(self, work: impl FnOnce());
}

/// Lanes with operators, so that the kernel reads like its equations.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Number<L>(pub L);

/// A number, or a constant.
pub(crate) trait Operand<L>: Copy {
    fn like(self, other: L) -> L;
}

impl<L: Lanes> Operand<L> for Number<L> {
    #[inline(always)]
    fn like(self, _: L) -> L {
        self.0
    }
}

impl<L: Lanes> Operand<L> for f64 {
    #[inline(always)]
    fn like(self, other: L) -> L {
        other.constant(self)
    }
}

macro_rules! operators {
    ($($operator:ident $name:ident),*) => {$(
        impl<L: Lanes, Other: Operand<L>> $operator<Other> for Number<L> {
            type Output = Self;
            #[inline(always)]
            fn $name(self, other: Other) -> Self {
                Self(Lanes::$name(self.0, other.like(self.0)))
            }
        }

        impl<L: Lanes> $operator<Number<L>> for f64 {
            type Output = Number<L>;
            #[inline(always)]
            fn $name(self, other: Number<L>) -> Number<L> {
                Number(Lanes::$name(other.0.constant(self), other.0))
            }
        }
    )*};
}

operators!(Add add, Sub sub, Mul mul, Div div);

impl<L: Lanes, Other: Operand<L>> AddAssign<Other> for Number<L> {
    #[inline(always)]
    fn add_assign(&mut self, other: Other) {
        *self = *self + other;
    }
}

impl<L: Lanes, Other: Operand<L>> MulAssign<Other> for Number<L> {
    #[inline(always)]
    fn mul_assign(&mut self, other: Other) {
        *self = *self * other;
    }
}

impl<L: Lanes> Number<L> {
    #[inline(always)]
    pub fn constant(self, value: f64) -> Self {
        Self(self.0.constant(value))
    }

    #[inline(always)]
    pub fn min(self, other: impl Operand<L>) -> Self {
        Self(self.0.min(other.like(self.0)))
    }

    #[inline(always)]
    pub fn max(self, other: impl Operand<L>) -> Self {
        Self(self.0.max(other.like(self.0)))
    }

    #[inline(always)]
    pub fn mul_add(self, factor: impl Operand<L>, term: impl Operand<L>) -> Self {
        Self(self.0.mul_add(factor.like(self.0), term.like(self.0)))
    }

    /// Within 0 and 1.
    #[inline(always)]
    pub fn share(self) -> Self {
        self.max(0.0).min(1.0)
    }

    #[inline(always)]
    pub fn abs(self) -> Self {
        self.max(0.0 - self)
    }

    #[inline(always)]
    pub fn squared(self) -> Self {
        self * self
    }

    #[inline(always)]
    pub fn sqrt(self) -> Self {
        Self(self.0.sqrt())
    }

    #[inline(always)]
    pub fn floor(self) -> Self {
        Self(self.0.floor())
    }

    /// e^-x.
    #[inline(always)]
    pub fn decayed(self) -> Self {
        Self(self.0.decay().0)
    }

    /// 1 − e^-x.
    #[inline(always)]
    pub fn saturating(self) -> Self {
        Self(self.0.decay().1)
    }

    #[inline(always)]
    pub fn if_below(self, bound: impl Operand<L>, then: impl Operand<L>, otherwise: impl Operand<L>) -> Self {
        Self(self.0.if_below(bound.like(self.0), then.like(self.0), otherwise.like(self.0)))
    }

    /// From `from` at 0 to `to` at 1.
    #[inline(always)]
    pub fn between(self, from: impl Operand<L>, to: impl Operand<L>) -> Self {
        self.mul_add(to, (1.0 - self) * from)
    }

    #[inline(always)]
    pub fn powi(self, exponent: u32) -> Self {
        let mut power = if exponent == 0 { self.constant(1.0) } else { self };
        for digit in (0..exponent.max(1).ilog2()).rev() {
            power = if exponent >> digit & 1 == 1 { power * power * self } else { power * power };
        }
        power
    }

    /// To three digits from 1e-4 to 1e4, by the series of the eighth root's.
    #[inline(always)]
    pub fn ln(self) -> Self {
        let root = self.sqrt().sqrt().sqrt();
        let z = (root - 1.0) / (root + 1.0);
        let z2 = z * z;
        16.0 * z * (1.0 + z2 * (1.0 / 3.0 + z2 * (0.2 + z2 * (1.0 / 7.0))))
    }
}

/// The mean and variance of a time.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Time<L> {
    pub mean: Number<L>,
    pub variance: Number<L>,
}

impl<L: Lanes> Time<L> {
    #[inline(always)]
    pub fn fixed(mean: Number<L>) -> Self {
        Self { mean, variance: mean.constant(0.0) }
    }

    #[inline(always)]
    pub fn from_square(mean: Number<L>, square: Number<L>) -> Self {
        Self { mean, variance: (square - mean * mean).max(0.0) }
    }

    /// The standard deviation, but never under a tenth of the mean, where the root of a rounded variance is noise.
    #[inline(always)]
    pub fn spread(self) -> Number<L> {
        (self.variance + 0.01 * self.mean * self.mean).sqrt()
    }

    #[inline(always)]
    pub fn from_spread(mean: Number<L>, spread: Number<L>) -> Self {
        Self { mean, variance: (spread * spread - 0.01 * mean * mean).max(0.0) }
    }

    #[inline(always)]
    pub fn square(self) -> Number<L> {
        self.mean.mul_add(self.mean, self.variance)
    }

    /// The squared coefficient of variation.
    #[inline(always)]
    pub fn scv(self) -> Number<L> {
        self.variance / self.mean.mul_add(self.mean, TINY)
    }

    /// Without an independent part of it.
    #[inline(always)]
    pub fn without(self, part: Self) -> Self {
        Self { mean: self.mean - part.mean, variance: (self.variance - part.variance).max(0.0) }
    }

    /// This time with a chance, and otherwise none.
    #[inline(always)]
    pub fn with_chance(self, chance: Number<L>) -> Self {
        let mean = chance * self.mean;
        Self { mean, variance: chance.mul_add(self.variance, (1.0 - chance) * mean * self.mean) }
    }

    /// This time, or with a chance the other.
    #[inline(always)]
    pub fn or(self, chance: Number<L>, other: Self) -> Self {
        let spread = chance * (1.0 - chance) * (self.mean - other.mean).squared();
        Self {
            mean: chance.between(self.mean, other.mean),
            variance: chance.between(self.variance, other.variance) + spread,
        }
    }

    #[inline(always)]
    pub fn times(self, factor: Number<L>) -> Self {
        Self { mean: factor * self.mean, variance: factor * factor * self.variance }
    }

    /// The one that a random instant falls in, if its law is a gamma.
    #[inline(always)]
    pub fn met(self) -> Self {
        let scale = self.variance / (self.mean + TINY);
        Self { mean: self.mean + scale, variance: scale * (self.mean + scale) }
    }

    /// What is left of that one.
    #[inline(always)]
    pub fn residual(self) -> Self {
        let met = self.met();
        Self { mean: 0.5 * met.mean, variance: met.mean * met.mean * (1.0 / 12.0) + met.variance * (1.0 / 3.0) }
    }
}

/// Of independent times.
impl<L: Lanes> Add for Time<L> {
    type Output = Self;
    #[inline(always)]
    fn add(self, other: Self) -> Self {
        Self { mean: self.mean + other.mean, variance: self.variance + other.variance }
    }
}

impl<L: Lanes> Add<Number<L>> for Time<L> {
    type Output = Self;
    #[inline(always)]
    fn add(self, fixed: Number<L>) -> Self {
        Self { mean: self.mean + fixed, ..self }
    }
}
