//! The distribution of Poisson arrivals in one service. The twin is `shaders/dcf/arrivals.wgsl`.

use super::series::{Series, Terms};
use crate::models::dcf::backoff::Backoff;
use crate::models::dcf::contention::Contention;
use crate::simd::{Real, Simd};

pub(super) const MIN_DIVIDED_WINDOW: f64 = 4.0;

/// The series in use, kept from one evaluation to the next so that nothing is allocated.
pub(super) struct Arrivals<S: Simd, T> {
    in_slot: Series<S, T>,
    /// In as many slots as the present window has.
    in_window: Series<S, T>,
    in_success: Series<S, T>,
    in_collision: Series<S, T>,
    /// In a collision or an attempt that is lost to errors, where there are any.
    in_failure: Series<S, T>,
    /// In a countdown, and later in a failure and the countdown that follows it.
    in_stage: Series<S, T>,
    /// From the start of service to the attempt of the present stage.
    so_far: Series<S, T>,
    in_service: Series<S, T>,
}

impl<S: Simd, T: Terms<S>> Arrivals<S, T> {
    pub fn new(terms: &T) -> Self {
        let series = || Series::new(terms.clone());
        Self {
            in_slot: series(),
            in_window: series(),
            in_success: series(),
            in_collision: series(),
            in_failure: series(),
            in_stage: series(),
            so_far: series(),
            in_service: series(),
        }
    }

    /// Takes the mean arrivals in the station's own success and collision.
    #[inline(always)]
    pub fn set_attempts(&mut self, in_success: Real<S>, in_collision: Real<S>) {
        self.in_success.set_poisson::<true>(in_success);
        if in_success.equals(in_collision).all() {
            self.in_collision.copy_from(&self.in_success);
        } else {
            self.in_collision.set_poisson::<true>(in_collision);
        }
    }

    /// A countdown of 0 to W − 1 slots and a uniform share of one slot make a uniform share of W slots. Dividing
    /// that share out loses ((W + 1)/(W − 1))^L roundings, so it is for short series and [`MIN_DIVIDED_WINDOW`] on.
    #[inline(always)]
    fn count_down_by_division<const TAILS: bool>(&mut self, window: Real<S>, per_slot: Real<S>) {
        /// Its square is within f64.
        const MIN_PER_SLOT: f64 = 1e-140;
        let per_slot = per_slot.max(MIN_PER_SLOT);
        let pairs = self.in_slot.set_poisson::<TAILS>(per_slot);
        self.in_slot.make_uniform::<TAILS>(per_slot, pairs);
        let pairs = self.in_window.set_poisson::<TAILS>(window * per_slot);
        self.in_stage.copy_from(&self.in_window);
        self.in_stage.make_uniform::<TAILS>(window * per_slot, pairs);
        self.in_stage.remove::<TAILS>(&self.in_slot);
    }

    /// Builds the first countdown from the window's binary digits: U_2w = U_w(1 + Π_w)/2, and
    /// U_(w+1) = (w·U_w + Π_w)/(w + 1). The lanes' windows must have equally many digits.
    #[inline(always)]
    fn count_down_by_digits<const TAILS: bool>(&mut self, window: Real<S>, per_slot: Real<S>) {
        self.in_slot.set_poisson::<TAILS>(per_slot);
        self.in_window.copy_from(&self.in_slot);
        let mut slots = window.constant(1.0);
        self.in_stage.set_none(slots);
        for digit in (0..(window.lanes()[0] as u32).ilog2()).rev() {
            slots += slots;
            self.in_stage.add::<TAILS, true>(&self.in_window);
            self.in_window.add_poisson::<TAILS>(None, slots * per_slot);
            let odd = ((slots + 1.0) * f64::from(1u32 << digit)).le(window);
            if odd.any() {
                let one_more = odd.select(1.0, 0.0);
                let newcomer = one_more / (slots + 1.0);
                slots += one_more;
                self.in_stage.mix::<TAILS>(1.0 - newcomer, newcomer, &self.in_window);
                // `so_far` is free until the stages begin. It holds one slot, or none in the even lanes.
                self.so_far.set_none(window.constant(1.0));
                self.so_far.mix::<TAILS>(1.0 - one_more, one_more, &self.in_slot);
                self.in_window.add_poisson::<TAILS>(Some(&self.so_far), slots * per_slot);
            }
        }
    }

    #[inline(always)]
    pub fn in_service<const TAILS: bool>(
        &mut self,
        rate: Real<S>,
        backoff: &Backoff<S>,
        contention: &Contention<S>,
    ) -> &Series<S, T> {
        let (p, stages) = (contention.attempt.failure_prob, backoff.stages);
        let per_slot = rate * contention.mean_slot;
        if T::IS_SHORT {
            self.count_down_by_division::<TAILS>(backoff.window, per_slot);
        } else {
            self.count_down_by_digits::<TAILS>(backoff.window, per_slot);
        }
        self.so_far.copy_from(&self.in_stage);
        let (collided, lost) = contention.attempt.failure_shares();
        let in_failure = if lost.gt(0.0).any() {
            self.in_failure.copy_from(&self.in_collision);
            self.in_failure.mix::<TAILS>(collided, lost, &self.in_success);
            &self.in_failure
        } else {
            &self.in_collision
        };
        self.in_stage.add::<TAILS, false>(in_failure);

        let one = p.constant(1.0);
        let mut reached = one;
        self.in_service.set_none(p.constant(0.0));
        for stage in 0..stages.last() {
            self.in_service.mix::<TAILS>(one, reached * contention.attempt.success_prob, &self.so_far);
            reached *= p;
            if stage < stages.doublings {
                self.in_stage.add::<TAILS, true>(&self.in_window);
            }
            if stage + 1 < stages.doublings {
                self.in_window.add_poisson::<TAILS>(None, backoff.window_at(stage + 1) * per_slot);
            }
            self.so_far.add::<TAILS, false>(&self.in_stage);
        }

        let is_endless = stages.retry_limit.is_none();
        if is_endless {
            self.so_far.add_repeatedly::<TAILS>(&self.in_stage, p, contention.attempt.success_prob);
        }
        self.in_service.mix::<TAILS>(
            one,
            if is_endless { reached } else { reached * contention.attempt.success_prob },
            &self.so_far,
        );
        self.in_service.add::<TAILS, false>(&self.in_success);
        if !is_endless {
            self.so_far.add::<TAILS, false>(in_failure);
            self.in_service.mix::<TAILS>(one, reached * p, &self.so_far);
        }
        &self.in_service
    }
}
