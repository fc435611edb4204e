//! One row's search: the values tried so far, and where to try next.
//!
//! Each gap between two trials has a promise: the most that its neighbours suggest the merit could reach within
//! it. The gap with the most promise is split, until none promises a gain. That follows smooth peaks, the edges
//! of limits and jumps alike, and goes back to a rival peak when it may be the higher.

use super::scan::Values;
use crate::contract::Goal;
use crate::plan::Span;

/// A gap narrower than this, relatively, is not split.
const RESOLUTION: f64 = 1e-11;
/// The merit counts as smooth where the curvatures on a gap's two sides differ by less than this share.
const SMOOTH: f64 = 0.3;
/// The error in a fold's place, over the root of the product of three trials' distances from it.
const FOLD_DOUBT: f64 = 1.0;
/// After so many steps, folds are found by halving alone, which cannot creep.
const MAX_AIMED: usize = 24;
/// A split keeps at least this share of a gap on each side.
const MIN_SHARE: f64 = 0.2;

#[derive(Clone, Copy)]
pub(super) struct Trial {
    pub value: f64,
    /// The objective, signed so that more is better. NaN if the point has no solution.
    pub merit: f64,
    /// Bit 0 if it has no solution, and bit i + 1 if it breaks limit i.
    pub broken: u64,
    /// How far it is beyond its tightest limit: 0 on the edge, and NaN if a limit that it breaks has no measure.
    pub excess: f64,
}

/// A value to try.
pub(super) struct Next {
    pub value: f64,
    /// The trials around a limit's edge lie on no smooth curve, and the model has not been asked about it.
    pub suspects_jump: bool,
}

/// Where a search ended.
pub(super) struct Answer {
    /// NaN if nothing is feasible.
    pub value: f64,
    /// What holds it back, as an index into [`crate::plan::Search::binding_names`], and towards which side: 1 or −1.
    pub binding: Option<(usize, f64)>,
    pub evaluations: usize,
    /// The valid values, where only a few integers are.
    pub only: Option<Values>,
}

impl Answer {
    /// The user's first limit, among the binding names.
    pub const FIRST_LIMIT: usize = 4;

    /// Each end of the range, and how it binds.
    pub fn ends(span: Span) -> [(f64, (usize, f64)); 2] {
        [(span.from, (1, -1.0)), (span.to, (2, 1.0))]
    }
}

impl Trial {
    pub fn bit_of(limit: usize) -> u64 {
        2 << limit
    }

    pub fn unsolved(value: f64) -> Self {
        Self { value, merit: f64::NAN, broken: 1, excess: f64::NAN }
    }
}

#[derive(Clone, Copy)]
struct Gap {
    promise: f64,
    /// Where to split it, from 0 to 1.
    split: f64,
}

impl Gap {
    const CLOSED: Self = Self { promise: f64::NEG_INFINITY, split: 0.5 };

    fn halved(promise: f64) -> Self {
        Self { promise, ..Self::CLOSED }
    }
}

pub(super) struct Trials {
    /// In order of value, each with the gap above it.
    sorted: Vec<(Trial, Gap)>,
    best: Option<Trial>,
    is_whole: bool,
    /// 1 or −1 where the merit is the value times that.
    order: Option<f64>,
    tolerance: f64,
    span: Span,
    is_scanning: bool,
    scanned: usize,
    /// Where the model expects its outputs to jump, once it has been asked. NaN for nowhere.
    pub jump: Option<f64>,
    pub evaluations: usize,
}

impl Trials {
    pub fn new(span: Span, is_whole: bool, order: Option<f64>, tolerance: f64) -> Self {
        Self {
            sorted: Vec::with_capacity(if order.is_some() { 16 } else { 40 }),
            best: None,
            is_whole,
            order,
            tolerance,
            span,
            is_scanning: true,
            scanned: 0,
            jump: None,
            evaluations: 0,
        }
    }

    fn len(&self) -> usize {
        self.sorted.len()
    }

    pub fn is_feasible(&self) -> bool {
        self.best.is_some()
    }

