//! One cell's parameters, resolved; and a batch of cells, sorted so that like ones share a vector.

use std::collections::BTreeMap;
use std::ops::Range;

use super::backoff::{Backoff, Stages};
use super::block_ack::larger_of_two;
use super::contention::{Channel, Contention, MBIT_PER_BIT};
use super::objection::Objection;
use super::parameters::CellParameters;
use super::radio::{Radio, RadioReader};
use super::saturation::Saturation;
use super::slot::Durations;
use super::timing::Timing;
use crate::contract::{ParameterId, Points, Results, Status};
use crate::simd::{Real, Simd};

/// Stations that are alike. The fields that they share with [`Radio`] mean the same.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Cell {
    pub stations: f64,
    pub payload_bits: f64,
    pub data_rate_mbps: f64,
    pub window: f64,
    pub stages: Stages,
    pub frame_error_prob: f64,
    pub aggregate_limit: u32,
    /// k: that limit, unless a model has allowed for the BlockAck window.
    pub aggregate_mean: f64,
    pub is_edca: bool,
    /// For k frames.
    pub timing: Timing,
}

impl CellParameters {
    pub fn read(&self, points: &Points, row: usize) -> Result<Cell, Objection> {
        Ok(Cell::new(points.get(self.stations, row), &self.radio.read(points, row)?))
    }
}

impl Cell {
    pub fn new(stations: f64, radio: &Radio) -> Self {
        Self::timed(stations, radio, radio.timing(radio.aggregate_limit))
    }

    #[inline]
    fn timed(stations: f64, radio: &Radio, timing: Timing) -> Self {
        let Radio { payload_bits, data_rate_mbps, window, stages, frame_error_prob, aggregate_limit, is_edca, .. } =
            *radio;
        Self {
            stations,
            payload_bits,
            data_rate_mbps,
            window,
            stages,
            frame_error_prob,
            aggregate_limit,
            aggregate_mean: f64::from(aggregate_limit),
            is_edca,
            timing,
        }
    }

    /// Makes its attempts carry `mean` frames on average, as errors and the BlockAck window leave them.
    pub fn shorten_aggregates(&mut self, radio: &Radio, mean: f64) {
        let between = |frames: f64, time: fn(Timing) -> f64| {
            let [fewer, more] = [frames.floor(), frames.ceil()].map(|whole| time(radio.timing(whole as u32)));
            fewer + frames.fract() * (more - fewer)
        };
        self.aggregate_mean = mean;
        self.timing.success = between(mean, |timing| timing.success);
        let collision = between(larger_of_two(self.aggregate_limit, mean), |timing| timing.collision);
        self.timing.opening += collision - std::mem::replace(&mut self.timing.collision, collision);
    }

    /// It stands in a batch for a cell that breaks a rule.
    fn forbidden() -> Self {
        Self { stations: f64::NAN, ..Self::default() }
    }

    /// e^k: the chance that errors take every frame of an attempt.
    #[inline(always)]
    pub fn error_prob(&self) -> f64 {
        match self.frame_error_prob {
            lost if self.aggregate_limit == 1 || lost == 0.0 => lost,
            lost => lost.powf(self.aggregate_mean),
        }
    }

    /// The mean frames that an attempt delivers, if it delivers any.
    #[inline(always)]
    pub fn frames_per_success(&self) -> f64 {
        match self.aggregate_limit {
            1 => 1.0,
            _ => self.aggregate_mean * (1.0 - self.frame_error_prob) / (1.0 - self.error_prob()),
        }
    }

    /// The frames a second that a `load` of 1 offers to the whole cell.
    #[inline(always)]
    pub fn rate_at_full_load(&self) -> f64 {
        self.data_rate_mbps / (MBIT_PER_BIT * self.payload_bits)
    }

    #[inline(always)]
    pub fn bits_per_success(&self) -> f64 {
        self.payload_bits * self.frames_per_success()
    }
}

/// The cells of a batch. A run of rows that differ only in their load shares one.
pub(crate) struct Cells {
    pub runs: Vec<Range<usize>>,
    /// One for each run. That of a forbidden run means nothing.
    pub cells: Vec<Cell>,
    run_of_row: Vec<u32>,
    /// By run.
    objections: BTreeMap<usize, Objection>,
}

