//! Any cell model with classes, as a model of its own.

use std::collections::BTreeMap;
use std::ops::{Range, RangeInclusive};

use super::channel::Channel;
use super::shares::Shares;
use super::totals::Solved;
use super::{Classes, Member, Population, Total};
use crate::contract::{Declaration, Model, Output, OutputId, Points, Results, Simulator, Status};
use crate::models::dcf::cautions::{CellCautions, QueueLimits};
use crate::models::dcf::cell::{Cell, Cells};
use crate::models::dcf::contention;
use crate::models::dcf::fixed_point::{Branch, Equation, Folds, Kernel, Problem, Root, Sample, solve_runs};
use crate::models::dcf::offered::BranchParameter;
use crate::models::dcf::slot::Durations;
use crate::simd::{InstructionSet, Real, Scalar, scalar};

pub(crate) struct Mixed {
    population: Box<dyn Population>,
    classes: Classes,
    totals: Vec<(OutputId, Total)>,
    /// The same columns, for each class.
    columns: Vec<Vec<OutputId>>,
    /// One for each class, or none.
    distributions: Vec<OutputId>,
    /// The branch wanted and the `bistable` column, unless the stations are saturated.
    branches: Option<(BranchParameter, OutputId)>,
    simulator: Simulator,
    cautions: CellCautions,
}

impl Mixed {
    pub fn new(
        model: &mut Declaration,
        classes: Classes,
        totals: Vec<(OutputId, Total)>,
        branches: Option<(BranchParameter, OutputId)>,
        population: Box<dyn Population>,
        simulator: Simulator,
        limits: Option<QueueLimits>,
    ) -> Self {
        let shared: Vec<OutputId> = totals.iter().map(|(column, _)| *column).collect();
        let columns = classes.declare_columns(model, &shared);
        let cautions = CellCautions::declare(model, &classes, limits);
        Self { population, classes, totals, columns, distributions: Vec::new(), branches, simulator, cautions }
    }

    /// Declares each class's copy of a list that the stations report.
    pub fn with_distributions(mut self, model: &mut Declaration, list: &Output) -> Self {
        for class in &self.classes.members {
            self.distributions
                .push(model.output(Output { name: format!("{}_{}", class.name, list.name), ..list.clone() }));
        }
        self
    }
}

impl Model for Mixed {
    fn solve(&self, _: InstructionSet, points: &Points, results: &mut Results) {
        let cells: Vec<Cells> = self.classes.members.iter().map(|class| self.population.cells(class, points)).collect();
        let mut batch = Batch { model: self, points, cells: &cells, loaded: None, doubts: vec![None; points.len()] };
        match self.branches {
            Some((branch, bistable)) => batch.solve_offered(branch, bistable, results),
            None => (0..points.len()).for_each(|row| batch.solve_saturated(row, results)),
        }
        for (row, doubt) in batch.doubts.into_iter().enumerate() {
            if let Some(reason) = doubt {
                results.fail(row, Status::NotConverged, reason);
            }
        }
    }

    fn add_cautions(&self, points: &Points, results: &mut Results) {
        self.cautions.add(points, results);
    }

    fn revision(&self) -> u32 {
        2
    }

    fn check_sweep(&self, first: &Points) -> Result<(), String> {
        self.classes.check_sweep(first)
    }

    fn simulator(&self) -> Option<Simulator> {
        Some(self.simulator)
    }

    fn batch_points(&self) -> RangeInclusive<usize> {
        8..=256
    }
}

struct Batch<'a> {
    model: &'a Mixed,
    points: &'a Points,
    /// One for each class.
    cells: &'a [Cells],
    /// The row in hand, and its classes' rates.
    loaded: Option<(Shares, Vec<f64>)>,
    /// Why each row's last solution cannot be vouched for.
    doubts: Vec<Option<&'static str>>,
}

