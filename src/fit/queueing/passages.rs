//! A chain's queueing curves, by first passages from the full buffer down.
//!
//! The passage from a level to the one below depends only on the room above it, so one pass serves every buffer.
//! Each passage carries its mean duration and its integral of the room, so no pass back up is needed. Nothing is
//! fused or summed across lanes, so the digits are the same on every instruction set.

use nalgebra::DMatrix;

use super::chain::Chain;
use super::curves::{BUFFERS, BatchLaw, Curves, LOADS, Point};
use crate::models::traffic::Bmap;
use crate::simd::{InstructionSet, Real, Simd, WithSimd};

pub(super) fn curves_of(chain: &Chain, law: &BatchLaw, instructions: InstructionSet) -> Curves {
    instructions.dispatch(Job { chain, law })
}

/// A row for each first phase: the chance of each last phase, the duration, and the integral of the room.
#[derive(Clone)]
struct Passage<S: Simd> {
    phases: usize,
    entries: Vec<Real<S>>,
}

impl<S: Simd> Passage<S> {
    #[inline(always)]
    fn row(&self, phase: usize) -> &[Real<S>] {
        &self.entries[phase * (self.phases + 2)..][..self.phases + 2]
    }

    /// Becomes a mixture: itself with the weight `kept`, and no passage at all with the weight `none`.
    #[inline(always)]
    fn mix(&mut self, kept: f64, none: f64) {
        for entry in &mut self.entries {
            *entry *= kept;
        }
        for phase in 0..self.phases {
            let stays = &mut self.entries[phase * (self.phases + 3)];
            *stays += none;
        }
    }

    /// Goes on with the passage `next`.
    #[inline(always)]
    fn extend(&mut self, next: &Self, spare: &mut Self) {
        let (phases, width) = (self.phases, self.phases + 2);
        for phase in 0..phases {
            let (row, joined) = (self.row(phase), &mut spare.entries[phase * width..][..width]);
            for column in 0..width {
                joined[column] = if column < phases { row[0].constant(0.0) } else { row[column] };
            }
            for (middle, &chance) in row[..phases].iter().enumerate() {
                add_multiple(joined, chance, next.row(middle));
            }
        }
        std::mem::swap(self, spare);
    }
}

struct Job<'a> {
    chain: &'a Chain,
    law: &'a BatchLaw,
}

impl WithSimd for Job<'_> {
    type Output = Curves;

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> Curves {
        let mut curves = Curves::default();
        let places: [usize; LOADS.len()] = std::array::from_fn(|place| place);
        for places in places.chunks(Real::<S>::LANES) {
            self.descend(Real::gather(simd, places, |place| LOADS[place]), places, &mut curves);
        }
        curves
    }
}

impl Job<'_> {
    #[inline(always)]
    fn descend<S: Simd>(&self, load: Real<S>, places: &[usize], curves: &mut Curves) {
        let (phases, zero) = (self.chain.phases(), load.constant(0.0));
        let (width, batch_load) = (phases + 2, load / self.law.mean());
        let blank = Passage { phases, entries: vec![zero; phases * width] };
        // From the arrival of a batch back to the level that it found. A full buffer takes none of it.
        let (mut back, mut spare) = (blank.clone(), blank.clone());
        back.mix(0.0, 1.0);
        let remembered = if let BatchLaw::Listed(chances) = self.law { chances.len() } else { 1 };
        let (mut downs, mut returns) = (vec![blank; remembered], vec![zero; phases * phases]);
        for room in 0..=BUFFERS[BUFFERS.len() - 1] {
            let down = &mut downs[room % remembered];
            for (phase, &(rate, next)) in self.chain.batches.iter().enumerate() {
                let (rate, after) = (batch_load * rate, back.row(next));
                for to in 0..phases {
                    returns[phase * phases + to] = load * self.chain.silent[(phase, to)] + rate * after[to];
                    down.entries[phase * width + to] = load.constant(f64::from(u8::from(to == phase)));
                }
                down.entries[phase * width + phases] = rate * after[phases] + 1.0;
                down.entries[phase * width + phases + 1] = rate * after[phases + 1] + room as f64;
            }
            if let Some(buffer) = BUFFERS.iter().position(|&buffer| buffer == room) {
                for (lane, &place) in places.iter().enumerate() {
                    curves[place][buffer] = close(&returns, down, room, lane, LOADS[place]);
                }
            }
            eliminate(&mut returns, down, &mut spare.entries[..width]);
            match self.law {
                BatchLaw::Geometric(more) => {
                    back.mix(*more, 1.0 - more);
                    back.extend(&downs[0], &mut spare);
                }
                BatchLaw::Listed(chances) => {
                    let reach = remembered.min(room + 1);
                    back.mix(0.0, chances[reach..].iter().sum());
                    for frames in (0..reach).rev() {
                        back.mix(1.0, chances[frames]);
                        back.extend(&downs[(room - frames) % remembered], &mut spare);
                    }
                }
            }
        }
    }
}

