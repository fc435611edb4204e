//! Solving many rows, with work shared along each run of loads.
//!
//! F rises with the load. So between two solved loads of one cell, the wanted root lies between theirs, and
//! interpolation all but finds it. Rows are solved from coarse strides to fine ones; a row whose neighbours
//! leave room for a fold is solved from nothing.

use std::ops::Range;

use super::branches::{self, Scan};
use super::{Branch, Equation, Root, Sample};
use crate::model::{OutputId, Results, Status};
use crate::models::dcf::cell::Cells;
use crate::models::dcf::contention::Channel;
use crate::simd::{Mask, Real, Simd, compiled};

const STRIDES: [usize; 4] = [64, 16, 4, 1];
/// The first fold is smooth, so the gap's slope cannot reach zero within this many times itself, relatively.
const FOLD_DISTANCE: f64 = 0.75;

/// A model's map for one shape of cell, with a row in each lane.
pub(crate) trait Kernel<S: Simd>: Equation<S> {
    /// Takes up to a vector of rows.
    fn load(&mut self, rows: &[usize]) -> Channel<S>;

    /// F to full precision, keeping what [`Self::store`] needs.
    fn evaluate_fully(&mut self, intensity: Real<S>) -> Sample<S>;

    /// Writes every output but `bistable`, at the last full evaluation.
    fn store(&mut self, rows: &[usize], results: &mut Results);
}

pub(crate) struct Problem<'a> {
    pub cells: &'a Cells,
    /// Stretches of rows within which only the arrival rate changes, and F rises with it.
    pub runs: &'a [Range<usize>],
    /// λ for every row of the batch.
    pub rates: &'a [f64],
    pub branch: Branch,
    pub bistable: OutputId,
}

/// A row's root. NaN while it is unknown.
#[derive(Clone, Copy)]
struct Solved {
    intensity: f64,
    slope: f64,
    /// Below this intensity there is no fold.
    fold_free: f64,
    bistable: bool,
}

/// A row, and its place among the rows of all the runs.
#[derive(Clone, Copy)]
struct Slot {
    row: usize,
    place: usize,
}