impl Batch<'_> {
    fn read(&self, row: usize) -> Result<(Shares, Vec<f64>), String> {
        self.model.classes.cells(self.points, row)?;
        let rates = self.model.classes.arrival_rates(self.points, row)?;
        let members = self.model.classes.members.iter().zip(self.cells).zip(&rates);
        let stations = members
            .map(|((class, cells), &rate)| {
                self.model.population.station(&Member { class, cells, points: self.points, row, rate })
            })
            .collect::<Result<_, _>>()?;
        Ok((Shares::new(Channel::new(self.cells.iter().map(|cells| *cells.of(row)).collect()), stations), rates))
    }

    fn shares(&mut self) -> &mut Shares {
        &mut self.loaded.as_mut().expect("a valid row is loaded before it is solved").0
    }

    /// Rows for which this is the same have no step in any class's traffic between them.
    fn regime(&self, row: usize, rates: &[f64]) -> f64 {
        let traffic = self.model.classes.members.iter().zip(rates).filter_map(|(class, &rate)| {
            let traffic = class.traffic.as_ref()?;
            Some(traffic.shape(self.points, row)?.regime(rate, traffic.batches(self.points, row)))
        });
        traffic.sum()
    }

    fn solve_offered(&mut self, branch: BranchParameter, bistable: OutputId, results: &mut Results) {
        let mut groups: BTreeMap<Branch, Vec<Range<usize>>> = BTreeMap::new();
        let mut loads = vec![0.0; self.points.len()];
        for run in &self.cells[0].runs {
            let (runs, mut last_regime) = (groups.entry(branch.read(self.points, run.start)).or_default(), f64::NAN);
            for row in run.clone() {
                let regime = match self.read(row) {
                    Ok((_, rates)) => {
                        loads[row] = rates.iter().sum();
                        self.regime(row, &rates)
                    }
                    Err(reason) => {
                        results.fail(row, Status::Invalid, &reason);
                        last_regime = f64::NAN;
                        continue;
                    }
                };
                match runs.last_mut() {
                    Some(last) if regime == last_regime => last.end += 1,
                    _ => runs.push(row..row + 1),
                }
                last_regime = regime;
            }
        }
        let cells = &self.cells[0];
        for (branch, runs) in groups.into_iter().filter(|(_, runs)| !runs.is_empty()) {
            solve_runs(
                Scalar::new(),
                self,
                &Problem { cells, runs: &runs, rates: &loads, branch, bistable, attempt_prob: None },
                results,
            );
        }
    }

    fn solve_saturated(&mut self, row: usize, results: &mut Results) {
        match self.read(row) {
            Ok(loaded) => self.loaded = Some(loaded),
            Err(reason) => return results.fail(row, Status::Invalid, &reason),
        }
        let shares = self.shares();
        // No station sends more often than it would alone.
        let origin = shares.evaluate(scalar(0.0));
        let top = shares.evaluate(origin.ceiling.map(|prob| -1.01 * (-prob).ln_1p()));
        let mut root = Root::between(shares, (origin.intensity, origin.gap), (top.intensity, top.gap));
        if root.settle(|intensity| shares.evaluate(intensity)).all() {
            self.store(&[row], results);
        } else {
            self.doubts[row] = Some("the fixed point did not settle");
        }
    }
}

impl Equation<Scalar> for Batch<'_> {
    fn evaluate(&mut self, intensity: Real<Scalar>) -> Sample<Scalar> {
        self.shares().evaluate(intensity)
    }
}

impl Kernel<Scalar> for Batch<'_> {
    fn load(&mut self, rows: &[usize]) -> Folds<Scalar> {
        self.loaded = self.read(rows[0]).ok();
        let channel = &self.shares().channel;
        let (stations, slot) = (scalar(channel.stations()), scalar(channel.cells[0].timing.slot));
        let success = scalar(channel.cells.iter().map(|cell| cell.timing.success).fold(0.0, f64::max));
        let window = scalar(channel.cells.iter().map(|cell| cell.window).fold(f64::INFINITY, f64::min));
        let collision = scalar(channel.longest_collision());
        let error_prob = scalar(channel.cells.iter().map(Cell::error_prob).fold(0.0, f64::max));
        let durations = Durations { slot, success, collision };
        Folds { channel: contention::Channel { stations, durations, error_prob }, window }
    }

    fn evaluate_fully(&mut self, intensity: Real<Scalar>) -> Sample<Scalar> {
        self.evaluate(intensity)
    }

    fn store(&mut self, rows: &[usize], results: &mut Results) {
        let (row, model) = (rows[0], self.model);
        let Some((shares, rates)) = &mut self.loaded else { return };
        let reports = shares.reports();
        self.doubts[row] = reports.as_ref().err().copied();
        let Ok(reports) = reports else { return };
        let classes = reports.into_iter().zip(&shares.channel.cells).zip(rates.iter());
        let classes: Vec<Solved> =
            classes.map(|(((view, report), cell), &rate)| Solved { cell, rate, view, report }).collect();
        for (index, &(column, total)) in model.totals.iter().enumerate() {
            results.set(column, row, total.of(&classes, index));
            for (class, columns) in classes.iter().zip(&model.columns) {
                results.set(columns[index], row, class.value(index));
            }
        }
        for (class, &list) in classes.into_iter().zip(&model.distributions) {
            results.set_list(list, row, class.report.distribution.unwrap_or_default());
        }
    }
}
