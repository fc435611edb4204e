//! The saturated equation τ = A/B, for numbers of busy stations that need not be whole.
//!
//! A polynomial through a few roots guesses the others, and Newton's method corrects them all in a pass or two. No
//! root waits for another, so the processor overlaps them.

use crate::models::dcf::backoff::{Backoff, Effort};
use crate::models::dcf::cell::Cell;
use crate::models::dcf::contention::Attempt;
use crate::models::dcf::fixed_point::{Equation, Evaluation, Root, TOP_INTENSITY};
use crate::simd::{Real, Simd, compiled};

/// Chebyshev's points, from −1 to 1.
const NODES: [f64; 8] = [-0.981, -0.831, -0.556, -0.195, 0.195, 0.556, 0.831, 0.981];
/// The error is about the square of the last relative step.
const LAST_STEP: f64 = 4e-8;
/// Roots that need more passes are solved within a bracket.
const MAX_PASSES: usize = 6;
/// The change in p over which the slope of the countdown is measured.
const PROBE: f64 = 1e-8;

#[derive(Clone, Copy)]
pub(super) struct Backoffs<S: Simd> {
    backoff: Backoff<S>,
    error_prob: Real<S>,
    /// The intensity at which every attempt is made from the first window. No root lies above it.
    first_stage: f64,
}

/// The equation of a station among so many others.
struct Among<S: Simd>(Backoffs<S>, Real<S>);

impl<S: Simd> Equation<S> for Among<S> {
    fn evaluate(&mut self, intensity: Real<S>) -> Evaluation<S> {
        compiled(
            intensity.simd(),
            #[inline(always)]
            || {
                let attempt_prob = intensity.decay().1;
                let (clear_prob, collision_prob) = (self.1 * intensity).decay();
                let ceiling = self.0.effort(collision_prob, clear_prob).saturated_attempt_prob();
                Evaluation { intensity, attempt_prob, gap: ceiling - attempt_prob, ceiling }
            },
        )
    }
}

impl<S: Simd> Backoffs<S> {
    #[inline(always)]
    pub fn new(simd: S, cell: &Cell) -> Self {
        Self {
            backoff: Backoff { window: Real::splat(simd, cell.window), stages: cell.stages },
            error_prob: Real::splat(simd, cell.frame_error_prob),
            // With a window of 1 it is infinite, but its product with no other station must be 0.
            first_stage: (2.0 / (cell.window - 1.0)).ln_1p().min(f64::MAX),
        }
    }

    #[inline(always)]
    pub fn effort(&self, collision_prob: Real<S>, clear_prob: Real<S>) -> Effort<S> {
        self.backoff.effort(&Attempt::new(collision_prob, clear_prob, self.error_prob))
    }

    /// A lone station's root is `first_stage` itself, which must lie inside a bracket.
    #[inline(always)]
    fn highest(&self) -> Real<S> {
        self.error_prob.constant((1.001 * self.first_stage).min(TOP_INTENSITY))
    }

    #[inline(always)]
    fn solve_in_bracket(&self, others: Real<S>) -> Real<S> {
        let (zero, high) = (others.constant(0.0), self.highest());
        let start = Root { low: zero, high, intensity: high / (others * high + 1.0), slope: zero - 2.0 };
        start.converge(&mut Among(*self, others), start.intensity).intensity
    }

    /// Newton's step, as a share of `intensity`.
    #[inline(always)]
    fn step(&self, others: Real<S>, intensity: Real<S>) -> Real<S> {
        let ((silent, attempt_prob), (clear_prob, collision_prob)) = (intensity.decay(), (others * intensity).decay());
        let countdown = self.effort(collision_prob, clear_prob).countdown;
        let rise = (self.effort(collision_prob + PROBE, clear_prob - PROBE).countdown - countdown) * (1.0 / PROBE);
        // Of τ·B/A − 1, which is nearly straight and needs no division.
        let slots = countdown + 1.0;
        let slope = (attempt_prob * rise).mul_add(others * clear_prob, silent * slots);
        (1.0 - attempt_prob * slots) / (slope * intensity)
    }

    /// Puts its root in the place of each number of busy stations. They rise from 1, and fill whole vectors.
    #[inline(always)]
    pub fn solve(&self, values: &mut [f64]) {
        let stages = self.backoff.stages;
        if stages.doublings == 0 || stages.last() == 0 {
            return values.fill(self.first_stage);
        }
        let mut busy_stations = Vec::with_capacity(values.len() / S::F64_LANES);
        for stations in values.chunks_exact(S::F64_LANES) {
            busy_stations.push(Real::load(self.error_prob.simd(), stations));
        }
        let mut roots = self.guesses(&busy_stations);
        let (mut open, mut steps): (Vec<usize>, _) = ((0..roots.len()).collect(), roots.clone());
        for _ in 0..MAX_PASSES {
            for &index in &open {
                steps[index] = self.step(busy_stations[index] - 1.0, roots[index]);
                roots[index] = roots[index].mul_add(steps[index].max(-0.75), roots[index]).min(self.highest());
            }
            let mut kept = 0;
            for place in 0..open.len() {
                open[kept] = open[place];
                kept += usize::from(!steps[open[place]].abs().le(LAST_STEP).all());
            }
            open.truncate(kept);
        }
        for index in open {
            roots[index] = self.solve_in_bracket(busy_stations[index] - 1.0);
        }
        for (lanes, roots) in values.chunks_exact_mut(S::F64_LANES).zip(&roots) {
            lanes.copy_from_slice(roots.lanes());
        }
    }

    /// The inverse of the root is smooth in the square root of the stations, once those are counted from a little
    /// below zero.
    #[inline(always)]
    fn guesses(&self, busy_stations: &[Real<S>]) -> Vec<Real<S>> {
        let (simd, shift) = (self.error_prob.simd(), self.backoff.window.lanes()[0] / 16.0);
        let most = busy_stations[busy_stations.len() - 1].lanes()[S::F64_LANES - 1].max(2.0);
        let [low, high] = [1.0, most].map(|stations| (stations + shift).sqrt());
        let (middle, radius, mut differences) = (0.5 * (low + high), 0.5 * (high - low), NODES);
        for (values, nodes) in differences.chunks_mut(S::F64_LANES).zip(NODES.chunks(S::F64_LANES)) {
            let others = Real::gather(simd, nodes, |node| (middle + radius * node).powi(2) - shift - 1.0);
            values.copy_from_slice(&(1.0 / self.solve_in_bracket(others)).lanes()[..nodes.len()]);
        }
        for order in 1..NODES.len() {
            for node in (order..NODES.len()).rev() {
                differences[node] = (differences[node] - differences[node - 1]) / (NODES[node] - NODES[node - order]);
            }
        }
        let mut guesses = busy_stations.to_vec();
        for guess in &mut guesses {
            let (place, mut inverse) = (((*guess + shift).sqrt() - middle) * (1.0 / radius), guess.constant(0.0));
            for (&node, &difference) in NODES.iter().zip(&differences).rev() {
                inverse = inverse.mul_add(place - node, difference);
            }
            *guess = 1.0 / inverse.max(1.0 / self.highest());
        }
        guesses
    }
}
