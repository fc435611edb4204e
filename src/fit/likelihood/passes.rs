//! The forward and backward passes of the E-step, chunk by chunk.
//!
//! A first pass multiplies out each chunk. That gives the vectors at the chunks' ends, and then the chunks are
//! independent: they spread over the cores, and the memory in use is that of one chunk for each.

use std::f64::consts::LN_2;
use std::sync::{Mutex, PoisonError};

use rayon::prelude::*;

use super::exponentials::Exponentials;
use super::observations::{Chunk, Observations};
use super::rates::Rates;
use super::rows::{Row, add_outer, exponent_of, identity, total, transpose};
use crate::fit::options::MAX_PHASES;
use crate::simd::{InstructionSet, Scalar, Simd, WithSimd};

/// The chunks whose sums are held at once.
const WAVE: usize = 256;

pub(super) struct Sums {
    pub log_likelihood: f64,
    /// The derivative of the log-likelihood by each entry of each matrix, laid out as [`Rates`] are. On D₀'s
    /// diagonal that is the expected time in a phase; elsewhere, times the entry, it is the expected jumps.
    pub derivatives: Vec<f64>,
    /// The likelihood from each first phase, over that from `start`.
    pub by_first_phase: Vec<f64>,
}

pub(super) trait Passes: Sync {
    fn run(&self, sample: &Observations, rates: &Rates, start: &[f64]) -> Sums;
}

pub(super) fn for_phases(phases: usize, instructions: InstructionSet) -> Box<dyn Passes> {
    fn padded<const M: usize, const W: usize>(instructions: InstructionSet) -> Box<dyn Passes> {
        Box::new(Padded::<M, W> { instructions, idle: Mutex::default() })
    }
    // The usual sizes get their loops unrolled.
    match phases {
        2 => padded::<2, 8>(instructions),
        3 => padded::<3, 8>(instructions),
        4 => padded::<4, 8>(instructions),
        5 => padded::<5, 8>(instructions),
        1 | 6..=8 => padded::<0, 8>(instructions),
        9..=16 => padded::<0, 16>(instructions),
        _ => padded::<0, { MAX_PHASES }>(instructions),
    }
}

/// Matrices of `M` phases, or of any number for 0, in rows of `W`.
struct Padded<const M: usize, const W: usize> {
    instructions: InstructionSet,
    /// Kept from step to step, as fresh memory would cost more than the arithmetic.
    idle: Mutex<Vec<Workspace<M, W>>>,
}

#[derive(Default)]
struct Workspace<const M: usize, const W: usize> {
    exponentials: Exponentials<M, W>,
    transposes: Vec<Row<W>>,
    /// The forward vector at the start and at the end of each gap.
    forward: Vec<[Row<W>; 2]>,
    scales: Vec<f64>,
}

struct Matrices<const W: usize> {
    theta: f64,
    p: Vec<Row<W>>,
    /// D_k for each batch size, one after another.
    arrivals: Vec<Row<W>>,
    transposed_arrivals: Vec<Row<W>>,
}

impl<const W: usize> Matrices<W> {
    fn new(rates: &Rates) -> Self {
        let phases = rates.phases;
        let leaving = rates.leaving();
        let theta = leaving.iter().copied().fold(0.0, f64::max);
        let p = |i: usize, j: usize| if i == j { theta - leaving[i] } else { rates.get(0, i, j) } / theta;
        let rows = || (1..rates.matrices()).flat_map(|k| (0..phases).map(move |i| (k, i)));
        Self {
            theta,
            p: (0..phases).map(|i| Row::from_fn(phases, |j| p(i, j))).collect(),
            arrivals: rows().map(|(k, i)| Row::from_fn(phases, |j| rates.get(k, i, j))).collect(),
            transposed_arrivals: rows().map(|(k, i)| Row::from_fn(phases, |j| rates.get(k, j, i))).collect(),
        }
    }
}

