//! G, the phase at the end of a busy period, by Newton's method on Q = D[G].
//!
//! The unknowns are Q's entries off the diagonal, each measured against itself, so that slow phases keep
//! their digits. Every Q gives a stochastic G, and only one of those is a fixed point, so any start is safe.
//! The twin is `shaders/bmap/passage.wgsl`.

use crate::models::bmap::service::{clock_of, series, uniformised};
use crate::models::numerics::matrix::Matrix;
use crate::models::numerics::poisson::count_events;
use crate::simd::{Mask, Real, Simd, compiled};

pub(super) const CUT: f64 = 1e-16;
const MAX_STEPS: usize = 60;
/// After this many steps, lanes that are ill-conditioned are given up.
const PATIENCE: usize = 8;
const MAX_DIRECTIONS: usize = 200;
/// The most multiplications for one queue.
const MAX_WORK: f64 = 2e11;
/// The rounding in the map, for each event in a service: typical, and the most that is accepted.
const NOISE: [f64; 2] = [2e-15, 3e-14];
/// The relative distance over which the map's slope is measured.
const PROBE: f64 = 1e-7;

/// Sets the entries of a matrix off its diagonal, each from the same entries of others.
macro_rules! entrywise {
    ($target:expr, $($source:ident),+ => $value:expr) => {{
        let mut target = $target;
        for row in 0..target.rolled_phases() {
            for column in 0..target.rolled_phases() {
                if row != column {
                    $(let $source = $source.at(row, column);)+
                    target.set(row, column, $value);
                }
            }
        }
        target
    }};
}
pub(super) use entrywise;

/// Folds over the entries of matrices off their diagonals.
macro_rules! fold_entries {
    ($total:ident = $start:expr, $first:ident $(, $source:ident)* => $value:expr) => {{
        let mut $total = $start;
        for row in 0..$first.rolled_phases() {
            for column in 0..$first.rolled_phases() {
                if row != column {
                    let $first = $first.at(row, column);
                    $(let $source = $source.at(row, column);)*
                    $total = $value;
                }
            }
        }
        $total
    }};
}
pub(super) use fold_entries;

/// The lanes in which a residual at the level of rounding pins Q down.
///
/// A phase that overloads the queue is left at a high rate of Q. Where it leads is settled by the rates of D,
/// so rounding grows by the ratio of the two. Between two phases there is no such choice.
#[inline(always)]
fn is_well_conditioned<S: Simd, M: Matrix<S>>(rates: &M, generator: &M) -> Mask<S> {
    const HIGHEST_RATIO: f64 = 1e5;
    let clock = fold_entries!(most = rates.at(0, 0).constant(1e-200), rates => most.max(rates));
    if rates.phases() <= 2 {
        return Mask::splat(clock.simd(), true);
    }
    // The trace is 1, and nearly 1 more for each mode of D that outlasts this time.
    let mixed = generator.scaled(HIGHEST_RATIO / clock).resolvent();
    let mut trace = clock.constant(0.0);
    for phase in 0..rates.phases() {
        trace += mixed.at(phase, phase);
    }
    trace.lt(1.5)
}

pub(super) struct Passage<S: Simd, M> {
    /// D₀ … D_B, with a mean service as the unit of time.
    pub d: Vec<M>,
    pub scv: Real<S>,
    /// G, at the Q last returned.
    pub g: M,
    weights: Vec<Real<S>>,
    per_clock: Real<S>,
    /// Directions, their images under the Jacobian, which are orthogonal, and 1 over those images' squares.
    directions: Vec<(M, M, Real<S>)>,
    /// The matrix products since the solve began.
    products: usize,
}

impl<S: Simd, M: Matrix<S>> Passage<S, M> {
    pub fn new(zero: M, largest_batch: usize) -> Self {
        let (d, unset) = (vec![zero.clone(); largest_batch + 1], zero.at(0, 0));
        Self { d, scv: unset, g: zero, weights: Vec::new(), per_clock: unset, directions: Vec::new(), products: 0 }
    }

    /// D[G] off the diagonal for G = eπ.
    #[inline(always)]
    pub fn cold_start(&self, stationary: &M::Vector) -> M {
        let mut start = self.d[0].zeroed();
        for row in 0..start.rolled_phases() {
            let batches = -self.d[0].at(row, row) - self.d[0].leaving(row);
            for column in 0..start.rolled_phases() {
                if column != row {
                    start.set(row, column, batches.max(0.0).mul_add(stationary[column], self.d[0].at(row, column)));
                }
            }
        }
        start
    }

    /// G = Σ γ_n (I + Q/θ)^n, and D[G].
    #[inline(never)]
    fn map(&mut self, rates: &M) -> (M, M) {
        self.products += self.weights.len() / 2 + self.d.len();
        compiled(
            self.scv.simd(),
            #[inline(always)]
            || {
                let g = series(&uniformised(rates, self.per_clock), &self.weights);
                let mut mapped = self.d[self.d.len() - 1].clone();
                for rates in self.d[..self.d.len() - 1].iter().rev() {
                    mapped = mapped.mul_add(&g, rates);
                }
                (g, mapped)
            },
        )
    }

