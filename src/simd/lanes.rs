//! Vectors of f64 and their masks, with operators, so that kernels read like their equations.

use std::ops::{Add, AddAssign, BitAnd, BitAndAssign, BitOr, BitOrAssign, Div, Mul, MulAssign, Neg, Not, Sub};

use pulp::Simd;

/// One f64 for each lane.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Real<S: Simd> {
    pub(super) simd: S,
    pub(super) raw: S::f64s,
}

/// One truth value for each lane.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Mask<S: Simd> {
    simd: S,
    raw: S::m64s,
}

/// A vector, or a number that stands for the same value in every lane.
pub(crate) trait Operand<S: Simd>: Copy {
    fn raw(self, simd: S) -> S::f64s;
}

impl<S: Simd> Operand<S> for Real<S> {
    #[inline(always)]
    fn raw(self, _: S) -> S::f64s {
        self.raw
    }
}

impl<S: Simd> Operand<S> for f64 {
    #[inline(always)]
    fn raw(self, simd: S) -> S::f64s {
        simd.splat_f64s(self)
    }
}

macro_rules! binary_methods {
    ($($name:ident => $instruction:ident -> $result:ident),*) => {$(
        #[inline(always)]
        pub fn $name(self, other: impl Operand<S>) -> $result<S> {
            $result { simd: self.simd, raw: self.simd.$instruction(self.raw, other.raw(self.simd)) }
        }
    )*};
}

impl<S: Simd> Real<S> {
    pub const LANES: usize = S::F64_LANES;

    #[inline(always)]
    pub fn splat(simd: S, value: f64) -> Self {
        Self { simd, raw: simd.splat_f64s(value) }
    }

    /// Lane i gets `value(items[i])`. Spare lanes repeat the last item, so they cost no extra iterations.
    #[inline(always)]
    pub fn gather<T: Copy>(simd: S, items: &[T], value: impl Fn(T) -> f64) -> Self {
        let mut vector = Self::splat(simd, 0.0);
        for (lane, slot) in vector.lanes_mut().iter_mut().enumerate() {
            *slot = value(items[lane.min(items.len() - 1)]);
        }
        vector
    }

    /// The first values of a slice.
    #[inline(always)]
    pub fn load(simd: S, values: &[f64]) -> Self {
        let mut vector = Self::splat(simd, 0.0);
        vector.lanes_mut().copy_from_slice(&values[..S::F64_LANES]);
        vector
    }

    #[inline(always)]
    pub fn simd(self) -> S {
        self.simd
    }

    /// A vector like this one, holding `value`.
    #[inline(always)]
    pub fn constant(self, value: f64) -> Self {
        Self::splat(self.simd, value)
    }

    #[inline(always)]
    pub fn lanes(&self) -> &[f64] {
        bytemuck::cast_slice(std::slice::from_ref(&self.raw))
    }

    #[inline(always)]
    pub fn lanes_mut(&mut self) -> &mut [f64] {
        bytemuck::cast_slice_mut(std::slice::from_mut(&mut self.raw))
    }

    /// Applies a scalar function lane by lane: for rare paths only.
    #[inline(always)]
    pub fn map(mut self, function: impl Fn(f64) -> f64) -> Self {
        for lane in self.lanes_mut() {
            *lane = function(*lane);
        }
        self
    }

    /// `self * factor + term`, fused where the processor can.
    #[inline(always)]
    pub fn mul_add(self, factor: impl Operand<S>, term: impl Operand<S>) -> Self {
        let simd = self.simd;
        Self { simd, raw: simd.mul_add_e_f64s(self.raw, factor.raw(simd), term.raw(simd)) }
    }

    #[inline(always)]
    pub fn abs(self) -> Self {
        // pulp's own is not inlined, and a call spills every vector register.
        self.max(0.0 - self)
    }

    #[inline(always)]
    pub fn sqrt(self) -> Self {
        Self { simd: self.simd, raw: self.simd.sqrt_f64s(self.raw) }
    }

    /// Where either is NaN, vectors give `other`, as x86 does by itself and NEON does not. Scalars give the number.
    const NEEDS_COMPARING: bool = cfg!(target_arch = "aarch64") && S::F64_LANES > 1;

    #[inline(always)]
    pub fn min(self, other: impl Operand<S>) -> Self {
        match Self::NEEDS_COMPARING {
            true => self.lt(other).select(self, other),
            false => Self { simd: self.simd, raw: self.simd.min_f64s(self.raw, other.raw(self.simd)) },
        }
    }

