//! The kernel on SIMD lanes, a row in each.

use super::kernel::Kernel;
use super::kernel::figures::Report;
use super::kernel::layout::Layout;
use super::kernel::number::{Lanes, Number};
use super::kernel::settle::{DEPTH, History, MAX_PASSES, TOLERANCE, distance, step};
use crate::simd::{InstructionSet, Real, Simd, WithSimd, compiled};

/// The rows whose states are kept until they are reported.
const PIECE_ROWS: usize = 512;

type Vector<S> = Number<Real<S>>;

macro_rules! forward {
    ($($name:ident => $method:path),*) => {$(
        #[inline(always)]
        fn $name(self, other: Self) -> Self {
            $method(self, other)
        }
    )*};
}

impl<S: Simd> Lanes for Real<S> {
    forward!(
        add => std::ops::Add::add,
        sub => std::ops::Sub::sub,
        mul => std::ops::Mul::mul,
        div => std::ops::Div::div,
        min => Real::min,
        max => Real::max
    );

    #[inline(always)]
    fn constant(self, value: f64) -> Self {
        Real::constant(self, value)
    }

    #[inline(always)]
    fn sqrt(self) -> Self {
        Real::sqrt(self)
    }

    #[inline(always)]
    fn floor(self) -> Self {
        /// Adding it leaves no digits after the point.
        const ROUNDER: f64 = (1u64 << 52) as f64;
        let nearest = (self + ROUNDER) - ROUNDER;
        nearest.gt(self).select(nearest - 1.0, nearest)
    }

    #[inline(always)]
    fn decay(self) -> (Self, Self) {
        Real::decay(self)
    }

    #[inline(always)]
    fn if_below(self, bound: Self, then: Self, otherwise: Self) -> Self {
        self.lt(bound).select(then, otherwise)
    }
}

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
        let mut solver = Solver::new(simd, self.layout);
        let (width, length) = (solver.inputs.len(), solver.state.len());
        let mut figures = vec![solver.passes; self.report.len(self.layout)];
        let mut row_figures = vec![0.0; figures.len()];
        for (piece, inputs) in self.inputs.chunks(PIECE_ROWS * width).enumerate() {
            let (states, settled) = solver.settle(inputs);
            for first in (0..settled.len()).step_by(S::F64_LANES) {
                for lane in 0..S::F64_LANES {
                    let row = (first + lane).min(settled.len() - 1);
                    put(&mut solver.inputs, lane, &inputs[row * width..]);
                    put(&mut solver.state, lane, &states[row * length..]);
                }
                solver.load();
                solver.pass();
                compiled(
                    simd,
                    #[inline(always)]
                    || solver.kernel.report(self.report, &solver.state, &mut figures),
                );
                for (lane, &has_settled) in settled[first..].iter().take(S::F64_LANES).enumerate() {
                    take(&figures, lane, &mut row_figures);
                    let is_solved = has_settled && row_figures.iter().all(|figure| figure.is_finite());
                    (self.store)(piece * PIECE_ROWS + first + lane, is_solved.then_some(&row_figures));
                }
            }
        }
    }
}

#[inline(always)]
fn put<S: Simd>(vectors: &mut [Vector<S>], lane: usize, values: &[f64]) {
    for (vector, &value) in vectors.iter_mut().zip(values) {
        vector.0.lanes_mut()[lane] = value;
    }
}

#[inline(always)]
fn take<S: Simd>(vectors: &[Vector<S>], lane: usize, values: &mut [f64]) {
    for (vector, value) in vectors.iter().zip(values) {
        *value = vector.0.lanes()[lane];
    }
}

struct Solver<'a, S: Simd> {
    simd: S,
    kernel: Kernel<'a, Real<S>>,
    scales: Vec<f64>,
    inputs: Vec<Vector<S>>,
    state: Vec<Vector<S>>,
    next: Vec<Vector<S>>,
    changes: Vec<Vector<S>>,
    history: Vec<History<Vector<S>>>,
    /// Those that each lane's row has had.
    passes: Vector<S>,
}

impl<'a, S: Simd> Solver<'a, S> {
    #[inline(always)]
    fn new(simd: S, layout: &'a Layout) -> Self {
        let (zero, length) = (Number(Real::splat(simd, 0.0)), layout.state_len());
        Self {
            simd,
            kernel: Kernel::new(layout),
            scales: layout.scales(),
            inputs: vec![zero; layout.inputs_len()],
            state: vec![zero; length],
            next: vec![zero; length],
            changes: vec![zero; length],
            history: vec![History { changes: [zero; DEPTH + 1], results: [zero; DEPTH + 1] }; length],
            passes: zero,
        }
    }

    /// Takes up `inputs`, and leaves their idle state in `next`.
    #[inline(never)]
    fn load(&mut self) {
        compiled(
            self.simd,
            #[inline(always)]
            || {
                self.kernel.load(&self.inputs);
                self.kernel.start(&mut self.next);
            },
        );
    }

    /// Returns how far the pass has moved the state.
    #[inline(never)]
    fn pass(&mut self) -> Vector<S> {
        compiled(
            self.simd,
            #[inline(always)]
            || {
                self.kernel.pass(&self.state, &mut self.next);
                distance(&self.scales, &self.state, &self.next, &mut self.changes)
            },
        )
    }

    /// Each row's last state, and whether it had settled. A lane takes the next row as soon as its own is done.
    #[inline(always)]
    fn settle(&mut self, inputs: &[f64]) -> (Vec<f64>, Vec<bool>) {
        let (width, length) = (self.inputs.len(), self.state.len());
        let rows = inputs.len() / width;
        let (mut states, mut settled) = (vec![0.0; rows * length], vec![false; rows]);
        let (mut waiting, mut in_lane) = (0..rows, vec![None; S::F64_LANES]);
        let mut fresh: Vec<usize> = (0..S::F64_LANES).collect();
        loop {
            for &lane in &fresh {
                in_lane[lane] = waiting.next();
                // A lane with nothing left to do goes over the first row again.
                put(&mut self.inputs, lane, &inputs[in_lane[lane].unwrap_or(0) * width..]);
                self.passes.0.lanes_mut()[lane] = 0.0;
                for History { changes, results } in &mut self.history {
                    put(changes, lane, &[0.0; DEPTH + 1]);
                    put(results, lane, &[0.0; DEPTH + 1]);
                }
            }
            if in_lane.iter().all(Option::is_none) {
                return (states, settled);
            } else if !fresh.is_empty() {
                self.load();
                for (state, &idle) in self.state.iter_mut().zip(&self.next) {
                    *state = self.passes.if_below(0.5, idle, *state);
                }
                fresh.clear();
            }
            let moved = self.pass();
            for (lane, &row) in in_lane.iter().enumerate() {
                let has_settled = moved.0.lanes()[lane] < TOLERANCE;
                if let Some(row) = row.filter(|_| has_settled || self.passes.0.lanes()[lane] >= MAX_PASSES as f64) {
                    take(&self.state, lane, &mut states[row * length..]);
                    settled[row] = has_settled;
                    fresh.push(lane);
                }
            }
            step(self.passes, &self.scales, &self.state, &self.changes, &mut self.next, &mut self.history);
            std::mem::swap(&mut self.state, &mut self.next);
            self.passes += 1.0;
        }
    }
}
