//! Finding the wanted branch, and whether there is another, with no knowledge of neighbouring points.
//!
//! A coarse scan brackets one root. Dividing the gap by the distance to that root leaves a function that is
//! positive everywhere unless there are more roots, and whose dips the scan can see even when those roots
//! lie closer together than its steps. Each dip is narrowed until its sign is certain.

use super::folds::GOLDEN_SECTION;
use super::{Branch, CERTAIN_INTENSITY, Equation, Evaluation, Folds, Root, TOP_INTENSITY};
use crate::simd::{Mask, Real, Simd};

/// Closer to the root than this, relatively, the quotient is rounding and the root's slope stands in for it.
const BESIDE_ROOT: f64 = 1e-7;
const MAX_NARROWINGS: usize = 40;

/// A sample of the scan, and the lanes whose scan had not yet ended.
pub(super) type Scan<S> = Vec<(Evaluation<S>, Mask<S>)>;

/// The root on `branch`, and whether the other branch differs.
#[inline(always)]
pub(super) fn find<S: Simd>(
    equation: &mut dyn Equation<S>,
    folds: &Folds<S>,
    branch: Branch,
    scan: &mut Scan<S>,
) -> (Root<S>, Mask<S>) {
    take_scan(equation, folds, scan);
    let (mut bracket, found) = coarse_bracket(equation, branch, scan);
    let mut other_branch = Mask::splat(folds.window.simd(), false);
    let mut first_root: Option<(Root<S>, Mask<S>)> = None;
    // At most twice round. One place that solves keeps the kernel small.
    loop {
        let mut root = Root::between_with_care(equation, bracket.low, bracket.high, first_root.is_some());
        if let Some((first, moved)) = first_root {
            root.intensity = moved.select(root.intensity, first.intensity);
            root.slope = moved.select(root.slope, first.slope);
            return (root, other_branch);
        }
        root.intensity = found.select(root.intensity, CERTAIN_INTENSITY);
        root.slope = found.select(root.slope, -1.0);
        let moved;
        (other_branch, moved) = look_for_other_roots(equation, &root, branch, scan, &mut bracket);
        if !moved.any() {
            return (root, other_branch);
        }
        first_root = Some((root, moved));
    }
}

/// Two (intensity, gap) pairs, with a falling root between them.
struct Bracket<S: Simd> {
    low: (Real<S>, Real<S>),
    high: (Real<S>, Real<S>),
}

impl<S: Simd> Bracket<S> {
    #[inline(always)]
    fn set(&mut self, lanes: Mask<S>, low: (Real<S>, Real<S>), high: (Real<S>, Real<S>)) {
        self.low = (lanes.select(low.0, self.low.0), lanes.select(low.1, self.low.1));
        self.high = (lanes.select(high.0, self.high.0), lanes.select(high.1, self.high.1));
    }
}

/// Scans until two samples lie past saturation, so that a dip just short of it has a sample on each side.
#[inline(always)]
fn take_scan<S: Simd>(equation: &mut dyn Equation<S>, folds: &Folds<S>, scan: &mut Scan<S>) {
    scan.clear();
    let (mut intensity, ratio) = (folds.scan_start(), folds.scan_ratio());
    let mut live = Mask::splat(intensity.simd(), true);
    let mut was_past = !live;
    while live.any() {
        let sample = equation.evaluate(intensity);
        scan.push((sample, live));
        live &= !was_past & intensity.lt(TOP_INTENSITY);
        was_past = sample.attempt_prob.gt(sample.ceiling);
        intensity = live.select((intensity * ratio).min(TOP_INTENSITY), intensity);
    }
}

/// The scan's first or last fall through zero. Lanes without one have their root at τ = 1.
#[inline(always)]
fn coarse_bracket<S: Simd>(equation: &mut dyn Equation<S>, branch: Branch, scan: &Scan<S>) -> (Bracket<S>, Mask<S>) {
    let first = scan[0].0;
    let zero = first.gap.constant(0.0);
    let origin_gap = if first.gap.gt(0.0).all() { zero + 1.0 } else { equation.evaluate(zero).gap };
    let mut previous = (zero, origin_gap);
    let mut bracket = Bracket { low: previous, high: previous };
    let mut found = Mask::splat(zero.simd(), false);
    for &(sample, live) in scan {
        let here = (sample.intensity, sample.gap);
        let falls = live & previous.1.gt(0.0) & here.1.le(0.0);
        bracket.set(if branch == Branch::Low { falls & !found } else { falls }, previous, here);
        found |= falls;
        previous = here;
    }
    (bracket, if branch == Branch::Low { found } else { found & previous.1.le(0.0) })
}

