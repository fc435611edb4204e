//! What the chain needs to know of each level of the backlog. It depends on neither the load nor any airtime,
//! so rows that differ in those share it.

use std::cell::RefCell;
use std::collections::HashMap;
use std::rc::Rc;

use super::busy::Backoffs;
use super::occupancy::{Occupancy, occupancies};
use crate::models::dcf::cell::Cell;
use crate::models::dcf::contention::Attempt;
use crate::simd::{Real, Simd, compiled};

/// The levels that a pass reads at once, and after which it asks whether it may stop.
pub(super) const BLOCK: usize = 8;
/// Stands for the odds of a collision that is certain, and leaves room to be weighted and summed.
const MAX_ODDS: f64 = 1e150;
/// How many levels a thread keeps. Each round of a search comes back to the same cells.
const MAX_REMEMBERED_LEVELS: usize = 1 << 18;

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

/// Everything that a [`Table`] depends on.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) struct Key {
    /// N = nK. It comes first, so that sorting brings chains of like length together.
    pub capacity: usize,
    bits: [u64; 5],
}

impl Key {
    pub fn new(cell: &Cell, buffer: usize) -> Self {
        let Cell { stations, window, frame_error_prob, stages, .. } = *cell;
        let (doublings, retry_limit) = (f64::from(stages.doublings), stages.retry_limit.map_or(-1.0, f64::from));
        let values = [stations, window, doublings, retry_limit, frame_error_prob];
        Self { capacity: stations as usize * buffer, bits: values.map(f64::to_bits) }
    }
}

pub(super) struct Table {
    /// N
    pub capacity: usize,
    /// For Q from 1 to N, a [`BLOCK`] at a time. The last is filled up with level N.
    pub blocks: Vec<Level<[f64; BLOCK]>>,
    /// For each [`BLOCK`] of levels, the most idle slots and collisions there or higher, times 1 − f.
    pub longest_gaps: Vec<[f64; 2]>,
}

#[derive(Default)]
struct Memory {
    /// The lanes tell the instruction sets apart, whose roundings differ.
    tables: HashMap<(Key, usize), Rc<Table>>,
    levels: usize,
    /// The last stations and capacity, and their levels. Tables are made in an order that brings those that share them together.
    occupancies: ([usize; 2], Occupancy<Vec<f64>>),
}

thread_local!(static MEMORY: RefCell<Memory> = RefCell::default());

impl Table {
    /// It is remembered if it is `likely_again`. That changes no result: it depends on its key and the instruction
    /// set alone.
    pub fn of<S: Simd>(simd: S, key: Key, cell: &Cell, likely_again: bool) -> Rc<Self> {
        MEMORY.with_borrow_mut(|memory| {
            if let Some(table) = memory.tables.get(&(key, S::F64_LANES)) {
                return table.clone();
            }
            let (stations, (known, levels)) = (cell.stations as usize, &mut memory.occupancies);
            if *known != [stations, key.capacity] {
                *levels = occupancies(stations, key.capacity / stations, key.capacity.next_multiple_of(BLOCK));
                *known = [stations, key.capacity];
            }
            let table = Rc::new(compiled(
                simd,
                #[inline(always)]
                || Self::new(simd, cell, key.capacity, levels),
            ));
            if key.capacity > MAX_REMEMBERED_LEVELS {
                memory.occupancies = Default::default();
            } else if likely_again {
                if memory.levels + key.capacity > MAX_REMEMBERED_LEVELS {
                    memory.tables.clear();
                    memory.levels = 0;
                }
                memory.levels += key.capacity;
                memory.tables.insert((key, S::F64_LANES), table.clone());
            }
            table
        })
    }

    /// For Q from 1 on. Above N it is level N.
    #[inline(always)]
    pub fn level(&self, number: usize) -> Level<f64> {
        let index = number.min(self.capacity) - 1;
        let (block, place) = (&self.blocks[index / BLOCK], index % BLOCK);
        macro_rules! level {
            ($($field:ident),*) => { Level { $($field: block.$field[place]),* } };
        }
        with_fields!(level)
    }

    #[inline(always)]
    fn new<S: Simd>(simd: S, cell: &Cell, capacity: usize, occupancies: &Occupancy<Vec<f64>>) -> Self {
        let backoffs = Backoffs::new(simd, cell);
        let mut busy_stations = Vec::with_capacity(occupancies.busy_stations.len() / S::F64_LANES);
        for stations in occupancies.busy_stations.chunks_exact(S::F64_LANES) {
            busy_stations.push(Real::load(simd, stations));
        }
        let intensities = backoffs.intensities(&busy_stations);
        let mut blocks: Vec<Level<[f64; BLOCK]>> = Vec::with_capacity(capacity.div_ceil(BLOCK));
        for first in (0..capacity).step_by(BLOCK) {
            let mut block = Level::<[f64; BLOCK]>::default();
            for place in (0..BLOCK).step_by(S::F64_LANES) {
                let index = (first + place) / S::F64_LANES;
                let figures = Level {
                    full_prob: Real::load(simd, &occupancies.full_prob[first + place..]),
                    open_prob: Real::load(simd, &occupancies.open_prob[first + place..]),
                    ..figures(cell, &backoffs, busy_stations[index], intensities[index])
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
        let (mut longest, mut longest_gaps) = ([[0.0; BLOCK]; 2], vec![[0.0; 2]; blocks.len()]);
        let larger = |one: f64, other: f64| if one > other { one } else { other };
        for (block, gaps) in blocks.iter().zip(&mut longest_gaps).rev() {
            for ((longest, own), gap) in longest.iter_mut().zip([&block.idle_slots, &block.collisions]).zip(gaps) {
                for place in 0..BLOCK {
                    longest[place] = larger(block.open_prob[place] * own[place], longest[place]);
                }
                *gap = longest.iter().copied().fold(0.0, larger);
            }
        }
        Self { capacity, blocks, longest_gaps }
    }
}

/// All of a level but its occupancy, which is left at 0.
#[inline(always)]
fn figures<S: Simd>(cell: &Cell, backoffs: &Backoffs<S>, busy_stations: Real<S>, intensity: Real<S>) -> Level<Real<S>> {
    let (others, (silent, attempt_prob)) = (busy_stations - 1.0, intensity.decay());
    let (Attempt { collision_prob, clear_prob, .. }, effort) = backoffs.attempt(others * intensity);
    let several_send = (collision_prob - others * attempt_prob * clear_prob).max(0.0);
    let per_clear = 1.0 / clear_prob;
    // 1 − d = (1 − p)(1 − e)·A, so under a retry limit the gap stays finite as p → 1.
    let (kept_prob, kept_per_clear) = match cell.stages.retry_limit {
        Some(_) => {
            let kept_per_clear = (1.0 - cell.frame_error_prob) / effort.frames_per_attempt;
            ((kept_per_clear * clear_prob).min(1.0), kept_per_clear)
        }
        None => (silent.constant(1.0), per_clear),
    };
    let (per_attempt, zero) = (1.0 / (busy_stations * attempt_prob), silent.constant(0.0));
    Level {
        full_prob: zero,
        open_prob: zero,
        drop_prob: effort.drop_prob,
        kept_prob,
        idle_slots: silent * kept_prob * per_attempt,
        collisions: several_send * kept_per_clear * per_attempt,
        collision_odds: (collision_prob * per_clear).min(MAX_ODDS),
    }
}
