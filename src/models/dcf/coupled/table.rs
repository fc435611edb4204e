//! What the chain needs to know of each level of the backlog. It depends on neither the load nor any airtime,
//! so rows that differ in those share it.

use super::busy::Backoffs;
use super::curve::Curve;
use super::occupancy::Occupancies;
use crate::models::dcf::cell::Cell;
use crate::simd::{Real, Simd};

/// The levels that a pass reads at once, and after which it asks whether it may stop.
pub(super) const BLOCK: usize = 8;
/// Stands for the odds of a collision that is certain, and leaves room to be weighted and summed.
const MAX_ODDS: f64 = 1e150;

#[derive(Clone, Copy, Default)]
pub(super) struct Level<T> {
    /// f
    pub full_prob: T,
    /// 1 − f
    pub open_prob: T,
    /// d
    pub drop_prob: T,
    /// 1 − d, which keeps its digits where nearly every frame is dropped.
    pub kept_prob: T,
    /// The idle slots and the collisions before an exchange, times 1 − d. They make up the gap.
    pub idle_slots: T,
    pub collisions: T,
    /// p/(1 − p)
    pub collision_odds: T,
}

/// Calls a macro with the fields of a [`Level`].
macro_rules! with_fields {
    ($each:ident) => {
        $each!(full_prob, open_prob, drop_prob, kept_prob, idle_slots, collisions, collision_odds)
    };
}
pub(super) use with_fields;

pub(super) struct Table {
    /// N
    pub capacity: usize,
    /// The blocks that are left out at the bottom, since no row reads them.
    first_block: usize,
    /// The levels up to N, a [`BLOCK`] at a time. The last is filled up with level N.
    blocks: Vec<Level<[f64; BLOCK]>>,
    /// For each of those, the most idle slots and collisions there or higher, times 1 − f.
    pub longest_gaps: Vec<[f64; 2]>,
}

impl Table {
    /// Blocks are counted from level 1. Beyond N it is the last.
    #[inline(always)]
    pub fn block(&self, number: usize) -> &Level<[f64; BLOCK]> {
        &self.blocks[self.place_of(number)]
    }

    #[inline(always)]
    pub fn place_of(&self, block: usize) -> usize {
        (block - self.first_block).min(self.blocks.len() - 1)
    }

    /// For Q from 1 on. Above N it is level N.
    #[inline(always)]
    pub fn level(&self, number: usize) -> Level<f64> {
        let index = number.min(self.capacity) - 1;
        let (block, place) = (self.block(index / BLOCK), index % BLOCK);
        macro_rules! level {
            ($($field:ident),*) => { Level { $($field: block.$field[place]),* } };
        }
        with_fields!(level)
    }

    /// The blocks at the bottom that have no weight, when T_s sees so many `arrivals`.
    #[inline(always)]
    pub fn weightless_blocks(&self, arrivals: f64) -> usize {
        let least_kept = self.level(self.capacity).kept_prob;
        match self.first_block {
            0 => weightless_blocks(self.blocks.len(), arrivals * least_kept, |block| {
                self.blocks[block].open_prob[BLOCK - 1]
            }),
            left_out => left_out,
        }
    }
}

/// Where an exchange sees m > 1 arrivals, each level weighs over m² times as much as the one below, and m only grows
/// on the way down. `open_prob` is that of a block's highest level.
#[inline(always)]
fn weightless_blocks(blocks: usize, arrivals: f64, open_prob: impl Fn(usize) -> f64) -> usize {
    /// For the product of m over blocks: 6.5^16 is 1e13.
    const ENOUGH: f64 = 6.5;
    let mut product = 1.0;
    let is_enough = |&block: &usize| {
        product *= (arrivals * open_prob(block)).max(1.0);
        product > ENOUGH
    };
    if arrivals > 1.0 { (1..blocks - 1).rev().find(is_enough).unwrap_or(0) } else { 0 }
}

/// What a table is made from.
pub(super) struct Source<'a, S: Simd> {
    pub simd: S,
    pub cell: &'a Cell,
    pub backoffs: Backoffs<S>,
    pub curve: &'a Option<Curve>,
    pub occupancies: &'a Occupancies,
}

