//! One cell's parameters, resolved; and a batch of cells, sorted so that like ones share a vector.

use std::collections::BTreeMap;
use std::ops::Range;

use super::backoff::{Backoff, Stages};
use super::contention::{Channel, Contention, MBIT_PER_BIT};
use super::parameters::CellParameters;
use super::saturation::Saturation;
use super::timing::Timing;
use crate::contract::{ParameterId, Points};
use crate::simd::{Real, Simd};

#[derive(Clone, Copy, Debug)]
pub(crate) struct Cell {
    pub stations: f64,
    pub payload_bits: f64,
    pub data_rate_mbps: f64,
    pub window: f64,
    pub stages: Stages,
    pub timing: Timing,
}

impl Cell {
    pub fn read(ids: &CellParameters, points: &Points, row: usize) -> Self {
        Self {
            stations: points.get(ids.stations, row),
            payload_bits: points.get(ids.payload_bits, row),
            data_rate_mbps: points.get(ids.data_rate_mbps, row),
            window: points.get(ids.window, row),
            stages: Stages::new(points.get(ids.doublings, row), points.get(ids.retry_limit, row)),
            timing: Timing::read(ids, points, row),
        }
    }
}

/// The cells of a batch. A run of rows that differ only in their load shares one.
pub(crate) struct Cells {
    pub runs: Vec<Range<usize>>,
    /// One for each run.
    pub cells: Vec<Cell>,
    run_of_row: Vec<u32>,
}

impl Cells {
    pub fn read(ids: &CellParameters, points: &Points, loads: &[ParameterId]) -> Self {
        let runs = points.runs(loads);
        let mut run_of_row = vec![0; points.len()];
        for (index, run) in runs.iter().enumerate() {
            run_of_row[run.clone()].fill(index as u32);
        }
        Self { cells: runs.iter().map(|run| Cell::read(ids, points, run.start)).collect(), runs, run_of_row }
    }

    #[inline(always)]
    pub fn of(&self, row: usize) -> &Cell {
        &self.cells[self.run_of_row[row] as usize]
    }

    #[inline(always)]
    pub fn are_one(&self, rows: &[usize]) -> bool {
        rows.iter().all(|&row| self.run_of_row[row] == self.run_of_row[rows[0]])
    }

    /// The runs of each shape. A shape holds whatever steers a kernel's loops; `shape_of` gets a run's first row.
    pub fn by_shape<Shape: Ord>(&self, shape_of: impl Fn(&Cell, usize) -> Shape) -> BTreeMap<Shape, Vec<Range<usize>>> {
        let mut groups: BTreeMap<Shape, Vec<Range<usize>>> = BTreeMap::new();
        for (run, cell) in self.runs.iter().zip(&self.cells) {
            groups.entry(shape_of(cell, run.start)).or_default().push(run.clone());
        }
        groups
    }

    /// The cells of `rows`, which must have the same stages.
    #[inline(always)]
    pub fn gather<S: Simd>(&self, simd: S, rows: &[usize]) -> CellLanes<S> {
        let is_one_cell = self.are_one(rows);
        macro_rules! lanes {
            ($($field:ident).+) => {
                match is_one_cell {
                    true => Real::splat(simd, self.of(rows[0]).$($field).+),
                    false => Real::gather(simd, rows, #[inline(always)] |row| self.of(row).$($field).+),
                }
            };
        }
        CellLanes {
            channel: Channel {
                stations: lanes!(stations),
                slot: lanes!(timing.slot),
                success: lanes!(timing.success),
                collision: lanes!(timing.collision),
            },
            backoff: Backoff { window: lanes!(window), stages: self.of(rows[0]).stages },
            payload_bits: lanes!(payload_bits),
        }
    }
}

/// One cell in each lane.
#[derive(Clone, Copy)]
pub(crate) struct CellLanes<S: Simd> {
    pub channel: Channel<S>,
    pub backoff: Backoff<S>,
    pub payload_bits: Real<S>,
}

impl<S: Simd> CellLanes<S> {
    #[inline(always)]
    pub fn saturated(&self, didd: bool) -> Saturation<S> {
        Saturation { channel: self.channel, backoff: self.backoff, didd }
    }

    /// P_s′·L/E′
    #[inline(always)]
    pub fn throughput_mbps(&self, attempt_prob: Real<S>, contention: &Contention<S>) -> Real<S> {
        contention.delivery_rate(attempt_prob) * self.channel.stations * self.payload_bits * MBIT_PER_BIT
    }
}