/// A sample with the known root divided out.
#[derive(Clone, Copy)]
struct Deflated<S: Simd> {
    intensity: Real<S>,
    gap: Real<S>,
    value: Real<S>,
}

impl<S: Simd> Deflated<S> {
    /// (F − τ)/(F + τ) over (r − τ)/(r + τ): both are bounded, and treat the two sides of the root alike.
    #[inline(always)]
    fn new(sample: &Evaluation<S>, root_prob: Real<S>, root_slope: Real<S>) -> Self {
        let (distance, sum) = (root_prob - sample.attempt_prob, root_prob + sample.attempt_prob);
        let quotient = sample.gap * sum / (sample.attempt_prob.mul_add(2.0, sample.gap) * distance);
        let value = distance.abs().gt(BESIDE_ROOT * sum).select(quotient, root_slope.abs());
        Self { intensity: sample.intensity, gap: sample.gap, value }
    }

    #[inline(always)]
    fn or(self, keep: Mask<S>, other: Self) -> Self {
        Self {
            intensity: keep.select(self.intensity, other.intensity),
            gap: keep.select(self.gap, other.gap),
            value: keep.select(self.value, other.value),
        }
    }
}

/// Whether a dip, lowest at its middle sample, could still reach zero: twice the most that a convex one can fall.
#[inline(always)]
fn may_cross<S: Simd>([left, middle, right]: &[Deflated<S>; 3]) -> Mask<S> {
    let widths = (right.intensity - middle.intensity) / (middle.intensity - left.intensity);
    let fall = ((left.value - middle.value) * widths).max((right.value - middle.value) / widths);
    middle.value.ge(0.0) & middle.value.lt(2.0 * fall)
}

/// The lanes with further roots, and those whose wanted root is one of them, for which `bracket` is set anew.
#[inline(always)]
fn look_for_other_roots<S: Simd>(
    equation: &mut dyn Equation<S>,
    root: &Root<S>,
    branch: Branch,
    scan: &Scan<S>,
    bracket: &mut Bracket<S>,
) -> (Mask<S>, Mask<S>) {
    let root_prob = root.intensity.decay().1;
    let mut window = [Deflated::new(&scan[0].0, root_prob, root.slope); 3];
    let mut others = window[0].value.lt(0.0);
    let mut moved = Mask::splat(root_prob.simd(), false);
    for (index, (sample, live)) in scan.iter().enumerate().skip(1) {
        window = [window[1], window[2], Deflated::new(sample, root_prob, root.slope)];
        others |= window[2].value.lt(0.0);
        let is_dip = *live & window[1].value.le(window[0].value) & window[1].value.le(window[2].value);
        if index < 2 || !(is_dip & may_cross(&window)).any() {
            continue;
        }
        let [left, middle, right] = narrow(equation, window, is_dip, root_prob, root.slope);
        let crosses = is_dip & window[1].value.ge(0.0) & middle.value.lt(0.0);
        others |= crosses;
        let (wanted, low, high) = match branch {
            Branch::Low => (middle.intensity.lt(root.intensity) & !moved, left, middle),
            Branch::High => (middle.intensity.gt(root.intensity), middle, right),
        };
        bracket.set(crosses & wanted, (low.intensity, low.gap), (high.intensity, high.gap));
        moved |= crosses & wanted;
    }
    (others, moved)
}

/// Golden-section search down a dip, until it is below zero or cannot get there.
#[inline(always)]
fn narrow<S: Simd>(
    equation: &mut dyn Equation<S>,
    mut dip: [Deflated<S>; 3],
    mut active: Mask<S>,
    root_prob: Real<S>,
    root_slope: Real<S>,
) -> [Deflated<S>; 3] {
    for _ in 0..MAX_NARROWINGS {
        active &= may_cross(&dip);
        if !active.any() {
            break;
        }
        let [left, middle, right] = dip;
        let rightwards = (right.intensity - middle.intensity).gt(middle.intensity - left.intensity);
        let span = rightwards.select(right.intensity, left.intensity) - middle.intensity;
        let probe =
            Deflated::new(&equation.evaluate(span.mul_add(GOLDEN_SECTION, middle.intensity)), root_prob, root_slope);
        let lower = probe.value.lt(middle.value);
        // The higher of the two inner samples becomes an end.
        let higher = middle.or(lower, probe);
        let moves_left_end = (rightwards & lower) | (!rightwards & !lower);
        dip = [
            higher.or(active & moves_left_end, left),
            probe.or(active & lower, middle),
            higher.or(active & !moves_left_end, right),
        ];
    }
    dip
}
