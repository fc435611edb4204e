//! The solver for τ = F(τ), shared by the cell models. `docs/internals/solver.md` explains the method.
//!
//! The twin is `shaders/dcf/fixed_point.wgsl`.

mod branches;
mod folds;
mod interpolation;
mod neighbours;
mod root;
mod runs;
mod tipping;

pub(crate) use folds::{Folds, SCAN_RATIO, scan_constants};
pub(crate) use root::Root;
pub(crate) use runs::{Kernel, Problem, Sides, solve_runs};
pub(crate) use tipping::{Scalable, find_tipping_points};

use crate::simd::{Real, Simd};

/// The largest intensity at which f64 still tells τ from 1. A root beyond it is taken as τ = 1.
pub(crate) const TOP_INTENSITY: f64 = 30.0;
/// Beyond this intensity, 1 − τ has too few digits for the other stations' results.
pub(crate) const BLURRED_FROM: f64 = 14.0;
/// An intensity at which 1 − τ is exactly zero.
pub(crate) const CERTAIN_INTENSITY: f64 = 1000.0;

crate::contract::choices! {
    pub(crate) enum Branch { Low = "low", High = "high" }
}

/// One evaluation of the map.
#[derive(Clone, Copy)]
pub(crate) struct Evaluation<S: Simd> {
    pub intensity: Real<S>,
    /// τ
    pub attempt_prob: Real<S>,
    /// F(τ) − τ, which falls through zero at a stable root.
    pub gap: Real<S>,
    /// A/B. F never exceeds it, so no root lies where τ does.
    pub ceiling: Real<S>,
}

pub(crate) trait Equation<S: Simd> {
    /// F to about 1e-13. Implementations wrap their work in [`crate::simd::compiled`].
    fn evaluate(&mut self, intensity: Real<S>) -> Evaluation<S>;
}
