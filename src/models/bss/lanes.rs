//! The kernel on SIMD lanes, a row in each. Rows settle in f32 if they can, and are checked and reported in f64.

use super::kernel::figures::Report;
use super::kernel::layout::Layout;
use super::kernel::number::Number;
use super::kernel::settle::{DEPTH, History, IN_F32, IN_F64, Limits, distance, step};
use super::kernel::{Kernel, apart};
use super::vectors::{Single, Vector};
use crate::simd::{InstructionSet, Real, Simd, WithSimd};

/// The rows whose states are kept until they are reported. The few that need f64 should fill its lanes.
pub(super) const PIECE_ROWS: usize = 4096;
/// The most that f64 may find of a change that f32 took for settled.
const ROUNDING: f64 = 1e-5;
/// In a row's state, for that of an idle channel.
const IDLE: f64 = f64::INFINITY;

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
        let mut in_f32 = Solver::new(Single::zero(simd), self.layout);
        let mut in_f64 = Solver::new(Real::splat(simd, 0.0), self.layout);
        let (width, length) = (self.layout.inputs_len(), self.layout.state_len());
        for (place, inputs) in self.inputs.chunks(PIECE_ROWS * width).enumerate() {
            let rows = inputs.len() / width;
            let mut piece = Piece { inputs, states: vec![IDLE; rows * length], left: Vec::new() };
            let mut store = |row, figures: Option<&[f64]>| (self.store)(place * PIECE_ROWS + row, figures);
            let settled = in_f32.settle(&mut piece, (0..rows).collect(), IN_F32);
            in_f64.report(self.report, &mut piece, &settled, &mut store);
            let hard = std::mem::take(&mut piece.left);
            let settled = in_f64.settle(&mut piece, hard, IN_F64);
            in_f64.report(self.report, &mut piece, &settled, &mut store);
            piece.left.into_iter().for_each(|row| store(row, None));
        }
    }
}

struct Piece<'a> {
    inputs: &'a [f64],
    /// Each row's latest estimate.
    states: Vec<f64>,
    /// The rows that a solver has given up.
    left: Vec<usize>,
}

/// Sets a lane from one of `rows`, each of which has a value for each vector.
#[inline(always)]
fn put<V: Vector>(vectors: &mut [Number<V>], lane: usize, rows: &[f64], row: usize) {
    let values = &rows[row * vectors.len()..];
    for (vector, &value) in vectors.iter_mut().zip(values) {
        vector.0.set_lane(lane, value);
    }
}

/// Returns whether all are finite.
#[inline(always)]
fn take<V: Vector>(vectors: &[Number<V>], lane: usize, values: &mut [f64]) -> bool {
    let mut are_finite = true;
    for (vector, value) in vectors.iter().zip(values) {
        *value = vector.0.lane(lane);
        are_finite &= value.is_finite();
    }
    are_finite
}

struct Solver<'a, V> {
    layout: &'a Layout,
    kernel: Kernel<'a, V>,
    scales: Vec<Number<V>>,
    inputs: Vec<Number<V>>,
    state: Vec<Number<V>>,
    next: Vec<Number<V>>,
    history: Vec<History<Number<V>>>,
    zero: Number<V>,
}

impl<'a, V: Vector> Solver<'a, V> {
    #[inline(always)]
    fn new(zero: V, layout: &'a Layout) -> Self {
        let (zero, length) = (Number(zero), layout.state_len());
        Self {
            layout,
            kernel: Kernel::new(layout),
            scales: layout.scales().into_iter().map(|scale| zero.constant(scale)).collect(),
            inputs: vec![zero; layout.inputs_len()],
            state: vec![zero; length],
            next: vec![zero; length],
            history: vec![History { changes: [zero; DEPTH + 1], results: [zero; DEPTH + 1], weight: zero }; length],
            zero,
        }
    }

    /// Takes up `inputs`, and puts their idle state where `state` asks for it before any `passes`.
    #[inline(never)]
    fn load(&mut self, passes: Number<V>) {
        apart!(self.zero, {
            self.kernel.load(&self.inputs);
            self.kernel.start(&mut self.next);
            for (state, &idle) in self.state.iter_mut().zip(&self.next) {
                *state = passes.if_below(0.5, state.if_below(IDLE, *state, idle), *state);
            }
        });
    }

    /// Returns those of `rows` that settle. A lane takes the next row as soon as its own is done.
    #[inline(always)]
    fn settle(&mut self, piece: &mut Piece, rows: Vec<usize>, limits: Limits) -> Vec<usize> {
        let (mut waiting, mut in_lane, mut settled) = (rows.iter().copied(), vec![None; V::LANES], Vec::new());
        let (mut passes, mut amplification, length) = (self.zero, self.zero, self.state.len());
        let mut fresh: Vec<usize> = (0..V::LANES).collect();
        loop {
            fresh.iter().for_each(|&lane| in_lane[lane] = waiting.next());
            if in_lane.iter().all(Option::is_none) {
                return settled;
            }
            for &lane in &fresh {
                // A lane with nothing left to do goes over the first row again.
                let row = in_lane[lane].unwrap_or(rows[0]);
                put(&mut self.inputs, lane, piece.inputs, row);
                put(&mut self.state, lane, &piece.states, row);
                passes.0.set_lane(lane, 0.0);
                amplification.0.set_lane(lane, 0.0);
            }
            if !fresh.is_empty() {
                self.load(passes);
                fresh.clear();
            }
            self.kernel.pass(&self.state, &mut self.next);
            let [moved, seen] = step(passes, &self.scales, &self.state, &mut self.next, &mut self.history);
            for (lane, &row) in in_lane.iter().enumerate() {
                let is_still = moved.0.lane(lane) < limits.tolerance;
                let Some(row) = row.filter(|_| is_still || passes.0.lane(lane) >= limits.passes as f64) else {
                    continue;
                };
                let state = &mut piece.states[row * length..][..length];
                if !take(&self.state, lane, state) {
                    state.fill(IDLE);
                }
                match is_still && amplification.0.lane(lane) <= limits.amplification {
                    true => settled.push(row),
                    false => piece.left.push(row),
                }
                fresh.push(lane);
            }
            std::mem::swap(&mut self.state, &mut self.next);
            (passes, amplification) = (passes + 1.0, amplification.max(seen));
        }
    }

    /// Stores the figures of those of `rows` that stand still in this solver's precision.
    #[inline(always)]
    fn report(
        &mut self,
        report: Report,
        piece: &mut Piece,
        rows: &[usize],
        store: &mut dyn FnMut(usize, Option<&[f64]>),
    ) {
        let mut figures = vec![self.zero; report.len(self.layout)];
        let mut row_figures = vec![0.0; figures.len()];
        for rows in rows.chunks(V::LANES) {
            for lane in 0..V::LANES {
                let row = rows[lane.min(rows.len() - 1)];
                put(&mut self.inputs, lane, piece.inputs, row);
                put(&mut self.state, lane, &piece.states, row);
            }
            self.load(self.zero);
            self.kernel.pass(&self.state, &mut self.next);
            let moved = distance(&self.scales, &self.state, &self.next);
            self.kernel.report(report, &self.state, &mut figures);
            for (lane, &row) in rows.iter().enumerate() {
                match moved.0.lane(lane) < ROUNDING && take(&figures, lane, &mut row_figures) {
                    true => store(row, Some(&row_figures)),
                    false => piece.left.push(row),
                }
            }
        }
    }
}