    /// Q off the diagonal, and the lanes in which it is the fixed point. One that `is_known` stays as it is.
    #[inline(always)]
    pub fn solve(&mut self, mut rates: M, generator: &M, is_known: bool) -> (M, Mask<S>) {
        let (zero, simd) = (rates.zeroed(), self.scv.simd());
        let none = self.scv.constant(0.0);
        // Entries far below every rate of the traffic count for nothing.
        let mut slowest = none + 1.0;
        for given in &self.d {
            slowest = fold_entries!(least = slowest, given => (given.gt(0.0) & given.lt(least)).select(given, least));
        }
        let floor = (slowest * 1e-9).max(1e-290);
        let (mut solved, mut last_size) = (Mask::splat(simd, is_known), none + 1.0);
        self.products = 0;
        for step in 0.. {
            let clock = clock_of(&rates);
            self.per_clock = 1.0 / clock;
            count_events(clock, self.scv, 1, CUT, &mut self.weights);
            let mapped;
            (self.g, mapped) = self.map(&rates);
            let scale = entrywise!(zero.clone(), rates, mapped => rates.max(mapped) + floor);
            let per_scale = entrywise!(zero.clone(), scale => 1.0 / scale);
            let residual = entrywise!(zero.clone(), rates, mapped, per_scale => (mapped - rates) * per_scale);
            let size = fold_entries!(most = none, residual => most.max(residual.abs()));
            let stalled = size.le((clock + 1.0) * NOISE[1]) & size.gt(0.5 * last_size);
            solved |= size.le(NOISE[0]) | stalled;
            last_size = size;
            let hopeless = step >= PATIENCE && (solved | !is_well_conditioned(&rates, generator)).all();
            if solved.all()
                || hopeless
                || step == MAX_STEPS
                || self.products as f64 * (zero.phases() as f64).powi(3) > MAX_WORK
            {
                break;
            }
            let change = self.newton_step(&rates, &mapped, [&scale, &per_scale], residual, !solved);
            for row in 0..zero.rolled_phases() {
                for column in (0..zero.rolled_phases()).filter(|&column| column != row) {
                    let now = rates.at(row, column);
                    let next = change.at(row, column).mul_add(scale.at(row, column), now);
                    let (least, most) = (1e-3 * now.min(mapped.at(row, column)), -self.d[0].at(row, row));
                    rates.set(row, column, solved.select(now, next.gt(least).select(next.min(most), least)));
                }
            }
        }
        let sound = solved & (Mask::splat(simd, is_known) | is_well_conditioned(&rates, generator));
        (rates, sound)
    }

    /// Solves (1 + σ − J)·change = residual by generalised conjugate residuals, with J from differences.
    /// σ is the largest relative rise, as in Noda's iteration. It keeps steps from below away from the
    /// negative root, and vanishes with the residual.
    #[inline(always)]
    fn newton_step(&mut self, rates: &M, mapped: &M, [scale, per_scale]: [&M; 2], mut left: M, lanes: Mask<S>) -> M {
        let (zero, none) = (rates.zeroed(), self.scv.constant(0.0));
        let diagonal = fold_entries!(most = none, left => most.max(left)) + 1.0;
        let mut square = fold_entries!(total = none, left => left.mul_add(left, total));
        let enough = (square * square.max(1e-12).min(1e-4)).max(0.05 * NOISE[0] * NOISE[0]);
        let (mut change, mut active) = (zero.clone(), lanes);
        self.directions.clear();
        while active.any() && self.directions.len() < MAX_DIRECTIONS.min(zero.phases() * (zero.phases() - 1)) {
            let mut direction = left.scaled(active.select(1.0 / square.sqrt(), 0.0));
            let moved = entrywise!(zero.clone(), rates, direction, scale => (direction * PROBE).mul_add(scale, rates));
            let probed = self.map(&moved).1;
            let mut image = entrywise!(zero.clone(), direction, probed, mapped, per_scale =>
                ((mapped - probed) * per_scale).mul_add(1.0 / PROBE, direction * diagonal));
            for (earlier, earlier_image, per_square) in &self.directions {
                let overlap = fold_entries!(total = none, image, earlier_image => image.mul_add(earlier_image, total));
                let factor = -overlap * *per_square;
                (direction, image) = (earlier.scale_add(factor, &direction), earlier_image.scale_add(factor, &image));
            }
            let image_square = fold_entries!(total = none, image => image.mul_add(image, total));
            active &= image_square.gt(1e-24);
            let per_square = active.select(1.0 / image_square, 0.0);
            let length = fold_entries!(total = none, image, left => image.mul_add(left, total)) * per_square;
            (change, left) = (direction.scale_add(length, &change), image.scale_add(-length, &left));
            self.directions.push((direction, image, per_square));
            square = fold_entries!(total = none, left => left.mul_add(left, total));
            active &= square.gt(enough);
        }
        change
    }
}
