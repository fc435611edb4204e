//! The kernel's numbers on the CPU: vectors of f32, in which most passes run, and of f64.

use super::kernel::number::Lanes;
use crate::simd::{Real, Simd, compiled};

/// [`Lanes`] that hold one row each.
pub(super) trait Vector: Lanes {
    const LANES: usize;
    fn lane(&self, lane: usize) -> f64;
    fn set_lane(&mut self, lane: usize, value: f64);
}

/// In one function, a pass takes the compiler minutes.
#[inline(never)]
fn out_of_line<S: Simd>(simd: S, work: impl FnOnce()) {
    compiled(simd, work);
}

macro_rules! forward {
    ($($name:ident => $method:path),*) => {$(
        #[inline(always)]
        fn $name(self, other: Self) -> Self {
            $method(self, other)
        }
    )*};
}

impl<S: Simd> Lanes for Real<S> {
    forward!(
        add => std::ops::Add::add,
        sub => std::ops::Sub::sub,
        mul => std::ops::Mul::mul,
        div => std::ops::Div::div,
        min => Real::min,
        max => Real::max
    );

    #[inline(always)]
    fn constant(self, value: f64) -> Self {
        Real::constant(self, value)
    }

    #[inline(always)]
    fn mul_add(self, factor: Self, term: Self) -> Self {
        Real::mul_add(self, factor, term)
    }

    #[inline(always)]
    fn sqrt(self) -> Self {
        Real::sqrt(self)
    }

    #[inline(always)]
    fn floor(self) -> Self {
        floor(self, f64::MANTISSA_DIGITS)
    }

    #[inline(always)]
    fn decay(self) -> (Self, Self) {
        Real::decay(self)
    }

    #[inline(always)]
    fn if_below(self, bound: Self, then: Self, otherwise: Self) -> Self {
        self.lt(bound).select(then, otherwise)
    }

    #[inline(always)]
    fn apart(self, work: impl FnOnce()) {
        out_of_line(self.simd(), work);
    }
}

impl<S: Simd> Vector for Real<S> {
    const LANES: usize = S::F64_LANES;

    #[inline(always)]
    fn lane(&self, lane: usize) -> f64 {
        self.lanes()[lane]
    }

    #[inline(always)]
    fn set_lane(&mut self, lane: usize, value: f64) {
        self.lanes_mut()[lane] = value;
    }
}

/// Of a number that is not negative, in a type with so many binary `digits`.
#[inline(always)]
fn floor<L: Lanes>(number: L, digits: u32) -> L {
    // Adding it leaves no digits after the point.
    let rounder = number.constant((1u64 << (digits - 1)) as f64);
    let nearest = number.add(rounder).sub(rounder);
    number.if_below(nearest, nearest.sub(number.constant(1.0)), nearest)
}

/// One f32 for each lane.
#[derive(Clone, Copy)]
pub(super) struct Single<S: Simd> {
    simd: S,
    raw: S::f32s,
}

impl<S: Simd> Single<S> {
    #[inline(always)]
    pub fn zero(simd: S) -> Self {
        Self { simd, raw: simd.splat_f32s(0.0) }
    }
}

macro_rules! instructions {
    ($($name:ident => $instruction:ident),*) => {$(
        #[inline(always)]
        fn $name(self, other: Self) -> Self {
            Self { raw: self.simd.$instruction(self.raw, other.raw), ..self }
        }
    )*};
}

impl<S: Simd> Lanes for Single<S> {
    instructions!(add => add_f32s, sub => sub_f32s, mul => mul_f32s, div => div_f32s, min => min_f32s, max => max_f32s);

    #[inline(always)]
    fn constant(self, value: f64) -> Self {
        Self { raw: self.simd.splat_f32s(value as f32), ..self }
    }

    #[inline(always)]
    fn mul_add(self, factor: Self, term: Self) -> Self {
        Self { raw: self.simd.mul_add_e_f32s(self.raw, factor.raw, term.raw), ..self }
    }

    #[inline(always)]
    fn sqrt(self) -> Self {
        Self { raw: self.simd.sqrt_f32s(self.raw), ..self }
    }

    #[inline(always)]
    fn floor(self) -> Self {
        floor(self, f32::MANTISSA_DIGITS)
    }

    /// As [`Real::decay`], with fewer terms. It stops falling where f32 would underflow.
    #[inline(always)]
    fn decay(self) -> (Self, Self) {
        const LN_2_HEAD: f64 = 45_426.0 / 65_536.0;
        const LN_2_TAIL: f64 = std::f64::consts::LN_2 - LN_2_HEAD;
        let (simd, bounded) = (self.simd, self.min(self.constant(85.0)));
        let rounder = self.constant(1.5 * f64::from(1 << 23) + 127.0);
        let shifted = bounded.mul_add(self.constant(-std::f64::consts::LOG2_E), rounder);
        let halvings = rounder.sub(shifted);
        let rest = halvings.mul_add(self.constant(LN_2_HEAD), self.constant(0.0).sub(bounded));
        let rest = halvings.mul_add(self.constant(LN_2_TAIL), rest);
        let mut series = self.constant(1.0 / 5040.0);
        for factorial in [720.0, 120.0, 24.0, 6.0, 2.0, 1.0] {
            series = series.mul_add(rest, self.constant(1.0 / factorial));
        }
        let bits = simd.mul_u32s(simd.transmute_u32s_f32s(shifted.raw), simd.splat_u32s(1 << 23));
        let scale = Self { simd, raw: simd.transmute_f32s_u32s(bits) };
        let more = scale.mul(series.mul(rest));
        (scale.add(more), self.constant(1.0).sub(scale).sub(more))
    }

    #[inline(always)]
    fn if_below(self, bound: Self, then: Self, otherwise: Self) -> Self {
        let is_below = self.simd.less_than_f32s(self.raw, bound.raw);
        Self { raw: self.simd.select_f32s(is_below, then.raw, otherwise.raw), ..self }
    }

    #[inline(always)]
    fn apart(self, work: impl FnOnce()) {
        out_of_line(self.simd, work);
    }
}

impl<S: Simd> Vector for Single<S> {
    const LANES: usize = S::F32_LANES;

    #[inline(always)]
    fn lane(&self, lane: usize) -> f64 {
        bytemuck::cast_slice::<_, f32>(std::slice::from_ref(&self.raw))[lane].into()
    }

    #[inline(always)]
    fn set_lane(&mut self, lane: usize, value: f64) {
        bytemuck::cast_slice_mut(std::slice::from_mut(&mut self.raw))[lane] = value as f32;
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::simd::{InstructionSet, WithSimd};

    struct Functions(f64);

    impl WithSimd for Functions {
        type Output = [f64; 3];
        fn with_simd<S: Simd>(self, simd: S) -> [f64; 3] {
            let x = Single::zero(simd).constant(self.0);
            [x.decay().0, x.decay().1, x.floor()].map(|value| value.lane(0))
        }
    }

    #[test]
    fn single_precision_matches_the_standard_library() {
        for set in InstructionSet::available() {
            for x in (0..3000).map(|step| f64::from(80.0 * 0.99f32.powi(step))).chain([0.0, 3.0]) {
                let [left, gone, floor] = set.dispatch(Functions(x));
                assert!((left - (-x).exp()).abs() <= 3e-7 * left, "{x}");
                assert!((gone + (-x).exp_m1()).abs() <= 3e-7 * gone, "{x}");
                assert_eq!(floor, x.floor());
            }
        }
    }
}