    fn place_of(&self, value: f64) -> usize {
        self.sorted.partition_point(|(other, _)| other.value < value)
    }

    pub fn has_tried(&self, value: f64) -> bool {
        self.sorted.get(self.place_of(value)).is_some_and(|(trial, _)| trial.value == value)
    }

    pub fn could_gain_at(&self, value: f64) -> bool {
        self.order.zip(self.best).is_none_or(|(order, best)| order * value > best.merit)
    }

    pub fn end_scan(&mut self) {
        (self.is_scanning, self.scanned) = (false, self.len());
        (0..self.len() - 1).for_each(|gap| self.sorted[gap].1 = self.assess(gap));
    }

    /// Returns whether the trial is the best so far.
    pub fn add(&mut self, trial: Trial) -> bool {
        self.evaluations += 1;
        let place = self.place_of(trial.value);
        self.sorted.insert(place, (trial, Gap::CLOSED));
        if self.is_scanning {
            self.thin_out(place);
        } else {
            // A promise that goes by slopes looks two gaps to either side.
            let reach = if self.order.is_some() { 1 } else { 3 };
            (place.saturating_sub(reach)..(place + reach).min(self.len() - 1))
                .for_each(|gap| self.sorted[gap].1 = self.assess(gap));
        }
        // On a plateau, rounding must not pick the winner.
        let is_best =
            trial.broken == 0 && self.best.is_none_or(|best| trial.merit > best.merit + 1e-12 * best.merit.abs());
        if is_best {
            self.best = Some(trial);
        }
        is_best
    }

    /// Within a stretch that breaks the same limits, only the two trials at each end are ever looked at again.
    fn thin_out(&mut self, latest: usize) {
        let Some(order) = self.order else { return };
        let behind = |steps: isize| latest as isize + steps * order as isize;
        let broken = self.sorted[latest].0.broken;
        if broken != 0 && (1..=4).all(|steps| self.trial(behind(steps)).is_some_and(|other| other.broken == broken)) {
            self.sorted.remove(behind(2) as usize);
        }
    }

    pub fn next(&self) -> Option<Next> {
        let worthwhile = self.best.map_or(f64::NEG_INFINITY, |best| best.merit + self.tolerance * best.merit.abs());
        let gaps = self.sorted.iter().enumerate().filter(|(_, (_, gap))| gap.promise > worthwhile);
        let (gap, (_, Gap { split, .. })) = gaps.max_by(|a, b| a.1.1.promise.total_cmp(&b.1.1.promise))?;
        let (left, right) = (&self.sorted[gap].0, &self.sorted[gap + 1].0);
        let (from, to, is_edge) = (left.value, right.value, (left.broken == 0) != (right.broken == 0));
        let aimed = self.beside_jump(from, to).or_else(|| is_edge.then(|| self.edge_in(gap))?);
        let value = aimed.or_else(|| self.fold_in(gap)).unwrap_or(from + split * (to - from));
        let value = if self.is_whole { value.round().clamp(from + 1.0, to - 1.0) } else { value };
        Some(Next { value, suspects_jump: is_edge && aimed.is_none() && self.jump.is_none() })
    }

    /// One of two values that lie either side of the expected jump, and so near that the gap between them is closed.
    fn beside_jump(&self, from: f64, to: f64) -> Option<f64> {
        let sides = [-0.4, 0.4].map(|side| self.jump.unwrap_or(f64::NAN) * (1.0 + side * self.tolerance));
        sides.into_iter().find(|&value| from < value && value < to)
    }

