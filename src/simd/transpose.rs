//! Exchanging lanes and vectors, so that what lies side by side in memory is spread over several vectors.

use super::{Real, Simd};

/// The most of any instruction set.
pub(crate) const MAX_LANES: usize = 8;

/// Of as many vectors as there are lanes.
#[inline(always)]
pub(crate) fn transposed<S: Simd>(rows: [Real<S>; MAX_LANES]) -> [Real<S>; MAX_LANES] {
    exchanged::<S, 1>(exchanged::<S, 2>(exchanged::<S, 4>(rows)))
}

/// Swaps the two squares of this size that lie off the diagonal of each square of twice the size.
#[inline(always)]
fn exchanged<S: Simd, const SIZE: usize>(mut rows: [Real<S>; MAX_LANES]) -> [Real<S>; MAX_LANES] {
    if SIZE >= S::F64_LANES {
        return rows;
    }
    let simd = rows[0].simd;
    let is_left = Real::load(simd, &std::array::from_fn::<_, MAX_LANES, _>(|lane| (lane & SIZE) as f64)).lt(1.0);
    for pair in 0..S::F64_LANES / 2 {
        let upper = pair + pair / SIZE * SIZE;
        let leftwards = Real { simd, raw: simd.rotate_right_f64s(rows[upper].raw, S::F64_LANES - SIZE) };
        let rightwards = Real { simd, raw: simd.rotate_right_f64s(rows[upper + SIZE].raw, SIZE) };
        rows[upper] = is_left.select(rows[upper], rightwards);
        rows[upper + SIZE] = is_left.select(leftwards, rows[upper + SIZE]);
    }
    rows
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::simd::{InstructionSet, WithSimd};

    struct Check;

    impl WithSimd for Check {
        type Output = ();
        fn with_simd<S: Simd>(self, simd: S) {
            let places: Vec<usize> = (0..MAX_LANES).collect();
            let rows = std::array::from_fn(|row| Real::gather(simd, &places, |lane| (10 * row + lane) as f64));
            for (row, vector) in transposed(rows)[..S::F64_LANES].iter().enumerate() {
                assert_eq!(vector.lanes(), Real::gather(simd, &places, |lane| (10 * lane + row) as f64).lanes());
            }
        }
    }

    #[test]
    fn lanes_and_vectors_change_places() {
        InstructionSet::available().into_iter().for_each(|set| set.dispatch(Check));
    }
}
