//! Where a cell's folds can lie, as far as its timing and window tell. `docs/internals/solver.md` gives the margins.

use crate::models::dcf::contention::Channel;
use crate::simd::{Mask, Real, Simd};

/// A fold is at least this many times the gap's slope away, relatively: in most cells, and in those with sharp folds.
pub(super) const FOLD_DISTANCE: f64 = 0.75;
pub(super) const SHARP_FOLD_DISTANCE: f64 = 0.05;
/// Windows below this are small.
const SMALL_BELOW: f64 = 16.0;

/// What shapes the folds. With classes, these are the longest times and the smallest window.
#[derive(Clone, Copy)]
pub(crate) struct Folds<S: Simd> {
    pub channel: Channel<S>,
    pub window: Real<S>,
}

impl<S: Simd> Folds<S> {
    /// An intensity well below the first fold, so that at most one root lies under it.
    ///
    /// That fold is mostly at the peak of the throughput, near √(2σ/T_c)/n. It comes sooner where a few stations send
    /// frames that are far longer than a collision, and where a slot is longer than one.
    #[inline(always)]
    pub(super) fn scan_start(&self) -> Real<S> {
        let Channel { stations, slot, success, collision } = self.channel;
        let squared = (2.0 * slot / collision.max(2.0 * success / stations)).min(collision / slot).min(1.0);
        (0.4 * squared.sqrt() / stations).max(1e-20)
    }

    /// From one intensity of the scan to the next. Where collisions cost next to nothing, as with RTS/CTS and long
    /// frames, the curve of loads is flat, and the last fold shows only just short of saturation.
    #[inline(always)]
    pub(super) fn scan_ratio(&self) -> Real<S> {
        let Channel { stations, success, collision, .. } = self.channel;
        let most_collisions = self.window.lt(SMALL_BELOW).select(4.0, 32.0).max(0.1 * stations);
        success.gt(most_collisions * collision).select(1.05, 1.4)
    }

    /// Small windows and long slots bend the curve of loads quickly, and a window of 1 can give it two bands.
    #[inline(always)]
    pub(super) fn are_sharp(&self) -> Mask<S> {
        self.window.lt(SMALL_BELOW) | self.channel.slot.gt(0.3 * self.channel.collision)
    }
}
