//! Where a [`Matrix`] lives. Few phases are arrays of lanes, whose loops unroll; more go to nalgebra, one
//! point at a time.

use nalgebra::DMatrix;

use super::matrix::{MAX_IN_REGISTERS, Matrix};
use crate::simd::{InstructionSet, Real, Scalar, Simd, WithSimd, compiled, scalar};

/// The most phases that have kernels of their own.
pub(crate) const MAX_FIXED_PHASES: usize = 6;

/// One matrix of `M` phases in each lane.
#[derive(Copy)]
pub(crate) struct Fixed<S: Simd, const M: usize>([[Real<S>; M]; M]);

// A derived one goes entry by entry, through calls that the optimiser may leave in.
impl<S: Simd, const M: usize> Clone for Fixed<S, M> {
    #[inline(always)]
    fn clone(&self) -> Self {
        *self
    }
}

#[inline(never)]
fn out_of_line<S: Simd, T>(simd: S, work: impl FnOnce() -> T) -> T {
    compiled(simd, work)
}

impl<S: Simd, const M: usize> Matrix<S> for Fixed<S, M> {
    type Vector = [Real<S>; M];

    #[inline(always)]
    fn zeros(simd: S, _: usize) -> Self {
        Self([[Real::splat(simd, 0.0); M]; M])
    }

    #[inline(always)]
    fn phases(&self) -> usize {
        M
    }

    #[inline(always)]
    fn at(&self, row: usize, column: usize) -> Real<S> {
        self.0[row][column]
    }

    #[inline(always)]
    fn set(&mut self, row: usize, column: usize, value: Real<S>) {
        self.0[row][column] = value;
    }

    #[inline(always)]
    fn vector(&self, value: f64) -> Self::Vector {
        [self.0[0][0].constant(value); M]
    }

    #[inline(always)]
    fn mul_add(&self, other: &Self, term: &Self) -> Self {
        self.heavy(
            #[inline(always)]
            || {
                let mut product = *term;
                for row in 0..M {
                    product.0[row] = other.after_add(&self.0[row], product.0[row]);
                }
                product
            },
        )
    }

    #[inline(always)]
    fn heavy<T>(&self, work: impl FnOnce() -> T) -> T {
        if const { M <= MAX_IN_REGISTERS } { work() } else { out_of_line(self.0[0][0].simd(), work) }
    }
}

impl Matrix<Scalar> for DMatrix<f64> {
    type Vector = Vec<Real<Scalar>>;

    fn zeros(_: Scalar, phases: usize) -> Self {
        Self::from_element(phases, phases, 0.0)
    }

    #[inline]
    fn phases(&self) -> usize {
        self.nrows()
    }

    #[inline]
    fn at(&self, row: usize, column: usize) -> Real<Scalar> {
        scalar(self[(row, column)])
    }

    #[inline]
    fn set(&mut self, row: usize, column: usize, value: Real<Scalar>) {
        self[(row, column)] = value.lanes()[0];
    }

    fn vector(&self, value: f64) -> Self::Vector {
        vec![scalar(value); self.nrows()]
    }

    fn mul_add(&self, other: &Self, term: &Self) -> Self {
        let mut product = term.clone();
        product.gemm(1.0, self, other, 1.0);
        product
    }
}

/// Work that is written for any kind of matrix.
pub(crate) trait WithMatrix {
    type Output;
    fn with_matrix<S: Simd, M: Matrix<S>>(self, simd: S) -> Self::Output;
}

/// Runs `work` with the matrices that suit this many phases.
pub(crate) fn with_phases<Work: WithMatrix>(instructions: InstructionSet, phases: usize, work: Work) -> Work::Output {
    instructions.dispatch(Phased { phases, work })
}

struct Phased<Work> {
    phases: usize,
    work: Work,
}

impl<Work: WithMatrix> WithSimd for Phased<Work> {
    type Output = Work::Output;

    fn with_simd<S: Simd>(self, simd: S) -> Work::Output {
        let Self { phases, work } = self;
        match phases {
            1 => work.with_matrix::<S, Fixed<S, 1>>(simd),
            2 => work.with_matrix::<S, Fixed<S, 2>>(simd),
            3 => work.with_matrix::<S, Fixed<S, 3>>(simd),
            // The plain fallback is not worth the time that these take to compile.
            4..=MAX_FIXED_PHASES if const { S::F64_LANES > 1 } => match phases {
                4 => work.with_matrix::<S, Fixed<S, 4>>(simd),
                5 => work.with_matrix::<S, Fixed<S, 5>>(simd),
                _ => work.with_matrix::<S, Fixed<S, MAX_FIXED_PHASES>>(simd),
            },
            _ => work.with_matrix::<Scalar, DMatrix<f64>>(Scalar::new()),
        }
    }
}

/// The same, for work whose lanes have been chosen.
pub(crate) trait WithMatrixOn<S: Simd> {
    type Output;
    fn with_matrix_on<M: Matrix<S> + 'static>(self) -> Self::Output;
}

/// For up to [`MAX_FIXED_PHASES`].
pub(crate) fn with_fixed_phases<S: Simd, Work: WithMatrixOn<S>>(phases: usize, work: Work) -> Work::Output {
    match phases {
        1 => work.with_matrix_on::<Fixed<S, 1>>(),
        2 => work.with_matrix_on::<Fixed<S, 2>>(),
        3 => work.with_matrix_on::<Fixed<S, 3>>(),
        4 => work.with_matrix_on::<Fixed<S, 4>>(),
        5 => work.with_matrix_on::<Fixed<S, 5>>(),
        MAX_FIXED_PHASES => work.with_matrix_on::<Fixed<S, MAX_FIXED_PHASES>>(),
        _ => unreachable!("more phases are solved one point at a time"),
    }
}

/// For any phases, one point at a time.
pub(crate) fn with_scalar_phases<Work: WithMatrixOn<Scalar>>(phases: usize, work: Work) -> Work::Output {
    if phases <= MAX_FIXED_PHASES { with_fixed_phases(phases, work) } else { work.with_matrix_on::<DMatrix<f64>>() }
}
