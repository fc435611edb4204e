//! Finding the edge of the values at which conditions hold, from a guess near it, in few trials.

use super::scan::Values;
use crate::error::Result;
use crate::plan::Span;

/// After this many steps, each twice the last, the end of the range is tried.
const MAX_STEPS: usize = 12;
/// Near zero, steps and resolutions are shares of this much of the range, and no longer of the value.
const MIN_SCALE: f64 = 1e-3;

/// The values that a search may take.
pub(super) struct Domain {
    pub span: Span,
    pub is_whole: bool,
    /// In order, where only some integers are valid.
    pub only: Option<Values>,
}

/// How an edge is approached. Both are shares of the value.
#[derive(Clone, Copy)]
pub(super) struct Pace {
    pub first_step: f64,
    pub resolution: f64,
}

/// Gives a bit for each condition that does not hold at a value.
pub(super) type Judge<'a> = dyn FnMut(f64) -> Result<u64> + 'a;

impl Domain {
    fn scale(&self, value: f64) -> f64 {
        let floor = if self.span.from > 0.0 { 0.0 } else { MIN_SCALE * (self.span.to - self.span.from) };
        value.abs().max(floor)
    }

    /// `None` at the end of the range.
    fn step(&self, from: f64, direction: f64, share: f64) -> Option<f64> {
        if let Some(only) = &self.only {
            let place = only.partition_point(|&value| value < from);
            return only.get(place.checked_add_signed(direction as isize)?).copied();
        }
        // Towards zero a step shrinks the value by the factor that it would otherwise grow by.
        let share = if direction * from < 0.0 && share.is_finite() { share / (1.0 + share) } else { share };
        let length = share * self.scale(from);
        let to = from + direction * if self.is_whole { length.round().max(1.0) } else { length };
        Some(to.clamp(self.span.from, self.span.to)).filter(|&to| to != from)
    }

    /// `None` once the two are as near as is asked for.
    fn between(&self, one: f64, other: f64, resolution: f64) -> Option<f64> {
        let middle = if self.is_whole { one.midpoint(other).floor() } else { one.midpoint(other) };
        let is_wide = self.only.is_none() && (one - other).abs() > resolution * self.scale(middle);
        (is_wide && middle != one && middle != other).then_some(middle)
    }

    /// The furthest value towards `better` at which all the conditions hold, in the stretch nearest to `start`.
    pub fn edge(&self, mut start: f64, better: f64, pace: Pace, judge: &mut Judge) -> Result<Option<f64>> {
        let mut passed = 0;
        loop {
            // From a value that fails, the edge is that of the conditions which it breaks. Others may lie behind it.
            let at_start = judge(start)?;
            let (watched, direction) = if at_start == 0 { (u64::MAX, better) } else { (at_start, -better) };
            let mut best = Some(start).filter(|_| at_start == 0);
            let mut is_inside = |value: f64| -> Result<bool> {
                let broken = judge(value)?;
                best = if broken == 0 { Some(value) } else { best };
                Ok(broken & watched == 0)
            };

            let shares = (0..MAX_STEPS).map(|doublings| pace.first_step * f64::from(1 << doublings));
            let mut shares = shares.chain(std::iter::repeat(f64::INFINITY));
            let mut near = start;
            let far = loop {
                match shares.next().and_then(|share| self.step(near, direction, share)) {
                    None => return Ok(best),
                    Some(next) if is_inside(next)? == (at_start == 0) => near = next,
                    Some(next) => break next,
                }
            };
            let (mut inside, mut outside) = if at_start == 0 { (near, far) } else { (far, near) };
            while let Some(middle) = self.between(inside, outside, pace.resolution) {
                *(if is_inside(middle)? { &mut inside } else { &mut outside }) = middle;
            }
            if best.is_some() || at_start & !passed == 0 {
                return Ok(best);
            }
            (start, passed) = (far, passed | at_start);
        }
    }
}
