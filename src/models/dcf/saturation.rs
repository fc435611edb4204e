//! Stations that always have a frame, under either rule of backoff: τ = A/B.

use super::backoff::{Backoff, Effort};
use super::contention::{Attempt, Channel, Contention};
use super::fixed_point::{CERTAIN_INTENSITY, Equation, Evaluation, Root, TOP_INTENSITY};
use crate::simd::{Mask, Real, Simd, compiled};

#[derive(Clone, Copy)]
pub(crate) struct Saturation<S: Simd> {
    pub channel: Channel<S>,
    pub backoff: Backoff<S>,
    /// A success halves the window, in place of resetting it.
    pub didd: bool,
}

#[inline(always)]
pub(crate) fn effort_under<S: Simd>(backoff: &Backoff<S>, didd: bool, attempt: &Attempt<S>) -> Effort<S> {
    if didd { backoff.didd_effort(attempt) } else { backoff.effort(attempt) }
}

impl<S: Simd> Equation<S> for Saturation<S> {
    fn evaluate(&mut self, intensity: Real<S>) -> Evaluation<S> {
        compiled(
            intensity.simd(),
            #[inline(always)]
            || {
                let (attempt_prob, contention) = self.channel.contend(intensity);
                let ceiling = self.effort(&contention).saturated_attempt_prob();
                Evaluation { intensity, attempt_prob, gap: ceiling - attempt_prob, ceiling }
            },
        )
    }
}

impl<S: Simd> Saturation<S> {
    #[inline(always)]
    pub fn effort(&self, contention: &Contention<S>) -> Effort<S> {
        effort_under(&self.backoff, self.didd, &contention.attempt)
    }

    /// The service time's mean and deviation.
    #[inline(always)]
    pub fn service(&self, contention: &Contention<S>) -> [Real<S>; 2] {
        let deviation = match self.didd {
            true => self.backoff.didd_service_deviation(contention),
            false => self.backoff.service_deviation(contention),
        };
        [self.effort(contention).service_time(contention), deviation]
    }

    /// τ, the contention there, and the lanes that settled.
    #[inline(always)]
    pub fn solve(mut self) -> (Real<S>, Contention<S>, Mask<S>) {
        // τ ≤ 2/(W + 1), so s ≤ τ/(1 − τ) ≤ 2/(W − 1).
        let top = self.evaluate((2.0 / (self.backoff.window - 1.0)).min(TOP_INTENSITY));
        let origin = self.evaluate(top.gap.constant(0.0));
        let mut root = Root::between(&mut self, (origin.intensity, origin.gap), (top.intensity, top.gap));
        root.intensity = top.gap.gt(0.0).select(CERTAIN_INTENSITY, root.intensity);
        let settled = root.settle(
            #[inline(always)]
            |intensity| self.evaluate(intensity),
        );
        let (attempt_prob, contention) = self.channel.contend(root.intensity);
        (attempt_prob, contention, settled)
    }
}
