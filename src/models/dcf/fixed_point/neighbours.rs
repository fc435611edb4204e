//! Guessing a row's root from the solved rows of its run.
//!
//! F rises with the load. So between two solved loads of one cell, the wanted root lies between theirs, unless there
//! is room for a fold. The guess is a polynomial in the row's place, since loads mostly step evenly on some scale,
//! and so its weights are constants. Where they do not, a correction along the chord makes up the first order.

use super::folds::{FOLD_DISTANCE, SHARP_FOLD_DISTANCE};

/// Rows are solved from coarse strides to fine ones. Each is a half or a quarter of the one before.
pub(super) const STRIDES: [usize; 5] = [64, 16, 4, 2, 1];
/// Between solved rows this close, those with no guess fit in one vector.
const SHORT_SPAN: usize = 4;
/// The most nodes on either side of a span, besides its own ends.
const REACH: usize = 3;
const NODES: usize = 2 * REACH + 2;
/// A guess that is likely to be as near as this, relatively, needs only to be checked.
const AS_GOOD_AS_SOLVED: f64 = 1e-13;

/// Lagrange's weights, by the nodes before the span, the nodes after it, and the quarters along it.
static WEIGHTS: [[[[f64; NODES]; 4]; REACH + 1]; REACH + 1] = {
    let mut table = [[[[0.0; NODES]; 4]; REACH + 1]; REACH + 1];
    let mut entry = 0;
    while entry < (REACH + 1) * (REACH + 1) * 4 {
        let (before, after, quarters) = (entry / 4 / (REACH + 1), entry / 4 % (REACH + 1), entry % 4);
        table[before][after][quarters] =
            lagrange(REACH - before, REACH + 1 + after, REACH as f64 + quarters as f64 / 4.0);
        entry += 1;
    }
    table
};

/// The weights of the nodes `first..=last` in their polynomial's value at `place`.
const fn lagrange(first: usize, last: usize, place: f64) -> [f64; NODES] {
    let mut weights = [0.0; NODES];
    let mut node = first;
    while node <= last {
        let (mut above, mut below, mut other) = (1.0, 1.0, first);
        while other <= last {
            if other != node {
                above *= place - other as f64;
                below *= node as f64 - other as f64;
            }
            other += 1;
        }
        weights[node] = above / below;
        node += 1;
    }
    weights
}

/// A row's root.
#[derive(Clone, Copy)]
pub(super) struct Solved {
    pub intensity: f64,
    pub slope: f64,
    /// Below this intensity there is no fold.
    pub fold_free: f64,
    pub has_sharp_folds: bool,
    /// How far off its guess was.
    pub miss: f64,
    pub bistable: bool,
    pub is_tried: bool,
}

impl Solved {
    pub const UNKNOWN: Self = Self {
        intensity: f64::NAN,
        slope: f64::NAN,
        fold_free: 0.0,
        has_sharp_folds: false,
        miss: f64::INFINITY,
        bistable: false,
        is_tried: false,
    };

    /// Whether every load between the two has its wanted root between theirs, and the same flag.
    #[inline]
    fn is_joined_to(&self, other: &Self) -> bool {
        let (low, high) = ordered(self.intensity, other.intensity);
        let flattest = ordered(ordered(-self.slope, -other.slope).0, 0.5).0;
        let distance = if self.has_sharp_folds { SHARP_FOLD_DISTANCE } else { FOLD_DISTANCE };
        let is_in_only_band = self.bistable && !self.has_sharp_folds;
        let no_fold = is_in_only_band || high <= self.fold_free || high - low <= distance * flattest * low;
        self.intensity < 1.0 && other.intensity < 1.0 && self.bistable == other.bistable && no_fold
    }
}

#[derive(Clone, Copy)]
pub(super) struct Guess {
    pub low: f64,
    pub high: f64,
    pub root: Solved,
    pub is_as_good_as_solved: bool,
}

#[inline]
fn ordered(one: f64, other: f64) -> (f64, f64) {
    if one < other { (one, other) } else { (other, one) }
}

/// NaN becomes `low`.
#[inline]
fn within(value: f64, low: f64, high: f64) -> f64 {
    if value > low { ordered(value, high).0 } else { low }
}

