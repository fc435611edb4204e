//! What the chain needs to know of each level of the backlog. It depends on neither the load nor any airtime,
//! so rows that differ in those share it.

use std::cell::RefCell;
use std::collections::HashMap;
use std::rc::Rc;

use super::occupancy::{Occupancies, Occupancy};
use crate::models::dcf::backoff::{Backoff, Effort};
use crate::models::dcf::cell::Cell;
use crate::models::dcf::contention::Attempt;
use crate::models::dcf::fixed_point::{Equation, Root, Sample, TOP_INTENSITY};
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
    /// For Q from 1 to N.
    pub levels: Vec<Level<f64>>,
    /// For each [`BLOCK`] of levels, the most idle slots and collisions there or higher, times 1 − f.
    pub longest_gaps: Vec<[f64; 2]>,
}

#[derive(Default)]
struct Memory {
    /// The lanes tell the instruction sets apart, whose roundings differ.
    tables: HashMap<(Key, usize), Rc<Table>>,
    levels: usize,
}

thread_local!(static MEMORY: RefCell<Memory> = RefCell::default());

impl Table {
    /// Remembering a table changes no result: it depends on its key and the instruction set alone.
    pub fn of<S: Simd>(simd: S, key: Key, cell: &Cell) -> Rc<Self> {
        MEMORY.with_borrow_mut(|memory| {
            if let Some(table) = memory.tables.get(&(key, S::F64_LANES)) {
                return table.clone();
            }
            let table = Rc::new(compiled(
                simd,
                #[inline(always)]
                || Self::new(simd, cell, key.capacity),
            ));
            if key.capacity <= MAX_REMEMBERED_LEVELS {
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

    /// Each lane walks up its own stretch of the levels, so that its last roots foretell the next.
    #[inline(always)]
    fn new<S: Simd>(simd: S, cell: &Cell, capacity: usize) -> Self {
        let occupancies = Occupancies::new(cell.stations as usize, capacity / cell.stations as usize);
        let stretch = capacity.div_ceil(S::F64_LANES);
        let starts: Vec<usize> = (0..capacity).step_by(stretch).collect();
        let mut levels = vec![Level::default(); capacity];
        let mut walk = Walk::new(simd, cell);
        for step in 0..stretch {
            let busy_stations = Real::gather(
                simd,
                &starts,
                #[inline(always)]
                |start| occupancies.at((start + step + 1).min(capacity)).busy_stations,
            );
            let figures = walk.figures(cell, busy_stations);
            for (lane, start) in starts.iter().enumerate() {
                let Some(level) = levels.get_mut(start + step) else { break };
                let Occupancy { full_prob, open_prob, .. } = occupancies.at(start + step + 1);
                *level = Level {
                    full_prob,
                    open_prob,
                    drop_prob: figures.drop_prob.lanes()[lane],
                    kept_prob: figures.kept_prob.lanes()[lane],
                    idle_slots: figures.idle_slots.lanes()[lane],
                    collisions: figures.collisions.lanes()[lane],
                    collision_odds: figures.collision_odds.lanes()[lane],
                };
            }
        }
        let (mut longest, mut longest_gaps) = ([0.0f64; 2], vec![[0.0; 2]; capacity.div_ceil(BLOCK)]);
        for (index, level) in levels.iter().enumerate().rev() {
            longest[0] = longest[0].max(level.open_prob * level.idle_slots);
            longest[1] = longest[1].max(level.open_prob * level.collisions);
            longest_gaps[index / BLOCK] = longest;
        }
        Self { levels, longest_gaps }
    }
}

/// The saturated equation τ = A/B for a number of stations that need not be whole.
struct BusyStations<S: Simd> {
    /// c − 1
    others: Real<S>,
    error_prob: Real<S>,
    backoff: Backoff<S>,
}

impl<S: Simd> BusyStations<S> {
    #[inline(always)]
    fn attempt(&self, intensity: Real<S>) -> (Attempt<S>, Effort<S>) {
        let (clear_prob, collision_prob) = (self.others * intensity).decay();
        let attempt = Attempt::new(collision_prob, clear_prob, self.error_prob);
        (attempt, self.backoff.effort(&attempt))
    }
}

impl<S: Simd> Equation<S> for BusyStations<S> {
    fn evaluate(&mut self, intensity: Real<S>) -> Sample<S> {
        compiled(
            intensity.simd(),
            #[inline(always)]
            || {
                let (attempt_prob, ceiling) = (intensity.decay().1, self.attempt(intensity).1.saturated_attempt_prob());
                Sample { intensity, attempt_prob, gap: ceiling - attempt_prob, ceiling }
            },
        )
    }
}

/// Solves one level after another.
struct Walk<S: Simd> {
    equation: BusyStations<S>,
    /// The intensity at which every attempt is made from the first window. No root lies above it.
    first_stage: f64,
    root: Option<Root<S>>,
    /// The ratio of the last root to the one before, and that of the last two such ratios.
    trend: [Real<S>; 2],
    steps: usize,
}

impl<S: Simd> Walk<S> {
    #[inline(always)]
    fn new(simd: S, cell: &Cell) -> Self {
        let one = Real::splat(simd, 1.0);
        let backoff = Backoff { window: one * cell.window, stages: cell.stages };
        Self {
            equation: BusyStations { others: one, error_prob: one * cell.frame_error_prob, backoff },
            // With a window of 1 it is infinite, but its product with no other station must be 0.
            first_stage: (2.0 / (cell.window - 1.0)).ln_1p().min(f64::MAX),
            root: None,
            trend: [one; 2],
            steps: 0,
        }
    }

    #[inline(always)]
    fn intensity(&mut self) -> Real<S> {
        let (zero, stages) = (self.equation.others.constant(0.0), self.equation.backoff.stages);
        if stages.doublings == 0 || stages.last() == 0 {
            return zero + self.first_stage;
        }
        // A lone station's root is `first_stage` itself, which must lie inside the bracket.
        let high = zero + (1.001 * self.first_stage).min(TOP_INTENSITY);
        let start = match self.root {
            Some(last) => {
                let intensity = (last.intensity * self.trend[0] * self.trend[1]).min(high);
                Root { low: zero, high, intensity, slope: last.slope }
            }
            None => Root { low: zero, high, intensity: high / (self.equation.others * high + 1.0), slope: zero - 2.0 },
        };
        let root = start.converge(&mut self.equation, start.intensity);
        if let Some(last) = self.root.replace(root) {
            let ratio = root.intensity / last.intensity;
            self.trend = [ratio, if self.steps > 1 { ratio / self.trend[0] } else { zero + 1.0 }];
        }
        self.steps += 1;
        root.intensity
    }

    /// All of a level but its occupancy, which is left at 0.
    #[inline(always)]
    fn figures(&mut self, cell: &Cell, busy_stations: Real<S>) -> Level<Real<S>> {
        self.equation.others = busy_stations - 1.0;
        let intensity = self.intensity();
        let ((silent, attempt_prob), (attempt, effort)) = (intensity.decay(), self.equation.attempt(intensity));
        let (collision_prob, clear_prob) = (attempt.collision_prob, attempt.clear_prob);
        let several_send = (collision_prob - self.equation.others * attempt_prob * clear_prob).max(0.0);
        // 1 − d = (1 − p)(1 − e)·A, so under a retry limit the gap stays finite as p → 1.
        let (kept_prob, kept_per_clear) = match cell.stages.retry_limit {
            Some(_) => {
                let kept_per_clear = (1.0 - cell.frame_error_prob) / effort.frames_per_attempt;
                ((kept_per_clear * clear_prob).min(1.0), kept_per_clear)
            }
            None => (silent.constant(1.0), 1.0 / clear_prob),
        };
        let (per_attempt, zero) = (1.0 / (busy_stations * attempt_prob), silent.constant(0.0));
        Level {
            full_prob: zero,
            open_prob: zero,
            drop_prob: effort.drop_prob,
            kept_prob,
            idle_slots: silent * kept_prob * per_attempt,
            collisions: several_send * kept_per_clear * per_attempt,
            collision_odds: (collision_prob / clear_prob).min(MAX_ODDS),
        }
    }
}
