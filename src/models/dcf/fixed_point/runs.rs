//! Solving many rows, with work shared along each run of loads.
//! A row that its neighbours give no guess for starts from the kernel's own, if it has one, and else from a scan.

use std::ops::Range;

use super::branches::{self, Scan};
use super::interpolation::approach;
use super::neighbours::{Guess, Neighbours, STRIDES, Solved};
use super::{BLURRED_FROM, Branch, Equation, Evaluation, Folds, Root};
use crate::contract::{OutputId, Results, Status};
use crate::models::dcf::cell::Cells;
use crate::simd::{Mask, Real, Simd, compiled};

/// A model's map for one shape of cell, with a row in each lane.
pub(crate) trait Kernel<S: Simd>: Equation<S> {
    /// Takes up to a vector of rows.
    fn load(&mut self, rows: &[usize]) -> Folds<S>;

    /// F to full precision, keeping what [`Self::store`] needs.
    fn evaluate_fully(&mut self, intensity: Real<S>) -> Evaluation<S>;

    /// Writes every output but `bistable`, at the last full evaluation.
    fn store(&mut self, rows: &[usize], results: &mut Results);

    /// Whether the two that follow are implemented.
    fn can_guess(&self) -> bool {
        false
    }

    /// A cheap guess at a root, between bounds that hold every root.
    fn guess(&mut self, _folds: &Folds<S>) -> Option<Root<S>> {
        None
    }

    /// Where there is surely no other root, after a guess and a full evaluation at `root`.
    fn clear_sides(&self, _root: Real<S>) -> Option<Sides<S>> {
        None
    }
}

/// Something that holds below a root, and above it.
pub(crate) struct Sides<S: Simd> {
    pub below: Mask<S>,
    pub above: Mask<S>,
}

pub(crate) struct Problem<'a> {
    pub cells: &'a Cells,
    /// Stretches of rows within which only the arrival rate changes, and F rises with it.
    pub runs: &'a [Range<usize>],
    /// λ for every row of the batch.
    pub rates: &'a [f64],
    pub branch: Branch,
    pub bistable: OutputId,
    /// Where [`Results::is_rough`] can hold.
    pub attempt_prob: Option<OutputId>,
}

impl Problem<'_> {
    /// Just short of the tipping point, a rough root of a little more load lies between the low root and the middle one.
    fn guess_from(&self, rough: &Results, row: usize) -> Option<Guess> {
        /// How far below it the root may lie and most likely does, relatively, and the gap's usual slope there.
        const REACH: f64 = 0.05;
        const USUAL: f64 = 2e-3;
        const SLOPE: f64 = -5e-3;
        let high = -(-rough.get(self.attempt_prob?, row)).ln_1p();
        let is_near_tipping = self.branch == Branch::Low && rough.get(self.bistable, row) == 1.0 && high < 1.0;
        let root =
            Solved { intensity: high * (1.0 - USUAL), slope: SLOPE, bistable: true, is_tried: true, ..Solved::UNKNOWN };
        is_near_tipping.then_some(Guess { low: high * (1.0 - REACH), high, root, is_as_good_as_solved: false })
    }

    /// The share of time that a row's successes would fill if all got through, in coarse steps.
    fn busyness(&self, row: usize) -> u8 {
        const STEPS: f64 = 16.0;
        let cell = self.cells.of(row);
        (STEPS * cell.stations * self.rates[row] * cell.timing.success) as u8
    }
}

/// A row, and its place among the rows of all the runs.
#[derive(Clone, Copy)]
struct Slot {
    row: usize,
    place: usize,
}

struct Solver<'a, S: Simd> {
    simd: S,
    kernel: &'a mut dyn Kernel<S>,
    problem: &'a Problem<'a>,
    results: &'a mut Results,
    solved: Vec<Solved>,
    scan: Scan<S>,
    rows: Vec<usize>,
}

