//! One backlog chain in each lane.

use std::rc::Rc;

use super::table::{BLOCK, Level, Table, with_fields};
use crate::models::dcf::slot::{Durations, mean_slot};
use crate::simd::{Mask, Real, Simd};

pub(super) struct Chains<'a, S: Simd> {
    /// One for each lane in use, or one for them all.
    pub tables: &'a [Rc<Table>],
    /// N
    pub capacity: Real<S>,
    /// nλ
    pub offered_rate: Real<S>,
    /// e
    pub error_prob: Real<S>,
    pub durations: Durations<S>,
    /// What stands for T_s in the exchange that follows an idle time.
    pub first_success: Real<S>,
}

/// A level at one load.
#[derive(Clone, Copy)]
pub(super) struct Times<S: Simd> {
    /// a
    pub accepted_rate: Real<S>,
    /// g(1 − d): the mean time in gaps before an exchange.
    pub gap: Real<S>,
    /// t
    pub exchange: Real<S>,
}

impl<S: Simd> Chains<'_, S> {
    /// The block of levels that starts at `first`. A lane whose chain has ended before it gets its own last block.
    #[inline(always)]
    pub fn read(&self, first: usize, block: &mut [Level<Real<S>>; BLOCK]) {
        let own = |table: &Table| ((first - 1) / BLOCK).min(table.blocks.len() - 1);
        macro_rules! read {
            ($($field:ident),*) => {
                if let [table] = self.tables {
                    let shared = &table.blocks[own(table)];
                    for (place, level) in block.iter_mut().enumerate() {
                        *level = Level { $($field: self.capacity.constant(shared.$field[place])),* };
                    }
                } else {
                    for lane in 0..S::F64_LANES {
                        let table = &self.tables[lane.min(self.tables.len() - 1)];
                        let own = &table.blocks[own(table)];
                        for (place, level) in block.iter_mut().enumerate() {
                            $(level.$field.lanes_mut()[lane] = own.$field[place];)*
                        }
                    }
                }
            };
        }
        with_fields!(read)
    }

    /// A lane whose chain is shorter gets its top.
    #[inline(always)]
    pub fn level(&self, number: usize) -> Level<Real<S>> {
        macro_rules! gather {
            ($($field:ident),*) => {{
                let mut level = Level { $($field: self.capacity),* };
                for lane in 0..S::F64_LANES {
                    let own = self.tables[lane.min(self.tables.len() - 1)].level(number);
                    $(level.$field.lanes_mut()[lane] = own.$field;)*
                }
                level
            }};
        }
        with_fields!(gather)
    }

    #[inline(always)]
    pub fn times(&self, level: &Level<Real<S>>) -> Times<S> {
        Times {
            accepted_rate: self.offered_rate * level.open_prob,
            // A gap without end must still give 0 when its weight is 0.
            gap: self.gap(level.idle_slots, level.collisions).min(f64::MAX),
            exchange: self.durations.success * level.kept_prob,
        }
    }

    /// Those of the exchange that follows an idle time, given level 1.
    #[inline(always)]
    pub fn first_times(&self, level: &Level<Real<S>>) -> Times<S> {
        let (gap, exchange) = (self.capacity.constant(0.0), self.first_success * level.kept_prob);
        Times { accepted_rate: self.offered_rate * level.open_prob, gap, exchange }
    }

    #[inline(always)]
    fn gap(&self, idle_slots: Real<S>, collisions: Real<S>) -> Real<S> {
        mean_slot(idle_slots, self.durations.slot, collisions * self.durations.collision)
    }

    /// The lanes in which no level from `number` up fills faster than it drains. `level` is that one: no higher level
    /// sees more arrivals in its exchange.
    #[inline(always)]
    pub fn drain_from(&self, number: usize, level: &Level<Real<S>>) -> Mask<S> {
        let (mut idle_slots, mut collisions) = (self.capacity, self.capacity);
        for lane in 0..S::F64_LANES {
            let gaps = &self.tables[lane.min(self.tables.len() - 1)].longest_gaps;
            [idle_slots.lanes_mut()[lane], collisions.lanes_mut()[lane]] =
                gaps[((number - 1) / BLOCK).min(gaps.len() - 1)];
        }
        let open_time = level.open_prob.mul_add(self.times(level).exchange, self.gap(idle_slots, collisions));
        (self.offered_rate * open_time).lt(1.0 - self.error_prob)
    }

    /// The largest N of the lanes.
    pub fn longest(&self) -> usize {
        self.tables.iter().map(|table| table.capacity).max().unwrap_or_default()
    }
}
