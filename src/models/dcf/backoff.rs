//! The backoff stages: attempts and slots for a frame, and the moments of its service time.
//!
//! Here p is the chance that an attempt fails, by collision or by errors.
//!
//! Everything is a sum over stages, since the papers' closed forms are 0/0 at p = ½. Sums are taken for
//! each attempt, not each frame, so that they stay finite as p → 1. The twin is `shaders/dcf/backoff.wgsl`.

use super::contention::{Attempt, Contention};
use crate::simd::{Real, Simd};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Stages {
    /// m
    pub doublings: u32,
    /// r
    pub retry_limit: Option<u32>,
}

impl Stages {
    /// From the parameters' values, where no limit is infinity.
    pub fn new(doublings: f64, retry_limit: f64) -> Self {
        Self { doublings: doublings as u32, retry_limit: retry_limit.is_finite().then_some(retry_limit as u32) }
    }

    /// The last stage that differs from the next: r, or the one that repeats without end.
    #[inline(always)]
    pub fn last(self) -> u32 {
        self.retry_limit.unwrap_or(self.doublings)
    }
}

#[derive(Clone, Copy)]
pub(crate) struct Backoff<S: Simd> {
    /// W
    pub window: Real<S>,
    pub stages: Stages,
}

#[derive(Clone, Copy)]
pub(crate) struct Effort<S: Simd> {
    /// (B − A)/A: the slots counted down before an attempt.
    pub countdown: Real<S>,
    /// 1/A
    pub frames_per_attempt: Real<S>,
    /// p^(r+1)
    pub drop_prob: Real<S>,
}

impl<S: Simd> Effort<S> {
    /// A/B: τ for a station that always has a frame.
    #[inline(always)]
    pub fn saturated_attempt_prob(&self) -> Real<S> {
        1.0 / (self.countdown + 1.0)
    }

    #[inline(always)]
    pub fn service_time(&self, contention: &Contention<S>) -> Real<S> {
        self.countdown.mul_add(contention.mean_slot, contention.attempt_time()) / self.frames_per_attempt
    }
}

/// The mean and variance of the time left from the start of a stage, each scaled against overflow.
#[derive(Clone, Copy)]
struct Remaining<S: Simd> {
    scale: Real<S>,
    mean: Real<S>,
    variance: Real<S>,
}

/// A failed attempt lasts T_c if it collided, and T_s if it was lost to errors.
struct Failure<S: Simd> {
    /// Its mean time, less T_s.
    excess: Real<S>,
    /// The variance of its time, times its chance.
    spread: Real<S>,
}

impl<S: Simd> Failure<S> {
    #[inline(always)]
    fn under(contention: &Contention<S>) -> Self {
        let difference = contention.collision - contention.success;
        let excess = contention.attempt.failure_shares().0 * difference;
        Self { excess, spread: contention.attempt.lost_prob * excess * difference }
    }
}

impl<S: Simd> Backoff<S> {
    /// W_j
    #[inline(always)]
    pub fn window_at(&self, stage: u32) -> Real<S> {
        self.window * f64::from(1u32 << stage.min(self.stages.doublings))
    }

    /// Binary exponential backoff: every frame starts at stage 0.
    #[inline(always)]
    pub fn effort(&self, attempt: &Attempt<S>) -> Effort<S> {
        let zero = self.window.constant(0.0);
        let (mut reached, mut attempts, mut countdown) = (zero + 1.0, zero, zero);
        for stage in 0..self.stages.retry_limit.map_or(self.stages.doublings, |limit| limit + 1) {
            attempts += reached;
            countdown = reached.mul_add(self.window_at(stage) - 1.0, countdown);
            reached *= attempt.failure_prob;
        }
        if self.stages.retry_limit.is_some() {
            let frames_per_attempt = 1.0 / attempts;
            return Effort { countdown: 0.5 * countdown * frames_per_attempt, frames_per_attempt, drop_prob: reached };
        }
        let in_last_stage = reached * (self.window_at(self.stages.doublings) - 1.0);
        Effort {
            countdown: 0.5 * countdown.mul_add(attempt.success_prob, in_last_stage),
            frames_per_attempt: attempt.success_prob,
            drop_prob: zero,
        }
    }

    /// The share of attempts made at `stage` under DIDD, where a success halves the window, up to a common
    /// factor: (p/(1 − p))^stage, multiplied through by (1 − p)^m.
    #[inline(always)]
    pub fn didd_weight(&self, stage: u32, failure_prob: Real<S>, success_prob: Real<S>) -> Real<S> {
        let mut weight = self.window.constant(1.0);
        for step in 0..self.stages.doublings {
            weight *= if step < stage { failure_prob } else { success_prob };
        }
        weight
    }

