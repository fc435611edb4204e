//! Divided differences of the exponential, written exp[a, b, …], in forms that do not cancel.
//!
//! Every exponent has a real part of at most 0, so nothing overflows.

use num_complex::Complex64;

const TERMS: usize = 20;
const INVERSE_FACTORIALS: [f64; TERMS + 3] = {
    let mut values = [1.0; TERMS + 3];
    let mut k = 1;
    while k < values.len() {
        values[k] = values[k - 1] / k as f64;
        k += 1;
    }
    values
};

/// The integrals of e^(zt) over t from 0 to 1.
#[derive(Clone, Copy)]
pub struct Integrals<T> {
    /// e^z
    pub end: T,
    /// Unweighted: exp[0, z].
    pub plain: T,
    /// Weighted by t: exp[0, z, z].
    pub rising: T,
    /// Weighted by 1 − t: exp[0, 0, z].
    pub falling: T,
}

pub fn real_integrals(z: f64) -> Integrals<f64> {
    if z > -0.5 {
        let falling = INVERSE_FACTORIALS[2..16].iter().rev().fold(0.0, |sum, term| sum * z + term);
        let plain = 1.0 + z * falling;
        return Integrals { end: 1.0 + z * plain, plain, rising: plain - falling, falling };
    }
    let (end, inverse) = (z.exp(), 1.0 / z);
    let plain = (end - 1.0) * inverse;
    Integrals { end, plain, rising: (end - plain) * inverse, falling: (plain - 1.0) * inverse }
}

pub fn integrals(z: Complex64) -> Integrals<Complex64> {
    if z.norm_sqr() < 0.25 {
        let falling = INVERSE_FACTORIALS[2..16].iter().rev().fold(Complex64::ZERO, |sum, term| sum * z + term);
        let plain = 1.0 + z * falling;
        return Integrals { end: 1.0 + z * plain, plain, rising: plain - falling, falling };
    }
    let (end, inverse) = (exp(z), z.inv());
    let plain = (end - 1.0) * inverse;
    Integrals { end, plain, rising: (end - plain) * inverse, falling: (plain - 1.0) * inverse }
}

/// e^z, without the trigonometry where it is negligible.
pub fn exp(z: Complex64) -> Complex64 {
    if z.re < -200.0 { Complex64::ZERO } else { Complex64::from_polar(z.re.exp(), z.im) }
}

/// e^z − 1, to its own precision.
#[inline]
pub fn exp_m1(z: Complex64) -> Complex64 {
    let (grown, (sine, cosine)) = (z.re.exp_m1(), (0.5 * z.im).sin_cos());
    let length = 2.0 * sine * (grown + 1.0);
    Complex64::new(grown - length * sine, length * cosine)
}

/// ln(1 + z), to its own precision, for a real part of 0 or more.
pub fn ln_1p(z: Complex64) -> Complex64 {
    Complex64::new(0.5 * (2.0 * z.re + z.norm_sqr()).ln_1p(), z.im.atan2(1.0 + z.re))
}

/// The root of a number with a positive real part. The general one goes through polar form, and is slower.
pub fn sqrt(z: Complex64) -> Complex64 {
    let re = (0.5 * (z.norm_sqr().sqrt() + z.re)).sqrt();
    Complex64::new(re, 0.5 * z.im / re)
}

/// exp[a, b]
pub fn between(a: Complex64, b: Complex64) -> Complex64 {
    let (high, low) = if a.re >= b.re { (a, b) } else { (b, a) };
    if high == Complex64::ZERO { integrals(low).plain } else { exp(high) * integrals(low - high).plain }
}

/// e^p, exp[0, q], exp[0, p, q] and exp[0, p, p, q], for q = p + `beyond`, where |q| is at least |p| and |`beyond`|.
pub fn chain(p: Complex64, beyond: Complex64) -> [Complex64; 4] {
    let (q, first) = (p + beyond, integrals(p));
    if q.norm_sqr() > 1.0 {
        let (second, inverse) = (integrals(beyond), q.inv());
        return [
            first.end,
            (first.end * second.end - 1.0) * inverse,
            (first.end * second.plain - first.plain) * inverse,
            (first.end * second.falling - first.rising) * inverse,
        ];
    }
    // Taylor series in the complete symmetric polynomials of (q), (p, q) and (p, p, q).
    let (mut polynomials, mut sums) = ([Complex64::ONE; 3], [Complex64::ZERO; 3]);
    for factors in INVERSE_FACTORIALS[1..].windows(3) {
        for ((sum, polynomial), factor) in sums.iter_mut().zip(polynomials).zip(factors) {
            *sum += polynomial * factor;
        }
        polynomials[0] *= q;
        polynomials[1] = polynomials[1] * p + polynomials[0];
        polynomials[2] = polynomials[2] * p + polynomials[1];
    }
    [first.end, sums[0], sums[1], sums[2]]
}
