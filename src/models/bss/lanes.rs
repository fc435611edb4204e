//! The kernel on SIMD lanes, a row in each. Rows settle in f32 if they can, and are checked and reported in f64.

use super::kernel::figures::Report;
use super::kernel::layout::Layout;
use super::kernel::number::Number;
use super::kernel::settle::{DRIFT, History, IN_F32, IN_F64, Limits, NEARLY, distance};
use super::kernel::{Kernel, apart};
use super::vectors::{Single, Vector};
use crate::simd::{InstructionSet, Real, Simd, WithSimd};

/// The rows whose states are kept until they are reported. The few that need f64 should fill its lanes.
pub(super) const PIECE_ROWS: usize = 8192;
/// The most that f64 may find of a change that f32 took for settled.
const ROUNDING: f64 = 2.5e-6;
/// A row that settles within so many passes is far from any knee, so its figures cannot drift.
const QUICK_PASSES: f64 = 30.0;

/// Rows of one layout.
pub(crate) struct Rows<'a> {
    pub layout: &'a Layout,
    pub report: Report,
    /// Row after row, as [`Inputs`](super::kernel::inputs::Inputs) orders them.
    pub inputs: &'a [f64],
    /// Gets each row's place and figures, or `None` if it did not settle.
    pub store: &'a mut dyn FnMut(usize, Option<&[f64]>),
}

pub(crate) const NOT_SETTLED: &str = "the cell's queues and attempts did not settle";

impl Rows<'_> {
    pub fn solve(self, instructions: InstructionSet) {
        instructions.dispatch(self);
    }
}

impl WithSimd for Rows<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let mut in_f32 = Solver::new(Single::zero(simd), self.layout, self.report);
        let mut in_f64 = Solver::new(Real::splat(simd, 0.0), self.layout, self.report);
        let (width, count) = (self.layout.inputs_len(), self.report.len(self.layout));
        let (mut piece, mut early_figures) = (Piece::default(), Vec::new());
        for (place, inputs) in self.inputs.chunks(PIECE_ROWS * width).enumerate() {
            let (rows, first) = (inputs.len() / width, place * PIECE_ROWS);
            piece.start(inputs, width, self.layout.state_len());
            early_figures.resize(rows * count, 0.0);

            let (settled, mut hard) = in_f32.settle(&mut piece, (0..rows).collect(), IN_F32);
            let slow: Vec<usize> = settled.iter().copied().filter(|&row| piece.is_slow[row]).collect();
            in_f32.report(&piece, &piece.early, &slow, &mut |row, _, figures| {
                early_figures[row * count..][..count].copy_from_slice(figures);
            });
            in_f64.report(&piece, &piece.states, &settled, &mut |row, moved, figures| {
                let early = if piece.is_slow[row] { &early_figures[row * count..] } else { figures };
                let is_near = |(own, early): (&f64, &f64)| (own - early).abs() < DRIFT[0] * own.abs() + DRIFT[1];
                match moved < ROUNDING && figures.iter().zip(early).all(is_near) {
                    true => (self.store)(first + row, Some(figures)),
                    false => hard.push(row),
                }
            });

            let (settled, unsettled) = in_f64.settle(&mut piece, hard, IN_F64);
            in_f64.report(&piece, &piece.states, &settled, &mut |row, _, figures| {
                (self.store)(first + row, figures.iter().all(|figure| figure.is_finite()).then_some(figures));
            });
            unsettled.into_iter().for_each(|row| (self.store)(first + row, None));
        }
    }
}

#[derive(Default)]
struct Piece<'a> {
    first_row: &'a [f64],
    /// The places of the inputs in which its rows differ, and each row's values there.
    varying: Vec<usize>,
    values: Vec<f64>,
    /// Each row's latest estimate, if it has one, and that when it was first [`NEARLY`] settled.
    states: Vec<f64>,
    has_state: Vec<bool>,
    early: Vec<f64>,
    is_slow: Vec<bool>,
}

impl<'a> Piece<'a> {
    fn start(&mut self, inputs: &'a [f64], width: usize, state_len: usize) {
        let (rows, mut differs) = (inputs.len() / width, vec![false; width]);
        for row in inputs.chunks(width) {
            differs.iter_mut().zip(row.iter().zip(inputs)).for_each(|(differs, (own, first))| *differs |= own != first);
        }
        (self.first_row, self.varying) = (&inputs[..width], (0..width).filter(|&place| differs[place]).collect());
        self.values.clear();
        inputs.chunks(width).for_each(|row| self.values.extend(self.varying.iter().map(|&place| row[place])));
        (self.has_state, self.is_slow) = (vec![false; rows], vec![false; rows]);
        self.states.resize(rows * state_len, 0.0);
        self.early.resize(rows * state_len, 0.0);
    }
}

/// Sets a lane from one of `rows`, each of which has a value for each vector.
#[inline(always)]
fn put<V: Vector>(vectors: &mut [Number<V>], lane: usize, rows: &[f64], row: usize) {
    let values = &rows[row * vectors.len()..];
    for (vector, &value) in vectors.iter_mut().zip(values) {
        vector.0.set_lane(lane, value);
    }
}

#[inline(always)]
fn take<V: Vector>(vectors: &[Number<V>], lane: usize, values: &mut [f64]) {
    for (vector, value) in vectors.iter().zip(values) {
        *value = vector.0.lane(lane);
    }
}