    /// As [`Self::effort`], under DIDD, which has no retry limit.
    #[inline(always)]
    pub fn didd_effort(&self, attempt: &Attempt<S>) -> Effort<S> {
        let zero = self.window.constant(0.0);
        let (mut total, mut countdown) = (zero, zero);
        for stage in 0..=self.stages.doublings {
            let weight = self.didd_weight(stage, attempt.failure_prob, attempt.success_prob);
            total += weight;
            countdown = weight.mul_add(self.window_at(stage) - 1.0, countdown);
        }
        Effort { countdown: 0.5 * countdown / total, frames_per_attempt: attempt.success_prob, drop_prob: zero }
    }

    /// The mean and variance of a stage's countdown, in seconds.
    #[inline(always)]
    fn countdown_moments(&self, stage: u32, mean_slot: Real<S>) -> (Real<S>, Real<S>) {
        let window = self.window_at(stage);
        let mean = 0.5 * (window - 1.0) * mean_slot;
        (mean, mean * (window + 1.0) * mean_slot * (1.0 / 6.0))
    }

    #[inline(always)]
    fn last_stage(&self, contention: &Contention<S>, failure: &Failure<S>) -> Remaining<S> {
        let zero = self.window.constant(0.0);
        if let Some(limit) = self.stages.retry_limit {
            return self.stage_before(
                limit,
                Remaining { scale: zero + 1.0, mean: zero, variance: zero },
                contention,
                failure,
            );
        }
        // The stage leads to itself. Its equations, solved and scaled by 1 − p.
        let scale = contention.attempt.success_prob;
        let (wait, wait_variance) = self.countdown_moments(self.stages.doublings, contention.mean_slot);
        let (mean, wait_variance) = (wait + contention.attempt_time(), wait_variance + failure.spread);
        let setback = scale.mul_add(failure.excess, mean);
        Remaining {
            scale,
            mean,
            variance: scale.mul_add(wait_variance, contention.attempt.failure_prob * setback * setback),
        }
    }

    /// The law of total variance, over whether the attempt at `stage` fails.
    #[inline(always)]
    fn stage_before(
        &self,
        stage: u32,
        next: Remaining<S>,
        contention: &Contention<S>,
        failure: &Failure<S>,
    ) -> Remaining<S> {
        let (scale, p) = (next.scale, contention.attempt.failure_prob);
        let (wait, wait_variance) = self.countdown_moments(stage, contention.mean_slot);
        let setback = scale.mul_add(failure.excess, next.mean);
        let from_failure = (contention.attempt.success_prob * setback).mul_add(setback, next.variance);
        Remaining {
            scale,
            mean: scale.mul_add(wait + contention.attempt_time(), p * next.mean),
            variance: (scale * scale).mul_add(wait_variance + failure.spread, p * from_failure),
        }
    }

    #[inline(always)]
    pub fn service_deviation(&self, contention: &Contention<S>) -> Real<S> {
        let failure = Failure::under(contention);
        let mut remaining = self.last_stage(contention, &failure);
        for stage in (0..self.stages.last()).rev() {
            remaining = self.stage_before(stage, remaining, contention, &failure);
        }
        remaining.variance.sqrt() / remaining.scale
    }

    /// Under DIDD a frame starts one stage below the last success, so its time is a mixture.
    #[inline(always)]
    pub fn didd_service_deviation(&self, contention: &Contention<S>) -> Real<S> {
        let zero = self.window.constant(0.0);
        let failure = Failure::under(contention);
        let mut remaining = self.last_stage(contention, &failure);
        let (mut total, mut mean, mut spread) = (zero, zero, zero);
        for success_stage in (0..=self.stages.doublings).rev() {
            if success_stage > 0 {
                remaining = self.stage_before(success_stage - 1, remaining, contention, &failure);
            }
            // West's weighted update of a mean and a sum of squares.
            let weight =
                self.didd_weight(success_stage, contention.attempt.failure_prob, contention.attempt.success_prob);
            let share = weight / (total + weight).max(f64::MIN_POSITIVE);
            let offset = remaining.mean - mean;
            spread += weight * remaining.variance + total * share * offset * offset;
            mean = share.mul_add(offset, mean);
            total += weight;
        }
        (spread / total).sqrt() / remaining.scale
    }
}