pub(crate) fn solve_runs<S: Simd>(simd: S, kernel: &mut dyn Kernel<S>, problem: &Problem, results: &mut Results) {
    let solved = vec![Solved::UNKNOWN; problem.runs.iter().map(Range::len).sum()];
    let mut solver = Solver { simd, kernel, problem, results, solved, scan: Vec::new(), rows: Vec::new() };
    let (mut neighbours, mut cold, mut warm) =
        (Neighbours::default(), Vec::new(), Vec::with_capacity(solver.solved.len() / 2));
    for level in 0..STRIDES.len() {
        sort_level(level, problem, &solver.solved, &mut neighbours, &mut cold, &mut warm);
        if solver.results.is_rough {
            cold.retain(|&slot| {
                problem.guess_from(solver.results, slot.row).map(|guess| warm.push((slot, guess))).is_none()
            });
        }
        for guesses in warm.chunks(Real::<S>::LANES) {
            compiled(
                simd,
                #[inline(always)]
                || solver.solve_warm(guesses, &mut cold),
            );
        }
        if solver.kernel.can_guess() {
            // A vector takes as many steps as its slowest lane, and that depends most on how busy the cell is.
            let mut guessed = std::mem::take(&mut cold);
            guessed.sort_by_cached_key(|slot| problem.busyness(slot.row));
            for slots in guessed.chunks(Real::<S>::LANES) {
                compiled(
                    simd,
                    #[inline(always)]
                    || solver.solve_guessed(slots, &mut cold),
                );
            }
        }
        for slots in cold.chunks(Real::<S>::LANES) {
            compiled(
                simd,
                #[inline(always)]
                || solver.solve_cold(slots),
            );
        }
    }
}

/// Lists the rows that are new at this level, with a guess or without.
fn sort_level(
    level: usize,
    problem: &Problem,
    solved: &[Solved],
    neighbours: &mut Neighbours,
    cold: &mut Vec<Slot>,
    warm: &mut Vec<(Slot, Guess)>,
) {
    cold.clear();
    warm.clear();
    let mut first_place = 0;
    for run in problem.runs {
        let visit = |offset: usize, guess| {
            let slot = Slot { row: run.start + offset, place: first_place + offset };
            match guess {
                Some(guess) => warm.push((slot, guess)),
                None => cold.push(slot),
            }
        };
        // Samples and searches have many runs of one row.
        if level == 0 || run.len() > STRIDES[level] + 1 {
            neighbours.guess(level, &problem.rates[run.clone()], &solved[first_place..][..run.len()], visit);
        }
        first_place += run.len();
    }
}