/// Which way the load goes over a span.
#[derive(Clone, Copy, PartialEq)]
enum Course {
    Rises,
    Falls,
    /// It stands still, or the span may hold a fold.
    Broken,
}

/// The rows of a run that are solved before one level, with [`REACH`] zeros on either side. It is kept from one run
/// to the next, so that nothing is allocated.
#[derive(Default)]
pub(super) struct Neighbours {
    rates: Vec<f64>,
    intensities: Vec<f64>,
    courses: Vec<Course>,
}

impl Neighbours {
    /// Gives `visit` the offset of each row that is new at `level`, and its guess if it has one.
    pub fn guess(
        &mut self,
        level: usize,
        rates: &[f64],
        solved: &[Solved],
        mut visit: impl FnMut(usize, Option<Guess>),
    ) {
        let last = rates.len() - 1;
        if level == 0 {
            return (0..last).step_by(STRIDES[0]).chain([last]).for_each(|offset| visit(offset, None));
        }
        let (stride, coarse) = (STRIDES[level], STRIDES[level - 1]);
        self.gather(coarse, rates, solved);
        // The error goes with this power of the nodes' distance.
        let allowed_miss =
            AS_GOOD_AS_SOLVED * (STRIDES[level.saturating_sub(2)] as f64 / coarse as f64).powi(NODES as i32);
        let (whole_spans, quarters_in_stride, mut first) = (last / coarse, 4 * stride / coarse, 0);
        // A short last span has no node at its end, so it stands alone, and its guesses lie on its chord.
        let (whole, short) = self.courses.split_at(whole_spans);
        for stretch in whole.chunk_by(PartialEq::eq).chain(short.chunks(1)) {
            let spans = first..first + stretch.len();
            first = spans.end;
            if stretch[0] == Course::Broken {
                // Solving a short span whole saves a further level.
                let offsets = spans.start * coarse..last.min(spans.end * coarse);
                let offsets = offsets.step_by(if coarse <= SHORT_SPAN { 1 } else { stride });
                offsets.filter(|&offset| !solved[offset].is_tried).for_each(|offset| visit(offset, None));
                continue;
            }
            for span in spans.clone() {
                let (before, after) = (REACH.min(span - spans.start), REACH.min(spans.end - 1 - span));
                let (left, right) = (span * coarse, last.min((span + 1) * coarse));
                let (from, to) = (&solved[left], &solved[right]);
                let (low, high) = ordered(from.intensity, to.intensity);
                // The ends are roots only to rounding.
                let (low, high) = (low * (1.0 - 1e-9), high * (1.0 + 1e-9));
                let is_as_good_as_solved =
                    before + after == 2 * REACH && ordered(from.miss, to.miss).0 <= allowed_miss * low;
                let per_rate = 1.0 / (rates[right] - rates[left]);

                let (mut offset, mut quarters) = (left + stride, quarters_in_stride);
                while offset < right {
                    let share = (rates[offset] - rates[left]) * per_rate;
                    let weights = &WEIGHTS[before][after][if span < whole_spans { quarters } else { 0 }];
                    let along_chord = (rates[offset] - interpolate(weights, &self.rates[span..])) * per_rate;
                    let intensity =
                        interpolate(weights, &self.intensities[span..]) + along_chord * (to.intensity - from.intensity);
                    // A root is accepted when gap/slope is small, so the slope must stay between those of the ends.
                    let slope = from.slope + share * (to.slope - from.slope);
                    let root = Solved { intensity: within(intensity, low, high), slope, ..*from };
                    if !solved[offset].is_tried {
                        visit(
                            offset,
                            (0.0..=1.0).contains(&share).then_some(Guess { low, high, root, is_as_good_as_solved }),
                        );
                    }
                    (offset, quarters) = (offset + stride, quarters + quarters_in_stride);
                }
            }
        }
    }