    /// Where a limit's edge seems to lie in a gap that has one feasible end, by inverse quadratic interpolation. `None`
    /// where the trials do not bear that out, by the test of Chandrupatla, "A new hybrid quadratic/bisection algorithm
    /// for finding the zero of a nonlinear function without using derivatives".
    fn edge_in(&self, gap: usize) -> Option<f64> {
        let (left, right) = (&self.sorted[gap].0, &self.sorted[gap + 1].0);
        let sides = [(self.trial(gap as isize - 1), left, right), (self.trial(gap as isize + 2), right, left)];
        let sides = sides.into_iter().filter_map(|(outer, near, far)| Some((outer?, near, far)));
        let reach = |(outer, near, _): &(&Trial, &Trial, &Trial)| (outer.value - near.value).abs();
        let (outer, near, far) = sides.min_by(|a, b| reach(a).total_cmp(&reach(b)))?;
        let ([c, a, b], [at_c, at_a, at_b]) =
            ([outer.value, near.value, far.value], [outer.excess, near.excess, far.excess]);
        let (way, rise) = ((a - b) / (c - b), (at_a - at_b) / (at_c - at_b));
        let share = at_a / (at_b - at_a) * at_c / (at_b - at_c)
            + (c - a) / (b - a) * at_a / (at_c - at_a) * at_b / (at_c - at_b);
        // A step of half the tolerance past a good guess closes the gap from the other side.
        let least = 0.5 * self.tolerance * (a / (b - a)).abs();
        let is_borne_out = rise * rise < way && (1.0 - rise).powi(2) < 1.0 - way && share.is_finite();
        (is_borne_out && 0.0 < least && least < 0.5).then(|| a + share.clamp(least, 1.0 - least) * (b - a))
    }

    /// Where to try next if a gap with one feasible end seems to hold a fold. Outputs near one go as the square root of
    /// the distance to it, so the value is a parabola in the excess, and the fold is at its top.
    fn fold_in(&self, gap: usize) -> Option<f64> {
        let (left, right) = (&self.sorted[gap].0, &self.sorted[gap + 1].0);
        let (end, side, far) = if left.broken == 0 { (gap as isize, 1, right) } else { (gap as isize + 1, -1, left) };
        let [a, b, c] = [self.trial(end)?, self.trial(end - side)?, self.trial(end - 2 * side)?];
        if far.broken == 0 || a.broken | b.broken | c.broken != 0 || self.len() > self.scanned + MAX_AIMED {
            return None;
        }
        let [near_slope, far_slope] =
            [(a, b), (b, c)].map(|(one, other)| (one.value - other.value) / (one.excess - other.excess));
        let bend = (near_slope - far_slope) / (a.excess - c.excess);
        let slope = near_slope + bend * (a.excess - b.excess);
        // Distances are towards the far end, and relative.
        let relative = |distance: f64| side as f64 * distance / a.value.abs();
        let (ahead, width) = (relative(-slope * slope / (4.0 * bend)), relative(far.value - a.value));
        let doubt =
            FOLD_DOUBT * (ahead * (ahead + relative(a.value - b.value)) * (ahead + relative(a.value - c.value))).sqrt();
        // Short of the fold, a trial sharpens the next guess. The last one lies just beyond it, and closes the gap.
        let last = 0.8 * self.tolerance;
        let step = if ahead + doubt < last { last } else { ahead - doubt.max(0.3 * last) };
        (ahead > 0.0 && step > 0.5 * ahead && step < 0.9 * width).then(|| a.value + side as f64 * step * a.value.abs())
    }

    fn trial(&self, index: isize) -> Option<&Trial> {
        self.sorted.get(usize::try_from(index).ok()?).map(|(trial, _)| trial)
    }

    /// The merit's slope over the gap above a trial. NaN where there is no such gap, or no merit.
    fn slope(&self, gap: isize) -> f64 {
        self.trial(gap)
            .zip(self.trial(gap + 1))
            .map_or(f64::NAN, |(from, to)| (to.merit - from.merit) / (to.value - from.value))
    }

