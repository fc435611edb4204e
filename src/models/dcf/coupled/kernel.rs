//! Puts like chains side by side in lanes, and turns their sums into the outputs.

use std::ops::Range;
use std::rc::Rc;

use super::chains::Chains;
use super::congestion::congestion_time;
use super::memory::{Key, Memory};
use super::steady::{self, MAX_TERMS, terms_for};
use super::table::{BLOCK, Table};
use super::{Coupled, MAX_CAPACITY, first_success};
use crate::contract::{Points, Results, Status};
use crate::models::dcf::cell::Cells;
use crate::models::dcf::columns::loss_prob;
use crate::models::dcf::contention::MBIT_PER_BIT;
use crate::simd::{Real, Simd, WithSimd, compiled};

/// A faster source is solved at this rate, which gives the limits under a crushing load.
const MAX_OFFERED_RATE: f64 = 1e40;
/// With fewer arrivals in an exchange a pass mostly stops early, so such rows share their vectors with one another.
const LIGHT_LOAD: f64 = 0.5;

pub(super) struct Solve<'a> {
    pub model: &'a Coupled,
    pub points: &'a Points,
    pub results: &'a mut Results,
}

/// A batch's rows, as the kernel sees them.
struct Batch<'a> {
    model: &'a Coupled,
    cells: Cells,
    /// nλ for each row.
    offered_rates: Vec<f64>,
}

/// The rows that wait for a vector to fill, and their tables.
#[derive(Default)]
struct Waiting {
    /// The length of their series.
    terms: usize,
    rows: Vec<usize>,
    /// With the blocks that each row leaves out.
    tables: Vec<(Rc<Table>, usize)>,
}

impl WithSimd for Solve<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let Self { model, points, results } = self;
        let cells = Cells::read(&model.cell, points, &model.offered.loads());
        cells.fail_forbidden(results);
        let mut offered_rates = model.offered.arrival_rates(points, &cells);
        let mut runs = Vec::new();
        for (run, cell) in cells.allowed() {
            match model.buffer(points, run.start) {
                Ok(buffer) => runs.push((Key::new(cell, buffer), run.clone())),
                Err(reason) => run.clone().for_each(|row| results.fail(row, Status::Invalid, &reason)),
            }
            offered_rates[run.clone()]
                .iter_mut()
                .for_each(|rate| *rate = (*rate * cell.stations).min(MAX_OFFERED_RATE));
        }
        runs.sort_unstable_by_key(|(key, rows)| (*key, rows.start));
        let batch = Batch { model, cells, offered_rates };
        Memory::of_this_thread(|memory| batch.solve_runs(simd, &runs, memory, results));
    }
}

