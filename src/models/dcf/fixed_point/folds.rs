//! Where a cell's folds can lie, as far as its timing and window tell. `docs/internals/solver.md` gives the margins.

use crate::contract::constants;
use crate::models::dcf::contention::Channel;
use crate::models::dcf::slot::Durations;
use crate::simd::{Mask, Real, Simd};

/// A fold is at least this many times the gap's slope away, relatively: in most cells, and in those with sharp folds.
pub(super) const FOLD_DISTANCE: f64 = 0.75;
pub(super) const SHARP_FOLD_DISTANCE: f64 = 0.05;
/// Windows below this are small.
const SMALL_BELOW: f64 = 16.0;
/// The scan starts at this share of the intensity at which the first fold is expected.
const SCAN_MARGIN: f64 = 0.4;
pub(crate) const SCAN_RATIO: f64 = 1.4;
const FINE_SCAN_RATIO: f64 = 1.05;
/// Where a dip in the scan is probed.
pub(super) const GOLDEN_SECTION: f64 = 0.381_966_011_250_105;
/// The scan is fine where a success is longer than this many collisions, and than so many for each station.
const MAX_COLLISIONS: f64 = 32.0;
const MAX_COLLISIONS_WITH_SMALL_WINDOW: f64 = 4.0;
const MAX_COLLISIONS_PER_STATION: f64 = 0.1;

/// What `shaders/dcf/branches.wgsl` shares with its twin.
pub(crate) fn scan_constants() -> String {
    constants!(SMALL_BELOW, SCAN_MARGIN, SCAN_RATIO, GOLDEN_SECTION)
        + &constants!(MAX_COLLISIONS, MAX_COLLISIONS_WITH_SMALL_WINDOW, MAX_COLLISIONS_PER_STATION)
}

/// What shapes the folds. With classes, these are the longest times and the smallest window.
#[derive(Clone, Copy)]
pub(crate) struct Folds<S: Simd> {
    pub channel: Channel<S>,
    pub window: Real<S>,
}

impl<S: Simd> Folds<S> {
    /// An intensity well below the first fold, so that at most one root lies under it.
    #[inline(always)]
    pub fn scan_start(&self) -> Real<S> {
        (SCAN_MARGIN * self.first_expected()).max(1e-20)
    }

    /// The first fold is mostly at the peak of the throughput, near √(2σ/T_c)/n. It comes sooner where a few stations send
    /// frames that are far longer than a collision, and where a slot is longer than one.
    #[inline(always)]
    pub(super) fn first_expected(&self) -> Real<S> {
        let Channel { stations, durations: Durations { slot, success, collision }, .. } = self.channel;
        let squared = (2.0 * slot / collision.max(2.0 * success / stations)).min(collision / slot).min(1.0);
        squared.sqrt() / stations
    }

    /// From one intensity of the scan to the next. Where collisions cost next to nothing, as with RTS/CTS and long
    /// frames, the curve of loads is flat, and the last fold shows only just short of saturation.
    #[inline(always)]
    pub(super) fn scan_ratio(&self) -> Real<S> {
        let Channel { stations, durations: Durations { success, collision, .. }, .. } = self.channel;
        let by_window = self.window.lt(SMALL_BELOW).select(MAX_COLLISIONS_WITH_SMALL_WINDOW, MAX_COLLISIONS);
        let most_collisions = by_window.max(MAX_COLLISIONS_PER_STATION * stations);
        success.gt(most_collisions * collision).select(FINE_SCAN_RATIO, SCAN_RATIO)
    }

    /// The lanes whose curve of loads bends slowly enough for a kernel's guess and its bounds.
    #[inline(always)]
    pub(super) fn are_plain(&self) -> Mask<S> {
        !self.are_sharp() & self.scan_ratio().equals(SCAN_RATIO)
    }

    /// Small windows and long slots bend the curve of loads quickly, and a window of 1 can give it two bands.
    #[inline(always)]
    pub(super) fn are_sharp(&self) -> Mask<S> {
        self.window.lt(SMALL_BELOW) | self.channel.durations.slot.gt(0.3 * self.channel.durations.collision)
    }
}
