//! BMAP/M/c/K at a given time, from an empty queue and a stationary phase, by uniformisation.
//!
//! Steps end early once the state is the steady one. Where they would be too many, a small chain's
//! matrix is squared instead.

use nalgebra::DMatrix;

use super::exponential::Exponential;
use super::kernel::Shape;
use crate::models::numerics::poisson;
use crate::models::traffic::Bmap;
use crate::models::traffic::process::with_unit_rows;
use crate::simd::{Scalar, scalar};

/// The most multiplications for one point, by steps and by the faster ones of matrix products.
const MAX_STEP_WORK: f64 = 5e10;
const MAX_SQUARING_WORK: f64 = 5e11;
/// A state this near the steady one, in total, never moves further from it.
const SETTLED: f64 = 1e-11;
/// Numbers of steps that are less likely than this are left out.
const CUT: f64 = 1e-22;

/// The chain seen at the events of a Poisson process. A state vector has the levels of each phase in turn.
struct Chain {
    levels: usize,
    phases: usize,
    /// The frames added, the phases before and after, and the chance.
    moves: Vec<(usize, usize, usize, f64)>,
    servers: usize,
    /// The chance that an event is a given server's.
    departure: f64,
    /// The rate of the events.
    clock: f64,
}

impl Chain {
    fn new(process: &Bmap, service_time: f64, Shape { buffer, servers, .. }: Shape) -> Self {
        // The margin makes the chain aperiodic, so that its steps can settle.
        let (fastest, phases) = (1.02 * process.fastest(), process.phases());
        let clock = fastest + servers as f64 / service_time;
        let mut moves = Vec::new();
        for (frames, rates) in process.d.iter().enumerate() {
            for (from, to) in (0..phases).flat_map(|from| (0..phases).map(move |to| (from, to))) {
                let rate = rates[(from, to)] + if frames == 0 && from == to { fastest } else { 0.0 };
                moves.extend((rate > 0.0).then_some((frames.min(buffer), from, to, rate / clock)));
            }
        }
        Self { levels: buffer + 1, phases, moves, servers, departure: 1.0 / (service_time * clock), clock }
    }

    fn step(&self, state: &[f64], next: &mut [f64]) {
        let (levels, top) = (self.levels, self.levels - 1);
        for (before, after) in state.chunks(levels).zip(next.chunks_mut(levels)) {
            let all_busy = self.servers as f64 * self.departure;
            after.iter_mut().zip(&before[1..]).for_each(|(after, before)| *after = all_busy * before);
            after[top] = 0.0;
            // The event of an idle server changes nothing.
            for busy in 0..self.servers {
                let (leaves, stays) = ((busy + 1) as f64, (self.servers - busy) as f64);
                after[busy] = self.departure * (leaves * before[busy + 1] + stays * before[busy]);
            }
        }
        for &(frames, from, to, chance) in &self.moves {
            let (before, after) = (&state[from * levels..][..levels], &mut next[to * levels..][..levels]);
            after[frames..].iter_mut().zip(before).for_each(|(after, before)| *after += chance * before);
            after[top] += chance * before[levels - frames..].iter().sum::<f64>();
        }
    }

    /// The state after a Poisson number of steps with the given mean, unless it takes more than `most_steps`.
    fn advance(&self, mut state: Vec<f64>, mean: f64, steady: Option<&[f64]>, most_steps: f64) -> Option<Vec<f64>> {
        let (mut next, mut mixed) = (state.clone(), vec![0.0; state.len()]);
        let (mut weights, mut steps) = (poisson::weights(mean, CUT).peekable(), 0u64);
        while weights.peek().is_some() {
            if let Some((_, weight)) = weights.next_if(|&(count, _)| count <= steps as f64) {
                mixed.iter_mut().zip(&state).for_each(|(mixed, state)| *mixed += weight * state);
            } else if let Some(steady) = steady.filter(|_| steps % 64 == 0)
                && state.iter().zip(steady).map(|(state, steady)| (state - steady).abs()).sum::<f64>() < SETTLED
            {
                return Some(steady.to_vec());
            }
            if steps as f64 > most_steps {
                return None;
            }
            self.step(&state, &mut next);
            std::mem::swap(&mut state, &mut next);
            steps += 1;
            if steps % 64 == 0 {
                normalise(&mut state);
            }
        }
        normalise(&mut mixed);
        Some(mixed)
    }

    fn advance_by_squaring(&self, state: Vec<f64>, mean: f64, squarings: i32) -> Option<Vec<f64>> {
        let mut rows = Vec::new();
        for start in 0..state.len() {
            let unit = (0..state.len()).map(|index| f64::from(index == start)).collect();
            rows.extend(self.advance(unit, mean * 0.5f64.powi(squarings), None, f64::INFINITY)?);
        }
        let mut matrix = DMatrix::from_row_slice(state.len(), state.len(), &rows);
        for _ in 0..squarings {
            matrix.apply(flush);
            matrix = with_unit_rows(&matrix * &matrix);
        }
        Some(matrix.tr_mul(&nalgebra::DVector::from(state)).as_slice().to_vec())
    }
}

/// Subnormal numbers are slow, and chances this small are far below the promised accuracy.
fn flush(chance: &mut f64) {
    *chance = if *chance < 1e-100 { 0.0 } else { *chance };
}

fn normalise(state: &mut [f64]) {
    let scale = 1.0 / state.iter().sum::<f64>();
    for chance in state {
        *chance *= scale;
        flush(chance);
    }
}

fn steady_state(process: &Bmap, service_time: f64, shape: Shape) -> Vec<f64> {
    let mut queue = Exponential::<Scalar, DMatrix<f64>>::fed_by(process, shape.buffer);
    queue.levels.servers = shape.servers;
    queue.solve(scalar(service_time));
    let levels = &queue.levels.vectors;
    let in_phase = |phase: usize| levels.iter().map(move |vector| vector[phase].lanes()[0]);
    let mut state: Vec<f64> = (0..process.phases()).flat_map(in_phase).collect();
    normalise(&mut state);
    state
}

/// The chance of each length at `time`, or why it cannot be had.
pub(super) fn solve(process: &Bmap, service_time: f64, shape: Shape, time: f64) -> Result<Vec<f64>, &'static str> {
    let chain = Chain::new(process, service_time, shape);
    let mut start = vec![0.0; chain.levels * chain.phases];
    start.iter_mut().step_by(chain.levels).zip(&process.stationary()).for_each(|(slot, &share)| *slot = share);

    let mean = (chain.clock * time).min(1e300);
    let squarings = mean.log2().ceil().max(0.0);
    let step_work = ((chain.moves.len() + chain.phases) * (chain.levels + 8)) as f64;
    let squaring_work = (start.len() as f64).powi(3) * (squarings + 1.0) + 300.0 * step_work * start.len() as f64;
    let can_square = squaring_work <= MAX_SQUARING_WORK;
    let most_steps = if can_square { squaring_work / 5.0 } else { MAX_STEP_WORK } / step_work;
    let steady = (mean > 1000.0).then(|| steady_state(process, service_time, shape));
    let state = chain
        .advance(start.clone(), mean, steady.as_deref(), most_steps)
        .or_else(|| if can_square { chain.advance_by_squaring(start, mean, squarings as i32) } else { None })
        .ok_or("the queue is still unsettled after the most steps allowed; docs/models/queues.md gives the limit")?;
    Ok((0..chain.levels).map(|level| state[level..].iter().step_by(chain.levels).sum::<f64>().min(1.0)).collect())
}
