//! What failed attempts add to an aggregate's attempts, slots and time.

use super::layout::Edca;
use super::number::{Lanes, Number, Time};

/// Means for one aggregate, until it is through or dropped.
#[derive(Clone, Copy)]
pub(super) struct Effort<L> {
    pub failure_prob: Number<L>,
    pub attempts: Number<L>,
    /// With the slots in which it is sent.
    pub slots: Number<L>,
    pub drop_prob: Number<L>,
    /// The attempts at the widest window, if it gets there.
    at_widest: Number<L>,
}

/// The time that a contender takes to count down.
#[derive(Clone, Copy)]
pub(super) struct Countdown<L> {
    /// AIFS, and the turns of those who have gathered in the busy period before it.
    pub start: Time<L>,
    /// One counted slot, with what others send in it.
    pub slot: Time<L>,
    /// The slots after a busy period in which others may send before this one counts.
    pub deferral: Number<L>,
    /// The factor on a slot in a retry, when the rival that it collided with has a wider window too.
    pub eased: Number<L>,
}

impl<L: Lanes> Countdown<L> {
    #[inline(always)]
    pub fn of(self, window: u32) -> Time<L> {
        let window = f64::from(window);
        let (slots, variance) = (0.5 * (window - 1.0) + self.deferral, (window * window - 1.0) / 12.0);
        Time {
            mean: self.slot.mean.mul_add(slots, self.start.mean),
            variance: self
                .slot
                .mean
                .squared()
                .mul_add(variance, self.slot.variance.mul_add(slots, self.start.variance)),
        }
    }

    #[inline(always)]
    fn in_retry(self) -> Self {
        Self { slot: Time { mean: self.slot.mean * self.eased, variance: self.slot.variance * self.eased }, ..self }
    }
}

impl Edca {
    /// The last stage whose window differs from the one before it.
    #[inline(always)]
    fn last_stage(self, retry_limit: Option<u32>) -> u32 {
        self.doublings.max(1).min(retry_limit.unwrap_or(u32::MAX))
    }

    #[inline(always)]
    fn window_at(self, stage: u32) -> u32 {
        self.window.saturating_mul(1 << stage.min(self.doublings))
    }
}

/// What retries mean to a packet, as sums over the ways in which it is delivered: their chance, and the first two
/// moments of its wait.
#[derive(Clone, Copy)]
pub(super) struct Delivered<L> {
    prob: Number<L>,
    /// The chance that it is not, summed apart so that a small one keeps its digits.
    pub dropped: Number<L>,
    time: Number<L>,
    square: Number<L>,
}

impl<L: Lanes> Delivered<L> {
    /// With `first` to wait before that.
    #[inline(always)]
    pub fn after(self, first: Time<L>) -> Self {
        let square = self.prob * first.square() + 2.0 * first.mean * self.time + self.square;
        Self { time: self.prob * first.mean + self.time, square, ..self }
    }

    #[inline(always)]
    pub fn plus(self, weight: Number<L>, other: Self) -> Self {
        Self {
            prob: self.prob + weight * other.prob,
            dropped: self.dropped + weight * other.dropped,
            time: self.time + weight * other.time,
            square: self.square + weight * other.square,
        }
    }

    #[inline(always)]
    pub fn at_once(prob: Number<L>) -> Self {
        Self { prob, dropped: prob.constant(0.0), time: prob.constant(0.0), square: prob.constant(0.0) }
    }

    #[inline(always)]
    pub fn wait(self) -> Time<L> {
        let per_delivered = 1.0 / (self.prob + 1e-12);
        Time::from_square(self.time * per_delivered, self.square * per_delivered)
    }
}

/// The chance that a buffer has room when `fills` times as much as it holds is expected to have come.
#[inline(always)]
fn has_room<L: Lanes>(fills: Number<L>) -> Number<L> {
    1.0 / (1.0 + fills.min(1e4).powi(4))
}

/// Retries as packets meet them.
pub(super) struct Retried<L> {
    /// One that is in the first attempt.
    pub from_first: Delivered<L>,
    /// Those that join a later one, weighted by the mean time in which they do; and that time.
    pub joining: Delivered<L>,
    pub time: Number<L>,
}

