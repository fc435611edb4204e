//! A backoff slot: what it may hold, and how long it lasts on average.

use crate::simd::{Real, Scalar, Simd, scalar};

/// How long each kind of slot lasts.
#[derive(Clone, Copy)]
pub(crate) struct Durations<S: Simd> {
    /// σ
    pub slot: Real<S>,
    /// T_s, which an attempt that is lost to errors lasts too.
    pub success: Real<S>,
    /// T_c
    pub collision: Real<S>,
}

/// The chances that no station sends in a slot, that one does, and that several do.
#[derive(Clone, Copy)]
pub(crate) struct SlotLaw<S: Simd> {
    pub idle: Real<S>,
    pub success: Real<S>,
    pub collision: Real<S>,
}

/// E, from the chance of an idle slot and the mean time that transmissions fill.
#[inline(always)]
pub(crate) fn mean_slot<S: Simd>(idle_prob: Real<S>, slot: Real<S>, busy_time: Real<S>) -> Real<S> {
    idle_prob.mul_add(slot, busy_time)
}

impl<S: Simd> SlotLaw<S> {
    /// The part of E that transmissions fill.
    #[inline(always)]
    pub fn busy_time(&self, durations: &Durations<S>) -> Real<S> {
        self.success.mul_add(durations.success, self.collision * durations.collision)
    }

    /// E
    #[inline(always)]
    pub fn mean(&self, durations: &Durations<S>) -> Real<S> {
        mean_slot(self.idle, durations.slot, self.busy_time(durations))
    }

    #[inline(always)]
    pub fn variance(&self, durations: &Durations<S>) -> Real<S> {
        let mean = self.mean(durations);
        let (idle, success, collision) = (durations.slot - mean, durations.success - mean, durations.collision - mean);
        self.idle * (idle * idle) + self.success * (success * success) + self.collision * (collision * collision)
    }
}

impl SlotLaw<Scalar> {
    /// Among stations that each have their own τ.
    pub fn of_senders(attempt_probs: impl Iterator<Item = f64>) -> Self {
        let alone = Self { idle: scalar(1.0), success: scalar(0.0), collision: scalar(0.0) };
        attempt_probs.fold(alone, |Self { idle, success, collision }, sends| Self {
            idle: idle * (1.0 - sends),
            success: success * (1.0 - sends) + idle * sends,
            collision: collision + success * sends,
        })
    }
}