struct Job<'a, const M: usize, const W: usize> {
    matrices: &'a Matrices<W>,
    chunk: &'a Chunk,
    workspace: &'a mut Workspace<M, W>,
    /// The forward vector before the chunk and the backward one after it, or `None` to multiply the chunk out.
    ends: Option<[Row<W>; 2]>,
}

/// What a job gives.
struct Outcome<const W: usize> {
    /// The chunk's product up to a factor; or else the derivatives by D₀ and each D_k, transposed.
    rows: Vec<Row<W>>,
    log_growth: f64,
    backward: Row<W>,
}

impl<const M: usize, const W: usize> WithSimd for Job<'_, M, W> {
    type Output = Outcome<W>;

    #[inline(always)]
    fn with_simd<S: Simd>(mut self, simd: S) -> Outcome<W> {
        self.workspace.exponentials.record(simd, &self.matrices.p, self.matrices.theta, &self.chunk.gaps);
        let Some([entry, exit]) = self.ends else { return self.product(simd) };
        let (last, log_growth) = self.forward(simd, entry);
        let (rows, backward) = self.backward(simd, exit.scaled(simd, last.dot(&exit).recip()));
        Outcome { rows, log_growth, backward }
    }
}

impl<const M: usize, const W: usize> Job<'_, M, W> {
    #[inline(always)]
    fn product<S: Simd>(&self, simd: S) -> Outcome<W> {
        let (phases, exponentials) = (self.workspace.exponentials.phases(), &self.workspace.exponentials);
        let mut product = [Row::ZERO; W];
        let rows = &mut product[..phases];
        rows.copy_from_slice(&identity(phases).collect::<Vec<_>>());
        for &(gap, size) in &self.chunk.observations {
            let silence = exponentials.matrix(exponentials.of_gap[usize::from(gap)]);
            let arrival = &self.matrices.arrivals[usize::from(size) * phases..][..phases];
            let (_, scale) = exponent_of(total(simd, rows));
            for row in rows.iter_mut() {
                *row = row.times(simd, silence).times(simd, arrival).scaled(simd, scale);
            }
        }
        Outcome { rows: rows.to_vec(), log_growth: 0.0, backward: Row::ZERO }
    }

    /// The last forward vector, and the log of how much the chunk multiplies the likelihood by.
    #[inline(always)]
    fn forward<S: Simd>(&mut self, simd: S, entry: Row<W>) -> (Row<W>, f64) {
        let phases = self.workspace.exponentials.phases();
        let Workspace { exponentials, forward, scales, .. } = &mut *self.workspace;
        // Every slot is written before it is read.
        if scales.len() < self.chunk.observations.len() {
            forward.resize(self.chunk.observations.len(), [Row::ZERO; 2]);
            scales.resize(self.chunk.observations.len(), 0.0);
        }
        let (mut vector, mut exponents) = (entry, 0);
        for ((&(gap, size), stored), stored_scale) in self.chunk.observations.iter().zip(forward).zip(scales) {
            let node = exponentials.of_gap[usize::from(gap)];
            let (exponent, scale) = exponent_of(vector.sum(phases));
            exponents += exponent + exponentials.exponent(node);
            let silent = vector.times(simd, exponentials.matrix(node)).scaled(simd, scale);
            (*stored, *stored_scale) = ([vector.scaled(simd, scale), silent], scale);
            vector = silent.times(simd, &self.matrices.arrivals[usize::from(size) * phases..][..phases]);
        }
        let growth = libm::log(vector.sum(phases) / entry.sum(phases));
        (vector, exponents as f64 * LN_2 - self.matrices.theta * self.chunk.duration + growth)
    }

    /// It takes the forward pass's scales, so the product of the two vectors stays at 1.
    #[inline(always)]
    fn backward<S: Simd>(&mut self, simd: S, exit: Row<W>) -> (Vec<Row<W>>, Row<W>) {
        let phases = self.workspace.exponentials.phases();
        let Workspace { exponentials, transposes, forward, scales } = &mut *self.workspace;
        transposes.resize(transposes.len().max(exponentials.of_gap.len() * phases), Row::ZERO);
        for (target, &node) in transposes.chunks_exact_mut(phases).zip(&exponentials.of_gap) {
            transpose(exponentials.matrix(node), target);
        }
        exponentials.clear_adjoints();
        let mut derivatives = vec![Row::ZERO; phases + self.matrices.arrivals.len()];
        let (by_d0, by_arrivals) = derivatives.split_at_mut(phases);
        let mut vector = exit;
        for (index, &(gap, size)) in self.chunk.observations.iter().enumerate().rev() {
            let (gap, arrival) = (usize::from(gap), usize::from(size) * phases);
            let [before, silent] = &forward[index];
            add_outer(simd, &mut by_arrivals[arrival..][..phases], &vector, silent);
            let arriving = vector.times(simd, &self.matrices.transposed_arrivals[arrival..][..phases]);
            add_outer(simd, exponentials.adjoint(exponentials.of_gap[gap]), &arriving, before);
            vector = arriving.times(simd, &transposes[gap * phases..][..phases]).scaled(simd, scales[index]);
        }
        for (target, by_p) in by_d0.iter_mut().zip(exponentials.differentiate(simd)) {
            *target = by_p.scaled(simd, self.matrices.theta.recip());
        }
        (derivatives, vector)
    }
}