#[derive(Clone, Copy)]
struct Guess {
    slot: Slot,
    low: f64,
    high: f64,
    root: Solved,
    /// How far off the slope may be, as the distance over which a secant would be as far off.
    trust: f64,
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
    let unknown = Solved { intensity: f64::NAN, slope: f64::NAN, fold_free: 0.0, bistable: false };
    let solved = vec![unknown; problem.runs.iter().map(Range::len).sum()];
    let mut solver = Solver { simd, kernel, problem, results, solved, scan: Vec::new(), rows: Vec::new() };
    let (mut cold, mut warm) = (Vec::new(), Vec::new());
    for level in 0..STRIDES.len() {
        solver.sort_level(level, &mut cold, &mut warm);
        for guesses in warm.chunks(Real::<S>::LANES) {
            compiled(
                simd,
                #[inline(always)]
                || solver.solve_warm(guesses, &mut cold),
            );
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

impl<S: Simd> Solver<'_, S> {
    /// Lists the rows that are new at this level, with a guess or without.
    fn sort_level(&self, level: usize, cold: &mut Vec<Slot>, warm: &mut Vec<Guess>) {
        cold.clear();
        warm.clear();
        let stride = STRIDES[level];
        let mut first_place = 0;
        for run in self.problem.runs {
            let last = run.len() - 1;
            let slot = |offset: usize| Slot { row: run.start + offset, place: first_place + offset };
            if level == 0 {
                cold.extend((0..last).step_by(stride).chain([last]).map(slot));
            } else {
                let (rates, solved) = (&self.problem.rates[run.clone()], &self.solved[first_place..][..run.len()]);
                let coarse = STRIDES[level - 1];
                for left in (0..last).step_by(coarse) {
                    let right = last.min(left + coarse);
                    let span = Span::new(rates, solved, left, right, coarse);
                    for offset in (left + stride..right).step_by(stride) {
                        match span.as_ref().and_then(|span| span.guess(slot(offset), rates[offset])) {
                            Some(guess) => warm.push(guess),
                            None => cold.push(slot(offset)),
                        }
                    }
                }
            }
            first_place += run.len();
        }
    }

    #[inline(always)]
    fn load(&mut self, rows: impl Iterator<Item = usize>) -> Channel<S> {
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

    #[inline(always)]
    fn solve_cold(&mut self, slots: &[Slot]) {
        let start = branches::scan_start(&self.load(slots.iter().map(|slot| slot.row)));
        let (root, bistable) = branches::find(self.kernel, start, self.problem.branch, &mut self.scan);
        let root = self.finish(root, bistable);
        for (lane, slot) in slots.iter().enumerate() {
            let intensity = root.intensity.lanes()[lane];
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
                self.solved[slot.place] =
                    Solved { intensity, slope: root.slope.lanes()[lane], fold_free: start.lanes()[lane], bistable };
            }
        }
    }

    /// Rows that do not settle are added to `cold`.
    #[inline(always)]
    fn solve_warm(&mut self, guesses: &[Guess], cold: &mut Vec<Slot>) {
        self.load(guesses.iter().map(|guess| guess.slot.row));
        macro_rules! lanes {
            ($($field:ident).+) => {
                Real::gather(self.simd, guesses, #[inline(always)] |guess| f64::from(guess.$($field).+))
            };
        }
        let start =
            Root { low: lanes!(low), high: lanes!(high), intensity: lanes!(root.intensity), slope: lanes!(root.slope) };
        let (trust, bistable) = (lanes!(trust), lanes!(root.bistable).gt(0.0));
        let root = start.converge(self.kernel, None, trust);
        let root = self.finish(root, bistable);
        for (lane, guess) in guesses.iter().enumerate() {
            match root.intensity.lanes()[lane] {
                intensity if intensity.is_nan() => cold.push(guess.slot),
                intensity => {
                    self.solved[guess.slot.place] = Solved { intensity, slope: root.slope.lanes()[lane], ..guess.root }
                }
            }
        }
    }
}

/// With a window of one slot, τ can come so near 1 that 1 − τ has few digits, and the throughput with it.
/// At τ = 1 itself, frames that are never dropped never leave, and the row is unstable instead.
fn is_blurred(intensity: f64, stations: f64, retry_limit: Option<u32>) -> bool {
    const BLURRED_FROM: f64 = 14.0;
    const NEGLIGIBLE_EXPONENT: f64 = 150.0;
    let exponent = (stations - 1.0) * intensity.min(super::TOP_INTENSITY);
    let never_leaves = intensity > super::TOP_INTENSITY && retry_limit.is_none();
    intensity > BLURRED_FROM && exponent > 0.0 && exponent < NEGLIGIBLE_EXPONENT && !never_leaves
}

/// Two solved rows with no fold between them, and the cubic through them and their outer neighbours.
struct Span {
    /// The rates at the two ends and at one outer neighbour.
    nodes: [f64; 3],
    /// Newton's divided differences, for the intensity and for the slope.
    differences: [[f64; 2]; 4],
    left: Solved,
    low: f64,
    high: f64,
    trust: f64,
}

impl Span {
    #[inline]
    fn new(rates: &[f64], solved: &[Solved], left: usize, right: usize, stride: usize) -> Option<Self> {
        if !are_joined(&solved[left], &solved[right]) || rates[left] == rates[right] {
            return None;
        }
        let rises = rates[right] > rates[left];
        let continues = |from: usize, to: usize| {
            are_joined(&solved[from], &solved[to])
                && if rises { rates[to] > rates[from] } else { rates[to] < rates[from] }
        };
        let before = left.checked_sub(stride).filter(|&before| continues(before, left));
        let after = Some((right + stride).min(rates.len() - 1)).filter(|&after| continues(right, after));

        // A missing neighbour lowers the polynomial's degree.
        let (third, fourth) = (before.or(after), before.and(after));
        let offsets = [left, right, third.unwrap_or(left), fourth.unwrap_or(left)];
        let nodes = [rates[offsets[0]], rates[offsets[1]], rates[offsets[2]], rates[offsets[3]]];
        let mut differences = [[0.0; 2]; 4];
        for node in 0..4 {
            if node < 2 + usize::from(third.is_some()) + usize::from(fourth.is_some()) {
                let mut values = [solved[offsets[node]].intensity, solved[offsets[node]].slope];
                for order in 0..node {
                    let distance = nodes[node] - nodes[order];
                    values = [
                        (values[0] - differences[order][0]) / distance,
                        (values[1] - differences[order][1]) / distance,
                    ];
                }
                differences[node] = values;
            }
        }
        let ends = (solved[left].intensity, solved[right].intensity);
        // The ends are roots only to rounding.
        let (low, high) = (ends.0.min(ends.1) * (1.0 - 1e-9), ends.0.max(ends.1) * (1.0 + 1e-9));
        Some(Self {
            nodes: [nodes[0], nodes[1], nodes[2]],
            differences,
            left: solved[left],
            low,
            high,
            trust: (high - low).powi(2) / high,
        })
    }

    #[inline]
    fn guess(&self, slot: Slot, rate: f64) -> Option<Guess> {
        let offsets = [rate - self.nodes[0], rate - self.nodes[1], rate - self.nodes[2]];
        let d = &self.differences;
        let interpolate =
            |of: usize| d[0][of] + offsets[0] * (d[1][of] + offsets[1] * (d[2][of] + offsets[2] * d[3][of]));
        let (intensity, slope) = (interpolate(0), interpolate(1));
        let root = Solved { intensity: intensity.max(self.low).min(self.high), slope, ..self.left };

        (offsets[0] * offsets[1] <= 0.0).then_some(Guess {
            slot,
            low: self.low,
            high: self.high,
            root,
            trust: self.trust,
        })
    }
}

/// Whether every load between two solved ones has its wanted root between theirs, and the same flag.
#[inline]
fn are_joined(one: &Solved, other: &Solved) -> bool {
    let (low, high) = (one.intensity.min(other.intensity), one.intensity.max(other.intensity));
    let flattest = (-one.slope).min(-other.slope).min(0.5);
    let no_fold = one.bistable || high <= one.fold_free || high - low <= FOLD_DISTANCE * flattest * low;
    one.intensity < 1.0 && other.intensity < 1.0 && one.bistable == other.bistable && no_fold
}