impl Batch<'_> {
    fn solve_runs<S: Simd>(&self, simd: S, runs: &[(Key, Range<usize>)], memory: &mut Memory, results: &mut Results) {
        // A row's series is as long as its own load asks, so that its values owe nothing to the other lanes.
        let (mut kinds, mut by_kind, mut waiting_levels) = (Vec::new(), Vec::new(), 0);
        for alike in runs.chunk_by(|a, b| a.0 == b.0) {
            let (key, first) = (alike[0].0, alike[0].1.start);
            let table = if results.is_trial || alike.len() > 1 || alike[0].1.len() > 1 {
                memory.whole(simd, key, self.cells.of(first))
            } else {
                let only_rate = (!results.wants(self.model.congestion_time_s)).then_some(self.offered_rates[first]);
                memory.make(simd, key, self.cells.of(first), only_rate)
            };
            for row in alike.iter().flat_map(|(_, run)| run.clone()) {
                let (cell, rate) = (self.cells.of(row), self.offered_rates[row]);
                let left_out = table.weightless_blocks(rate * cell.timing.success);
                let mean_arrivals = rate * cell.timing.success.max(first_success(cell));
                // A vector takes as long as its longest pass, so those within half an octave go together.
                let levels = if mean_arrivals < LIGHT_LOAD { 1 } else { key.capacity - BLOCK * left_out };
                let kind = (terms_for(mean_arrivals), (levels as u64).pow(2).ilog2());
                let place = kinds.iter().rposition(|known| *known == kind).unwrap_or_else(|| {
                    kinds.push(kind);
                    by_kind.push(Waiting { terms: kind.0, ..Waiting::default() });
                    kinds.len() - 1
                });
                let waiting = &mut by_kind[place];
                waiting.rows.push(row);
                waiting.tables.push((table.clone(), left_out));
                if waiting.rows.len() == S::F64_LANES {
                    self.solve(simd, waiting, results);
                }
            }
            // Long tables do not wait for others, which bounds the memory.
            waiting_levels += key.capacity;
            if waiting_levels > MAX_CAPACITY / 4 {
                self.solve_all(simd, &mut by_kind, results);
                waiting_levels = 0;
            }
        }
        self.solve_all(simd, &mut by_kind, results);
    }

    fn solve_all<S: Simd>(&self, simd: S, by_kind: &mut [Waiting], results: &mut Results) {
        for waiting in by_kind.iter_mut().filter(|waiting| !waiting.rows.is_empty()) {
            self.solve(simd, waiting, results);
        }
    }

    /// Solves the waiting rows, and leaves none waiting.
    #[inline(never)]
    fn solve<S: Simd>(&self, simd: S, waiting: &mut Waiting, results: &mut Results) {
        let Waiting { terms, rows, tables } = waiting;
        let in_lanes = std::array::from_fn(|lane| &tables[lane.min(tables.len() - 1)]);
        let in_lanes = in_lanes.map(|(table, left_out)| (&**table, *left_out));
        compiled(
            simd,
            #[inline(always)]
            || {
                let cells = self.cells.gather(simd, rows);
                let chains = Chains {
                    tables: in_lanes,
                    capacity: Real::gather(simd, &in_lanes, |(table, _)| table.capacity as f64),
                    offered_rate: Real::gather(simd, rows, |row| self.offered_rates[row]),
                    error_prob: cells.channel.error_prob,
                    durations: cells.channel.durations,
                    first_success: Real::gather(simd, rows, |row| first_success(self.cells.of(row))),
                };
                let mut peaks = [chains.capacity; MAX_TERMS + 1];
                let totals = steady::totals(&chains, &mut peaks[..=*terms]);

                // Every frame that is accepted leaves, so the frames offered measure the time.
                let left = totals.exchanges * (1.0 - chains.error_prob);
                let (offered, delay) = (left + totals.refused, totals.frame_seconds / left);
                let leaving_rate = chains.offered_rate * (left / offered);
                let delivery_rate = leaving_rate * (totals.kept / totals.exchanges);
                let (blocking_prob, drop_prob) = (totals.refused / offered, totals.dropped / totals.exchanges);
                let columns = &self.model.columns;
                let outputs = [
                    (columns.throughput_mbps, delivery_rate * cells.bits_per_success * MBIT_PER_BIT),
                    (columns.blocking_prob, blocking_prob),
                    (columns.drop_prob, drop_prob),
                    (columns.loss_prob, loss_prob(blocking_prob, drop_prob)),
                    (columns.queue_length, delay * leaving_rate / cells.channel.stations),
                    (columns.delay_s, delay),
                    (columns.collision_prob, totals.collision_odds / (totals.collision_odds + totals.exchanges)),
                ];
                for (column, values) in outputs {
                    results.scatter(column, rows, values);
                }
                if !(delay + offered).lt(f64::INFINITY).all() {
                    let is_locked = |row: &&usize| !results.get(columns.delay_s, **row).is_finite();
                    for row in rows.iter().filter(is_locked).copied().collect::<Vec<_>>() {
                        let reason = "the cell locks up: once crowded, it all but never gets a frame through";
                        results.fail(row, Status::Unstable, reason);
                    }
                }
                if results.wants(self.model.congestion_time_s) {
                    let whole = Chains { tables: in_lanes.map(|(table, _)| (table, 0)), ..chains };
                    self.store_congestion(rows, &chains, congestion_time(&whole), results);
                }
            },
        );
        rows.clear();
        tables.clear();
    }

    fn store_congestion<S: Simd>(&self, rows: &[usize], chains: &Chains<S>, times: Real<S>, results: &mut Results) {
        for ((&row, &time), &capacity) in rows.iter().zip(times.lanes()).zip(chains.capacity.lanes()) {
            if results.statuses[row] != Status::Ok {
                continue;
            } else if time < 0.0 {
                let reason = "`congestion_time_s` cannot follow over 600 arrivals an exchange in so large a cell";
                results.fail(row, Status::NotConverged, reason);
            } else if capacity > 1.0 {
                results.set(self.model.congestion_time_s, row, if time.is_nan() { f64::INFINITY } else { time });
            }
        }
    }
}
