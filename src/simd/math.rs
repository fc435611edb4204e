//! The exponential and the logarithm on lanes, which pulp does not have.

use pulp::Simd;

use super::Real;

/// Beyond this, e^-x is not a normal f64.
const UNDERFLOW: f64 = 708.0;
/// Adding it rounds to an integer, and leaves that integer plus f64's exponent bias in the low bits.
const ROUNDER: f64 = 1.5 * (1u64 << 52) as f64 + 1023.0;
/// ln 2 in two parts; the first is short enough that its product with an exponent is exact.
const LN_2_HEAD: f64 = 2_977_044_471.0 / (1u64 << 32) as f64;
const LN_2_TAIL: f64 = 1.908_214_929_270_587_7e-10;

/// 1/(k + 2)!. Twelve terms reach f64's precision for |r| ≤ ln 2 / 2.
const TAYLOR: [f64; 12] = {
    let mut terms = [0.5; 12];
    let mut k = 1;
    while k < terms.len() {
        terms[k] = terms[k - 1] / (k + 2) as f64;
        k += 1;
    }
    terms
};

impl<S: Simd> Real<S> {
    /// e^-x and 1 − e^-x for x ≥ −700, each to full relative precision.
    #[inline(always)]
    pub fn decay(self) -> (Self, Self) {
        let simd = self.simd;
        let shifted = self.mul_add(-std::f64::consts::LOG2_E, ROUNDER);
        let exponent = shifted - ROUNDER;
        let r = exponent.mul_add(-LN_2_TAIL, exponent.mul_add(-LN_2_HEAD, -self));

        // Estrin's scheme: this sits on the critical path of every kernel.
        let r2 = r * r;
        let r4 = r2 * r2;
        let mut quarters = [r; 3];
        for (index, quarter) in quarters.iter_mut().enumerate() {
            let c = &TAYLOR[4 * index..];
            *quarter = r.mul_add(c[3], c[2]).mul_add(r2, r.mul_add(c[1], c[0]));
        }
        let expm1 = quarters[2].mul_add(r4, quarters[1]).mul_add(r4, quarters[0]).mul_add(r2, r);

        let bits = simd.mul_u64s(simd.transmute_u64s_f64s(shifted.raw), simd.splat_u64s(1 << 52));
        let scale = Self { simd, raw: simd.transmute_f64s_u64s(bits) };
        let gone = self.gt(UNDERFLOW);
        (gone.select(0.0, scale.mul_add(expm1, scale)), gone.select(1.0, (-scale).mul_add(expm1, 1.0 - scale)))
    }

    /// For a positive, normal number.
    #[inline(always)]
    pub fn ln(self) -> Self {
        const FRACTION: u64 = (1 << 52) - 1;
        const LOWEST: u64 = std::f64::consts::FRAC_1_SQRT_2.to_bits();
        const WHOLE: f64 = (1u64 << 52) as f64;
        // A power of two, times a mantissa from √½ to √2.
        let (mut exponent, mut mantissa) = (self, self);
        for (exponent, mantissa) in exponent.lanes_mut().iter_mut().zip(mantissa.lanes_mut()) {
            let bits = mantissa.to_bits().wrapping_add(1f64.to_bits() - LOWEST);
            *exponent = f64::from_bits(bits >> 52 | WHOLE.to_bits());
            *mantissa = f64::from_bits((bits & FRACTION).wrapping_add(LOWEST));
        }
        // Twice the inverse hyperbolic tangent, whose eleven terms reach f64's precision.
        let (exponent, ratio) = (exponent - (WHOLE + 1023.0), (mantissa - 1.0) / (mantissa + 1.0));
        let (square, mut series) = (ratio * ratio, [self.constant(0.0); 2]);
        for term in (0..5).rev() {
            series[0] = series[0].mul_add(square * square, 2.0 / f64::from(4 * term + 3));
            series[1] = series[1].mul_add(square * square, 2.0 / f64::from(4 * term + 5));
        }
        let higher = series[1].mul_add(square, series[0]) * square;
        exponent.mul_add(LN_2_HEAD, ratio.mul_add(2.0, ratio.mul_add(higher, exponent * LN_2_TAIL)))
    }

    /// ln(1 + x), to full relative precision.
    #[inline(always)]
    pub fn ln_1p(self) -> Self {
        let sum = self + 1.0;
        sum.ln() + (self - (sum - 1.0)) / sum
    }
}

#[cfg(test)]
mod tests {
    use crate::simd::{InstructionSet, Real, Simd, WithSimd};

    struct Decay(f64);

    impl WithSimd for Decay {
        type Output = (f64, f64);
        fn with_simd<S: Simd>(self, simd: S) -> (f64, f64) {
            let (left, gone) = Real::splat(simd, self.0).decay();
            (left.lanes()[0], gone.lanes()[0])
        }
    }

    struct Logarithms(f64);

    impl WithSimd for Logarithms {
        type Output = [f64; 3];
        fn with_simd<S: Simd>(self, simd: S) -> [f64; 3] {
            let x = Real::splat(simd, self.0);
            [x.ln(), x.ln_1p(), (-x.min(0.999)).ln_1p()].map(|value| value.lanes()[0])
        }
    }

    #[test]
    fn logarithms_match_the_standard_library() {
        for set in InstructionSet::available() {
            for x in (-3000..3000).flat_map(|step| [1.25f64.powi(step), 1.0003f64.powi(step)]) {
                for (found, right) in
                    set.dispatch(Logarithms(x)).into_iter().zip([x.ln(), x.ln_1p(), (-x.min(0.999)).ln_1p()])
                {
                    assert!((found - right).abs() <= 7e-16 * right.abs(), "{x}");
                }
            }
            assert!((set.dispatch(Decay(-600.0)).0 / f64::exp(600.0) - 1.0).abs() < 5e-16);
        }
    }

    #[test]
    fn decay_matches_the_standard_library() {
        for set in InstructionSet::available() {
            for step in 0..5000 {
                let x = 700.0 * 0.99f64.powi(step);
                let (left, gone) = set.dispatch(Decay(x));
                assert!((left / (-x).exp() - 1.0).abs() < 5e-16, "{x}");
                assert!((gone / -(-x).exp_m1() - 1.0).abs() < 7e-16, "{x}");
            }
            assert_eq!(set.dispatch(Decay(0.0)), (1.0, 0.0));
            assert_eq!(set.dispatch(Decay(f64::INFINITY)), (0.0, 1.0));
        }
    }
}