impl<L: Lanes> Effort<L> {
    /// `filling` is the time in which arrivals fill the buffer.
    #[inline(always)]
    pub fn retried(
        self,
        edca: Edca,
        retry_limit: Option<u32>,
        failure: Time<L>,
        countdown: Countdown<L>,
        filling: Number<L>,
    ) -> Retried<L> {
        const STAGES_AT_WIDEST: u32 = 6;
        let countdown = countdown.in_retry();
        let (fails, zero) = (self.failure_prob, self.failure_prob.constant(0.0));
        let last = retry_limit.unwrap_or(u32::MAX).min(edca.doublings + STAGES_AT_WIDEST);
        let mut ahead = Delivered {
            dropped: if retry_limit == Some(last) { fails } else { zero },
            ..Delivered::at_once(1.0 - fails)
        };
        if retry_limit != Some(last) {
            let (widest, repeats) = (failure + countdown.of(edca.window_at(last)), self.at_widest);
            let rest = Time {
                mean: repeats * widest.mean,
                variance: repeats * (widest.variance + (repeats - 1.0) * widest.mean.squared()),
            };
            let dropped = match retry_limit {
                Some(limit) => fails.powi(limit - last),
                None => zero,
            };
            ahead = ahead.plus(fails, Delivered { dropped, ..Delivered::at_once(1.0 - dropped) }.after(rest));
        }
        let (mut joining, mut time, mut elapsed) = (Delivered::at_once(zero), zero, zero);
        for stage in 1..=last {
            elapsed += failure.mean + countdown.of(edca.window_at(stage)).mean;
        }
        for stage in (1..=last).rev() {
            let own = failure + countdown.of(edca.window_at(stage));
            let accepted = own.mean * has_room((elapsed - 0.51 * own.mean) / filling);
            joining = Delivered::at_once(zero).plus(fails, joining.plus(accepted, ahead.after(own.residual())));
            (time, elapsed) = (fails * (time + accepted), elapsed - own.mean);
            ahead = Delivered::at_once(1.0 - fails).plus(fails, ahead.after(own));
        }
        Retried { from_first: ahead, joining, time }
    }

    #[inline(always)]
    pub fn new(edca: Edca, retry_limit: Option<u32>, failure_prob: Number<L>) -> Self {
        let (last, zero) = (edca.last_stage(retry_limit), failure_prob.constant(0.0));
        let beyond = match retry_limit {
            Some(limit) => failure_prob.powi(limit + 1 - last),
            None => zero,
        };
        let at_widest = (1.0 - beyond) / (1.0 - failure_prob);
        let (mut attempts, mut slots) = (at_widest, at_widest * (0.5 * (f64::from(edca.window_at(last)) + 1.0)));
        for stage in (0..last).rev() {
            attempts = failure_prob.mul_add(attempts, 1.0);
            slots = failure_prob.mul_add(slots, 0.5 * (f64::from(edca.window_at(stage)) + 1.0));
        }
        Self { failure_prob, attempts, slots, drop_prob: beyond * failure_prob.powi(last), at_widest }
    }

    /// The part of the retries' mean time in which arrivals still find room, if they fill the buffer in `filling`.
    #[inline(always)]
    pub fn accepting(
        self,
        edca: Edca,
        retry_limit: Option<u32>,
        failure: Number<L>,
        countdown: Countdown<L>,
        filling: Number<L>,
    ) -> Number<L> {
        let countdown = countdown.in_retry();
        let (last, zero, per_filling) = (edca.last_stage(retry_limit), failure.constant(0.0), 1.0 / filling);
        let [mut reached, mut elapsed, mut all, mut accepted] = [self.failure_prob, zero, zero + 1e-12, zero + 1e-12];
        for stage in 1..=last {
            let mut own = failure + countdown.of(edca.window_at(stage)).mean;
            if stage == last {
                own *= self.at_widest;
            }
            accepted += reached * own * has_room((elapsed + 0.65 * own) * per_filling);
            (all, elapsed, reached) = (all + reached * own, elapsed + own, reached * self.failure_prob);
        }
        accepted / all
    }

    /// From the start of the first attempt to the start of the last.
    #[inline(always)]
    pub fn retries(self, edca: Edca, retry_limit: Option<u32>, failure: Time<L>, countdown: Countdown<L>) -> Time<L> {
        let (last, countdown) = (edca.last_stage(retry_limit), countdown.in_retry());
        if last == 0 {
            return Time::fixed(self.attempts.constant(0.0));
        }
        let (widest, repeats) = (failure + countdown.of(edca.window_at(last)), self.at_widest);
        let mut spread = repeats * (repeats - 1.0);
        if let Some(limit) = retry_limit {
            spread = spread.min((repeats - 1.0) * (f64::from(limit + 1 - last) - repeats).max(0.0));
        }
        let mut later =
            Time { mean: repeats * widest.mean, variance: repeats * widest.variance + spread * widest.mean.squared() };
        for stage in (1..last).rev() {
            later = failure + countdown.of(edca.window_at(stage)) + later.with_chance(self.failure_prob);
        }
        later.with_chance(self.failure_prob)
    }
}