impl Cells {
    pub fn read(ids: &CellParameters, points: &Points, loads: &[ParameterId]) -> Self {
        let runs = points.runs(loads);
        let (mut run_of_row, mut objections) = (vec![0; points.len()], BTreeMap::new());
        let mut reader = RadioReader::new(ids, points);
        let read = |(index, run): (usize, &Range<usize>)| {
            run_of_row[run.clone()].fill(index as u32);
            match reader.read(run.start) {
                Ok((radio, timing)) => Cell::timed(points.get(ids.stations, run.start), radio, *timing),
                Err(objection) => {
                    objections.insert(index, objection);
                    Cell::forbidden()
                }
            }
        };
        Self { cells: runs.iter().enumerate().map(read).collect(), runs, run_of_row, objections }
    }

    /// The runs that break no rule, with their cells.
    pub fn allowed(&self) -> impl Iterator<Item = (&Range<usize>, &Cell)> {
        let all = self.runs.iter().zip(&self.cells).enumerate();
        all.filter(|(index, _)| !self.objections.contains_key(index)).map(|(_, allowed)| allowed)
    }

    /// Makes the other rows `invalid`.
    pub fn fail_forbidden(&self, results: &mut Results) {
        for (&run, objection) in &self.objections {
            self.runs[run].clone().for_each(|row| results.fail(row, Status::Invalid, &objection.reason));
        }
    }

    #[inline(always)]
    pub fn of(&self, row: usize) -> &Cell {
        &self.cells[self.run_of_row[row] as usize]
    }

    #[inline(always)]
    pub fn are_one(&self, rows: &[usize]) -> bool {
        rows.iter().all(|&row| self.run_of_row[row] == self.run_of_row[rows[0]])
    }

    /// The allowed runs of each shape. A shape holds whatever steers a kernel's loops; `shape_of` gets a run's first row.
    pub fn by_shape<Shape: Ord>(&self, shape_of: impl Fn(&Cell, usize) -> Shape) -> BTreeMap<Shape, Vec<Range<usize>>> {
        let mut groups: BTreeMap<Shape, Vec<Range<usize>>> = BTreeMap::new();
        for (run, cell) in self.allowed() {
            groups.entry(shape_of(cell, run.start)).or_default().push(run.clone());
        }
        groups
    }

    /// The cells of `rows`, which must have the same stages.
    #[inline(always)]
    pub fn gather<S: Simd>(&self, simd: S, rows: &[usize]) -> CellLanes<S> {
        let is_one_cell = self.are_one(rows);
        macro_rules! lanes {
            ($($field:tt)+) => {
                match is_one_cell {
                    true => Real::splat(simd, self.of(rows[0]).$($field)+),
                    false => Real::gather(simd, rows, #[inline(always)] |row| self.of(row).$($field)+),
                }
            };
        }
        CellLanes {
            channel: Channel {
                stations: lanes!(stations),
                durations: Durations {
                    slot: lanes!(timing.slot),
                    success: lanes!(timing.success),
                    collision: lanes!(timing.collision),
                },
                error_prob: lanes!(error_prob()),
            },
            backoff: Backoff { window: lanes!(window), stages: self.of(rows[0]).stages },
            bits_per_success: lanes!(bits_per_success()),
        }
    }
}

/// One cell in each lane.
#[derive(Clone, Copy)]
pub(crate) struct CellLanes<S: Simd> {
    pub channel: Channel<S>,
    pub backoff: Backoff<S>,
    pub bits_per_success: Real<S>,
}

impl<S: Simd> CellLanes<S> {
    #[inline(always)]
    pub fn saturated(&self, didd: bool) -> Saturation<S> {
        Saturation { channel: self.channel, backoff: self.backoff, didd }
    }

    /// P_s′·L/E′
    #[inline(always)]
    pub fn throughput_mbps(&self, attempt_prob: Real<S>, contention: &Contention<S>) -> Real<S> {
        contention.delivery_rate(attempt_prob) * self.channel.stations * self.bits_per_success * MBIT_PER_BIT
    }
}
