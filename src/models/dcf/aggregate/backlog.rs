//! The cycles that start with a full aggregate waiting, solved directly.
//!
//! Every attempt of such a cycle carries k_max frames, so one series gives all their steps. Iterating that random walk
//! would take thousands of passes. But it falls by k_max at most, so eliminating its levels from the top leaves one
//! band for each: where the queue first lands below it. Nothing is subtracted (Grassmann, Taksar and Heyman).

use super::counts::{Counts, Room};
use super::cycle::Cycle;
use super::station::Station;
use crate::simd::{Real, Simd, WithSimd};

/// Each cycle ends the backlog with this chance, which bounds the visits when it would never drain.
const LEAK_PROB: f64 = 1e-30;

/// A way for the cycle from k_max to end.
struct Step {
    /// The chance of each number of arrivals, and of at least that number.
    arrivals: Vec<f64>,
    at_least: Vec<f64>,
    leaving: Vec<(usize, f64)>,
}

pub(super) struct Backlog {
    /// k_max. The levels are those from there to K − 1.
    limit: usize,
    room: Room,
    steps: Vec<Step>,
    /// For each level, the chances of first landing at each of the k_max levels below it,
    bands: Vec<f64>,
    /// the mean cycles until then,
    cycles: Vec<f64>,
    /// and the mean of those that start at that level itself.
    returns: Vec<f64>,
}

/// Where the backlogs that begin with some cycle end.
pub(super) struct Drained {
    /// Below k_max, the law of the queue when it is first that short. Above, the weight that passes through each level.
    pub landings: Vec<f64>,
    pub cycles: f64,
}

impl Backlog {
    /// `from_limit` is the cycle that starts with exactly k_max frames.
    pub fn new(station: &Station, from_limit: &Cycle) -> Self {
        let (limit, room) = (station.limit(), station.room);
        let mut steps = Vec::new();
        from_limit.endings(|ending| {
            let arrivals = ending.queue.terms.get(limit..).unwrap_or_default().to_vec();
            let mut at_least = arrivals.clone();
            (1..at_least.len()).rev().for_each(|count| at_least[count - 1] += at_least[count]);
            steps.push(Step { arrivals, at_least, leaving: ending.leaving.to_vec() });
        });
        let levels = room.buffer - limit;
        let (bands, cycles, returns) = (vec![0.0; levels * limit], vec![0.0; levels], vec![0.0; levels]);
        let mut backlog = Self { limit, room, steps, bands, cycles, returns };
        room.instructions.dispatch(Descend(&mut backlog));
        backlog
    }

    /// Fills in the levels from `lowest`, one in each lane, given all higher ones. `rows` is for each length of queue
    /// from `lowest` − k_max on. It is left with the weight that each level sends through each one above it.
    #[inline(always)]
    fn eliminate<S: Simd>(&mut self, simd: S, lowest: usize, rows: &mut Vec<Real<S>>) {
        self.take_one_step(simd, lowest, rows);
        let (limit, mut cycles) = (self.limit, Real::splat(simd, 1.0));
        for above in (0..rows.len() - limit).rev() {
            let index = lowest - limit + above;
            let (band, through) = (&mut self.bands[index * limit..][..limit], rows[above + limit]);
            let below = &mut rows[above..][..limit];
            if above < S::F64_LANES {
                let own_cycles = cycles.lanes()[above];
                let leaves = below.iter().map(|row| row.lanes()[above]).sum::<f64>() + LEAK_PROB * own_cycles;
                let returns = 1.0 / leaves;
                (self.returns[index], self.cycles[index]) = (returns, own_cycles * returns);
                for landing in 0..limit {
                    band[landing] = below[landing].lanes()[above] * returns;
                }
            }
            for landing in 0..limit {
                below[landing] += through * band[landing];
            }
            cycles += through * self.cycles[index];
        }
    }

    #[inline(always)]
    fn take_one_step<S: Simd>(&self, simd: S, lowest: usize, rows: &mut Vec<Real<S>>) {
        let (limit, room, lanes) = (self.limit, self.room.buffer - lowest, S::F64_LANES);
        let longest = self.steps.iter().map(|step| step.arrivals.len()).max().unwrap_or_default();
        rows.clear();
        rows.resize(limit + room.min(longest + lanes), Real::splat(simd, 0.0));
        for step in &self.steps {
            for rise in 0..(step.arrivals.len() + lanes).min(room + 1) {
                let law = if rise == room { &step.at_least[..] } else { &step.arrivals[..] };
                let mut weights = Real::splat(simd, 0.0);
                for (lane, weight) in weights.lanes_mut().iter_mut().enumerate() {
                    *weight = law.get(rise.wrapping_sub(lane)).copied().unwrap_or(0.0);
                }
                for &(count, chance) in &step.leaving {
                    rows[limit + rise - count] += weights * chance;
                }
            }
        }
    }

    /// Follows the queues of `start` until they are shorter than k_max.
    pub fn drain(&self, start: Counts) -> Drained {
        let (limit, mut landings, mut cycles) = (self.limit, start, 0.0);
        landings.terms.resize(self.room.buffer, 0.0);
        for (index, band) in self.bands.chunks_exact(limit).enumerate().rev() {
            let through = landings.terms[index + limit];
            cycles += through * self.cycles[index];
            landings.add_terms(through, band, index);
        }
        landings.terms[limit - 1] += LEAK_PROB * cycles;
        Drained { landings: landings.terms, cycles }
    }

    /// How many cycles start at each level meanwhile, from k_max on.
    pub fn starts(&mut self, mut drained: Drained) -> Vec<f64> {
        self.room.instructions.dispatch(Ascend(self, &mut drained.landings));
        drained.landings.split_off(self.limit)
    }
}

/// Eliminates every level.
struct Descend<'a>(&'a mut Backlog);

impl WithSimd for Descend<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let (Self(backlog), mut rows) = (self, Vec::new());
        for lowest in (backlog.limit..backlog.room.buffer).step_by(S::F64_LANES).rev() {
            backlog.eliminate(simd, lowest, &mut rows);
        }
    }
}

/// Turns the weight that passes through each level into its visits. Keeping the rows would take K² of memory, so they
/// are eliminated again.
struct Ascend<'a>(&'a mut Backlog, &'a mut [f64]);

impl WithSimd for Ascend<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let (Self(backlog, visits), mut rows) = (self, Vec::new());
        let (limit, buffer) = (backlog.limit, backlog.room.buffer);
        for lowest in (limit..buffer).step_by(S::F64_LANES) {
            backlog.eliminate(simd, lowest, &mut rows);
            for (lane, level) in (lowest..buffer).take(S::F64_LANES).enumerate() {
                visits[level] *= backlog.returns[level - limit];
                for (above, through) in rows[limit..].iter().enumerate().skip(lane + 1) {
                    visits[lowest + above] += visits[level] * through.lanes()[lane];
                }
            }
        }
    }
}