struct Solver<'a, V> {
    report: Report,
    kernel: Kernel<'a, V>,
    scales: Vec<f64>,
    inputs: Vec<Number<V>>,
    state: Vec<Number<V>>,
    next: Vec<Number<V>>,
    figures: Vec<Number<V>>,
    history: History<V>,
    zero: Number<V>,
}

impl<'a, V: Vector> Solver<'a, V> {
    #[inline(always)]
    fn new(zero: V, layout: &'a Layout, report: Report) -> Self {
        let (zero, length) = (Number(zero), layout.state_len());
        Self {
            report,
            kernel: Kernel::new(layout),
            scales: layout.scales(),
            inputs: vec![zero; layout.inputs_len()],
            state: vec![zero; length],
            next: vec![zero; length],
            figures: vec![zero; report.len(layout)],
            history: History::new(zero, length),
            zero,
        }
    }

    /// Gives every lane the piece's first row.
    #[inline(always)]
    fn begin(&mut self, piece: &Piece) {
        for (input, &value) in self.inputs.iter_mut().zip(piece.first_row) {
            *input = self.zero.constant(value);
        }
    }

    #[inline(always)]
    fn put_inputs(&mut self, lane: usize, piece: &Piece, row: usize) {
        for (&place, &value) in piece.varying.iter().zip(&piece.values[row * piece.varying.len()..]) {
            self.inputs[place].0.set_lane(lane, value);
        }
    }

    /// Takes up `inputs`, and gives the lanes that are `new` the state of an idle channel.
    #[inline(never)]
    fn load(&mut self, new: Option<Number<V>>) {
        apart!(self.zero, {
            self.kernel.load(&self.inputs);
            if let Some(new) = new {
                self.kernel.start(&mut self.next);
                for (state, &idle) in self.state.iter_mut().zip(&self.next) {
                    *state = new.if_below(0.5, *state, idle);
                }
            }
        });
    }

    /// Returns those of `rows` that settle, and the others. A lane takes the next row as soon as its own is done.
    #[inline(always)]
    fn settle(&mut self, piece: &mut Piece, rows: Vec<usize>, limits: Limits) -> (Vec<usize>, Vec<usize>) {
        let (mut waiting, mut settled, mut unsettled) = (rows.iter().copied(), Vec::new(), Vec::new());
        let (mut in_lane, mut is_noted) = (vec![None; V::LANES], vec![false; V::LANES]);
        let (mut passes, length) = (self.zero, self.state.len());
        let mut fresh: Vec<usize> = (0..V::LANES).collect();
        self.begin(piece);
        loop {
            fresh.iter().for_each(|&lane| (in_lane[lane], is_noted[lane]) = (waiting.next(), false));
            if in_lane.iter().all(Option::is_none) {
                return (settled, unsettled);
            }
            let mut new = self.zero;
            for &lane in &fresh {
                // A lane with nothing left to do goes over the first row again.
                let row = in_lane[lane].unwrap_or(rows[0]);
                self.put_inputs(lane, piece, row);
                match piece.has_state[row] {
                    true => put(&mut self.state, lane, &piece.states, row),
                    false => new.0.set_lane(lane, 1.0),
                }
                passes.0.set_lane(lane, 0.0);
            }
            if !fresh.is_empty() {
                self.load(Some(new));
                fresh.clear();
            }
            self.kernel.pass(&self.state, &mut self.next);
            let moved = self.history.step(passes, &self.scales, &self.state, &mut self.next);
            for (lane, &row) in in_lane.iter().enumerate() {
                let (Some(row), moved, passes) = (row, moved.0.lane(lane), passes.0.lane(lane)) else { continue };
                if moved < NEARLY && !std::mem::replace(&mut is_noted[lane], true) {
                    take(&self.state, lane, &mut piece.early[row * length..][..length]);
                }
                let is_still = moved < limits.tolerance;
                if is_still || passes >= limits.passes as f64 {
                    let state = &mut piece.states[row * length..][..length];
                    take(&self.state, lane, state);
                    piece.has_state[row] = is_still || state.iter().all(|value| value.is_finite());
                    piece.is_slow[row] = passes >= QUICK_PASSES;
                    if is_still { &mut settled } else { &mut unsettled }.push(row);
                    fresh.push(lane);
                }
            }
            std::mem::swap(&mut self.state, &mut self.next);
            passes += 1.0;
        }
    }

    /// Gives `store` each of `rows`, how far a pass from its place in `states` goes, and its figures.
    #[inline(always)]
    fn report(&mut self, piece: &Piece, states: &[f64], rows: &[usize], store: &mut dyn FnMut(usize, f64, &[f64])) {
        let mut figures = vec![0.0; self.figures.len()];
        self.begin(piece);
        for rows in rows.chunks(V::LANES) {
            for lane in 0..V::LANES {
                let row = rows[lane.min(rows.len() - 1)];
                self.put_inputs(lane, piece, row);
                put(&mut self.state, lane, states, row);
            }
            self.load(None);
            self.kernel.pass(&self.state, &mut self.next);
            let moved = distance(&self.scales, &self.state, &self.next);
            self.kernel.report(self.report, &self.state, &mut self.figures);
            for (lane, &row) in rows.iter().enumerate() {
                take(&self.figures, lane, &mut figures);
                store(row, moved.0.lane(lane), &figures);
            }
        }
    }
}