impl<S: Simd> Source<'_, S> {
    #[inline(always)]
    pub fn table(&self, capacity: usize, offered_rate: Option<f64>, roots: &mut Vec<f64>) -> Table {
        let Occupancies { busy_stations, full_prob, open_prob, .. } = self.occupancies;
        let (simd, all_blocks) = (self.simd, capacity.div_ceil(BLOCK));
        let first_block = match (offered_rate, self.curve) {
            (Some(rate), Some(curve)) => {
                let top = Real::splat(simd, busy_stations[capacity - 1]);
                let least_kept = figures(self.cell, &self.backoffs, top, curve.at(top)).kept_prob.lanes()[0];
                let arrivals = rate * self.cell.timing.success * least_kept;
                weightless_blocks(all_blocks, arrivals, |block| open_prob[BLOCK * block + BLOCK - 1])
            }
            _ => 0,
        };
        // Short loops let the processor overlap their rounds.
        roots.clear();
        roots.extend_from_slice(&busy_stations[BLOCK * first_block..]);
        match self.curve {
            Some(curve) => {
                for lanes in roots.chunks_exact_mut(S::F64_LANES) {
                    lanes.copy_from_slice(curve.at(Real::load(simd, lanes)).lanes());
                }
            }
            None => self.backoffs.solve(roots),
        }
        let mut blocks: Vec<Level<[f64; BLOCK]>> = Vec::with_capacity(all_blocks - first_block);
        for first in (first_block..all_blocks).map(|block| BLOCK * block) {
            let mut block = Level::<[f64; BLOCK]>::default();
            for place in (0..BLOCK).step_by(S::F64_LANES) {
                let stations = Real::load(simd, &busy_stations[first + place..]);
                let intensity = Real::load(simd, &roots[first - BLOCK * first_block + place..]);
                let figures = Level {
                    full_prob: Real::load(simd, &full_prob[first + place..]),
                    open_prob: Real::load(simd, &open_prob[first + place..]),
                    ..figures(self.cell, &self.backoffs, stations, intensity)
                };
                macro_rules! store {
                    ($($field:ident),*) => {{
                        $(block.$field[place..][..S::F64_LANES].copy_from_slice(figures.$field.lanes());)*
                    }};
                }
                with_fields!(store);
            }
            blocks.push(block);
        }
        let (mut longest, mut longest_gaps) = ([0.0; 2], vec![[0.0; 2]; blocks.len()]);
        let larger = |one: f64, other: f64| if one > other { one } else { other };
        for (block, gaps) in blocks.iter().zip(&mut longest_gaps).rev() {
            for (longest, own) in longest.iter_mut().zip([&block.idle_slots, &block.collisions]) {
                let open = |place: usize| block.open_prob[place] * own[place];
                let [a, b, c, d] = std::array::from_fn(|place| larger(open(place), open(place + BLOCK / 2)));
                *longest = larger(larger(larger(a, c), larger(b, d)), *longest);
            }
            *gaps = longest;
        }
        Table { capacity, first_block, blocks, longest_gaps }
    }
}

/// All of a level but its occupancy, which is left at 0.
#[inline(always)]
fn figures<S: Simd>(cell: &Cell, backoffs: &Backoffs<S>, busy_stations: Real<S>, intensity: Real<S>) -> Level<Real<S>> {
    let (others, (silent, attempt_prob)) = (busy_stations - 1.0, intensity.decay());
    let (clear_prob, collision_prob) = (others * intensity).decay();
    let several_send = (collision_prob - others * attempt_prob * clear_prob).max(0.0);
    let per_clear = 1.0 / clear_prob;
    // 1 − d = (1 − p)(1 − e)·A, so under a retry limit the gap stays finite as p → 1.
    let (drop_prob, kept_prob, kept_per_clear) = match cell.stages.retry_limit {
        Some(_) => {
            let effort = backoffs.effort(collision_prob, clear_prob);
            let kept_per_clear = (1.0 - cell.frame_error_prob) / effort.frames_per_attempt;
            (effort.drop_prob, (kept_per_clear * clear_prob).min(1.0), kept_per_clear)
        }
        None => (silent.constant(0.0), silent.constant(1.0), per_clear),
    };
    let (per_attempt, zero) = (1.0 / (busy_stations * attempt_prob), silent.constant(0.0));
    Level {
        full_prob: zero,
        open_prob: zero,
        drop_prob,
        kept_prob,
        idle_slots: silent * kept_prob * per_attempt,
        collisions: several_send * kept_per_clear * per_attempt,
        collision_odds: (collision_prob * per_clear).min(MAX_ODDS),
    }
}
