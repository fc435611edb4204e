//! One backlog chain in each lane.

use super::table::{BLOCK, Level, Table, with_fields};
use crate::models::dcf::slot::{Durations, mean_slot};
use crate::simd::{MAX_LANES, Mask, Real, Simd, transposed};

#[derive(Clone, Copy)]
pub(super) struct Chains<'a, S: Simd> {
    /// For each lane, its table and the blocks that it leaves out. The levels are numbered from above those.
    pub tables: [(&'a Table, usize); MAX_LANES],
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
        let ((table, left_out), simd) = (self.tables[0], self.capacity.simd());
        let mut own = [table.block(left_out + first / BLOCK); MAX_LANES];
        let mut is_shared = true;
        for lane in 1..S::F64_LANES {
            own[lane] = self.tables[lane].0.block(self.tables[lane].1 + first / BLOCK);
            is_shared &= std::ptr::eq(own[lane], own[0]);
        }
        macro_rules! read {
            ($($field:ident),*) => {
                if is_shared {
                    for (place, level) in block.iter_mut().enumerate() {
                        *level = Level { $($field: Real::splat(simd, own[0].$field[place])),* };
                    }
                } else {
                    for (tile, levels) in block.chunks_exact_mut(S::F64_LANES).enumerate() {$(
                        let mut rows = [self.capacity; MAX_LANES];
                        for lane in 0..S::F64_LANES {
                            rows[lane] = Real::load(simd, &own[lane].$field[tile * S::F64_LANES..]);
                        }
                        let columns = transposed(rows);
                        for place in 0..S::F64_LANES {
                            levels[place].$field = columns[place];
                        }
                    )*}
                }
            };
        }
        with_fields!(read)
    }

    /// Each lane's level N.
    #[inline(always)]
    pub fn top(&self) -> Level<Real<S>> {
        macro_rules! gather {
            ($($field:ident),*) => {{
                let mut level = Level { $($field: self.capacity),* };
                for (lane, (table, _)) in self.tables[..S::F64_LANES].iter().enumerate() {
                    let own = table.level(table.capacity);
                    $(level.$field.lanes_mut()[lane] = own.$field;)*
                }
                level
            }};
        }
        with_fields!(gather)
    }

    /// The frames in the cell below the first level.
    #[inline(always)]
    pub fn floor(&self) -> Real<S> {
        Real::gather(self.capacity.simd(), &self.tables, |(_, left_out)| (BLOCK * left_out) as f64)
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
        for (lane, (table, left_out)) in self.tables[..S::F64_LANES].iter().enumerate() {
            [idle_slots.lanes_mut()[lane], collisions.lanes_mut()[lane]] =
                table.longest_gaps[table.place_of(left_out + (number - 1) / BLOCK)];
        }
        let open_time = level.open_prob.mul_add(self.times(level).exchange, self.gap(idle_slots, collisions));
        (self.offered_rate * open_time).lt(1.0 - self.error_prob)
    }

    /// The most levels of any lane.
    pub fn longest(&self) -> usize {
        self.tables.iter().map(|(table, left_out)| table.capacity - BLOCK * left_out).max().unwrap_or_default()
    }
}
