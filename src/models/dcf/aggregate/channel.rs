//! What the other stations do to the watched one: the frames that arrive while it waits, and while it fails.

use super::counts::{Counts, Room};
use super::station::Station;

/// Where 1 − p is smaller, it is taken as this, so that an endless stage has a finite number of attempts.
pub(super) const MIN_CLEAR_PROB: f64 = 1e-200;

pub(super) struct Channel {
    /// p
    pub collision_prob: f64,
    /// 1 − p
    pub clear_prob: f64,
    /// For each window that is reached, the arrivals in AIFS and the countdown.
    pub in_waits: Vec<Counts>,
    /// For each k, the arrivals in an attempt that fails, weighted by the chance of that.
    pub in_failures: Vec<Counts>,
    /// The queue at the attempt of a station that was asleep,
    pub on_waking: Counts,
    /// and the mean slots from falling asleep until that attempt.
    pub slots_asleep: f64,
}

impl Channel {
    /// The others send with the chance τ, and `size_probs` is the law s of what they send.
    pub fn new(station: &Station, attempt_prob: f64, size_probs: &[f64]) -> Self {
        let (room, others) = (station.room, station.others);
        let intensity = (-libm::log1p(-attempt_prob)).min(f64::MAX);
        let collision_prob = -libm::expm1(-others * intensity);
        let clear_prob = libm::exp(-others * intensity).max(MIN_CLEAR_PROB);
        let one_sends = others * attempt_prob * libm::exp(-(others - 1.0).max(0.0) * intensity);
        let several_send = (collision_prob - one_sends).max(0.0);

        // A collision is taken to be of two, so its size is the larger of two draws.
        let (mut in_busy_slot, mut smaller_prob) = (Counts::empty(room), 0.0);
        let mut no_larger_probs = Vec::with_capacity(size_probs.len());
        for (size, &size_prob) in station.sizes.iter().zip(size_probs) {
            in_busy_slot.mix(one_sends * size_prob, &size.in_exchange);
            in_busy_slot.mix(several_send * size_prob * (2.0 * smaller_prob + size_prob), &size.in_collision);
            smaller_prob += size_prob;
            no_larger_probs.push(smaller_prob);
        }
        let in_busy_slot = in_busy_slot.plus(&station.in_aifs);
        let mut in_slot = in_busy_slot.clone();
        in_slot.mix(clear_prob, &station.in_idle_slot);

        let (mut in_failures, mut with_larger) = (Vec::with_capacity(size_probs.len()), Counts::empty(room));
        for (index, size) in station.sizes.iter().enumerate().rev() {
            let mut in_failure = with_larger.clone();
            in_failure.mix(collision_prob * no_larger_probs[index], &size.in_own_collision);
            in_failure.mix(clear_prob * size.lost_prob, &size.in_exchange);
            in_failures.push(in_failure);
            with_larger.mix(collision_prob * size_probs[index], &size.in_own_collision);
        }
        in_failures.reverse();

        // A frame that comes in an idle slot is sent next. One that finds the channel busy draws a count.
        let mut countdown = Countdown::new(room, station.window, &in_slot);
        let (wake_prob, woken_by_busy) = (in_slot.at_least(1), in_busy_slot.without_below(1));
        let mut on_waking = woken_by_busy.clone().scaled(1.0 / wake_prob).plus(&countdown.in_count);
        on_waking.mix(clear_prob / wake_prob, &station.in_idle_slot.without_below(1));
        let slots_asleep = (1.0 + woken_by_busy.weight() * 0.5 * f64::from(station.window - 1)) / wake_prob;

        countdown.in_count = countdown.in_count.plus(&station.in_aifs);
        let mut in_waits = vec![countdown.in_count.clone()];
        for stage in 0..station.stages.last().min(station.stages.doublings) {
            if stage > 0 {
                countdown.double_window();
            }
            countdown.double_count();
            in_waits.push(countdown.in_count.clone());
        }
        Self { collision_prob, clear_prob, in_waits, in_failures, on_waking, slots_asleep }
    }
}

/// The arrivals in a count drawn from a window of w slots, and in all w.
struct Countdown {
    in_count: Counts,
    in_window: Counts,
}

impl Countdown {
    /// From the window's binary digits: U_2w = U_w(1 + Π_w)/2, and U_(w+1) = (w·U_w + Π_w)/(w + 1).
    fn new(room: Room, window: u32, in_slot: &Counts) -> Self {
        let mut countdown = Self { in_count: Counts::certain(room, 0), in_window: in_slot.clone() };
        for digit in (0..window.ilog2()).rev() {
            countdown.double_count();
            countdown.double_window();
            if (window >> digit) % 2 == 1 {
                let newcomer = 1.0 / f64::from(window >> digit);
                countdown.in_count = countdown.in_count.scaled(1.0 - newcomer);
                countdown.in_count.mix(newcomer, &countdown.in_window);
                countdown.in_window = countdown.in_window.plus(in_slot);
            }
        }
        countdown
    }

    fn double_count(&mut self) {
        let mut both_halves = self.in_count.plus(&self.in_window);
        both_halves.mix(1.0, &self.in_count);
        self.in_count = both_halves.scaled(0.5);
    }

    fn double_window(&mut self) {
        let doubled = self.in_window.plus(&self.in_window);
        // Each squaring would double the rounding in the total weight.
        let weight = doubled.weight();
        self.in_window = doubled.scaled(1.0 / weight);
    }
}
