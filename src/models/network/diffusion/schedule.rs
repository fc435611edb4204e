//! One queue under arrival rates that are constant in pieces.

use super::grid::{Detail, Grid, Scratch};
use super::process::{Occupancy, Process, distribution};
use super::stepping::{Budget, Course, Stepper, shortest_lapse};
use super::transient::MOMENTS;
use crate::contract::Setup;
use crate::error::Result;
use crate::models::network::Solved;
use crate::models::network::sections::{amount, tables};

pub const MAX_CHANGES: usize = 100_000;
const STEP_TOLERANCE: f64 = 2e-9;

/// The `[[schedule]]` tables as (start, arrival rate), in order of time.
pub fn read(setup: &Setup) -> Result<Vec<(f64, f64)>> {
    let mut changes: Vec<(f64, f64)> = Vec::new();
    for table in tables(setup, "schedule", MAX_CHANGES)? {
        table.allow_only(&["start_s", "arrival_rate"])?;
        let entry = table.require("start_s")?;
        let start = amount(entry)?;
        if let Some((before, _)) = changes.last().filter(|(before, _)| *before >= start) {
            return Err(
                entry.error(format!("`start_s` must rise from one piece to the next, but {start} follows {before}"))
            );
        }
        changes.push((start, amount(table.require("arrival_rate")?)?));
    }
    Ok(changes)
}

/// Each piece's start and process, in service times. The first starts at 0.
pub struct Pieces {
    pub starts: Vec<f64>,
    pub processes: Vec<Process>,
}

impl Pieces {
    /// What a grid must resolve to be read at these times.
    pub fn detail(&self, readings: impl Iterator<Item = f64>) -> Detail {
        let steepness = |process: &Process| 2.0 * process.drift().abs() / process.variance();
        let variance = self.processes.iter().map(Process::variance).fold(f64::INFINITY, f64::min);
        Detail {
            steepness: self.processes.iter().map(steepness).fold(f64::MIN_POSITIVE, f64::max),
            spread: variance * shortest_lapse(&self.starts, readings),
        }
    }
}

pub struct Scheduled<'a> {
    pieces: &'a Pieces,
    start: f64,
    grid: Grid,
    state: Vec<f64>,
    time: f64,
    stepper: Stepper,
    scratch: Scratch,
}

impl<'a> Scheduled<'a> {
    pub fn new(pieces: &'a Pieces, start: f64, detail: Detail, level: u32) -> Solved<Self> {
        let grid = Grid::new(pieces.processes[0].buffer, start, detail, level)?;
        let stepper = Stepper { tolerance: STEP_TOLERANCE, step: 1.0 };
        Ok(Self { pieces, start, state: grid.first_state(), grid, time: 0.0, stepper, scratch: Scratch::default() })
    }

    /// The grid can only approximate the point mass that the queue starts as.
    fn occupancy(&self) -> Occupancy {
        if self.time > 0.0 {
            return self.grid.occupancy(&self.state);
        }
        let (empty, full) = (f64::from(self.start == 0.0), f64::from(self.start == self.grid.buffer()));
        Occupancy { empty, full, between: 1.0 - empty - full, moment: self.start * (1.0 - full) }
    }

    /// p₀, p_N and the mean length.
    pub fn summary(&self) -> [f64; 3] {
        let occupancy = self.occupancy();
        [occupancy.empty, occupancy.full, occupancy.length(self.grid.buffer()).min(self.grid.buffer())]
    }

    pub fn distribution(&self) -> Solved<Vec<f64>> {
        if self.time > 0.0 {
            return self.grid.distribution(&self.state);
        }
        let occupancy = self.occupancy();
        distribution(&occupancy, self.grid.buffer(), |from, to| {
            occupancy.between * f64::from((from..to).contains(&self.start))
        })
    }
}

impl Course for Scheduled<'_> {
    fn advance_to(&mut self, time: f64, budget: &mut Budget) -> Solved<()> {
        while self.time < time {
            let next = self.pieces.starts.partition_point(|&start| start <= self.time);
            let end = self.pieces.starts.get(next).map_or(time, |&start| start.min(time));
            let process = &self.pieces.processes[next - 1];
            // Counting from the piece's start keeps the short first steps from being lost in a late time's rounding.
            let (mut done, length) = (0.0, (end - self.time).min(MOMENTS[1]));
            while done < length {
                let left = length - done;
                let step = self.stepper.advance(&mut self.state, left, |state, step| {
                    self.grid.step(process, step, state, &mut self.scratch);
                    budget.spend(self.grid.elements())
                })?;
                done = if step == left { length } else { done + step };
            }
            self.time = end;
        }
        Ok(())
    }

    fn agrees_with(&self, finer: &Self) -> bool {
        self.summary()
            .into_iter()
            .zip(finer.summary())
            .all(|(coarse, fine)| (coarse - fine).abs() <= 1e-8 + 5e-7 * fine)
    }
}
