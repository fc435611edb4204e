//! A scan of all that the map needs besides its queue. It gives a first guess, and mostly shows that a root is the
//! only one, for about the price of one evaluation.
//!
//! τ is a root where η₀ equals R = q(A/τ − B), and F(τ) > τ where η₀ is less. Longer services lose a greater share of
//! the frames that arrive in them, so (1 − η₀)/ρ falls as ρ rises. Its value k at a root therefore bounds η₀ by
//! 1 − kρ: from above before the root, and from below after it. Where R + kρ passes 1 only at that root, so does F − τ.

use super::queue::attempt_prob_of;
use crate::models::dcf::cell::CellLanes;
use crate::models::dcf::contention::Contention;
use crate::models::dcf::fixed_point::{Folds, Root, SCAN_RATIO, Sides, TOP_INTENSITY};
use crate::simd::{Mask, Real, Simd, compiled};

/// How far R + kρ must stay from 1 at the samples, for their distance from the root, so as not to reach it between them.
const MARGIN: f64 = 0.04;
/// The guess takes a longer buffer to be this long, and a higher ρ to be this high, so that ρ^K stays within f64.
const MAX_BUFFER: usize = 64;
const MAX_UTILISATION: f64 = 1e4;

#[derive(Clone, Copy)]
struct ScanPoint<S: Simd> {
    intensity: Real<S>,
    /// R
    needed_empty: Real<S>,
    /// ρ
    utilisation: Real<S>,
}

/// It is kept from one vector of rows to the next, so that nothing is allocated.
pub(super) struct Sketch<S: Simd> {
    samples: Vec<ScanPoint<S>>,
    /// The lanes in which the bound holds: slots and services only grow longer along the scan.
    is_ordered: Mask<S>,
}

impl<S: Simd> Sketch<S> {
    pub fn new(simd: S) -> Self {
        Self { samples: Vec::new(), is_ordered: Mask::splat(simd, false) }
    }

    /// Scans to just past saturation, and returns about where the least root would lie if service were exponential.
    #[inline(never)]
    pub fn draw(&mut self, cell: &CellLanes<S>, rate: Real<S>, buffer: usize, folds: &Folds<S>) -> Root<S> {
        compiled(
            rate.simd(),
            #[inline(always)]
            || {
                let zero = rate.constant(0.0);
                let mut before = Spot::new(cell, rate, buffer, zero, (zero, cell.channel.view(zero, zero + 1.0, zero)));
                let mut guess = Root { low: zero, high: folds.scan_start(), intensity: zero, slope: zero - 1.0 };
                let mut is_found = Mask::splat(rate.simd(), false);
                self.is_ordered = !is_found;
                self.samples.clear();
                loop {
                    let here = Spot::new(cell, rate, buffer, guess.high, cell.channel.contend(guess.high));
                    self.samples.push(here.sample);
                    self.is_ordered &=
                        here.mean_slot.ge(before.mean_slot) & here.sample.utilisation.ge(before.sample.utilisation);

                    let falls = !is_found & here.gap.le(0.0);
                    let slope = (here.gap - before.gap) / (here.sample.intensity - before.sample.intensity);
                    guess.slope = falls.select(slope, guess.slope);
                    guess.intensity = falls.select(before.sample.intensity - before.gap / slope, guess.intensity);
                    is_found |= falls;

                    let goes_on = here.is_short_of_saturation & guess.high.lt(TOP_INTENSITY);
                    if !goes_on.any() {
                        return guess;
                    }
                    guess.high = goes_on.select(guess.high * SCAN_RATIO, guess.high);
                    before = here;
                }
            },
        )
    }

    /// The sides of a root on which there is no other. `busy_per_utilisation` is k.
    #[inline(never)]
    pub fn clear_sides(&self, root: Real<S>, busy_per_utilisation: Real<S>) -> Sides<S> {
        compiled(
            root.simd(),
            #[inline(always)]
            || {
                let mut clear = Sides { below: self.is_ordered, above: self.is_ordered };
                for sample in &self.samples {
                    let excess = busy_per_utilisation.mul_add(sample.utilisation, sample.needed_empty) - 1.0;
                    let distance = root - sample.intensity;
                    let is_clear = (excess * (root + sample.intensity) / distance).gt(MARGIN);
                    clear.below &= is_clear | sample.intensity.gt(SCAN_RATIO * root);
                    clear.above &= is_clear | root.gt(SCAN_RATIO * sample.intensity);
                }
                // No root lies past saturation, and only one before the scan's start.
                let is_one_stretch = self.samples[0].needed_empty.lt(0.0);
                Sides { below: clear.below | is_one_stretch, above: clear.above | is_one_stretch }
            },
        )
    }
}

struct Spot<S: Simd> {
    sample: ScanPoint<S>,
    mean_slot: Real<S>,
    /// F − τ with exponential service.
    gap: Real<S>,
    is_short_of_saturation: Mask<S>,
}

impl<S: Simd> Spot<S> {
    #[inline(always)]
    fn new(
        cell: &CellLanes<S>,
        rate: Real<S>,
        buffer: usize,
        intensity: Real<S>,
        (attempt_prob, contention): (Real<S>, Contention<S>),
    ) -> Self {
        let effort = cell.backoff.effort(&contention.attempt);
        let (utilisation, wakes) = (rate * effort.service_time(&contention), (rate * contention.mean_slot).decay().1);
        let (growth, mut lengths) = (utilisation.min(MAX_UTILISATION), rate.constant(1.0));
        for _ in 1..buffer.min(MAX_BUFFER) {
            lengths = lengths.mul_add(growth, 1.0);
        }
        let asleep = 1.0 - attempt_prob * (effort.countdown + 1.0);
        let needed_empty = wakes * asleep / (attempt_prob * effort.frames_per_attempt);
        Self {
            sample: ScanPoint { intensity, needed_empty, utilisation },
            mean_slot: contention.mean_slot,
            gap: attempt_prob_of(&effort, 1.0 / lengths, wakes) - attempt_prob,
            is_short_of_saturation: asleep.ge(0.0),
        }
    }
}