    fn gather(&mut self, coarse: usize, rates: &[f64], solved: &[Solved]) {
        let last = rates.len() - 1;
        for nodes in [&mut self.rates, &mut self.intensities] {
            nodes.clear();
            nodes.resize(last / coarse + NODES, 0.0);
        }
        // A weight of zero must take a node out of the sum, which it does not do to NaN.
        for (node, (&rate, root)) in rates.iter().zip(solved).step_by(coarse).enumerate() {
            if (rate + root.intensity).is_finite() {
                let node = REACH + node;
                (self.rates[node], self.intensities[node]) = (rate, root.intensity);
            }
        }
        let course = |left: usize| match last.min(left + coarse) {
            right if !solved[left].is_joined_to(&solved[right]) || rates[left] == rates[right] => Course::Broken,
            right if rates[right] > rates[left] => Course::Rises,
            _ => Course::Falls,
        };
        self.courses.clear();
        self.courses.extend((0..last).step_by(coarse).map(course));
    }
}

#[inline(always)]
fn interpolate(weights: &[f64; NODES], nodes: &[f64]) -> f64 {
    let nodes = &nodes[..NODES];
    let pair = |first: usize| weights[first] * nodes[first] + weights[first + 4] * nodes[first + 4];
    (pair(0) + pair(2)) + (pair(1) + pair(3))
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Runs every level with `root` for the solver. Gives each row's guess, and checks that it came up once.
    fn guesses(rates: &[f64], root: impl Fn(f64) -> f64) -> Vec<Option<Guess>> {
        let (mut solved, mut found) = (vec![Solved::UNKNOWN; rates.len()], vec![None; rates.len()]);
        for level in 0..STRIDES.len() {
            let mut new = Vec::new();
            Neighbours::default().guess(level, rates, &solved, |offset, guess| new.push((offset, guess)));
            for (offset, guess) in new {
                assert!(!solved[offset].is_tried, "row {offset} of {} came up twice", rates.len());
                let intensity = root(rates[offset]);
                let miss = guess.map_or(f64::INFINITY, |guess| (guess.root.intensity - intensity).abs());
                solved[offset] = Solved { intensity, slope: -1.0, miss, is_tried: true, ..Solved::UNKNOWN };
                found[offset] = guess;
            }
        }
        assert!(solved.iter().all(|row| row.is_tried));
        found
    }

    #[test]
    fn most_guesses_on_a_fine_grid_need_only_a_check() {
        let root = |rate: f64| 0.1 * rate / (1.0 + rate);
        let linear: Vec<f64> = (0..1000).map(|step| 1.0 + 0.002 * f64::from(step)).collect();
        let falling_by_ratio: Vec<f64> = (0..1000).map(|step| 5.0 * 0.998f64.powi(step)).collect();
        for rates in [linear, falling_by_ratio] {
            let found = guesses(&rates, root);
            assert_eq!(found.iter().filter(|guess| guess.is_none()).count(), 17);
            let sure = found
                .iter()
                .zip(&rates)
                .filter_map(|(guess, &rate)| Some((guess.filter(|guess| guess.is_as_good_as_solved)?, rate)));
            let errors: Vec<f64> = sure.map(|(guess, rate)| (guess.root.intensity / root(rate) - 1.0).abs()).collect();
            assert!(errors.len() > 850 && errors.iter().all(|&error| error < 2e-13), "{errors:?}");
        }
    }

    #[test]
    fn uneven_loads_are_followed_to_first_order() {
        let root = |rate: f64| 0.1 + 1e-4 * rate;
        for rows in 1..200 {
            let rates: Vec<f64> = (0..rows).map(|step| f64::from(step) + 0.45 * f64::from(step * step).sin()).collect();
            for (guess, &rate) in guesses(&rates, root).iter().zip(&rates) {
                assert!(guess.is_none_or(|guess| (guess.root.intensity - root(rate)).abs() < 1e-15));
            }
        }
    }

    #[test]
    fn no_guess_is_made_across_a_jump() {
        let root = |rate: f64| if rate < 90.5 { 0.01 } else { 0.2 };
        let rates: Vec<f64> = (0..200).map(f64::from).collect();
        for (guess, &rate) in guesses(&rates, root).iter().zip(&rates) {
            assert!(guess.is_none_or(|guess| (guess.root.intensity - root(rate)).abs() < 1e-15));
        }
    }
}