    fn assess(&self, gap: usize) -> Gap {
        let (left, right) = (&self.sorted[gap].0, &self.sorted[gap + 1].0);
        let width = right.value - left.value;
        let range = self.span.to - self.span.from;
        let size = left.value.abs().max(right.value.abs()).max(RESOLUTION * range);
        let both_broken = left.broken != 0 && right.broken != 0;
        let narrowest =
            if self.is_whole { 1.0 } else { size * if both_broken { Goal::NARROWEST_WINDOW } else { RESOLUTION } };
        if width <= narrowest || left.broken & right.broken != 0 {
            return Gap::CLOSED;
        } else if let Some(order) = self.order {
            return Gap::halved((order * left.value).max(order * right.value));
        }
        // The trials around the gap, with NaN for those that do not exist, and their divided differences.
        let (mut values, mut merits) = ([f64::NAN; 6], [f64::NAN; 6]);
        for (index, (trial, _)) in self.sorted.iter().enumerate().take(gap + 4).skip(gap.saturating_sub(2)) {
            (values[index + 2 - gap], merits[index + 2 - gap]) = (trial.value, trial.merit);
        }
        let (mut slopes, mut bends) = ([0.0; 5], [0.0; 4]);
        for (index, slope) in slopes.iter_mut().enumerate() {
            *slope = (merits[index + 1] - merits[index]) / (values[index + 1] - values[index]);
        }
        for (index, bend) in bends.iter_mut().enumerate() {
            *bend = (slopes[index + 1] - slopes[index]) / (values[index + 2] - values[index]);
        }
        let ([far_before, before, own, after, far_after], [outer_left, on_left, on_right, outer_right]) =
            (slopes, bends);
        let higher_end = left.merit.max(right.merit);

        let (mean_bend, doubt, allowed) =
            (0.5 * (on_left + on_right), (on_left - on_right).abs(), SMOOTH * on_left.abs().max(on_right.abs()));
        // Two bends can agree by chance across a jump, so the outer ones must too.
        if doubt <= allowed && ![outer_left, outer_right].iter().any(|outer| (outer - mean_bend).abs() > 2.0 * allowed)
        {
            // The top of a parabola through the two ends, bent a little more than either side shows.
            let bend = on_left.min(on_right) - doubt;
            if own.abs() >= -bend * width {
                return Gap::halved(higher_end);
            }
            let top = 0.5 * (width - own / bend);
            let split = (0.5 - 0.5 * own / (mean_bend * width)).clamp(MIN_SHARE, 1.0 - MIN_SHARE);
            let promise = left.merit + top * (own + bend * (top - width));
            return if left.broken | right.broken == 0 { Gap { promise, split } } else { Gap::halved(promise) };
        }

        // Otherwise each side's slope is carried across. A jump makes one slope steep, which the next one tempers.
        // With nothing behind an end, anything may hide just inside it. An end without a merit gives NaN.
        let reach = |end: &Trial, near: f64, far: f64| {
            end.merit
                + if near.is_nan() {
                    f64::INFINITY
                } else {
                    Goal::OPTIMISM * width * near.min(2.0 * far.abs()).max(0.0)
                }
        };
        let carried = reach(left, before, far_before).max(reach(right, -after, far_after));
        // A gap that merely continues one of its neighbours holds no surprise.
        let surprise = width * (before - own).abs().min((after - own).abs());
        Gap::halved(carried.min(higher_end + surprise))
    }

    pub fn answer(&self) -> Answer {
        let value = self.best.map_or(f64::NAN, |best| best.value);
        Answer { value, binding: self.binding(), evaluations: self.evaluations, only: None }
    }

    fn binding(&self) -> Option<(usize, f64)> {
        let best = self.best?;
        let place = self.place_of(best.value) as isize;
        // A limit binds if the merit would go on rising beyond it. Trials that tie with the best are passed over.
        let blocked = |direction: isize| {
            let mut beyond = (1..).map_while(|steps| self.trial(place + steps * direction));
            let next = beyond.find(|trial| trial.broken != 0 || trial.merit < best.merit)?;
            let rises = next.merit.is_nan()
                || next.merit > best.merit
                || direction as f64 * self.slope(place - direction.max(0)) > 0.0;
            (next.broken != 0 && rises)
                .then(|| (Answer::FIRST_LIMIT - 1 + next.broken.trailing_zeros() as usize, direction as f64))
        };
        let at_end = Answer::ends(self.span).into_iter().find(|(end, _)| *end == best.value);
        blocked(1).or_else(|| blocked(-1)).or(at_end.map(|(_, end)| end))
    }
}
