//! The moments of workload, wait and queue length from G, as sums of positive terms. `docs/models/queues.md` derives
//! them. A mean service is the unit of time. The twin is `shaders/bmap/moments.wgsl`.

use crate::models::bmap::service::{clock_of, uniformised};
use crate::models::numerics::matrix::{Matrix, dot, scaled, sum};
use crate::models::numerics::poisson::{count_events, integrate};
use crate::simd::{Real, Simd};

/// The moments need fewer digits than G, whose errors the fixed point magnifies.
const CUT: f64 = 1e-13;

/// The first three coefficients of a power series.
type Taylor<T> = [T; 3];

/// A solved queue.
pub(super) struct SolvedQueue<'a, S: Simd, M: Matrix<S>> {
    pub d: &'a [M],
    /// D
    pub generator: &'a M,
    /// π
    pub stationary: &'a M::Vector,
    pub g: &'a M,
    /// Q = D[G], off the diagonal.
    pub rates: &'a M,
    pub scv: Real<S>,
    /// ρ
    pub utilisation: Real<S>,
}

/// Each is a mean and a standard deviation, but for the workload.
pub(super) struct Moments<S: Simd> {
    pub length: [Real<S>; 2],
    pub length_at_departure: [Real<S>; 2],
    pub wait: [Real<S>; 2],
    pub workload: Real<S>,
}

/// (I − R)⁻¹ for an R with π(I − R) = (1 − ρ)g, which gives the diagonal without a subtraction.
struct Ladder<S: Simd, M: Matrix<S>> {
    reversed: M,
    stationary: M::Vector,
}

impl<S: Simd, M: Matrix<S>> Ladder<S, M> {
    #[inline(always)]
    fn new(heights: &M, stationary: &M::Vector, idle: &M::Vector) -> Self {
        let (mut flows, mut stationary) = (heights.clone(), stationary.clone());
        for from in 0..flows.rolled_phases() {
            stationary[from] = stationary[from].max(1e-280);
            for to in 0..flows.rolled_phases() {
                flows.set(to, from, stationary[from] * heights.at(from, to));
            }
        }
        let mut exits = idle.clone();
        for exit in exits.as_mut() {
            *exit = exit.max(1e-300);
        }
        Self { reversed: flows.sojourns(exits), stationary }
    }

    /// `vector`·(I − R)⁻¹
    #[inline(always)]
    fn after(&self, vector: &M::Vector) -> M::Vector {
        let mut product = self.reversed.before(vector);
        for (value, &share) in product.as_mut().iter_mut().zip(self.stationary.as_ref()) {
            *value *= share;
        }
        product
    }
}

/// The coefficients of `vector(ε)·matrix(ε) + term(ε)`.
#[inline(always)]
fn taylor_after<S: Simd, M: Matrix<S>>(
    vector: &Taylor<M::Vector>,
    matrix: &Taylor<M>,
    mut term: Taylor<M::Vector>,
) -> Taylor<M::Vector> {
    matrix[0].heavy(
        #[inline(always)]
        || {
            for order in 0..3 {
                for first in 0..=order {
                    term[order] = matrix[order - first].after_add(&vector[first], term[order].clone());
                }
            }
            term
        },
    )
}

/// Ramaswami's factor Ā(z) about z = 1, and Φ(s) in powers of −s. Both are sums of Horner's partial sums for G:
/// with T_a = Σ_b γ_(a+b+1)·step^b/θ, Ā(z) = Σ_a event(z)^a·D̄(z)·T_a and Φ_j = Σ_a C(a, j)·T_a/θ^j.
#[inline(always)]
fn factors<S: Simd, M: Matrix<S>>(
    ahead: &Taylor<M>,
    event: &Taylor<M>,
    step: &M,
    chances: &[Real<S>],
    per_clock: Real<S>,
) -> (Taylor<M>, Taylor<M>) {
    let (mut tail, one) = (step.zeroed(), per_clock.constant(1.0));
    let mut factor = [tail.clone(), tail.clone(), tail.clone()];
    let mut phi = factor.clone();
    for &chance in chances[1..].iter().rev() {
        tail = tail.times(step).plus_diagonal(chance * per_clock);
        phi[2] = phi[1].scale_add(per_clock, &phi[2]);
        phi[1] = phi[0].scale_add(per_clock, &phi[1]);
        phi[0] = tail.scale_add(one, &phi[0]);
        factor[2] = event[0].mul_add(&factor[2], &ahead[2].times(&tail));
        factor[2] = event[2].mul_add(&factor[0], &event[1].mul_add(&factor[1], &factor[2]));
        factor[1] = event[1].mul_add(&factor[0], &event[0].mul_add(&factor[1], &ahead[1].times(&tail)));
        factor[0] = event[0].mul_add(&factor[0], &ahead[0].times(&tail));
    }
    (factor, phi)
}

/// The mean and deviation of a count, from the first two coefficients of its generating function about 1.
#[inline(always)]
fn of_count<S: Simd>(first: Real<S>, second: Real<S>) -> [Real<S>; 2] {
    [first, (2.0 * second + first - first * first).sqrt()]
}