    #[inline(always)]
    pub fn max(self, other: impl Operand<S>) -> Self {
        match Self::NEEDS_COMPARING {
            true => self.gt(other).select(self, other),
            false => Self { simd: self.simd, raw: self.simd.max_f64s(self.raw, other.raw(self.simd)) },
        }
    }

    // Comparisons with NaN are false.
    binary_methods!(
        equals => equal_f64s -> Mask,
        lt => less_than_f64s -> Mask,
        le => less_than_or_equal_f64s -> Mask,
        gt => greater_than_f64s -> Mask,
        ge => greater_than_or_equal_f64s -> Mask
    );
}

macro_rules! operators {
    ($($operator:ident $name:ident $instruction:ident),*) => {$(
        impl<S: Simd, Other: Operand<S>> $operator<Other> for Real<S> {
            type Output = Self;
            #[inline(always)]
            fn $name(self, other: Other) -> Self {
                Self { simd: self.simd, raw: self.simd.$instruction(self.raw, other.raw(self.simd)) }
            }
        }

        impl<S: Simd> $operator<Real<S>> for f64 {
            type Output = Real<S>;
            #[inline(always)]
            fn $name(self, other: Real<S>) -> Real<S> {
                other.constant(self).$name(other)
            }
        }
    )*};
}

operators!(Add add add_f64s, Sub sub sub_f64s, Mul mul mul_f64s, Div div div_f64s);

impl<S: Simd, Other: Operand<S>> AddAssign<Other> for Real<S> {
    #[inline(always)]
    fn add_assign(&mut self, other: Other) {
        *self = *self + other;
    }
}

impl<S: Simd, Other: Operand<S>> MulAssign<Other> for Real<S> {
    #[inline(always)]
    fn mul_assign(&mut self, other: Other) {
        *self = *self * other;
    }
}

impl<S: Simd> Neg for Real<S> {
    type Output = Self;
    #[inline(always)]
    fn neg(self) -> Self {
        Self { simd: self.simd, raw: self.simd.neg_f64s(self.raw) }
    }
}

impl<S: Simd> Mask<S> {
    #[inline(always)]
    pub fn splat(simd: S, value: bool) -> Self {
        Real::splat(simd, f64::from(u8::from(value))).gt(0.0)
    }

    #[inline(always)]
    pub fn select(self, if_true: impl Operand<S>, if_false: impl Operand<S>) -> Real<S> {
        let simd = self.simd;
        Real { simd, raw: simd.select_f64s(self.raw, if_true.raw(simd), if_false.raw(simd)) }
    }

    #[inline(always)]
    pub fn any(self) -> bool {
        self.simd.first_true_m64s(self.raw) < S::F64_LANES
    }

    #[inline(always)]
    pub fn all(self) -> bool {
        !(!self).any()
    }
}

macro_rules! mask_operators {
    ($($operator:ident $name:ident $assigning:ident $assign:ident $instruction:ident),*) => {$(
        impl<S: Simd> $operator for Mask<S> {
            type Output = Self;
            #[inline(always)]
            fn $name(self, other: Self) -> Self {
                Self { simd: self.simd, raw: self.simd.$instruction(self.raw, other.raw) }
            }
        }

        impl<S: Simd> $assigning for Mask<S> {
            #[inline(always)]
            fn $assign(&mut self, other: Self) {
                *self = self.$name(other);
            }
        }
    )*};
}

mask_operators!(BitAnd bitand BitAndAssign bitand_assign and_m64s, BitOr bitor BitOrAssign bitor_assign or_m64s);

impl<S: Simd> Not for Mask<S> {
    type Output = Self;
    #[inline(always)]
    fn not(self) -> Self {
        Self { simd: self.simd, raw: self.simd.not_m64s(self.raw) }
    }
}

#[cfg(test)]
mod tests {
    use crate::simd::{InstructionSet, Real, Simd, WithSimd};

    struct Extremes(f64, f64);

    impl WithSimd for Extremes {
        type Output = [f64; 2];
        fn with_simd<S: Simd>(self, simd: S) -> [f64; 2] {
            let own = Real::splat(simd, self.0);
            [own.min(self.1), own.max(self.1)].map(|found| found.lanes()[0])
        }
    }

    #[test]
    fn a_bound_replaces_nan_on_every_instruction_set() {
        for set in InstructionSet::available() {
            assert_eq!(set.dispatch(Extremes(3.0, 2.0)), [2.0, 3.0]);
            assert_eq!(set.dispatch(Extremes(f64::NAN, 2.0)), [2.0, 2.0]);
        }
    }
}