impl<const M: usize, const W: usize> Padded<M, W> {
    fn work(&self, matrices: &Matrices<W>, chunk: &Chunk, ends: Option<[Row<W>; 2]>) -> Outcome<W> {
        let idle = || self.idle.lock().unwrap_or_else(PoisonError::into_inner);
        let mut workspace = idle().pop().unwrap_or_default();
        let outcome = self.instructions.dispatch(Job { matrices, chunk, workspace: &mut workspace, ends });
        idle().push(workspace);
        outcome
    }

    fn ends_of_chunks(&self, matrices: &Matrices<W>, chunks: &[Chunk], start: &[f64]) -> Vec<[Row<W>; 2]> {
        let phases = start.len();
        let mut ends = vec![[Row::from_fn(phases, |i| start[i]), Row::from_fn(phases, |_| 1.0)]; chunks.len()];
        if chunks.len() > 1 {
            let products: Vec<_> = chunks.par_iter().map(|chunk| self.work(matrices, chunk, None).rows).collect();
            let simd = Scalar::new();
            let normalised = |vector: Row<W>| vector.scaled(simd, vector.sum(phases).recip());
            for chunk in 1..chunks.len() {
                ends[chunk][0] = normalised(ends[chunk - 1][0].times(simd, &products[chunk - 1]));
            }
            for chunk in (1..chunks.len()).rev() {
                ends[chunk - 1][1] = normalised(Row::from_fn(phases, |i| products[chunk][i].dot(&ends[chunk][1])));
            }
        }
        ends
    }
}

impl<const M: usize, const W: usize> Passes for Padded<M, W> {
    fn run(&self, sample: &Observations, rates: &Rates, start: &[f64]) -> Sums {
        let (phases, matrices) = (rates.phases, Matrices::new(rates));
        let ends = self.ends_of_chunks(&matrices, &sample.chunks, start);
        let mut sums =
            Sums { log_likelihood: 0.0, derivatives: vec![0.0; rates.values.len()], by_first_phase: Vec::new() };
        for (chunks, ends) in sample.chunks.chunks(WAVE).zip(ends.chunks(WAVE)) {
            let work = |(chunk, ends): (&Chunk, &[Row<W>; 2])| self.work(&matrices, chunk, Some(*ends));
            // Added in order, so that the sums do not depend on the threads.
            for outcome in chunks.par_iter().zip(ends).map(work).collect::<Vec<_>>() {
                sums.log_likelihood += outcome.log_growth;
                for (index, sum) in sums.derivatives.iter_mut().enumerate() {
                    let (k, i, j) = rates.place(index);
                    *sum += outcome.rows[k * phases + j].0[i];
                }
                if sums.by_first_phase.is_empty() {
                    sums.by_first_phase = outcome.backward.0[..phases].to_vec();
                }
            }
        }
        sums
    }
}