impl<S: Simd, M: Matrix<S>> SolvedQueue<'_, S, M> {
    /// `weights` is room for two series.
    #[inline(always)]
    pub fn moments(&self, weights: &mut [Vec<Real<S>>; 2]) -> Moments<S> {
        let [chances, times] = weights;
        let clock = clock_of(self.rates).max(clock_of(self.generator));
        let per_clock = 1.0 / clock;
        count_events(clock, self.scv, 3, CUT, chances);
        times.clone_from(chances);
        integrate(times, per_clock);

        let idle = scaled(self.rates.stationary(), 1.0 - self.utilisation);
        let (ahead, step) = (self.frames_ahead(), uniformised(self.rates, per_clock));
        // The rate of frames in each phase, by the frames ahead of them in their batch.
        let mut frames = [ahead[0].row_sums(), ahead[1].row_sums(), ahead[2].row_sums()];
        for rates in &mut frames {
            *rates = scaled(rates.clone(), 1.0 / self.utilisation);
        }
        let pi = self.stationary;

        let event = self.event(per_clock);
        let (factor, phi) = factors(&ahead, &event, &step, chances, per_clock);
        let [y1, y2] = self.lengths(&ahead, &event, &factor, &idle, times);
        let left_behind = dot(&y1, &frames[0]) + dot(pi, &frames[1]);
        let pairs_left = dot(&y2, &frames[0]) + dot(&y1, &frames[1]) + dot(pi, &frames[2]);

        let half_square = 0.5 * (self.scv + 1.0);
        let [w1, w2] = self.workloads(&ahead, &phi, &idle);
        let wait = dot(&w1, &frames[0]) + dot(pi, &frames[1]);
        let own_batch = half_square.mul_add(dot(pi, &frames[1]), dot(pi, &frames[2]));
        let half_square_wait = dot(&w2, &frames[0]) + dot(&w1, &frames[1]) + own_batch;
        Moments {
            length: of_count(sum(&y1), sum(&y2)),
            length_at_departure: of_count(left_behind, pairs_left),
            wait: [wait, (2.0 * half_square_wait - wait * wait).sqrt()],
            workload: sum(&w1),
        }
    }

    /// D̄(z) = Σ_k D_k Σ_(i<k) z^i·G^(k−1−i), about z = 1.
    #[inline(always)]
    fn frames_ahead(&self) -> Taylor<M> {
        let (one, zero) = (self.scv.constant(1.0), self.g.zeroed());
        let (mut tail, mut ahead) = (zero.clone(), [zero.clone(), zero.clone(), zero]);
        for rates in self.d[1..].iter().rev() {
            tail = tail.mul_add(self.g, rates);
            ahead = [
                tail.scale_add(one, &ahead[0]),
                ahead[0].scale_add(one, &ahead[1]),
                ahead[1].scale_add(one, &ahead[2]),
            ];
        }
        ahead
    }

    /// w₁ and w₂, from W(s)(I − R(s)) = (1 − ρ)g with R(s) = D̄(H(s))·Φ(s).
    #[inline(always)]
    fn workloads(&self, ahead: &Taylor<M>, phi: &Taylor<M>, idle: &M::Vector) -> [M::Vector; 2] {
        let work_ahead = [ahead[0].clone(), ahead[1].clone(), ahead[1].scale_add(0.5 * (self.scv + 1.0), &ahead[2])];
        let ladder = Ladder::new(&ahead[0].times(&phi[0]), self.stationary, idle);
        let nothing = [self.g.vector(0.0), self.g.vector(0.0), self.g.vector(0.0)];
        let mut workload = nothing.clone();
        workload[0] = self.stationary.clone();
        for order in 1..3 {
            let raised = taylor_after(&taylor_after(&workload, &work_ahead, nothing.clone()), phi, nothing.clone());
            workload[order] = ladder.after(&raised[order]);
        }
        let [_, first, second] = workload;
        [first, second]
    }

    /// I + D(z)/θ, about z = 1.
    #[inline(always)]
    fn event(&self, per_clock: Real<S>) -> Taylor<M> {
        let mut event = [uniformised(self.generator, per_clock), self.g.zeroed(), self.g.zeroed()];
        for (size, rates) in self.d.iter().enumerate().skip(1) {
            event[1] = rates.scale_add(per_clock * size as f64, &event[1]);
            event[2] = rates.scale_add(per_clock * (size * (size - 1) / 2) as f64, &event[2]);
        }
        event
    }

    /// y₁ and y₂ of the time-average Y(z), from Ramaswami's factor and a sum over one service.
    #[inline(always)]
    fn lengths(
        &self,
        ahead: &Taylor<M>,
        event: &Taylor<M>,
        factor: &Taylor<M>,
        idle: &M::Vector,
        times: &[Real<S>],
    ) -> [M::Vector; 2] {
        // The frames waiting as services start: U(z)(I − Ā(z)) = (1 − ρ)g·D̄(z).
        let ladder = Ladder::new(&factor[0], self.stationary, idle);
        let nothing = [self.g.vector(0.0), self.g.vector(0.0), self.g.vector(0.0)];
        let mut starts = nothing.clone();
        for order in 0..3 {
            let mut inflow = ahead[order].after(idle);
            for earlier in 0..order {
                inflow = factor[order - earlier].after_add(&starts[earlier], inflow);
            }
            starts[order] = ladder.after(&inflow);
        }

        let mut waiting = nothing;
        for &time in times.iter().rev() {
            let [first, second, third] = starts.clone();
            waiting = taylor_after(&waiting, event, [scaled(first, time), scaled(second, time), scaled(third, time)]);
        }
        // The frame in service multiplies that by z.
        let [busy, mut first, mut second] = waiting;
        for phase in 0..self.g.phases() {
            second[phase] += first[phase];
            first[phase] += busy[phase];
        }
        [first, second]
    }
}