#[inline(always)]
fn add_multiple<S: Simd>(sums: &mut [Real<S>], factor: Real<S>, terms: &[Real<S>]) {
    let terms = &terms[..sums.len()];
    for (place, sum) in sums.iter_mut().enumerate() {
        *sum += factor * terms[place];
    }
}

/// Multiplies `gains` by the times spent at a level that has these rates of `returns`, and is left at rate 1.
#[inline(always)]
fn eliminate<S: Simd>(returns: &mut [Real<S>], gains: &mut Passage<S>, pivot_row: &mut [Real<S>]) {
    let (phases, width) = (gains.phases, gains.phases + 2);
    for pivot in 0..phases {
        // The returns to phases that are still to come, and the ways out by those that are done.
        let (onward, out) = (&returns[pivot * phases..][..phases], gains.row(pivot));
        // What leaves a phase is summed, so that nothing is subtracted.
        let mut leaving = out[0].constant(0.0);
        for to in 0..phases {
            leaving += if to > pivot { onward[to] } else { out[to] };
        }
        let stay = 1.0 / leaving;
        for (to, entry) in pivot_row.iter_mut().enumerate() {
            *entry = stay * if to > pivot && to < phases { onward[to] } else { out[to] };
        }
        for phase in 0..phases {
            let (onward, out) =
                (&mut returns[phase * phases..][..phases], &mut gains.entries[phase * width..][..width]);
            let (done, to_come) = (..pivot + 1, pivot + 1..phases);
            if phase == pivot {
                out[done].copy_from_slice(&pivot_row[done]);
                onward[to_come.clone()].copy_from_slice(&pivot_row[to_come]);
                out[phases..].copy_from_slice(&pivot_row[phases..]);
            } else {
                let into_pivot = onward[pivot];
                add_multiple(&mut out[done], into_pivot, pivot_row);
                add_multiple(&mut onward[to_come.clone()], into_pivot, &pivot_row[to_come]);
                add_multiple(&mut out[phases..], into_pivot, &pivot_row[phases..]);
            }
        }
    }
}

/// The measures of a buffer whose empty level has these `returns`, and `gains` in a unit of time there.
#[inline(never)]
fn close<S: Simd>(returns: &[Real<S>], gains: &Passage<S>, buffer: usize, lane: usize, load: f64) -> Point {
    let phases = gains.phases;
    let idle = Bmap { d: vec![DMatrix::from_fn(phases, phases, |from, to| returns[from * phases + to].lanes()[lane])] };
    let shares = idle.stationary();
    let total = |column: usize| (0..phases).map(|phase| shares[phase] * gains.row(phase)[column].lanes()[lane]).sum();
    let (time, room): (f64, f64) = (total(phases), total(phases + 1));
    // Frames leave at rate 1 while it is busy, and Little's law gives their delay.
    let busy = time - 1.0;
    Point { delay: (buffer as f64 * time - room) / busy, blocking: 1.0 - busy / time / load }
}
