//! The tables that a thread has made, and the parts that they share.

use std::cell::RefCell;
use std::collections::HashMap;
use std::collections::hash_map::Entry;
use std::rc::Rc;

use super::busy::Backoffs;
use super::curve::Curve;
use super::occupancy::Occupancies;
use super::table::{BLOCK, Source, Table};
use crate::models::dcf::cell::Cell;
use crate::simd::{Simd, compiled};

/// How many levels a thread keeps. Each round of a search comes back to the same cells.
const MAX_REMEMBERED_LEVELS: usize = 1 << 18;
const MAX_REMEMBERED_CURVES: usize = 1 << 12;

/// Everything that a [`Table`] depends on.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) struct Key {
    /// N = nK. It comes first, so that sorting brings chains of like length together.
    pub capacity: usize,
    stations: usize,
    backoff: [u64; 4],
}

impl Key {
    pub fn new(cell: &Cell, buffer: usize) -> Self {
        let Cell { window, frame_error_prob, stages, .. } = *cell;
        let (doublings, retry_limit) = (f64::from(stages.doublings), stages.retry_limit.map_or(-1.0, f64::from));
        let (stations, backoff) = (cell.stations as usize, [window, doublings, retry_limit, frame_error_prob]);
        Self { capacity: stations * buffer, stations, backoff: backoff.map(f64::to_bits) }
    }
}

/// What a thread remembers changes no result: each thing depends on its key alone. The lanes tell the instruction
/// sets apart, whose roundings differ.
#[derive(Default)]
pub(super) struct Memory {
    tables: HashMap<(Key, usize), Rc<Table>>,
    levels: usize,
    curves: HashMap<([u64; 4], u32, usize), Option<Curve>>,
    /// The last that were needed. Keys are sorted so that those that share them come together.
    occupancies: Occupancies,
    /// Room for those of a table.
    roots: Vec<f64>,
}

thread_local!(static MEMORY: RefCell<Memory> = RefCell::default());

impl Memory {
    pub fn of_this_thread<T>(work: impl FnOnce(&mut Self) -> T) -> T {
        MEMORY.with_borrow_mut(|memory| {
            let done = work(memory);
            if memory.occupancies.open_prob.capacity() > MAX_REMEMBERED_LEVELS {
                (memory.occupancies, memory.roots) = Default::default();
            }
            done
        })
    }

    /// The whole table, which is remembered.
    pub fn whole<S: Simd>(&mut self, simd: S, key: Key, cell: &Cell) -> Rc<Table> {
        if let Some(table) = self.tables.get(&(key, S::F64_LANES)) {
            return table.clone();
        }
        let table = self.make(simd, key, cell, None);
        if key.capacity <= MAX_REMEMBERED_LEVELS {
            if self.levels + key.capacity > MAX_REMEMBERED_LEVELS {
                self.tables.clear();
                self.levels = 0;
            }
            self.levels += key.capacity;
            self.tables.insert((key, S::F64_LANES), table.clone());
        }
        table
    }

    /// With `offered_rate`, only what [`super::steady::totals`] reads at that nλ.
    pub fn make<S: Simd>(&mut self, simd: S, key: Key, cell: &Cell, offered_rate: Option<f64>) -> Rc<Table> {
        self.occupancies.set(key.stations, key.capacity / key.stations, BLOCK);
        if self.curves.len() > MAX_REMEMBERED_CURVES {
            self.curves.clear();
        }
        let octaves = Curve::octaves(key.stations);
        let known = self.curves.entry((key.backoff, octaves, S::F64_LANES));
        Rc::new(compiled(
            simd,
            #[inline(always)]
            || {
                let backoffs = Backoffs::new(simd, cell);
                let curve = match known {
                    Entry::Occupied(known) => known.into_mut(),
                    Entry::Vacant(place) => place.insert(Curve::fit(simd, &backoffs, octaves)),
                };
                Source { simd, cell, backoffs, curve, occupancies: &self.occupancies }.table(
                    key.capacity,
                    offered_rate,
                    &mut self.roots,
                )
            },
        ))
    }
}