impl<S: Simd> Solver<'_, S> {
    #[inline(always)]
    fn load(&mut self, rows: impl Iterator<Item = usize>) -> Folds<S> {
        self.rows.clear();
        self.rows.extend(rows);
        self.kernel.load(&self.rows)
    }

    /// Polishes the roots and writes their outputs. Lanes that did not settle get a NaN intensity.
    #[inline(always)]
    fn finish(&mut self, mut root: Root<S>, bistable: Mask<S>) -> Root<S> {
        let settled = root.settle(
            #[inline(always)]
            |intensity| self.kernel.evaluate_fully(intensity),
        );
        self.kernel.store(&self.rows, self.results);
        self.results.scatter(self.problem.bistable, &self.rows, bistable.select(1.0, 0.0));
        Root { intensity: settled.select(root.intensity, f64::NAN), ..root }
    }

    /// Rows that do not settle, or that may have another root, are added to `cold`.
    #[inline(always)]
    fn solve_guessed(&mut self, slots: &[Slot], cold: &mut Vec<Slot>) {
        let folds = self.load(slots.iter().map(|slot| slot.row));
        let is_plain = folds.are_plain();
        let guess = if is_plain.any() { self.kernel.guess(&folds) } else { None };
        let Some(guess) = guess else { return cold.extend(slots) };
        let (root, never) = (approach(self.kernel, guess), Mask::splat(self.simd, false));
        let root = self.finish(root, never);
        let Sides { below, above } =
            self.kernel.clear_sides(root.intensity).unwrap_or(Sides { below: never, above: never });
        // A search that does not ask for `bistable` needs only to know that the root is the wanted one.
        let is_wanted = match self.problem.branch {
            _ if self.results.needs(self.problem.bistable) => never,
            Branch::Low => below,
            Branch::High => above,
        };
        let (intensities, start) = ((is_plain & below & above).select(root.intensity, f64::NAN), folds.scan_start());
        let wanted = (is_plain & is_wanted).select(root.intensity, f64::NAN);
        for (lane, &slot) in slots.iter().enumerate() {
            let (intensity, slope) = (intensities.lanes()[lane], root.slope.lanes()[lane]);
            if intensity.is_nan() && !wanted.lanes()[lane].is_nan() {
                self.solved[slot.place].is_tried = true;
            } else if intensity.is_nan() {
                cold.push(slot);
            } else {
                let fold_free = start.lanes()[lane];
                self.solved[slot.place] = Solved { intensity, slope, fold_free, is_tried: true, ..Solved::UNKNOWN };
            }
        }
    }

    #[inline(always)]
    fn solve_cold(&mut self, slots: &[Slot]) {
        let folds = self.load(slots.iter().map(|slot| slot.row));
        let (start, sharp) = (folds.scan_start(), folds.are_sharp().select(1.0, 0.0));
        let (root, bistable) = branches::find(self.kernel, &folds, self.problem.branch, &mut self.scan);
        let root = self.finish(root, bistable);
        for (lane, slot) in slots.iter().enumerate() {
            let intensity = root.intensity.lanes()[lane];
            self.solved[slot.place].is_tried = true;
            let bistable = self.results.get(self.problem.bistable, slot.row) == 1.0;
            if intensity.is_nan() {
                self.results.fail(slot.row, Status::NotConverged, "the fixed point did not settle");
            } else if is_blurred(
                intensity,
                self.problem.cells.of(slot.row).stations,
                self.problem.cells.of(slot.row).stages.retry_limit,
            ) {
                self.results.fail(slot.row, Status::NotConverged, "the attempt probability is too near 1 for f64");
            } else {
                let (slope, fold_free) = (root.slope.lanes()[lane], start.lanes()[lane]);
                let has_sharp_folds = sharp.lanes()[lane] == 1.0;
                self.solved[slot.place] =
                    Solved { intensity, slope, fold_free, has_sharp_folds, bistable, ..self.solved[slot.place] };
            }
        }
    }

    /// Rows that do not settle are added to `cold`.
    #[inline(always)]
    fn solve_warm(&mut self, guesses: &[(Slot, Guess)], cold: &mut Vec<Slot>) {
        self.load(guesses.iter().map(|(slot, _)| slot.row));
        macro_rules! lanes {
            ($($field:ident).+) => {
                Real::gather(self.simd, guesses, #[inline(always)] |(_, guess)| f64::from(guess.$($field).+))
            };
        }
        let mut root =
            Root { low: lanes!(low), high: lanes!(high), intensity: lanes!(root.intensity), slope: lanes!(root.slope) };
        if !guesses.iter().all(|(_, guess)| guess.is_as_good_as_solved) {
            // An interpolated slope is about as far off as a secant over this distance.
            let trust = (root.high - root.low) * (root.high - root.low) / root.high;
            root = root.converge(self.kernel, trust);
        }
        let root = self.finish(root, lanes!(root.bistable).gt(0.0));
        for (lane, &(slot, guess)) in guesses.iter().enumerate() {
            let (intensity, slope) = (root.intensity.lanes()[lane], root.slope.lanes()[lane]);
            if intensity.is_nan() {
                cold.push(slot);
            } else {
                let miss = (intensity - guess.root.intensity).abs();
                self.solved[slot.place] = Solved { intensity, slope, miss, ..guess.root };
            }
        }
    }
}

/// With a window of one slot, τ can come so near 1 that 1 − τ has few digits, and the throughput with it.
/// At τ = 1 itself, frames that are never dropped never leave, and the row is unstable instead.
fn is_blurred(intensity: f64, stations: f64, retry_limit: Option<u32>) -> bool {
    const NEGLIGIBLE_EXPONENT: f64 = 150.0;
    let exponent = (stations - 1.0) * intensity.min(super::TOP_INTENSITY);
    let never_leaves = intensity > super::TOP_INTENSITY && retry_limit.is_none();
    intensity > BLURRED_FROM && exponent > 0.0 && exponent < NEGLIGIBLE_EXPONENT && !never_leaves
}
