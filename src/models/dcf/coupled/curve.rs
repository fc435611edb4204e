//! The saturated root as a function of the busy stations, which serves every cell with the same backoff.
//!
//! Its inverse is a polynomial over each octave of stations, and as exact as Newton's method.

use std::f64::consts::PI;
use std::sync::LazyLock;

use super::busy::Backoffs;
use crate::models::dcf::fixed_point::TOP_INTENSITY;
use crate::simd::{Real, Simd};

const TERMS: usize = 16;
/// The most that the last of Chebyshev's terms may be, relatively. The error is several times less.
const LAST_TERM: f64 = 2e-13;

/// Chebyshev's polynomials at the nodes, which rise from −1 to 1, and in powers. The first index is the degree.
static CHEBYSHEV: LazyLock<[[[f64; TERMS]; TERMS]; 2]> = LazyLock::new(|| {
    let at_node = |degree: usize, node: usize| {
        libm::cos(PI * (degree * (2 * (TERMS - node) - 1) % (4 * TERMS)) as f64 / (2 * TERMS) as f64)
    };
    let mut in_powers = [[0.0; TERMS]; TERMS];
    (in_powers[0][0], in_powers[1][1]) = (1.0, 1.0);
    for degree in 2..TERMS {
        let raised = |power: usize| power.checked_sub(1).map_or(0.0, |lower| 2.0 * in_powers[degree - 1][lower]);
        in_powers[degree] = std::array::from_fn(|power| raised(power) - in_powers[degree - 2][power]);
    }
    [std::array::from_fn(|degree| std::array::from_fn(|node| at_node(degree, node))), in_powers]
});

/// For the stations from 2^k to 2^(k + 1), the coefficients in a variable that goes from −1 to 1.
pub(super) struct Curve(Vec<[f64; TERMS]>);

impl Curve {
    /// Enough for a cell of so many stations, in coarse steps so that a few curves serve all.
    pub fn octaves(stations: usize) -> u32 {
        stations.next_power_of_two().ilog2().max(1).next_multiple_of(4)
    }

    /// `None` if it bends too sharply, as with the smallest windows.
    #[inline(always)]
    pub fn fit<S: Simd>(simd: S, backoffs: &Backoffs<S>, octaves: u32) -> Option<Self> {
        let [at_nodes, in_powers] = &*CHEBYSHEV;
        let in_octave = |octave: u32| at_nodes[1].map(|node| (1.5 + 0.5 * node) * f64::from(1 << octave));
        let mut pieces: Vec<[f64; TERMS]> = (0..octaves).map(in_octave).collect();
        backoffs.solve(pieces.as_flattened_mut());
        for piece in &mut pieces {
            // Only differences from the first value enter the sums, so that those add less rounding.
            let (first, mut term) = (1.0 / piece[0], 0.0);
            let differences = std::mem::take(piece).map(|root| 1.0 / root - first);
            piece[0] = first;
            for (degree, (values, powers)) in at_nodes.iter().zip(in_powers).enumerate() {
                let mut products = Real::splat(simd, 0.0);
                for (own, values) in differences.chunks(S::F64_LANES).zip(values.chunks(S::F64_LANES)) {
                    products = Real::load(simd, own).mul_add(Real::load(simd, values), products);
                }
                term = products.lanes().iter().sum::<f64>() * (if degree == 0 { 1.0 } else { 2.0 } / TERMS as f64);
                piece.iter_mut().zip(powers).for_each(|(coefficient, power)| *coefficient += term * power);
            }
            (term.abs() <= LAST_TERM * piece[0] && piece[0] * TOP_INTENSITY > 1.0).then_some(())?;
        }
        Some(Self(pieces))
    }

    /// The stations must rise from lane to lane.
    #[inline(always)]
    pub fn at<S: Simd>(&self, stations: Real<S>) -> Real<S> {
        let octave_of = |lane: usize| ((stations.lanes()[lane].to_bits() >> 52) as usize - 1023).min(self.0.len() - 1);
        let mut inverse = self.in_octave(octave_of(0), stations);
        for octave in octave_of(0) + 1..octave_of(S::F64_LANES - 1) + 1 {
            inverse = stations.ge(f64::from(1 << octave)).select(self.in_octave(octave, stations), inverse);
        }
        1.0 / inverse
    }

    /// By Estrin's scheme.
    #[inline(always)]
    fn in_octave<S: Simd>(&self, octave: usize, stations: Real<S>) -> Real<S> {
        let x = stations.mul_add(f64::from_bits((1024 - octave as u64) << 52), -3.0);
        let (square, mut quarters) = (x * x, [x; TERMS / 4]);
        for (quarter, c) in quarters.iter_mut().zip(self.0[octave].chunks_exact(4)) {
            *quarter = x.mul_add(c[3], c[2]).mul_add(square, x.mul_add(c[1], c[0]));
        }
        let fourth = square * square;
        quarters[3].mul_add(fourth, quarters[2]).mul_add(fourth * fourth, quarters[1].mul_add(fourth, quarters[0]))
    }
}
